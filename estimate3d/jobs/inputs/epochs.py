"""One epoch's observations as a survey, in the frame and near the coordinates of the reference epoch."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core import kinds
from ...core.arrays import Array, numbered
from ...core.engine.datum_shape import has_plumb_line
from ...core.geodesy.reference import Reference
from ...core.network import Network
from ...core.observations import Observations
from ...core.start.search import find_starts
from ...core.survey import Survey
from ...core.weights import with_default_sigmas
from ...errors import InputError
from ...formats.epochs import EpochSource
from ...formats.fieldbooks.levels import is_running_number
from ...formats.levelbook import is_turning_point
from ...formats.points import FREE, Points
from ...formats.sights import read_sights
from ...formats.switches import entries_of
from ...formats.tables.files import FilePath
from ...formats.tables.table import Source, Table
from ...i18n import listing, tr
from ..job import Job
from .book_survey import survey_of_book
from .instruments import Instruments
from .referencing import AUTOMATIC, lacks_place, load_points, unit_of
from .surveys import Tables, tables_of


@dataclass(frozen=True)
class EpochJob(Job):
    def tables_are_read(self) -> None:
        """An entry of COLUMNS may be for another epoch's file, so the whole job checks them."""


@dataclass(frozen=True)
class Anchor:
    """What later epochs take from the reference."""

    reference: Reference
    #: By id, in working coordinates.
    places: Mapping[str, Array]


def exclusions_by_epoch(text: str, names: Sequence[str]) -> tuple[list[str], dict[str, list[str]]]:
    """The entries of EXCLUDE for all epochs; and by name, those that begin with [an epoch]."""
    common: list[str] = []
    own: dict[str, list[str]] = {name: [] for name in names}
    for entry in entries_of(text):
        name = max((name for name in names if entry.startswith(f"[{name}]")), key=len, default="")
        if name and entry[len(name) + 2 :]:
            own[name].append(entry[len(name) + 2 :].strip())
        elif re.match(r"\[.*\]\s", entry):
            raise InputError(
                tr(
                    "EXCLUDE: '{entry}' names no epoch. The epochs are {names}.",
                    entry=entry,
                    names=listing(names, 20),
                )
            )
        else:
            common.append(entry)
    return common, own


def epoch_tables(job: Job, points: Source | None, epoch: EpochSource, anchor: Anchor | None) -> Tables:
    """`anchor` is None for the reference epoch itself."""
    shared = anchor.reference if anchor else None
    if isinstance(epoch.source, Table):
        given, crs = load_points(job, points)
        sights = read_sights(job.reader, epoch.source, unit_of(crs))
        tables = tables_of(job, given, crs, sights, reference=shared)
        assumed = np.isin(tables.survey.observations.row, sights.rows[sights.history.assumed])
    else:
        tables = _from_instrument(job, points, epoch.source, shared)
        assumed = np.ones(len(tables.survey.observations), bool)
    _check_vectors(job, tables)
    survey = tables.survey
    if anchor:
        survey = replace(survey, observations=_unoriented(survey.observations, assumed))
        survey = _starting_at(survey, anchor.places)
    return replace(tables, survey=_with_rough_places(job, _with_own_datum(survey)))


def _from_instrument(job: Job, points: Source | None, path: FilePath, shared: Reference | None) -> Tables:
    """Stored coordinates only say roughly where the points are: held, they would hide a movement."""
    work = Instruments(job, [path], points, None).read(job)
    if not work.book.shots:
        raise InputError(
            tr(
                "{file} holds only coordinates, and epochs are compared by their observations. Export the "
                "raw data, or use 'Fit a transformation'.",
                file=work.book.files[0].name,
            )
        )
    users = load_points(replace(job), points)[0]
    return survey_of_book(
        job, replace(work, points=_only_held_by(users, work.points, is_first=not shared)), shared
    ).tables


def _only_held_by(users: Points, every: Points, *, is_first: bool) -> Points:
    """The user's points as they were given. The file's may be in another system than those."""
    if users.ids or not is_first:
        return replace(users, rows=every.rows[: len(users.ids)])
    return replace(every, roles=np.full(len(every.ids), FREE, dtype=object))


def _unoriented(rows: Observations, assumed: Array) -> Observations:
    """An instrument's north is set anew each time, so its azimuths are only circle readings."""
    turning = kinds.is_kind(rows, kinds.AZIMUTH) & assumed
    if not turning.any():
        return rows
    own = int(rows.parameter.max()) + 1 + numbered(rows.station[turning])
    kind, parameter = rows.kind.copy(), rows.parameter.copy()
    kind[turning], parameter[turning] = kinds.DIRECTION.code, own
    return replace(rows, kind=kind, parameter=parameter)


def _starting_at(survey: Survey, places: Mapping[str, Array]) -> Survey:
    nowhere = np.full(3, np.nan)
    found = np.array([places.get(name, nowhere) for name in survey.ids])
    return replace(survey, coordinates=np.where(survey.control | np.isnan(found), survey.coordinates, found))


def _with_own_datum(survey: Survey) -> Survey:
    """Points that this epoch misses hold nothing in it. Where too few remain, all stand in for now."""
    observed = kinds.observed_coordinates(survey.observations, survey.frame, len(survey.ids))
    reached = observed.any(axis=1, keepdims=True)
    control, datum = survey.control & reached, survey.datum & reached
    can_tilt = observed[:, 2].any() and not has_plumb_line(survey.observations)
    is_short = ((control | datum) & observed).sum(axis=0) < (3 if can_tilt else (2, 2, 1))
    return replace(survey, control=control, datum=datum | (observed & ~control & is_short))


def _with_rough_places(job: Job, survey: Survey) -> Survey:
    """A network that can swing about one held point needs places for its datum to hold on to."""
    lacking = survey.datum[:, 0] & np.isnan(survey.coordinates[:, 0])
    if not survey.control[:, 0].any() or not lacking.any() or (lacking != survey.datum[:, 0]).any():
        return survey
    rows = survey.observations
    if kinds.has_kind(rows, kinds.AZIMUTH, *kinds.VECTOR):
        return survey
    job.notes.warn(
        tr("Nothing tells where north is, so east and north are arbitrary. Give rough coordinates.")
    )
    network = with_default_sigmas(survey, job.precisions).network()
    starts = find_starts(network, np.arange(len(network.observations)), job.progress.quiet()).layers[0]
    plan = np.where(lacking[:, None] & [True, True, False], starts, survey.coordinates)
    return replace(survey, coordinates=plan)


def _check_vectors(job: Job, tables: Tables) -> None:
    has_vectors = kinds.has_kind(tables.survey.observations, *kinds.VECTOR)
    if has_vectors and job.settings.frame == AUTOMATIC and lacks_place(job, tables.points):
        raise InputError(
            tr(
                "Geocentric vectors give east, north and up only at a known place. Give the rough "
                "coordinates of one point in POINTS."
            )
        )


def turning_points(network: Network, epoch: EpochSource) -> list[str]:
    """The points that are only levelled, and named as a book or a digital level names those between marks."""
    rows = network.observations
    sighted = set(rows.points[~kinds.is_kind(rows, kinds.HEIGHT_DIFFERENCE)].ravel().tolist())
    is_raw = not isinstance(epoch.source, Table)
    return [
        name
        for point, name in enumerate(network.ids)
        if point not in sighted and (is_turning_point(name) or (is_raw and is_running_number(name)))
    ]


def check_scale(given: Points, networks: Sequence[Network]) -> None:
    """Angles alone tell that a point moved, but not how far."""
    has_lengths = any(
        (~kinds.ANGULAR[own.observations.kind] & ~kinds.is_kind(own.observations, *kinds.CONTROL)).any()
        for own in networks
    )
    if not has_lengths and np.isfinite(given.coordinates[:, 0]).sum() < 2:
        raise InputError(
            tr(
                "No length was measured, so the displacements have no scale. Give rough coordinates in "
                "POINTS."
            )
        )

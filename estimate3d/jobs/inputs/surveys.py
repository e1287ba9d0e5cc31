"""From the POINTS and OBSERVATIONS tables to a survey in working coordinates."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from ...core import kinds
from ...core.arrays import Array, padded, sigmas_of
from ...core.geodesy.frames import Ellipsoid
from ...core.geodesy.projections import Crs
from ...core.geodesy.reference import Georeference, Reference
from ...core.kinds import is_kind
from ...core.observations import Observations
from ...core.selection import compact, compacted
from ...core.start.potentials import with_shape
from ...core.survey import Survey
from ...errors import InputError
from ...formats.points import CONTROL, DATUM, FIXED, FIXED_EN, FIXED_Z, Points
from ...formats.sights import DISTANCES, REDUCED, VECTOR, Sights, read_sights
from ...formats.tables.table import Source
from ...formats.tables.words import distinct_by_row, numbers_of
from ...i18n import listing, tr
from ...progress import SILENT, Progress
from ...reports.view import LeftOut
from ..job import Job
from .blind_spots import warn_of_empty_heights
from .exclusions import excluded
from .geoids import working_coordinates
from .raw_sets import prepared
from .referencing import AUTOMATIC, choose_reference, lacks_place, load_points, unit_of
from .verticals import with_levelling_sigmas, with_vertical_sights

_KINDS = {kind.name: kind for kind in kinds.KINDS}
#: The jobs in which a zenith angle is always half of a ray.
_RAYS_ONLY = ("intersection", "estimate3dcoord")


@dataclass(frozen=True)
class Tables:
    points: Points
    reference: Reference
    #: Its observations' sigmas are NaN where the table gives none.
    survey: Survey
    #: The values that the user switched off.
    left_out: Observations
    #: For each of the survey's observations, its entry in the column group.
    groups: Array
    #: For each of them, the length of its levelled section or NaN; None if the table gives none.
    lengths: Array | None = None
    #: Where a first adjustment put the points, if the geoid needed that.
    near: Array | None = None
    #: The coefficient by which a plane misses the zenith angles; None if they were reduced to it.
    refraction: float | None = None

    @cached_property
    def exchanged(self) -> Array:
        """The working coordinates that the given points would have with e and n exchanged, or NaN."""
        given = self.points.coordinates[:, [1, 0, 2]]
        with np.errstate(all="ignore"):
            working = self.reference.to_working(given) if len(given) else given
        return padded(np.where(np.isfinite(working), working, np.nan), len(self.survey.ids), np.nan)


def left_out_of(tables: Tables, misfits: Array) -> LeftOut:
    """What the user switched off, with the `misfits` of its values."""
    return LeftOut(tables.left_out, misfits, tables.points.left_out)


def read_survey(
    job: Job, points_source: Source | None, sights_source: Source, *, planned: bool = False
) -> Tables:
    points, crs = load_points(job, points_source)
    sights = read_sights(job.reader, sights_source, unit_of(crs), planned=planned)
    job.tables_are_read()
    return tables_of(job, points, crs, sights, planned=planned)


def tables_of(
    job: Job,
    points: Points,
    crs: Crs | None,
    sights: Sights,
    *,
    planned: bool = False,
    reference: Reference | None = None,
) -> Tables:
    """A `reference` is given where several surveys must share their working coordinates."""
    given = points
    points, sights = excluded(job.settings.exclude, points, with_levelling_sigmas(job, sights))
    if not planned:
        sights = prepared(sights, job.notes)
        warn_of_empty_heights(sights, job.notes)
    # With no control left, the points that were given still say where the site is.
    placed = points if np.isfinite(points.coordinates[:, 0]).any() else given
    vectors = bool(sights.values.keys() & set(VECTOR))
    reference = reference or choose_reference(job, placed, crs, _longest(sights), vectors=vectors)
    if vectors and not isinstance(reference, Georeference):
        _warn_of_local_vectors(job, placed, reference)
    _check_reduced_distances(job, sights, reference)
    _tell_of_north(job, sights, reference)
    _warn_of_two_units(job, sights, reference)
    job.progress()
    survey = survey_of(points, _named(sights), reference, free=job.settings.datum == 1)
    _warn_of_look_alikes(job, survey.ids)
    index = {name: number for number, name in enumerate(survey.ids)}
    job.progress()
    ends = [numbers_of(names, index) for names in (sights.station, sights.target, sights.backsight)]
    job.progress()
    survey = replace(survey, observations=compacted(_observations(sights, ends, job.progress)))
    job.progress()
    if sights.shape is not None:
        survey = with_shape(survey, ends[0], ends[1], sights.shape)
    left_out = _observations(replace(sights, values=sights.left_out, vector_covariance=None), ends)
    refraction, source = None if sights.flattened else job.settings.refraction, None
    if not planned and job.settings.job not in _RAYS_ONLY:
        survey, source = with_vertical_sights(job, survey, refraction)

    def by_entry(of_sights: Array) -> Array:
        values = np.concatenate([of_sights[np.isfinite(column)] for column in sights.values.values()])
        return values if source is None else values[source]

    groups = compact(by_entry(np.array(sights.group, dtype=object)))
    lengths = None if sights.length is None else by_entry(sights.length)
    job.progress()
    return Tables(points, reference, survey, left_out, groups, lengths, refraction=refraction)


def _longest(sights: Sights) -> float:
    lengths = [sights.values[name] for name in (*DISTANCES, *VECTOR) if name in sights.values]
    return float(np.nanmax(np.abs(lengths))) if lengths else 0.0


def _named(sights: Sights) -> Iterable[str]:
    with_angles = "angle" in sights.values or "angle" in sights.left_out
    return distinct_by_row(sights.station, sights.target, *[sights.backsight] * with_angles)


def _warn_of_local_vectors(job: Job, points: Points, reference: Reference) -> None:
    if job.settings.frame != AUTOMATIC and reference.crs and reference.crs.definition:
        job.notes.warn(
            tr(
                "With this FRAME, the vectors were taken along the axes of {crs}. For geocentric (GNSS) "
                "vectors, set FRAME to automatic.",
                crs=reference.crs.name,
            )
        )
    elif job.settings.frame == AUTOMATIC and lacks_place(job, points):
        job.notes.warn(
            tr(
                "No point has a position, so the vectors were taken along the local axes. For geocentric "
                "(GNSS) vectors, give one point's coordinates."
            )
        )
    elif job.settings.frame == AUTOMATIC:
        job.notes.warn(
            tr(
                "With no CRS, the vectors were taken along the local axes. For geocentric (GNSS) "
                "vectors, set CRS; for local ones, set FRAME to plane."
            )
        )


def _tell_of_north(job: Job, sights: Sights, reference: Reference) -> None:
    if "azimuth" in sights.values and reference.crs and reference.points_south:
        job.notes.remark(
            tr(
                "{crs} has an axis that points south, but azimuths count from north. Add half a turn to "
                "those that count from south.",
                crs=reference.crs.name,
            )
        )


def _check_reduced_distances(job: Job, sights: Sights, reference: Reference) -> None:
    ellipsoid, grid = (name in sights.values or name in sights.left_out for name in REDUCED)
    curved = isinstance(reference.frame, Ellipsoid)
    on_a_map = bool(reference.crs and reference.crs.definition)
    if grid and reference.geographic:
        raise InputError(
            tr(
                "{file} has a column grid_distance, but longitudes and latitudes have no grid. Give the "
                "points in the projected CRS to which the distances were reduced.",
                file=sights.name,
            )
        )
    if ellipsoid and not isinstance(reference, Georeference) and (on_a_map or not curved):
        job.notes.warn(
            tr(
                "{file}: on a plane, ellipsoid_distance was taken as a horizontal distance, with no grid "
                "scale. Set CRS, and FRAME to automatic.",
                file=sights.name,
            )
        )


def _warn_of_two_units(job: Job, sights: Sights, reference: Reference) -> None:
    vertical = (
        (sights.hi != 0) | (sights.ht != 0) | np.isfinite(sights.values.get("height_difference", np.nan))
    )
    if abs(reference.height_unit / reference.unit - 1) > 1e-4 and (vertical & ~sights.in_metres).any():
        job.notes.warn(
            tr(
                "The CRS has heights in {height_unit}, but hi, ht and height_difference in {file} were "
                "taken in {unit}, like all observed lengths. If they are not, state their unit, as in hi "
                "({height_unit}).",
                file=sights.name,
                unit=reference.unit_name,
                height_unit=reference.height_unit_name,
            )
        )


def _warn_of_look_alikes(job: Job, ids: Sequence[str]) -> None:
    first: dict[str, str] = {}
    pairs = [
        f"{other} / {name}" for name in ids if (other := first.setdefault(name.casefold(), name)) != name
    ]
    if pairs:
        job.notes.warn(
            tr(
                "These ids differ only in case, and were taken as different points: {points}.",
                points=listing(pairs),
            )
        )


def survey_of(points: Points, named: Iterable[str], reference: Reference, *, free: bool = False) -> Survey:
    """The given points, then the others that are `named`, with no observations yet."""
    ids = list(dict.fromkeys(chain(points.ids, named)))
    working = working_coordinates(points, reference)
    roles = points.roles[:, None]
    in_plan, in_height = np.array([True, True, False]), np.array([False, False, True])
    fixed = (roles == FIXED) | ((roles == FIXED_EN) & in_plan) | ((roles == FIXED_Z) & in_height)
    partly = ((roles == FIXED_EN) | (roles == FIXED_Z)) & (points.sigmas > 0)
    control = (fixed | partly | (roles == CONTROL)) & np.isfinite(working) & (not free)
    weighted = control & ~fixed & (points.sigmas > 0)
    covariance = points.covariance * (weighted[:, :, None] & weighted[:, None, :])
    if weighted.any():
        covariance = reference.covariance_to_working(np.nan_to_num(working), covariance)
        # Turned into the working axes, a fixed coordinate must not pick up a sliver of variance.
        weighted = weighted[:, reference.axis_order] & (sigmas_of(covariance) > 0)
        covariance = covariance * (weighted[:, :, None] & weighted[:, None, :])

    if reference.site_height is not None:
        working = np.where(np.isfinite(working[:, :1]) & in_height, reference.site_height, working)
    datum = np.repeat(roles == DATUM, 3, axis=1)
    none = Observations.join([])
    return Survey(
        ids,
        padded(working, len(ids), np.nan),
        padded(control, len(ids)),
        padded(datum, len(ids)),
        padded(covariance, len(ids)),
        padded(points.rows, len(ids)),
        none,
        reference.frame,
    )


def _observations(sights: Sights, ends: list[Array], progress: Progress = SILENT) -> Observations:
    station, target, backsight = ends

    def of(name: str, index: Array) -> Observations:
        progress()
        return Observations.of(
            _KINDS[name].code,
            station[index],
            target[index],
            sights.values[name][index],
            sights.sigmas[name][index],
            backsight=backsight[index] if name == "angle" else -1,
            hi=sights.hi[index],
            ht=sights.ht[index],
            parameter=sights.setup_index[index] if name == "direction" else -1,
            row=sights.rows[index],
        )

    index = {name: np.flatnonzero(np.isfinite(values)) for name, values in sights.values.items()}
    rows = Observations.join([of(name, chosen) for name, chosen in index.items()])
    if sights.vector_covariance is None:
        return rows
    progress()
    entry = np.full((3, len(sights)), -1)
    for axis, kind in enumerate(kinds.VECTOR):
        entry[axis, index.get(kind.name, [])] = np.flatnonzero(is_kind(rows, kind))
    i, j = np.triu_indices(3, 1)
    both = (entry[i] >= 0) & (entry[j] >= 0)
    return rows.correlated(entry[i][both], entry[j][both], sights.vector_covariance[:, i, j].T[both])

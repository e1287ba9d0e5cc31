"""The verdict on each point of a comparison: whether it moved, and whether that can be vouched for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...i18n import Words, tr
from .. import kinds
from ..arrays import Array, median_by, norm, sigmas_of
from ..diagnosis.evidence import AS_MUCH
from ..diagnosis.look_alikes import plain_id
from ..engine.verdicts import name_of
from ..network import Network
from ..results import Adjustment
from ..statistics import AMBIGUOUS, EXCLUDED, FAILED, MISSING, OK, SUSPECT, UNCHECKED
from .comparison import Comparison
from .epoch import Epoch
from .roles import among, reached
from .sound import Sound

#: A slip explains a displacement if it leaves no more than this share of it, or three sigmas.
_LEFT_OVER = 0.1
_MOST_SEARCHED = 500


class Judged(NamedTuple):
    """An epoch with the points that its first diagnosis doubted."""

    epoch: Epoch
    doubted: Array

    @classmethod
    def of(cls, ids: Sequence[str], network: Network, whole: Adjustment, sound: Sound) -> Judged:
        """`whole` is the adjustment of all its observations."""
        rows, positions = network.observations, whole.positions
        observed = reached(ids, network, rows.points[rows.station != rows.target])
        return cls(Epoch.of(ids, sound, observed), among(ids, positions.ids[positions.status == SUSPECT]))


@dataclass(frozen=True)
class Movements:
    #: 1 or 0; NaN where it cannot be said.
    moved: Array
    status: Array
    message: Array
    #: Those whose displacement is just what a slip in the field book would give.
    slipped: Array

    def mark(self, points: Array | int, status: str, message: Words, *, withheld: bool = True) -> None:
        self.status[points], self.message[points] = status, message
        if withheld:
            self.moved[points] = np.nan


def movements_of(comparison: Comparison, first: Judged, later: Judged, marks: Array) -> Movements:
    """Of several things that could be said of a point, the gravest comes last here, and stands."""
    compared, count = comparison.compared.any(axis=1), len(marks)
    told = Movements(
        np.where(compared, comparison.exceeds, np.nan),
        np.full(count, OK, dtype=object),
        np.full(count, "", dtype=object),
        np.zeros(count, bool),
    )
    _mark_unchecked(told, comparison, first, later)
    _mark_by_lone_values(told, comparison, first, later)
    message = tr("An epoch has a mistake or a misfit here. The displacement and its sigmas allow for that.")
    released = (comparison.compared & (first.epoch.free != later.epoch.free)).any(axis=1)
    doubted = [own for one in (first, later) for own in (one.doubted, one.epoch.positions.status == SUSPECT)]
    told.mark(np.any([released, *doubted], axis=0), SUSPECT, message, withheld=False)
    message = tr("Whether it moved depends on a mistake that cannot be located; see the causes.")
    told.mark(comparison.blurred & (told.moved == 0), SUSPECT, message)
    _mark_by_stability(told, comparison)
    anew = ~marks & (told.moved == 1)
    told.mark(anew, EXCLUDED, tr("It was taken as a free station. If it is a mark, list it in POINTS."))
    for point, slip in _slips(comparison, first.epoch, later.epoch, told):
        told.mark(point, SUSPECT, slip)
        told.slipped[point] = True
    told.mark(~compared, FAILED, tr("The two epochs do not determine the same coordinates of it."))
    unfixed = tr("The reference points that both epochs determine are too few to fix the datum here.")
    told.mark(~compared & comparison.unfixed.any(axis=1), FAILED, unfixed)
    _mark_by_epoch(told, later, is_later=True)
    _mark_by_epoch(told, first, is_later=False)
    told.mark(~first.epoch.observed, MISSING, tr("It was not observed in the reference epoch."))
    told.mark(~later.epoch.observed, MISSING, tr("It was not observed in the later epoch."))
    told.mark(~first.epoch.observed & ~later.epoch.observed, MISSING, tr("Neither epoch observes it."))
    for point, other in _renamed(first.epoch, later.epoch):
        told.message[point] = tr(
            "The other epoch has {other}. If they are one point, give it one id.", other=other
        )
    return told


def _mark_unchecked(told: Movements, comparison: Comparison, first: Judged, later: Judged) -> None:
    if comparison.blind.any():
        message = tr("A movement of the reference points could pass unseen, and would show here.")
        told.mark(np.ones(len(told.moved), bool), UNCHECKED, message, withheld=False)
    told.moved[comparison.dimensions == 0] = np.nan
    unchecked = (first.epoch.positions.status == UNCHECKED) | (later.epoch.positions.status == UNCHECKED)
    message = tr("Nothing checks it in one epoch or both, so a mistake would look like a movement.")
    told.mark(unchecked, UNCHECKED, message, withheld=False)


def _mark_by_lone_values(told: Movements, comparison: Comparison, first: Judged, later: Judged) -> None:
    for point, (is_later, entry, lead) in comparison.lone_values.items():
        name = name_of((later if is_later else first).epoch.system.network, entry)
        if lead > AS_MUCH:
            message = tr(
                "A mistake in the {name} explains it better than a movement. Check that value.", name=name
            )
            told.mark(point, SUSPECT, _in_epoch(message, is_later))
        elif lead > -AS_MUCH:
            message = tr("A mistake in the {name} would explain it as well as a movement.", name=name)
            told.mark(point, UNCHECKED, _in_epoch(message, is_later), withheld=False)


def _in_epoch(reason: Words, is_later: bool) -> Words:
    if is_later:
        return tr("In the later epoch: {reason}", reason=reason)
    return tr("In the reference epoch: {reason}", reason=reason)


def _mark_by_stability(told: Movements, comparison: Comparison) -> None:
    stability = comparison.stability
    if stability.obstacle:
        message = tr("No stable reference points can be told, so its displacement may be partly theirs.")
        told.mark(np.ones(len(told.moved), bool), AMBIGUOUS, message)
        return
    message = tr("A movement of another reference point would explain the differences nearly as well.")
    told.mark(stability.disputed, AMBIGUOUS, message, withheld=False)
    told.moved[stability.disputed[told.moved[stability.disputed] == 0]] = np.nan


def _mark_by_epoch(told: Movements, judged: Judged, *, is_later: bool) -> None:
    positions = judged.epoch.positions
    is_lost = np.isnan(positions.coordinates).all(axis=1)
    troubled = judged.epoch.undecidable | is_lost
    for point in np.flatnonzero(troubled & judged.epoch.observed).tolist():
        status, reason = positions.status[point], positions.message[point]
        if is_lost[point] and (judged.doubted[point] or not reason):
            status, reason = SUSPECT, tr("It rests on values that a mistake puts in doubt; see the causes.")
        told.mark(point, status, _in_epoch(reason, is_later))


def _renamed(first: Epoch, later: Epoch) -> Iterator[tuple[int, str]]:
    """Points that one epoch lacks, each with an id of the other that looks alike."""
    ids = first.positions.ids
    for one, other in ((first, later), (later, first)):
        lone = {plain_id(name): name for name in ids[other.observed & ~one.observed]}
        for point in np.flatnonzero(one.observed & ~other.observed).tolist():
            if plain_id(ids[point]) in lone:
                yield point, lone[plain_id(ids[point])]


def _slips(
    comparison: Comparison, first: Epoch, later: Epoch, told: Movements
) -> Iterator[tuple[int, Words]]:
    """No epoch can find a slip that runs through all its sights, but the two together give it away."""
    points = np.flatnonzero(told.moved == 1)
    if not len(points):
        return
    ids, places, shifts = first.positions.ids, comparison.places, comparison.displacements
    slack = np.maximum(3 * norm(sigmas_of(comparison.covariance)), _LEFT_OVER * norm(shifts))
    for point in points[np.argsort(-norm(shifts[points]))][:_MOST_SEARCHED].tolist():
        axes = comparison.compared[point]
        apart = np.nan_to_num(norm((places - places[point] - shifts[point])[:, axes]), nan=np.inf)
        if axes[0] and apart.min() < slack[point] < norm(shifts[point]) / 3:
            other = ids[apart.argmin()]
            yield (
                point,
                tr("It now lies where {other} was. Check whether the ids were mixed up.", other=other),
            )
    for end, of_station in (("target", False), ("station", False), ("station", True)):
        change = _heights_at(later, end, of_station) - _heights_at(first, end, of_station)
        expected = change * (1 if of_station else -1)
        is_like = np.abs(shifts[:, 2] - expected) < np.minimum(slack, np.abs(change) / 3)
        message = tr(
            "Its height changed by just as much as {column} did. Check {column} in both epochs.",
            column="ht" if end == "target" else "hi",
        )
        yield from ((point, message) for point in points[is_like[points]].tolist())


def _heights_at(epoch: Epoch, end: str, of_station: bool) -> Array:
    """For each point: the usual ht or hi on it, or the hi of the stations that sight it; NaN for none."""
    rows = epoch.system.rows
    rows = rows.take(kinds.is_kind(rows, kinds.ZENITH))
    points = rows.target if of_station or end == "target" else rows.station
    usual = median_by(points, rows.ht if end == "target" else rows.hi, epoch.system.network.size + 1)
    return np.asarray(usual[epoch.own])

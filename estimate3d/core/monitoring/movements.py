"""The verdict on each point of a comparison: whether it moved, and whether that can be vouched for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...i18n import Words, listing, tr
from ..arrays import Array, norm, sigmas_of
from ..diagnosis.evidence import AS_MUCH
from ..diagnosis.look_alikes import plain_id
from ..engine.datum_shape import applies_heights_roughly, worst_datum_point
from ..engine.verdicts import name_of
from ..network import Network
from ..results import Adjustment
from ..statistics import AMBIGUOUS, EXCLUDED, FAILED, MISSING, OK, SUSPECT, UNCHECKED
from .comparison import Comparison
from .epoch import Epoch
from .roles import among, reached
from .slips import on_one_height, slips, with_other_heights
from .sound import Sound

#: In metres. A doubt of this size bends too much for a covariance to hold it, within so many sigmas.
_GROSS_DOUBT, _SIGMAS = 0.1, 5.0


class Judged(NamedTuple):
    """An epoch with the points that its first diagnosis doubted."""

    epoch: Epoch
    doubted: Array
    #: Its datum holds on to rough coordinates of another shape.
    is_askew: bool
    #: Its hi and ht rest on rough coordinates.
    has_rough_heights: bool

    @classmethod
    def of(cls, ids: Sequence[str], network: Network, whole: Adjustment, sound: Sound) -> Judged:
        """`whole` is the adjustment of all its observations."""
        rows, positions = network.observations, whole.positions
        observed = reached(ids, network, rows.points[rows.station != rows.target])
        return cls(
            Epoch.of(ids, sound, observed),
            among(ids, positions.ids[positions.status == SUSPECT]),
            worst_datum_point(network, whole) is not None,
            applies_heights_roughly(network, whole),
        )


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
    sigmas = norm(sigmas_of(comparison.covariance))
    is_within = (sigmas > _GROSS_DOUBT) & (norm(comparison.displacements) < _SIGMAS * sigmas)
    told.mark(comparison.blurred & ((told.moved == 0) | is_within), SUSPECT, message)
    _mark_by_stability(told, comparison)
    anew = ~marks & (told.moved == 1)
    message = tr("It was taken as a free station or a turning point. If it is a mark, list it in POINTS.")
    told.mark(anew, EXCLUDED, message)
    for point, slip, explains_all in slips(comparison, first.epoch, later.epoch, told.moved == 1):
        told.mark(point, SUSPECT, slip, withheld=explains_all)
        told.slipped[point] = explains_all
    told.mark(~compared, FAILED, tr("The two epochs do not determine the same coordinates of it."))
    unfixed = tr("The reference points that both epochs determine are too few to fix the datum here.")
    told.mark(~compared & comparison.unfixed.any(axis=1), FAILED, unfixed)
    _mark_by_epoch(told, later, is_later=True)
    _mark_by_epoch(told, first, is_later=False)
    told.mark(
        ~first.epoch.observed,
        MISSING,
        tr("It was not observed in the reference epoch. To follow it, set REFERENCE to a later one."),
    )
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
    moved = told.moved == 1
    message = tr("Its height rests on one hi or ht, which changed. A mistake there would look the same.")
    on_one = on_one_height(comparison, first.epoch, later.epoch, moved)
    told.mark(on_one & ~unchecked, UNCHECKED, message, withheld=False)
    if first.has_rough_heights or later.has_rough_heights:
        message = tr("Its hi or ht changed, and only rough coordinates say how that acts on its position.")
        told.mark(with_other_heights(first.epoch, later.epoch), UNCHECKED, message, withheld=False)
    if first.is_askew:
        message = tr("The direction or the size of its displacement rests on wrong rough coordinates.")
        told.mark(comparison.compared[:, 0], UNCHECKED, message, withheld=False)
    if (instead := comparison.moved_instead).any():
        message = tr(
            "Far fewer points would have moved if the reference points {points} had. Check that those stand "
            "on firm ground.",
            points=listing(list(first.epoch.positions.ids[instead])),
        )
        told.mark(moved | instead, UNCHECKED, message, withheld=False)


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

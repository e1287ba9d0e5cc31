"""What deforms a whole network between two epochs, though none of its reference points has moved."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .. import kinds
from ..arrays import Array, norm
from ..geodesy.frames import EARTH_RADIUS
from .epoch import Epoch

#: More held points than this check each other within an epoch.
_MOST_HELD = 10


class Change(Enum):
    SCALE = auto()
    CONSTANT = auto()
    NORTH = auto()
    #: The vertical circle's index error, and the coefficient of refraction.
    INDEX = auto()
    REFRACTION = auto()
    HELD_POINT = auto()


#: A change, and the held point concerned or -1.
_Key = tuple[Change, int]


class Drift(NamedTuple):
    """Its size is the later epoch's error less the first's, and has a number for each column."""

    change: Change
    #: The held point that moved, or -1.
    point: int
    #: Columns: what it does to the differences.
    pattern: Array
    #: The normal equations of its size, from the epochs' own residuals.
    normal: Array
    right: Array


def drifts_of(first: Epoch, later: Epoch, compared: Array) -> list[Drift]:
    """Those that an epoch leaves open. They are put down to the later one, where that can have them."""
    before = _drifts_in(first, compared, _of_instrument(first))
    after = _drifts_in(later, compared, [*_of_instrument(later), *_of_held_points(later)])
    return [
        *(_less(drift, before[key]) if key in before else drift for key, drift in after.items()),
        *(drift._replace(right=-drift.right) for key, drift in before.items() if key not in after),
    ]


def _drifts_in(epoch: Epoch, compared: Array, offered: Iterable[tuple[_Key, Any]]) -> dict[_Key, Drift]:
    errors = {key: own for key, own in offered if own.count_nonzero()}
    if not errors:
        return {}
    moves, normal, right = epoch.responses(compared, sparse.hstack(list(errors.values()), format="csr"))
    ends = np.cumsum([0, *(own.shape[1] for own in errors.values())])
    return {
        key: Drift(*key, moves[:, part], normal[part, part], right[part])
        for key, part in zip(errors, map(slice, ends, ends[1:]))
    }


def _less(later: Drift, first: Drift) -> Drift:
    """An error that both epochs have is no drift, whatever the residuals of each say."""
    share = first.normal.clip(0) / np.maximum(first.normal.clip(0) + later.normal.clip(0), 1e-300)
    right = share[0] * later.right - (1 - share[0]) * first.right
    return later._replace(normal=share * later.normal, right=right)


def _of_instrument(epoch: Epoch) -> Iterator[tuple[_Key, Any]]:
    network, rows = epoch.system.network, epoch.system.rows
    ranged = kinds.is_kind(rows, kinds.SLOPE_DISTANCE, kinds.HORIZONTAL_DISTANCE)
    zenith, plan = kinds.is_kind(rows, kinds.ZENITH), epoch.solved[:, :2]
    for change, errors in (
        (Change.SCALE, ranged * rows.value * (network.scale_parameter < 0)),
        (Change.CONSTANT, ranged * (network.constant_parameter < 0)),
        (Change.NORTH, kinds.is_kind(rows, kinds.AZIMUTH)),
        (Change.INDEX, zenith),
        (Change.REFRACTION, zenith * norm(plan[rows.target] - plan[rows.station]) / (-2 * EARTH_RADIUS)),
    ):
        yield (change, -1), sparse.csr_matrix(errors.astype(float)[:, None])


def _of_held_points(epoch: Epoch) -> Iterator[tuple[_Key, Any]]:
    system, rows = epoch.system, epoch.system.rows
    control = kinds.control_coordinates(system.network)
    held = np.flatnonzero(epoch.observed & control[epoch.own].any(axis=1))
    for point in held.tolist() if len(held) <= _MOST_HELD else ():
        own = epoch.own[point]
        row, end = np.nonzero((rows.points == own) & (rows.station != rows.target)[:, None])
        gradients = system.gradients(epoch.cofactors.state, row)[np.arange(len(row)), end] * control[own]
        places = np.repeat(row, 3), np.tile(np.arange(3), len(row))
        yield (Change.HELD_POINT, point), sparse.csr_matrix((gradients.ravel(), places), (len(rows), 3))

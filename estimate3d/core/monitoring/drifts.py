"""What deforms a whole network between two epochs, though none of its reference points has moved."""

from __future__ import annotations

from collections.abc import Iterator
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


class Drift(NamedTuple):
    """Its size is the later epoch's error less the first's, and has a number for each column."""

    change: Change
    #: The held point that moved, or -1.
    point: int
    #: Columns: what it does to the differences.
    pattern: Array
    #: The normal equations of its size, from one epoch's own residuals.
    normal: Array
    right: Array


def drifts_of(first: Epoch, later: Epoch, compared: Array) -> list[Drift]:
    """Those that an epoch leaves open. They are put down to the later one, where that can have them."""
    found: dict[tuple[Change, int], Drift] = {}
    for epoch, sign in ((later, 1), (first, -1)):
        offered = dict([*_of_instrument(epoch), *(_of_held_points(epoch) if epoch is later else ())])
        errors = {key: own for key, own in offered.items() if key not in found and own.count_nonzero()}
        if not errors:
            continue
        moves, normal, right = epoch.responses(compared, sparse.hstack(list(errors.values()), format="csr"))
        ends = np.cumsum([own.shape[1] for own in errors.values()])
        for (key, own), end in zip(errors.items(), ends):
            part = slice(end - own.shape[1], end)
            found[key] = Drift(key[0], key[1], moves[:, part], normal[part, part], sign * right[part])
    return list(found.values())


def _of_instrument(epoch: Epoch) -> Iterator[tuple[tuple[Change, int], Any]]:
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


def _of_held_points(epoch: Epoch) -> Iterator[tuple[tuple[Change, int], Any]]:
    system, rows = epoch.system, epoch.system.rows
    control = kinds.control_coordinates(system.network)
    held = np.flatnonzero(epoch.observed & control[epoch.own].any(axis=1))
    for point in held.tolist() if len(held) <= _MOST_HELD else ():
        own = epoch.own[point]
        row, end = np.nonzero((rows.points == own) & (rows.station != rows.target)[:, None])
        gradients = system.gradients(epoch.cofactors.state, row)[np.arange(len(row)), end] * control[own]
        places = np.repeat(row, 3), np.tile(np.arange(3), len(row))
        yield (Change.HELD_POINT, point), sparse.csr_matrix((gradients.ravel(), places), (len(rows), 3))

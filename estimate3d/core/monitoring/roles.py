"""What each point is in a comparison: a reference point, a mark, or only a place of the instrument."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from .. import kinds
from ..arrays import Array
from ..network import Network


def among(ids: Sequence[str], names: Collection[str]) -> Array:
    wanted = set(names)
    return np.array([name in wanted for name in ids], bool)


def reached(ids: Sequence[str], network: Network, points: Array) -> Array:
    """From indices of one network's points to a mask of all points."""
    return among(ids, [network.ids[point] for point in np.unique(points).tolist()])


@dataclass(frozen=True)
class Roles:
    """Each array has an entry for each point of both epochs."""

    #: Believed stable. If none is, and no control fixes the datum, the `marks` are tried.
    reference: Array
    #: All but what is set up anew each time and not listed: turning points, and stations never sighted.
    marks: Array
    #: Held in some coordinate, as the user gave it.
    control: Array
    #: (n, 3): the variance that setting up over the point adds to its displacement.
    centring: Array

    @classmethod
    def of(
        cls,
        ids: Sequence[str],
        networks: Sequence[Network],
        listed: Collection[str],
        turning: Collection[str],
        datum: Collection[str],
        control: Collection[str],
        centring: float,
    ) -> Roles:
        marks, setups = among(ids, listed), np.zeros(len(ids))
        stations = np.zeros(len(ids), bool)
        for network in networks:
            rows = network.observations
            levelled = kinds.is_kind(rows, kinds.HEIGHT_DIFFERENCE, *kinds.VECTOR)
            marks |= reached(ids, network, np.append(rows.points[:, 1:], rows.station[levelled]))
            stations |= reached(ids, network, rows.station[kinds.ANGULAR[rows.kind]])
            setups += reached(ids, network, rows.points[kinds.dependence(rows, network.frame)[:, 0]])
        return cls(
            among(ids, datum),
            (marks | ~stations) & (among(ids, listed) | ~among(ids, turning)),
            among(ids, control),
            np.outer(setups, [centring**2, centring**2, 0]),
        )

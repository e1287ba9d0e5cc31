"""Every subset of a target's stations, intersected by itself (Tables 4 to 7 of the paper)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, islice

import numpy as np

from ...progress import Progress
from ..arrays import Array, members_by
from ..options import Options
from ..results import Positions
from .bundles import Figures, Method, solve_bundles
from .intersect import Intersection

#: Eight stations have 247 subsets.
MOST_PER_TARGET = 250
MOST_IN_ALL = 250_000


@dataclass(frozen=True)
class Combinations:
    positions: Positions
    figures: Figures
    #: For each subset: its stations' points.
    stations: list[tuple[int, ...]]
    #: The targets that have more subsets than were computed.
    capped: list[int]
    limit: int


def combine(result: Intersection, method: Method, options: Options, progress: Progress) -> Combinations:
    """Subsets of all the sights, dropped ones included: they show why those were dropped."""
    rays, targets = result.sighting.rays, result.adjustment.positions.point
    limit = max(min(MOST_PER_TARGET, MOST_IN_ALL // max(len(targets), 1)), 1)
    index: list[int] = []
    sizes, owners, subsets, capped = [], [], [], []
    for target, members in zip(targets.tolist(), members_by(result.bundle, len(targets))):
        progress()
        by_station: dict[int, list[int]] = {}
        for ray, station in zip(members.tolist(), rays.station[members].tolist()):
            by_station.setdefault(station, []).append(ray)
        stations = list(by_station)
        if 2 ** len(stations) - len(stations) - 1 > limit:
            capped.append(target)
        for chosen in _subsets(len(stations), limit):
            subset = tuple(stations[i] for i in chosen)
            own = [ray for station in subset for ray in by_station[station]]
            index += own
            sizes.append(len(own))
            owners.append(target)
            subsets.append(subset)
    bundle: Array = np.repeat(np.arange(len(sizes)), np.array(sizes, int))
    chosen_rays = rays.take(np.array(index, int))
    solved = solve_bundles(
        result.sighting, chosen_rays, bundle, np.array(owners, int), method, options, progress, test=False
    )
    return Combinations(solved.positions, solved.figures, subsets, capped, limit)


@cache
def _subsets(count: int, limit: int) -> list[tuple[int, ...]]:
    """Under a cap the telling ones come first: all stations, all but one, then pairs and up."""

    def by_interest() -> Iterator[tuple[int, ...]]:
        for size in dict.fromkeys([count, count - 1, *range(2, count)]):
            if size >= 2:
                yield from combinations(range(count), size)

    return sorted(islice(by_interest(), limit), key=lambda subset: (len(subset), subset))

"""The user's POINTS, OBSERVATIONS and EXCLUDE beside a book."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.fieldwork.rigidity import Fan
from ...core.geodesy.projections import Crs
from ..points import CONTROL, DATUM, Points
from ..sights import Sights
from ..stacking import stacked, taken
from ..switches import entries_of
from .events import NOWHERE, Coordinates
from .given import Given
from .systems import metres_along_axes

_METRES_IN_A_DEGREE = 1e5


def given_of(points: Points, crs: Crs | None, table: Sights | None, exclude: str) -> Given:
    metres: Array = points.coordinates * metres_along_axes(crs)
    # Degrees only have to show that they are not the instrument's coordinates.
    if crs and crs.geographic and not (np.abs(metres[:, :2]) > 360).any():
        metres[:, :2] *= _METRES_IN_A_DEGREE
    held = np.where(points.held, metres, np.nan)
    places = {**dict.fromkeys(points.left_out, NOWHERE), **dict(zip(points.ids, map(_coordinates, metres)))}
    control = {point: place for point, place in zip(points.ids, map(_coordinates, held)) if place != NOWHERE}
    entries = (re.sub(r"\s*:\s*(e|n|en|e,n)$", "", entry) for entry in entries_of(exclude))
    return Given(
        points.name,
        places,
        control,
        frozenset([*entries, *(places.keys() - control.keys())]),
        is_datum=bool((points.roles == DATUM).any()) and not control,
        fans=_fans(table) if table else (),
        sights=_sights(table) if table else (),
    )


def _coordinates(values: Array) -> Coordinates:
    east, north, height = (None if math.isnan(value) else value for value in values.tolist())
    return east, north, height


def _sights(table: Sights) -> list[tuple[str, str]]:
    ends = (*zip(table.station, table.target), *zip(table.station, table.backsight))
    return [(station, target) for station, target in ends if target]


def _fans(table: Sights) -> list[tuple[Fan, bool]]:
    def has(name: str) -> Array:
        return np.isfinite(table.values.get(name, np.full(len(table), np.nan)))

    fans: dict[int, Fan] = {}
    ranged, oriented = np.isfinite(table.distances()), set(table.setup_index[has("azimuth")].tolist())
    for row in np.flatnonzero(has("direction") | has("azimuth") | has("angle")).tolist():
        fan = fans.setdefault(int(table.setup_index[row]), Fan(table.station[row], set(), set()))
        fan.targets.update(filter(None, (table.target[row], table.backsight[row])))
        fan.ranged.update([table.target[row]] * bool(ranged[row]))
    return [(fan, setup in oriented) for setup, fan in fans.items()]


def with_book_points(given: Points, own: Points, wanted: Collection[str]) -> Points:
    """The user's points, completed from the book's control; then the book's others that are `wanted`."""
    named = set(given.ids)
    others = taken(own, np.flatnonzero([point in wanted and point not in named for point in own.ids]))
    if not given.name:
        return others
    index = {point: row for row, point in enumerate(own.ids) if own.roles[row] == CONTROL}
    coordinates, sigmas, covariance, roles = (
        values.copy() for values in (given.coordinates, given.sigmas, given.covariance, given.roles)
    )
    held = given.held
    for row, point in enumerate(given.ids):
        if point not in index or not held[row].any():
            continue
        off = np.isfinite(given.left_out[point][1]) if point in given.left_out else np.zeros(3, bool)
        lacking = np.isnan(coordinates[row]) & np.isfinite(own.coordinates[index[point]]) & ~off
        if lacking.any():
            if roles[row] != CONTROL:
                roles[row], sigmas[row], covariance[row] = CONTROL, np.nan, 0.0
            coordinates[row, lacking] = own.coordinates[index[point], lacking]
            sigmas[row, lacking] = own.sigmas[index[point], lacking]
            covariance[row, lacking, lacking] = np.nan_to_num(sigmas[row, lacking]) ** 2
    completed = replace(given, coordinates=coordinates, sigmas=sigmas, covariance=covariance, roles=roles)
    return stacked(completed, others)

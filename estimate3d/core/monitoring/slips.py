"""Slips that run through all of an epoch's sights to a point, and so show only beside another epoch."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...i18n import Words, tr
from .. import kinds
from ..arrays import Array, group_rows, median_by, norm, sigmas_of
from .comparison import Comparison
from .epoch import Epoch

#: A slip explains a displacement if it leaves no more than this share of it, or three sigmas.
_LEFT_OVER = 0.1
_MOST_SEARCHED = 500


def slips(
    comparison: Comparison, first: Epoch, later: Epoch, moved: Array
) -> Iterator[tuple[int, Words, bool]]:
    """The points of the mask whose displacement a wrong id or a stale height gives; and whether all of it."""
    points = np.flatnonzero(moved)
    if not len(points):
        return
    ids, places, shifts = first.positions.ids, comparison.places, comparison.displacements
    slack = _slack(comparison)
    for point in points[np.argsort(-norm(shifts[points]))][:_MOST_SEARCHED].tolist():
        axes = comparison.compared[point]
        apart = np.nan_to_num(norm((places - places[point] - shifts[point])[:, axes]), nan=np.inf)
        if axes[0] and apart.min() < slack[point] < norm(shifts[point]) / 3:
            message = tr(
                "It now lies where {other} was. Check whether the ids were mixed up.",
                other=ids[apart.argmin()],
            )
            yield point, message, True
    is_vertical = norm(shifts[:, :2]) < slack
    for end, of_station in (("target", False), ("station", False), ("station", True)):
        change = _heights_at(later, end, of_station) - _heights_at(first, end, of_station)
        expected = change * (1 if of_station else -1)
        is_like = np.abs(shifts[:, 2] - expected) < np.minimum(slack, np.abs(change) / 3)
        message = tr(
            "Its height changed by just as much as {column} did. Check {column} in both epochs.",
            column="ht" if end == "target" else "hi",
        )
        yield from ((point, message, bool(is_vertical[point])) for point in points[is_like[points]].tolist())


def on_one_height(comparison: Comparison, first: Epoch, later: Epoch, moved: Array) -> Array:
    """The points of the mask that moved only in height, which rests on one hi or ht that changed."""
    vertical = moved & (norm(comparison.displacements[:, :2]) < _slack(comparison))
    if not vertical.any():
        return vertical
    is_only = _booked_heights(first)[1] | _booked_heights(later)[1]
    return np.asarray(vertical & is_only & with_other_heights(first, later))


def with_other_heights(first: Epoch, later: Epoch) -> Array:
    """The points whose usual hi or ht differs between the epochs."""
    return np.asarray(np.abs(_booked_heights(later)[0] - _booked_heights(first)[0]) > 0)


def _slack(comparison: Comparison) -> Array:
    sigmas = norm(sigmas_of(comparison.covariance))
    return np.asarray(np.maximum(3 * sigmas, _LEFT_OVER * norm(comparison.displacements)))


def _heights_at(epoch: Epoch, end: str, of_station: bool) -> Array:
    """For each point: the usual ht or hi on it, or the hi of the one station that sights it.

    NaN where there is none, or where levelling would have shown a slip.
    """
    every, size = epoch.system.rows, epoch.system.network.size + 1
    rows = every.take(kinds.is_kind(every, kinds.ZENITH))
    points = rows.target if of_station or end == "target" else rows.station
    usual = median_by(points, rows.ht if end == "target" else rows.hi, size)
    usual[every.points[kinds.is_kind(every, kinds.HEIGHT_DIFFERENCE)]] = np.nan
    if of_station:
        usual[np.bincount(points[group_rows(points, rows.station)[1]], minlength=size) > 1] = np.nan
    return np.asarray(usual[epoch.own])


def _booked_heights(epoch: Epoch) -> tuple[Array, Array]:
    """For each point: the usual hi or ht on it, and whether that is the only one, and not zero."""
    rows, size = epoch.system.rows, epoch.system.network.size + 1
    rows = rows.take(
        kinds.is_kind(rows, kinds.ZENITH, kinds.SLOPE_DISTANCE, kinds.HEIGHT_DIFFERENCE, *kinds.VECTOR)
    )
    points, heights = np.append(rows.station, rows.target), np.append(rows.hi, rows.ht)
    distinct = group_rows(points, np.rint(heights * 1e5).astype(np.int64))[1]
    usual = median_by(points, heights, size)
    is_only = (np.bincount(points[distinct], minlength=size) == 1) & (usual != 0)
    return usual[epoch.own], is_only[epoch.own]

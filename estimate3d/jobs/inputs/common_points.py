"""The tables SOURCE and TARGET in metres, and the points that they have in common."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import cache

import numpy as np

from ...core.arrays import Array, diagonal_covariance, padded, sigmas_of
from ...core.geodesy import projections
from ...core.geodesy.projections import Crs
from ...core.geodesy.reference import Reference
from ...core.transformations.fit import Pairs, stand_ins
from ...core.transformations.similarity import Model
from ...errors import InputError
from ...formats.points import FIXED_EN, FIXED_Z, FREE, Points, read_points
from ...formats.tables.table import Source
from ...i18n import listing, tr
from ...reports.transformation.matched import Matched, System
from ..job import Job
from . import crs_fit
from .exclusions import excluded_points
from .geocentric import is_geocentric
from .geoids import with_plain_heights
from .referencing import unit_of

#: Heights that differ by less than this may all be one.
_LEVEL = 0.1
#: Stands for the frame of points that are geocentric by their numbers alone.
_GEOCENTRIC = "+proj=geocent +ellps=GRS80 +type=crs"
#: Lends its ellipsoid to a table without a CRS, to see whether that is geocentric.
_ANY_GRID = "+proj=tmerc +ellps=GRS80 +type=crs"


def read_system(job: Job, source: Source, stated: str) -> System:
    """`stated` overrules the table's own CRS, of which only the units and the axes' directions count."""

    @cache
    def crs_of(own: str) -> Crs | None:
        return projections.describe(stated or own) if stated or own else None

    points = read_points(
        job.reader,
        source,
        lambda own: unit_of(crs_of(own)),
        lambda own: Reference(crs=crs_of(own)).height_unit,
    )
    points, crs = with_plain_heights(job, points), crs_of(points.crs)
    crs_fit.check_upwards(crs)
    if is_geocentric(points, crs or projections.describe(_ANY_GRID)):
        # AXES is for x and y in plan.
        if job.settings.axes and points.named_xy:
            points = points.with_axes_exchanged()
        return System(points, Reference(), (crs and crs.geocentric) or _GEOCENTRIC)
    is_placed = crs and crs.georeferenced and len(crs_fit.plan_of(points))
    if points.geographic or (crs and is_placed and crs.geographic and crs_fit.standing_of(points, crs).fits):
        raise InputError(
            tr(
                "{file} holds longitudes and latitudes, to which no such transformation applies. Reproject "
                "it, or use 'To a local system'. If they are local coordinates, clear the layer's CRS.",
                file=points.name,
            )
        )
    if not crs or crs.geographic:
        return System(points, Reference())
    if is_placed:
        points, crs = crs_fit.in_order_of(job, points, crs)
    return System(points, Reference(crs=crs, compass=crs.compass))


def matched(job: Job, source: System, target: System) -> Matched:
    """Common points that are left out stay, as checks."""
    if not Model(job.settings.model).is_spatial:
        source, target = (
            _without_flat_heights(job, source, target),
            _without_flat_heights(job, target, source),
        )
    kept = excluded_points(job.settings.exclude, _without_approximate(job, target.points))
    row_of = {name: row for row, name in enumerate(kept.ids)}
    coordinates, covariance = source.in_metres(source.points)
    wanted = np.isfinite(coordinates).any(axis=1)
    common = [
        at
        for at, name in enumerate(source.points.ids)
        if wanted[at] and (name in row_of or name in kept.left_out)
    ]
    ids = [source.points.ids[at] for at in common]
    _check_ids(job, source.points, kept, ids)
    rows = np.array([row_of.get(name, -1) for name in ids])
    given, given_covariance = (padded(own, len(own) + 1)[rows] for own in target.in_metres(kept))
    switched_off = np.array([kept.left_out.get(name, (0, np.full(3, np.nan)))[1] for name in ids])
    checks = target.reference.to_working(switched_off)
    given[rows < 0] = checks[rows < 0]
    pairs = Pairs(
        coordinates[common],
        given,
        covariance[common],
        given_covariance,
        *(own[common] for own in stand_ins(coordinates)),
    )
    used = (rows >= 0) & pairs.shared.any(axis=1)
    if (apart := (rows >= 0) & ~used).any():
        job.notes.warn(
            tr(
                "The two tables give no coordinate of the same kind for {points}, which so were not fitted.",
                points=listing([ids[at] for at in np.flatnonzero(apart)]),
            )
        )
    pairs = _weighted(job, pairs, ids, used)
    target_rows = [kept.rows[row] if row >= 0 else kept.left_out[name][0] for name, row in zip(ids, rows)]
    return Matched(
        source,
        target,
        ids,
        np.array(common),
        np.array(target_rows),
        pairs,
        used,
        np.where(np.isnan(given), checks, given),
    )


def _without_flat_heights(job: Job, system: System, other: System) -> System:
    """A drawing in 2D gives every point the height 0."""
    points, heights = system.points, other.points.coordinates[:, 2]
    heights = heights[np.isfinite(heights)]
    if (points.coordinates[:, 2] != 0).any() or not len(heights) or np.ptp(heights) < _LEVEL:
        return system
    job.notes.warn(tr("Every height in {file} is 0, so it was taken to have none.", file=points.name))
    return replace(system, points=replace(points, coordinates=points.coordinates * [1, 1, np.nan]))


def _without_approximate(job: Job, points: Points) -> Points:
    is_rough = np.isin(points.roles, [FREE, FIXED_EN, FIXED_Z])[:, None] & ~points.held
    if (rows := np.flatnonzero((is_rough & np.isfinite(points.coordinates)).any(axis=1))).size:
        job.notes.warn(
            tr(
                "{file}: by their role, coordinates of {points} are only approximate, and were not fitted.",
                file=points.name,
                points=listing([points.ids[row] for row in rows]),
            )
        )
    return points.without(is_rough)


def _check_ids(job: Job, source: Points, target: Points, common: list[str]) -> None:
    if not common:
        raise InputError(
            tr(
                "{source} and {target} have no id in common: the first has {own}, and the second {other}. "
                "Give the common points the same ids, or name the column in COLUMNS.",
                source=source.name,
                target=target.name,
                own=listing(source.ids, 3),
                other=listing(target.ids, 3),
            )
        )

    def key(name: str) -> str:
        return re.sub(r"[\W_]|(?<!\d)0+(?=\d)", "", name.casefold())

    alone = sorted(set(target.ids) - set(common))
    lone = {key(name): name for name in alone}
    unmatched = set(source.ids) - set(common)
    if alike := sorted(f"{name} / {lone[key(name)]}" for name in unmatched if lone and key(name) in lone):
        job.notes.warn(tr("These ids look alike, but were not matched: {points}.", points=listing(alike)))
    if alone:
        job.notes.remark(tr("{file} alone has {points}.", file=target.name, points=listing(alone, 20)))


def _weighted(job: Job, pairs: Pairs, ids: list[str], used: Array) -> Pairs:
    """A coordinate with a sigma in neither table gets SIGMA_POINT, or else the usual one of the others."""
    sigmas = sigmas_of(pairs.source_covariance + pairs.target_covariance)
    stated, default = sigmas[used][(pairs.shared & (sigmas > 0))[used]], job.settings.sigma_point
    if not len(stated) and not default:
        return replace(
            pairs,
            source_covariance=0 * pairs.source_covariance,
            target_covariance=0 * pairs.target_covariance,
        )
    in_source, in_target = _lacking(pairs, is_spatial=Model(job.settings.model).is_spatial)
    if not default and (told := ((in_source | in_target) & pairs.shared).any(axis=1) & used).any():
        job.notes.warn(
            tr(
                "Neither table gives a sigma for some coordinates of {points}, so they got the usual one of "
                "the others, {sigma:.4f} m. Give theirs, or set SIGMA_POINT.",
                points=listing([ids[at] for at in np.flatnonzero(told)]),
                sigma=np.median(stated),
            )
        )
    usual = default or np.median(stated)
    return replace(
        pairs,
        source_covariance=pairs.source_covariance + diagonal_covariance(usual * in_source),
        target_covariance=pairs.target_covariance + diagonal_covariance(usual * in_target),
    )


def _lacking(pairs: Pairs, *, is_spatial: bool) -> tuple[Array, Array]:
    """The coordinates of each table that need a sigma. In 3D, one table's axes say nothing of the other's."""
    in_source, in_target = (sigmas_of(own) == 0 for own in (pairs.source_covariance, pairs.target_covariance))
    seen, nowhere = np.isfinite(pairs.target), np.zeros(in_source.shape, bool)
    if not is_spatial:
        in_source[:, :2] = in_source[:, :2].any(axis=1, keepdims=True)
        return nowhere, seen & in_source & in_target
    is_source_whole = ~(in_source & np.isfinite(pairs.source)).any(axis=1, keepdims=True)
    is_target_whole = ~(in_target & seen).any(axis=1, keepdims=True)
    by_source = ~in_source.all(axis=1, keepdims=True) & in_target.all(axis=1, keepdims=True)
    filled = in_source & np.isfinite(pairs.source) & by_source & ~is_target_whole
    return filled, in_target & seen & ~is_source_whole & ~by_source

"""The tables of points: results, control and ellipses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..core import kinds, statistics
from ..core.arrays import Array, sigmas_of
from ..core.engine.solve import relative_covariance, sighted_pairs
from ..core.geodesy.reference import Georeference, Reference
from ..core.statistics import UNCHECKED, is_troubled
from ..formats.points import Points
from ..i18n import tr
from .sheet import POINT, POLYGON, Column, Sheet, number, text, triple
from .view import Placed, View, coordinate_columns, position_error

#: Near enough for drawing.
METRES_IN_A_DEGREE = 111_200
_RING = np.exp(2j * np.pi * (np.arange(49) % 48) / 48)


def position_columns(placed: Placed, reference: Reference) -> list[Column]:
    unit = reference.unit_name
    return [
        *coordinate_columns(reference, placed.coordinates),
        *sigma_columns(placed.sigmas, reference),
        number("sigma_3d", position_error(placed.covariance), "σ3D", unit),
    ]


def sigma_columns(sigmas: Array, reference: Reference) -> list[Column]:
    """Each in the unit of its coordinate."""
    in_height = sigmas[:, 2] * (reference.unit / reference.height_unit)
    return [
        *triple("sigma_", "en", sigmas, "σ{}", reference.unit_name),
        number("sigma_z", in_height, "σZ", reference.height_unit_name),
    ]


def height_columns(z: Array, geoid: Array, unit: str) -> list[Column]:
    return [number("h", z + geoid, "h", unit), number("geoid", geoid, tr("Geoid"), unit)]


def earth_columns(working: Array, reference: Reference, given: Array | None = None) -> list[Column]:
    """The ellipsoidal height where a geoid is known, and X, Y, Z under a geocentric CRS.

    `given` holds the column geoid, which serves the points that have no place on a geoid.
    """
    columns, geoid, unit = [], reference.geoid, reference.height_unit
    if geoid and geoid.has_level:
        heights = geoid.at(working)[:, 0] / unit
        if given is None or geoid.source or any(geoid.correction):
            given = heights
        given = np.where(np.isnan(heights), given, heights)
    if given is not None:
        columns += height_columns(working[:, 2] / unit, given, reference.height_unit_name)
    if isinstance(reference, Georeference) and reference.crs.geocentric:
        columns += triple("ecef_", "xyz", reference.to_geocentric(working), "", "m")
    return columns


def unit_columns(count: int, reference: Reference) -> list[Column]:
    """A layer may lose its CRS, or the vertical part of it. Empty for a unit that our readers do not know."""
    units = {"length_unit": reference.unit_name}
    if reference.height_unit != reference.unit:
        units["height_unit"] = reference.height_unit_name
    return [
        text(name, [unit if unit in ("m", "ft", "US ft") else ""] * count) for name, unit in units.items()
    ]


def status_columns(status: Array, message: Array) -> list[Column]:
    return [Column("status", status, tr("Status"), "status"), text("message", message)]


def detail_columns(placed: Placed, reference: Reference) -> list[Column]:
    """The rest of the 3x3 covariance; and lon and lat by those names, where e and n hold them."""
    pairs = ("en", 0, 1), ("ez", 0, 2), ("nz", 1, 2)
    columns = [
        number(f"cov_{name}", placed.covariance[:, i, j], "", f"{reference.unit_name}²", -1)
        for name, i, j in pairs
    ]
    if reference.geographic:
        columns += [
            number(name, values, "", "°", 9) for name, values in zip(("lon", "lat"), placed.coordinates.T)
        ]
    return columns


def points_sheet(view: View, extra: Sequence[Column] = ()) -> Sheet:
    placed, positions = view.points, view.points.positions
    size = np.isfinite(placed.sigmas).sum(axis=1)
    solid = view.ellipsoids
    spatial = np.where(size == 3, 1.0, np.nan)
    columns = [
        text("id", positions.ids, tr("Point")),
        *position_columns(placed, view.reference),
        *status_columns(positions.status, positions.message),
        Column("within_tolerance", view.within_tolerance, tr("In tolerance"), "flag"),
        *extra,
        *detail_columns(placed, view.reference),
        *triple("axis_", "123", solid.semi_axes * spatial[:, None], "", view.unit),
        view.rough_angle_column("axis_azimuth", solid.azimuth * spatial, ""),
        view.rough_angle_column("axis_elevation", solid.elevation * spatial, ""),
    ]
    # A levelled point is drawn at its approximate position, if it has one.
    geometry, working = placed.coordinates.copy(), positions.coordinates.copy()
    levelled = np.flatnonzero(np.isnan(geometry[:, 0]) & np.isfinite(geometry[:, 2]))
    if len(levelled):
        geometry[levelled, :2] = view.everywhere[positions.point[levelled], :2]
        working[levelled, :2] = view.adjustment.coordinates[positions.point[levelled], :2]
    given = None if view.given_geoid is None else view.given_geoid[positions.point]
    columns += [*earth_columns(working, view.reference, given), *unit_columns(len(positions), view.reference)]
    return Sheet(tr("Points"), columns, POINT, geometry, point_concern(view))


def point_concern(view: View) -> Array:
    status = view.points.positions.status
    return np.asarray(1e6 * is_troubled(status) + np.nan_to_num(view.judged_error))


def messages_sheet(view: View) -> Sheet:
    """What is said of points that need a look; the usual remark on side shots would drown it."""
    positions = view.points.positions
    told = positions.message != ""
    told &= (positions.status != UNCHECKED) | np.array(
        [getattr(m, "values", {}) != {} for m in positions.message], bool
    )
    told[1:] &= positions.point[1:] != positions.point[:-1]
    status, message = status_columns(positions.status[told], positions.message[told])
    return Sheet(
        tr("Remarks"),
        [text("id", positions.ids[told], tr("Point")), status, replace(message, label=tr("Remark"))],
    )


def ellipse_rings(centres: Array, ellipses: statistics.Ellipses, scale: float, reference: Reference) -> Array:
    """(n, 49, 2) in the centres' coordinates."""
    local = ellipses.semi_major[:, None] * _RING.real + 1j * ellipses.semi_minor[:, None] * _RING.imag
    turned = scale * local * np.exp(1j * ellipses.azimuth)[:, None]
    offsets = reference.along_axes(np.stack([turned.imag, turned.real], axis=2))
    if reference.geographic:
        offsets /= (
            METRES_IN_A_DEGREE
            * np.column_stack([np.cos(np.radians(centres[:, 1])), np.ones(len(centres))])[:, None]
        )
    return np.asarray(centres[:, None, :2] + offsets)


def _ellipse_columns(view: View, ellipses: statistics.Ellipses) -> list[Column]:
    return [
        number("semi_major", ellipses.semi_major, tr("Semi-major"), view.unit),
        number("semi_minor", ellipses.semi_minor, tr("Semi-minor"), view.unit),
        view.rough_angle_column("azimuth", ellipses.azimuth, tr("Azimuth")),
        number("confidence", np.full(len(ellipses.azimuth), view.options.confidence), digits=3),
        number("enlargement", np.full(len(ellipses.azimuth), view.enlargement), digits=0),
    ]


def ellipses_sheet(view: View) -> Sheet:
    drawn = view.ellipses.semi_major > 0
    ellipses = statistics.Ellipses(*(values[drawn] for values in view.ellipses))
    placed = view.points
    axes = np.where(
        np.isnan(placed.sigmas[drawn]).any(axis=1, keepdims=True), np.nan, view.ellipsoids.semi_axes[drawn]
    )
    columns = [text("id", placed.positions.ids[drawn], tr("Point")), *_ellipse_columns(view, ellipses)]
    columns += [
        number(f"axis_{i + 1}", axes[:, i], tr("Ellipsoid, axis {number}", number=i + 1), view.unit)
        for i in range(3)
    ]
    rings = ellipse_rings(placed.coordinates[drawn], ellipses, view.enlargement, view.reference)
    caption = tr("Semi-axes at {confidence:g} % confidence.", confidence=100 * view.options.confidence)
    return Sheet(tr("Ellipses"), columns, POLYGON, rings, ellipses.semi_major, caption)


def relative_sheet(view: View) -> Sheet:
    """Between every two adjusted points that an observation joins."""
    adjustment = view.adjustment
    system = adjustment.cofactors.system
    first, second = sighted_pairs(system)
    in_plan = system.estimated[:, 0] & np.isfinite(adjustment.coordinates[:, 0])
    first, second = first[in_plan[first] & in_plan[second]], second[in_plan[first] & in_plan[second]]
    factor, dof = view.scaling(first)
    working = relative_covariance(adjustment.cofactors, first, second) * factor[:, None, None]
    covariance = view.reference.covariance_to_user(adjustment.coordinates[first], working)
    covariance = view.reference.covariance_north_up(covariance)
    ellipses = statistics.ellipses(covariance, statistics.region_factor(2, dof, view.options.confidence))
    levelled = (system.estimated[:, 2] & np.isfinite(adjustment.coordinates[:, 2]))[
        np.array([first, second])
    ].all(axis=0)
    columns = [
        text("station", view.ids[first], tr("From")),
        text("target", view.ids[second], tr("To")),
        *_ellipse_columns(view, ellipses),
        number("sigma_dz", np.where(levelled, sigmas_of(covariance)[:, 2], np.nan), "σΔZ", view.unit),
    ]
    rings = _Rings(view.lines(first, second).mean(axis=1), ellipses, view)
    return Sheet(tr("Relative ellipses"), columns, POLYGON, rings, ellipses.semi_major)


class _Rings:
    """Rings that are drawn only if a layer asks for them: a large network has very many."""

    def __init__(self, centres: Array, ellipses: statistics.Ellipses, view: View) -> None:
        self._arguments = centres, ellipses, view.enlargement, view.reference

    def __iter__(self) -> Iterator[Array]:
        return iter(ellipse_rings(*self._arguments))


def given_sheet(points: Points, reference: Reference) -> Sheet:
    """The POINTS table as it was read."""
    given, coordinates, unit = (
        points.heights.of(points.ids),
        points.coordinates.copy(),
        reference.height_unit_name,
    )
    more = []
    if reference.geoid or np.isfinite(given.geoid).any():
        coordinates[np.isnan(given.z) & np.isfinite(given.h), 2] = np.nan
        more = [number("h", given.h, "h", unit), number("geoid", given.geoid, tr("Geoid"), unit)]
    columns = [
        text("id", points.ids, tr("Point")),
        *coordinate_columns(reference, coordinates),
        *sigma_columns(points.sigmas, reference),
        text("role", points.roles, tr("Role")),
        *more,
    ]
    return Sheet(tr("Given points"), columns)


def fixed_sheet(view: View) -> Sheet:
    """The control of a network that came without a POINTS table."""
    control = kinds.control_coordinates(view.network)
    given = control.any(axis=1)
    coordinates = np.where(control, view.reference.to_user(view.network.coordinates), np.nan)[given]
    return Sheet(
        tr("Given points"),
        [text("id", view.ids[:-1][given], tr("Point")), *coordinate_columns(view.reference, coordinates)],
    )

"""A checkerboard target: its plane from the points, its centre from their intensities."""

from __future__ import annotations

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import cKDTree

from ...i18n import tr
from ..arrays import Array, norm, robust_sigma
from .fitted import Fitted, NotFound

LEAST_POINTS = 20
#: The radius of the pattern that is used, where the user gives none.
PATTERN_RADIUS = 0.06
#: The pattern must explain this share of the intensities' variance.
_EXPLAINED = 0.7
_PLANE_BAND = 0.006


def fit_checkerboard(
    points: Array, intensity: Array, rough: Array, search: float, radius: float | None
) -> Fitted:
    """The crossing of a two-by-two pattern within `search` of `rough`."""
    if np.isnan(intensity).any():
        raise NotFound(tr("A checkerboard needs intensities, and the scan has none."))
    if len(points) < LEAST_POINTS:
        raise NotFound(tr("Fewer than {count} points lie near it.", count=LEAST_POINTS))
    order = np.lexsort(points.T)
    local, intensity, radius = points[order] - rough, intensity[order], radius or PATTERN_RADIUS
    left = np.ones(len(local), bool)
    # The largest plane may be the wall behind the board.
    for _ in range(3):
        if left.sum() < LEAST_POINTS:
            break
        origin, axes = _largest_plane(local[left])
        on = np.abs((local - origin) @ axes[2]) < _PLANE_BAND
        fitted = _on_plane(local[on], intensity[on], origin, axes, search, radius)
        if fitted and norm(fitted.centre) <= search:
            return Fitted(fitted.centre + rough, fitted.covariance, np.nan, fitted.points, fitted.rms)
        left &= ~on
    raise NotFound(tr("The intensities near it show no checkerboard."))


def _plane(points: Array) -> tuple[Array, Array]:
    """The centroid, and rows of two axes in the plane and its normal."""
    centre = points.mean(axis=0)
    return centre, np.linalg.eigh((points - centre).T @ (points - centre))[1].T[::-1]


def _largest_plane(points: Array) -> tuple[Array, Array]:
    random = np.random.default_rng(0)
    sample = points[random.permutation(len(points))[:2000]]
    a, b, c = sample[random.integers(len(sample), size=(3, 200))]
    normals = np.cross(b - a, c - a)
    real = norm(normals) > 1e-12
    normals /= np.maximum(norm(normals), 1e-12)[:, None]
    near = np.abs(normals @ sample.T - (normals * a).sum(axis=1)[:, None]) < _PLANE_BAND
    return _plane(sample[near[(near.sum(axis=1) * real).argmax()]])


def _on_plane(
    points: Array, intensity: Array, origin: Array, axes: Array, search: float, radius: float
) -> Fitted | None:
    if len(points) < LEAST_POINTS:
        return None
    flat = (points - origin) @ axes[:2].T
    start = _best_crossing(flat, intensity, -origin @ axes[:2].T, search, radius)
    if start is None:
        return None
    for _ in range(2):
        near = norm(flat - start[:2]) < radius
        if near.sum() < LEAST_POINTS or not intensity[near].std():
            return None
        spacing = radius * np.sqrt(np.pi / near.sum())
        shade = (intensity[near] - intensity[near].mean()) / intensity[near].std()
        lower, upper = np.full(6, -np.inf), np.full(6, np.inf)
        # An edge sharper than the point spacing cannot be seen, and would stall the fit.
        lower[3], upper[3] = 0.35 * spacing, max(radius / 2, spacing)
        guess = [*start[:3], 0.7 * spacing, 1.0, 0.0]
        scale = [spacing, spacing, 0.1, spacing, 1, 1]
        fit = least_squares(_misfit, guess, bounds=(lower, upper), x_scale=scale, args=(flat[near], shade))
        start = fit.x
    u, v = _turned(flat[near], start)
    quadrants = np.bincount(2 * (u > 0) + (v > 0), minlength=4)
    normal = fit.jac.T @ fit.jac
    if (
        np.mean(fit.fun**2) > 1 - _EXPLAINED
        or quadrants.min() < 0.1 * near.sum()
        or np.linalg.cond(normal * np.outer(scale, scale)) > 1e10
    ):
        return None
    # The residuals are largest on the edges, where the centre is decided.
    pull = fit.jac @ np.linalg.inv(normal)[:, :2]
    in_plane = (pull * np.maximum(fit.fun**2, np.mean(fit.fun**2))[:, None]).T @ pull
    if start[3] < 1.05 * lower[3]:
        # A sharp edge can lie anywhere in the gap between points: a whole row, if it runs along one.
        gap = max(np.diff(np.sort([-spacing, *w[np.abs(w) < spacing], spacing])).max() for w in (u, v))
        in_plane += np.eye(2) * gap**2 / 12
    return _in_space(points[near], origin + start[:2] @ axes[:2], axes, in_plane)


def _in_space(points: Array, crossing: Array, axes: Array, in_plane: Array) -> Fitted:
    """Lift the crossing onto the plane of the pattern's own points."""
    centre, own = _plane(points)
    off = (points - centre) @ own[2]
    points = points[np.abs(off) <= 3.5 * robust_sigma(off) + 1e-9]
    centre, own = _plane(points)
    variance = max((((points - centre) @ own[2]) ** 2).sum() / max(len(points) - 3, 1), 1e-12)
    covariance = axes[:2].T @ in_plane @ axes[:2] + np.outer(own[2], own[2]) * variance / len(points)
    crossing = crossing - ((crossing - centre) @ own[2]) * own[2]
    return Fitted(crossing, covariance, np.nan, len(points), float(np.sqrt(variance)))


def _turned(flat: Array, unknowns: Array) -> tuple[Array, Array]:
    local = ((flat - unknowns[:2]) @ [1, 1j]) * np.exp(-1j * unknowns[2])
    return local.real, local.imag


def _misfit(unknowns: Array, flat: Array, shade: Array) -> Array:
    """Unknowns: the crossing, the pattern's angle, the edges' blur, contrast and mean."""
    u, v = _turned(flat, unknowns)
    blur, contrast, mean = unknowns[3:]
    return np.asarray(mean + contrast * np.tanh(u / blur) * np.tanh(v / blur) - shade)


def _best_crossing(flat: Array, intensity: Array, rough: Array, search: float, radius: float) -> Array | None:
    """Where the intensity goes light and dark twice round a point: its second harmonic."""
    keep = np.random.default_rng(0).permutation(len(flat))[:8000]
    flat, intensity = flat[keep], intensity[keep]
    steps = np.arange(-search, search, max(radius / 5, search / 40))
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    grid = rough + grid[norm(grid) <= search]
    pairs = cKDTree(grid).sparse_distance_matrix(cKDTree(flat), radius, output_type="ndarray")
    cell, point = pairs["i"], pairs["j"]
    count = np.bincount(cell, minlength=len(grid))
    mean = np.bincount(cell, intensity[point], len(grid)) / np.maximum(count, 1)
    wave = (intensity[point] - mean[cell]) * np.exp(2j * np.angle((flat[point] - grid[cell]) @ [1, 1j]))
    harmonic = np.bincount(cell, wave.real, len(grid)) + 1j * np.bincount(cell, wave.imag, len(grid))
    best = int((np.abs(harmonic) * (count >= LEAST_POINTS)).argmax())
    if count[best] < LEAST_POINTS:
        return None
    return np.array([*grid[best], np.angle(harmonic[best]) / 2 - np.pi / 4])

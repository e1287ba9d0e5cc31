"""One point from any mix of observations to placed points: every position that fits."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from ..arrays import Array, norm, wrap
from .loci import Circle, Locus, Ray, arc_seeing, cross, trilaterate

#: Placed points carry errors of their own, so only a far worse fit rules a position out.
_RIVAL_FACTOR, _RIVAL_MARGIN = 25.0, 400.0
#: More equally good positions than this lie on a curve: the point is not determined.
_MOST_POSITIONS = 4


class Position(NamedTuple):
    plan: complex | None
    height: float | None
    #: The mean squared misfit of the ties, in sigmas.
    strain: float


@dataclass
class Ties:
    """What ties a point to placed ones. Rows end in the observed value and its sigma."""

    plan: complex | None
    height: float | None
    #: (anchor, bearing from it, sigma) and (anchor, horizontal distance, sigma).
    rays: list[tuple[complex, float, float]] = field(default_factory=list)
    circles: list[tuple[complex, float, float]] = field(default_factory=list)
    #: (first, second, the angle between them at the point, sigma).
    angles: list[tuple[complex, complex, float, float]] = field(default_factory=list)
    #: (anchor, its height, slope distance or zenith angle towards it, sigma).
    spheres: list[tuple[complex, float, float, float]] = field(default_factory=list)
    cones: list[tuple[complex, float, float, float]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rays) + len(self.circles) + len(self.angles) + len(self.spheres) + len(self.cones)

    @property
    def free_axes(self) -> list[int]:
        """Of north, east and height: those that the ties involve and that are not known."""
        spatial = self.height is None and bool(self.spheres or self.cones)
        return [0, 1] * (self.plan is None) + [2] * spatial

    def locate(self) -> list[Position]:
        """The positions that fit, best first; none if the ties do not decide."""
        if self.plan is None and self.height is None and len(self.spheres) + len(self.cones) == 1:
            # A lone tie in space serves the height, later, and says nothing of the plan.
            self.spheres, self.cones = [], []
        if not self.free_axes or len(self) < len(self.free_axes):
            return []
        seeds = self._closed_form()
        if len(seeds):
            costs = self._costs(seeds)
            seeds = self._distinct(seeds, costs, costs <= 1e4 * (costs.min() + 1), 1e-3)[:8]
        points = self._refine(seeds if len(seeds) else self._trial_points())
        costs = self._costs(points)
        rivals = np.isfinite(costs) & (costs <= _RIVAL_FACTOR * costs.min() + _RIVAL_MARGIN)
        points = self._distinct(points, costs, rivals, 1e-3)
        if not 0 < len(points) <= _MOST_POSITIONS:
            return []
        return [self._position(*found) for found in zip(points, self._costs(points))]

    def guess(self, random: np.random.Generator) -> Position:
        """Some position that the ties allow, where they allow many."""
        seed = self._with_known(self._centre + self._extent * random.normal(size=(1, 3)) * [1, 1, 0.2])
        return self._position(self._refine(seed)[0], 0.0)

    def _position(self, point: Array, cost: float) -> Position:
        plan = complex(point[0], point[1]) if self.plan is None else None
        height = float(point[2]) if 2 in self.free_axes else None
        return Position(plan, height, float(cost) / len(self))

    @cached_property
    def _anchors(self) -> Array:
        ties = [*self.rays, *self.circles, *self.angles, *self.spheres, *self.cones]
        return np.array([tie[0] for tie in ties] + [tie[1] for tie in self.angles])

    @cached_property
    def _centre(self) -> Array:
        heights = [tie[1] for tie in self.spheres + self.cones] or [0.0]
        centre = self._anchors.mean()
        return np.array([centre.real, centre.imag, sum(heights) / len(heights)])

    @cached_property
    def _extent(self) -> float:
        lengths = [tie[1] for tie in self.circles] + [tie[2] for tie in self.spheres]
        span = float(np.abs(self._anchors - self._anchors[0]).max())
        return float(max([span, *lengths])) or 100.0

    @cached_property
    def _columns(self) -> list[list[Array]]:
        groups = self.rays, self.circles, self.angles, self.spheres, self.cones
        return [[np.array(column) for column in zip(*group)] for group in groups]

    def _misfits(self, points: Array) -> Array:
        plan, height = (points[:, 0] + 1j * points[:, 1])[:, None], points[:, 2:]
        rays, circles, angles, spheres, cones = self._columns
        parts = []
        if rays:
            parts.append(wrap(np.angle(plan - rays[0]) - rays[1]) / rays[2])
        if circles:
            parts.append((np.abs(plan - circles[0]) - circles[1]) / circles[2])
        if angles:
            seen = np.angle((angles[1] - plan) * (angles[0] - plan).conj())
            parts.append(wrap(seen - angles[2]) / angles[3])
        for ties, measure in ((spheres, np.hypot), (cones, np.arctan2)):
            if ties:
                parts.append((measure(np.abs(plan - ties[0]), ties[1] - height) - ties[2]) / ties[3])
        return np.hstack(parts)

    def _costs(self, points: Array) -> Array:
        costs = (self._misfits(points) ** 2).sum(axis=1)
        plan = (points[:, 0] + 1j * points[:, 1])[:, None]
        if self.rays or self.angles:
            # On top of an anchor every bearing fits.
            sighted = [tie[0] for tie in self.rays] + [a for tie in self.angles for a in tie[:2]]
            costs[np.abs(plan - np.array(sighted)).min(axis=1) < 1e-4 * self._extent] = np.inf
        costs[norm(points - self._centre) > 1e4 * self._extent] = np.inf
        return np.asarray(costs)

    def _with_known(self, points: Array) -> Array:
        if self.plan is not None:
            points[:, :2] = self.plan.real, self.plan.imag
        if 2 not in self.free_axes:
            points[:, 2] = self.height or 0.0
        return points

    def _closed_form(self) -> Array:
        seeds: list[Array] = []
        plans = [self.plan] if self.plan is not None else self._crossings()
        for plan in plans:
            seeds += [np.array([plan.real, plan.imag, height]) for height in self._heights(plan)]
        if len(self.free_axes) == 3 and len(self.spheres) >= 3:
            spheres = np.array([(a.real, a.imag, h, r) for a, h, r, _ in self.spheres[:6]])
            for triple in islice(combinations(range(len(spheres)), 3), 0, None, len(spheres) - 2):
                seeds += trilaterate(spheres[triple, :3], spheres[triple, 3])
        return np.array(seeds).reshape(-1, 3)

    def _crossings(self) -> list[complex]:
        loci: list[Locus] = [Ray(anchor, bearing) for anchor, bearing, _ in self.rays[:4]]
        loci += [Circle(anchor, length) for anchor, length, _ in self.circles[:4]]
        loci += [arc_seeing(first, second, angle) for first, second, angle, _ in self.angles[:4]]
        if self.height is not None:
            for anchor, height, length, _ in self.spheres[:4]:
                loci.append(Circle(anchor, math.sqrt(max(length**2 - (height - self.height) ** 2, 0))))
            for anchor, height, zenith, _ in self.cones[:2]:
                loci.append(Circle(anchor, abs((height - self.height) * math.tan(zenith))))
        return [point for pair in combinations(loci[:6], 2) for point in cross(*pair)]

    def _heights(self, plan: complex) -> list[float]:
        if 2 not in self.free_axes:
            return [self.height or 0.0]
        if self.cones:
            anchor, height, zenith, _ = self.cones[0]
            return [height - abs(anchor - plan) / (math.tan(zenith) or 1e-9)]
        anchor, height, length, _ = self.spheres[0]
        rise = math.sqrt(max(length**2 - abs(anchor - plan) ** 2, 1e-6 * length**2))
        return [height + rise, height - rise]

    def _trial_points(self) -> Array:
        ring = [cmath.rect(radius, 0.1 + k * math.pi / 4) for radius in (0.3, 0.9, 3) for k in range(8)]
        offsets = [(p.real, p.imag, up) for p in ring for up in (0.2, -0.2)]
        return self._with_known(self._centre + self._extent * np.array(offsets))

    def _refine(self, points: Array) -> Array:
        """Levenberg-Marquardt from every seed at once."""
        axes = np.eye(3)[self.free_axes]
        probe = 1e-6 * self._extent
        probes = np.vstack([np.zeros(3), probe * axes])[:, None]
        damping = np.full(len(points), 1e-7)
        for _ in range(40):
            misfits = self._misfits((points + probes).reshape(-1, 3)).reshape(len(probes), len(points), -1)
            jacobian = np.moveaxis(misfits[1:] - misfits[0], 0, 1) / probe
            normal = jacobian @ np.swapaxes(jacobian, 1, 2)
            ridge = damping * np.einsum("nii->n", normal) + 1e-30
            normal += ridge[:, None, None] * np.eye(len(axes))
            step = np.linalg.solve(normal, -jacobian @ misfits[0][:, :, None])[:, :, 0] @ axes
            better = (self._misfits(points + step) ** 2).sum(axis=1) <= (misfits[0] ** 2).sum(axis=1)
            points = points + step * better[:, None]
            damping = np.where(better, np.maximum(damping / 10, 1e-10), damping * 30)
            if np.abs(step).max() < 1e-4 * self._extent:
                break
        return points

    def _distinct(self, points: Array, costs: Array, wanted: Array, share: float) -> Array:
        order = np.argsort(costs, kind="stable")
        points = points[order[(wanted & np.isfinite(costs))[order]]]
        near = norm(points[:, None] - points) < share * self._extent
        return np.asarray(points[~np.tril(near, -1).any(axis=1)])

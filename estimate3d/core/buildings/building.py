"""One building's measurements, and its corners by a closed form with their covariance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array
from . import closed_forms

#: Pairs of opposite random errors by which a method that is far from linear is propagated.
_SAMPLES = 150


@dataclass(frozen=True)
class Building:
    """Wall i runs from corner i to the next. Lengths are in working coordinates."""

    name: str
    corners: list[str]
    #: Its base points: ids, rows in POINTS, complex positions and 2x2 covariances.
    base_ids: list[str]
    base_rows: Array
    bases: Array
    base_covariance: Array
    #: For each wall: its two base points, length (NaN: not taped), sigma and row in WALLS.
    lines: Array
    lengths: Array
    sigmas: Array
    rows: Array
    #: For each distance to a corner: base point, corner, length, sigma and row.
    tie_base: Array
    tie_corner: Array
    tie_lengths: Array
    tie_sigmas: Array
    tie_rows: Array
    #: Metres on the ground for each working metre.
    scale: float = 1.0

    @property
    def anchor(self) -> int | None:
        """The corner with the most distances to base points, if it has two or more."""
        counts = [len(set(self.tie_base[self.tie_corner == c])) for c in range(len(self.corners))]
        return counts.index(max(counts)) if max(counts) >= 2 else None


@dataclass(frozen=True)
class Outline:
    corners: Array
    #: (corners, k): how each corner moves with each of k independent unit errors.
    errors: Array

    @property
    def covariance(self) -> Array:
        parts = np.stack([self.errors.real, self.errors.imag], axis=1)
        return np.asarray(parts @ np.swapaxes(parts, 1, 2))

    def sigma_of(self, function: Callable[[Array], Array]) -> Array:
        """The sigma of a smooth function of the corners."""
        local = self.corners - self.corners[0]
        change = function(local + 1e-3 * self.errors.T) - function(local - 1e-3 * self.errors.T)
        return np.asarray(np.sqrt((change**2).sum(axis=0)) / 2e-3)


def by_line_line(building: Building) -> Outline:
    def solve(bases: Array, _lengths: Array, _ties: Array) -> Array:
        return closed_forms.line_line(bases[:, building.lines[:, 0]], bases[:, building.lines[:, 1]])

    sources = _source_count(building)
    return _propagated(building, solve, 1e-3 * np.eye(sources), 1e-3)


def by_vectors_translation(building: Building) -> Outline:
    """Its weights jump with the smallest error, so the covariance comes from seeded sampling."""
    first = building.anchor or 0
    ties = building.tie_corner == building.anchor

    def solve(bases: Array, lengths: Array, tie_lengths: Array) -> Array:
        corners = closed_forms.line_line(bases[:, building.lines[:, 0]], bases[:, building.lines[:, 1]])
        anchor = corners[:, first]
        if ties.any():
            anchor_bases, distances = bases[:, building.tie_base[ties]], tie_lengths[:, ties]
            unit = (anchor[0] - anchor_bases[0]) / np.abs(anchor[0] - anchor_bases[0])
            along = np.column_stack([unit.real, unit.imag])
            of_base = np.einsum(
                "ni,nij,nj->n", along, building.base_covariance[building.tie_base[ties]], along
            )
            anchor = closed_forms.distance_intersection(
                anchor, anchor_bases, distances, 1 / (building.tie_sigmas[ties] ** 2 + of_base)
            )
        moved = closed_forms.vectors_translation(
            np.roll(corners, -first, 1), anchor, np.roll(lengths, -first, 1)
        )
        return np.roll(moved, first, 1)

    sources = _source_count(building)
    samples = max(_SAMPLES, 2 * sources)
    # Made orthogonal, the samples give the linear part of the covariance exactly.
    draws = np.linalg.qr(np.random.default_rng(0).normal(size=(samples, sources)))[0] * np.sqrt(samples)
    return _propagated(building, solve, draws, np.sqrt(samples))


def _source_count(building: Building) -> int:
    return 2 * len(building.bases) + len(building.lengths) + len(building.tie_lengths)


def _propagated(
    building: Building, solve: Callable[[Array, Array, Array], Array], draws: Array, size: float
) -> Outline:
    draws = np.vstack([np.zeros(draws.shape[1]), draws, -draws])
    of_bases, of_walls, of_ties = np.split(
        draws, np.cumsum([2 * len(building.bases), len(building.lengths)]), axis=1
    )
    values, vectors = np.linalg.eigh(building.base_covariance)
    roots = np.array([1, 1j]) @ (vectors * np.sqrt(values.clip(0))[:, None, :])
    origin = building.bases[0]
    bases = building.bases - origin + (of_bases.reshape(len(draws), -1, 2) * roots).sum(axis=2)
    with np.errstate(all="ignore"):
        corners = solve(
            bases,
            building.lengths + of_walls * building.sigmas,
            building.tie_lengths + of_ties * building.tie_sigmas,
        )
    moved = corners[1:]
    return Outline(corners[0] + origin, (moved - moved.mean(axis=0)).T / (size * np.sqrt(2)))

"""The sides between targets seen in one scan, averaged over the scans."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, group_rows, max_by, norm, ranges, sum_by
from ..options import Options
from ..statistics import chi_square_quantile, significance
from .registration import Sightings


@dataclass(frozen=True)
class Sides:
    first: Array
    second: Array
    length: Array
    sigma: Array
    #: The scans that saw it, their disagreement on count - 1 degrees of freedom, and the
    #: largest difference between one of them and the mean.
    count: Array
    chi_square: Array
    largest_residual: Array
    suspect: Array
    #: The targets that best explain the suspect sides, most telling first.
    culprits: list[int]


def side_count(sightings: Sightings) -> int:
    sizes = np.bincount(sightings.scan)
    return int((sizes * (sizes - 1) // 2).sum())


def mean_sides(sightings: Sightings, options: Options) -> Sides:
    order = np.lexsort((sightings.target, sightings.scan))
    later = np.cumsum(np.bincount(sightings.scan))[sightings.scan[order]] - np.arange(len(order)) - 1
    a, b = np.repeat(order, later), order[ranges(np.arange(len(order)) + 1, later)]
    delta = sightings.position[b] - sightings.position[a]
    length = norm(delta)
    unit = delta / length[:, None]
    weight = 1 / np.einsum("ni,nij,nj->n", unit, sightings.covariance[a] + sightings.covariance[b], unit)

    side, first = group_rows(sightings.target[a], sightings.target[b])
    sides = len(first)
    total, count = sum_by(side, weight, sides), np.bincount(side, minlength=sides)
    mean = sum_by(side, weight * length, sides) / total
    residual = length - mean[side]
    chi_square = sum_by(side, weight * residual**2, sides)
    alpha = significance((count > 1).sum(), options)
    suspect = (count > 1) & (chi_square > chi_square_quantile(1 - alpha, np.maximum(count - 1, 1)))
    ends = sightings.target[a][first], sightings.target[b][first]
    largest = max_by(side, np.abs(residual), sides)
    culprits = _culprits(np.column_stack(ends)[suspect], chi_square[suspect])
    return Sides(*ends, mean, total**-0.5, count, chi_square, largest, suspect, culprits)


def _culprits(ends: Array, chi_square: Array) -> list[int]:
    """A moved target spoils its own sides: take the one on most of the misfit, and repeat."""
    culprits: list[int] = []
    while len(ends) and len(culprits) < 50:
        blame = np.bincount(ends.ravel(), np.repeat(chi_square, 2))
        worst = np.flatnonzero(blame == blame.max())
        culprits += worst.tolist()
        left = ~np.isin(ends, worst).any(axis=1)
        ends, chi_square = ends[left], chi_square[left]
    return culprits

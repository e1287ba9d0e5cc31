"""Displacements in the datum of the stable points: Baarda's S-transformation."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Array
from .difference import NEGLIGIBLE, Difference

_ROBUST_ROUNDS = 30


class StableDatum:
    """Of all the motions, those are taken out that bring the stable points closest to no movement."""

    def __init__(self, difference: Difference, motions: Array, stable: Array) -> None:
        """`stable` is a mask of points, which must fix every column of `motions`."""
        self.difference, self.motions, self.stable = difference, motions, stable
        carrying = stable[difference.point]
        #: From differences to the amount of each motion.
        self._fit = np.zeros(motions.T.shape)
        if motions.size:
            self._fit[:, carrying] = np.linalg.pinv(motions[carrying], 1e-12)
        self.amounts = self._fit @ difference.values

    def applied(self, rows: Array) -> Array:
        return np.asarray(rows - self.motions @ (self._fit @ rows))

    def sources(self, rows: Array) -> Array:
        """Columns: how these rows of the displacements depend on the differences."""
        columns = -self._fit.T @ self.motions[rows].T
        columns[rows, np.arange(len(rows))] += 1
        return np.asarray(columns)

    @cached_property
    def displacements(self) -> Array:
        """(n, 3); zero for coordinates that are not compared."""
        return self.difference.by_point(self.applied(self.difference.values))

    @cached_property
    def _crossed(self) -> Array:
        return self.difference.times(self._fit.T)

    @property
    def covariance_of_amounts(self) -> Array:
        return np.asarray(self._fit @ self._crossed)

    @cached_property
    def blocks(self) -> Array:
        """(n, 3, 3): the covariance of each displacement."""
        by_point = self.difference.by_point
        half = by_point(self.motions) @ by_point(
            self.motions @ self.covariance_of_amounts / 2 - self._crossed
        ).swapaxes(1, 2)
        return np.asarray(self.difference.blocks + half + half.swapaxes(1, 2))


def unfixed(difference: Difference, reference: Array) -> Array:
    """(n, 3): the coordinates that the datum can move while the reference points stand still."""
    motions = difference.motions
    held = np.vstack([motions[reference[difference.point]], np.zeros((motions.shape[1],) * 2)])
    if not motions.size:
        return np.zeros(difference.compared.shape, bool)
    _, strength, axes = np.linalg.svd(held, full_matrices=False)
    loose = difference.by_point(np.abs(motions @ axes[strength <= NEGLIGIBLE].T).sum(axis=1) > NEGLIGIBLE) > 0
    loose[:, :2] = loose[:, :2].any(axis=1, keepdims=True)
    return np.asarray(loose & difference.compared)


def robust_shift(difference: Difference, reference: Array) -> Array:
    """The motion that leaves the reference points the least sum of lengths, which a few cannot drag."""
    rows = reference[difference.point]
    motions, values, point = difference.motions[rows], difference.values[rows], difference.point[rows]
    weights = np.ones(len(values))
    for _ in range(_ROBUST_ROUNDS):
        amounts = np.linalg.lstsq(motions * weights[:, None], values * weights, rcond=None)[0]
        weights = (np.bincount(point, (values - motions @ amounts) ** 2)[point] + 1e-8) ** -0.25
    return np.asarray(difference.motions @ amounts)

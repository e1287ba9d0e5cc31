"""The a priori covariance of the unknowns, entry by entry, without ever forming the matrix."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, ranges
from .cholesky import Factor
from .datum import Datum
from .system import System

#: Pairs of entries that are looked up at once.
_CHUNK = 1_000_000
#: A row with more entries than this is cheaper to solve for than to look up.
_WIDE_ROW = 100


class Cofactors:
    """Q in the datum of the inner constraints: S Q0 S', where Q0 belongs to the held pins."""

    def __init__(self, system: System, factor: Factor, datum: Datum) -> None:
        self.system, self.factor, self.defect = system, factor, datum.defect
        self._inverse = factor.selected_inverse()
        self._constraints = datum.motions * datum.carriers[:, None]
        self._motions = datum.motions @ np.linalg.inv(self._constraints.T @ datum.motions)
        response = factor.solve(self._constraints)
        # S Q0 S' = Q0 - H V' - V H', with H the motions above and V as below.
        self._response = response - self._motions @ (self._constraints.T @ response) / 2

    def entries(self, first: Array, second: Array) -> Array:
        """Q[first, second] for unknowns that share an equation; 0 where an index is -1."""
        first, second = np.broadcast_arrays(first, second)
        present = (first >= 0) & (second >= 0)
        i, j = first[present], second[present]
        values = self._inverse[self.system.ordering.locate(i, j)]
        if self._motions.size:
            values -= (self._motions[i] * self._response[j]).sum(1)
            values -= (self._response[i] * self._motions[j]).sum(1)
        result = np.zeros(first.shape)
        result[present] = values
        return result

    def between(self, first: Array, second: Array) -> Array:
        """The 3x3 blocks between points that are the same, or share an equation."""
        unknowns = self.system.network.coordinates_in(self.system.unknown_of)
        return self.entries(unknowns[first][:, :, None], unknowns[second][:, None, :])

    @cached_property
    def of_points(self) -> Array:
        """(n, 3, 3): every point's own block."""
        every = np.arange(self.system.network.size)
        return self.between(every, every)

    def times(self, right: Array) -> Array:
        """Q times a vector or the columns of a matrix."""
        datum = self._motions @ (self._response.T @ right)
        datum += self._response @ (self._motions.T @ right)
        return np.asarray(self.factor.solve(right) - datum)

    def of_rows(self, left: Any, right: Any) -> Array:
        """diag(left Q right') for sparse rows that no datum motion changes."""
        left_counts, right_counts = np.diff(left.indptr), np.diff(right.indptr)
        result = np.zeros(left.shape[0])
        wide = np.maximum(left_counts, right_counts) > _WIDE_ROW
        for rows in np.array_split(np.flatnonzero(wide), wide.sum() // 200 + 1):
            solved = self.factor.solve(right[rows].T.toarray())
            result[rows] = (left[rows].toarray() * solved.T).sum(1)
        shapes = np.where(wide, -1, left_counts * (_WIDE_ROW + 1) + right_counts)
        for shape in np.unique(shapes[~wide & (left_counts > 0) & (right_counts > 0)]):
            widths = divmod(int(shape), _WIDE_ROW + 1)
            if left is right:
                i, j = np.triu_indices(widths[0])
                weight = np.where(i == j, 1.0, 2.0)
            else:
                i, j = np.indices(widths).reshape(2, -1)
                weight = np.ones(len(i))
            alike = np.flatnonzero(shapes == shape)
            for rows in np.array_split(alike, len(alike) * len(i) // _CHUNK + 1):
                self.system.progress()
                a, b = (
                    ranges(m.indptr[rows], counts[rows]).reshape(len(rows), -1)
                    for m, counts in ((left, left_counts), (right, right_counts))
                )
                stored = self.system.ordering.locate(left.indices[a][:, i], right.indices[b][:, j])
                products = left.data[a][:, i] * right.data[b][:, j] * self._inverse[stored]
                result[rows] = np.einsum("ij,j->i", products, weight)
        return result

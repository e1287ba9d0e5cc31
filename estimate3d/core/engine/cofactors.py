"""The a priori covariance of the unknowns, entry by entry, without ever forming the matrix."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Array, batches
from .cholesky import Factor
from .datum import Datum
from .products import rows_of
from .system import System

#: Pairs of entries that are looked up at once.
_CHUNK = 200_000
#: A row with more entries than this is cheaper to solve for than to look up.
_WIDE_ROW = 100
#: Numbers in the columns that are solved for at once.
_SOLVED_AT_ONCE = 10_000_000


class Cofactors:
    """Q in the datum of the inner constraints: S Q0 S', where Q0 belongs to the held pins."""

    def __init__(self, system: System, factor: Factor, datum: Datum, state: Array) -> None:
        self.system, self.factor, self.defect = system, factor, datum.defect
        #: The solution to which they belong.
        self.state = state
        self._inverse = factor.selected_inverse()
        self._constraints = datum.motions * datum.carriers[:, None]
        self._motions = datum.motions @ np.linalg.inv(self._constraints.T @ datum.motions)
        response = factor.solve(self._constraints)
        # S Q0 S' = Q0 - H V' - V H', with H the motions above and V as below.
        self._response = response - self._motions @ (self._constraints.T @ response) / 2

    def entries(self, first: Array, second: Array) -> Array:
        """Q[first, second]; 0 where an index is -1. Quick for unknowns that share an equation."""
        first, second = np.broadcast_arrays(first, second)
        present = (first >= 0) & (second >= 0)
        i, j = first[present], second[present]
        values = self._inverse[self.system.ordering.pattern.locate(i, j)]
        if (outside := np.isnan(values)).any():
            units = sparse.identity(self.system.size, format="csr")
            values[outside] = self._solved(units[i[outside]], units[j[outside]])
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
        product = self.factor.solve(right)
        if self.defect:
            product -= self._motions @ (self._response.T @ right) + self._response @ (self._motions.T @ right)
        return product

    def of_rows(self, left: Any, right: Any) -> Array:
        """diag(left Q right') for sparse rows that no datum motion changes."""
        result = np.empty(left.shape[0])
        for rows in batches(len(result), _CHUNK):
            result[rows] = self._looked_up(left, right, rows)
        if (rest := np.isnan(result)).any():
            result[rest] = self._solved(left[rest], right[rest])
        return result

    def of_weighted_rows(self, jacobian: Any, weight: Any) -> tuple[Array, Array]:
        """diag(A Q A'P) and diag(P A Q A'P), without holding the whole of P A."""
        mixed, both = np.empty((2, jacobian.shape[0]))
        for rows in batches(len(both), _CHUNK):
            weighted = rows_of(weight, rows) @ jacobian
            weighted.sort_indices()
            mixed[rows] = self.of_rows(rows_of(jacobian, rows), weighted)
            both[rows] = self.of_rows(weighted, weighted)
        return mixed, both

    def _looked_up(self, left: Any, right: Any, rows: slice) -> Array:
        """NaN for the rows that are too wide, or need entries outside the pattern."""
        left_starts, right_starts = left.indptr[rows], right.indptr[rows]
        left_counts, right_counts = (np.diff(m.indptr[rows.start : rows.stop + 1]) for m in (left, right))
        wide = np.maximum(left_counts, right_counts) > _WIDE_ROW
        result = np.where(wide, np.nan, 0.0)
        shapes = np.where(wide, -1, left_counts * (_WIDE_ROW + 1) + right_counts)
        for shape in np.unique(shapes[~wide & (left_counts > 0) & (right_counts > 0)]):
            widths = divmod(int(shape), _WIDE_ROW + 1)
            if left is right:
                i, j = np.triu_indices(widths[0])
                weight = np.where(i == j, 1.0, 2.0)
            else:
                i, j = np.indices(widths).reshape(2, -1)
                j, weight = j + widths[0], np.ones(len(i))
            alike = np.flatnonzero(shapes == shape)
            for batch in batches(len(alike), _CHUNK // len(i) + 1):
                self.system.progress()
                own = alike[batch]
                unknowns, values = _columns_of(left, left_starts[own], widths[0])
                if left is not right:
                    more = _columns_of(right, right_starts[own], widths[1])
                    unknowns, values = np.vstack([unknowns, more[0]]), np.vstack([values, more[1]])
                products = self._inverse.take(self.system.ordering.pattern.locate_pairs(unknowns, i, j))
                products *= values[i]
                products *= values[j]
                result[own] = np.einsum("ij,i->j", products, weight)
        return result

    def _solved(self, left: Any, right: Any) -> Array:
        """diag(left Q0 right') without the selected inverse."""
        result = np.empty(left.shape[0])
        for rows in batches(len(result), min(200, _SOLVED_AT_ONCE // self.system.size + 1)):
            self.system.progress()
            solved = self.factor.solve(right[rows].T.toarray())
            result[rows] = (left[rows].toarray() * solved.T).sum(1)
        return result


def _columns_of(matrix: Any, starts: Array, width: int) -> tuple[Array, Array]:
    """(width, rows): the unknowns and the values of rows that are equally wide."""
    stored = starts + np.arange(width, dtype=np.int64)[:, None]
    return matrix.indices.take(stored), matrix.data.take(stored)

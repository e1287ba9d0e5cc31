"""A later epoch less the first, with the covariance of that and the motions that neither can see."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special

from .. import kinds
from ..arrays import Array
from ..options import Options, Scale
from ..statistics import GlobalTest
from .epoch import Epoch

#: Of motions of unit length, what is smaller than this is rounding error.
NEGLIGIBLE = 1e-6


class Variances(NamedTuple):
    #: By which each epoch's covariance is multiplied.
    factors: tuple[float, float]
    #: On which they rest; inf for a priori sigmas.
    dof: float
    #: Of both epochs together.
    pooled: GlobalTest

    @classmethod
    def of(cls, first: GlobalTest, later: GlobalTest, options: Options) -> Variances:
        """The epochs share one estimated factor, unless Fisher's test tells theirs apart."""
        both = (first, later)
        pooled = GlobalTest(first.chi_square + later.chi_square, first.dof + later.dof, options.confidence)
        is_too_high = any(test.too_high for test in (*both, pooled))
        is_wanted = options.scale == Scale.A_POSTERIORI or (options.scale == Scale.AUTOMATIC and is_too_high)
        if not is_wanted or not pooled.variance_factor > 1e-12:
            return cls((1.0, 1.0), np.inf, pooled)
        least = 1.0 if options.scale == Scale.AUTOMATIC else 0.0
        if all(test.variance_factor > 1e-12 for test in both):
            one, other = (float(test.variance_factor) for test in both)
            share = special.fdtr(first.dof, later.dof, one / other)
            if min(share, 1 - share) < (1 - options.confidence) / 2:
                # Welch and Satterthwaite's degrees of freedom, for epochs of one design.
                dof = (one + other) ** 2 / (one**2 / first.dof + other**2 / later.dof)
                return cls((max(one, least), max(other, least)), dof, pooled)
        factor = max(float(pooled.variance_factor), least)
        return cls((factor, factor), float(pooled.dof), pooled)


class Difference:
    """Vectors and matrices have a row for each compared coordinate, point by point."""

    def __init__(
        self, first: Epoch, later: Epoch, compared: Array, factors: tuple[float, float], own: Array
    ) -> None:
        """`compared` is an (n, 3) mask; `own` holds further variances that each coordinate has alone."""
        self.first, self.later, self.compared = first, later, compared
        self._weighted, self._own = list(zip((first, later), factors)), own[compared]
        self.values = (later.coordinates - first.coordinates)[compared]
        #: The point of each row.
        self.point = np.nonzero(compared)[0]

    def __len__(self) -> int:
        return len(self.values)

    def by_point(self, rows: Array) -> Array:
        """(n, 3, ...) from a row for each compared coordinate."""
        spread = np.zeros((*self.compared.shape, *rows.shape[1:]))
        spread[self.compared] = rows
        return spread

    def times(self, right: Array) -> Array:
        """The covariance times the columns of a matrix."""
        product = sum(factor * epoch.times(self.compared, right) for epoch, factor in self._weighted)
        one, other = self._coupling
        return np.asarray(
            product + self._own[:, None] * right - one @ (other.T @ right) - other @ (one.T @ right)
        )

    def covariance_of(self, rows: Array) -> Array:
        """The whole matrix among these rows."""
        units = np.zeros((len(self), len(rows)))
        units[rows, np.arange(len(rows))] = 1
        matrix = self.times(units)[rows]
        return np.asarray((matrix + matrix.T) / 2)

    @cached_property
    def blocks(self) -> Array:
        """(n, 3, 3): each point's covariance; zero for coordinates that are not compared."""
        blocks = sum(factor * epoch.blocks for epoch, factor in self._weighted)
        blocks = blocks * (self.compared[:, :, None] & self.compared[:, None, :])
        one, other = map(self.by_point, self._coupling)
        crossed = one @ other.swapaxes(1, 2)
        return np.asarray(
            blocks + self.by_point(self._own)[:, :, None] * np.eye(3) - crossed - crossed.swapaxes(1, 2)
        )

    @cached_property
    def _coupling(self) -> tuple[Array, Array]:
        """U and V, such that U V' + V U' is what the sum of the epochs' covariances has too much."""
        doubted = self.doubted
        left, right = self._shared()
        return np.hstack([left, doubted]), np.hstack([right, -doubted / 2])

    @cached_property
    def doubted(self) -> Array:
        """Columns: what each mistake that may still be there would do."""
        return np.hstack([epoch.doubted(self.compared) for epoch, _ in self._weighted])

    def _shared(self) -> tuple[Array, Array]:
        """That part of U and V which is for weighted control: its errors are the same in both epochs."""
        (own, keys), (others, other_keys) = (_given_entries(epoch) for epoch, _ in self._weighted)
        _, here, there = np.intersect1d(keys, other_keys, return_indices=True)
        if not len(here):
            return np.zeros((len(self), 0)), np.zeros((len(self), 0))
        given = self.first.system.rows.take(own[here])
        covariance = np.diag(given.sigma**2) + (0 if given.covariance is None else given.covariance.toarray())
        one, other = (
            epoch.responses(
                self.compared, sparse.identity(len(epoch.system.rows), format="csc")[:, entries]
            ).moves
            for (epoch, _), entries in zip(self._weighted, (own[here], others[there]))
        )
        # Each epoch's factor has scaled them too, and they cancel only at one factor.
        (_, first), (_, later) = self._weighted
        common = np.sqrt(first * later)
        right = [(first - common) / 2 * one + common * other, (later - common) / 2 * other]
        return np.hstack([one @ covariance, other @ covariance]), np.hstack(right)

    @cached_property
    def motions(self) -> Array:
        """Orthonormal columns: what either epoch's datum leaves free."""
        columns = [epoch.motions(self.compared, self.first.coordinates) for epoch, _ in self._weighted]
        return orthonormal(np.hstack(columns))


def orthonormal(columns: Array) -> Array:
    """A basis of columns that are at most of unit length, without what is negligible in them."""
    if not columns.size:
        return np.zeros((len(columns), 0))
    left, strength, _ = linalg.svd(columns, full_matrices=False)
    return np.asarray(left[:, strength > NEGLIGIBLE])


def _given_entries(epoch: Epoch) -> tuple[Array, Array]:
    """The system's rows that hold weighted control, and for each a number that every epoch gives it."""
    rows = epoch.system.rows
    entries = np.flatnonzero(kinds.is_kind(rows, *kinds.CONTROL))
    point = np.zeros(epoch.system.network.size + 1, np.int64)
    point[epoch.own] = np.arange(len(epoch.own))
    return entries, point[rows.station[entries]] * len(kinds.KINDS) + rows.kind[entries]

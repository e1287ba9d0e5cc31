"""Observed values as columns of arrays, with their covariance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from .arrays import Array, group_rows, numbered


@dataclass(frozen=True)
class Observations:
    """One entry for each observed value. Points are indices; -1 means none."""

    #: The `code` of its class in `kinds`.
    kind: Array
    station: Array
    target: Array
    value: Array
    sigma: Array
    #: The third point of an angle or an offset.
    backsight: Array
    hi: Array
    ht: Array
    #: The first extra unknown on which it depends, such as its setup's orientation.
    parameter: Array
    #: The row of the user's table, for messages.
    row: Array
    #: Covariances between different entries: symmetric, with an empty diagonal.
    covariance: Any = None

    @classmethod
    def of(
        cls,
        kind: Any,
        station: Any,
        target: Any,
        value: Any,
        sigma: Any,
        *,
        backsight: Any = -1,
        hi: Any = 0.0,
        ht: Any = 0.0,
        parameter: Any = -1,
        row: Any = 0,
    ) -> Observations:
        """Build the columns; a single value stands for a whole column."""

        def column(values: Any, dtype: type) -> Array:
            return np.array(np.broadcast_to(np.asarray(values, dtype), len(station)))

        return cls(
            column(kind, int),
            column(station, int),
            column(target, int),
            column(value, float),
            column(sigma, float),
            column(backsight, int),
            column(hi, float),
            column(ht, float),
            column(parameter, int),
            column(row, int),
        )

    @classmethod
    def join(cls, parts: Sequence[Observations]) -> Observations:
        """The parts one after another, uncorrelated with each other."""
        parts = [part for part in parts if len(part)] or [cls.of(0, [], [], [], [])]
        columns = {name: np.concatenate([getattr(p, name) for p in parts]) for name in _COLUMNS}
        if all(part.covariance is None for part in parts):
            return cls(**columns)
        blocks = [
            sparse.csr_matrix((len(p), len(p))) if p.covariance is None else p.covariance for p in parts
        ]
        return cls(**columns, covariance=sparse.block_diag(blocks, format="csr"))

    def __len__(self) -> int:
        return len(self.kind)

    def take(self, index: Array) -> Observations:
        """The entries that an index or a mask selects."""
        covariance = None if self.covariance is None else self.covariance[index][:, index]
        columns = {name: getattr(self, name)[index] for name in _COLUMNS}
        return Observations(**columns, covariance=covariance)

    def correlated(self, first: Array, second: Array, covariance: Array) -> Observations:
        """The same entries, with a covariance between each pair (each pair given once)."""
        real = covariance != 0
        if not real.any():
            return self
        pairs = (covariance[real], (first[real], second[real]))
        half = sparse.csr_matrix(pairs, shape=(len(self), len(self)))
        return replace(self, covariance=(half + half.T).tocsr())

    def in_triples(self, covariance: Array) -> Observations:
        """The same entries, each three in a row having one 3x3 matrix of `covariance`."""
        row, column = np.triu_indices(3, 1)
        start = 3 * np.arange(len(covariance))[:, None]
        pairs = (start + row).ravel(), (start + column).ravel()
        return self.correlated(*pairs, covariance[:, row, column].ravel())

    def sights(self, *further: Array) -> tuple[Array, Array]:
        """`group_rows` of the entries with one station, one target and one pair of heights."""
        return group_rows(self.station, self.target, numbered(self.hi), numbered(self.ht), *further)

    def on_the_marks(self) -> Observations:
        """The same entries without instrument and target heights."""
        return replace(self, hi=np.zeros(len(self)), ht=np.zeros(len(self)))

    @property
    def points(self) -> Array:
        """Station, target and third point of each entry; a missing third repeats the target."""
        third = np.where(self.backsight < 0, self.target, self.backsight)
        return np.stack([self.station, self.target, third], axis=1)


_COLUMNS = [column.name for column in fields(Observations) if column.name != "covariance"]

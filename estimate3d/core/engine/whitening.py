"""The matrix that turns correlated observations into independent ones of unit variance."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...i18n import tr
from ..arrays import Array, components
from ..observations import Observations

LARGEST_BLOCK = 3000


def correlated_blocks(rows: Observations) -> Array:
    """A label for each entry, shared by the entries that are correlated."""
    if rows.covariance is None:
        return np.arange(len(rows))
    pairs = rows.covariance.tocoo()
    return components(pairs.row, pairs.col, len(rows))


def whitening(rows: Observations, block_of: Array) -> Any:
    """The sparse W with W C W' = I: the inverse of each block's Cholesky factor."""
    if rows.covariance is None or not rows.covariance.nnz:
        return sparse.diags(1 / rows.sigma, format="csr", shape=(len(rows), len(rows)))
    pairs = rows.covariance.tocoo()
    correlation = pairs.data / (rows.sigma[pairs.row] * rows.sigma[pairs.col])
    size_of = np.bincount(block_of)[block_of]
    order = np.argsort(block_of, kind="stable")
    slot = np.zeros(len(rows), dtype=np.int64)
    parts = []
    for size in np.unique(size_of):
        members = order[size_of[order] == size].reshape(-1, size)
        if size > LARGEST_BLOCK:
            raise InputError(
                tr(
                    "Row {row} is one of {size} observations correlated with each other; the limit "
                    "is {limit}. Split the covariance block.",
                    row=rows.row[members[0, 0]],
                    size=size,
                    limit=LARGEST_BLOCK,
                )
            )
        slot[members.ravel()] = np.arange(members.size)
        blocks = np.tile(np.eye(size), (len(members), 1, 1))
        inside = size_of[pairs.row] == size
        first, second = slot[pairs.row[inside]], slot[pairs.col[inside]]
        blocks[first // size, first % size, second % size] = correlation[inside]
        inverse = np.linalg.inv(_cholesky(blocks, rows.row[members[:, 0]]))
        row, column = np.tril_indices(size)
        values = inverse[:, row, column] / rows.sigma[members[:, column]]
        parts.append((values.ravel(), members[:, row].ravel(), members[:, column].ravel()))
    values, row, column = (np.concatenate(part) for part in zip(*parts))
    return sparse.csr_matrix((values, (row, column)), shape=(len(rows), len(rows)))


def _cholesky(blocks: Array, source_rows: Array) -> Array:
    try:
        return np.linalg.cholesky(blocks)
    except np.linalg.LinAlgError:
        worst = np.linalg.eigvalsh(blocks)[:, 0].argmin()
        raise InputError(
            tr(
                "The covariance block at row {row} is not positive definite. Check that the "
                "covariances are in the square of the sigmas' unit.",
                row=source_rows[worst],
            )
        ) from None

"""Small array operations that the whole core uses."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

if TYPE_CHECKING:
    # Not in numpy 1.20, which QGIS has on macOS.
    from numpy.typing import NDArray

    Array = NDArray[Any]
else:
    Array = np.ndarray

if np.__version__.startswith("1.20."):
    # It warns of NaN % x, which for us is an angle that was not observed.
    warnings.filterwarnings("ignore", "invalid value encountered in remainder", module=r"estimate3d\.")

TURN = 2 * np.pi
ARC_SECOND = np.pi / 648_000


def wrap(angle: Any) -> Any:
    """The same angle, from -pi up to pi."""
    return angle - TURN * np.floor(angle / TURN + 0.5)


def norm(vectors: Array) -> Array:
    """Lengths along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def ranges(starts: Array, counts: Array) -> Array:
    """`arange(start, start + count)` for every pair, joined."""
    offsets = np.cumsum(counts) - counts
    return np.repeat(starts - offsets, counts) + np.arange(counts.sum())


def batches(count: int, size: int) -> Iterator[slice]:
    """Slices of at most `size` that cover `count` items."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def as_slice(index: Array) -> Any:
    """The same selection as a slice, which copies nothing, where the indices follow each other."""
    if len(index) and index[-1] - index[0] == len(index) - 1 and (index[1:] > index[:-1]).all():
        return slice(int(index[0]), int(index[-1]) + 1)
    return index


def sum_by(group: Array, values: Array, count: int) -> Array:
    """The sum of `values` (rows of any shape) in each of `count` groups."""
    flat = values.reshape(len(values), int(np.prod(values.shape[1:])))
    sums = [np.bincount(group, column, count) for column in flat.T]
    return np.stack(sums, axis=-1).reshape(count, *values.shape[1:]).astype(float)


def max_by(group: Array, values: Array, count: int) -> Array:
    """The largest of the non-negative `values` in each group; 0 for an empty group."""
    largest = np.zeros(count)
    # Groups mostly come in long runs, and `at` is slow.
    runs = np.flatnonzero(np.diff(group, prepend=group[:1] - 1))
    np.maximum.at(largest, group[runs], np.maximum.reduceat(values, runs))
    return largest


def argmax_by(group: Array, values: Array) -> Array:
    """The index of the largest value of each group that occurs, in the order of the groups."""
    order = np.lexsort((-values, group))
    return order[np.flatnonzero(np.diff(group[order], prepend=-1))]


def median_by(group: Array, values: Array, count: int) -> Array:
    """The median of each group; NaN for an empty group."""
    sizes = np.bincount(group, minlength=count)
    # Up to two values need no sorting.
    medians = np.bincount(group, values, count) / np.where(sizes > 0, sizes, np.nan)
    large = sizes > 2
    if large.any():
        inside, sizes = large[group], sizes[large]
        ordered = values[inside][np.lexsort((values[inside], group[inside]))]
        starts = np.cumsum(sizes) - sizes
        medians[large] = (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2
    return np.asarray(medians)


def circular_median_by(group: Array, angles: Array, count: int) -> Array:
    """The median of each group of angles, right across 0/360; NaN for an empty group."""
    mean = np.arctan2(sum_by(group, np.sin(angles), count), sum_by(group, np.cos(angles), count))
    return mean + median_by(group, wrap(angles - mean[group]), count)


def members_by(group: Array, count: int) -> list[Array]:
    """The indices of each group's members, in their order."""
    order = np.argsort(group, kind="stable")
    ends = np.cumsum(np.bincount(group, minlength=count)).tolist()
    return [order[start:end] for start, end in zip([0, *ends], ends)]


def group_rows(*keys: Array) -> tuple[Array, Array]:
    """Number the distinct rows of integer `keys` by first appearance.

    Returns each row's group and each group's first row.
    """
    combined = np.zeros(len(keys[0]), dtype=np.int64)
    # A key that is the same throughout tells no rows apart.
    for key in [key for key in keys if len(key) and key.min() < key.max()] or keys[:1]:
        span = int(key.max(initial=0)) + 2
        _, first, combined = np.unique(combined * span + key + 1, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return np.argsort(order)[combined], first[order]


def numbered(values: Array) -> Array:
    """A number for each distinct value, so that any values can be keys of `group_rows`."""
    return np.asarray(np.unique(values, return_inverse=True)[1])


def components(first: Array, second: Array, count: int) -> Array:
    """Label the connected parts of the graph on `count` nodes with these edges."""
    edges = sparse.csr_matrix((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(edges, directed=False)[1], dtype=np.int64)


def sandwich(jacobian: Array, covariance: Array) -> Array:
    """Propagate a stack of covariances: J C J'."""
    return jacobian @ covariance @ np.swapaxes(jacobian, -1, -2)


def sigmas_of(covariance: Array) -> Array:
    """The roots of the diagonals of a stack of covariances."""
    return np.sqrt(np.maximum(np.einsum("...ii->...i", covariance), 0))


def diagonal_covariance(sigmas: Array) -> Array:
    """A stack of covariances from uncorrelated sigmas; a missing sigma counts as 0."""
    return np.nan_to_num(sigmas)[..., None] ** 2 * np.eye(sigmas.shape[-1])


def padded(values: Array, size: int, fill: float = 0) -> Array:
    """With rows of `fill` added, up to `size` rows."""
    return np.concatenate([values, np.full((size - len(values), *values.shape[1:]), fill, values.dtype)])


def repeated(word: object, count: int) -> Array:
    """A column of one object. `np.full` would make a new string for every cell."""
    column = np.empty(count, dtype=object)
    column.fill(word)
    return column


def robust_sigma(residuals: Array) -> float:
    return float(1.4826 * np.median(np.abs(residuals)))


def rank_by(group: Array, values: Array) -> Array:
    """Each value's place in its group, from 0 for the largest."""
    order = np.lexsort((-values, group))
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return ranks

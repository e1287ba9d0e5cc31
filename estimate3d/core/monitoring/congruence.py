"""The congruence test of the reference points (Pelzer 1971), and the search for those that are stable."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...progress import Progress
from ..arrays import Array
from ..diagnosis.evidence import TIE
from .difference import NEGLIGIBLE, orthonormal
from .limits import Limits

#: Searches that start from a few points, for a few reference points and for many.
_SEEDS, _SEEDS_OF_MANY, _MANY = 40, 12, 30
#: A weight this far below the point's largest is rounding error: the datum takes up that direction.
_NO_WEIGHT = 1e-7
_MOST_EXCHANGES = 12


class Group(NamedTuple):
    """Some reference points taken as stable, and every reference point tested against them."""

    members: Array
    #: The members' quadratic form, and its degrees of freedom.
    form: float
    dof: int
    #: For each point: by how much the form is larger with it than without it, in how many dimensions.
    statistic: Array
    dimensions: Array
    #: (k, 3, 3): the weight matrix of a movement of each.
    weights: Array


class Found(NamedTuple):
    best: Group
    #: Other groups that explain the differences as well.
    rivals: list[Group]
    #: What the best leaves unexplained, with a price for each point that it takes as moved.
    score: float


def roots_of(weights: Array, floor: Array | float = 0.0) -> tuple[Array, Array]:
    """For a stack of matrices W: R with R'R their pseudo-inverse, and their ranks."""
    values, vectors = np.linalg.eigh(weights)
    real = values > np.maximum(1e-12 * values[:, -1], floor)[:, None]
    scaled = vectors * np.where(real, 1 / np.sqrt(np.where(real, values, 1)), 0)[:, None, :]
    return scaled.swapaxes(1, 2), real.sum(axis=1)


def forms_of(roots: Array, vectors: Array) -> Array:
    """Each vector's quadratic form, with the matrices whose `roots_of` are given."""
    return np.asarray((np.einsum("nij,nj->ni", roots, vectors) ** 2).sum(axis=1))


class Congruence:
    """Rows are the compared coordinates of the reference points, point by point."""

    def __init__(self, compared: Array, differences: Array, covariance: Array, motions: Array) -> None:
        """`compared` is a (k, 3) mask. Whatever the columns of `motions` can make is no deformation."""
        self._compared, self._differences = compared, differences
        self._motions = orthonormal(motions)
        size, self.defect = self._motions.shape
        shapes = linalg.qr(self._motions)[0][:, self.defect :] if self.defect else np.eye(size)
        #: The inverse of the covariance, in which no motion has any weight.
        self.weight = shapes @ np.linalg.solve(shapes.T @ covariance @ shapes, shapes.T)
        self._point = np.nonzero(compared)[0]
        self._floor = _NO_WEIGHT * np.maximum(
            np.einsum("nii->n", self._blocks(self.weight)), NEGLIGIBLE * self.weight.diagonal().max(initial=0)
        )
        self._groups: dict[bytes, Group] = {}

    def __len__(self) -> int:
        return len(self._compared)

    def _by_point(self, rows: Array) -> Array:
        spread = np.zeros((len(self), 3, *rows.shape[1:]))
        spread[self._compared] = rows
        return spread

    def _blocks(self, matrix: Array) -> Array:
        index = np.where(self._compared, np.cumsum(self._compared).reshape(-1, 3) - 1, -1)
        return np.asarray(np.pad(matrix, (0, 1))[index[:, :, None], index[:, None, :]])

    def fixes_datum(self, members: Array) -> bool:
        return orthonormal(self._motions[members[self._point]]).shape[1] == self.defect

    def standardised(self) -> Array:
        """(k, 3, rows): what the test of each point squares and sums, while all are members."""
        return np.asarray(roots_of(self.whole.weights, self._floor)[0] @ self._by_point(self.weight))

    @property
    def whole(self) -> Group:
        return self.group(np.ones(len(self), bool))

    def group(self, members: Array) -> Group:
        """The members must fix the datum."""
        if members.tobytes() not in self._groups:
            self._groups[members.tobytes()] = self._tested(members)
        return self._groups[members.tobytes()]

    def _tested(self, members: Array) -> Group:
        """Each point outside gets a displacement of its own, as further unknowns."""
        weight, out = self.weight, np.flatnonzero(~members[self._point])
        loose = np.linalg.inv(weight[np.ix_(out, out)])
        shift = np.zeros(len(weight))
        shift[out] = loose @ (weight[out] @ self._differences)
        pull = weight @ (self._differences - shift)
        taken = self._by_point(weight[:, out] @ loose) @ self._by_point(weight[:, out]).swapaxes(1, 2)
        weights = self._blocks(weight) - taken
        spread = np.zeros(weight.shape)
        spread[np.ix_(out, out)] = loose
        roots = roots_of(self._blocks(spread)[~members])[0]
        weights[~members] = roots.swapaxes(1, 2) @ roots
        pulls = self._by_point(pull) + np.einsum("nij,nj->ni", weights, self._by_point(shift))
        roots, dimensions = roots_of(weights, self._floor * members)
        statistic = forms_of(roots, pulls)
        form = max(float((self._differences - shift) @ pull), 0.0)
        return Group(members, form, len(weight) - len(out) - self.defect, statistic, dimensions, weights)

    def weighted(self, members: Array, columns: Array) -> Array:
        """The members' own weight matrix times some columns."""
        out = np.flatnonzero(~members[self._point])
        whole = self.weight @ columns
        return np.asarray(
            whole - self.weight[:, out] @ np.linalg.solve(self.weight[np.ix_(out, out)], whole[out])
        )

    def may_leave(self, group: Group) -> Array:
        """The members without which the others still fix the datum."""
        return np.asarray(group.members & (group.dimensions == self._compared.sum(axis=1)))

    def score(self, group: Group, limits: Limits) -> float:
        return group.form + float(limits.of(self._compared[~group.members].sum(axis=1)).sum())

    def settled(self, group: Group, limits: Limits) -> Group:
        """The worst member leaves, or the best outsider comes back, until every test agrees."""
        for _ in range(4 * len(self)):
            excess = group.statistic - limits.of(group.dimensions)
            gain = np.where(self.may_leave(group), excess, 0.0)
            if gain.max(initial=0) <= 0:
                gain = np.where(group.members, 0.0, -excess)
            if gain.max(initial=0) <= 0:
                break
            group = self.group(group.members ^ (np.arange(len(self)) == gain.argmax()))
        return group

    def search(self, limits: Limits, progress: Progress) -> Found:
        """Removing the worst, one by one, can end on the wrong side of a block that moved.

        So the search also grows groups from a few points each, and tries exchanges.
        """
        ends = [self.settled(self.whole, limits)]
        if not ends[0].members.all():
            for seed in self._seeds():
                progress()
                grown = seed.members | (seed.statistic < limits.of(seed.dimensions))
                ends.append(self.settled(self.group(grown), limits))
            ends += list(self._exchanges(min(ends, key=lambda end: self.score(end, limits)), limits))
        best, *others = sorted(
            {end.members.tobytes(): end for end in ends}.values(), key=lambda end: self.score(end, limits)
        )
        score = self.score(best, limits)
        rivals = [end for end in others if self.score(end, limits) < score + TIE or _is_other_half(end, best)]
        return Found(best, rivals, score)

    def _seeds(self) -> Iterator[Group]:
        """The fewest points that fix the datum, in seeded random orders."""
        random = np.random.default_rng(1)
        for _ in range(1 if not self.defect else _SEEDS if len(self) <= _MANY else _SEEDS_OF_MANY):
            members = np.zeros(len(self), bool)
            for point in random.permutation(len(self)):
                if self.fixes_datum(members):
                    break
                members[point] = True
            yield self.group(members)

    def _exchanges(self, best: Group, limits: Limits) -> Iterator[Group]:
        """With a point that only just left back in, and the likeliest other one out."""
        outside = np.flatnonzero(~best.members)
        for point in outside[np.argsort(best.statistic[outside])[:_MOST_EXCHANGES]]:
            larger = self.group(best.members | (np.arange(len(self)) == point))
            others = np.flatnonzero(self.may_leave(larger) & best.members)
            for other in others[np.argsort(-larger.statistic[others])[:2]]:
                yield self.settled(self.group(larger.members & (np.arange(len(self)) != other)), limits)

    def steps(self, last: Group) -> Iterator[tuple[int, Group]]:
        """From all points to the last group: the point that leaves (-1 at first), and those that remain."""
        point, group = -1, self.whole
        while True:
            yield point, group
            leaving = group.members & ~last.members
            if not leaving.any():
                return
            point = int(np.where(leaving, group.statistic, -1).argmax())
            group = self.group(group.members & (np.arange(len(self)) != point))


def _is_other_half(group: Group, best: Group) -> bool:
    """Of two blocks of one size that each kept their shape, chance alone makes one fit better."""
    shared, size = int((group.members & best.members).sum()), int(best.members.sum())
    return bool(group.members.sum() >= size and 2 * shared < size)

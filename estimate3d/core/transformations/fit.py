"""Least squares on common points with errors in both systems: the Gauss-Helmert model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations, product

import numpy as np

from ..arrays import Array, norm, sandwich
from ..geodesy.rotations import spread
from ..results import Columns
from .similarity import HEIGHT_SHIFT, Model, Similarity

#: To converge, and to see where a start leads.
_MOST_ITERATIONS, _TRIED = 30, 6
#: Of the normal matrix, scaled to a unit diagonal.
_SINGULAR = 1e-13
#: In metres: the least by which a coordinate that is not given may differ from those that are.
_LEAST_DOUBT = 5.0
#: Of a point's whole variance, every direction has at least this.
_LEAST_SHARE = 1e-10
#: A direction with less redundancy than this is not tested.
_LEAST_REDUNDANCY = 1e-6


@dataclass(frozen=True)
class Pairs(Columns):
    """Common points, in metres; NaN for a coordinate that is not given."""

    source: Array
    target: Array
    source_covariance: Array
    target_covariance: Array
    #: For each coordinate that the source lacks: a value that stands in, and how far off that may be.
    stand_in: Array
    doubt: Array

    def __len__(self) -> int:
        return len(self.source)

    @property
    def shared(self) -> Array:
        """(n, 3): the coordinates that both tables give."""
        return np.asarray(np.isfinite(self.source + self.target))

    def upside_down(self) -> Pairs:
        """With the source's heights reversed."""
        signs = np.array([1, 1, -1])
        covariance = self.source_covariance * np.outer(signs, signs)
        return replace(
            self, source=self.source * signs, source_covariance=covariance, stand_in=self.stand_in * signs
        )

    def exchanged(self, one: int, other: int) -> Pairs:
        """With two of the target's points in each other's place."""
        order = np.arange(len(self))
        order[[one, other]] = other, one
        return replace(self, target=self.target[order], target_covariance=self.target_covariance[order])

    def mirrored(self) -> Pairs:
        """With the source's east and north exchanged."""
        order = [1, 0, 2]
        return replace(
            self,
            source=self.source[:, order],
            source_covariance=self.source_covariance[:, order][:, :, order],
            stand_in=self.stand_in[:, order],
            doubt=self.doubt[:, order],
        )


def stand_ins(source: Array) -> tuple[Array, Array]:
    """The points with the middle of the others for what they lack, and the sigma of that guess."""
    known = np.isfinite(source)
    given = [source[own, axis] if own.any() else np.zeros(1) for axis, own in enumerate(known.T)]
    middle, reach = np.array([(np.median(own), np.ptp(own) / 2) for own in given]).T
    return np.where(known, source, middle), ~known * np.maximum(reach, _LEAST_DOUBT)


def masked_inverse(matrices: Array, mask: Array) -> Array:
    """Of each 3x3 matrix's rows and columns in the mask; zero elsewhere."""
    both = mask[:, :, None] & mask[:, None, :]
    return np.asarray(np.linalg.inv(np.where(both, matrices, np.eye(3))) * both)


@dataclass(frozen=True)
class Fit:
    """Arrays have a row for every pair, whether it is `used` or only compared."""

    similarity: Similarity
    pairs: Pairs
    used: Array
    #: The source points as the fit corrects and completes them.
    adjusted: Array

    @cached_property
    def noise(self) -> Array:
        """The covariance of each residual, were the transformation known.

        It must have an inverse at any rotation, though each table may be exact along some axes. Along one
        that the source lacks, the doubt is all that counts, whatever sigma stands in.
        """
        pairs, matrix = self.pairs, self.similarity.matrix
        own = pairs.source_covariance
        filling = np.einsum("nii->n", own)[:, None, None] * (pairs.doubt > 0)[:, None, :] * np.eye(3)
        noise = sandwich(matrix, own + filling) + pairs.target_covariance
        return np.asarray(noise + _LEAST_SHARE * np.einsum("nii->n", noise)[:, None, None] * np.eye(3))

    @cached_property
    def _vagueness(self) -> Array:
        """(n, 3, 3): the residuals' response to one sigma of each coordinate that the source lacks."""
        return np.asarray(self.similarity.matrix * self.pairs.doubt[:, None, :])

    @cached_property
    def _seen(self) -> Array:
        """In plan, a target's height says nothing of a source point that has none, and so on."""
        return np.isfinite(self.pairs.target) if self.similarity.model.is_spatial else self.pairs.shared

    @cached_property
    def weight(self) -> Array:
        """By Woodbury's identity, as the doubts may be a million times the sigmas."""
        plain = masked_inverse(self.noise, self._seen)
        if not self.pairs.doubt.any():
            return plain
        pulled = plain @ self._vagueness
        inner = np.linalg.inv(np.eye(3) + self._vagueness.swapaxes(1, 2) @ pulled)
        return np.asarray(plain - sandwich(pulled, inner))

    @cached_property
    def conditions(self) -> Array:
        """How many equations each pair gives. A strong tilt takes one from a point without a height."""
        return np.asarray(np.rint(np.einsum("nij,nji->n", self.weight, self.noise)).astype(int))

    @cached_property
    def _completed(self) -> Array:
        """The source points. Where the target gives what they lack, no guess may pull."""
        pairs = self.pairs
        guess = np.where(np.isfinite(pairs.target), self.adjusted, pairs.stand_in)
        return np.where(np.isnan(pairs.source), guess, pairs.source)

    @cached_property
    def residuals(self) -> Array:
        """Transformed less target; zero where the target has no coordinate."""
        return np.asarray(
            np.nan_to_num(self.similarity.apply(self._completed) - self.pairs.target) * self._seen
        )

    @cached_property
    def pulls(self) -> Array:
        return np.asarray(np.einsum("nij,nj->ni", self.weight, self.residuals))

    @cached_property
    def cost(self) -> float:
        return max(float((self.pulls * self.residuals)[self.used].sum()), 0.0)

    @cached_property
    def unknowns(self) -> Array:
        """Without a common height, a plan model has no height shift."""
        unknowns = self.similarity.model.unknowns
        unknowns[HEIGHT_SHIFT] = self.similarity.model.is_spatial or self.pairs.shared[self.used, 2].any()
        return unknowns

    @property
    def extent(self) -> float:
        """Of the points in use, in the target."""
        return float(np.linalg.norm(np.ptp(self.similarity.apply(self.adjusted[self.used]), axis=0)))

    @property
    def dof(self) -> int:
        return int(self.conditions[self.used].sum() - self.unknowns.sum())

    @cached_property
    def design(self) -> Array:
        return np.asarray(self.similarity.jacobian(self.adjusted) * self.unknowns)

    @cached_property
    def _inverse(self) -> tuple[Array, bool]:
        design = self.design[self.used]
        normal = design.reshape(-1, 7).T @ (self.weight[self.used] @ design).reshape(-1, 7)
        # The turns share one scale, so that one about the line of the points stays small.
        size = np.sqrt(np.repeat([normal.diagonal()[:3].max(), normal.diagonal()[3:].max()], [3, 4])).clip(
            1e-150
        )
        values, vectors = np.linalg.eigh(normal / np.outer(size, size))
        real = values > _SINGULAR
        inverse = (vectors[:, real] / values[real]) @ vectors[:, real].T / np.outer(size, size)
        return inverse * np.outer(self.unknowns, self.unknowns), bool(real.sum() == self.unknowns.sum())

    @property
    def covariance(self) -> Array:
        """(7, 7), a priori: of the steps of `Similarity`."""
        return self._inverse[0]

    @property
    def is_determined(self) -> bool:
        return self._inverse[1] and self.dof >= 0

    @cached_property
    def redundancy(self) -> Array:
        """(n, 3, 3): the weight matrix of a mistake in each pair, against all the others in use."""
        fitted = sandwich(self.design, self.covariance)
        within = self.weight - sandwich(self.weight, fitted)
        beyond = np.linalg.solve(np.eye(3) + self.weight @ fitted, self.weight)
        return np.where(self.used[:, None, None], within, beyond)

    @cached_property
    def _directions(self) -> tuple[Array, Array]:
        """For each pair: columns of errors of one sigma that are tested apart, and their redundancy."""
        values, vectors = np.linalg.eigh(self.weight)
        is_real = np.arange(3) >= 3 - self.conditions[:, None]
        roots = (
            vectors * np.where(is_real, 1 / np.sqrt(np.where(is_real, values, 1).clip(1e-300)), 0)[:, None, :]
        )
        # The directions without an equation get a redundancy that no real one can have.
        shares, axes = np.linalg.eigh(
            sandwich(roots.swapaxes(1, 2), self.redundancy) + 2 * ~is_real[:, None] * np.eye(3)
        )
        return roots @ axes, np.where(shares > 1.5, np.nan, shares)

    @cached_property
    def tested_pulls(self) -> Array:
        """Each pair's `pulls` as they are, or would be, with it in use."""
        return np.where(
            self.used[:, None], self.pulls, np.einsum("nij,nj->ni", self.redundancy, self.residuals)
        )

    @cached_property
    def tests(self) -> tuple[Array, Array, Array]:
        """For each pair: v'Pv with it less v'Pv without, the dimensions of that, and its least redundancy."""
        errors, shares = self._directions
        tested = shares > np.where(self.used, _LEAST_REDUNDANCY, 1e-12)[:, None]
        statistic = (
            np.einsum("nij,ni->nj", errors, self.tested_pulls) ** 2 / np.where(tested, shares, np.inf)
        ).sum(axis=1)
        return statistic, tested.sum(axis=1), np.nan_to_num(shares, nan=1.0).min(axis=1)

    def weak_steps(self, most: float) -> Array:
        """Rows: what an error with a w of one does to the parameters, for each redundancy below `most`."""
        errors, shares = self._directions
        pair, direction = np.nonzero((shares < most) & self.used[:, None])
        sizes = errors[pair, :, direction] / np.sqrt(shares[pair, direction].clip(1e-12))[:, None]
        return np.asarray(
            np.einsum("ni,nij,njk->nk", sizes, self.weight[pair], self.design[pair]) @ self.covariance
        )

    def improved(self) -> tuple[Fit, float]:
        """After one step of Gauss and Newton; and the largest move that it made, in metres."""
        step = -self.covariance @ np.einsum("nij,ni->j", self.design[self.used], self.pulls[self.used])
        step /= max(np.linalg.norm(step[3:6]), 1.0)
        pairs, moves = self.pairs, self.design @ step
        pulls = np.einsum("nij,nj->ni", self.weight, self.residuals + moves) @ self.similarity.matrix
        adjusted = (
            self._completed - np.einsum("nij,nj->ni", pairs.source_covariance, pulls) - pairs.doubt**2 * pulls
        )
        largest = max(
            np.abs(moves[self.used]).max(), 0.01 * np.abs(adjusted - self.adjusted)[self.used].max()
        )
        return Fit(self.similarity.stepped(step), pairs, self.used, adjusted), float(largest)


def fitted(start: Similarity, pairs: Pairs, used: Array, iterations: int = _MOST_ITERATIONS) -> Fit:
    fit = Fit(start, pairs, used, pairs.stand_in)
    enough = 1e-13 * max(np.nanmax(np.abs(pairs.target)), 1e3)
    for _ in range(iterations):
        fit, move = fit.improved()
        if move < enough:
            break
    return fit


def solutions(model: Model, pairs: Pairs, used: Array) -> list[Fit]:
    """The distinct minima, best first. Only points that lack a coordinate can leave more than one."""
    starts = list(_starts(model, pairs, used))
    if len(starts) > 1:
        starts = [
            fit.similarity for fit in _distinct(fitted(start, pairs, used, _TRIED) for start in starts)[:6]
        ]
    return _distinct(fitted(start, pairs, used) for start in starts)


def refitted(fit: Fit, used: Array) -> Fit:
    """With other pairs in use. Its own rotation is the start, unless a closed form gives one."""
    model, pairs = fit.similarity.model, fit.pairs
    return fitted(_closed_form(model, pairs, used) or fit.similarity, pairs, used)


def _distinct(fits: Iterable[Fit]) -> list[Fit]:
    found: list[Fit] = []
    for fit in sorted(fits, key=lambda fit: fit.cost):
        if all(np.abs(fit.similarity.rotation - other.similarity.rotation).max() > 0.01 for other in found):
            found.append(fit)
    return found


def _closed_form(model: Model, pairs: Pairs, used: Array) -> Similarity | None:
    """Of the whole points, unless the others are needed to tell the rotation."""
    whole = pairs.shared.all(axis=1) & used
    if not model.is_spatial or not whole.any():
        return None
    length, width, _ = spread(pairs.source[whole])
    is_enough = (whole == used).all() or width > 0.01 * length > 0
    return Similarity.closed_form(model, pairs.source[whole], pairs.target[whole]) if is_enough else None


def _starts(model: Model, pairs: Pairs, used: Array) -> Iterator[Similarity]:
    shared = pairs.shared & used[:, None]
    if start := _closed_form(model, pairs, used):
        yield start
        return
    placed = shared[:, 0] if shared[:, 0].any() else used
    source, target = pairs.stand_in[placed], stand_ins(pairs.target)[0][placed]
    level = Similarity.closed_form(Model(model | 2), source, target)
    yield replace(level, model=model)
    if model.is_spatial:
        sizes = [norm(points - points.mean(axis=0)).sum() for points in (target, source)]
        scale = float(sizes[0] / sizes[1]) if model.has_scale and all(sizes) else 1.0
        for order, signs in product(permutations(range(3)), product((1, -1), repeat=3)):
            if np.linalg.det(turn := np.eye(3)[list(order)] * signs) > 0:
                yield replace(level, model=model, rotation=level.rotation @ turn, scale=scale)

"""Which common points are bad: a start that gross ones cannot drag, then data snooping by whole points."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from ...progress import Progress
from ..arrays import Array, norm
from ..diagnosis.diagnose import BAD_FIT
from ..diagnosis.evidence import TIE
from ..options import Options
from ..statistics import BAARDA_SIGNIFICANCE, GlobalTest, chance_of, significance
from .fit import Fit, Pairs, fitted, refitted, solutions
from .similarity import Model, Similarity

_MOST_SAMPLES, _MOST_JUDGES, _MOST_ROUNDS, _FEW = 150, 300, 200, 8
#: A residual of so many times the usual one is gross.
_GROSS = 12.0
#: The redundancy of a weakly checked point, and the share of a misfit that a rival may leave unexplained.
_WEAK, _UNEXPLAINED = 0.3, 0.1
#: In metres. Without sigmas, what agrees better than this is rounding error, and singles no point out.
FINEST = 1e-5


@dataclass(frozen=True)
class Judge:
    """How a gain in v'Pv is tested."""

    options: Options
    #: The sigma, in metres, that stands for all where the tables have none; else None.
    unit: float | None
    count: int
    #: In metres: points without sigmas that agree no better than this do not fit.
    tolerance: float

    def scale(self, cost: Array | float, dof: Array | int) -> tuple[Array, Array]:
        """The variance factor of what remains, and its degrees of freedom; inf where the sigmas hold."""
        test = GlobalTest(np.asarray(cost), np.asarray(dof), self.options.confidence)
        if self.unit:
            return np.maximum(test.variance_factor, (FINEST / self.unit) ** 2), np.asarray(dof)
        return np.where(test.too_high, test.variance_factor, 1.0), np.where(test.too_high, dof, np.inf)

    def factor(self, fit: Fit) -> float:
        """A fit's variance factor as it counts in a test; 1 where nothing tells it."""
        return float(np.nan_to_num(self.scale(fit.cost, fit.dof)[0], nan=1.0))

    def fits(self, fit: Fit, slack: float = 1.0) -> bool:
        """Whether the misfit is such that scaling the sigmas still gives a usable result."""
        limit = (self.tolerance / self.unit) ** 2 if self.unit else BAD_FIT
        return self.factor(fit) <= slack**2 * limit

    def score(self, found: Screened) -> float:
        """Twice the negative log likelihood, where each bad point has a sigma of its own."""
        fit = found.fit
        factor, out = self.factor(fit), found.left_out
        sizes = fit.pairs.shared[out].sum(axis=1)
        misses = np.maximum((fit.pulls * fit.residuals)[out].sum(axis=1) / sizes, factor)
        distrust = 0.0 if self.unit or factor == 1 else TIE
        kept = fit.cost / factor + fit.dof * np.log(factor) + distrust
        return float(kept + (sizes * (1 + np.log(misses)) + 2 * TIE).sum())

    def is_needed(self, gain: float, dimensions: int, fit: Fit) -> bool:
        """Whether it is no chance that a fit gains so much over a simpler one."""
        factor, dof = self.scale(fit.cost, fit.dof)
        return bool(chance_of(max(gain, 0.0) / factor, dimensions, dof) < BAARDA_SIGNIFICANCE)

    def chance(self, gain: Array, dimensions: Array, cost: Array | float, dof: Array | int) -> Array:
        """Of so large a gain, where `cost` and `dof` remain without it."""
        factor, freedom = self.scale(cost, dof)
        chance = chance_of(gain / factor, dimensions, freedom)
        # Beyond the stated sigmas, a point that stands out at all is to blame before they are.
        if not self.unit:
            chance = np.maximum(chance_of(gain, dimensions, np.inf), chance * self.alpha * self.count / 0.05)
        return np.where((dimensions > 0) & np.isfinite(chance), chance, 1.0)

    @property
    def alpha(self) -> float:
        return float(significance(self.count, self.options))

    def chances(self, fit: Fit) -> Array:
        """Of each pair's test."""
        statistic, dimensions, _ = fit.tests
        return self.chance(
            statistic,
            dimensions,
            np.maximum(fit.cost - statistic * fit.used, 0),
            fit.dof - dimensions * fit.used,
        )


@dataclass(frozen=True)
class Screened:
    #: Without the bad points that can be done without.
    fit: Fit
    #: For each mistake: the points of which it may be any, the likeliest first.
    mistakes: list[Array]

    @property
    def left_out(self) -> Array:
        """Those that the fit does without."""
        return np.array([points[0] for points in self.mistakes if not self.fit.used[points[0]]], int)

    @property
    def bad(self) -> Array:
        """Those that can be told from all the others."""
        return np.array([points[0] for points in self.mistakes if len(points) == 1], int)


def screened(model: Model, pairs: Pairs, wanted: Array, judge: Judge, progress: Progress) -> Screened:
    """`wanted` is a mask of the pairs that the user has not left out."""
    fit = solutions(
        model, pairs, wanted & ~_gross(model, pairs, wanted) & ~_gross_heights(model, pairs, wanted)
    )[0]
    if not fit.is_determined or not fit.dof:
        fit = solutions(model, pairs, wanted)[0]
    stuck: list[Array] = []
    returned = np.zeros(len(pairs), bool)
    for _ in range(_MOST_ROUNDS):
        progress()
        chances, statistic = judge.chances(fit), fit.tests[0]
        if (back := wanted & ~fit.used & ~returned & (chances >= judge.alpha)).any():
            fit = fitted(fit.similarity, pairs, fit.used | back)
            returned |= back
            continue
        over = np.flatnonzero(fit.used & (chances < judge.alpha))
        if not len(over):
            break
        worst = over[np.lexsort((-statistic[over], chances[over]))[0]]
        without = refitted(fit, fit.used & (np.arange(len(pairs)) != worst))
        if not without.is_determined or without.unknowns.sum() < fit.unknowns.sum():
            stuck = [_equals(fit, worst, judge)]
            break
        fit = without
    left_out = np.flatnonzero(wanted & ~fit.used)
    mistakes = [_rivals(fit, point, judge) for point in left_out[np.argsort(-fit.tests[0][left_out])]]
    return Screened(fit, mistakes + stuck)


def _equals(fit: Fit, worst: int, judge: Judge) -> Array:
    """The point, and the others in use that explain as much of the misfit."""
    statistic, dimensions, _ = fit.tests
    factor = judge.scale(max(fit.cost - statistic[worst], 0), fit.dof - dimensions[worst])[0]
    # A large misfit bends the linearisation that these statistics rest on.
    slack = TIE * np.nan_to_num(factor, nan=1.0) + 1e-3 * statistic[worst]
    others = np.flatnonzero(
        fit.used & (statistic > statistic[worst] - slack) & (np.arange(len(statistic)) != worst)
    )
    return np.append(worst, others[np.argsort(-statistic[others])])


def _rivals(fit: Fit, point: int, judge: Judge) -> Array:
    """The bad point, and those that could be bad in its place. Among many, only a weakly checked one can."""
    statistic, _, redundancy = fit.tests
    others = np.flatnonzero(fit.used & ((redundancy < _WEAK) | (fit.used.sum() <= _FEW)))
    rivals, every = [point], np.arange(len(fit.used))
    for other in others[np.argsort(redundancy[others], kind="stable")[:_FEW]]:
        loss = refitted(fit, (fit.used | (every == point)) & (every != other)).cost - fit.cost
        # Two points that explain a mistake equally still differ by the noise of their other coordinates.
        is_noise = loss < _UNEXPLAINED * statistic[point] and not judge.is_needed(loss, 3, fit)
        if is_noise or loss < TIE * judge.factor(fit):
            rivals.append(other)
    return np.array(rivals)


def _gross(model: Model, pairs: Pairs, wanted: Array) -> Array:
    """The points far from the closed form of the few that the most others agree with (least median)."""
    axes = model.scaled_axes > 0
    points, size = np.flatnonzero(wanted & pairs.shared[:, axes].all(axis=1)), 3 if model.is_spatial else 2
    gross = np.zeros(len(pairs), bool)
    if len(points) < size + 2:
        return gross
    source, target = (np.nan_to_num(own[points]) * axes for own in (pairs.source, pairs.target))
    sigma = np.sqrt(np.einsum("nii->ni", pairs.source_covariance + pairs.target_covariance)[points] @ axes)
    draws = np.random.default_rng(1)
    samples = (
        list(map(list, combinations(range(len(points)), size)))
        if comb(len(points), size) <= _MOST_SAMPLES
        else [draws.choice(len(points), size, replace=False) for _ in range(_MOST_SAMPLES // 2)]
    )
    judges = slice(None, None, len(points) // _MOST_JUDGES + 1)

    def misses(form: Similarity, some: slice) -> Array:
        return np.asarray(norm(form.apply(source[some]) - target[some]) / sigma[some])

    def usual(form: Similarity) -> float:
        own = np.sort(misses(form, judges))
        return float(own[(len(own) + size + 1) // 2 - 1])

    best = min((Similarity.closed_form(model, source[own], target[own]) for own in samples), key=usual)
    gross[points] = misses(best, slice(None)) > _GROSS * usual(best)
    return gross


def _gross_heights(model: Model, pairs: Pairs, wanted: Array) -> Array:
    """In plan, the heights are a fit of their own: those far from the median shift."""
    points, gross = np.flatnonzero(wanted & pairs.shared[:, 2]), np.zeros(len(pairs), bool)
    if not model.is_spatial and len(points) > 2:
        shifts = (pairs.target - pairs.source)[points, 2]
        misses = np.abs(shifts - np.median(shifts))
        gross[points] = misses > _GROSS * max(np.sort(misses)[len(points) // 2], FINEST)
    return gross

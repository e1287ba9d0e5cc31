"""Tests and confidence regions, on arrays. scipy.special serves, as scipy.stats is slow to load."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .arrays import Array
from .options import Options, Scale

OK, UNCHECKED, SUSPECT, REMOVED = "ok", "unchecked", "suspect", "removed"
AMBIGUOUS, FAILED, EXCLUDED, MISSING = "ambiguous", "failed", "excluded", "missing"

#: Baarda's significance for one observation, and the power at which errors count as detectable.
BAARDA_SIGNIFICANCE = 0.001
POWER = 0.80
#: With less redundancy than this, no other observation checks this one.
LEAST_REDUNDANCY = 1e-4


def significance(tested: Any, options: Options) -> Array:
    """For one of `tested` observations: Baarda's 0.001, or less in a large network.

    There it is Sidak's level, at which a clean network shows no false suspect with the
    probability `confidence`.
    """
    if options.significance is not None:
        return np.full(np.shape(tested), options.significance)
    sidak = -np.expm1(np.log(options.confidence) / np.maximum(tested, 1))
    return np.asarray(np.minimum(sidak, BAARDA_SIGNIFICANCE))


def critical_w(alpha: Any) -> Array:
    return np.asarray(-special.ndtri(alpha / 2))


def critical_tau(alpha: Any, dof: Any) -> Array:
    """Pope's critical value; infinite below two degrees of freedom, where tau says nothing."""
    t = special.stdtrit(np.maximum(dof - 1, 1), 1 - alpha / 2)
    return np.where(dof > 1, np.sqrt(dof) * t / np.sqrt(np.maximum(dof - 1, 1) + t * t), np.inf)


def detectable_shift(alpha: Any) -> Array:
    """The shift of w that the test finds with the probability `POWER`."""
    return np.asarray(critical_w(alpha) + special.ndtri(POWER))


def chi_square_quantile(probability: Any, dof: Any) -> Array:
    return np.asarray(special.chdtri(dof, 1 - probability))


def is_troubled(status: Array) -> Array:
    return np.asarray((status != OK) & (status != UNCHECKED))


def chance_of(form: Any, dimensions: Any, dof: Any) -> Array:
    """The probability of a larger quadratic form: by chi-square if `dof` is inf, else by Fisher's F."""
    size = np.maximum(dimensions, 1)
    fisher = special.fdtrc(size, np.where(np.isinf(dof), 1, dof), form / size)
    return np.where(np.isinf(dof), special.chdtrc(size, form), fisher)


@dataclass(frozen=True)
class GlobalTest:
    """The two-sided chi-square test of v'Pv, for one adjustment or for an array of them."""

    chi_square: Any
    dof: Any
    confidence: float

    @property
    def variance_factor(self) -> Any:
        return np.where(self.dof > 0, self.chi_square / np.maximum(self.dof, 1), np.nan)

    def _quantile(self, probability: float) -> Any:
        distinct, which = np.unique(self.dof, return_inverse=True)
        quantiles = chi_square_quantile(probability, np.where(distinct > 0, distinct, np.nan))
        return quantiles[which].reshape(np.shape(self.dof))

    @property
    def lower(self) -> Any:
        return self._quantile((1 - self.confidence) / 2)

    @property
    def upper(self) -> Any:
        return self._quantile((1 + self.confidence) / 2)

    @property
    def too_high(self) -> Any:
        return self.chi_square > self.upper

    @property
    def passed(self) -> Any:
        return (self.chi_square >= self.lower) & (self.chi_square <= self.upper)

    def total(self) -> GlobalTest:
        return GlobalTest(float(np.sum(self.chi_square)), int(np.sum(self.dof)), self.confidence)

    def scaling(self, scale: Scale) -> tuple[Array, Array]:
        """The factor for covariances, and the degrees of freedom it rests on (inf: a priori)."""
        estimated = {
            Scale.AUTOMATIC: self.too_high,
            Scale.A_PRIORI: np.zeros(np.shape(self.dof), bool),
            Scale.A_POSTERIORI: self.dof > 0,
        }[scale]
        return np.where(estimated, self.variance_factor, 1.0), np.where(estimated, self.dof, np.inf)


def within_chance(w: Array, tests: GlobalTest, options: Options) -> bool:
    """Whether a job of many separate tests would pass as one, though some of its parts may not."""
    tested = np.abs(w[np.isfinite(w)])
    limit = critical_w(significance(len(tested), options))
    return not tests.total().too_high and bool((tested <= limit).all())


def region_factor(dimensions: Any, dof: Any, confidence: float) -> Array:
    """From standard to confidence regions: by chi-square if `dof` is inf, else by Fisher's F."""
    cases, which = np.unique(np.ravel(dimensions + 1j * np.minimum(dof, 1e9)), return_inverse=True)
    size, freedom = np.maximum(cases.real, 1), cases.imag
    fisher = size * special.fdtri(size, np.clip(freedom, 1, 1e7), confidence)
    factors = np.sqrt(np.where(freedom < 1e9, fisher, chi_square_quantile(confidence, size)))
    return np.asarray(factors[which].reshape(np.broadcast(dimensions, dof).shape))


class Ellipses(NamedTuple):
    semi_major: Array
    semi_minor: Array
    #: Of the major axis, from 0 up to pi.
    azimuth: Array


def ellipses(covariance: Array, factor: Any = 1.0) -> Ellipses:
    """The plan ellipses of a stack of covariances, enlarged by `factor`."""
    ee, nn, en = covariance[:, 0, 0], covariance[:, 1, 1], covariance[:, 0, 1]
    mean, swing = (ee + nn) / 2, np.hypot((nn - ee) / 2, en)
    major, minor = (factor * np.sqrt(np.maximum(mean + s * swing, 0)) for s in (1, -1))
    return Ellipses(major, minor, (np.arctan2(2 * en, nn - ee) / 2) % np.pi)


class Ellipsoids(NamedTuple):
    #: (n, 3), longest first.
    semi_axes: Array
    #: Of the longest axis, taken upward.
    azimuth: Array
    elevation: Array


def ellipsoids(covariance: Array, factor: Any = 1.0) -> Ellipsoids:
    variances, vectors = np.linalg.eigh(np.nan_to_num(covariance))
    longest = vectors[:, :, 2] * np.where(vectors[:, 2:, 2] < 0, -1, 1)
    axes = np.sqrt(np.maximum(variances[:, ::-1], 0)) * np.reshape(factor, (-1, 1))
    azimuth = np.arctan2(longest[:, 0], longest[:, 1]) % (2 * np.pi)
    return Ellipsoids(axes, azimuth, np.arcsin(np.minimum(longest[:, 2], 1)))


def normality(values: Array) -> tuple[float, float]:
    """The Jarque-Bera statistic and its p-value; NaN where there is too little to test."""
    centred = values - values.mean() if len(values) else values
    if len(values) < 8 or not centred.std() > 1e-6:
        return np.nan, np.nan
    standard = centred / centred.std()
    square = standard**2
    skew, kurtosis = (square * standard).mean(), (square**2).mean()
    statistic = float(len(values) / 6 * (skew**2 + (kurtosis - 3) ** 2 / 4))
    return statistic, float(np.exp(-statistic / 2))

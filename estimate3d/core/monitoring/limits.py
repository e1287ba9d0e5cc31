"""The limit for each point's test, such that the significance holds for all points together."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..arrays import Array
from ..statistics import POWER, chance_of, region_factor

_DRAWS = 4000
#: Fewer false alarms than this among the draws say too little of their rate.
_FEWEST_ALARMS = 40
_DIMENSIONS = np.arange(1, 4)


@dataclass(frozen=True)
class Limits:
    #: The significance of one point's test.
    alpha: float
    #: Of the variance factor; inf for a priori sigmas.
    dof: float

    @classmethod
    def independent(cls, count: int, confidence: float, dof: float) -> Limits:
        """Sidak's rule, which errs on the safe side where the tests are correlated."""
        return cls(float(-np.expm1(np.log(confidence) / max(count, 1))), dof)

    @classmethod
    def simulated(cls, tested: Array, dimensions: Array, confidence: float, dof: float) -> Limits:
        """From the largest statistic in seeded draws (Lehmann 2012).

        `tested` is (n, 3, m): each point's standardised displacement, by m independent unit errors.
        """
        safe = cls.independent(int((dimensions > 0).sum()), confidence, dof)
        if _DRAWS * (1 - confidence) < _FEWEST_ALARMS or (dimensions > 0).sum() < 2:
            return safe
        random = np.random.default_rng(1)
        errors = random.standard_normal((tested.shape[2], _DRAWS))
        factor = 1.0 if np.isinf(dof) else random.chisquare(dof, _DRAWS) / dof
        least = np.ones(_DRAWS)
        for size in np.intersect1d(dimensions, _DIMENSIONS):
            own = tested[dimensions == size]
            rows = np.abs(own).sum(axis=(0, 2)) > 0
            statistics = sum((own[:, row] @ errors) ** 2 for row in np.flatnonzero(rows))
            least = np.minimum(least, chance_of(np.max(statistics, axis=0) / factor, size, dof))
        return cls(float(np.clip(np.quantile(least, 1 - confidence), safe.alpha, 1 - confidence)), dof)

    @cached_property
    def _limits(self) -> Array:
        return np.asarray(region_factor(_DIMENSIONS, self.dof, 1 - self.alpha) ** 2)

    def of(self, dimensions: Array | int) -> Array:
        """For a quadratic form of so many dimensions; one of none is never exceeded."""
        return np.asarray(np.append(np.inf, self._limits)[dimensions])

    def detectable(self, dimensions: Array) -> Array:
        """The quadratic form of a movement that the test finds with the probability `POWER`."""
        if np.isinf(self.dof):
            shifts = special.chndtrinc(self._limits, _DIMENSIONS, 1 - POWER)
        else:
            shifts = special.ncfdtrinc(_DIMENSIONS, self.dof, 1 - POWER, self._limits / _DIMENSIONS)
        return np.asarray(np.append(np.nan, shifts)[dimensions])

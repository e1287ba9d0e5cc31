"""The reference points of the congruence test, and whether a drift explains them better than a movement."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, sigmas_of
from ..diagnosis.evidence import TIE
from .congruence import Congruence
from .difference import orthonormal
from .drifts import Change, Drift
from .limits import Limits

#: The share of a drift that must show in the reference points, beyond the datum, for them to tell it.
_SHOWS = 1e-3
#: A drift's size is taken to lie within what would make differences so many times the largest one.
_WIDEST = 30.0


class SeenDrift(NamedTuple):
    change: Change
    point: int
    #: A number for each column of the drift.
    size: Array
    sigma: Array


def shown_by(motions: Array, pattern: Array) -> int:
    """How many columns of a pattern the rows of some points tell from the motions, and from each other."""
    lengths = np.linalg.norm(pattern, axis=0)
    basis, units = orthonormal(motions), pattern[:, lengths > 0] / lengths[lengths > 0]
    rest = units - basis @ (basis.T @ units)
    return int((np.linalg.svd(rest, compute_uv=False) > _SHOWS).sum()) if rest.size else 0


@dataclass(frozen=True)
class Jury:
    """Vectors and matrices have a row for each compared coordinate of these points."""

    points: Array
    compared: Array
    differences: Array
    covariance: Array
    motions: Array
    drifts: Sequence[Drift]
    #: Whether control fixes part of the datum, and so counts as one more stable point.
    is_held: bool

    @cached_property
    def congruence(self) -> Congruence:
        return Congruence(self.compared, self.differences, self.covariance, self.motions)

    def likelier_drifts(self, score: float, limits: Limits) -> list[SeenDrift]:
        """`score` is that of the best explanation by movements. Gives the best drift, and its equals."""
        tried = [one for drift in self.drifts if (one := self._tried(drift, limits))]
        least = min([own for own, _ in tried], default=np.inf)
        # Few jobs have a drift, so one must be clearly better.
        if least + TIE >= score:
            return []
        return [seen for own, seen in sorted(tried, key=lambda one: one[0]) if own < least + TIE]

    def _tried(self, drift: Drift, limits: Limits) -> tuple[float, SeenDrift] | None:
        """The score with it. What the epoch's own residuals say of its size counts too."""
        pattern, plain = drift.pattern, self.congruence
        if not (shown := shown_by(self.motions, pattern)):
            return None
        widest = _WIDEST * max(np.abs(self.differences).max(), np.sqrt(self.covariance.diagonal().max()))
        normal = drift.normal + np.eye(len(drift.right)) * (np.abs(pattern).max() / widest) ** 2
        right = drift.right + pattern.T @ plain.weight @ self.differences
        gain = right @ np.linalg.solve(normal + pattern.T @ plain.weight @ pattern, right)
        if gain < (price := float(limits.of(shown))):
            return None
        spread = np.linalg.inv(normal)
        expected = spread @ drift.right
        rest: Array = self.differences - pattern @ expected
        freed = Congruence(self.compared, rest, self.covariance + pattern @ spread @ pattern.T, self.motions)
        group = freed.settled(freed.whole, limits)
        if group.dof <= shown:
            return None
        gains = freed.weighted(group.members, pattern) @ spread
        sigma = sigmas_of(spread - spread @ pattern.T @ gains)
        seen = SeenDrift(drift.change, drift.point, expected + rest @ gains, sigma)
        return freed.score(group, limits) + price - float(expected @ drift.right), seen

"""What a comparison of two epochs gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .difference import Variances
from .drifts import Change
from .jury import SeenDrift
from .limits import Limits
from .lone_values import LoneValue
from .stability import Stability


@dataclass(frozen=True)
class Comparison:
    """Each array has an entry for each point of all epochs, and zeros where nothing is compared."""

    #: (n, 3): the coordinates compared, and those whose datum the reference points leave open.
    compared: Array
    unfixed: Array
    #: Where the first epoch has the points, in the axes of the displacements.
    places: Array
    displacements: Array
    covariance: Array
    #: Each point's test: its quadratic form, of how many dimensions, and the weight matrix of a movement.
    statistic: Array
    dimensions: Array
    weights: Array
    #: By point, for some of those that exceed their limit.
    lone_values: Mapping[int, LoneValue]
    #: Those whose covariance is mostly the doubt about a mistake.
    blurred: Array
    reference: Array
    #: The reference points that carry the datum.
    stable: Array
    #: Those of them whose movement would leave far fewer points moved.
    moved_instead: Array
    #: Whether all marks stood in for reference points, and how many motions those had to fix.
    is_default: bool
    defect: int
    stability: Stability
    limits: Limits
    variances: Variances
    #: Those that were estimated from the stable points, and those that were to be but could not.
    drifts: list[SeenDrift]
    open_drifts: list[Change]
    #: (n, 3): how far the later epoch lies from the datum of the stable points.
    shift: Array

    @property
    def exceeds(self) -> Array:
        return np.asarray(self.statistic > self.limits.of(self.dimensions))

    @property
    def blind(self) -> Array:
        """The stable points that the datum rests on, so that they are not tested in some direction."""
        return np.asarray(self.stable & (self.dimensions < self.compared.sum(axis=1)))

    def detectable(self, axes: slice = slice(3)) -> Array:
        """The smallest movement along these axes that is found with the stated power, in any direction."""
        chosen = np.zeros(self.compared.shape, bool)
        chosen[:, axes] = self.compared[:, axes]
        size = chosen.sum(axis=1)
        values = np.linalg.eigvalsh(self.weights * (chosen[:, :, None] & chosen[:, None, :]))
        weakest = values[np.arange(len(size)), 3 - np.maximum(size, 1)]
        is_tested = (size > 0) & (weakest > 1e-7 * np.einsum("nii->n", self.weights))
        return np.asarray(
            np.sqrt(self.limits.detectable(self.dimensions) / np.where(is_tested, weakest, np.nan))
        )

"""Changes of the instrument between epochs, which deform a whole network though no mark has moved."""

from __future__ import annotations

from enum import Enum

import numpy as np
from scipy import sparse

from .. import kinds
from ..arrays import Array
from .epoch import Epoch


class Drift(Enum):
    SCALE = "scale"
    CONSTANT = "constant"
    NORTH = "north"

    def errors(self, epoch: Epoch) -> Array:
        """What one unit of it adds to each of the epoch's observations."""
        rows = epoch.system.rows
        if self is Drift.NORTH:
            return kinds.is_kind(rows, kinds.AZIMUTH).astype(float)
        ranged = kinds.is_kind(rows, kinds.SLOPE_DISTANCE, kinds.HORIZONTAL_DISTANCE)
        return np.asarray(ranged * (rows.value if self is Drift.SCALE else 1.0))

    def is_estimated_in(self, epoch: Epoch) -> bool:
        network = epoch.system.network
        index = {Drift.SCALE: network.scale_parameter, Drift.CONSTANT: network.constant_parameter}
        return index.get(self, -1) >= 0


def responses_to_drifts(first: Epoch, later: Epoch, compared: Array) -> dict[Drift, Array]:
    """How each drift that the epochs leave open would show in their difference."""
    found: dict[Drift, Array] = {}
    for epoch, sign in ((later, 1), (first, -1)):
        drifts = [drift for drift in Drift if drift not in found and not drift.is_estimated_in(epoch)]
        errors = {drift: own for drift in drifts if (own := drift.errors(epoch)).any()}
        if errors:
            columns = sign * epoch.responses(
                compared, sparse.csr_matrix(np.column_stack(list(errors.values())))
            )
            found.update(zip(errors, columns.T))
    return found

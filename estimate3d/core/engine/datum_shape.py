"""Whether the rough coordinates that turn and scale a free network have its shape."""

from __future__ import annotations

import numpy as np

from .. import kinds
from ..arrays import norm
from ..network import Network
from ..results import Adjustment

#: Of the datum points' extent. A miss of this share can turn the network by some degrees.
_ROUGH = 0.1


def worst_datum_point(network: Network, adjustment: Adjustment) -> tuple[int, float] | None:
    """The point and its miss in metres, if the inner constraints hold on to a wrong shape."""
    rows = network.observations
    has_north = kinds.is_kind(rows, kinds.AZIMUTH, *kinds.VECTOR).any()
    has_lengths = kinds.is_kind(rows, kinds.SLOPE_DISTANCE, kinds.HORIZONTAL_DISTANCE, *kinds.VECTOR).any()
    if not adjustment.defect or (has_north and has_lengths):
        return None
    has_plumb_line = kinds.is_kind(rows, kinds.ZENITH, kinds.HEIGHT_DIFFERENCE, *kinds.VECTOR).any()
    misses = adjustment.coordinates - network.coordinates
    counts = network.datum & np.isfinite(misses) & [True, True, not has_plumb_line]
    counts &= kinds.observed_coordinates(rows, network.frame, network.size)
    if counts[:, 0].sum() < 2:
        return None
    lengths = norm(np.where(counts, misses, 0))
    extent = np.linalg.norm(np.ptp(np.nan_to_num(adjustment.coordinates[counts[:, 0]]), axis=0))
    return (int(lengths.argmax()), float(lengths.max())) if lengths.max() > _ROUGH * extent else None

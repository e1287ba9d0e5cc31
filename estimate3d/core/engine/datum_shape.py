"""What a free network takes from the rough coordinates of its datum points, and whether they can give it."""

from __future__ import annotations

import numpy as np

from .. import kinds
from ..arrays import norm
from ..kinds import has_kind
from ..network import Network
from ..observations import Observations
from ..results import Adjustment

#: Of the datum points' extent. A miss of this share can turn the network by some degrees.
_ROUGH = 0.1
_LENGTHS = kinds.SLOPE_DISTANCE, kinds.HORIZONTAL_DISTANCE, *kinds.VECTOR


def has_plumb_line(rows: Observations) -> bool:
    return has_kind(rows, kinds.ZENITH, kinds.HEIGHT_DIFFERENCE, *kinds.VECTOR)


def applies_heights_roughly(network: Network, adjustment: Adjustment) -> bool:
    """Whether it has hi or ht, but only the datum points to say where up is, or how long a metre is."""
    rows, held = network.observations, kinds.control_coordinates(network)[:, 0].sum()
    sloping = kinds.is_kind(rows, kinds.ZENITH, kinds.SLOPE_DISTANCE)
    if not adjustment.defect or not (rows.hi[sloping].any() or rows.ht[sloping].any()):
        return False
    lacks_scale = not has_kind(rows, kinds.HEIGHT_DIFFERENCE, *_LENGTHS)
    return bool((lacks_scale and held < 2) or (not has_plumb_line(rows) and held < 3))


def worst_datum_point(network: Network, adjustment: Adjustment) -> tuple[int, float] | None:
    """The point and its miss in metres, if the inner constraints hold on to a wrong shape."""
    rows = network.observations
    if not adjustment.defect or (has_kind(rows, kinds.AZIMUTH, *kinds.VECTOR) and has_kind(rows, *_LENGTHS)):
        return None
    misses = adjustment.coordinates - network.coordinates
    counts = network.datum & np.isfinite(misses) & [True, True, not has_plumb_line(rows)]
    counts &= kinds.observed_coordinates(rows, network.frame, network.size)
    if counts[:, 0].sum() < 2:
        return None
    lengths = norm(np.where(counts, misses, 0))
    extent = np.linalg.norm(np.ptp(np.nan_to_num(adjustment.coordinates[counts[:, 0]]), axis=0))
    return (int(lengths.argmax()), float(lengths.max())) if lengths.max() > _ROUGH * extent else None

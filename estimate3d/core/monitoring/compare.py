"""Two epochs compared: each point's displacement in the datum of the stable ones, and its test."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ...progress import Progress
from ..arrays import norm, sigmas_of
from ..options import Options
from .analysis import analysed
from .comparison import Comparison
from .drifts import Change
from .epoch import Epoch
from .roles import Roles

_MOST_ALIGNMENTS = 5
#: The share of the usual sigma by which a linear change of datum may be wrong.
_LINEAR_ENOUGH = 0.02


def compare(
    first: Epoch, later: Epoch, roles: Roles, options: Options, freed: Collection[Change], progress: Progress
) -> Comparison:
    """The drifts `freed` are estimated from the stable points, where the epochs leave them open.

    The change of datum is linear, so epochs that lie too far apart for that are moved together first.
    """
    if later.cofactors.defect < first.cofactors.defect:
        first = first.moved_towards(later.coordinates, progress, far=True)
    for _ in range(_MOST_ALIGNMENTS):
        comparison = analysed(first, later, roles, options, freed, progress)
        if _is_linear_enough(comparison):
            break
        wanted = np.where(comparison.compared, later.coordinates - comparison.shift, np.nan)
        later = later.moved_towards(wanted, progress) if later.cofactors.defect else later
        if first.cofactors.defect > later.cofactors.defect:
            first = first.moved_towards(first.coordinates + later.coordinates - wanted, progress)
    return comparison


def _is_linear_enough(comparison: Comparison) -> bool:
    placed = comparison.compared[:, 0]
    if not placed.any():
        return True
    turned, moved = (norm(values[placed]).max() for values in (comparison.shift, comparison.displacements))
    extent = np.ptp(comparison.places[placed, :2], axis=0).max()
    usual = np.median(sigmas_of(comparison.covariance)[comparison.compared])
    return bool(turned * (turned + moved) <= _LINEAR_ENOUGH * max(usual, 1e-6) * extent)

"""Two epochs compared: each point's displacement in the datum of the stable ones, and its test."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...progress import Progress
from .. import kinds
from ..arrays import Array, norm, sigmas_of, wrap
from ..options import Options
from .analysis import analysed
from .comparison import Comparison
from .drifts import Change
from .epoch import Epoch
from .roles import Roles

_MOST_ALIGNMENTS = 5
#: The share of the usual sigma by which a linear change of datum may be wrong.
_LINEAR_ENOUGH = 0.02
#: In radians: taken as linear, such a turn changes lengths by 0.1 ppm.
_LINEAR_TURN = 5e-4
#: Lines share a turn if they differ by less than this part of it; so many points tell that.
_SCATTER, _MOST_TURNED = 0.1, 60


def compare(
    first: Epoch, later: Epoch, roles: Roles, options: Options, freed: Collection[Change], progress: Progress
) -> Comparison:
    """The drifts `freed` are estimated from the stable points, where the epochs leave them open.

    The change of datum is linear, so epochs that lie too far apart for that are moved together first.
    """
    if later.cofactors.defect < first.cofactors.defect:
        first = first.moved_towards(later.coordinates, progress, far=True)
    stable = roles.reference if (roles.reference | roles.control).any() else roles.marks
    if north := _other_north(first, later, stable):
        turned = later.moved_towards(first.coordinates, progress, far=True, north=north)
        comparison = _aligned(first, turned, roles, options, [*freed, Change.NORTH], progress)
        if any(seen.change is Change.NORTH for seen in comparison.drifts):
            whole = [
                seen._replace(size=seen.size + north * (seen.change is Change.NORTH))
                for seen in comparison.drifts
            ]
            return replace(comparison, drifts=whole)
    return _aligned(first, later, roles, options, freed, progress)


def _aligned(
    first: Epoch, later: Epoch, roles: Roles, options: Options, freed: Collection[Change], progress: Progress
) -> Comparison:
    for _ in range(_MOST_ALIGNMENTS):
        comparison = analysed(first, later, roles, options, freed, progress)
        if _is_linear_enough(comparison):
            break
        wanted = np.where(comparison.compared, later.coordinates - comparison.shift, np.nan)
        later = later.moved_towards(wanted, progress) if later.cofactors.defect else later
        if first.cofactors.defect > later.cofactors.defect:
            first = first.moved_towards(first.coordinates + later.coordinates - wanted, progress)
    return comparison


def _other_north(first: Epoch, later: Epoch, stable: Array) -> float:
    """The turn that azimuths give most lines between these points, if too large to be linear; else 0."""
    if not all(kinds.has_kind(epoch.system.rows, kinds.AZIMUTH) for epoch in (first, later)):
        return 0.0
    places = np.array([epoch.coordinates[stable, :2] @ [1j, 1] for epoch in (first, later)])
    places = places[:, np.isfinite(places).all(axis=0)][:, :_MOST_TURNED]
    one, other = np.triu_indices(places.shape[1], 1)
    before, after = places[:, one] - places[:, other]
    if len(before) < 3 or (first.holds & later.holds).sum() > 1:
        return 0.0
    turns = np.angle(after * before.conj())
    usual = float(wrap(turns[0] + np.median(wrap(turns - turns[0]))))
    is_shared = np.median(np.abs(wrap(turns - usual))) < _SCATTER * min(abs(usual), 1.0)
    return usual if abs(usual) > _LINEAR_TURN and is_shared else 0.0


def _is_linear_enough(comparison: Comparison) -> bool:
    placed = comparison.compared[:, 0]
    if not placed.any():
        return True
    turned, moved = (norm(values[placed]).max() for values in (comparison.shift, comparison.displacements))
    extent = np.ptp(comparison.places[placed, :2], axis=0).max()
    usual = np.median(sigmas_of(comparison.covariance)[comparison.compared])
    return bool(turned * (turned + moved) <= _LINEAR_ENOUGH * max(usual, 1e-6) * extent)

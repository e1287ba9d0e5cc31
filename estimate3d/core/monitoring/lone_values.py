"""Whether one wrong value, too small for its own epoch to find, explains a displacement."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Array, padded
from ..statistics import BAARDA_SIGNIFICANCE, OK, POWER, critical_w
from .congruence import roots_of
from .epoch import Epoch
from .limits import Limits
from .stable_datum import StableDatum

#: A mistake that makes a larger quadratic form is found in its epoch, or leaves the point unchecked.
_LARGEST_HIDDEN = 200.0
_MOST_POINTS, _MOST_ADRIFT = 20, 100
#: A value that explains this share of a displacement explains it as well as a movement does.
_NEARLY_ALL = 0.95


class LoneValue(NamedTuple):
    is_later: bool
    #: Among the observations of its epoch's own network.
    entry: int
    #: By how much it explains the displacement and its own residual better than a movement does.
    lead: float


def lone_values(
    datum: StableDatum, moved: Array, factors: tuple[float, float], limits: Limits
) -> dict[int, LoneValue]:
    """The likeliest value for each point of the mask that only just moved, and is checked in both epochs.

    An epoch checks its points in its own datum. So where stable points are unchecked, any movement is tried.
    """
    difference, (roots, dimensions) = datum.difference, roots_of(datum.blocks)
    epochs = difference.first, difference.later
    standard = np.einsum("nij,nj->ni", roots, datum.displacements)
    form = (standard**2).sum(axis=1)
    is_checked = np.all([epoch.positions.status == OK for epoch in epochs], axis=0)
    is_adrift = (datum.stable & ~is_checked).any()
    points = np.flatnonzero(moved & is_checked & ((form < _LARGEST_HIDDEN) | is_adrift))
    points = np.sort(points[np.argsort(form[points])[: _MOST_ADRIFT if is_adrift else _MOST_POINTS]])
    if not len(points):
        return {}
    sources = np.zeros((len(difference), len(points), 3))
    sources[:, difference.compared[points]] = datum.sources(np.flatnonzero(np.isin(difference.point, points)))
    functions = np.einsum("mpj,pij->mpi", sources, roots[points]).reshape(len(difference), -1)
    merits = form[points] - limits.of(dimensions[points])
    found: dict[int, LoneValue] = {}
    for epoch, factor, sign in zip(epochs, factors, (-1, 1)):
        effects = sign * epoch.effects(difference.compared, functions).reshape(-1, len(points), 3)
        strength, w = (own[:, None] / np.sqrt(factor) for own in _tests_of(epoch))
        together = np.einsum("rpi,pi->rp", effects, standard[points]) - w * strength
        gains = together**2 / np.maximum(np.einsum("rpi,rpi->rp", effects, effects) + strength**2, 1e-300)
        leads = gains.max(axis=0) - critical_w(BAARDA_SIGNIFICANCE) ** 2 - merits
        leads = np.where(gains.max(axis=0) > _NEARLY_ALL * form[points], leads.clip(0), leads)
        for point, row, lead in zip(points.tolist(), gains.argmax(axis=0), leads.tolist()):
            if point not in found or lead > found[point].lead:
                found[point] = LoneValue(sign > 0, int(epoch.system.used[row]), lead)
    return found


def _tests_of(epoch: Epoch) -> tuple[Array, Array]:
    """For each of the system's rows: the w that an error of minus one gives it, and the w that it has."""
    residuals, count = epoch.residuals, len(epoch.system.network.observations)
    strength = (residuals.critical + special.ndtri(POWER)) / residuals.mdb
    strength, w = (
        padded(np.nan_to_num(own, posinf=0.0), count)[epoch.system.used] for own in (strength, residuals.w)
    )
    return strength, w

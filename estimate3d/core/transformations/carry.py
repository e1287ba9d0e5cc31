"""Points carried through a fitted transformation, with their covariance and their status."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...i18n import tr
from ..arrays import Array, norm, sandwich, sigmas_of
from ..diagnosis.diagnose import BAD_FIT
from ..results import Positions
from ..statistics import FAILED, OK, SUSPECT, UNCHECKED
from .assess import Assessed
from .fit import Fit, stand_ins
from .similarity import HEIGHT_SHIFT

#: A point is far outside at twice the distance of the farthest common one, or at three times its sigma.
_FAR, _WEAK = 2.0, 3.0
#: A coordinate that the source lacks may blur the others by three of their sigmas, or by so many metres.
_HARMLESS = 0.01
#: Sigmas by which a bad point must move another to make it suspect.
_MOVES = 2.0
#: With less redundancy in some direction, a mistake there would not show.
BLIND = 0.005


class Carried(NamedTuple):
    positions: Positions
    #: Far outside the common points.
    outside: Array


def carried(
    assessed: Assessed, ids: Sequence[str], source: Array, covariance: Array, pair_of: Array
) -> Carried:
    """`pair_of` holds each point's index among the common points, or -1."""
    fit, (factor, dof) = assessed.fit, assessed.scaling
    similarity, (points, doubt) = fit.similarity, stand_ins(source)
    common = np.flatnonzero(pair_of >= 0)
    design = similarity.jacobian(points) * fit.unknowns
    fitted, own = sandwich(design, fit.covariance), sandwich(similarity.matrix, covariance)
    total: Array = fitted + own
    # A common point's own error has also gone into the parameters.
    pairs = pair_of[common]
    through = design[common] @ fit.covariance @ fit.design[pairs].swapaxes(1, 2) @ fit.weight[pairs]
    shared = through @ own[common] * fit.used[pairs, None, None]
    total[common] -= shared + shared.swapaxes(1, 2)
    total *= factor
    blur = sandwich(similarity.matrix, doubt[:, :, None] ** 2 * np.eye(3))
    known = np.isfinite(source) & [True, True, fit.unknowns[HEIGHT_SHIFT]]
    blurred = (known & (sigmas_of(blur) > np.fmax(_WEAK * sigmas_of(total), _HARMLESS))).any(axis=1)
    known &= ~blurred[:, None]

    positions = Positions.failed(np.arange(len(ids)), ids)
    positions.coordinates[known] = similarity.apply(points)[known]
    both = known[:, :, None] & known[:, None, :]
    positions.covariance[both], positions.dof[:] = (total + blur)[both], dof
    positions.status[known.any(axis=1)] = OK
    positions.message[~known.any(axis=1)] = tr("It has no coordinates that this transformation can carry.")
    positions.message[blurred] = tr(
        "It lacks a coordinate, without which so tilted a system cannot place it."
    )
    outside = _outside(fit, points, fitted, known)
    return Carried(_judged(assessed, positions, points, pair_of, outside), outside)


def _outside(fit: Fit, points: Array, fitted: Array, known: Array) -> Array:
    """Far from the common points, or across a narrow band of them."""
    common, axes = fit.adjusted[fit.used], fit.similarity.model.scaled_axes
    middle = common.mean(axis=0)
    is_far = norm((points - middle) * axes * known) > _FAR * norm((common - middle) * axes).max()
    among = np.einsum("nii->n", sandwich(fit.design[fit.used], fit.covariance)).max()
    return np.asarray(is_far | ((np.einsum("nii->ni", fitted) * known).sum(axis=1) > _WEAK**2 * among))


def _judged(
    assessed: Assessed, positions: Positions, points: Array, pair_of: Array, outside: Array
) -> Positions:
    fit, clean, alive = assessed.fit, assessed.clean, positions.status != FAILED
    if (fit.tests[2][fit.used] < BLIND).any() or fit.dof < 1 + 3 * bool(assessed.judge.unit):
        reason = tr("The common points are too few to check each other in every direction.")
        positions = positions.marked(alive, UNCHECKED, reason)
    reason = tr("It lies far outside the common points, where nothing checks the transformation.")
    positions = positions.marked(alive & outside, UNCHECKED, reason)
    apart = norm(fit.similarity.apply(points) - clean.fit.similarity.apply(points))
    sigma = np.sqrt(
        assessed.judge.factor(clean.fit)
        * np.einsum("nii->n", sandwich(clean.fit.similarity.jacobian(points), clean.fit.covariance))
    )
    is_open = any(
        len(equals) > 1 or (fit.used[equals[0]] and clean.fit.used[equals[0]]) for equals in clean.mistakes
    )
    reason = tr("A suspected mistake could move it.")
    positions = positions.marked(alive & (is_open | (apart > _MOVES * sigma)), SUSPECT, reason)
    if is_misfit(assessed):
        reason = tr("The common points fit this transformation far worse than they should.")
        positions = positions.marked(alive, SUSPECT, reason)
    accused = np.isin(pair_of, np.concatenate([np.zeros(0, int), *clean.mistakes]))
    reason = tr("It does not fit as a common point. If the mistake is in the source, this result has it too.")
    return positions.marked(alive & accused, SUSPECT, reason)


def is_misfit(assessed: Assessed) -> bool:
    """Whether the points that are not bad fit far worse than their sigmas say, or than another model does."""
    fit, judge = assessed.clean.fit, assessed.judge
    if assessed.richer and judge.factor(fit) > BAD_FIT * judge.factor(assessed.richer):
        return True
    return not judge.unit and judge.factor(fit) > BAD_FIT

"""Points carried through a fitted transformation, with their covariance and their status."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...i18n import Words, tr
from ..arrays import Array, norm, sandwich, sigmas_of
from ..diagnosis.diagnose import BAD_FIT
from ..results import Positions
from ..statistics import OK, SUSPECT, UNCHECKED, detectable_shift
from .assess import Assessed
from .fit import Fit, refitted, stand_ins
from .similarity import HEIGHT_SHIFT

#: A point is far outside at twice the distance of the farthest common one, or at three times its sigma.
_FAR, _WEAK = 2.0, 3.0
#: A coordinate that the source lacks may blur the others by three of their sigmas, or by so many metres.
_HARMLESS = 0.01
#: Sigmas by which a bad point must move another to make it suspect.
_MOVES = 2.0
#: With less redundancy in some direction, a mistake there would hardly show.
WEAK_REDUNDANCY = 0.07
#: As in an adjustment, a point is unchecked if such a mistake can move it by so many sigmas.
_UNSEEN = 15.0
#: Degrees of freedom, below which a sigma that is estimated would hide any mistake; and a large one.
_FEWEST_TO_ESTIMATE, _ENOUGH_TO_ESTIMATE = 4, 12
#: No grid and no instrument has a scale farther from 1 than this.
USUAL_SCALE = 0.002
#: A check fails beyond so many sigmas, and so many metres.
_BEYOND_CHANCE, _NEGLIGIBLE = 4.0, 0.001


class Load(NamedTuple):
    """All the points to transform, in metres."""

    ids: Sequence[str]
    coordinates: Array
    covariance: Array
    #: Each point's index among the common points, or -1.
    pair_of: Array


class Carried(NamedTuple):
    positions: Positions
    #: Far outside the common points.
    outside: Array
    #: For each common point: whether coordinates that were left out miss by far more than they should.
    failed_checks: Array


def carried(assessed: Assessed, source: Load, checks: Array) -> Carried:
    """`checks` holds the common points' coordinates in the target that were left out, and else NaN."""
    fit, (factor, dof) = assessed.fit, assessed.scaling
    similarity, (points, doubt) = fit.similarity, stand_ins(source.coordinates)
    design = similarity.jacobian(points) * fit.unknowns
    fitted, own = sandwich(design, fit.covariance), sandwich(similarity.matrix, source.covariance)
    total: Array = fitted + own
    # A common point's own error has also gone into the parameters.
    common = np.flatnonzero(source.pair_of >= 0)
    pairs = source.pair_of[common]
    through = design[common] @ fit.covariance @ fit.design[pairs].swapaxes(1, 2) @ fit.weight[pairs]
    shared = through @ own[common] * fit.used[pairs, None, None]
    total[common] -= shared + shared.swapaxes(1, 2)
    total *= factor
    blur = sandwich(similarity.matrix, doubt[:, :, None] ** 2 * np.eye(3))
    known = np.isfinite(source.coordinates) & [True, True, fit.unknowns[HEIGHT_SHIFT]]
    blurred = (known & (sigmas_of(blur) > np.fmax(_WEAK * sigmas_of(total), _HARMLESS))).any(axis=1)
    known &= ~blurred[:, None]

    positions = Positions.failed(np.arange(len(points)), source.ids)
    positions.coordinates[known] = similarity.apply(points)[known]
    both = known[:, :, None] & known[:, None, :]
    positions.covariance[both], positions.dof[:] = (total + blur)[both], dof
    positions.status[known.any(axis=1)] = OK
    positions.message[~known.any(axis=1)] = tr("It has no coordinates that this transformation can carry.")
    positions.message[known[:, 0] & (doubt[:, 2] > 0) & similarity.model.is_spatial] = tr(
        "It has no height, and was placed as if at the middle height of the source."
    )
    positions.message[blurred] = tr(
        "It lacks a coordinate, on which the others depend too much at this tilt."
    )
    outside, failed = _outside(fit, points, fitted, known), np.zeros(len(checks), bool)
    failed[pairs] = _miss(
        assessed, positions.coordinates[common] - checks[pairs], fitted[common] + own[common]
    )
    for rows, status, reason in _doubts(assessed, points, known, outside):
        positions = positions.marked(rows & known.any(axis=1), status, reason)
    accused = np.concatenate([np.flatnonzero(failed), *assessed.clean.mistakes])
    reason = tr("It does not fit as a common point. If the mistake is in the source, this result has it too.")
    return Carried(
        positions.marked(np.isin(source.pair_of, accused) & known.any(axis=1), SUSPECT, reason),
        outside,
        failed,
    )


def _outside(fit: Fit, points: Array, fitted: Array, known: Array) -> Array:
    """Far from the common points, or across a narrow band of them."""
    common, axes = fit.adjusted[fit.used], fit.similarity.model.scaled_axes
    middle = common.mean(axis=0)
    is_far = norm((points - middle) * axes * known) > _FAR * norm((common - middle) * axes).max()
    among = np.einsum("nii->n", sandwich(fit.design[fit.used], fit.covariance)).max()
    return np.asarray(is_far | ((np.einsum("nii->ni", fitted) * known).sum(axis=1) > _WEAK**2 * among))


def _miss(assessed: Assessed, misses: Array, covariance: Array) -> Array:
    """A check is taken to be as good as the worst of the points in the fit."""
    fit = assessed.fit
    variances = np.einsum("nii->ni", covariance) + np.einsum("nii->ni", fit.noise[fit.used]).max(axis=0)
    limits = _BEYOND_CHANCE * np.sqrt(assessed.judge.factor(fit) * variances)
    return np.asarray((np.abs(misses) > np.maximum(limits, _NEGLIGIBLE)).any(axis=1))


def _doubts(
    assessed: Assessed, points: Array, known: Array, outside: Array
) -> Iterator[tuple[Array, str, Words]]:
    """Masks of points, each with a status and its reason; the gravest last."""
    fit, clean, judge, every = assessed.fit, assessed.clean, assessed.judge, np.ones(len(points), bool)
    sigmas = np.sqrt(judge.factor(clean.fit)) * sigmas_of(
        sandwich(clean.fit.similarity.jacobian(points), clean.fit.covariance)
    )

    def moved_by(shifts: Array, least: float = 0.0) -> Array:
        return np.asarray(norm(shifts * known) > np.maximum(_MOVES * norm(sigmas * known), least))

    placed = fit.similarity.apply(points)
    reason = tr("The common points are too few to check each other in every direction.")
    if judge.unit and fit.dof < _FEWEST_TO_ESTIMATE:
        yield every, UNCHECKED, reason
    unseen = detectable_shift(judge.alpha) * np.sqrt(judge.factor(fit))
    for step in fit.weak_steps(WEAK_REDUNDANCY):
        yield moved_by(fit.similarity.jacobian(points) @ step * unseen * _MOVES / _UNSEEN), UNCHECKED, reason
    for other, holds_the_misfit in _without_each(assessed):
        shifts = (placed - other.similarity.apply(points)) * known
        reason = tr(
            "Without sigmas, so few common points cannot show whether their misfit is a mistake, which would "
            "move it. Set SIGMA_POINT, or add a point."
        )
        is_moved = holds_the_misfit | moved_by(shifts * _MOVES / _BEYOND_CHANCE)
        yield is_moved & (norm(shifts) > _HARMLESS), UNCHECKED, reason
    yield (
        outside,
        UNCHECKED,
        tr("It lies far outside the common points, where nothing checks the transformation."),
    )
    if assessed.mirror:
        reason = tr(
            "The common points would fit a mirrored source as well, which would put it elsewhere. Add a "
            "common point off their line or plane."
        )
        apart = placed - assessed.mirror.similarity.apply(points[:, [1, 0, 2]])
        yield moved_by(apart / _WEAK, _HARMLESS), UNCHECKED, reason
    if not fit.similarity.model.is_spatial and abs(fit.similarity.scale - 1) > USUAL_SCALE:
        rises = points[:, 2] - fit.adjusted[fit.used, 2].mean()
        reason = tr(
            "Its height was not scaled as its position was. If the source has another unit, it is wrong."
        )
        yield moved_by(np.outer(rises * (fit.similarity.scale - 1), [0, 0, 1]), _NEGLIGIBLE), SUSPECT, reason
    if clean.mistakes:
        is_open = len(clean.left_out) > len(clean.bad) or len(clean.mistakes) > len(clean.left_out)
        moved = every if is_open else moved_by(placed - clean.fit.similarity.apply(points))
        yield moved, SUSPECT, tr("A suspected mistake could move it.")
    if is_misfit(assessed):
        yield every, SUSPECT, tr("The common points fit this transformation far worse than they should.")


def _without_each(assessed: Assessed) -> Iterator[tuple[Fit, bool]]:
    """Where few points estimate their own sigma, a mistake raises it and hides in it.

    Gives the fit without each, and whether the others then agree far better.
    """
    fit = assessed.clean.fit
    if assessed.judge.unit and _FEWEST_TO_ESTIMATE <= fit.dof < _ENOUGH_TO_ESTIMATE:
        for point in np.flatnonzero(fit.used):
            other = refitted(fit, fit.used & (np.arange(len(fit.used)) != point))
            if other.is_determined and other.unknowns.sum() == fit.unknowns.sum():
                yield other, _WEAK**2 * other.cost * fit.dof < fit.cost * other.dof


def is_misfit(assessed: Assessed) -> bool:
    """Whether the points that are not bad fit far worse than they should, or than another model does."""
    fit, judge = assessed.clean.fit, assessed.judge
    is_worse = assessed.richer is not None and judge.factor(fit) > BAD_FIT * judge.factor(assessed.richer)
    return is_worse or not judge.fits(fit)

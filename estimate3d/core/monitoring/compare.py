"""Two epochs compared: each point's displacement in the datum of the stable ones, and its test."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...progress import Progress
from ..arrays import Array, norm, sigmas_of
from ..options import Options
from ..statistics import AMBIGUOUS, SUSPECT
from .congruence import Congruence, roots_of
from .difference import Difference, Variances
from .drifts import Drift, responses_to_drifts
from .epoch import Epoch
from .limits import Limits
from .roles import Roles
from .stability import MOST_DENSE, Jury, SeenDrift, Stability, sample_of, shows_in, stability_of
from .stable_datum import StableDatum, robust_shift, unfixed

_MOST_ALIGNMENTS = 5
#: The share of the usual sigma by which a linear change of datum may be wrong.
_LINEAR_ENOUGH = 0.02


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
    reference: Array
    #: The reference points that carry the datum.
    stable: Array
    #: Whether all marks stood in for reference points, and how many motions those had to fix.
    is_default: bool
    defect: int
    stability: Stability
    limits: Limits
    variances: Variances
    #: Those that were estimated from the stable points, and those that were to be but could not.
    drifts: list[SeenDrift]
    open_drifts: list[Drift]
    #: (n, 3): how far the later epoch lies from the datum of the stable points.
    shift: Array

    @property
    def exceeds(self) -> Array:
        return np.asarray(self.statistic > self.limits.of(self.dimensions))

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


def compare(
    first: Epoch, later: Epoch, roles: Roles, options: Options, freed: Collection[Drift], progress: Progress
) -> Comparison:
    """The drifts `freed` are estimated from the stable points, where the epochs leave them open.

    The change of datum is linear, so epochs that lie too far apart for that are moved together first.
    """
    if later.cofactors.defect < first.cofactors.defect:
        first = first.moved_towards(later.coordinates, progress, far=True)
    for _ in range(_MOST_ALIGNMENTS):
        comparison = _compared(first, later, roles, options, freed, progress)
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


def _compared(
    first: Epoch, later: Epoch, roles: Roles, options: Options, freed: Collection[Drift], progress: Progress
) -> Comparison:
    variances = Variances.of(first.test, later.test, options)
    compared = np.isfinite(later.coordinates - first.coordinates) & (first.free | later.free)
    difference = Difference(first, later, compared, variances.factors, roles.centring)
    is_default = not roles.reference.any() and bool(difference.motions.size)
    reference = (roles.marks if is_default else roles.reference) & _are_sound(first, later)
    if (loose := unfixed(difference, reference)).any():
        difference = Difference(first, later, compared & ~loose, variances.factors, roles.centring)
    reference &= difference.compared.any(axis=1)
    progress()

    drifts = responses_to_drifts(first, later, difference.compared)
    points = sample_of(difference, reference, first.coordinates)
    rows = np.flatnonzero(np.isin(difference.point, points))
    wanted = {drift: drifts.pop(drift) for drift in freed if drift in drifts}
    motions, estimated = _with_drifts(difference.motions, wanted, rows)
    whole = difference.covariance_of(np.arange(len(difference))) if len(difference) <= MOST_DENSE else None
    jury = Jury(
        points,
        difference.compared[points],
        difference.values[rows],
        difference.covariance_of(rows) if whole is None else whole[np.ix_(rows, rows)],
        motions[rows],
        {drift: response[rows] for drift, response in drifts.items()},
    )
    congruence = jury.congruence()
    progress()
    count = int(difference.compared.any(axis=1).sum())
    if whole is None:
        limits = Limits.independent(count, options.confidence, variances.dof)
    else:
        datum = StableDatum(difference, motions, reference)
        tested, dimensions = _standardised(difference, datum, whole, congruence, points)
        limits = Limits.simulated(tested, dimensions, options.confidence, variances.dof)
    stability = stability_of(jury, congruence, limits, progress)

    stable = np.isin(np.arange(len(reference)), stability.stable)
    datum = StableDatum(difference, motions, stable)
    if (further := reference & ~np.isin(np.arange(len(reference)), points)).any():
        statistic, dimensions, _ = _tests(datum, stability)
        stable |= further & (statistic <= limits.of(dimensions))
        datum = StableDatum(difference, motions, stable)
    defect = difference.motions.shape[1]
    sigmas = sigmas_of(datum.covariance_of_amounts)
    # It may be only the epochs' misalignment that hides the stable group.
    shift = (
        robust_shift(difference, reference)
        if stability.obstacle and defect
        else difference.motions @ datum.amounts[:defect]
    )
    return Comparison(
        difference.compared,
        loose,
        first.coordinates,
        datum.displacements,
        datum.blocks,
        *_tests(datum, stability),
        reference,
        stable,
        is_default,
        defect,
        stability,
        limits,
        variances,
        [
            SeenDrift(drift, float(datum.amounts[at] / length), float(sigmas[at] / length))
            for at, (drift, length) in enumerate(estimated.items(), defect)
        ],
        [drift for drift in wanted if drift not in estimated],
        difference.by_point(shift),
    )


def _are_sound(*epochs: Epoch) -> Array:
    statuses = np.array([epoch.positions.status for epoch in epochs])
    return np.asarray(~((statuses == SUSPECT) | (statuses == AMBIGUOUS)).any(axis=0))


def _with_drifts(motions: Array, drifts: dict[Drift, Array], rows: Array) -> tuple[Array, dict[Drift, float]]:
    """With a unit column for each drift that the reference rows can tell; and those responses' lengths."""
    lengths = {}
    for drift, response in drifts.items():
        if shows_in(motions[rows], response[rows]):
            lengths[drift] = float(np.linalg.norm(response))
            motions = np.column_stack([motions, response / lengths[drift]])
    return motions, lengths


def _tests(datum: StableDatum, stability: Stability) -> tuple[Array, Array, Array]:
    """A reference point is tested against the stable group, and any other by its displacement alone."""
    roots, dimensions = roots_of(datum.blocks)
    statistic = (np.einsum("nij,nj->ni", roots, datum.displacements) ** 2).sum(axis=1)
    weights, group = roots.swapaxes(1, 2) @ roots, stability.group
    for whole, own in zip(
        (statistic, dimensions, weights), (group.statistic, group.dimensions, group.weights)
    ):
        whole[stability.points] = own
    return statistic, dimensions, weights


def _standardised(
    difference: Difference, datum: StableDatum, covariance: Array, congruence: Congruence, points: Array
) -> tuple[Array, Array]:
    """What `_tests` squares and sums where nothing moved, by independent unit errors; and the dimensions."""
    values, vectors = np.linalg.eigh(covariance)
    errors = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    roots, dimensions = roots_of(datum.blocks)
    tested = roots @ difference.by_point(datum.applied(errors))
    tested[points] = congruence.standardised() @ errors[np.isin(difference.point, points)]
    dimensions[points] = congruence.whole.dimensions
    return tested, dimensions

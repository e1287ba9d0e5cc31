"""The linear analysis of two epochs that lie close together: datum, limits, stable group and tests."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...progress import Progress
from ..arrays import Array, sigmas_of
from ..options import Options
from .comparison import Comparison
from .congruence import Congruence, forms_of, roots_of
from .difference import Difference, Variances
from .drifts import Change, Drift, drifts_of
from .epoch import Epoch
from .jury import Jury, SeenDrift, shown_by
from .limits import Limits
from .lone_values import lone_values
from .other_datum import moved_instead
from .roles import Roles
from .stability import MOST_DENSE, Obstacle, Stability, sample_of, stability_of
from .stable_datum import StableDatum, robust_shift, unfixed

#: Times that further drifts are sought once one is taken out.
_MOST_DRIFTS = 2


def analysed(
    first: Epoch, later: Epoch, roles: Roles, options: Options, freed: Collection[Change], progress: Progress
) -> Comparison:
    variances = Variances.of(first.test, later.test, options)
    compared = np.isfinite(later.coordinates - first.coordinates) & (first.free | later.free)
    difference = Difference(first, later, compared, variances.factors, roles.centring)
    is_default = bool(difference.motions.size) and _lacks_reference(first, later, roles)
    reference = (roles.marks if is_default else roles.reference) & ~first.undecidable & ~later.undecidable
    if (loose := unfixed(difference, reference)).any():
        difference = Difference(first, later, compared & ~loose, variances.factors, roles.centring)
    reference &= difference.compared.any(axis=1)
    drifts = drifts_of(first, later, difference.compared) if reference.any() or freed else []
    analysis = _Analysis(difference, reference, drifts, options.confidence, variances.dof, progress)
    trial = analysis.settled(freed)
    datum, stable = analysis.datum_of(trial)
    defect = difference.motions.shape[1]
    # It may be only the epochs' misalignment that hides the stable group.
    is_hidden = trial.stability.obstacle and defect
    shift = robust_shift(difference, reference) if is_hidden else difference.motions @ datum.amounts[:defect]
    doubts = (difference.by_point(datum.applied(difference.doubted)) ** 2).sum(axis=(1, 2))
    statistic, dimensions, weights = _tests(datum, trial.stability)
    exceeds = (statistic > trial.limits.of(dimensions)) & (not trial.stability.obstacle)
    return Comparison(
        difference.compared,
        loose,
        first.coordinates,
        datum.displacements,
        datum.blocks,
        statistic,
        dimensions,
        weights,
        lone_values(datum, exceeds, variances.factors, trial.limits),
        2 * doubts > np.einsum("nii->n", datum.blocks).clip(0),
        reference,
        stable,
        moved_instead(datum, roles.marks, reference, exceeds, trial.limits),
        is_default,
        defect,
        trial.stability,
        trial.limits,
        variances,
        _estimates(trial.taken, datum),
        [drift.change for drift in drifts if drift.change in freed and drift.change not in trial.changes],
        difference.by_point(shift),
    )


def _lacks_reference(first: Epoch, later: Epoch, roles: Roles) -> bool:
    """Where an epoch misses control or has lost it, the watched points are no substitute."""
    kept = [roles.control & epoch.observed & epoch.holds for epoch in (first, later)]
    given = roles.control & (first.observed | later.observed)
    return not roles.reference.any() and all((own == given).all() for own in kept)


@dataclass(frozen=True)
class _Trial:
    #: The drifts that are estimated, and the datum's motions followed by a unit column for each.
    taken: list[Drift]
    motions: Array
    limits: Limits
    stability: Stability

    @property
    def changes(self) -> set[Change]:
        return {drift.change for drift in self.taken}

    @property
    def seen(self) -> set[Change]:
        """Those that would explain what is left."""
        return {drift.change for drift in self.stability.drifts}


@dataclass(frozen=True)
class _Analysis:
    difference: Difference
    reference: Array
    drifts: list[Drift]
    confidence: float
    dof: float
    progress: Progress

    @cached_property
    def _points(self) -> Array:
        return sample_of(self.difference, self.reference, self.difference.first.coordinates)

    @cached_property
    def _rows(self) -> Array:
        return np.flatnonzero(np.isin(self.difference.point, self._points))

    @cached_property
    def _covariance(self) -> Array:
        """Of all rows in a small job, and else of the congruence test's."""
        count = len(self.difference)
        return self.difference.covariance_of(np.arange(count) if count <= MOST_DENSE else self._rows)

    def settled(self, freed: Collection[Change]) -> _Trial:
        """With the drifts `freed` taken out, and those of the instrument that the reference points show."""
        trial = self._tried(set(freed))
        for _ in range(_MOST_DRIFTS):
            if not trial.seen or Change.HELD_POINT in trial.seen:
                break
            further = self._tried(trial.changes | trial.seen)
            if not further.stability.group.dof or further.stability.obstacle not in (None, Obstacle.DRIFT):
                break
            trial = further
        if trial.seen and Change.HELD_POINT not in trial.seen:
            # The reference points are too few to estimate it, and so to vouch for it.
            return replace(self, drifts=trial.taken)._tried(trial.changes)
        return trial

    def _tried(self, changes: set[Change]) -> _Trial:
        self.progress()
        difference, rows, motions, taken = self.difference, self._rows, self.difference.motions, []
        for drift in self.drifts:
            if drift.change in changes and shown_by(motions[rows], drift.pattern[rows]):
                motions = np.column_stack([motions, drift.pattern / np.linalg.norm(drift.pattern)])
                taken.append(drift)
        is_small = len(difference) <= MOST_DENSE
        jury = Jury(
            self._points,
            difference.compared[self._points],
            difference.values[rows],
            self._covariance[np.ix_(rows, rows)] if is_small else self._covariance,
            motions[rows],
            [one._replace(pattern=one.pattern[rows]) for one in self.drifts if one.change not in changes],
            all((epoch.holds & epoch.observed).any() for epoch in (difference.first, difference.later)),
        )
        limits = Limits.independent(int(difference.compared.any(axis=1).sum()), self.confidence, self.dof)
        if is_small:
            datum = StableDatum(difference, motions, self.reference)
            tested = _standardised(difference, datum, self._covariance, jury.congruence, self._points)
            limits = Limits.simulated(*tested, self.confidence, self.dof)
        return _Trial(taken, motions, limits, stability_of(jury, limits, self.progress))

    def datum_of(self, trial: _Trial) -> tuple[StableDatum, Array]:
        """It and the points that carry it, which the reference points beyond the sample join if they pass."""
        every = np.arange(len(self.reference))
        stable = np.isin(every, trial.stability.stable)
        datum = StableDatum(self.difference, trial.motions, stable)
        if not (further := self.reference & ~np.isin(every, self._points)).any():
            return datum, stable
        statistic, dimensions, _ = _tests(datum, trial.stability)
        stable |= further & (statistic <= trial.limits.of(dimensions))
        return StableDatum(self.difference, trial.motions, stable), stable


def _estimates(taken: list[Drift], datum: StableDatum) -> list[SeenDrift]:
    found = np.column_stack([datum.amounts, sigmas_of(datum.covariance_of_amounts)])[
        len(datum.amounts) - len(taken) :
    ]
    return [
        SeenDrift(drift.change, drift.point, *(own[:, None] / np.linalg.norm(drift.pattern)))
        for drift, own in zip(taken, found)
    ]


def _tests(datum: StableDatum, stability: Stability) -> tuple[Array, Array, Array]:
    """A reference point is tested against the stable group, and any other by its displacement alone."""
    roots, dimensions = roots_of(datum.blocks)
    statistic = forms_of(roots, datum.displacements)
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

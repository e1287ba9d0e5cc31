"""From a network to its least-squares solution, leaving out what cannot be determined."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...i18n import Text, tr
from ...progress import Progress
from .. import kinds
from ..arrays import Array, argmax_by, group_rows, norm
from ..network import Network
from ..options import Options
from ..results import Blunder
from ..selection import selected
from ..start.search import Starts, filled, find_starts
from .cofactors import Cofactors
from .datum import Datum, find_datum
from .failures import explain
from .iteration import MOST_ITERATIONS, Fit, iterate
from .mirrors import Choice
from .rank import find_slack, freed_by
from .system import System

#: Up to this many points, approximate coordinates are always checked against a start of our own.
_SMALL_NETWORK = 300
#: A residual of this share of its sight's length may mean a false minimum.
_GROSS = 0.01
#: A point whose sigma is this share of its sights' length has no usable position.
_WEAK = 0.1
_GUESSES = 12
_RIVAL_ITERATIONS, _HURRIED_ITERATIONS = 40, 25
#: Sound observations mend a poor start within so many iterations.
_PROBING_ITERATIONS = 4


@dataclass(frozen=True)
class Solution:
    system: System
    fit: Fit
    datum: Datum
    cofactors: Cofactors
    #: The unknowns held to stop a motion: of the datum, or of heights tied to nothing.
    held: Array
    #: (n, 3): the coordinates that could not be determined, and why.
    lost: Array
    reasons: dict[int, Text]
    #: Other coordinates that fit as well; NaN at the points that have none.
    alternatives: list[Array]
    #: Points that may have more solutions than were found.
    doubtful: Array
    #: Observations so far from the starting coordinates that they probably made points fail.
    wreckers: list[Blunder]

    @property
    def coordinates(self) -> Array:
        return self.system.network.coordinates_in(self.fit.state)

    @property
    def placed(self) -> int:
        """How many coordinates it determines."""
        return int((self.system.estimated & ~self.lost).sum())


class Wrecked(Exception):
    """The observations contradict each other grossly. Only raised with the option `give_up`."""

    def __init__(self, system: System, start: Array) -> None:
        self.system, self.start = system, start


def solve(network: Network, used: Array, near: Array, options: Options, progress: Progress) -> Solution:
    """Adjust the observations `used`. `near` holds approximate coordinates, or NaN."""
    given = [filled(near)]
    if options.planning or options.trust_start:
        return _Attempt(network, used, options, progress).run(given, search=False)
    usable = _is_complete(network, used, near) and _misfit(network, used, given[0], progress) < 0.2
    if usable and network.size > _SMALL_NETWORK and _cannot_fold(network, used):
        solution = _Attempt(network, used, options, progress).run(given, search=False)
        if not solution.lost.any() and not gross_residuals(solution.system, solution.fit.state).any():
            return solution
    return _Attempt(network, used, options, progress).run(given * usable, search=True)


def _is_complete(network: Network, used: Array, near: Array) -> bool:
    rows = selected(network.observations, used, correlated=False)
    return bool(np.isfinite(near[kinds.observed_coordinates(rows, network.frame, network.size)]).all())


def _cannot_fold(network: Network, used: Array) -> bool:
    rows = selected(network.observations, used, correlated=False)
    return bool(kinds.is_kind(rows, kinds.SLOPE_DISTANCE, kinds.HORIZONTAL_DISTANCE).mean() < 0.7)


def relative_residuals(system: System, state: Array) -> Array:
    """Each residual as a share of its sight's length; 0 where it is within 10 sigma."""
    rows, coordinates = system.rows, system.network.coordinates_in(state)
    residual = np.abs(system.residuals(state))
    far = np.flatnonzero(residual > 10 * rows.sigma)
    length = np.maximum(norm(coordinates[rows.target[far]] - coordinates[rows.station[far]]), 1.0)
    share = np.zeros(len(rows))
    share[far] = residual[far] / np.where(kinds.ANGULAR[rows.kind[far]], 1.0, length)
    return share


def gross_residuals(system: System, state: Array) -> Array:
    return relative_residuals(system, state) > _GROSS


def _misfit(network: Network, used: Array, coordinates: Array, progress: Progress) -> float:
    """How far a sample of the distances and angles is from these coordinates."""
    sample = used[:: len(used) // 3000 + 1]
    system = System(network, sample, np.concatenate([coordinates.ravel(), network.parameters]), progress)
    shares = relative_residuals(system, system.start_at(coordinates))
    return float(np.quantile(shares, 0.75)) if len(shares) else 0.0


class _Attempt:
    """Adjusts from a set of starts, dropping points until all that remain are determined."""

    def __init__(self, network: Network, used: Array, options: Options, progress: Progress) -> None:
        self.network, self.used, self.options, self.progress = network, used, options, progress
        self.lost = np.zeros((network.size, 3), bool)
        self.reasons: dict[int, Text] = {}
        self.wreckers: list[Blunder] = []

    def run(self, given: list[Array], *, search: bool) -> Solution:
        """Start from the `given` coordinates, and with `search` from those that we find too."""
        progress = self.progress.part(0, 0.2)
        while True:
            starts, system, state, pins = self._determined_start(given, search, progress)
            progress = progress.quiet()
            datum = find_datum(system, state)
            held = pins | datum.far_pins()
            if self.options.give_up and not starts.guessed.any():
                _check_start(system, state, held)
            layers = given + self._own_layers(starts) if search else given
            fit, alternatives = self._best_fit(system, layers, held, datum)
            fit, datum, cofactors = finish(system, fit, held, datum)
            self.progress(0.9)
            if not self._drop_failures(system, fit, cofactors, state, starts.doubtful & (not given)):
                return Solution(
                    system,
                    fit,
                    datum,
                    cofactors,
                    held,
                    self.lost,
                    self.reasons,
                    alternatives,
                    starts.doubtful,
                    self.wreckers,
                )

    def _determined_start(
        self, given: list[Array], search: bool, progress: Progress
    ) -> tuple[Starts, System, Array, Array]:
        """The starts, and the system of what they determine, with its state and pins."""
        nowhere = np.zeros(self.network.size, bool)
        while True:
            starts = (
                find_starts(self.network, self.used, progress) if search else Starts(given, nowhere, nowhere)
            )
            before, progress = len(self.used), progress.quiet()
            system, state, pins = self._determined_system(starts.layers[0])
            # What is left after a drop may have solutions that the dropped observations ruled out.
            if len(self.used) == before or not starts.guessed.any():
                return starts, system, state, pins

    def _own_layers(self, starts: Starts) -> list[Array]:
        """The starts that the search found, and further guesses where it had to guess."""
        chances = range(1, _GUESSES + 1) if starts.guessed.any() and not self.options.hurried else ()
        quiet = self.progress.quiet()
        return starts.layers + [find_starts(self.network, self.used, quiet, k).layers[0] for k in chances]

    def _determined_system(self, coordinates: Array) -> tuple[System, Array, Array]:
        while True:
            state = np.concatenate([coordinates.ravel(), self.network.parameters])
            system = System(self.network, self.used, state, self.progress.quiet())
            state = system.start_at(coordinates)
            slack = find_slack(system, state)
            self.progress(0.2)
            in_plan = slack.loose[:, :2].any(axis=1)
            if not in_plan.any():
                break
            too_few = tr("Its observations are too few to fix it, or leave it free to swing. Add some.")
            self._drop(system, state, in_plan, too_few)
            del system
        # Heights that float together can stay: held somewhere, they do the plan no harm.
        floating = slack.loose[:, 2]
        self.lost[floating, 2] = True
        for point in np.flatnonzero(floating).tolist():
            self.reasons.setdefault(point, tr("Its height is not tied to any known height."))
        return system, state, slack.pins

    def _best_fit(
        self, system: System, layers: list[Array], held: Array, datum: Datum
    ) -> tuple[Fit, list[Array]]:
        if self.options.planning:
            state = system.start_at(layers[0])
            return Fit(state, np.zeros(len(system.rows)), np.ones(system.parts, bool), []), []
        progress = self.progress.part(0.2, 0.7)
        limit = _HURRIED_ITERATIONS if self.options.hurried else MOST_ITERATIONS
        fit = iterate(system, system.start_at(layers[0]), held, datum, limit=limit, progress=progress)
        if len(layers) == 1:
            return fit, []
        choice = Choice.starting_with(system, fit, self.options.side)
        for layer in layers[1:]:
            start = system.start_at(layer)
            other = iterate(system, start, held, _datum_at(system, start, datum), limit=_RIVAL_ITERATIONS)
            choice.consider(replace(other, factor=None))
        if choice.changed:
            start = system.start_at(choice.coordinates)
            fit = iterate(system, start, held, _datum_at(system, start, datum))
        return fit, choice.alternatives

    def _drop_failures(
        self, system: System, fit: Fit, cofactors: Cofactors, start: Array, doubtful: Array
    ) -> bool:
        estimated = system.estimated.any(axis=1)
        weak = _singular_points(system, fit, cofactors) | _weak_points(system, fit.state, cofactors)
        diverged = estimated & ~fit.converged[system.part_of_point]
        if not (weak | diverged).any():
            return False
        failing = np.isin(system.part_of_row, system.part_of_point[(weak | diverged) & ~doubtful])
        if self.options.give_up and failing.any() and relative_residuals(system, fit.state)[failing].any():
            raise Wrecked(system, start)
        shares = relative_residuals(system, start) * failing if failing.any() else np.zeros(len(failing))
        self._note_wreckers(system, start, shares)
        if ((weak | diverged) & doubtful).any():
            reason = tr("No starting coordinates could be found for it. Give approximate ones (role free).")
            self._drop(system, fit.state, doubtful & estimated, reason)
        elif weak.any():
            reason = tr(
                "The geometry is too weak: its observations hardly change when it moves, or they "
                "contradict each other. Check them, or add one from another direction."
            )
            self._drop(system, fit.state, weak, reason)
        else:
            reason = tr(
                "The iteration diverged. Look for a gross error or a wrong id, first in {place}.",
                place=self.network.cite([system.rows.row[shares.argmax()]]),
            )
            self._drop(system, fit.state, diverged, reason)
        return True

    def _note_wreckers(self, system: System, start: Array, shares: Array) -> None:
        """The grossest observation of each part in which few are gross: the start then is sound."""
        part, gross = system.part_of_row, np.flatnonzero(shares > 10 * _GROSS)
        few = np.bincount(part[gross], minlength=system.parts) < 0.2 * np.bincount(
            part, minlength=system.parts
        )
        gross = gross[few[part[gross]]]
        if len(gross):
            residual = system.residuals(start)
            for index in gross[argmax_by(part[gross], shares[gross])].tolist():
                w = residual[index] / system.rows.sigma[index]
                self.wreckers.append(Blunder(int(system.used[index]), w, -residual[index], -1, 0.0, 0.0))

    def _drop(self, system: System, state: Array, points: Array, reason: Text) -> None:
        """Leave out the observations that depend on these points."""
        for point, text in explain(system, state, points, reason).items():
            self.reasons.setdefault(point, text)
        self.progress()
        rows = system.rows
        touched = (
            points[rows.station] | points[rows.target] | (points[rows.backsight] & (rows.backsight >= 0))
        )
        in_plan = kinds.dependence(rows, self.network.frame)[:, 0]
        # A point that was levelled keeps its height, and a weighted one its given position.
        going = touched & in_plan & ~kinds.is_kind(rows, *kinds.CONTROL)
        self.used = self.used[~(going if going.any() else touched)]
        self.progress()
        rows = selected(self.network.observations, self.used, correlated=False)
        remaining = kinds.observed_coordinates(rows, self.network.frame, self.network.size)
        self.lost |= system.estimated & ~remaining


def _check_start(system: System, start: Array, held: Array) -> None:
    if (relative_residuals(system, start) > 10 * _GROSS).any():
        fit = iterate(system, start, held, limit=_PROBING_ITERATIONS)
        if gross_residuals(system, fit.state).any():
            raise Wrecked(system, start)


def _datum_at(system: System, state: Array, datum: Datum) -> Datum:
    return find_datum(system, state) if datum.defect else datum


def finish(system: System, fit: Fit, held: Array, datum: Datum) -> tuple[Fit, Datum, Cofactors]:
    """The datum and the covariance at the solution, which must not depend on the start."""
    if datum.defect:
        datum = find_datum(system, fit.state)
        reference = system.by_unknown(system.network.coordinates, np.nan)
        shift = datum.move_towards(fit.state[system.unknowns] - reference)
        if np.abs(shift).max() > 1e-6:
            fit = replace(iterate(system, fit.state, held, datum), history=fit.history)
            datum = find_datum(system, fit.state)
    factor = fit.factor
    if factor is None:
        jacobian = system.linearize(fit.state).jacobian
        factor = system.factorize(system.whitened(jacobian), held)
        fit = replace(fit, factor=factor, jacobian=jacobian)
    return fit, datum, Cofactors(system, factor, datum, fit.state)


def sighted_pairs(system: System) -> tuple[Array, Array]:
    """Each two points that an observation joins, once."""
    rows = system.rows
    station = np.concatenate([rows.station, rows.station[rows.backsight >= 0]])
    target = np.concatenate([rows.target, rows.backsight[rows.backsight >= 0]])
    first = group_rows(np.minimum(station, target), np.maximum(station, target))[1]
    first = first[station[first] != target[first]]
    return station[first], target[first]


def relative_covariance(cofactors: Cofactors, first: Array, second: Array) -> Array:
    """The covariance of the difference of points that share an observation."""
    cross = cofactors.between(first, second)
    own = cofactors.of_points
    return np.asarray(own[first] + own[second] - cross - np.swapaxes(cross, 1, 2))


def _singular_points(system: System, fit: Fit, cofactors: Cofactors) -> Array:
    factor = cofactors.factor
    if not factor.singular.any():
        return np.zeros(system.network.size, bool)
    return np.asarray(freed_by(system, system.whitened(fit.jacobian), factor, factor.singular).any(axis=1))


def _weak_points(system: System, state: Array, cofactors: Cofactors) -> Array:
    """Points so uncertain, against every neighbour, that a linear sigma means nothing."""
    network = system.network
    coordinates = network.coordinates_in(state)
    variance = np.einsum("nii->n", cofactors.of_points)
    system.progress()
    weak = ~(variance <= (_WEAK * network.reach(coordinates)) ** 2)
    weak &= system.estimated[:, :2].any(axis=1)
    if weak.any():
        first, second = sighted_pairs(system)
        near = weak[first] | weak[second]
        first, second = first[near], second[near]
        relative = np.einsum("nii->n", relative_covariance(cofactors, first, second))
        firm = relative <= (_WEAK * norm(coordinates[first] - coordinates[second])) ** 2
        weak[first[firm]] = weak[second[firm]] = False
        weak &= ~kinds.control_coordinates(network)[:, 0]
    return np.asarray(weak)

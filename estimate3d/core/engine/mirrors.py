"""Choosing between solutions reached from different starts: mirror images, folds, false minima."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, components, max_by, norm, sum_by
from ..kinds import control_coordinates
from ..options import Side
from .iteration import Fit
from .system import System

#: Chi-square at 99.9 % on one degree of freedom: a smaller difference in v'Pv is a tie.
_TIE = 10.83
#: Two solutions differ at a point that lies this share of its sights' length apart.
_APART = 1e-3
_MOST_ALTERNATIVES = 3


@dataclass
class Choice:
    """The best coordinates so far, and others that fit as well."""

    system: System
    side: Side
    coordinates: Array
    #: Each observation's share of v'Pv; infinite where the iteration failed.
    costs: Array
    alternatives: list[Array] = field(default_factory=list)
    changed: bool = False

    @classmethod
    def starting_with(cls, system: System, fit: Fit, side: Side) -> Choice:
        return cls(system, side, system.network.coordinates_in(fit.state).copy(), _costs(system, fit))

    def consider(self, fit: Fit) -> None:
        """Compare each connected cluster of points in which another solution differs."""
        network, points = self.system.network, self.system.rows.points
        other, other_costs = network.coordinates_in(fit.state), _costs(self.system, fit)
        reach = np.minimum(network.reach(self.coordinates), network.reach(other))
        near = np.maximum(_APART * reach, 0.003)
        differs = norm(other - self.coordinates) > near
        if not differs.any():
            return
        touching = differs[points].any(axis=1)
        lead = points[np.arange(len(points)), differs[points].argmax(axis=1)]
        joined = differs[points]
        cluster = components(np.repeat(lead, 3)[joined.ravel()], points[joined], network.size)
        count, of_row = network.size, cluster[lead[touching]]
        ours, theirs = (sum_by(of_row, c[touching], count) for c in (self.costs, other_costs))
        spare = np.bincount(of_row, minlength=count) - sum_by(cluster, self.system.estimated.sum(1), count)
        margin = _TIE * np.maximum(np.minimum(ours, theirs) / np.maximum(spare, 1), 1)
        with np.errstate(invalid="ignore"):
            better = (theirs < ours - margin) | (np.isinf(ours) & np.isfinite(theirs))
            tie = np.abs(theirs - ours) <= margin
        preference = self._preference(other, cluster, differs, reach)
        adopt = better | (tie & np.where(preference == 0, theirs < ours - 1e-6, preference > 0))
        ambiguous = (tie & (preference == 0))[cluster] & differs
        taken = adopt[cluster] & differs
        loser = np.where(taken[:, None], self.coordinates, other)
        for alternative in self.alternatives:
            alternative[taken & ~ambiguous] = np.nan
        self.coordinates[taken] = other[taken]
        rows = touching & adopt[cluster[lead]]
        self.costs[rows] = other_costs[rows]
        self.changed |= bool(taken.any())
        self._remember(loser, ambiguous, near)

    def _preference(self, other: Array, cluster: Array, differs: Array, reach: Array) -> Array:
        """For each cluster: 1 if the user means the other solution, -1 if ours, 0 if not said."""
        network, count = self.system.network, len(cluster)
        given = np.isfinite(network.coordinates) & ~control_coordinates(network) & differs[:, None]
        ours, theirs = (
            sum_by(cluster, (np.where(given, c - network.coordinates, 0.0) ** 2).sum(1), count)
            for c in (self.coordinates, other)
        )
        step = (other - self.coordinates) * differs[:, None]
        apart = sum_by(cluster, ((step * given) ** 2).sum(1), count)
        # Approximate coordinates say nothing from midway between the two, or from far off.
        scale = sum_by(cluster, reach**2 * given.any(axis=1), count)
        said = (np.abs(ours - theirs) > 0.1 * apart) & (np.minimum(ours, theirs) < scale + apart)
        rise, length = sum_by(cluster, step[:, 2], count), sum_by(cluster, norm(step), count)
        wanted = {Side.BOTH: 0, Side.UPPER: 1, Side.LOWER: -1}[self.side]
        by_side = wanted * np.sign(rise) * (np.abs(rise) > 0.05 * length)
        return np.where(said, np.sign(ours - theirs), by_side)

    def _remember(self, coordinates: Array, ambiguous: Array, near: Array) -> None:
        for alternative in self.alternatives:
            ambiguous = ambiguous & ~(norm(alternative - coordinates) <= near)
        for slot in range(_MOST_ALTERNATIVES):
            if not ambiguous.any():
                break
            if slot == len(self.alternatives):
                self.alternatives.append(np.full(coordinates.shape, np.nan))
            free = ambiguous & np.isnan(self.alternatives[slot][:, 0])
            self.alternatives[slot][free] = coordinates[free]
            ambiguous = ambiguous & ~free


def _costs(system: System, fit: Fit) -> Array:
    costs = (system.whitening @ fit.residual) ** 2
    broken = ~fit.converged | (max_by(system.part_of_row, ~np.isfinite(costs), system.parts) > 0)
    return np.where(broken[system.part_of_row], np.inf, costs)

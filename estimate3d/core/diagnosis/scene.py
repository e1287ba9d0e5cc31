"""One linearisation of a case, at which causes are proposed and tested."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import kinds
from ..arrays import Array, components, group_rows, max_by, median_by, norm
from ..engine.cofactors import Cofactors
from ..engine.datum import find_datum
from ..engine.iteration import Fit, iterate
from ..engine.probes import Probes
from ..engine.rank import find_slack
from ..engine.snooping import Snooper
from ..engine.solve import Solution, gross_residuals
from ..engine.system import System
from ..kinds import is_kind
from ..observations import Observations
from ..options import Options
from .case import Case

#: Iterations towards the least absolute residuals, then with weights that fall off faster.
_ABSOLUTE_STEPS, _CAUCHY_STEPS = 6, 3
_MANY_ROWS = 200_000
_MANY_GROSS = 100


@dataclass(frozen=True)
class Scene:
    """Arrays by row follow the system's rows."""

    case: Case
    snooper: Snooper
    #: None at a least-squares solution. At a robust one: the rows that miss it grossly.
    gross: Array | None = None

    @classmethod
    def at(cls, case: Case, system: System, state: Array, options: Options) -> Scene:
        """With the residuals that one step of least squares would leave, without taking that step."""
        datum = find_datum(system, state)
        held = find_slack(system, state).pins | datum.far_pins()
        residual, jacobian = system.linearize(state)
        design = system.whitening @ jacobian
        factor = system.factorize(design, held)
        for _ in range(2):
            residual = residual - jacobian @ factor.solve(design.T @ (system.whitening @ residual))
        fit = Fit(state, residual, np.ones(system.parts, bool), [], factor, jacobian)
        nowhere = np.zeros((case.network.size, 3), bool)
        cofactors = Cofactors(system, factor, datum, state)
        solution = Solution(
            system, fit, datum, cofactors, held | factor.singular, nowhere, {}, [], nowhere[:, 0], []
        )
        return cls(case, Snooper(solution, options), gross_residuals(system, state))

    @property
    def solution(self) -> Solution:
        return self.snooper.solution

    @property
    def system(self) -> System:
        return self.solution.system

    @property
    def rows(self) -> Observations:
        return self.system.rows

    @property
    def misread(self) -> bool:
        """Whether so many rows miss grossly that no local mistake can be the cause."""
        return self.gross is not None and self.gross.sum() > max(_MANY_GROSS, 0.2 * len(self.gross))

    @cached_property
    def row_of(self) -> Array:
        """For each of the case's observations, its row here, or -1."""
        rows = np.full(len(self.case.used), -1)
        rows[self.system.used] = np.arange(len(self.rows))
        return rows

    @cached_property
    def parts(self) -> Array:
        """The system's parts, but with each sight between fixed points as a part of its own."""
        part = self.system.part_of_row.copy()
        alone = np.flatnonzero(part == self.system.parts - 1)
        sight, first = group_rows(self.rows.station[alone], self.rows.target[alone])
        ends = np.arange(len(alone)), first[sight]
        if self.rows.covariance is not None:
            pairs = self.rows.covariance[alone][:, alone].tocoo()
            ends = np.append(ends[0], pairs.row), np.append(ends[1], pairs.col)
        part[alone] = self.system.parts + components(*ends, len(alone))
        return part

    @cached_property
    def gradients(self) -> Array:
        return self.system.gradients(self.solution.fit.state)

    def gradients_of(self, rows: Array) -> Array:
        """Those of a few rows, for which a large network need not hold them all."""
        if len(self.rows) < _MANY_ROWS:
            return np.asarray(self.gradients[rows])
        return self.system.gradients(self.solution.fit.state, rows)

    @cached_property
    def control(self) -> Array:
        return kinds.control_coordinates(self.case.network)

    @cached_property
    def sighted(self) -> Array:
        """The rows that are not coordinates of weighted control."""
        return ~is_kind(self.rows, *kinds.CONTROL)

    @cached_property
    def checked(self) -> Array:
        return np.isfinite(self.snooper.w)

    @cached_property
    def lines(self) -> Array:
        coordinates = self.solution.coordinates
        return np.asarray(coordinates[self.rows.target] - coordinates[self.rows.station])

    @cached_property
    def curvature(self) -> Array:
        """The share by which a unit error changes each row's geometry; 0 for the linear kinds."""
        linear = is_kind(self.rows, kinds.HEIGHT_DIFFERENCE, *kinds.VECTOR, *kinds.CONTROL)
        length = np.where(kinds.ANGULAR[self.rows.kind], 1.0, np.maximum(norm(self.lines), 1.0))
        return np.asarray(~linear / length)

    @cached_property
    def sights(self) -> Array:
        """A number for the values that one station took to one target, at one pair of heights."""
        return self.rows.sights()[0]

    @cached_property
    def runs(self) -> Array:
        """A number, rising with the table, for each run of rows from one station."""
        order = np.lexsort((self.rows.station, self.rows.row, ~self.sighted))
        runs = np.empty(len(order), np.int64)
        runs[order] = np.cumsum(np.diff(self.rows.station[order], prepend=-1) != 0) - 1
        return runs

    @cached_property
    def probes(self) -> Probes:
        return Probes(self.snooper)


def robust_state(system: System, start: Array) -> Array:
    """A solution that a few gross mistakes cannot drag, by iteratively reweighted least squares."""
    state, held, part = start, np.zeros(system.size, bool), system.part_of_row
    for steps, power in ((_ABSOLUTE_STEPS, 1), (_CAUCHY_STEPS, 2)):
        for step in range(steps):
            gross = gross_residuals(system, state)
            misfit = np.abs(system.linearize(state).residual) / system.rows.sigma
            usual = np.fmax(3 * median_by(part, misfit, system.parts), 3.0)
            # In a chain the start fits all but a few rows exactly, so the scale comes down gently.
            usual = np.maximum(usual, max_by(part, misfit, system.parts) * 0.01 ** (step + power**2))
            weights = 1 / (1 + (misfit / usual[part]) ** power)
            state = iterate(system.reweighted(weights), state, held, limit=1, least_damping=1e-10).state
            if step and (gross == gross_residuals(system, state)).all():
                break
    return state

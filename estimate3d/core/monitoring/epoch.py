"""One epoch's solution, numbered by the points of all epochs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...progress import Progress
from .. import kinds
from ..arrays import Array, padded
from ..engine.cofactors import Cofactors
from ..engine.datum import find_datum
from ..engine.solve import solve
from ..engine.system import System
from ..options import Options
from ..results import Positions, Residuals
from ..statistics import AMBIGUOUS, SUSPECT, GlobalTest
from .sound import Sound


class Responses(NamedTuple):
    #: Columns: how the chosen coordinates move.
    moves: Array
    #: The normal equations of the errors' sizes, from the epoch's own residuals.
    normal: Array
    right: Array


@dataclass(frozen=True)
class Epoch:
    #: A row for each point of all epochs. Control is there too, at its given coordinates.
    positions: Positions
    #: A mask of the points that its observations reach.
    observed: Array
    #: For each point, its index in the epoch's own network, or -1.
    own: Array
    cofactors: Cofactors
    #: Of the observations that the solution rests on.
    test: GlobalTest
    residuals: Residuals
    #: As `Sound` has them.
    doubts: Any
    is_bounded: bool

    @classmethod
    def of(cls, ids: Sequence[str], sound: Sound, observed: Array) -> Epoch:
        adjustment = sound.adjustment
        network = adjustment.cofactors.system.network
        index = {name: number for number, name in reversed(list(enumerate(network.ids)))}
        own = np.array([index.get(name, -1) for name in ids])
        everywhere = np.arange(len(ids))
        positions = Positions.failed(everywhere, ids)
        held = np.where(network.fixed, network.coordinates, np.nan)
        positions.coordinates[own >= 0] = held[own[own >= 0]]
        # An ambiguous point has several rows, of which the first is the solution's.
        points, first = np.unique(adjustment.positions.point, return_index=True)
        row = np.full(network.size + 1, -1)
        row[points] = first
        found = row[own] >= 0
        positions.put(found, adjustment.positions.take(row[own][found]))
        positions.coordinates[~observed] = np.nan
        return cls(
            replace(positions, point=everywhere),
            observed,
            own,
            adjustment.cofactors,
            adjustment.tests.total(),
            adjustment.residuals,
            sound.doubts,
            sound.is_bounded,
        )

    @property
    def system(self) -> System:
        return self.cofactors.system

    @property
    def coordinates(self) -> Array:
        return self.positions.coordinates

    def _everywhere(self, values: Array, fill: Any) -> Array:
        return np.asarray(padded(values, len(values) + 1, fill)[self.own])

    @cached_property
    def unknown(self) -> Array:
        """(n, 3): each coordinate's unknown, or -1."""
        return self._everywhere(self.system.network.coordinates_in(self.system.unknown_of), -1)

    @cached_property
    def free(self) -> Array:
        """(n, 3): the coordinates that were determined, and are not control."""
        control = self._everywhere(kinds.control_coordinates(self.system.network), False)
        return np.asarray((self.unknown >= 0) & ~control & np.isfinite(self.coordinates))

    @property
    def holds(self) -> Array:
        """The points that are control in it, in any coordinate."""
        return self._everywhere(kinds.control_coordinates(self.system.network).any(axis=1), False)

    @property
    def undecidable(self) -> Array:
        """The points that may be anywhere, whatever their covariance says."""
        status = self.positions.status
        return np.asarray((status == AMBIGUOUS) | ((status == SUSPECT) & (not self.is_bounded)))

    @property
    def blocks(self) -> Array:
        """(n, 3, 3): each point's a priori covariance."""
        return self._everywhere(self.cofactors.of_points, 0.0)

    def at(self, chosen: Array, by_unknown: Array) -> Array:
        """The rows of the coordinates of an (n, 3) mask; zeros for those that are fixed."""
        return np.asarray(padded(by_unknown, len(by_unknown) + 1)[self.unknown[chosen]])

    def _spread(self, chosen: Array, rows: Array) -> Array:
        """The reverse of `at`."""
        spread = np.zeros((self.system.size + 1, rows.shape[1]))
        spread[self.unknown[chosen]] = rows
        return spread[:-1]

    def times(self, chosen: Array, right: Array) -> Array:
        """The covariance of the chosen coordinates, times the columns of a matrix."""
        return self.at(chosen, self.cofactors.times(self._spread(chosen, right)))

    def effects(self, chosen: Array, functions: Array) -> Array:
        """For each of the system's rows: what a unit error does to these functions of the coordinates."""
        system = self.system
        moves = system.linearize(self.cofactors.state).jacobian @ self.cofactors.times(
            self._spread(chosen, functions)
        )
        return np.asarray(system.whitening.T @ (system.whitening @ moves))

    @property
    def solved(self) -> Array:
        """In its own network's order, and finite even where they are not determined."""
        return self.system.network.coordinates_in(self.cofactors.state)

    def _in_own_order(self, coordinates: Array) -> Array:
        own, there = np.full((self.system.network.size, 3), np.nan), self.own >= 0
        own[self.own[there]] = coordinates[there]
        return own

    def motions(self, chosen: Array, coordinates: Array) -> Array:
        """Its datum's motions, as they are for points at these coordinates."""
        if not self.cofactors.defect:
            return np.zeros((int(chosen.sum()), 0))
        state, own = self.cofactors.state.copy(), self._in_own_order(coordinates)
        np.copyto(self.system.network.coordinates_in(state), own, where=np.isfinite(own))
        return self.at(chosen, find_datum(self.system, state).motions)

    def responses(self, chosen: Array, errors: Any) -> Responses:
        """To each sparse column of errors in the system's rows."""
        system = self.system
        residual, jacobian = system.linearize(self.cofactors.state)
        weighted = system.whitening.T @ (system.whitening @ errors)
        right = (jacobian.T @ weighted).toarray()
        moves = self.cofactors.times(right)
        return Responses(
            self.at(chosen, moves),
            (errors.T @ weighted).toarray() - right.T @ moves,
            -(weighted.T @ residual),
        )

    def doubted(self, chosen: Array) -> Array:
        """Columns: how far each mistake that may still be there has moved the chosen coordinates."""
        count, size = self.doubts.shape
        if not size:
            return np.zeros((int(chosen.sum()), 0))
        made_up = sparse.csr_matrix((len(self.system.network.observations) - count, size))
        return self.responses(
            chosen, sparse.vstack([self.doubts, made_up], format="csr")[self.system.used]
        ).moves

    def moved_towards(
        self, target: Array, progress: Progress, *, far: bool = False, north: float = 0.0
    ) -> Epoch:
        """The same shape, placed as near to `target` as its datum allows. With `far`, at any rotation.

        `north` is taken off its azimuths.
        """
        system, rows = self.system, self.system.network.observations
        turned = replace(rows, value=rows.value - north * kinds.is_kind(rows, kinds.AZIMUTH))
        network = replace(system.network, observations=turned)
        given = np.where(kinds.control_coordinates(network), network.coordinates, self._in_own_order(target))
        solution = solve(
            replace(network, coordinates=given),
            system.used,
            given if far else self.solved,
            Options(trust_start=not far),
            progress,
        )
        placed = self._everywhere(np.where(solution.lost, np.nan, solution.coordinates), np.nan)
        coordinates = np.where(np.isnan(self.coordinates), np.nan, placed)
        return replace(
            self, positions=replace(self.positions, coordinates=coordinates), cofactors=solution.cofactors
        )

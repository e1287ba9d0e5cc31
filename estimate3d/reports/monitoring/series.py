"""All comparisons of a job as one list of rows, in the user's coordinates and units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core import statistics
from ...core.arrays import Array, norm, sigmas_of
from ...core.geodesy.reference import Reference
from ...core.monitoring.comparison import Comparison
from ...core.monitoring.drifts import Change
from ...core.monitoring.movements import Judged, Movements
from ...core.monitoring.roles import Roles
from ...core.results import Columns
from ...core.statistics import EXCLUDED
from ..view import View, round_number
from .account import EpochAccount


@dataclass(frozen=True)
class Rows(Columns):
    """One for each point and later epoch, in working coordinates; NaN where nothing is compared."""

    ids: Array
    epoch: Array
    #: Where it is drawn: a levelled point at its approximate position. And what the reference determined.
    places: Array
    positions: Array
    displacements: Array
    covariance: Array
    statistic: Array
    limit: Array
    #: In any direction, in plan, and in height.
    detectable: Array
    moved: Array
    status: Array
    message: Array
    reference: Array
    stable: Array
    #: A free station or a slip may lie metres from where it was, and has no arrow.
    drawn: Array

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True)
class Compared:
    """A later epoch against the reference. Masks are of the comparison's points."""

    name: str
    ids: Array
    comparison: Comparison
    rows: Rows
    #: The control that both epochs observe, and that only one does; where it is.
    held: Array
    held_once: Array
    places: Array
    #: Free stations that only one epoch has.
    passing: Array
    #: Points of which one epoch determines more coordinates than the other.
    partly: Array

    @classmethod
    def of(
        cls,
        views: Sequence[View],
        judged: Sequence[Judged],
        roles: Roles,
        comparison: Comparison,
        told: Movements,
    ) -> Compared:
        first, later = (one.epoch for one in judged)
        ids, compared = first.positions.ids, comparison.compared
        places = comparison.places
        for view in views:
            own = dict(zip(view.network.ids, view.adjustment.coordinates))
            places = np.where(np.isnan(places), [own.get(name, (np.nan,) * 3) for name in ids], places)
        held = roles.control
        passing = ~roles.marks & (first.observed != later.observed)
        listed = (~held | (first.free | later.free).any(axis=1)) & ~passing
        is_tested = np.where(comparison.dimensions > 0, 1.0, np.nan)
        rows = Rows(
            ids,
            np.full(len(ids), views[1].epoch, dtype=object),
            places,
            comparison.places,
            np.where(compared, comparison.displacements, np.nan),
            np.where(compared[:, :, None] & compared[:, None, :], comparison.covariance, np.nan),
            comparison.statistic * is_tested,
            comparison.limits.of(np.maximum(comparison.dimensions, 1)) * is_tested,
            np.column_stack([comparison.detectable(axes) for axes in (slice(3), slice(2), slice(2, 3))]),
            told.moved,
            told.status,
            told.message,
            comparison.reference | roles.reference,
            comparison.stable & (not comparison.stability.obstacle),
            compared.any(axis=1) & (told.status != EXCLUDED) & ~told.slipped,
        )
        return cls(
            views[1].epoch,
            ids,
            comparison,
            rows.take(listed),
            held & first.observed & later.observed,
            held & (first.observed != later.observed),
            places,
            passing,
            compared.any(axis=1) & ((first.free | later.free) & ~compared).any(axis=1),
        )


@dataclass(frozen=True)
class Series:
    #: The reference epoch comes first, and has no comparison.
    accounts: Sequence[EpochAccount]
    compared: Sequence[Compared]
    reference: Reference
    confidence: float
    #: 0 for an automatic one.
    wanted_enlargement: float
    #: The drifts that the user asked to have estimated.
    expected: Sequence[Change]

    @cached_property
    def rows(self) -> Rows:
        return Rows.join([one.rows for one in self.compared])

    @cached_property
    def latest(self) -> Array:
        return np.asarray(self.rows.epoch == self.compared[-1].name)

    @cached_property
    def displacements(self) -> Array:
        """Along the user's axes, in the unit of the plan coordinates."""
        working = self.rows.displacements
        turned = np.einsum("nij,nj->ni", self.reference.jacobian(self.rows.places), np.nan_to_num(working))
        return np.where(np.isnan(working), np.nan, turned)

    @cached_property
    def covariance(self) -> Array:
        return self.reference.covariance_to_user(self.rows.places, self.rows.covariance)

    @cached_property
    def lengths(self) -> Array:
        is_known = np.isfinite(self.displacements).any(axis=1)
        return np.where(is_known, norm(np.nan_to_num(self.displacements)), np.nan)

    @cached_property
    def region_factor(self) -> Array:
        """From sigmas to the region in which all true displacements lie together, at the confidence level."""
        sizes = [np.isfinite(one.rows.displacements).sum(axis=1).clip(1) for one in self.compared]
        return np.sqrt(
            np.concatenate([one.comparison.limits.of(size) for one, size in zip(self.compared, sizes)])
        )

    @cached_property
    def ellipses(self) -> statistics.Ellipses:
        return statistics.ellipses(self.reference.covariance_north_up(self.covariance), self.region_factor)

    @cached_property
    def margins(self) -> Array:
        """(n, 3): how far that region reaches along each axis."""
        return np.asarray(sigmas_of(self.covariance) * self.region_factor[:, None])

    @cached_property
    def enlargement(self) -> float:
        """So that a long arrow with its ellipse fits between neighbouring points."""
        if self.wanted_enlargement:
            return self.wanted_enlargement
        rows = self.rows
        drawn = rows.drawn & np.isfinite(rows.places[:, 0])
        if not drawn.any():
            return 1.0
        reach = (self.lengths + np.nanmax(np.nan_to_num(self.margins), axis=1)) * self.reference.unit
        longest = max(np.quantile(reach[own], 0.9) for own in (drawn, drawn & (rows.moved == 1)) if own.any())
        places = np.vstack([rows.places[drawn], *(one.places[one.held] for one in self.compared)])[:, :2]
        extent = np.ptp(places[np.isfinite(places[:, 0])], axis=0).max()
        room = extent * min(0.25, 1.5 / np.sqrt(len(set(rows.ids[drawn]))))
        return max(round_number(room / max(longest, 1e-9)), 1.0)

    @cached_property
    def tips(self) -> Array:
        """Where the enlarged arrows end, in working coordinates."""
        return np.asarray(self.rows.places + self.enlargement * np.nan_to_num(self.rows.displacements))

    @cached_property
    def small_unit(self) -> tuple[str, float, int]:
        """The unit in which people read a displacement, how many make the job's unit, and its decimals."""
        if self.reference.unit_name != "m":
            return self.reference.unit_name, 1.0, 4
        sigmas = sigmas_of(self.covariance)
        return "mm", 1000.0, 2 if (sigmas[sigmas > 0] < 0.0005).any() else 1

    def worded(self, length: float) -> str:
        """A length in the job's unit, for a sentence."""
        name, factor, digits = self.small_unit
        return f"{length * factor:.{digits}f} {name}"

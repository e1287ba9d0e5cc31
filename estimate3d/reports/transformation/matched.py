"""A transformation with its two tables, in the user's coordinates and units."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array, norm
from ...core.geodesy.reference import Reference
from ...core.statistics import AMBIGUOUS, EXCLUDED, OK, REMOVED, SUSPECT, UNCHECKED
from ...core.transformations.assess import Assessed
from ...core.transformations.carry import WEAK_REDUNDANCY, Carried
from ...core.transformations.fit import Pairs
from ...formats.points import FREE, Points
from ...formats.tables.table import AngleUnit
from ...i18n import tr
from ..view import Placed, round_number


@dataclass(frozen=True)
class System:
    points: Points
    #: Its units and the directions of its axes.
    reference: Reference
    #: The geocentric CRS, if it is in one.
    geocentric: str = ""

    def in_metres(self, points: Points) -> tuple[Array, Array]:
        """Coordinates and covariances along east, north and up."""
        working = self.reference.to_working(points.coordinates)
        known = np.isfinite(working)
        covariance = self.reference.covariance_to_working(working, points.covariance)
        return working, covariance * (known[:, :, None] & known[:, None, :])


@dataclass(frozen=True)
class Matched:
    """Arrays have a row for each common point."""

    source: System
    target: System
    ids: list[str]
    in_source: Array
    target_rows: Array
    pairs: Pairs
    #: Those that the user has not left out.
    used: Array
    #: The target's coordinates in metres, with those that are left out.
    given: Array

    @property
    def checks(self) -> Array:
        """The target's coordinates that are left out; NaN for the others."""
        return np.where(np.isfinite(self.pairs.target) & self.used[:, None], np.nan, self.given)


@dataclass(frozen=True)
class Transformed:
    common: Matched
    assessed: Assessed
    carried: Carried
    angle_unit: AngleUnit
    #: In metres.
    tolerance: float
    wanted_enlargement: float

    @property
    def reference(self) -> Reference:
        return self.common.target.reference

    @cached_property
    def points(self) -> Placed:
        """A point that an earlier job doubted is no better for being transformed."""
        positions, earlier = self.carried.positions, self.common.source.points.status
        for status, better in ((UNCHECKED, (OK,)), (SUSPECT, (OK, UNCHECKED)), (AMBIGUOUS, (OK, UNCHECKED))):
            rows = (earlier == status) & np.isin(positions.status, better)
            positions = positions.marked(rows, status, tr("The source gives it this status."))
        is_rough = (self.common.source.points.roles == FREE) & (positions.status == OK)
        is_rough &= ~(self.common.source.points.sigmas > 0).any(axis=1)
        positions = positions.marked(is_rough, UNCHECKED, tr("By its role, the source has it only roughly."))
        return Placed.of(positions, self.reference)

    @cached_property
    def residuals(self) -> Array:
        """Transformed less target, in metres; NaN where either table lacks the coordinate."""
        common, fit = self.common, self.assessed.fit
        source = np.where(np.isnan(common.pairs.source), fit.adjusted, common.pairs.source)
        is_carried = np.isfinite(common.pairs.source) & fit.unknowns[:3]
        return np.where(is_carried, fit.similarity.apply(source) - common.given, np.nan)

    @cached_property
    def fitted_lengths(self) -> Array:
        """Of the residuals in the fit, in metres; 0 for the others."""
        fit = self.assessed.fit
        return np.asarray(norm(np.nan_to_num(self.residuals) * fit.pairs.shared) * fit.used)

    @cached_property
    def statuses(self) -> Array:
        """Of the common points."""
        assessed, fit = self.assessed, self.assessed.fit
        status = np.where(fit.tests[2] < WEAK_REDUNDANCY, UNCHECKED, OK).astype(object)
        status[np.concatenate([np.zeros(0, int), *assessed.clean.mistakes])] = SUSPECT
        if assessed.judge.options.remove_outliers:
            status[assessed.left_out] = REMOVED
        status[~self.common.used] = EXCLUDED
        return status

    @cached_property
    def enlargement(self) -> float:
        """So that a long residual is about a tenth of the common points' extent."""
        fit = self.assessed.fit
        extent = np.ptp(fit.similarity.apply(fit.adjusted[fit.used])[:, :2], axis=0).max()
        room = extent * min(0.15, 1 / np.sqrt(fit.used.sum()))
        return self.wanted_enlargement or max(round_number(room / max(self.fitted_lengths.max(), 1e-3)), 1.0)

    @property
    def pipeline(self) -> str:
        """From the numbers of the source's e, n and z, as they are written, to those of the output."""
        similarity, source = self.assessed.fit.similarity, self.common.source
        offsets = self.reference.to_user(similarity.apply(np.zeros((1, 3))))[0]
        matrix = self.reference.to_user(
            source.reference.to_working(np.diag(source.points.written)) @ similarity.matrix.T
        ).T
        if not self.assessed.fit.unknowns[2]:
            offsets[2] = 0.0
        terms = [f"+{axis}off={value!r}" for axis, value in zip("xyz", offsets.tolist())]
        terms += [f"+s{i + 1}{j + 1}={float(matrix[i, j]) + 0.0!r}" for i, j in np.ndindex(3, 3)]
        return " ".join(["+proj=pipeline +step +proj=affine", *terms])

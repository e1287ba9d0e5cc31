"""An adjustment in the user's coordinates and units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core import kinds, statistics
from ..core.arrays import Array, norm, sigmas_of
from ..core.diagnosis.diagnose import Diagnosis
from ..core.geodesy.reference import Reference
from ..core.geoid_estimate import GeoidEstimate
from ..core.network import Network
from ..core.observations import Observations
from ..core.options import Options
from ..core.results import Adjustment, Positions
from ..formats.tables.angles import format_dms, sigma_size_of, size_of
from ..formats.tables.table import AngleUnit
from ..i18n import Words
from .sheet import Column, number, triple


def round_number(value: float) -> float:
    """The largest of 1, 2, 5, 10, ... that does not exceed the value."""
    if not 0 < value < math.inf:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (1, 2, 5) if step * power <= value * (1 + 1e-9))


def angle_name(unit: AngleUnit) -> str:
    return "gon" if unit == AngleUnit.GON else "°"


def small_angle_name(unit: AngleUnit) -> str:
    return "mgon" if unit == AngleUnit.GON else "″"


def coordinate_columns(reference: Reference, coordinates: Array, digits: int = 4) -> list[Column]:
    """e, n and z in the user's CRS."""
    columns = triple("", "enz", coordinates, "{}", reference.unit_name, digits)
    columns[2] = replace(columns[2], unit=reference.height_unit_name)
    if reference.geographic:
        columns[:2] = [
            number(name, values, label, "°", 9)
            for name, label, values in zip("en", ("Lon", "Lat"), coordinates.T)
        ]
    return columns


def position_error(covariance: Array) -> Array:
    """The root of the sum of the variances that exist: the paper's spherical precision."""
    variances = np.einsum("nii->ni", covariance)
    return np.where(np.isnan(variances).all(axis=1), np.nan, np.sqrt(np.nansum(variances, axis=1).clip(0)))


@dataclass(frozen=True)
class Placed:
    """Positions in the user's CRS."""

    positions: Positions
    coordinates: Array
    covariance: Array

    @classmethod
    def of(cls, positions: Positions, reference: Reference) -> Placed:
        working = positions.coordinates
        return cls(
            positions, reference.to_user(working), reference.covariance_to_user(working, positions.covariance)
        )

    @property
    def sigmas(self) -> Array:
        return sigmas_of(self.covariance)


class LeftOut(NamedTuple):
    """What the user switched off."""

    observations: Observations
    #: Computed less observed; NaN where the result cannot tell.
    misfits: Array
    #: By id: the row, and the given coordinates in the user's CRS (NaN for those still in use).
    points: Mapping[str, tuple[int, Array]]


class Misreading(NamedTuple):
    """A setting with which the tables fit."""

    cause: str
    message: Words
    #: The mistake that the diagnosis found explains as much.
    tied: bool = False


class FittedGeoid(NamedTuple):
    estimate: GeoidEstimate
    #: The ids to which it was fitted, where no adjustment gave it.
    benchmarks: Sequence[str] = ()


@dataclass(frozen=True)
class View:
    network: Network
    adjustment: Adjustment
    reference: Reference
    options: Options
    angle_unit: AngleUnit
    #: In metres.
    tolerance: float
    ellipse_scale: float = 0.0
    #: A second covariance for each position; the tolerance holds against the larger.
    a_priori: Array | None = None
    #: Observations of kinds that the method does not use, of which a note already tells.
    left_aside: Array | None = None
    diagnosis: Diagnosis | None = None
    misreading: Misreading | None = None
    left_out: LeftOut | None = None
    #: The job has the setting EXCLUDE.
    excludable: bool = False
    #: The epoch to which advice on EXCLUDE is confined, where the job has several.
    epoch: str = ""
    fitted_geoid: FittedGeoid | None = None
    #: For each point, its value in the column geoid.
    given_geoid: Array | None = None
    #: For the survey's entries, which come first: the length of a levelled section, or NaN.
    section_lengths: Array | None = None

    @property
    def unit(self) -> str:
        return self.reference.unit_name

    @property
    def angle_name(self) -> str:
        return angle_name(self.angle_unit)

    @property
    def small_angle_name(self) -> str:
        return small_angle_name(self.angle_unit)

    @cached_property
    def ids(self) -> Array:
        return np.array([*self.network.ids, ""], dtype=object)

    @cached_property
    def points(self) -> Placed:
        return Placed.of(self.adjustment.positions, self.reference)

    @cached_property
    def everywhere(self) -> Array:
        """Every point of the network in the user's CRS."""
        return self.reference.to_user(self.adjustment.coordinates)

    @cached_property
    def judged_error(self) -> Array:
        """The position error, in the user's unit, that is held against the tolerance."""
        error = position_error(self.points.covariance)
        if self.a_priori is not None:
            error = np.maximum(error, position_error(self.a_priori) / self.reference.unit)
        return error

    @cached_property
    def within_tolerance(self) -> Array:
        """1 or 0; NaN for a point without a result. An ambiguous point is never within it."""
        within = self.judged_error * self.reference.unit <= self.tolerance
        return np.where(
            np.isnan(self.judged_error),
            np.nan,
            within & (self.points.positions.status != statistics.AMBIGUOUS),
        )

    @cached_property
    def ellipses(self) -> statistics.Ellipses:
        factor = statistics.region_factor(2, self.points.positions.dof, self.options.confidence)
        return statistics.ellipses(self.reference.covariance_north_up(self.points.covariance), factor)

    @cached_property
    def ellipsoids(self) -> statistics.Ellipsoids:
        factor = statistics.region_factor(3, self.points.positions.dof, self.options.confidence)
        return statistics.ellipsoids(self.reference.covariance_north_up(self.points.covariance), factor)

    @cached_property
    def enlargement(self) -> float:
        """So that the usual ellipse is about a tenth of the usual sight."""
        if self.ellipse_scale:
            return self.ellipse_scale
        rows, plan = self.network.observations, self.adjustment.coordinates[:, :2]
        lengths, axes = norm(plan[rows.target] - plan[rows.station]), self.ellipses.semi_major
        lengths, axes = lengths[lengths > 0], axes[axes > 0] * self.reference.unit
        if not len(lengths) or not len(axes):
            return 1.0
        return max(round_number(0.15 * np.median(lengths) / np.quantile(axes, 0.9)), 1.0)

    def scaling(self, points: Array) -> tuple[Array, Array]:
        """The factor on these points' cofactors, and its degrees of freedom."""
        factor, dof = self.adjustment.tests.scaling(self.options.scale)
        group = self.adjustment.group_of_point[points]
        return factor[group], dof[group]

    def sizes(self, kind: Array) -> tuple[Array, Array]:
        """Radians or metres in the unit of these kinds' values, and in that of their sigmas."""
        angular, unit = kinds.ANGULAR[kind], self.reference.unit
        return np.where(angular, size_of(self.angle_unit), unit), np.where(
            angular, sigma_size_of(self.angle_unit), unit
        )

    def angle_column(self, name: str, radians: Array, label: Words) -> Column:
        """Decimal in the layers and the workbook; DMS in the report, unless in gon."""
        values = radians / size_of(self.angle_unit)
        dms = None if self.angle_unit == AngleUnit.GON else lambda row: format_dms(float(values[row]))
        return Column(name, values, label, "number", self.angle_name, 6, dms)

    def rough_angle_column(self, name: str, radians: Array, label: Words) -> Column:
        return number(name, radians / size_of(self.angle_unit), label, self.angle_name, 1)

    def lines(self, first: Array, second: Array) -> Array:
        return np.stack([self.everywhere[first], self.everywhere[second]], axis=1)

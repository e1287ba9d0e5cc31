"""The weighting model: the sigma of an observation that brings none of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from . import kinds
from .arrays import ARC_SECOND, Array, group_rows, median_by, norm, numbered, rank_by
from .kinds import is_kind
from .observations import Observations
from .survey import Survey

#: What stands for the zero sigma of a fixed azimuth.
_FIXED_AZIMUTH = 0.001 * ARC_SECOND
#: So many sights of a setup share one error of hi; the covariance between them is a dense block.
_MOST_SHARING = 24


@dataclass(frozen=True)
class Precisions:
    """Default sigmas, in radians and metres."""

    angle: float
    distance: float
    ppm: float
    centring: float
    #: Of a measured hi or ht.
    height: float = 0.0
    #: Of one levelled kilometre.
    levelling: float = 0.002

    def of_levelled(self, length: Array) -> Array:
        """The sigma of sections of these lengths, of which the shortest count as 2.5 m."""
        return np.asarray(self.levelling * np.sqrt(np.maximum(length / 1000, 0.0025)))


def with_default_sigmas(survey: Survey, precisions: Precisions, coordinates: Array | None = None) -> Survey:
    """Fill in the sigmas that the table lacks. Centring and heights need `coordinates`, for the lengths."""
    rows = survey.observations
    length = np.abs(rows.value) * is_kind(rows, kinds.SLOPE_DISTANCE, kinds.HORIZONTAL_DISTANCE)
    vector = is_kind(rows, *kinds.VECTOR)
    if vector.any():
        sight = np.unique(rows.row[vector], return_inverse=True)[1]
        length[vector] = np.sqrt(np.bincount(sight, rows.value[vector] ** 2))[sight]
    angular = kinds.ANGULAR[rows.kind]
    sigma = np.where(
        angular,
        precisions.angle,
        precisions.distance + 1e-6 * precisions.ppm * length,
    )
    own = np.where(rows.sigma > 0, rows.sigma, _FIXED_AZIMUTH)
    if coordinates is None:
        return replace(survey, observations=replace(rows, sigma=np.where(np.isnan(rows.sigma), sigma, own)))
    shape = _Shape.of(rows, coordinates)
    sigma = np.hypot(sigma, precisions.centring * _centring_effect(rows, shape))
    rows = replace(rows, sigma=np.where(np.isnan(rows.sigma), sigma, own))
    return replace(survey, observations=_with_height_errors(rows, shape, precisions.height))


def needs_coordinates(survey: Survey) -> bool:
    """Whether some sight's length is not measured, so that only coordinates can give it."""
    rows = survey.observations
    shape = _Shape.of(rows, survey.coordinates)
    return bool(np.isnan(shape.level + shape.behind)[kinds.dependence(rows, survey.frame)[:, 0]].any())


class _Shape(NamedTuple):
    """For each entry: its sight's horizontal length and rise, and the length to its backsight."""

    level: Array
    rise: Array
    behind: Array

    @classmethod
    def of(cls, rows: Observations, coordinates: Array) -> _Shape:
        """Measured lengths come first: a gross mistake elsewhere does not change them."""
        station, target, back = rows.points.T
        ends = np.tile(station, 2), np.concatenate([target, back])
        lines, first = group_rows(np.minimum(*ends), np.maximum(*ends))
        line, line_behind = lines.reshape(2, -1)

        def measured(mask: Array, values: Array) -> Array:
            return median_by(line[mask], values[mask], len(first))

        delta = coordinates[ends[1][first]] - coordinates[ends[0][first]]
        slope = measured(is_kind(rows, kinds.SLOPE_DISTANCE), rows.value)
        sine = measured(is_kind(rows, kinds.ZENITH), np.sin(rows.value))
        level = norm(delta[:, :2])
        for better in (slope * sine, measured(is_kind(rows, kinds.HORIZONTAL_DISTANCE), rows.value)):
            level = np.where(np.isnan(better), level, better)
        level = np.where(np.isnan(level), slope, level)
        rise = np.nan_to_num(coordinates[target, 2] - coordinates[station, 2] + rows.ht - rows.hi)
        zenith = is_kind(rows, kinds.ZENITH) & (np.sin(rows.value) > 1e-3)
        sight, sights = group_rows(station, target, rows.row)
        seen = median_by(
            sight[zenith], (level[line] / np.tan(np.where(zenith, rows.value, 1)))[zenith], len(sights)
        )
        return cls(level[line], np.where(np.isnan(seen[sight]), rise, seen[sight]), level[line_behind])


def _centring_effect(rows: Observations, shape: _Shape) -> Array:
    """The sigma that a unit error of centring, at each end, gives each observation."""
    level, rise, behind = shape
    slope = np.hypot(level, rise)
    with np.errstate(all="ignore"):
        between = level**2 + behind**2 - 2 * level * behind * np.cos(rows.value)
        effects = {
            (kinds.AZIMUTH, kinds.DIRECTION): np.sqrt(2) / level,
            (kinds.ANGLE,): np.sqrt(level**2 + behind**2 + between) / (level * behind),
            (kinds.ZENITH,): np.sqrt(2) * np.abs(rise) / slope**2,
            (kinds.SLOPE_DISTANCE,): np.sqrt(2) * level / slope,
            (kinds.HEIGHT_DIFFERENCE,): np.zeros(len(rows)),
        }
    effect = np.select([is_kind(rows, *group) for group in effects], list(effects.values()), np.sqrt(2))
    return np.where(np.isfinite(effect), effect, 0.0)


def _with_height_errors(rows: Observations, shape: _Shape, sigma: float) -> Observations:
    """An error of hi is common to a setup, and one of ht to a sight's values. A height of 0 has none."""
    index = np.flatnonzero(is_kind(rows, kinds.ZENITH, kinds.SLOPE_DISTANCE) & np.isfinite(shape.level))
    if not sigma or not len(index):
        return rows
    own, level, rise = rows.take(index), shape.level[index], shape.rise[index]
    slope = np.maximum(np.hypot(level, rise), 1e-3)
    effect = sigma * np.where(is_kind(own, kinds.ZENITH), -level / slope**2, rise / slope)
    setup = group_rows(own.station, numbered(own.hi))[0]
    sight, first = own.sights()
    # Side shots come last, as only the sights that check each other need to share the error.
    ties = np.bincount(rows.points[group_rows(*rows.points.T)[1]].ravel())[own.target[first]]
    batch = rank_by(setup[first], ties - sight[first] / (len(first) + 1)) // _MOST_SHARING
    source = np.concatenate([len(first) + group_rows(setup, batch[sight])[0], sight])
    values = np.concatenate([-effect * (own.hi != 0), effect * (own.ht != 0)])
    spread = sparse.csr_matrix((values, (np.tile(index, 2), source)), (len(rows), source.max() + 1))
    shared = (spread @ spread.T).tocsr()
    between = shared - sparse.diags(shared.diagonal())
    covariance = sparse.csr_matrix(between if rows.covariance is None else between + rows.covariance)
    covariance.eliminate_zeros()
    return replace(rows, sigma=np.sqrt(rows.sigma**2 + shared.diagonal()), covariance=covariance)


def rescaled(rows: Observations, factors: Array) -> Observations:
    """With each entry's sigma multiplied by its factor, and the correlations kept."""
    scaling = sparse.diags(factors)
    covariance = None if rows.covariance is None else (scaling @ rows.covariance @ scaling).tocsr()
    return replace(rows, sigma=rows.sigma * factors, covariance=covariance)


def with_uncertain_stations(survey: Survey, precisions: Precisions) -> Survey:
    """Intersected targets are not centred, so centring and hi are further errors of the known points."""
    rows = survey.observations
    variances = np.zeros((len(survey.ids), 3))
    variances[:, :2] = precisions.centring**2
    variances[rows.station[rows.hi != 0], 2] = precisions.height**2
    return replace(survey, covariance=survey.covariance + variances[:, :, None] * np.eye(3))

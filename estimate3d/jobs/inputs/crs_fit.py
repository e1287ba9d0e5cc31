"""Whether a job keeps its CRS, and what the user is told of points that do not fit it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.geodesy.fit import Fit, belongs_exchanged, fit_of, site_of
from ...core.geodesy.projections import Crs
from ...core.geodesy.reference import span_of
from ...errors import InputError
from ...formats.points import FREE, Points
from ...formats.tables.table import row_error
from ...i18n import listing, tr
from ...reports.causes import misreading_records
from ...reports.misreadings import exchanged_in_crs
from ..job import Job

#: Geographic points this many metres from their middle are local coordinates, unless a sight is as long.
_FAR_APART = 50_000.0
#: So many points tell the order of a table's columns.
_SAMPLE = 1000
#: The jobs that try no other readings of their tables.
_WITHOUT_ADVICE = ("adjustscans", "scansides", "buildingcorners", "tiedistances", "plannetwork")


class Standing(NamedTuple):
    """How a table stands to its CRS."""

    fit: Fit
    #: The coordinates are those of the CRS.
    fits: bool
    #: They are not, but would be with east and north exchanged.
    exchanged: bool


def plan_of(points: Points) -> Array:
    return points.coordinates[np.isfinite(points.coordinates[:, 0]), :2]


def _sample(points: Points) -> Array:
    plan = plan_of(points)
    return plan[:: 1 + len(plan) // _SAMPLE]


def standing_of(points: Points, crs: Crs, longest: float = 0.0) -> Standing:
    fit = fit_of(crs, plan_of(points))
    if crs.geographic:
        return Standing(fit, fit.holds and not _look_local(points, fit, longest), False)
    # Approximate coordinates may be mere placeholders, which must not outvote the control.
    held = points.roles[np.isfinite(points.coordinates[:, 0])] != FREE
    fits = (Fit(*(values[held] for values in fit)) if held.any() else fit).holds
    return Standing(fit, fits, not fits and fit_of(crs, _sample(points)[:, ::-1]).at_home)


def _look_local(points: Points, fit: Fit, longest: float) -> bool:
    """Small local coordinates pass for degrees, but they are whole numbers or a continent apart."""
    if points.geographic:
        return False
    # GeoJSON and GeoPackage label even a local result of ours as geographic.
    if points.plane_result or 2 * fit.fitting.sum() <= len(fit.fitting):
        return True
    whole = bool((plan_of(points) % 1 == 0).all())
    if whole and len(fit.fitting) == 1:
        return True
    site = site_of(fit, longest)
    together = not whole and 2 * len(site) > len(fit.fitting)
    return span_of(site if together else fit.geodetic[fit.possible]) > max(_FAR_APART, 100 * longest)


def in_order_of(job: Job, points: Points, crs: Crs) -> tuple[Points, Crs]:
    """Where a CRS has its north-south axis first, as Krovak's does, tables come in either order.

    Its area tells which. Failing that, the column x is that first axis, whatever AXES says.
    """
    plan = _sample(points)
    if not crs.north_first or not len(plan):
        return points, crs
    x_second = bool(job.settings.axes) and points.named_xy
    exchange = x_second and not points.crs
    if crs.projectable:
        exchange = belongs_exchanged(crs, plan, 0.2) or (
            exchange and not belongs_exchanged(crs, plan[:, ::-1], 0.2)
        )
    crs = replace(crs, x_axis=int(points.named_xy and x_second != exchange))
    if not exchange:
        return points, crs
    (job.notes.warn if points.crs and not x_second else job.notes.remark)(
        tr(
            "{crs} has its north-south axis first, so the plan coordinates of {file} were put in that "
            "order. In the results, e is that first axis.",
            crs=crs.name,
            file=points.name,
        )
    )
    return points.with_axes_exchanged(), crs


def check_upwards(crs: Crs | None) -> None:
    if crs and crs.depths:
        raise InputError(
            tr(
                "{crs} counts depths downwards, but z must count upwards. Negate the depths, and set CRS to "
                "its horizontal part.",
                crs=crs.name,
            )
        )


def check_kept(job: Job, points: Points, crs: Crs, standing: Standing) -> None:
    """For a job that computes in the CRS."""
    fit, placed = standing.fit, np.flatnonzero(np.isfinite(points.coordinates[:, 0]))
    if not fit.possible.any():
        raise InputError(
            tr(
                "The coordinates in {file} are impossible in {crs}. Check CRS and the order of the axes.",
                file=points.name,
                crs=crs.name,
            )
        )
    if not fit.possible.all():
        first = placed[fit.possible.argmin()]
        problem = tr(
            "the plan coordinates of {point} are impossible in {crs}. Check their digits and their order.",
            point=points.ids[first],
            crs=crs.name,
        )
        raise row_error(points.name, int(points.rows[first]), problem)
    if standing.fits and not fit.fitting.all():
        warn_of_strays(job, points, crs, fit)
    elif not fit.at_home or belongs_exchanged(crs, _sample(points)):
        warn_of_area(job, crs)


def warn_of_strays(job: Job, points: Points, crs: Crs, fit: Fit) -> None:
    placed = np.flatnonzero(np.isfinite(points.coordinates[:, 0]))
    if not fit.fitting.all():
        job.notes.warn(
            tr(
                "{file}: unlike the other points, {points} ({rows:row|rows} {rows}) {points:lies far|lie "
                "far} outside {crs}. Check their digits, and whether e and n are exchanged.",
                file=points.name,
                points=listing([points.ids[index] for index in placed[~fit.fitting]]),
                rows=listing(points.rows[placed[~fit.fitting]].tolist()),
                crs=crs.name,
            )
        )


def warn_of_area(job: Job, crs: Crs) -> None:
    job.notes.warn(
        tr("The points lie far outside the area of {crs}. Check CRS and the order of the axes.", crs=crs.name)
    )


def warn_of_dropping(job: Job, points: Points, crs: Crs, standing: Standing) -> None:
    if standing.exchanged and job.settings.job in _WITHOUT_ADVICE:
        job.notes.warn(exchanged_in_crs(crs.name).message)
    job.notes.warn(
        tr(
            "The coordinates in {file} do not fit {crs}, so they were taken as local ones on a "
            "plane. If they are not, check CRS and the order of the axes.",
            file=points.name,
            crs=crs.name,
        )
    )


def check_not_exchanged(crs: Crs, standing: Standing) -> None:
    """For a job that cannot go on without its CRS."""
    if standing.exchanged:
        advice = exchanged_in_crs(crs.name)
        raise InputError(advice.message, misreading_records(advice))


def check_vectors(job: Job, points: Points, crs: Crs, standing: Standing) -> None:
    """On a plane, geocentric vectors would point anywhere. Only a mere label may be dropped."""
    if not job.settings.crs and (crs.geographic or standing.fit.local.all()):
        return
    check_not_exchanged(crs, standing)
    raise InputError(
        tr(
            "The coordinates in {file} do not fit {crs}, so GNSS vectors cannot be turned to the site. "
            "Correct CRS or the coordinates; for vectors along local axes, set FRAME to plane.",
            file=points.name,
            crs=crs.name,
        )
    )

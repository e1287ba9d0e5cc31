"""Choosing the frame of computation from the points' CRS, and noticing a CRS that is wrong."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from ...core.geodesy import projections
from ...core.geodesy.fit import fit_of, site_of
from ...core.geodesy.frames import Plane
from ...core.geodesy.projections import Compass, Crs
from ...core.geodesy.reference import Georeference, LocalGrid, Reference, centre_of
from ...errors import InputError
from ...formats.points import Points, read_points
from ...formats.tables.table import Source
from ...i18n import tr
from ..job import Job
from . import crs_fit
from .geocentric import in_crs, is_geocentric
from .geoids import grid_of, has_geoid_column, tell_of_heights, with_geoid, with_plain_heights

AUTOMATIC, PLANE, ELLIPSOID, CURVED = range(4)
#: So many metres of height change a distance by 5 ppm.
_SAME_HEIGHT = 30.0
_X_NORTH = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, 1]])


def load_points(job: Job, source: Source | None) -> tuple[Points, Crs | None]:
    @cache
    def crs_of(definition: str) -> Crs | None:
        return projections.describe(definition) if definition else None

    points = Points.none()
    if source is not None:
        points = read_points(
            job.reader,
            source,
            lambda own: unit_of(crs_of(job.settings.crs or own)),
            lambda own: Reference(crs=crs_of(job.settings.crs or own)).height_unit,
        )
    definition = job.settings.crs or points.crs
    if points.geographic and not definition:
        job.notes.warn(
            tr(
                "{file} has longitudes and latitudes but no CRS; WGS 84 was assumed. Set CRS.",
                file=points.name,
            )
        )
        definition = "EPSG:4326"
    crs = crs_of(definition)
    crs_fit.check_upwards(crs)
    geocentric = bool(crs and is_geocentric(points, crs))
    if crs and geocentric:
        points = in_crs(job, points, crs)
    elif crs:
        points, crs = crs_fit.in_order_of(job, points, crs)
    if job.swapped:
        points = replace(points, coordinates=points.coordinates[:, [1, 0, 2]])
    if crs and points.geographic and not crs.geographic:
        raise InputError(
            tr(
                "{file} has longitudes and latitudes, but {crs} is not geographic. Correct CRS.",
                file=points.name,
                crs=crs.name,
            )
        )
    if _has_geoid(job, points, crs):
        return points, crs
    if crs and crs.vertical and geocentric:
        raise InputError(
            tr(
                "Geocentric X, Y and Z in {file} give ellipsoidal heights, and those of {crs} need a geoid. "
                "Set GEOID, or choose the CRS without its vertical part.",
                file=points.name,
                crs=crs.vertical,
            )
        )
    return with_plain_heights(job, points), crs


def _has_geoid(job: Job, points: Points, crs: Crs | None) -> bool:
    if job.settings.geoid or job.settings.estimate_geoid or has_geoid_column(points):
        return True
    if not crs or not crs.grids or job.settings.frame in (PLANE, CURVED):
        return False
    if not len(plan := crs_fit.plan_of(points)) or not (fit := fit_of(crs, plan)).possible.any():
        return False
    return bool(grid_of(job, points, crs, centre_of(site_of(fit))))


def lacks_place(job: Job, points: Points) -> bool:
    """Whether the job has a CRS, but no point that says where in it the site is."""
    return bool(job.settings.crs or points.crs) and not len(crs_fit.plan_of(points))


def unit_of(crs: Crs | None) -> float:
    return crs.unit if crs else 1.0


def choose_reference(
    job: Job, points: Points, crs: Crs | None, longest: float = 0.0, *, vectors: bool = False
) -> Reference:
    """`longest` is the longest observed length, against which geographic points are checked."""
    reference = replace(
        _frame(job, points, crs, longest, vectors), site_height=_site_height(job, points, Reference(crs=crs))
    )
    if isinstance(reference, Georeference):
        reference = with_geoid(job, points, reference)
    elif job.settings.frame == CURVED:
        height = (
            site_height_of(job, points, reference)
            if job.settings.site_height is None
            else job.settings.site_height
        )
        reference = LocalGrid.around(reference, points.coordinates, height, job.settings.refraction)
    tell_of_heights(job, points, reference)
    return reference


def _site_height(job: Job, points: Points, reference: Reference) -> float | None:
    if job.settings.site_height is None or np.isnan(points.coordinates[:, 2]).all():
        return None if job.settings.site_height is None else float(job.settings.site_height)
    if job.settings.frame != CURVED:
        # The heights may be those of a far benchmark, or on an assumed datum.
        differs = abs(site_height_of(job, points, reference) - job.settings.site_height) > _SAME_HEIGHT
        (job.notes.warn if differs else job.notes.remark)(
            tr("SITE_HEIGHT was not used, as {file} has heights.", file=points.name)
        )
    return None


def site_height_of(job: Job, points: Points, reference: Reference) -> float:
    heights = points.coordinates[np.isfinite(points.coordinates[:, 2]), 2] * reference.height_unit
    return float(np.median(heights) if len(heights) else job.settings.site_height or 0.0)


def _frame(job: Job, points: Points, crs: Crs | None, longest: float, vectors: bool) -> Reference:
    frame = job.settings.frame
    if not crs or not crs.georeferenced or not len(crs_fit.plan_of(points)):
        if frame == ELLIPSOID:
            raise InputError(
                tr(
                    "The ellipsoid frame needs points in a geographic or projected CRS. Set CRS, or "
                    "change FRAME."
                )
            )
        return _local_plane(job, replace(crs, definition="") if crs and not crs.geographic else None)
    flat = frame in (PLANE, CURVED)
    if flat and not crs.projectable:
        return _grid_plane(job, crs, crs.compass)
    standing = crs_fit.standing_of(points, crs, longest)
    if flat and crs.geographic and (standing.fits or points.geographic):
        raise InputError(tr("Longitudes and latitudes cannot be computed on a plane. Change FRAME."))
    # With no area listed, nothing says that the distortion is not meant.
    unlisted = not crs.geographic and crs.area is None and standing.fit.possible.all()
    if not (
        standing.fits or frame == ELLIPSOID or points.geographic or (unlisted and not standing.exchanged)
    ):
        if vectors and not flat:
            crs_fit.check_vectors(job, points, crs, standing)
        if job.settings.geoid or job.settings.estimate_geoid:
            crs_fit.check_not_exchanged(crs, standing)
        crs_fit.warn_of_dropping(job, points, crs, standing)
        return replace(_local_plane(job, None if crs.geographic else crs), exchanged=standing.exchanged)
    if not flat:
        crs_fit.check_kept(job, points, crs, standing)
    elif standing.fits:
        crs_fit.warn_of_strays(job, points, crs, standing.fit)
    centre = centre_of(site_of(standing.fit, longest))
    height = site_height_of(job, points, Reference(crs=crs))
    reference = Georeference.around(crs, *centre, height, job.settings.refraction, not job.settings.north)
    if flat:
        return _grid_plane(job, crs, reference.compass)
    if np.isnan(points.coordinates[:, 2]).all() and longest and job.settings.site_height is None:
        job.notes.warn(
            tr(
                "No point has a height, so distances and vectors were taken as measured on the "
                "ellipsoid. Each 100 m of true height makes them 16 ppm too long; give one height, or "
                "set SITE_HEIGHT."
            )
        )
    return replace(reference, exchanged=standing.exchanged)


def _local_plane(job: Job, crs: Crs | None) -> Reference:
    """The CRS gives only its units."""
    return Reference(Plane(_X_NORTH if bool(job.settings.axes) != job.vectors_swapped else np.eye(3)), crs)


def _grid_plane(job: Job, crs: Crs, compass: Compass) -> Reference:
    """The CRS's grid as a plane, on which a vector's dx and dy run along the columns x and y."""
    grid = Reference(crs=crs, compass=compass)
    x_second = bool(crs.x_axis if crs.north_first else job.settings.axes) != job.vectors_swapped
    return replace(grid, frame=Plane(grid.grid_axes.T @ (_X_NORTH if x_second else np.eye(3))))

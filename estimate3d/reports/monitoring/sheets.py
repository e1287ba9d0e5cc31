"""The tables of a comparison: displacements, their arrows and ellipses, and the congruence tests."""

from __future__ import annotations

import numpy as np
from scipy import special

from ...core import statistics
from ...core.arrays import Array, sigmas_of
from ...core.statistics import is_troubled
from ...i18n import Words, tr
from ..point_sheets import METRES_IN_A_DEGREE, ellipse_rings, status_columns, unit_columns
from ..sheet import LINE, POINT, POLYGON, Column, Sheet, count, number, text
from ..sheet_edits import picked
from ..view import coordinate_columns
from .series import Series


def _small(series: Series, name: str, values: Array, label: Words, *, is_height: bool = False) -> Column:
    """A length in the unit of its coordinate, which the report prints in millimetres."""
    reference, (unit, factor, digits) = series.reference, series.small_unit
    own = values * (reference.unit / reference.height_unit if is_height else 1.0)

    def display(row: int) -> str:
        return f"{round(values[row] * factor, digits) + 0.0:.{digits}f}"

    name_of_unit = reference.height_unit_name if is_height else reference.unit_name
    return Column(name, own, label, "number", name_of_unit, 5, display, unit)


def _common_columns(series: Series) -> list[Column]:
    rows = series.rows
    return [
        text("id", rows.ids, tr("Point")),
        text("epoch", rows.epoch, tr("Epoch")),
        *(
            _small(series, f"{prefix}d{axis}", own, f"{sign}{axis.upper()}", is_height=axis == "z")
            for prefix, sign, values in (
                ("", "Δ", series.displacements),
                ("sigma_", "σΔ", sigmas_of(series.covariance)),
            )
            for axis, own in zip("enz", values.T)
        ),
        _small(series, "length", series.lengths, tr("Length")),
        Column("moved", rows.moved, tr("Moved"), "flag", is_alarm=True),
    ]


def displacements_sheet(series: Series) -> Sheet:
    rows, reference = series.rows, series.reference
    detectable = rows.detectable / reference.unit
    coordinates = coordinate_columns(reference, reference.to_user(rows.positions))
    columns = [
        *_common_columns(series),
        _small(series, "detectable", detectable[:, 0], tr("Detectable")),
        _small(series, "detect_en", detectable[:, 1], tr("Detectable in plan")),
        _small(series, "detect_z", detectable[:, 2], tr("Detectable in height"), is_height=True),
        number("statistic", rows.statistic, tr("Statistic"), digits=1),
        number("limit", rows.limit, tr("Limit"), digits=1),
        text("role", np.where(rows.reference, "datum", "free"), tr("Role")),
        Column("in_datum", rows.stable, "", "flag"),
        *status_columns(rows.status, rows.message),
        Column("latest", series.latest, "", "flag"),
        *coordinates,
        *(
            number(f"cov_{name}", series.covariance[:, i, j], "", f"{reference.unit_name}²", -1)
            for name, i, j in (("en", 0, 1), ("ez", 0, 2), ("nz", 1, 2))
        ),
        *unit_columns(len(rows), reference),
    ]
    concern = 1e9 * is_troubled(rows.status) + np.nan_to_num(rows.statistic / rows.limit)
    return Sheet(tr("Displacements"), columns, POINT, reference.to_user(rows.places), concern)


def _drawing_columns(series: Series) -> list[Column]:
    rows = series.rows
    return [
        Column("status", rows.status, tr("Status"), "status"),
        Column("latest", series.latest, "", "flag"),
        number("enlargement", np.full(len(rows), series.enlargement), digits=0),
    ]


def vectors_sheet(series: Series) -> Sheet:
    """The map's style draws each height from `bar` and `margin`, which are in the units of the map."""
    rows, reference = series.rows, series.reference
    on_map = series.enlargement / (METRES_IN_A_DEGREE if reference.geographic else 1.0)
    columns = [
        *_common_columns(series),
        *_drawing_columns(series),
        number("bar", series.displacements[:, 2] * on_map, digits=-1),
        number("margin", series.margins[:, 2] * on_map, digits=-1),
    ]
    lines = np.stack([reference.to_user(rows.places), reference.to_user(series.tips)], axis=1)
    return picked(Sheet(tr("Arrows"), columns, LINE, lines), np.flatnonzero(rows.drawn))


def ellipses_sheet(series: Series) -> Sheet:
    rows, ellipses, reference = series.rows, series.ellipses, series.reference
    columns = [
        text("id", rows.ids, tr("Point")),
        text("epoch", rows.epoch, tr("Epoch")),
        number("semi_major", ellipses.semi_major, tr("Semi-major"), reference.unit_name, 5),
        number("semi_minor", ellipses.semi_minor, tr("Semi-minor"), reference.unit_name, 5),
        series.accounts[0].view.rough_angle_column("azimuth", ellipses.azimuth, tr("Azimuth")),
        number("confidence", np.full(len(rows), series.confidence), digits=3),
        Column("moved", rows.moved, tr("Moved"), "flag", is_alarm=True),
        *_drawing_columns(series),
    ]
    rings = ellipse_rings(reference.to_user(series.tips), ellipses, series.enlargement, reference)
    drawn = np.flatnonzero(rows.drawn & (ellipses.semi_major > 0))
    return picked(Sheet(tr("Ellipses"), columns, POLYGON, rings), drawn)


def congruence_sheet(series: Series) -> Sheet:
    """Each step with the statistic that decides, and with Fisher's F on the pooled variance factor."""
    steps = [(one, step) for one in series.compared for step in one.comparison.stability.steps if step.dof]
    form, dof = np.array([(step.form, step.dof) for _, step in steps]).reshape(-1, 2).T
    variances = [one.comparison.variances for one, _ in steps]
    limit = statistics.region_factor(dof, np.array([own.dof for own in variances]), series.confidence) ** 2
    pooled_dof = np.array([own.pooled.dof or np.nan for own in variances])
    by_pooled = np.array([np.mean(own.factors) / (own.pooled.variance_factor or np.nan) for own in variances])
    columns = [
        text("epoch", [one.name for one, _ in steps], tr("Epoch")),
        text(
            "without",
            ["" if step.point < 0 else one.ids[step.point] for one, step in steps],
            tr("Leaves the datum"),
        ),
        count("points", [step.remaining for _, step in steps], tr("Points")),
        count("dof", dof, tr("Degrees of freedom")),
        number("statistic", form, tr("Statistic"), digits=2),
        number("limit", limit, tr("Limit"), digits=2),
        Column("congruent", form <= limit, tr("Congruent"), "flag"),
        number("f", form * by_pooled / dof, "F"),
        count("f_dof", pooled_dof, tr("Degrees of freedom of the epochs")),
        number("f_limit", special.fdtri(dof, pooled_dof, series.confidence), tr("Limit for F")),
    ]
    return Sheet(tr("Congruence tests"), columns)

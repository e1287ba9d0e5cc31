"""The tables of a transformation: its points, its residuals and its parameters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array, norm, sandwich, sigmas_of
from ...core.statistics import is_troubled
from ...core.transformations.similarity import Model
from ...formats.tables.angles import sigma_size_of, size_of
from ...i18n import joined, tr
from ..point_sheets import detail_columns, position_columns, status_columns, unit_columns
from ..sheet import LINE, POINT, Column, Sheet, count, number, text, triple
from ..view import angle_name, position_error, small_angle_name
from .matched import Transformed

#: The names of the seven parameters, as the algorithm gives them.
PARAMETERS = ("TX", "TY", "TZ", "RX", "RY", "RZ", "SCALE_PPM")


def points_sheet(view: Transformed) -> Sheet:
    placed, positions = view.points, view.points.positions
    error = position_error(placed.covariance)
    is_common = np.isin(np.arange(len(positions)), view.common.in_source[view.assessed.fit.used])
    within = np.where(np.isnan(error), np.nan, error * view.reference.unit <= view.tolerance)
    columns = [
        text("id", positions.ids, tr("Point")),
        *position_columns(placed, view.reference),
        *status_columns(positions.status, positions.message),
        Column("within_tolerance", within, tr("In tolerance"), "flag"),
        Column("common", is_common, "", "flag"),
        Column("outside", view.carried.outside, tr("Far outside"), "flag", is_alarm=True),
        *detail_columns(placed, view.reference),
        *unit_columns(len(positions), view.reference),
    ]
    concern = 1e6 * is_troubled(positions.status) + np.nan_to_num(error)
    return Sheet(tr("Points"), columns, POINT, placed.coordinates, concern)


def standardised(view: Transformed) -> Array:
    """(n, 3): Baarda's w of each coordinate; Pope's tau where the tables have no sigmas."""
    fit, judge = view.assessed.fit, view.assessed.judge
    sigmas = sigmas_of(fit.redundancy) * (np.sqrt(judge.factor(fit)) if judge.unit else 1.0)
    is_tested = view.common.pairs.shared & (sigmas_of(fit.redundancy) > 1e-3 * sigmas_of(fit.weight))
    return np.asarray(fit.tested_pulls / np.where(is_tested, sigmas, np.nan))


def residuals_sheet(view: Transformed) -> Sheet:
    common, fit, reference = view.common, view.assessed.fit, view.reference
    residuals = reference.along_axes(view.residuals) / reference.unit
    noise = reference.covariance_to_user(common.given, fit.noise)
    scale = np.sqrt(view.assessed.scaling[0]) if view.assessed.judge.unit else 1.0
    known = np.isfinite(residuals)
    chances = view.assessed.judge.chances(fit)
    columns = [
        text("id", common.ids, tr("Point")),
        *triple("residual_", "enz", residuals, "v{}", reference.unit_name),
        number(
            "length",
            np.where(known.any(axis=1), norm(np.nan_to_num(residuals)), np.nan),
            tr("Length"),
            reference.unit_name,
        ),
        *triple(
            "sigma_",
            "enz",
            np.where(known & (sigmas_of(noise) > 0), scale * sigmas_of(noise), np.nan),
            "σ{}",
            reference.unit_name,
        ),
        *triple(
            "w_",
            "enz",
            reference.along_axes(standardised(view)),
            "τ{}" if view.assessed.judge.unit else "w{}",
            "",
            2,
        ),
        number(
            "redundancy",
            np.where(fit.used, np.einsum("nij,nji->n", fit.redundancy, fit.noise), np.nan),
            "r",
            digits=2,
        ),
        Column("status", view.statuses, tr("Status"), "status"),
        count("row", common.target_rows),
        number("enlargement", np.full(len(residuals), view.enlargement), digits=0),
        number("bar", residuals[:, 2] * view.enlargement, digits=-1),
    ]
    lines = np.stack([reference.to_user(ends) for ends in arrows_of(view)], axis=1)
    concern = 1e6 * is_troubled(view.statuses) + 1 - chances
    return Sheet(tr("Residuals"), columns, LINE, lines, concern)


def arrows_of(view: Transformed) -> tuple[Array, Array]:
    """In metres. A common point that is not in the fit may be far off, and is not enlarged."""
    common, fit = view.common, view.assessed.fit
    placed = np.where(np.isnan(common.pairs.source), np.nan, fit.similarity.apply(fit.adjusted))
    starts = np.where(np.isnan(common.given), placed, common.given)
    lengths = norm(np.nan_to_num(view.residuals))
    is_modest = lengths <= 3 * view.fitted_lengths.max()
    return starts, starts + np.nan_to_num(view.residuals) * np.where(is_modest, view.enlargement, 1.0)[
        :, None
    ]


def parameters_of(view: Transformed) -> tuple[Array, Array]:
    """Values and sigmas in the user's units; NaN for those that the model lacks."""
    fit, reference = view.assessed.fit, view.reference
    values, derivatives = fit.similarity.parameters()
    sigmas = sigmas_of(sandwich(derivatives, fit.covariance * view.assessed.scaling[0]))
    lengths = [reference.unit, reference.unit, reference.height_unit]
    values = (values - np.eye(7)[-1]) / [*lengths, *[size_of(view.angle_unit)] * 3, 1e-6]
    sigmas = sigmas / [*lengths, *[sigma_size_of(view.angle_unit)] * 3, 1e-6]
    return np.where(fit.unknowns, values, np.nan), np.where(fit.unknowns, sigmas, np.nan)


def parameters_sheet(view: Transformed) -> Sheet:
    own, reference = view.assessed.fit.unknowns, view.reference
    values, sigmas = (column[own] for column in parameters_of(view))
    angle, small = angle_name(view.angle_unit), small_angle_name(view.angle_unit)
    lengths = [reference.unit_name] * 2 + [reference.height_unit_name]
    labels = [
        *(tr("Shift along {axis}", axis=axis) for axis in "ENZ"),
        *(tr("Rotation about {axis}", axis=axis) for axis in "ENZ"),
        tr("Scale less 1"),
    ]

    def of(every: Sequence[object]) -> Array:
        return np.array(every, dtype=object)[own]

    digits = of([4] * 3 + [10] * 3 + [3])
    columns = [
        text("name", of(PARAMETERS)),
        text("parameter", of(labels), tr("Parameter")),
        Column("value", values, tr("Value"), digits=10, display=lambda row: f"{values[row]:.{digits[row]}f}"),
        text("unit", of([*lengths, *[angle] * 3, "ppm"]), tr("Unit")),
        Column("sigma", sigmas, "σ", display=lambda row: f"{sigmas[row]:.{4 if digits[row] == 4 else 2}f}"),
        text("sigma_unit", of([*lengths, *[small] * 3, "ppm"]), tr("Unit")),
    ]
    caption = [
        tr(
            "Target = shift + scale × R × source, with the source converted to the target's unit, and the "
            "axes east, north and up. The rotations are those of the coordinate frame, R = Rz Ry Rx: a "
            "positive one about Z adds to every bearing. The shifts belong to the source's origin, so their "
            "sigmas grow with its distance."
        )
    ]
    if view.assessed.fit.similarity.model == Model.PLAN_SIMILARITY:
        caption.append(tr("The scale does not apply to heights."))
    return Sheet(tr("Parameters"), columns, caption=joined(caption))

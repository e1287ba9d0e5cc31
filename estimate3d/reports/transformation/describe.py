"""Filling a result with a transformation: its verdict, values and tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...core.arrays import norm, sigmas_of
from ...core.statistics import AMBIGUOUS, FAILED, REMOVED, SUSPECT, UNCHECKED
from ...core.transformations.carry import USUAL_SCALE
from ...core.transformations.defects import UPRIGHT
from ...core.transformations.similarity import Model
from ...i18n import Words, joined, listing, tr
from ...settings import MODEL
from ..adjustment import global_test_statistics
from ..causes import cause_findings, causes_sheet
from ..document import Content, Finding, Level
from ..findings import by_reason, global_test_findings, tolerance_verdict
from ..view import position_error
from . import sheets
from .causes import ranks_of
from .figure import residuals_figure
from .matched import System, Transformed

_LEVELS = {FAILED: Level.BAD, SUSPECT: Level.BAD, AMBIGUOUS: Level.BAD, UNCHECKED: Level.CAUTION}
#: In metres: coordinates of a map grid are larger, and a height that is wrong by less does not matter.
_MAP_SIZED, _NOTABLE = 100_000.0, 0.005


def describe_transformation(view: Transformed) -> Content:
    assessed, ranks, crs = view.assessed, ranks_of(view), view.reference.crs
    fit, test, positions = assessed.fit, assessed.test, view.points.positions
    is_tested = bool(fit.dof and not assessed.judge.unit)
    parameters = [float(value) if np.isfinite(value) else None for value in sheets.parameters_of(view)[0]]
    removed = view.common.in_source[(view.statuses == REMOVED) | view.carried.failed_checks]
    told = positions.take(~np.isin(np.arange(len(positions)), removed))
    # A benchmark that cannot be carried has still done its work.
    has_served = (told.status == FAILED) & np.isin(told.point, view.common.in_source[fit.used])
    findings = [
        _summary(view),
        *cause_findings(ranks),
        *_reservations(view),
        *by_reason(told.ids, np.where(has_served, UNCHECKED, told.status), told.message, _LEVELS),
        *_precision(view),
        *(global_test_findings(test, assessed.scaling[0] > 1) if is_tested else ()),
    ]
    return Content(
        findings,
        {
            **dict(zip(sheets.PARAMETERS, parameters)),
            "SCALE_PPM": parameters[-1] or 0.0,
            "PROJ": view.pipeline,
            "SIGMA_0": _sigma(view),
            "DOF": fit.dof,
            "VARIANCE_FACTOR": float(test.variance_factor) if is_tested else None,
            "TEST_PASSED": bool(test.passed) if is_tested else None,
            "FAILED": int((positions.status == FAILED).sum()),
            "SUSPECTS": len(assessed.clean.mistakes),
        },
        {
            "OUTPUT": partial(sheets.points_sheet, view),
            "PARAMETERS": partial(sheets.parameters_sheet, view),
            "RESIDUALS": partial(sheets.residuals_sheet, view),
            "CAUSES": lambda: causes_sheet(view.reference.to_user(sheets.arrows_of(view)[0]), ranks),
        },
        list(_statistics(view)),
        [
            (tr("Source points"), _system(view.common.source)),
            (tr("Target points"), _system(view.common.target)),
        ],
        view.common.target.geocentric or (crs.definition if crs else ""),
        figures=partial(residuals_figure, view),
    )


def _system(system: System) -> Words:
    reference = system.reference
    crs = reference.crs.name if reference.crs else system.geocentric or tr("a local system")
    return joined([system.points.name, crs, reference.unit_name], ", ")


def _sigma(view: Transformed) -> float | None:
    """Of one coordinate, in the target's unit, where the tables give none."""
    unit, factor = view.assessed.judge.unit, view.assessed.scaling[0]
    return float(unit * np.sqrt(factor) / view.reference.unit) if unit and np.isfinite(factor) else None


def _summary(view: Transformed) -> Finding:
    fit, status = view.assessed.fit, view.points.positions.status
    lengths = view.fitted_lengths / view.reference.unit
    message = tr(
        "{model}, on {common} common points: {done} of {total} points transformed. The largest residual is "
        "{residual:.4f} {unit}, at {point}.",
        model=MODEL.choices[fit.similarity.model],
        common=int(fit.used.sum()),
        done=int((status != FAILED).sum()),
        total=len(status),
        residual=lengths.max(),
        unit=view.reference.unit_name,
        point=view.common.ids[int(np.where(fit.used, lengths, -1).argmax())],
    )
    return Finding(Level.GOOD, message)


def _reservations(view: Transformed) -> Iterator[Finding]:
    assessed, common = view.assessed, view.common
    if len(assessed.left_out) and not assessed.judge.options.remove_outliers:
        yield Finding(Level.BAD, tr("The mistake is so gross that the transformation was fitted without it."))
    if 3 * len(assessed.clean.mistakes) > common.used.sum():
        message = tr(
            "So many points are bad that the good fit of the rest proves little. Look for one cause of it "
            "all."
        )
        yield Finding(Level.BAD, message)
    if assessed.has_twin:
        message = tr(
            "Another rotation fits the common points as well; the upright one was taken. Add a whole point."
        )
        yield Finding(Level.CAUTION, message)
    if not assessed.fit.unknowns[2] and np.isfinite(common.source.points.coordinates[:, 2]).any():
        message = tr("No common point has a height in both tables, so no heights are given.")
        yield Finding(Level.CAUTION, message)
    yield from _checks(view)
    yield from _stretch(view)
    if names := list(common.source.points.left_out):
        yield Finding(Level.GOOD, tr("Given coordinates left out as asked: {points}.", points=listing(names)))


def _checks(view: Transformed) -> Iterator[Finding]:
    common = view.common
    misses = np.where(np.isnan(common.checks), np.nan, view.residuals) / view.reference.unit
    if len(checks := np.flatnonzero(np.isfinite(misses).any(axis=1))):
        lengths = norm(np.nan_to_num(misses[checks]))
        message = tr(
            "Not fitted, but used as a check: {points}. The largest miss is {miss:.4f} {unit}, at {point}.",
            points=listing([common.ids[at] for at in checks]),
            miss=lengths.max(),
            unit=view.reference.unit_name,
            point=common.ids[checks[lengths.argmax()]],
        )
        if view.carried.failed_checks.any():
            failed = listing([common.ids[at] for at in np.flatnonzero(view.carried.failed_checks)])
            message = joined([message, tr("That is beyond the sigmas for {points}.", points=failed)])
        yield Finding(Level.CAUTION if view.carried.failed_checks.any() else Level.GOOD, message)


def _stretch(view: Transformed) -> Iterator[Finding]:
    """A map grid's scale does not hold for heights, and flat common points cannot show that."""
    fit, placed = view.assessed.fit, view.carried.positions
    similarity, heights = fit.similarity, fit.similarity.apply(fit.adjusted[fit.used])[:, 2]
    is_on_map = similarity.tilt < UPRIGHT and np.abs(similarity.image[:2]).max() > _MAP_SIZED > 10 * abs(
        heights.mean()
    )
    if similarity.model != Model.SIMILARITY or not is_on_map or abs(similarity.scale - 1) > USUAL_SCALE:
        return
    beyond = np.abs(placed.coordinates[:, 2] - placed.coordinates[:, 2].clip(heights.min(), heights.max()))
    errors = np.nan_to_num(beyond * abs(similarity.scale - 1))
    if (errors > np.fmax(2 * sigmas_of(placed.covariance)[:, 2], _NOTABLE)).any():
        message = tr(
            "The scale also changes the heights, by up to {size:.3f} m at {point}. If it is that of a map "
            "grid, set MODEL to 2.",
            size=errors.max(),
            point=placed.ids[errors.argmax()],
        )
        yield Finding(Level.CAUTION, message)


def _precision(view: Transformed) -> Iterator[Finding]:
    assessed, sigma, reference = view.assessed, _sigma(view), view.reference
    if assessed.judge.unit and sigma is None:
        message = tr(
            "With no sigmas and no redundancy, nothing tells how precise the result is. Add a common point, "
            "or set SIGMA_POINT."
        )
        yield Finding(Level.CAUTION, message)
    elif sigma is not None:
        message = tr(
            "The common points have no sigmas, so they count equally. They agree to {sigma:.4f} {unit} in "
            "each coordinate (σ0, {dof} {dof:degree|degrees} of freedom).",
            sigma=sigma,
            unit=reference.unit_name,
            dof=assessed.fit.dof,
        )
        yield Finding(Level.GOOD if assessed.judge.fits(assessed.fit) else Level.BAD, message)
    given = view.common.source.points
    if (lacking := ~(given.sigmas > 0).any(axis=1)).all():
        message = tr(
            "The source has no sigmas, so those given are the transformation's alone, without each point's "
            "own."
        )
        yield Finding(Level.GOOD, message)
    elif lacking.any():
        message = tr(
            "The source has no sigmas for {points}, so theirs are the transformation's alone.",
            points=listing([given.ids[row] for row in np.flatnonzero(lacking)]),
        )
        yield Finding(Level.CAUTION, message)
    for points in (given, view.common.target.points):
        if points.status.astype(bool).any() and (points.sigmas > 0).any():
            message = tr(
                "The points of {file} come from one computation, but count as independent. Where they share "
                "most of their error, the sigmas are too large and can hide a mistake; fit without them too.",
                file=points.name,
            )
            yield Finding(Level.GOOD, message)
    error = position_error(view.points.covariance) * reference.unit
    if np.isfinite(error).any():
        yield tolerance_verdict(view.points.positions, error, view.tolerance)


def _statistics(view: Transformed) -> Iterator[tuple[Words, Words]]:
    assessed, test = view.assessed, view.assessed.test
    yield tr("Unknowns"), str(int(assessed.fit.unknowns.sum()))
    yield tr("Degrees of freedom"), str(test.dof)
    yield tr("Significance for one common point"), f"{100 * assessed.judge.alpha:.2g} %"
    if (sigma := _sigma(view)) is not None:
        yield "σ0", f"{sigma:.6f} {view.reference.unit_name}"
    elif test.dof:
        yield from global_test_statistics(test)
        yield tr("Reported sigmas ÷ a priori sigmas"), f"{np.sqrt(assessed.scaling[0]):.2f}"

"""Filling a result with all that any adjustment reports."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Callable

import numpy as np

from ..core import statistics
from ..core.arrays import Array
from ..core.geodesy.reference import Reference
from ..core.kinds import ANGULAR
from ..core.statistics import FAILED
from ..errors import ComputationError
from ..formats.points import Points
from ..formats.tables.table import AngleUnit
from ..i18n import Words, joined, tr
from . import observation_sheets as observations
from . import point_sheets as points
from .causes import Rank, cause_findings, causes_sheet, ranks_of
from .document import Content, Finding, Level
from .findings import failure_findings, findings_of
from .frames import describe_reference
from .sheet import Column, Sheet
from .view import View


def describe_adjustment(
    view: View, extra: Sequence[Column] = (), findings: Sequence[Finding] = ()
) -> Content:
    """The verdict, values and tables, with `extra` columns and `findings`. Raises if all points failed."""
    adjustment = view.adjustment
    failed = adjustment.positions.status == FAILED
    ranks = ranks_of(view)
    leading = list(cause_findings(ranks))
    if failed.all():
        reasons = leading[:2] + [f for f in (*failure_findings(view), *findings) if f.level == Level.BAD][:2]
        message = joined([tr("No point could be computed."), *(finding.text for finding in reasons)])
        raise ComputationError(message, causes_sheet(view.everywhere, ranks).records())
    findings = [*leading, *findings_of(view), *findings]
    test = adjustment.global_test
    tested = test.dof > 0 and not view.options.planning
    reference = describe_reference(view.reference)
    return Content(
        findings=findings + [Finding(Level.CAUTION, note) for note in adjustment.notes],
        values={
            "DOF": test.dof,
            "VARIANCE_FACTOR": float(test.variance_factor) if tested else None,
            "TEST_PASSED": bool(test.passed) if tested else None,
            "FAILED": int(failed.sum()),
        },
        builders=_builders(view, extra, tested, ranks),
        statistics=list(_statistics(view)),
        facts=[*reference.facts, *_angle_facts(view)],
        crs=reference.crs,
        view=view,
    )


def _builders(
    view: View, extra: Sequence[Column], tested: bool, ranks: list[Rank]
) -> dict[str, Callable[[], Sheet]]:
    adjustment = view.adjustment
    builders: dict[str, Callable[[], Sheet]] = {
        "OUTPUT": partial(points.points_sheet, view, extra),
        "CAUSES": lambda: causes_sheet(view.everywhere, ranks),
        "RESIDUALS": partial(observations.residuals_sheet, view),
        "ELLIPSES": partial(points.ellipses_sheet, view),
        "MESSAGES": partial(points.messages_sheet, view),
        "SUSPECTS": partial(observations.blunders_sheet, view, adjustment.suspects, tr("Suspects")),
        "REMOVED": partial(observations.blunders_sheet, view, adjustment.removed, tr("Removed")),
    }
    if tested:
        builders["KINDS"] = partial(observations.kinds_sheet, view)
        builders["HISTOGRAM"] = partial(observations.histogram_sheet, view)
    return builders


def _angle_facts(view: View) -> Iterator[tuple[Words, Words]]:
    if not ANGULAR[view.network.observations.kind].any():
        return
    if view.angle_unit == AngleUnit.GON:
        yield tr("Angles"), tr("gon; sigmas and residuals in mgon")
    else:
        yield tr("Angles"), tr("degrees; sigmas and residuals in arc seconds")


def describe_given(given: Points, reference: Reference) -> Content:
    return Content(builders={"GIVEN": partial(points.given_sheet, given, reference)})


def _statistics(view: View) -> Iterator[tuple[Words, Words]]:
    adjustment, options = view.adjustment, view.options
    test, residuals = adjustment.global_test, adjustment.residuals
    yield tr("Observed values used"), str(int(residuals.used.sum()))
    yield tr("Unknowns"), str(adjustment.unknowns)
    yield tr("Datum defect"), str(adjustment.defect)
    yield tr("Degrees of freedom"), str(test.dof)
    if not test.dof:
        return
    critical = residuals.critical[np.isfinite(residuals.mdb) & np.isfinite(residuals.critical)]
    if len(critical):
        yield (
            tr("Limit for |τ| (Pope)") if options.use_tau else tr("Limit for |w| (Baarda)"),
            span_of(critical),
        )
    yield tr("Power for the minimal detectable error"), f"{100 * statistics.POWER:g} %"
    if options.planning:
        return
    yield from global_test_statistics(test)
    if view.a_priori is None:
        factors = view.scaling(adjustment.positions.point)[0]
        yield tr("Reported sigmas ÷ a priori sigmas"), span_of(np.sqrt(factors))
    statistic, p = statistics.normality(observations.histogram_of(view)[0])
    if np.isfinite(statistic):
        verdict = tr("not rejected") if p >= 1 - options.confidence else tr("rejected")
        yield (
            tr("Normality of w (Jarque-Bera)"),
            tr("{statistic:.2f}, p = {p:.3f}: {verdict}", statistic=statistic, p=p, verdict=verdict),
        )


def global_test_statistics(test: statistics.GlobalTest) -> Iterator[tuple[Words, Words]]:
    yield "vᵀPv (χ²)", f"{test.chi_square:.2f}"
    yield (
        tr("Accepted at {confidence:g} %, two-sided", confidence=100 * test.confidence),
        f"{test.lower:.2f} – {test.upper:.2f}",
    )
    yield tr("Variance factor"), f"{test.variance_factor:.4g}"
    yield tr("Global test"), tr("passed") if test.passed else tr("failed")


def span_of(values: Array) -> str:
    return " – ".join(dict.fromkeys(f"{value:.2f}" for value in (values.min(), values.max())))

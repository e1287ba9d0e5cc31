"""Filling a result with a comparison of epochs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...core.statistics import POWER, GlobalTest, is_troubled
from ...errors import ComputationError
from ...i18n import Words, joined, tr
from ..adjustment import span_of
from ..causes import causes_sheet
from ..document import Content, Level
from ..frames import describe_reference
from ..observation_sheets import residuals_sheet
from ..sheet import Column, Sheet, text
from . import figures, sheets
from .account import epochs_sheet, of_all_epochs
from .findings import findings_of
from .series import Series


def describe_monitoring(series: Series) -> Content:
    """Raises if no point could be compared."""
    rows, accounts = series.rows, series.accounts
    if not len(rows):
        raise ComputationError(
            tr(
                "Every point is control, so there is nothing to compare. Give the role datum to the points "
                "that should be stable, and free to those that are watched."
            )
        )
    findings = findings_of(series)
    causes = partial(of_all_epochs, accounts, lambda one: causes_sheet(one.view.everywhere, one.ranks))
    if np.isnan(rows.displacements).all():
        reasons = sorted(findings[1:], key=lambda finding: -finding.level)[:4]
        message = joined(
            [tr("No point could be compared."), *(one.text for one in reasons if one.level > Level.GOOD)]
        )
        raise ComputationError(message, causes().records())
    tests = [one.view.adjustment.global_test for one in accounts]
    test = GlobalTest(sum(one.chi_square for one in tests), sum(one.dof for one in tests), series.confidence)
    reference = describe_reference(series.reference)
    return Content(
        findings,
        {
            "MOVED": len(set(rows.ids[rows.moved == 1])) if np.isfinite(rows.moved).any() else None,
            "UNDECIDED": len(set(rows.ids[np.isnan(rows.moved)])),
            "DOF": test.dof,
            "VARIANCE_FACTOR": float(test.variance_factor) if test.dof else None,
        },
        {
            "OUTPUT": partial(sheets.displacements_sheet, series),
            "CONGRUENCE": partial(sheets.congruence_sheet, series),
            "EPOCHS": partial(epochs_sheet, accounts),
            "CAUSES": causes,
            "MESSAGES": partial(_messages_sheet, series),
            "VECTORS": partial(sheets.vectors_sheet, series),
            "ELLIPSES": partial(sheets.ellipses_sheet, series),
            "RESIDUALS": partial(of_all_epochs, accounts, lambda one: residuals_sheet(one.view)),
        },
        list(_statistics(series)),
        [(tr("Reference epoch"), accounts[0].name), *reference.facts],
        reference.crs,
        figures=figures.Figures(series),
    )


def _statistics(series: Series) -> Iterator[tuple[Words, Words]]:
    comparison = series.compared[-1].comparison
    yield tr("Chance of any false alarm, for each later epoch"), f"{100 * (1 - series.confidence):.3g} %"
    yield tr("Significance for one point, in the last epoch"), f"{100 * comparison.limits.alpha:.2g} %"
    yield tr("Power for the detectable movement"), f"{100 * POWER:g} %"
    yield tr("Reported sigmas ÷ a priori sigmas"), span_of(np.sqrt(comparison.variances.factors))


def _messages_sheet(series: Series) -> Sheet:
    rows = series.rows.take(is_troubled(series.rows.status))
    columns = [
        text("id", rows.ids, tr("Point")),
        text("epoch", rows.epoch, tr("Epoch")),
        Column("status", rows.status, tr("Status"), "status"),
        text("message", rows.message, tr("Remark")),
    ]
    return Sheet(tr("Remarks"), columns)

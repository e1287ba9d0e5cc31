"""What each epoch's own adjustment has to tell."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...core.statistics import GlobalTest
from ...formats.points import Points
from ...i18n import Words, listing, tr
from ...notes import Notes
from ..causes import Rank, cause_findings, ranks_of
from ..checks import left_out_findings
from ..document import Finding, Level
from ..findings import global_test_findings, observation_findings
from ..geoid import describe_earth
from ..networks import constants_of, shape_findings
from ..sheet import Column, Sheet, count, number, text
from ..sheet_edits import one_after_another
from ..view import View


@dataclass(frozen=True)
class EpochAccount:
    #: Without its cofactors, which take much memory.
    view: View
    file: str
    ranks: list[Rank]
    findings: list[Finding]
    #: Of curvature and the geoid, which leave the difference if all epochs have the same sights and fit.
    earth: list[Finding]
    notes: Notes

    @property
    def has_unchecked_control(self) -> bool:
        return bool(self.view.diagnosis and any(map(len, self.view.diagnosis.unchecked_control)))

    @property
    def name(self) -> str:
        return self.view.epoch


def account_of(view: View, file: str, given: Points, refraction: float | None, notes: Notes) -> EpochAccount:
    ranks = ranks_of(view)
    test = view.adjustment.global_test
    # The comparison has a factor of its own, from the epoch without its mistakes.
    fit = global_test_findings(test, False, is_relative=view.options.use_tau) if test.dof else ()
    reservations = (*fit, *observation_findings(view))
    earth = [finding for finding in describe_earth(view, given, refraction).findings if finding.level]
    findings = [
        *cause_findings(ranks),
        *(finding for finding in reservations if finding.level),
        *(finding for _, _, finding in constants_of(view)),
        *left_out_findings(view),
        *shape_findings(view),
        *(Finding(Level.CAUTION, note) for note in view.adjustment.notes),
    ]
    light = replace(view.adjustment, cofactors=None)
    diagnosis = view.diagnosis and replace(view.diagnosis, adjustment=light)
    return EpochAccount(
        replace(view, adjustment=light, diagnosis=diagnosis), file, ranks, findings, earth, notes
    )


def findings_of_epochs(accounts: Sequence[EpochAccount]) -> Iterator[Finding]:
    told = [(account.name, finding) for account in accounts for finding in account.findings]
    if any(account.earth for account in accounts):
        is_strained = any(one.ranks or one.view.adjustment.global_test.too_high for one in accounts)
        if is_strained or len({_sights(account.view) for account in accounts}) > 1:
            told += [(account.name, finding) for account in accounts for finding in account.earth]
    return by_epochs(told, len(accounts))


def _sights(view: View) -> frozenset[tuple[str, str, int]]:
    rows = view.network.observations
    return frozenset(zip(view.ids[rows.station], view.ids[rows.target], rows.kind.tolist()))


def by_epochs(told: Iterable[tuple[str, Finding]], epochs: int) -> Iterator[Finding]:
    """Each finding once, with the epochs of which it holds, unless that is all of them."""
    found: dict[str, tuple[Finding, dict[str, None]]] = {}
    for epoch, finding in told:
        found.setdefault(str(finding.text), (finding, {}))[1][epoch] = None
    for finding, names in found.values():
        own = tr("{epochs:Epoch|Epochs} {epochs}: {text}", epochs=listing(list(names), 4), text=finding.text)
        yield finding if len(names) == epochs else finding._replace(text=own)


def merged_notes(notes: Notes, accounts: Sequence[EpochAccount]) -> None:
    """Add the epochs' notes to the job's, but for those that it has already."""
    known = {str(words) for words in (*notes.warnings, *notes.remarks)}

    def new(kind: Callable[[Notes], list[Words]]) -> Iterator[Words]:
        told = (
            (account.name, Finding(Level.GOOD, words))
            for account in accounts
            for words in kind(account.notes)
            if str(words) not in known
        )
        return (finding.text for finding in by_epochs(told, len(accounts)))

    for warning in new(lambda own: own.warnings):
        notes.warn(warning)
    notes.remarks += new(lambda own: own.remarks)


def of_all_epochs(accounts: Sequence[EpochAccount], sheet_of: Callable[[EpochAccount], Sheet]) -> Sheet:
    """One table of every epoch, with a column that tells them apart."""
    sheets = [sheet_of(account) for account in accounts]
    epochs = [account.name for account, sheet in zip(accounts, sheets) for _ in range(len(sheet))]
    whole = one_after_another(sheets)
    return replace(whole, columns=[text("epoch", epochs, tr("Epoch")), *whole.columns])


def epochs_sheet(accounts: Sequence[EpochAccount]) -> Sheet:
    adjustments = [account.view.adjustment for account in accounts]
    tests = [adjustment.global_test for adjustment in adjustments]
    chi_square, dof = np.array([(one.chi_square, one.dof) for one in tests]).T
    test = GlobalTest(chi_square, dof, tests[0].confidence)
    columns = [
        text("epoch", [account.name for account in accounts], tr("Epoch")),
        text("file", [account.file for account in accounts], tr("File")),
        count("values", [one.residuals.used.sum() for one in adjustments], tr("Observed values used")),
        count("unknowns", [one.unknowns for one in adjustments], tr("Unknowns")),
        count("defect", [one.defect for one in adjustments], tr("Datum defect")),
        count("dof", test.dof, tr("Degrees of freedom")),
        number("variance_factor", test.variance_factor, tr("Variance factor"), digits=3),
        Column("passed", np.where(test.dof > 0, test.passed, np.nan), tr("Global test passed"), "flag"),
    ]
    return Sheet(tr("Epochs"), columns)

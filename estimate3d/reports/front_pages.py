"""What fits on the two printed pages that a client reads, and what continues in the appendix.

A browser does not tell where its pages break, so heights are estimated, in millimetres, from style.css.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.statistics import EXCLUDED, FAILED
from ..i18n import Words, joined, listing, tr
from .document import Document, Finding
from .grids import Grid, columns_of, grid_of, in_order, worst_first
from .ordering import natural
from .sheet import Sheet
from .sheet_edits import picked, values_of
from .svg import Canvas
from .words import status_word

_PAGE, _HEADER, _SIGNATURE, _SLACK = 265, 24, 24, 12
_LINE, _ROW, _SMALL_LINE = 5.2, 5.0, 4.4
_AROUND_VERDICT, _AROUND_PLAN, _AROUND_TABLE, _TALLEST_PLAN = 18, 24, 36, 112
_WIDTH, _LEAST_TABLE, _SMALL_JOB, _SMALL_PLAN = 182, 55, 5, 78
_LETTERS_A_LINE, _MOST_VERDICT_LINES = 85, 24
#: The tables that share the pages with the main one, and how many rows each may have there.
_SECOND_TABLES, _MOST_SECOND_ROWS = ("CLOSURES", "OUTLINES"), 6
#: A longer text would wrap. Ids are never cut.
_LONGEST_TEXT, _CUT_FIELDS = 22, ("route", "description", "message", "reason", "decisions")
_LONGEST_FACT = 160
#: The slack, and the note on a cut that is not needed, make room for a table's last few rows.
_SQUEEZED_ROWS = 3
_CALM = ("ok", "unchecked", "green", "")


class Brief(NamedTuple):
    """A table of the front pages."""

    grid: Grid
    heading: Words
    #: Whether the appendix has more of it: further rows, or texts that were cut here.
    continues: bool
    #: How many of all its rows have each status.
    tally: Words
    name: str
    only: Sequence[str]
    by: Sequence[str]


class FrontPages:
    def __init__(self, result: Document) -> None:
        self._result = result
        self.verdict = result.verdict
        self.findings = _leading(self.verdict)
        self.facts = [*_control(result), *(f for f in result.facts if len(str(f[1])) <= _LONGEST_FACT)]
        self._used = _HEADER + _AROUND_VERDICT + _LINE * sum(_lines(one.text) for one in self.findings)
        #: The plan shrinks to stay on the first page.
        self.plan_height = int(min(_tallest_plan(result), _PAGE - self._used - _AROUND_PLAN - _SLACK))
        self.plan_proportion = self.plan_height / _WIDTH
        self.continued: list[Brief] = []

    def table(
        self,
        name: str,
        *only: str,
        heading: Words = "",
        by: Sequence[str] = ("id",),
        plan: Canvas | None = None,
        rows: Array | None = None,
        above: int = 0,
    ) -> Brief | None:
        """The whole table if it fits, else its troubled rows and then the first. `plan` is drawn above.

        With `rows`, the others are left to the appendix. `above` is the height of what else stands there.
        """
        if name not in self._result.builders:
            return None
        sheet = every = self._result.sheet(name)
        if rows is not None:
            sheet = picked(every, rows)
        most = _MOST_SECOND_ROWS if name in _SECOND_TABLES else self._rows_left(plan, above)
        if name not in _SECOND_TABLES and len(sheet) <= most + _SQUEEZED_ROWS:
            most = len(sheet)
        index = np.arange(len(sheet))
        ranked = False
        if len(sheet) > most and name in _SECOND_TABLES and sheet.concern is not None:
            index, ranked = worst_first(sheet.concern, index), True
        elif len(sheet) > most:
            index = worst_first(_troubled(sheet), in_order(sheet, index, by))
        else:
            index = in_order(sheet, index, by)
        whole = grid_of(sheet, only, index[:most], len(sheet), ranked)
        grid = _shortened(whole)
        continues = len(sheet) > most or grid.cells != whole.cells
        brief = Brief(grid, heading, continues, _tally(sheet, only), name, only, by)
        if continues or len(sheet) < len(every):
            self.continued.append(brief._replace(heading=heading or sheet.title))
        return brief

    def _rows_left(self, plan: Canvas | None, above: int) -> int:
        result = self._result
        used = self._used
        if plan:
            used += _AROUND_PLAN + min(self.plan_height, _WIDTH * plan.height / plan.width)
        if used > _PAGE - _LEAST_TABLE:
            used = _PAGE
        used += above + _AROUND_TABLE + _SIGNATURE + _SLACK
        used += _SMALL_LINE * _lines(joined([part for fact in self.facts for part in fact]))
        for name in _SECOND_TABLES:
            if name in result.builders and (rows := len(result.sheet(name))):
                used += _AROUND_TABLE + 1.6 * _ROW * min(rows, _MOST_SECOND_ROWS)
        return max(int((2 * _PAGE - used) / _ROW), _MOST_SECOND_ROWS)


def _tallest_plan(result: Document) -> int:
    """A job of a few points should fit on one page."""
    few = result.view is not None and len(result.view.points.positions) <= _SMALL_JOB
    return _SMALL_PLAN if few else _TALLEST_PLAN


def _lines(text: Words) -> int:
    return math.ceil(len(str(text)) / _LETTERS_A_LINE)


def _leading(verdict: list[Finding]) -> list[Finding]:
    """As many findings as leave room for the plan: the first and the gravest, in their own order."""
    kept: list[int] = []
    lines = 0
    for at in sorted(range(len(verdict)), key=lambda at: (at > 0, -verdict[at].level)):
        lines += _lines(verdict[at].text)
        if kept and lines > _MOST_VERDICT_LINES:
            break
        kept.append(at)
    return [verdict[at] for at in sorted(kept)]


def _control(result: Document) -> list[tuple[Words, Words]]:
    if "CONTROL" not in result.builders:
        return []
    sheet = result.sheet("CONTROL")
    pairs = zip(values_of(sheet, "id"), values_of(sheet, "status"))
    names = [
        name if status in _CALM else joined([name, " (", status_word(status), ")"], "")
        for name, status in sorted(pairs, key=lambda pair: (pair[1] in _CALM, natural(pair[0])))
        if status != EXCLUDED
    ]
    return [(tr("Control"), listing(names))] if names else []


def _troubled(sheet: Sheet) -> Array:
    """Highest for a row without a result, then for a bad status, then for a limit that is exceeded."""
    troubled = np.zeros(len(sheet))
    for column in sheet.columns:
        if column.type == "status":
            troubled += [4 * (status == FAILED) + 2 * (status not in _CALM) for status in column.values]
        elif column.name in ("within_tolerance", "passed"):
            troubled += np.asarray(column.values, float) == 0
        elif column.is_alarm:
            troubled += 8 * (np.asarray(column.values, float) == 1)
    return troubled


def _tally(sheet: Sheet, only: Sequence[str]) -> Words:
    statuses = next((column.values for column in columns_of(sheet, only) if column.type == "status"), ())
    counts = Counter(filter(None, statuses)).most_common()
    parts = [joined([status_word(status), count], ": ") for status, count in counts]
    return joined(parts, "; ") if parts else ""


def _shortened(grid: Grid) -> Grid:
    def cut(text: str, name: str) -> str:
        if name not in _CUT_FIELDS or len(text) <= _LONGEST_TEXT:
            return text
        if name != "route":
            return text[: _LONGEST_TEXT - 1] + "…"
        # Half an id would read as another point.
        stops = text.split("-")
        return "-".join([*stops[:2], "…", *stops[-2:]]) if len(stops) > 5 else text

    cells = [
        [(cut(text, column.name), style) for text, style in own]
        for column, own in zip(grid.columns, grid.cells)
    ]
    return replace(grid, cells=cells)

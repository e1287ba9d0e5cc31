"""A sheet as the report prints it: chosen rows and columns, in order, as text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from itertools import chain
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.kind_words import kind_word
from ..i18n import Words, tr
from .ordering import natural
from .sheet import Column, Sheet
from .words import role_word, status_word

_LONGEST_TEXT, _LONGEST_UNBROKEN = 400, 22
#: Fields whose stored values are codes, which the report puts in words.
_WORDED = {"kind": kind_word, "group": kind_word, "role": role_word}


@dataclass(frozen=True)
class Grid:
    """A table ready to print. Jinja inserts its rows through `__html__`, far faster than by a loop."""

    columns: list[Column]
    #: For each column, each cell's text and CSS class.
    cells: list[list[tuple[str, str]]]
    total: int
    #: Whether the rows shown are the worst, rather than the first.
    ranked: bool
    caption: Words

    @property
    def shown(self) -> int:
        return len(self.cells[0]) if self.cells else 0

    def __html__(self) -> str:
        return "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*map(_tags, self.cells)))


def _tags(cells: list[tuple[str, str]]) -> list[str]:
    # One look at a whole column spares escaping its cells one by one.
    whole = "".join(chain.from_iterable(cells))
    if escape(whole) != whole:
        cells = [(escape(text), escape(style)) for text, style in cells]
    return [f'<td class="{style}">{text}</td>' if style else f"<td>{text}</td>" for text, style in cells]


def columns_of(sheet: Sheet, only: Sequence[str]) -> list[Column]:
    """Those named, or else all that have a heading."""
    by_name = {column.name: column for column in sheet.columns}
    if "description" in by_name:
        by_name["description"] = replace(by_name["description"], label=tr("Description"))
    return [by_name[name] for name in only if name in by_name] or [c for c in by_name.values() if c.label]


def in_order(sheet: Sheet, index: Array, by: Sequence[str]) -> Array:
    """The rows sorted naturally by these fields. Ties keep the sheet's order."""
    rows = index.tolist()
    for name in reversed(by):
        for values in (column.values for column in sheet.columns if column.name == name):
            keys = {row: natural(str(values[row])) for row in rows}
            rows.sort(key=keys.__getitem__)
    return np.array(rows, int)


def worst_first(concern: Array, index: Array) -> Array:
    return np.asarray(index[np.argsort(-np.nan_to_num(concern[index].astype(float)), kind="stable")])


def grid_of(sheet: Sheet, only: Sequence[str], shown: Array, total: int, ranked: bool) -> Grid:
    """Columns that are empty in the rows shown are left out."""
    wanted = columns_of(sheet, only)
    cells = [_cells(column, shown.tolist()) for column in wanted]
    filled = [i for i, column in enumerate(cells) if any(text for text, _ in column)]
    return Grid([wanted[i] for i in filled], [cells[i] for i in filled], total, ranked, sheet.caption)


def _bounded(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"


def _text_style(name: str, text: str) -> str:
    """An id or a kind stays on one line."""
    if name == "route":
        return "text route"
    return "text name" if len(text) <= _LONGEST_UNBROKEN else "text"


def _cells(column: Column, rows: list[int]) -> list[tuple[str, str]]:
    values: Any = column.values
    values = values[rows].tolist() if isinstance(values, np.ndarray) else [values[row] for row in rows]
    if column.type == "status":
        known = {one: (str(status_word(one)), "status " + one.replace(" ", "-")) for one in set(values)}
        return [known[value] for value in values]
    if column.type == "text":
        words = map(_WORDED[column.name], values) if column.name in _WORDED else values
        texts = [str(word) for word in words]
        return [(_bounded(text), _text_style(column.name, text)) for text in texts]
    styles = ("status", "status moved") if column.is_alarm else ("status failed", "status ok")
    flags = list(zip((str(tr("no")), str(tr("yes"))), styles))
    digits = column.digits

    def cell(row: int, value: Any) -> tuple[str, str]:
        if value is None or not math.isfinite(value):
            return "", ""
        if column.display:
            return str(column.display(row)), ""
        if column.type == "flag":
            return flags[bool(value)]
        if column.type == "count":
            return str(int(value)), ""
        text = f"{value:.3e}" if digits < 0 else f"{value:.{digits}f}"
        # What rounds to nothing has no sign.
        return text if text.strip("-0.") else text.lstrip("-"), ""

    return list(map(cell, rows, values))

"""A sheet with more columns, more rows, or fewer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..errors import present
from ..i18n import tr
from .sheet import Column, Sheet, text


def values_of(sheet: Sheet, name: str) -> Any:
    return next((column.values for column in sheet.columns if column.name == name), None)


def with_columns(sheet: Sheet, columns: Sequence[Column]) -> Sheet:
    """A column that the sheet has already stays as it is."""
    new = [column for column in columns if values_of(sheet, column.name) is None]
    return replace(sheet, columns=[*sheet.columns, *new])


def with_descriptions(sheet: Sheet, descriptions: Mapping[str, str]) -> Sheet:
    """Those of its points, or of its sights' targets. A report shows the column only if it is used."""
    ids = next((ids for name in ("id", "target") if (ids := values_of(sheet, name)) is not None), None)
    if ids is None:
        return sheet
    values = [descriptions.get(point, "") for point in ids] if descriptions else [""] * len(sheet)
    own = text("description", values, tr("Description") if any(values) else "")
    columns = [own if column.name == own.name else column for column in sheet.columns]
    return with_columns(replace(sheet, columns=columns), [own])


def with_points(sheet: Sheet, more: Sheet) -> Sheet:
    """With the rows of `more` after its own, and empty cells where `more` lacks a column."""

    def longer(column: Column) -> Column:
        values = values_of(more, column.name)
        if values is None:
            values = ["" if column.type in ("text", "status") else np.nan] * len(more)
        return replace(column, values=[*column.values, *values])

    return replace(
        sheet,
        columns=list(map(longer, sheet.columns)),
        geometry=np.vstack([sheet.geometry, more.geometry]),
        concern=None if sheet.concern is None else np.append(sheet.concern, np.zeros(len(more))),
    )


def picked(sheet: Sheet, rows: Array, labels: Mapping[str, Any] | None = None) -> Sheet:
    """Some rows of a table, with other labels for some columns."""

    def part(column: Column) -> Column:
        return replace(
            column,
            values=[column.values[row] for row in rows],
            label=(labels or {}).get(column.name, column.label),
            display=column.display and (lambda row: column.display(rows[row])),
        )

    return replace(
        sheet,
        columns=list(map(part, sheet.columns)),
        geometry=sheet.geometry[rows] if sheet.shape else None,
        concern=None if sheet.concern is None else sheet.concern[rows],
    )


def one_after_another(sheets: Sequence[Sheet]) -> Sheet:
    """The rows of sheets that have the same columns, and points or two-point lines."""
    starts = np.cumsum([0, *map(len, sheets)])

    def whole(parts: Sequence[Column]) -> Column:
        def display(row: int) -> str:
            part = int(np.searchsorted(starts, row, "right")) - 1
            return str(parts[part].display(row - starts[part]))

        kind = object if parts[0].type in ("text", "status") else float
        values = np.concatenate([np.array(part.values, kind) for part in parts])
        return replace(parts[0], values=values, display=parts[0].display and display)

    first = sheets[0]
    return replace(
        first,
        columns=[whole(parts) for parts in zip(*(sheet.columns for sheet in sheets))],
        geometry=np.concatenate([sheet.geometry for sheet in sheets]) if first.shape else None,
        concern=None
        if first.concern is None
        else np.concatenate([present(sheet.concern) for sheet in sheets]),
    )

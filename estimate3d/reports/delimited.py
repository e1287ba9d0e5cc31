"""A table as CSV."""

from __future__ import annotations

import csv
from pathlib import Path

from .sheet import Sheet


def as_text(cell: object) -> object:
    """CSV has no types: only an apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def write_sheet(sheet: Sheet, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(column.name for column in sheet.columns)
        writer.writerows(zip(*(map(as_text, column.listed()) for column in sheet.columns)))

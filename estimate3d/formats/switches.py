"""What switches a row or some of its values off: the column `use`, and the entries of EXCLUDE."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ..core.arrays import Array
from ..i18n import listing, tr
from .tables.headers import split_unit
from .tables.reader import Fields

SYNONYMS = "usar"
_ON = frozenset(("", "1", "yes", "y", "true", "t", "sim", "s", "verdadeiro"))
_OFF = frozenset(("0", "no", "n", "false", "f", "nao", "falso"))


def entries_of(exclude: str) -> list[str]:
    return [entry.strip() for entry in re.split(r"[;\n]", exclude) if entry.strip()]


def switched_off(fields: Fields, columns: Mapping[str, str]) -> dict[str, Array]:
    """For each name among the values of `columns`, the rows in which it is off.

    `columns` maps each key by which a cell may list a column to that column's name.
    """
    names = list(dict.fromkeys(columns.values()))
    off = {name: np.zeros(len(fields), bool) for name in names}
    if "use" not in fields:
        return off
    cells = fields.texts("use")
    kept = {cell: _kept(cell, columns) for cell in set(cells)}
    unknown = [kept[cell] is None for cell in cells]
    if any(unknown) and all(kept[cell] is None for cell in kept if cell):
        fields.notes.warn(
            tr(
                "{file}: the column {column} holds neither yes, no nor column names, and was not used.",
                file=fields.name,
                column=fields.header("use"),
            )
        )
        return off
    problem = tr("write yes, no, or the columns to use, out of {names}.", names=listing(names, 12))
    fields.refuse(unknown, "use", problem)
    return {name: np.array([name not in (kept[cell] or ()) for cell in cells], bool) for name in names}


def _kept(cell: str, columns: Mapping[str, str]) -> set[str] | None:
    """The columns that a cell leaves in; None if it cannot be understood."""
    if re.fullmatch(r"[01]([.,]0*)?", cell):
        cell = cell[0]
    whole = split_unit(cell)[0]
    if whole in _OFF:
        return set()
    if whole in _ON and (whole or not cell):
        return set(columns.values())
    if whole in columns:
        return {columns[whole]}
    for separators in (r"[,;+|/]", r"[,;+|/\s]"):
        keys = [split_unit(word)[0] for word in re.split(separators, cell) if word.strip()]
        if keys and all(key in columns for key in keys):
            return {columns[key] for key in keys}
    return None

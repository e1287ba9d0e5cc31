"""A table as its source gives it, and the choices for reading one."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, Union

import numpy as np

from ...core.arrays import Array
from ...errors import InputError
from ...i18n import Words, tr
from .files import FilePath


class AngleUnit(IntEnum):
    DEGREES = 0
    GON = 1
    PACKED = 2


class Decimal(IntEnum):
    AUTOMATIC = 0
    POINT = 1
    COMMA = 2


@dataclass(frozen=True)
class Dialect:
    """How the user writes tables."""

    angle_unit: AngleUnit = AngleUnit.DEGREES
    x_is_north: bool = False
    #: `station=From; e=2`: our name, then the user's header or the column's number.
    columns: str = ""
    decimal: Decimal = Decimal.AUTOMATIC
    encoding: str = ""


@dataclass(frozen=True)
class Table:
    """Cells are text, numbers or None."""

    name: str
    header: Sequence[str]
    columns: Sequence[Sequence[Any]]
    #: Each row's number in the source.
    rows: Sequence[int]
    #: A layer's CRS (anything that PROJ reads), and its points as (n, 3) with NaN for none.
    crs: str = ""
    geometry: Array | None = None
    #: Separated by semicolons, which spreadsheets use where the comma is the decimal mark.
    semicolons: bool = False
    #: A selection: where the numbers in `rows` jump, rows are missing.
    is_excerpt: bool = False
    #: By index, the columns whose values did not arrive whole, with the reason to refuse them.
    spoilt: Mapping[int, Words] = field(default_factory=dict)

    def take(self, index: Sequence[int]) -> Table:
        return self.split([np.array(index, int)])[0]

    def split(self, parts: Sequence[Array]) -> list[Table]:
        """A table for each array of indices, going through the columns only once."""
        columns = [[cells[part].tolist() for part in parts] for cells in map(_as_array, self.columns)]
        rows = np.asarray(self.rows)
        return [
            replace(
                self,
                columns=[own[number] for own in columns],
                rows=rows[part].tolist(),
                geometry=None if self.geometry is None else self.geometry[part],
            )
            for number, part in enumerate(parts)
        ]

    @classmethod
    def of_records(cls, records: Iterable[Mapping[str, Any]], name: str) -> Table:
        records = list(records)
        header = list(dict.fromkeys(key for record in records for key in record))
        columns = [[record.get(key) for record in records] for key in header]
        return cls(name, header, columns, range(1, len(records) + 1))


def _as_array(cells: Sequence[Any]) -> Array:
    array = np.empty(len(cells), object)
    array[:] = list(cells)
    return array


@dataclass(frozen=True)
class Excerpt:
    """Some rows of a file, by their numbers."""

    path: str
    rows: Collection[int]


#: A file's path, a part of a file, a `Table`, or rows as dictionaries.
Source = Union[FilePath, Excerpt, Table, Iterable[Mapping[str, Any]]]


def row_error(file: str, row: int, problem: Words) -> InputError:
    return InputError(tr("{file}, row {row}: {problem}", file=file, row=row, problem=problem))


def cell_error(file: str, row: int, column: str, problem: Words) -> InputError:
    return InputError(
        tr(
            "{file}, row {row}, column {column}: {problem}",
            file=file,
            row=row,
            column=column,
            problem=problem,
        )
    )


class BadCell(ValueError):
    """A cell cannot be read. Whoever knows its place turns this into an `InputError`."""

    def __init__(self, problem: Words) -> None:
        self.problem = problem


def shown(cell: object) -> str:
    """A cell, short enough for a message."""
    text = " ".join(str(cell).split())
    return text if len(text) <= 40 else text[:37] + "..."

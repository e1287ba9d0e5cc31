"""One description of a table serves its map layer, its worksheet and its part of the report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..core.arrays import Array
from ..i18n import Words

POINT, LINE, POLYGON = "point", "line", "polygon"


@dataclass(frozen=True)
class Column:
    #: The field's name, which no language changes.
    name: str
    values: Any
    #: Its heading in the HTML report, which leaves out a column without one.
    label: Words = ""
    type: Literal["number", "count", "text", "flag", "status"] = "number"
    unit: str = ""
    digits: int = 4
    #: What the report prints in place of the values, such as angles in DMS.
    display: Any = None
    #: The unit of what it then prints, if that is another.
    display_unit: str = ""
    #: For a flag: yes is the bad news.
    is_alarm: bool = False

    def listed(self) -> list[Any]:
        """Plain Python values; None where there is none."""
        if self.type in ("text", "status"):
            return [str(value) for value in self.values]
        values = np.asarray(self.values, float)
        cells = (
            np.nan_to_num(values)
            .astype({"number": float, "count": int, "flag": bool}[self.type])
            .astype(object)
        )
        cells[~np.isfinite(values)] = None
        return list(cells.tolist())


def text(name: str, values: Any, label: Words = "") -> Column:
    return Column(name, values, label, "text")


def count(name: str, values: Any, label: Words = "") -> Column:
    return Column(name, values, label, "count")


def number(name: str, values: Any, label: Words = "", unit: str = "", digits: int = 4) -> Column:
    return Column(name, values, label, "number", unit, digits)


def triple(prefix: str, axes: str, values: Array, label: str, unit: str, digits: int = 4) -> list[Column]:
    """Three columns such as sigma_e, sigma_n, sigma_z. In `label`, {} stands for the axis."""
    return [
        number(prefix + axis, column, label.format(axis.upper()), unit, digits)
        for axis, column in zip(axes, values.T)
    ]


@dataclass(frozen=True)
class Sheet:
    title: Words
    columns: Sequence[Column]
    #: POINT with (n, 3), LINE with (n, 2, 3) or a list of (k, 3), POLYGON with a (k, 2) each. NaN: none.
    shape: str = ""
    geometry: Any = None
    #: A report that cannot show every row shows those that rank highest here.
    concern: Array | None = None
    caption: Words = ""

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def records(self) -> list[dict[str, Any]]:
        names = [column.name for column in self.columns]
        return [dict(zip(names, row)) for row in zip(*(column.listed() for column in self.columns))]

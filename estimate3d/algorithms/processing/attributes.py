"""How an attribute table reads: headings with units, and rounded numbers over whole stored values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis import core

from ...core import kinds
from ...core.kind_words import kind_word
from ...i18n import Words, tr
from ...reports.sheet import Column, Sheet
from ...reports.words import COLOURS, status_word

#: For the columns that the report leaves out, and so gives no heading.
_LABELS = {
    "backsight": tr("Backsight"),
    "cause": tr("Cause"),
    "common": tr("Common point"),
    "confidence": tr("Confidence level"),
    "description": tr("Description"),
    "enlargement": tr("Enlargement"),
    "exclude": tr("What to leave out"),
    "hi": tr("Instrument height"),
    "ht": tr("Target height"),
    "in_datum": tr("Carries the datum"),
    "latest": tr("Last epoch"),
    "message": tr("Remark"),
    "point": tr("Point"),
    "row": tr("Row"),
    "rows": tr("Rows"),
    "scan": tr("Scan"),
    "sigma_unit": tr("Unit of σ and residual"),
    "size": tr("Estimated error"),
    "status": tr("Status"),
    "type": tr("Kind"),
    "unit": tr("Unit"),
}
_CAUSES = {
    "observation": tr("observation"),
    "control": tr("control point"),
    "instrument_height": tr("instrument height"),
    "target_height": tr("target height"),
    "orientation": tr("orientation"),
    "constant": tr("prism constant"),
    "scale": tr("scale"),
    "id": tr("point id"),
    "column": tr("column"),
    "sigmas": tr("sigmas"),
    "unit": tr("unit"),
    "axes": tr("axes"),
    "north": tr("north"),
    "geoid": tr("geoid"),
}
_SIGHT = (
    """concat("station", ' > ', "target", ': ', represent_value("kind"), """
    """' (', represent_value("status"), ')')"""
)


class Heading(NamedTuple):
    name: str
    alias: str
    #: The type and the configuration of its widget, which also formats the table's cells.
    widget: tuple[str, dict[str, Any]] | None


def headings_of(sheet: Sheet) -> list[Heading]:
    return [Heading(column.name, _alias(column), _widget(column)) for column in sheet.columns]


def present_attributes(layer: Any, headings: Sequence[Heading]) -> None:
    for name, alias, widget in headings:
        if (index := layer.fields().indexOf(name)) >= 0:
            layer.setFieldAlias(index, alias)
            if widget:
                layer.setEditorWidgetSetup(index, core.QgsEditorWidgetSetup(*widget))
    # The titles in the menu that QGIS shows where a click meets several features.
    names = set(layer.fields().names())
    if {"station", "target", "kind", "status"} <= names:
        layer.setDisplayExpression(_SIGHT)
    elif {"rank", "message"} <= names:
        layer.setDisplayExpression("""concat("rank", '. ', left("message", 90))""")


def _alias(column: Column) -> str:
    label = column.label or _LABELS.get(column.name, column.name)
    return f"{label} [{column.unit}]" if column.unit else str(label)


def _widget(column: Column) -> tuple[str, dict[str, Any]] | None:
    if column.name == "cause":
        return _words({cause: _CAUSES.get(cause, cause) for cause in (*_CAUSES, *column.values)})
    if column.name == "kind":
        return _words({kind: kind_word(kind) for kind in (*kinds.NAMES, *sorted(set(column.values)))})
    if column.type == "number" and column.digits >= 0:
        return "Range", {"Precision": column.digits, "Min": -1e15, "Max": 1e15, "AllowNull": True}
    if column.type == "status":
        return _words({status: status_word(status) for status in (*COLOURS, *set(column.values))})
    return None


def _words(words: dict[str, Words]) -> tuple[str, dict[str, Any]]:
    return "ValueMap", {"map": [{str(word): str(value)} for value, word in words.items()]}

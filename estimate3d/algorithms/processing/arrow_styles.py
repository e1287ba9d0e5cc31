"""How displacements and a transformation's residuals look: arrows in plan, and bars for heights."""

from __future__ import annotations

from typing import Any, Callable

from qgis import core

from ...i18n import tr
from ...reports.words import COLOURS, MOVED, STILL, UNDECIDED, status_word
from .symbols import by_rules, fill, label_with, line, marker, triangle

_FOOT = "make_point(x(start_point($geometry)), y(start_point($geometry)) + {})"
_BAR = f"""make_line({_FOOT.format("0")}, {_FOOT.format('"bar"')})"""
_WHISKER = "make_line({}, {})".format(*(_FOOT.format(f'"bar" {side} "margin"') for side in "-+"))
_SHAFT = "if(length($geometry) > 0, $geometry, NULL)"


def style_displacements(layer: Any, names: list[str]) -> None:
    """The last epoch stands out. Earlier arrows are faint, and their points and ellipses are not drawn."""
    symbol: Callable[[str], Any] = (
        _arrow_with_margin if "bar" in names else fill if "semi_major" in names else marker
    )
    outside_datum = ' AND NOT "in_datum"' * ("in_datum" in names)
    rules = [
        ('"latest" AND "moved"', tr("moved"), symbol(MOVED)),
        ('"latest" AND NOT "moved"' + outside_datum, tr("no movement found"), symbol(STILL)),
        ('"latest" AND "moved" IS NULL' + outside_datum, tr("cannot be said"), symbol(UNDECIDED)),
    ]
    if "bar" in names:
        rules.append(('NOT "latest"', tr("earlier epochs"), line(UNDECIDED, 0.2)))
    if "in_datum" in names:
        rules.append(('"latest" AND "in_datum"', tr("stable reference point"), triangle(COLOURS["ok"])))
        label_with(layer, """if("latest", "id", NULL)""", 2.0)
    layer.setRenderer(by_rules(rules))


def style_residual_arrows(layer: Any) -> None:
    statuses = ("ok", "unchecked", "suspect", "removed", "excluded")
    layer.setRenderer(
        by_rules((f""""status" = '{one}'""", status_word(one), _arrow(COLOURS[one])) for one in statuses)
    )


def _drawn_along(expression: str, symbol: Any) -> Any:
    generator = core.QgsGeometryGeneratorSymbolLayer.create(
        {"geometryModifier": expression, "SymbolType": "Line"}
    )
    generator.setSubSymbol(symbol)
    return generator


def _arrow(colour: str) -> Any:
    bar = core.QgsLineSymbol.createSimple(
        {"line_color": "#59" + colour[1:], "line_width": "2", "capstyle": "flat"}
    )
    head = core.QgsMarkerLineSymbolLayer.create({"placement": "lastvertex"})
    head.setSubSymbol(
        core.QgsMarkerSymbol.createSimple(
            {"name": "filled_arrowhead", "color": colour, "outline_style": "no", "size": "3"}
        )
    )
    symbol, headed = line(colour, 0.45), line(colour)
    headed.changeSymbolLayer(0, head)
    symbol.insertSymbolLayer(0, _drawn_along(_BAR, bar))
    # A change of height alone has no arrow, and so no head.
    symbol.appendSymbolLayer(_drawn_along(_SHAFT, headed))
    return symbol


def _arrow_with_margin(colour: str) -> Any:
    symbol = _arrow(colour)
    symbol.insertSymbolLayer(1, _drawn_along(_WHISKER, line(colour, 0.15)))
    return symbol

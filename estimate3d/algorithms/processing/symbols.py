"""The symbols and labels that the layers' styles are made of."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis import core
from qgis.PyQt.QtGui import QColor

from ...i18n import Words
from .speech import say


def triangle(colour: str) -> Any:
    return core.QgsMarkerSymbol.createSimple(
        {"name": "equilateral_triangle", "color": colour, "outline_color": "#22303c", "size": "4.6"}
    )


def ring(colour: str) -> Any:
    return core.QgsMarkerSymbol.createSimple(
        {"color": "0,0,0,0", "outline_color": colour, "outline_width": "0.6", "size": "7"}
    )


def marker(colour: str) -> Any:
    return core.QgsMarkerSymbol.createSimple({"color": colour, "outline_color": "white", "size": "2.6"})


def line(colour: str, width: float = 0.3, pattern: str = "solid") -> Any:
    return core.QgsLineSymbol.createSimple(
        {"line_color": colour, "line_width": str(width), "line_style": pattern}
    )


def fill(colour: str) -> Any:
    return core.QgsFillSymbol.createSimple(
        {"color": "#30" + colour[1:], "outline_color": colour, "outline_width": "0.35"}
    )


def label_with(layer: Any, expression: str, distance: float, colour: str = "#22303c") -> None:
    halo, text, settings = core.QgsTextBufferSettings(), core.QgsTextFormat(), core.QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.8)
    halo.setColor(QColor("white"))
    text.setBuffer(halo)
    text.setSize(9)
    text.setColor(QColor(colour))
    settings.fieldName, settings.dist = expression, distance
    settings.isExpression = not expression.isidentifier()
    settings.setFormat(text)
    layer.setLabeling(core.QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def by_rules(rules: Iterable[tuple[str, Words, Any]]) -> Any:
    """Each rule is a condition, its label and its symbol."""
    root = core.QgsRuleBasedRenderer.Rule(None)
    for condition, label, symbol in rules:
        root.appendChild(core.QgsRuleBasedRenderer.Rule(symbol, filterExp=condition, label=say(label)))
    return core.QgsRuleBasedRenderer(root)

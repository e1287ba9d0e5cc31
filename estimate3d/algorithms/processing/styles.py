"""How result layers look when they load."""

from __future__ import annotations

import re
from typing import Any

from qgis import core

from ...i18n import tr
from ...reports.words import COLOURS, status_word
from .arrow_styles import style_displacements, style_residual_arrows
from .speech import say
from .symbols import by_rules, fill, label_with, line, marker, ring, triangle

_GRADES = {
    "green": COLOURS["ok"],
    "yellow": "#f0c800",
    "red": COLOURS["failed"],
    "not found": COLOURS["removed"],
}
_CAUSE = """concat("rank", '. ', represent_value("cause"), ' ' || nullif("point", ''))"""


def name_enlargement(layer: Any, enlargement: float) -> None:
    if enlargement and "enlargement" in layer.fields().names():
        layer.setName(f"{re.sub(r' × [0-9.e+]+$', '', layer.name())} × {enlargement:.10g}")


def style(layer: Any) -> None:
    names = layer.fields().names()
    if "cause" in names:
        layer.setRenderer(core.QgsSingleSymbolRenderer(ring(COLOURS["failed"])))
        label_with(layer, _CAUSE, 4.0, COLOURS["failed"])
    elif "route" in names:
        layer.setRenderer(_by_closure())
    elif "moved" in names:
        style_displacements(layer, names)
    elif "bar" in names:
        style_residual_arrows(layer)
    else:
        _style_results(layer, names)
    layer.triggerRepaint()


def _style_results(layer: Any, names: list[str]) -> None:
    if "w" in names:
        layer.setRenderer(_by_residual())
    elif "semi_major" in names:
        layer.setRenderer(core.QgsSingleSymbolRenderer(fill(COLOURS["unchecked"])))
    elif "quality" in names:
        grades = [
            core.QgsRendererCategory(grade, marker(colour), say(status_word(grade)))
            for grade, colour in _GRADES.items()
        ]
        layer.setRenderer(core.QgsCategorizedSymbolRenderer("quality", grades))
    elif "status" in names:
        symbol = fill if "area" in names else line if "slant_range" in names else marker
        # The control has a role, and no sigmas of its own making.
        symbol = triangle if "role" in names and "sigma_e" not in names else symbol
        never = {line: ("ambiguous", "excluded"), triangle: ("ambiguous", "failed")}.get(
            symbol, ("removed", "excluded")
        )
        categories = [
            core.QgsRendererCategory(status, symbol(colour), say(status_word(status)))
            for status, colour in COLOURS.items()
            if status not in never
        ]
        layer.setRenderer(core.QgsCategorizedSymbolRenderer("status", categories))
    ids = [name for name in ("stations", "id", "target", "scan", "building") if name in names]
    if ids and "station" not in names and "semi_major" not in names:
        label_with(layer, ids[0], 2.5 if "role" in names else 1.5)


def _by_closure() -> Any:
    return by_rules(
        [
            ('"passed"', tr("passed"), _band(COLOURS["ok"], 1.2)),
            ('NOT "passed"', tr("failed"), _band(COLOURS["suspect"], 3.2)),
            ("ELSE", status_word("unchecked"), _band(COLOURS["unchecked"], 1.2)),
        ]
    )


def _band(colour: str, width: float) -> Any:
    """Wide and pale, as the sights are drawn over it."""
    return line("#40" + colour[1:], width)


def _by_residual() -> Any:
    """A sight's values share one line, so the worse classes are drawn last, and wider."""
    classes = (
        ("\"status\" = 'unchecked'", status_word("unchecked"), line("#9db8d2")),
        # One |w| in twenty is over 2 by chance, so only the test's verdict is coloured.
        ("\"status\" = 'ok'", status_word("ok"), line("#7f9c90")),
        ("\"status\" = 'excluded'", status_word("excluded"), line("#6b727c", 0.9, "dot")),
        ("\"status\" = 'removed'", status_word("removed"), line("#22303c", 0.6, "dash")),
        ("\"status\" = 'suspect'", status_word("suspect"), line(COLOURS["suspect"], 0.9)),
    )
    for level, (_, _, symbol) in enumerate(classes):
        symbol.symbolLayer(0).setRenderingPass(level)
    return by_rules(classes)

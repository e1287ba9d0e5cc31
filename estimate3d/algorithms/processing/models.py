"""The graphical models that ship with the plugin, as entries of the toolbox."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingModelAlgorithm, QgsProcessingModelChildParameterSource
from qgis.PyQt.QtGui import QIcon

from ...i18n import Text, tr
from .declarations import WORKFLOWS
from .entries import Entry
from .guards import is_step
from .help import help_page, picture
from .parameters import check_values, is_empty
from .speech import say

FOLDER = Path(__file__).parents[2] / "models"
#: By id, which is also the file's name: title, sketch and summary.
MODELS = {
    "fieldbooktonetwork": (
        tr("Instrument file to adjusted network"),
        "sets",
        tr(
            "Imports an instrument file, reduces its sets and adjusts the network. Without control "
            "points it uses the file's own, and with none there the network is free. Try it on the examples "
            "of 'Import an instrument file' and 'Adjust a network'."
        ),
    ),
    "geodeticintersection": (
        tr("Geodetic stations to intersected points"),
        "intersection",
        tr(
            "Converts the stations to a local system, intersects the targets there, and converts them "
            "back: the workflow of França et al. (2021). Azimuths count from north at the stations' "
            "centroid. Try it on the examples of 'To a local system' and 'Forward intersection'."
        ),
    ),
    "scanstonetwork": (
        tr("Scanner targets to adjusted network"),
        "scans",
        tr(
            "Forms the sides between the targets of many scans, and adjusts them as a trilateration "
            "network. Try it on the example of 'Sides between scanner targets'."
        ),
    ),
}


class Model(Entry, QgsProcessingModelAlgorithm):
    """A model file under a stable id, with its labels in the language of QGIS."""

    def __init__(self, key: str) -> None:
        super().__init__()
        self._key = key
        self.fromFile(str(FOLDER / f"{key}.model3"))
        for parameter in self.parameterDefinitions():
            parameter.setDescription(say(Text(parameter.description(), {})))

    def createInstance(self) -> Model:
        return Model(self._key)

    def name(self) -> str:
        return self._key

    def displayName(self) -> str:
        return say(MODELS[self._key][0])

    def group(self) -> str:
        return say(WORKFLOWS.name)

    def groupId(self) -> str:
        return WORKFLOWS.id

    def shortHelpString(self) -> str:
        _, sketch, summary = MODELS[self._key]
        return help_page(summary, sketch)

    def icon(self) -> QIcon:
        return QIcon(str(picture(f"icon-{WORKFLOWS.id}")))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        return check_values(self, parameters, context)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        # From QGIS 3.38 on, a context that has run a model skips those steps, and gives their old results.
        if hasattr(context, "clearModelResult") and not is_step(self, context):
            context.clearModelResult()
        if self._key == "fieldbooktonetwork":
            self._choose_control(own=is_empty(parameters.get("POINTS")))
        return True

    def _choose_control(self, *, own: bool) -> None:
        """The file's own control serves unless POINTS are given, which no model file can say."""
        source = QgsProcessingModelChildParameterSource
        points = (
            source.fromChildOutput("importfieldbook", "POINTS")
            if own
            else source.fromModelParameter("POINTS")
        )
        self.childAlgorithm("adjustnetwork").addParameterSources("POINTS", [points])


def load_models() -> list[Model]:
    return [Model(key) for key in MODELS]

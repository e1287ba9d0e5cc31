"""What algorithms and models share as entries of the toolbox."""

from __future__ import annotations

from typing import Any

from . import host
from .search_words import search_words


class Entry:
    """Comes before QGIS's own class among the bases."""

    name: Any

    def tags(self) -> list[str]:
        return search_words(self.name())

    def helpUrl(self) -> str:
        return host.help_url(self.name())

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return host.dialog_for(self, parent)

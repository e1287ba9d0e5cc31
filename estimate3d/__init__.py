"""3D coordinates from angles and distances. The Python API is `estimate3d.api`."""

from __future__ import annotations

from typing import Any

__version__ = "1.2.0"


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls."""
    from .provider import Plugin

    return Plugin(iface)

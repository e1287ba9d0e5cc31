"""The packages that the ZIP carries, and advice on those that it cannot."""

from __future__ import annotations

import sys
from pathlib import Path

from .i18n import Text, tr

#: Pure-Python packages, put here when the ZIP is built.
VENDOR = str(Path(__file__).parent / "vendor")


def add_vendor() -> None:
    """Last on the path, so that an installed copy is preferred."""
    if Path(VENDOR).is_dir() and VENDOR not in sys.path:
        sys.path.append(VENDOR)


def remove_vendor() -> None:
    if VENDOR in sys.path:
        sys.path.remove(VENDOR)
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(VENDOR):
            del sys.modules[name]


def forget_subpackages() -> None:
    """QGIS unloads a plugin's modules, but overlooks the packages in between."""
    for name, module in list(sys.modules.items()):
        if name.startswith(f"{__package__}.") and name.count(".") == 2 and hasattr(module, "__path__"):
            del sys.modules[name]


def install_advice(error: ImportError) -> Text:
    return tr(
        "This algorithm needs the Python package {package}, which this QGIS lacks. On Windows, add "
        "python3-{package} with the OSGeo4W Setup; on Linux, install python3-{package}; on macOS or "
        "Flatpak, run 'pip install {package}' with QGIS's own Python. Then restart QGIS.",
        package=(error.name or str(error)).split(".")[0],
    )

"""From declarations to Processing parameters, and from their values back to settings."""

from __future__ import annotations

import re
from typing import Any

from qgis import core

from ...core.geodesy.epochs import with_epoch
from ...i18n import Text, tr
from ...settings import Option
from . import compat
from .declarations import FILE, TEXT, File, Input, Layer
from .speech import say

#: Of a CRS in such text, QGIS would lose the heights or the epoch.
_BEYOND_QGIS = re.compile(r"^\w+:\d+[+@][\w:.@]+$|^(WKT:)?COMP(OUNDCRS|D_CS)\[|\+(geoidgrids|vunits)=")


def for_input(declared: Input) -> Any:
    name, label = declared.name, say(declared.label)
    if declared.kind == TEXT:
        parameter = core.QgsProcessingParameterString(name, label, declared.detail, multiLine=True)
    elif declared.kind == FILE:
        parameter = core.QgsProcessingParameterFile(name, label, fileFilter=f"{declared.detail};;* (*)")
    else:
        parameter = core.QgsProcessingParameterFeatureSource(
            name, label, [compat.ANY_TABLE], optional=declared.optional
        )
    parameter.setHelp(say(declared.needs))
    return parameter


def for_option(option: Option) -> Any:
    name, label, default = option.name, say(option.label), option.default
    if name.endswith("CRS"):
        parameter = core.QgsProcessingParameterCrs(name, label, optional=not option.required)
    elif name == "GEOID":
        parameter = core.QgsProcessingParameterFile(
            name, label, optional=True, fileFilter="GTX, GeoTIFF (*.gtx *.tif *.tiff);;* (*)"
        )
    elif option.choices:
        parameter = core.QgsProcessingParameterEnum(
            name, label, [say(choice) for choice in option.choices], defaultValue=default
        )
    elif isinstance(default, bool):
        parameter = core.QgsProcessingParameterBoolean(name, label, default)
    elif isinstance(default, str):
        parameter = core.QgsProcessingParameterString(name, label, optional=True)
    else:
        parameter = core.QgsProcessingParameterNumber(
            name, label, compat.DOUBLE, default, default is None, *option.limits
        )
        # The dialog's six decimals would put an origin a decimetre off.
        parameter.setMetadata({"widget_wrapper": {"decimals": _decimals(option)}})
    if option.advanced:
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return parameter


def _decimals(option: Option) -> int:
    if option.name in ("ORIGIN_LON", "ORIGIN_LAT", "SIGNIFICANCE"):
        return 10
    return 7 if option.name == "CONFIDENCE" or 0 < option.limits[0] < 1e-4 else 4


def for_layer(layer: Layer) -> Any:
    kind = compat.SHAPES[layer.shape][0]
    return core.QgsProcessingParameterFeatureSink(
        layer.name, say(layer.label), kind, optional=layer.optional, createByDefault=layer.usual
    )


def for_file(file: File) -> Any:
    return core.QgsProcessingParameterFileDestination(
        file.name, say(file.label), file.filter, optional=file.optional, createByDefault=file.usual
    )


def for_value(name: str, label: Text) -> Any:
    texts = dict.fromkeys(("SOURCE_CRS", "PROJ"), core.QgsProcessingOutputString)
    kinds = {"TEST_PASSED": core.QgsProcessingOutputBoolean, **texts}
    return kinds.get(name, core.QgsProcessingOutputNumber)(name, say(label))


def is_empty(value: Any) -> bool:
    return value is None or (not isinstance(value, core.QgsMapLayer) and compat.plain(value) in (None, ""))


def crs_definition(crs: Any) -> str:
    """What PROJ reads; empty for no CRS."""
    if not crs.isValid():
        return ""
    definition = str(crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(compat.WKT))
    return with_epoch(definition, crs.coordinateEpoch())


def value_of(algorithm: Any, option: Option, parameters: dict[str, Any], context: Any) -> Any:
    name = option.name
    if is_empty(parameters.get(name)):
        return None
    if name.endswith("CRS"):
        if isinstance(parameters[name], str) and _BEYOND_QGIS.search(parameters[name]):
            return re.sub(r"^(WKT|PROJ4?):", "", parameters[name])
        crs = algorithm.parameterAsCrs(parameters, name, context)
        # Text that QGIS cannot read goes on to PROJ, which either reads it or says why not.
        return crs_definition(crs) or (parameters[name] if isinstance(parameters[name], str) else "")
    if option.choices:
        return algorithm.parameterAsEnum(parameters, name, context)
    if isinstance(option.default, bool):
        return algorithm.parameterAsBoolean(parameters, name, context)
    if isinstance(option.default, str):
        return algorithm.parameterAsString(parameters, name, context)
    return algorithm.parameterAsDouble(parameters, name, context)


def check_values(algorithm: Any, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
    """As QGIS does, except that a table may be a file which only our own reader can read."""
    for definition in algorithm.parameterDefinitions():
        name, value = definition.name(), parameters.get(definition.name())
        if definition.type() == "source" and not is_empty(value):
            continue
        if not definition.checkValueIsAcceptable(value, context):
            problem = tr(
                "'{label}' ({name}) is missing, or has a value that is not allowed.",
                name=name,
                label=definition.description(),
            )
            return False, say(problem)
    return True, ""

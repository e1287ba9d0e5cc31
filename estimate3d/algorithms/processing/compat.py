"""Everything that differs between QGIS 3.22, later 3.x, and 4.x."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.core import Qgis, QgsField
from qgis.PyQt import QtCore


def _enum(new: str, old: str) -> Any:
    """Most enums moved into the Qgis class between 3.30 and 3.36."""
    try:
        return _lookup(Qgis, new)
    except AttributeError:
        return _lookup(core, old)


def _lookup(scope: Any, path: str) -> Any:
    for name in path.split("."):
        scope = getattr(scope, name)
    return scope


ADVANCED = _enum("ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.Flag.FlagAdvanced")
DOUBLE = _enum("ProcessingNumberParameterType.Double", "QgsProcessingParameterNumber.Type.Double")
ANY_TABLE = _enum("ProcessingSourceType.Vector", "QgsProcessing.SourceType.TypeVector")
ANY_FILE = _enum("ProcessingSourceType.File", "QgsProcessing.SourceType.TypeFile")
SKIP_VALIDITY = _enum(
    "ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks",
)
WKT = _enum("CrsWktVariant.Preferred", "QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED")
POINT_GEOMETRY = _enum("GeometryType.Point", "QgsWkbTypes.GeometryType.PointGeometry")
VECTOR_LAYER = _enum("LayerType.Vector", "QgsMapLayerType.VectorLayer")
#: By a sheet's shape: the kind of output, and its geometry type.
SHAPES = {
    shape: (
        _enum(f"ProcessingSourceType.Vector{kind}", f"QgsProcessing.SourceType.TypeVector{kind}"),
        _enum(f"WkbType.{wkb}", f"QgsWkbTypes.Type.{wkb}"),
    )
    for shape, kind, wkb in (
        ("point", "Point", "PointZ"),
        ("line", "Line", "LineStringZ"),
        ("polygon", "Polygon", "Polygon"),
        ("", "", "NoGeometry"),
    )
}

_FIELD_TYPES = {"number": ("Double", "Double"), "count": ("Int", "Int"), "flag": ("Bool", "Bool")}


def field(name: str, column_type: str) -> QgsField:
    new, old = _FIELD_TYPES.get(column_type, ("QString", "String"))
    if Qgis.versionInt() >= 33800:
        return QgsField(name, getattr(QtCore.QMetaType.Type, new))
    return QgsField(name, getattr(QtCore.QVariant, old))


def single_feature() -> Any:
    """The target of a layer action. Only a desktop may load qgis.gui."""
    if hasattr(Qgis, "MapLayerActionTarget"):
        return Qgis.MapLayerActionTarget.SingleFeature
    from qgis.gui import QgsMapLayerAction

    return QgsMapLayerAction.Target.SingleFeature


def plain(value: Any) -> Any:
    """An attribute as None, a number or text. QGIS 3 has an object for NULL; QGIS 4 has None."""
    if value is None or type(value) in (str, float, int):
        return value
    if isinstance(value, QtCore.QVariant):
        return None if value.isNull() else plain(value.value())
    if isinstance(value, (QtCore.QDate, QtCore.QDateTime)):
        # As a workbook gives it, in any language; with its time of day, it cannot pass for an angle.
        time = value.toString("HH:mm:ss") if isinstance(value, QtCore.QDateTime) else "00:00:00"
        return f"{value.toString('yyyy-MM-dd')} {time}" if value.isValid() else None
    return value.toString() if hasattr(value, "toString") else str(value)

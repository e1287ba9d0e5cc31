"""How an algorithm declares its inputs and outputs, and those that several share."""

from __future__ import annotations

from typing import NamedTuple

from ...i18n import Text, tr

#: FILES are optional, and reach the API's function by their name.
TABLE, CLOUD, FILE, FILES, TEXT = "table", "cloud", "file", "files", "text"


class Input(NamedTuple):
    name: str
    label: Text
    #: For the help: the columns or the content that it needs.
    needs: Text
    kind: str = TABLE
    optional: bool = False
    #: A text's default, or a file's filter.
    detail: str = ""


class Layer(NamedTuple):
    name: str
    label: Text
    #: point, line, polygon, or nothing for a table.
    shape: str = ""
    optional: bool = True
    #: Whether the dialog offers to make it without being asked.
    usual: bool = True
    #: The result's table, if it has another name.
    table: str = ""


class File(NamedTuple):
    name: str
    label: Text
    filter: str
    usual: bool = False
    optional: bool = True


class Group(NamedTuple):
    id: str
    name: Text


INTERSECTION = Group("intersection", tr("Intersection and resection"))
NETWORKS = Group("networks", tr("Networks"))
PREPARATION = Group("preparation", tr("Field data and coordinates"))
SCANS = Group("scans", tr("Laser scans"))
BUILDINGS = Group("buildings", tr("Buildings"))
WORKFLOWS = Group("workflows", tr("Whole workflows"))

POINTS = Input(
    "POINTS",
    tr("Points"),
    tr(
        "id; a point geometry or e, n, z; optional sigma_e, sigma_n, sigma_z and role (fixed, fixed_en, "
        "fixed_z, free, datum). A point without a role is control."
    ),
)
OBSERVATIONS = Input(
    "OBSERVATIONS",
    tr("Observations"),
    tr(
        "station, target; any of azimuth, direction, angle (with backsight), zenith, slope_distance, "
        "horizontal_distance, height_difference, dx, dy, dz; optional setup, hi, ht, and sigma_ before "
        "any column's name."
    ),
)
TARGET_TABLE = Input(
    "INPUT",
    tr("Target table"),
    tr(
        "scan, target, x, y, z in metres; optional sigma_x, sigma_y, sigma_z. Or a scanner program's "
        "export: target, scan, x, y, z, radius, points, transversal and longitudinal deviation, distance."
    ),
)

RESULT_POINTS = Layer("OUTPUT", tr("Computed points"), "point", optional=False)
RESIDUALS = Layer("RESIDUALS", tr("Residuals"), "line")
ELLIPSES = Layer("ELLIPSES", tr("Ellipses"), "polygon")
ADJUSTED = (RESULT_POINTS, RESIDUALS, ELLIPSES)
NETWORK_LAYERS = (*ADJUSTED, Layer("RELATIVE_ELLIPSES", tr("Relative ellipses"), "polygon", usual=False))
CAUSES = Layer("CAUSES", tr("Causes of the misfit"), "point")
DIAGNOSED = (CAUSES, Layer("CONTROL", tr("Control"), "point"))
CLOSURES = Layer("CLOSURES", tr("Closures"), "line", usual=False)

HTML = File("HTML", tr("Report"), "HTML (*.html)", usual=True)
REPORTS = (HTML, File("XLS", tr("Workbook"), "XLS (*.xls)"))
NETWORK_FILES = (*REPORTS, File("COVARIANCE", tr("Full covariance matrix and principal axes"), "CSV (*.csv)"))
EXPORTS = (
    File("DXF", tr("Drawing of all points"), "DXF (*.dxf)"),
    File("POINT_FILE", tr("Point file of all points (PNEZD or PENZD)"), "CSV (*.csv);;TXT (*.txt)"),
)

VALUES = {
    "DOF": tr("Degrees of freedom"),
    "VARIANCE_FACTOR": tr("Variance factor"),
    "TEST_PASSED": tr("Global test passed"),
    "FAILED": tr("Points without a result"),
    "SCALE_PPM": tr("Scale error of the distances [ppm]"),
    "CONSTANT": tr("Additive constant of the distances"),
    "ORIGIN_LON": tr("Longitude of the origin [degrees east of Greenwich]"),
    "ORIGIN_LAT": tr("Latitude of the origin [degrees]"),
    "ORIGIN_H": tr("Ellipsoidal height of the origin [m]"),
    "SOURCE_CRS": tr("CRS of the points, for the way back"),
    "UNREAD": tr("Records not understood"),
    "SUSPECTS": tr("Suspects"),
    "STORED_DIFFERENCE": tr("Median difference from the instrument's coordinates"),
    "MOVED": tr("Points that moved"),
    "UNDECIDED": tr("Points of which that cannot be said"),
    "SIGMA_0": tr("Estimated sigma of a coordinate"),
    **{f"T{name}": tr("Shift along {axis}", axis=axis) for name, axis in zip("XYZ", "ENZ")},
    **{f"R{name}": tr("Rotation about {axis}", axis=axis) for name, axis in zip("XYZ", "ENZ")},
    "PROJ": tr("PROJ pipeline"),
}
TEST_VALUES = ("DOF", "VARIANCE_FACTOR", "TEST_PASSED", "FAILED")
NETWORK_VALUES = (*TEST_VALUES, "SCALE_PPM", "CONSTANT")
ORIGIN_VALUES = ("ORIGIN_LON", "ORIGIN_LAT", "ORIGIN_H", "FAILED")

#: The local system of França et al. 2021, with the origin that reproduces their Table 2.
SUDENE_SYSTEM = {
    "CRS": "EPSG:4674",
    "ORIGIN_LON": -34.944951,
    "ORIGIN_LAT": -8.049434,
    "ORIGIN_H": 2.6,
    "FALSE_E": 150000,
    "FALSE_N": 250000,
}

"""Every setting, once: the dialogs, the Python API and the reports all read it from here.

QGIS loads this at every start, so it imports nothing heavy.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from .errors import InputError
from .i18n import Text, Words, listing, tr


@dataclass(frozen=True)
class Option:
    """Its type is its default's: with `choices` an index, and with None a number that may be empty."""

    name: str
    label: Text
    default: Any
    choices: Sequence[Words] = ()
    limits: tuple[float, float] = (0.0, 1e9)
    advanced: bool = True
    #: A text that the job cannot do without.
    required: bool = False

    @property
    def keyword(self) -> str:
        return self.name.lower()

    def checked(self, value: Any) -> Any:
        if isinstance(self.default, str):
            return "" if value is None else str(value)
        if value is None:
            return self.default
        if isinstance(self.default, bool):
            return bool(value)
        low, high = (0, len(self.choices) - 1) if self.choices else self.limits
        if not isinstance(value, Real) or not low <= float(value) <= high or (self.choices and value % 1):
            raise InputError(
                tr(
                    "{name} is {value}, but must be a number from {low:g} to {high:g}.",
                    name=self.name,
                    value=value,
                    low=low,
                    high=high,
                )
            )
        return int(float(value)) if self.choices else float(value)

    def shown(self, value: Any) -> Words:
        if self.choices:
            return self.choices[int(value)]
        if isinstance(value, bool):
            return tr("yes") if value else tr("no")
        return "–" if value in (None, "") else f"{value:.12g}" if isinstance(value, float) else str(value)


def _main(option: Option) -> Option:
    return replace(option, advanced=False)


ANGLE_UNIT = Option(
    "ANGLE_UNIT",
    tr("Angle unit"),
    0,
    (tr("Degrees, decimal or DMS"), tr("Gon"), tr("Packed DDD.MMSS")),
    advanced=False,
)
AXES = Option("AXES", tr("Columns named x and y"), 0, (tr("x is east"), tr("x is north")))
COLUMNS = Option("COLUMNS", tr("Other column names, as in station=From; e=2"), "")
DECIMAL = Option("DECIMAL", tr("Decimal mark"), 0, (tr("Automatic"), tr("Point"), tr("Comma")))
ENCODING = Option("ENCODING", tr("Text encoding, if not UTF-8 or Windows-1252"), "")
SIGMA_ANGLE = Option(
    "SIGMA_ANGLE", tr("Default sigma of an angle [arc seconds]"), 5.0, limits=(1e-4, 1e5), advanced=False
)
SIGMA_DISTANCE = Option(
    "SIGMA_DISTANCE", tr("Default sigma of a distance [m]"), 0.002, limits=(1e-7, 1e3), advanced=False
)
SIGMA_PPM = Option(
    "SIGMA_PPM", tr("Added to the sigma of a distance [ppm]"), 2.0, limits=(0, 1e5), advanced=False
)
SIGMA_CENTRING = Option("SIGMA_CENTRING", tr("Sigma of centring [m]"), 0.0, limits=(0, 10))
SIGMA_HEIGHT = Option("SIGMA_HEIGHT", tr("Sigma of a measured hi or ht [m]"), 0.0, limits=(0, 10))
ESTIMATE_SIGMAS = Option("ESTIMATE_SIGMAS", tr("Estimate the sigmas of each kind or group"), False)
EXCLUDE = Option("EXCLUDE", tr("Leave out, as in A>B:zenith; A>C; K3"), "", advanced=False)
CRS = Option("CRS", tr("CRS of the points, if they have none or a wrong one"), "")
FRAME = Option(
    "FRAME",
    tr("Frame of computation"),
    0,
    (tr("Automatic"), tr("Plane"), tr("Ellipsoid"), tr("Local grid on a curved earth")),
)
GEOID = Option("GEOID", tr("Geoid grid (GTX or GeoTIFF), which makes z orthometric"), "")
ESTIMATE_GEOID = Option(
    "ESTIMATE_GEOID", tr("Estimate the geoid's offset and tilt from the benchmarks"), False
)
SITE_HEIGHT = Option(
    "SITE_HEIGHT", tr("Height of the site, if no point has one [m]"), None, limits=(-1.2e4, 1e4)
)
SIGMA_LEVELLING = Option(
    "SIGMA_LEVELLING", tr("Sigma of one levelled kilometre [m]"), 0.002, limits=(1e-6, 1)
)
NORTH = Option(
    "NORTH", tr("Azimuths on the ellipsoid count from"), 0, (tr("Grid north"), tr("Geodetic north"))
)
REFRACTION = Option("REFRACTION", tr("Refraction coefficient, on the ellipsoid"), 0.13, limits=(-20, 20))
DATUM = Option(
    "DATUM",
    tr("Datum"),
    0,
    (tr("The control points (free if there are none)"), tr("Free, by inner constraints")),
    advanced=False,
)
SCALE = Option(
    "SCALE",
    tr("Scale of the reported sigmas"),
    0,
    (tr("A priori, scaled up if the global test fails"), tr("A priori"), tr("A posteriori")),
)
CONFIDENCE = Option("CONFIDENCE", tr("Confidence level"), 0.95, limits=(0.3, 0.999999))
SIGNIFICANCE = Option(
    "SIGNIFICANCE", tr("Significance for one observation (empty: automatic)"), None, limits=(1e-9, 0.2)
)
OUTLIERS = Option(
    "OUTLIERS",
    tr("Suspect observations"),
    0,
    (tr("Flag only"), tr("Remove the worst and readjust")),
    advanced=False,
)
TOLERANCE = Option("TOLERANCE", tr("Largest acceptable position error [m]"), 0.08, advanced=False)
ELLIPSE_SCALE = Option("ELLIPSE_SCALE", tr("Enlargement of the ellipses (0: automatic)"), 0.0)
LANGUAGE = Option(
    "LANGUAGE", tr("Language of the report"), 0, (tr("That of QGIS"), "English", "Português (Brasil)")
)
TITLE = Option("TITLE", tr("Project, for the report's heading"), "")
SURVEYOR = Option("SURVEYOR", tr("Surveyor who signs the report"), "")
SIDE = Option(
    "SIDE",
    tr("Of two mirror solutions, give"),
    0,
    (tr("Both, as ambiguous"), tr("The upper"), tr("The lower")),
    advanced=False,
)
ESTIMATE_SCALE = Option("ESTIMATE_SCALE", tr("Estimate a scale factor for the distances"), False)
ESTIMATE_CONSTANT = Option("ESTIMATE_CONSTANT", tr("Estimate an additive constant for the distances"), False)
MODEL = Option(
    "MODEL",
    tr("Model"),
    0,
    (
        tr("Similarity in 3D"),
        tr("Rigid in 3D"),
        tr("Similarity in plan, with a height shift"),
        tr("Rigid in plan, with a height shift"),
    ),
    advanced=False,
)
SIGMA_LENGTH = Option(
    "SIGMA_LENGTH", tr("Default sigma of a taped length [m]"), 0.01, limits=(1e-6, 100), advanced=False
)

_TABLES = (COLUMNS, DECIMAL, ENCODING)
_REPORT = (TITLE, SURVEYOR, LANGUAGE)
_SIGMAS = (SIGMA_ANGLE, SIGMA_DISTANCE, SIGMA_PPM, SIGMA_CENTRING, SIGMA_HEIGHT)
_FRAME = (CRS, AXES, FRAME, NORTH, REFRACTION)
_GEOID = (GEOID, ESTIMATE_GEOID)
_HEIGHTS = (SITE_HEIGHT, *_GEOID)
_TESTS = (SCALE, CONFIDENCE, SIGNIFICANCE, ELLIPSE_SCALE)
_CONSTANTS = (ESTIMATE_SCALE, ESTIMATE_CONSTANT)
_ORIGIN = (
    Option(
        "ORIGIN_LON",
        tr("Longitude of the origin [degrees east of Greenwich]"),
        None,
        limits=(-360, 360),
        advanced=False,
    ),
    Option("ORIGIN_LAT", tr("Latitude of the origin [degrees]"), None, limits=(-90, 90), advanced=False),
    Option("ORIGIN_H", tr("Ellipsoidal height of the origin [m]"), None, limits=(-2e4, 1e5), advanced=False),
    Option("FALSE_E", tr("False easting [m]"), 0.0, limits=(-1e9, 1e9), advanced=False),
    Option("FALSE_N", tr("False northing [m]"), 0.0, limits=(-1e9, 1e9), advanced=False),
)
_TARGET_SIGMAS = (
    Option(
        "SIGMA_TARGET",
        tr("Default sigma of a target coordinate [m]"),
        0.001,
        limits=(1e-7, 10),
        advanced=False,
    ),
    Option("SIGMA_SCANNER", tr("The scanner's own error, added to every target [m]"), 0.0, limits=(0, 10)),
)
_INSTRUMENT = (
    Option(
        "LENGTH_UNIT",
        tr("Unit of length, where the file leaves it open"),
        0,
        (tr("As the file says"), tr("Metres"), tr("International feet"), tr("US survey feet")),
    ),
    Option(
        "GNSS",
        tr("GNSS points"),
        0,
        (
            tr("Positions beside other sights, else vectors"),
            tr("Vectors from the base"),
            tr("Positions, as control"),
        ),
    ),
)
_CADASTRE = replace(TOLERANCE, default=0.10)

#: The settings of each job, by its algorithm's id.
OPTIONS: dict[str, tuple[Option, ...]] = {
    "estimate3dcoord": (
        Option("WEIGHT", tr("Weight by inverse distance"), False, advanced=False),
        *(replace(option, advanced=True) for option in (ANGLE_UNIT, SIGMA_ANGLE, TOLERANCE)),
        *(CONFIDENCE, *_REPORT, DECIMAL),
    ),
    "intersection": (
        Option(
            "METHOD",
            tr("Method"),
            0,
            (
                tr("Minimum distance"),
                tr("Minimum distance, weighted by inverse distance"),
                tr("Angles weighted by their sigmas"),
            ),
            advanced=False,
        ),
        *(ANGLE_UNIT, SIGMA_ANGLE, OUTLIERS, EXCLUDE, TOLERANCE),
        *(SIGMA_CENTRING, SIGMA_HEIGHT, ESTIMATE_SIGMAS),
        *(*_FRAME, *_GEOID, *_TESTS, *_TABLES, *_REPORT),
    ),
    "resection": (
        SIDE,
        ANGLE_UNIT,
        *_SIGMAS,
        SIGMA_LEVELLING,
        ESTIMATE_SIGMAS,
        OUTLIERS,
        EXCLUDE,
        TOLERANCE,
        *_CONSTANTS,
        *_FRAME,
        *_HEIGHTS,
        *_TESTS,
        *_TABLES,
        *_REPORT,
    ),
    "adjustnetwork": (
        DATUM,
        ANGLE_UNIT,
        *_SIGMAS,
        SIGMA_LEVELLING,
        ESTIMATE_SIGMAS,
        OUTLIERS,
        EXCLUDE,
        TOLERANCE,
        *_CONSTANTS,
        *_FRAME,
        *_HEIGHTS,
        *_TESTS,
        *_TABLES,
        *_REPORT,
    ),
    "plannetwork": (
        *(DATUM, ANGLE_UNIT, *_SIGMAS, SIGMA_LEVELLING, TOLERANCE, *_CONSTANTS, *_FRAME, GEOID),
        *(CONFIDENCE, SIGNIFICANCE, ELLIPSE_SCALE, *_TABLES, *_REPORT),
    ),
    "adjustgama": (OUTLIERS, TOLERANCE, SIGNIFICANCE, ELLIPSE_SCALE, *_REPORT),
    "tolocal": (_main(CRS), *_ORIGIN, *_GEOID, AXES, *_TABLES, *_REPORT),
    "fromlocal": (
        replace(CRS, label=tr("CRS of the result"), advanced=False, required=True),
        *_ORIGIN,
        GEOID,
        AXES,
        *_TABLES,
        *_REPORT,
    ),
    "importfieldbook": (*_INSTRUMENT, ENCODING, *_REPORT),
    "adjustfieldbook": (
        *(DATUM, ANGLE_UNIT, SIGMA_ANGLE, SIGMA_DISTANCE, SIGMA_PPM),
        replace(SIGMA_CENTRING, default=0.0015),
        replace(SIGMA_HEIGHT, default=0.002),
        *(SIGMA_LEVELLING, ESTIMATE_SIGMAS, OUTLIERS, EXCLUDE, TOLERANCE, *_INSTRUMENT),
        *(*_CONSTANTS, *_FRAME, *_HEIGHTS, *_TESTS, *_TABLES, *_REPORT),
    ),
    "reducesets": (
        *(ANGLE_UNIT, SIGMA_ANGLE, SIGMA_DISTANCE, SIGMA_PPM),
        replace(OUTLIERS, label=tr("Bad pointings"), choices=(tr("Flag only"), tr("Leave out of the mean"))),
        *(*_TABLES, *_REPORT),
    ),
    "fittargets": (
        Option(
            "RADIUS",
            tr("Calibrated radius of spheres that have none [m] (0: free)"),
            0.0,
            limits=(0, 1),
            advanced=False,
        ),
        Option("SEARCH", tr("Largest error of a rough position [m]"), 0.2, limits=(0.01, 2), advanced=False),
        Option("SCAN", tr("Name of the scan (empty: that of its file)"), "", advanced=False),
        Option(
            "RESOLUTION",
            tr("Scan resolution: n, for 1/n of the full one (0: estimate)"),
            0.0,
            limits=(0, 100),
        ),
        *(*_TABLES, *_REPORT),
    ),
    "scansides": (*_TARGET_SIGMAS, AXES, CRS, FRAME, GEOID, CONFIDENCE, SIGNIFICANCE, *_TABLES, *_REPORT),
    "adjustscans": (
        Option("LEVELLED", tr("The scans are levelled (four unknowns each, not six)"), False, advanced=False),
        *(
            *_TARGET_SIGMAS,
            DATUM,
            OUTLIERS,
            TOLERANCE,
            AXES,
            CRS,
            FRAME,
            *_GEOID,
            *_TESTS,
            *_TABLES,
            *_REPORT,
        ),
    ),
    "buildingcorners": (
        Option(
            "METHOD",
            tr("Method"),
            0,
            (tr("Least squares with right angles"), tr("Line-line intersection"), tr("Vectors translation")),
            advanced=False,
        ),
        Option(
            "SIGMA_POINT", tr("Default sigma of a base point [m]"), 0.02, limits=(1e-6, 100), advanced=False
        ),
        *(SIGMA_LENGTH, OUTLIERS, _CADASTRE),
        Option("SIGMA_SQUARE", tr("Sigma of a right angle as built [arc seconds]"), 20.0, limits=(0.01, 1e5)),
        *(AXES, CRS, FRAME, SITE_HEIGHT, *_TESTS, *_TABLES, *_REPORT),
    ),
    "tiedistances": (
        SIGMA_LENGTH,
        _CADASTRE,
        AXES,
        CRS,
        FRAME,
        SITE_HEIGHT,
        CONFIDENCE,
        ELLIPSE_SCALE,
        *_TABLES,
        *_REPORT,
    ),
    "reducelevels": (
        _main(SIGMA_LEVELLING),
        replace(SIGMA_DISTANCE, label=tr("Sigma of a setup without a distance [m]"), advanced=True),
        *(SIGNIFICANCE, CRS, *_TABLES, *_REPORT),
    ),
    "compareepochs": (
        Option("REFERENCE", tr("Reference epoch (empty: the first given)"), "", advanced=False),
        *(ANGLE_UNIT, *_SIGMAS, _main(SIGMA_LEVELLING), ESTIMATE_SIGMAS, OUTLIERS, EXCLUDE, *_CONSTANTS),
        *(*_FRAME, SITE_HEIGHT, GEOID, SCALE, CONFIDENCE, SIGNIFICANCE),
        replace(ELLIPSE_SCALE, label=tr("Enlargement of the arrows and ellipses (0: automatic)")),
        *(*_INSTRUMENT, *_TABLES, *_REPORT),
    ),
    "fittransformation": (
        MODEL,
        Option(
            "SIGMA_POINT",
            tr("Sigma of a common point that has none [m] (empty: estimated)"),
            None,
            limits=(1e-6, 100),
            advanced=False,
        ),
        replace(OUTLIERS, label=tr("Bad common points")),
        replace(EXCLUDE, label=tr("Common points to leave out, as in K3; K4:z")),
        TOLERANCE,
        replace(CRS, label=tr("CRS of the target, if it has none or a wrong one")),
        replace(CRS, name="SOURCE_CRS", label=tr("CRS of the source, for its units")),
        *(AXES, replace(ANGLE_UNIT, advanced=True), SCALE, CONFIDENCE, SIGNIFICANCE),
        replace(ELLIPSE_SCALE, label=tr("Enlargement of the residuals (0: automatic)")),
        *(*_TABLES, *_REPORT),
    ),
}
POINT_ORDER = Option("POINT_ORDER", tr("Order of the point file"), 0, ("PNEZD", "PENZD"))
#: The jobs whose points can go to a drawing office or an instrument.
DELIVERING = (
    *("intersection", "resection", "adjustnetwork", "plannetwork", "adjustgama", "adjustfieldbook"),
    *("tolocal", "fromlocal", "adjustscans", "buildingcorners", "tiedistances", "fittransformation"),
)
OPTIONS.update({job: (*OPTIONS[job], POINT_ORDER) for job in DELIVERING})
_DEFAULTS = {option.keyword: option.default for option in OPTIONS["adjustnetwork"] + OPTIONS["resection"]}


class Settings:
    """A job's checked settings, as attributes in lower case. One that it lacks has its default."""

    def __init__(self, job: str, given: Mapping[str, Any]) -> None:
        self.job = job
        keywords = [option.keyword for option in OPTIONS[job]]
        for unknown in sorted(given.keys() - keywords):
            raise InputError(
                tr(
                    "{job} has no setting '{name}'. Its settings are {names}.",
                    job=job,
                    name=unknown,
                    names=listing(keywords, 50),
                )
            )
        self._values = {option.keyword: option.checked(given.get(option.keyword)) for option in OPTIONS[job]}

    def __getattr__(self, keyword: str) -> Any:
        try:
            return {**_DEFAULTS, **vars(self)["_values"]}[keyword]
        except KeyError:
            raise AttributeError(keyword) from None

    def offers(self, *keywords: str) -> bool:
        return all(keyword in self._values for keyword in keywords)

    def but(self, **changes: Any) -> Settings:
        return Settings(self.job, {**self._values, **changes})

    def listed(self) -> Iterator[tuple[Text, Words]]:
        """Labels and values for a report, which states its CRS, geoid and heading elsewhere."""
        for option in OPTIONS[self.job]:
            value = self._values[option.keyword]
            if (
                option.name
                not in ("CRS", "SOURCE_CRS", "GEOID", "TITLE", "SURVEYOR", "LANGUAGE", "POINT_ORDER")
                and value != ""
            ):
                yield option.label, option.shown(value)

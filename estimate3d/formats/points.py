"""The POINTS table."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Callable

import numpy as np

from ..core.arrays import Array, diagonal_covariance
from ..errors import InputError
from ..i18n import listing, tr
from . import descriptions, heights, provenance, switches
from .heights import Heights
from .tables.headers import Schema, split_unit, with_sigmas
from .tables.reader import Fields, Reader
from .tables.table import Source

CONTROL, FIXED, FIXED_EN, FIXED_Z, FREE, DATUM = "", "fixed", "fixed_en", "fixed_z", "free", "datum"
_METRES_IN_A_DEGREE = 1e5
_ROLES = {
    key: role
    for role, keys in {
        CONTROL: "control weighted controle apoio",
        FIXED: "fixed fix fixo",
        FIXED_EN: "fixeden fixedxy fixoen",
        FIXED_Z: "fixedz fixedh fixoz",
        FREE: "free livre",
        DATUM: "datum",
    }.items()
    for key in keys.split()
}

ID_SYNONYMS = (
    "pointid point pointname pointnumber pointno ptid pt pnt ponto idponto name nome vertice "
    "station estacao target alvo marco number no nr num ptno ptnum ptname pointnum pno p"
)
HEIGHT_SYNONYMS = "h height elevation elev altitude alt cota altura u up ellipsoidalheight altitudeelips rl"
_Z_SYNONYMS = "height elevation elev altitude alt cota altura u up rl coordz zcoord orthometricheight"
#: What the letters of PXYZD and its kin stand for.
LETTERS = {"P": "id", "X": "x", "Y": "y", "Z": "z", "C": "code", "D": "description"}
SCHEMA = Schema(
    {
        **with_sigmas(
            {
                "id": ID_SYNONYMS,
                "e": "east easting eastings este leste coorde",
                "n": "north northing northings norte coordn",
                "z": HEIGHT_SYNONYMS + " coordz zcoord",
                "x": "coordx xcoord",
                "y": "coordy ycoord",
                "lon": "longitude long lng",
                "lat": "latitude",
            },
            *("e", "n", "z", "x", "y", "lon", "lat"),
        ),
        "z": _Z_SYNONYMS,
        **heights.SYNONYMS,
        "role": "papel funcao",
        "cov_en": "covxy covne",
        "cov_ez": "",
        "cov_nz": "",
        "cov_xz": "",
        "cov_yz": "",
        "status": "",
        "use": switches.SYNONYMS,
        "length_unit": "",
        "height_unit": "",
        "caution": "",
        **descriptions.SYNONYMS,
        "description": descriptions.SYNONYMS["description"] + " d",
    },
    required=["id"],
    texts=["id", "role", "status", "use", "length_unit", "height_unit", "caution", *descriptions.SYNONYMS],
    harmless="sigma3d sigma2d withintolerance withintol axis1 axis2 axis3 axisazimuth axiselevation "
    "axisazimu axiseleva sigma3dapriori sigmaeapriori sigmanapriori sigmazapriori sights intersectionangle "
    "dof variancefactor mppublished building reason ecefx ecefy ecefz",
    angles=("lon", "lat"),
    letters={**LETTERS, **{letter: letter.lower() for letter in "NEH"}},
)


@dataclass(frozen=True)
class Points:
    """In the user's units: east (or longitude), north (or latitude) and height."""

    name: str
    ids: list[str]
    rows: Array
    coordinates: Array
    #: (n, 3); NaN where none is given.
    sigmas: Array
    covariance: Array
    roles: Array
    status: Array
    crs: str
    #: The columns were named lon and lat.
    geographic: bool
    #: A layer of ours that was not written in degrees, whatever its CRS says.
    plane_result: bool = False
    #: By id: the row, and the coordinates that the user switched off (NaN for the others).
    left_out: dict[str, tuple[int, Array]] = field(default_factory=dict)
    #: A point without a z has its h in `coordinates`; this tells which is which.
    heights: Heights = field(default_factory=Heights)
    #: The columns were named x and y.
    named_xy: bool = False
    #: What one of each column's own unit is in `coordinates`.
    written: tuple[float, float, float] = (1.0, 1.0, 1.0)

    @property
    def held(self) -> Array:
        """(n, 3): the coordinates that are control."""
        roles = self.roles[:, None]
        in_plan = np.array([True, True, False])
        partly = (roles == FIXED_EN) | (roles == FIXED_Z)
        held = (roles == CONTROL) | (roles == FIXED) | (partly & (self.sigmas > 0))
        held |= ((roles == FIXED_EN) & in_plan) | ((roles == FIXED_Z) & ~in_plan)
        return np.asarray(held & np.isfinite(self.coordinates))

    def with_axes_exchanged(self) -> Points:
        order = [1, 0, 2]
        return replace(
            self,
            coordinates=self.coordinates[:, order],
            sigmas=self.sigmas[:, order],
            covariance=self.covariance[:, order][:, :, order],
            left_out={name: (row, own[order]) for name, (row, own) in self.left_out.items()},
        )

    def without(self, off: Array) -> Points:
        """With the coordinates of an (n, 3) mask moved to `left_out`, and the points gone that keep none."""
        off = off & np.isfinite(self.coordinates)
        changed = np.flatnonzero(off.any(axis=1))
        if not len(changed):
            return self
        left_out = dict(self.left_out)
        for index in changed.tolist():
            earlier = left_out.get(self.ids[index], (0, np.nan))[1]
            left_out[self.ids[index]] = (
                self.rows[index],
                np.where(off[index], self.coordinates[index], earlier),
            )
        coordinates = np.where(off, np.nan, self.coordinates)
        keep = np.flatnonzero(~off.any(axis=1) | np.isfinite(coordinates).any(axis=1))
        return replace(
            self,
            ids=[self.ids[index] for index in keep],
            rows=self.rows[keep],
            coordinates=coordinates[keep],
            sigmas=self.sigmas[keep],
            covariance=self.covariance[keep],
            roles=self.roles[keep],
            status=self.status[keep],
            left_out=left_out,
        )

    @classmethod
    def none(cls) -> Points:
        empty, words = np.zeros((0, 3)), np.zeros(0, object)
        return cls("", [], np.zeros(0, int), empty, empty, np.zeros((0, 3, 3)), words, words, "", False)


def read_points(
    reader: Reader,
    source: Source,
    unit_in: Callable[[str], float] | None = None,
    height_unit_in: Callable[[str], float] | None = None,
) -> Points:
    """The two functions give the metres in the job's units, from the table's own CRS.

    Heights are in their own unit, but all sigmas and covariances in that of the other lengths.
    """
    fields = reader.open(source, SCHEMA)
    unit = unit_in(fields.table.crs) if unit_in else 1.0
    height_unit = height_unit_in(fields.table.crs) if height_unit_in else unit
    ids = fields.texts("id", required=True)
    x_first = ("y", "x") if fields.dialect.x_is_north else ("x", "y")
    geometry = _geometry(fields, unit, height_unit)
    plan, geographic = _plan(fields, geometry, x_first, unit)
    given, letter = _heights(fields, geometry, height_unit)
    coordinates = np.column_stack([plan, np.where(np.isnan(given.z), given.h, given.z)])

    def first(*names: str) -> str:
        return next((name for name in names if name in fields), names[0])

    east, north = x_first
    names = [
        first("sigma_e", f"sigma_{east}", "sigma_lon"),
        first("sigma_n", f"sigma_{north}", "sigma_lat"),
        "sigma_z",
    ]
    units = np.array([unit, unit, height_unit])
    sigmas = np.column_stack([_in_unit(fields, name, own) for name, own in zip(names, units)]) * (
        units / unit
    )
    for name, sigma in zip(names, sigmas.T):
        fields.refuse(sigma < 0, name, tr("a sigma cannot be negative. Correct it."))
    crossed = ["cov_en", first("cov_ez", f"cov_{east}z"), first("cov_nz", f"cov_{north}z")]
    covariance = covariance_from(fields, sigmas * unit, crossed, fields.length_size(names[0], unit)) / unit**2
    roles = _roles(fields, coordinates)
    off = _switched_off(fields, x_first)
    keep = _without_repeats(
        fields, ids, np.column_stack([coordinates, sigmas, *given[2:]]), roles, off.all(axis=1)
    )
    status = np.array(fields.texts("status"), dtype=object)
    for index, word in descriptions.read_descriptions(reader, fields, ids, overrule=True).items():
        status[index] = status[index] or word
    shaky = {ids[index]: status[index] for index in keep if status[index] in ("suspect", "ambiguous")}
    reader.doubts.update(shaky)
    if shaky:
        fields.notes.warn(
            tr(
                "{file} marks {points} as suspect or ambiguous; they were used as given.",
                file=fields.name,
                points=listing(list(shaky)),
            )
        )
    provenance.read_cautions(fields)
    if "caution" in fields:
        reader.derived.add(fields.name)
    across = _written(fields, first("e", east), unit) if geometry is None else 1.0
    points = Points(
        fields.name,
        [ids[i] for i in keep],
        fields.rows[keep],
        coordinates[keep],
        sigmas[keep],
        covariance[keep],
        roles[keep],
        status[keep],
        fields.table.crs,
        geographic,
        _is_plane_result(fields),
        heights=Heights({ids[i]: n for n, i in enumerate(keep)}, np.column_stack(given)[keep], letter)
        if any(name in fields for name in heights.SYNONYMS)
        else Heights(),
        named_xy="x" in fields and "e" not in fields,
        written=(across, across, _written(fields, first("z", "h"), height_unit)),
    ).without(off[keep])
    reader.control.update(_plan_control(points))
    return points


def _written(fields: Fields, name: str, unit: float) -> float:
    return float(np.median(fields.length_size(name, unit))) / unit if name in fields else 1.0


def _heights(fields: Fields, geometry: Array | None, unit: float) -> tuple[heights.Given, str]:
    z, h, geoid = (
        _in_unit(fields, name, unit) if name in fields else np.full(len(fields), np.nan)
        for name in ("z", "h", "geoid")
    )
    if geometry is not None and "z" not in fields and "h" not in fields:
        z = geometry[:, 2]
    elif geometry is not None and (hidden := np.isnan(z) & np.isnan(h) & (np.abs(geometry[:, 2]) > 0)).any():
        fields.notes.warn(
            tr(
                "{file}: the column z is empty in {rows:row|rows} {rows}. The geometry's heights were not "
                "used there; fill the cells to use them.",
                file=fields.name,
                rows=listing(fields.rows[hidden].tolist()),
            )
        )
    return heights.read_heights(fields, z, h, geoid, unit)


def _plan_control(points: Points) -> dict[str, complex]:
    held = np.isin(points.roles, (CONTROL, FIXED, FIXED_EN)) & np.isfinite(points.coordinates[:, 0])
    plan = points.coordinates[:, :2]
    # Degrees are told by their size, as only the job knows the CRS.
    metres = (
        _METRES_IN_A_DEGREE if points.geographic or (points.crs and not (np.abs(plan) > 180).any()) else 1.0
    )
    return {points.ids[i]: complex(plan[i, 1], plan[i, 0]) * metres for i in np.flatnonzero(held).tolist()}


def _switched_off(fields: Fields, x_first: tuple[str, str]) -> Array:
    """(n, 3). East and north go together, so naming either keeps both."""
    plan = dict.fromkeys([*fields.keys_of(["e", "n", *x_first, "lon", "lat"]), "en", "ne", "xy"], "e, n")
    off = switches.switched_off(fields, {**plan, **dict.fromkeys(fields.keys_of(["z", "h"]), "z")})
    mask = np.column_stack([off["e, n"], off["e, n"], off["z"]])
    if mask.any():
        fields.notes.remark(
            tr(
                "{file}: the column use leaves out values in {rows:row|rows} {rows}.",
                file=fields.name,
                rows=listing(fields.rows[mask.any(axis=1)].tolist(), 20),
            )
        )
    return mask


def _is_plane_result(fields: Fields) -> bool:
    geometry = fields.table.geometry
    if geometry is None or "status" not in fields or "lon" in fields:
        return False
    with suppress(InputError):
        return bool(np.allclose(fields.numbers("e"), geometry[:, 0], rtol=0, atol=1e-6, equal_nan=True))
    return False


def covariance_from(fields: Fields, sigmas: Array, names: list[str], unit: Array | float) -> Array:
    """3x3 matrices from sigmas and the three columns of covariances, checked."""
    covariance = diagonal_covariance(sigmas)
    for name, (i, j) in zip(names, ((0, 1), (0, 2), (1, 2))):
        size = fields.length_size(name, float(np.ravel(unit)[0])) if fields.unit(name) else unit
        covariance[:, i, j] = covariance[:, j, i] = np.nan_to_num(fields.numbers(name)) * size**2
    given = [name for name in names if name in fields]
    if given:
        # Eigenvalues are slow, and positive minors already prove a matrix sound.
        minor = covariance[:, 0, 0] * covariance[:, 1, 1] - covariance[:, 0, 1] ** 2
        least, doubtful = np.zeros(len(covariance)), (minor <= 0) | (np.linalg.det(covariance) <= 0)
        least[doubtful] = np.linalg.eigvalsh(covariance[doubtful])[:, 0]
        fields.refuse(
            least < -1e-6 * np.einsum("nii->n", covariance),
            given[0],
            tr("the covariances are too large for the sigmas. Give them in the square of the sigmas' unit."),
        )
    return covariance


def _in_unit(fields: Fields, name: str, unit: float) -> Array:
    if name in ("z", "h", "geoid", "sigma_z") and "height_unit" in fields and not fields.unit(name):
        sizes = heights.row_units(fields, unit)
        return np.asarray(
            fields.numbers(name) * np.where(np.isnan(sizes), fields.length_size(name, unit), sizes) / unit
        )
    if (fields.length_size(name, unit) == unit).all():
        return fields.numbers(name)
    return fields.lengths(name, unit) / unit


def _geometry(fields: Fields, unit: float, height_unit: float) -> Array | None:
    """A geometry that only repeats the columns is in their length_unit, whatever CRS the layer was given."""
    geometry = fields.table.geometry
    if geometry is None or not all(name in fields for name in ("length_unit", "e", "n")):
        return geometry
    columns = np.column_stack([fields.numbers("e"), fields.numbers("n")])
    repeats = (np.abs(columns - geometry[:, :2]) <= 1e-3).all(axis=1)
    factors = [fields.length_size("e", own) / own for own in (unit, unit, height_unit)]
    return np.asarray(geometry * np.where(repeats, factors, 1.0).T)


def _plan(
    fields: Fields, geometry: Array | None, x_first: tuple[str, str], unit: float
) -> tuple[Array, bool]:
    pairs = [pair for pair in (("e", "n"), x_first, ("lon", "lat")) if any(name in fields for name in pair)]
    if not pairs:
        if geometry is None and not any(name in fields for name in ("z", "h")) and not _only_roles(fields):
            fields.require("e", "n")
        return (np.full((len(fields), 2), np.nan) if geometry is None else geometry[:, :2]), False
    east, north = next((pair for pair in pairs if all(name in fields for name in pair)), pairs[0])
    if geometry is None:
        fields.require(east, north)
    geographic = east == "lon"
    try:
        plan = np.column_stack(
            [fields.degrees(east, "EWLO"), fields.degrees(north, "NS")]
            if geographic
            else [_in_unit(fields, east, unit), _in_unit(fields, north, unit)]
        )
    except InputError:
        if geometry is None:
            raise
        return geometry[:, :2], False
    if geometry is not None and np.isfinite(geometry[:, 0]).any():
        return _from_geometry(fields, plan, geometry[:, :2]), False
    for name, lacking in zip((east, north), (np.isnan(plan) & ~np.isnan(plan[:, ::-1])).T):
        fields.refuse(lacking, name, tr("one plan coordinate is missing. Give both, or neither."))
    if "lon" in fields and "lat" in fields and not geographic:
        geographic = np.allclose(fields.degrees("lon", "EWLO"), plan[:, 0], rtol=0, atol=1e-9, equal_nan=True)
    return plan, geographic


def _only_roles(fields: Fields) -> bool:
    """Whether the table only says which points are free and which carry the datum."""
    roles = {_ROLES.get(split_unit(word)[0]) for word in set(fields.texts("role"))}
    return roles <= {FREE, DATUM} and not fields.unused


def _from_geometry(fields: Fields, columns: Array, geometry: Array) -> Array:
    """The geometry counts, as the layer's CRS belongs to it; columns may be older."""
    if (np.abs(columns[:, ::-1] - geometry) <= 1e-3).all() and fields.dialect.x_is_north:
        return columns
    differs = (np.abs(columns - geometry) > 1e-3).any(axis=1)
    if differs.any():
        fields.notes.warn(
            tr(
                "{file}: the coordinate columns differ from the geometry, first in row {row}. The "
                "geometry was used.",
                file=fields.name,
                row=fields.rows[differs.argmax()],
            )
        )
    # Our levelling results are drawn at an approximate position, which their empty columns disown.
    if "status" in fields:
        return np.where(np.isnan(columns), np.nan, geometry)
    return geometry


def _roles(fields: Fields, coordinates: Array) -> Array:
    words = fields.texts("role")
    known = {word: _ROLES.get(split_unit(word)[0]) if word else CONTROL for word in set(words)}
    roles = np.array([known[word] for word in words], dtype=object)
    fields.refuse(
        [role is None for role in roles],
        "role",
        tr("the role is unknown. Use fixed, fixed_en, fixed_z, free or datum, or leave it empty."),
    )
    missing = np.isnan(coordinates)
    lacking = (roles == FIXED) & missing.all(axis=1)
    lacking |= ((roles == FIXED_EN) & missing[:, 0]) | ((roles == FIXED_Z) & missing[:, 2])
    fields.refuse(
        lacking, "role", tr("the point is fixed but has no such coordinates. Give them, or change the role.")
    )
    return roles


def _without_repeats(fields: Fields, ids: list[str], values: Array, roles: Array, off: Array) -> list[int]:
    """A row that is switched `off` gives way to another of its id."""
    first: dict[str, int] = {}
    for index in np.argsort(off, kind="stable").tolist():
        point = ids[index]
        earlier = first.setdefault(point, index)
        if (
            earlier != index
            and not off[index]
            and not (
                np.array_equal(values[index], values[earlier], equal_nan=True)
                and roles[index] == roles[earlier]
            )
        ):
            problem = tr(
                "point {point} has another position, sigma or role in row {row}. Delete or rename one of "
                "the two.",
                point=point,
                row=fields.rows[earlier],
            )
            raise fields.error(index, "id", problem)
    if len(first) < len(ids):
        fields.notes.remark(
            tr(
                "{file}: rows that repeat an earlier one count once ({count}).",
                file=fields.name,
                count=len(ids) - len(first),
            )
        )
    return sorted(first.values())

"""The OBSERVATIONS table: one row a sight."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.arrays import TURN, Array, group_rows, wrap
from ..core.fieldwork.rigidity import Fan, Rigidity
from ..errors import InputError
from ..i18n import listing, tr
from . import descriptions, provenance, switches
from .points import covariance_from
from .setups import HORIZONTAL_ANGLE, backsights, read_setups
from .tables.headers import Schema, parse_mapping, split_unit, with_sigmas
from .tables.reader import Fields, Reader
from .tables.table import Source
from .tables.units import LENGTHS
from .tables.words import numbered as numbered

ANGLES = ("azimuth", "direction", "angle", "zenith")
DISTANCES = ("slope_distance", "horizontal_distance")
VECTOR = ("dx", "dy", "dz")
REDUCED = ("ellipsoid_distance", "grid_distance")
MEASURED = (*ANGLES, *DISTANCES, "height_difference", *VECTOR, *REDUCED)
#: In metres: levelled sections that are all shorter were probably given in kilometres.
_SHORT_SECTIONS = 10.0
SHAPE = ("shape_e", "shape_n", "shape_z")

#: Headers of an angle that counts from the zenith for some, and from the horizon for others.
_VERTICAL_ANGLE = "v va verticalangle angulovertical vangle vang vertangle verangle angvertical angvert angv"
_SYNONYMS = {
    "station": "from estacao de stn sta standpoint at occupied stationid frompoint origem pontoocupado "
    "stationname stationpoint stnid frompt fromid fromstation atpoint occupiedpoint occpt occ est",
    "target": "to alvo para visado pontovisado vante foresight fs targetid topoint point ponto pt id "
    "targetname targetpoint topt toid tostation foresightpoint fspoint fspt pointid pointname ptid pv",
    "azimuth": "az azimute azi azim bearing rumo",
    "zenith": "zenital zenithangle angulozenital zenitalangle zen za z v va vz "
    f"{_VERTICAL_ANGLE} zenite zangle zenangle zenithang angzenital verticalcircle leituravertical",
    "direction": "hz direcao dir ha horizontaldirection direcaohorizontal circlereading reading leitura "
    f"leiturahorizontal {HORIZONTAL_ANGLE} horizontalcircle hcircle",
    "angle": "angulo angleright angright turnedangle",
    "slope_distance": "sd slope slopedist sdist slantdistance distanciainclinada distinclinada di "
    "sdistance slpdist distincl",
    "horizontal_distance": "hd hdist horizontaldist horizdist distanciahorizontal disthorizontal "
    "hdistance hordist horzdist hzdist horizdistance disthoriz",
    "height_difference": "dh heightdiff deltah desnivel diferencadenivel",
    "dx": "deltax",
    "dy": "deltay",
    "dz": "deltaz",
    "ellipsoid_distance": "ellipsoidaldistance geodesicdistance distanciaelipsoidal distanciageodesica",
    "grid_distance": "griddist distanciaplana distanciautm",
}
EPOCH_SYNONYMS = "epoca campaign campanha"
SCHEMA = Schema(
    {
        **with_sigmas(_SYNONYMS, *MEASURED),
        "setup": "setupid set ocupacao estacionamento",
        "hi": (
            "ih instrumentheight heightofinstrument instheight instht alturadoinstrumento "
            "alturainstrumento ai instrheight instrht instrumentht altinstrumento altinstr altinst"
        ),
        "ht": "th hr targetheight heightoftarget prismheight prismht targetht rodht reflectorheight "
        "rodheight alturadoalvo alturaalvo alturadoprisma alturaprisma alturadosinal ap hp hs reflheight "
        "reflht tgtht poleheight altprisma altsinal",
        "backsight": "bs re back backsightpoint backsightid backsightname bspoint bspt bsid pontore "
        "pontodere",
        "length": "sectionlength comprimento extensao",
        "cov_xy": "",
        "cov_xz": "",
        "cov_yz": "",
        "building": "edificio predio",
        "use": switches.SYNONYMS,
        "group": "grupo",
        "epoch": EPOCH_SYNONYMS,
        "length_unit": "",
        **dict.fromkeys(provenance.COLUMNS, ""),
        **dict.fromkeys(SHAPE, ""),
        **descriptions.SYNONYMS,
    },
    required=["station", "target"],
    texts=[
        "station",
        "target",
        "setup",
        "backsight",
        "building",
        "use",
        "group",
        "epoch",
        "length_unit",
        *provenance.COLUMNS,
        *descriptions.SYNONYMS,
    ],
    harmless="count faces line collimation indexerror chisquare "
    + " ".join(f"scatter{n.replace('_', '')}" for n in MEASURED),
    wary=True,
    angles=ANGLES,
)


@dataclass(frozen=True)
class Sights:
    """Radians and metres, NaN where not observed. Face-two readings are turned to face one."""

    name: str
    rows: Array
    station: list[str]
    target: list[str]
    backsight: list[str]
    #: The setup's name, and a number for each distinct station and setup.
    setup: list[str]
    setup_index: Array
    hi: Array
    ht: Array
    #: By column name, for the columns that hold anything.
    values: dict[str, Array]
    sigmas: dict[str, Array]
    #: (m, 3, 3); only the entries off the diagonal count.
    vector_covariance: Array | None
    face_two: Array
    #: (m, 3): each sight's vector in any one right-handed frame, from `scansides`.
    shape: Array | None
    building: list[str]
    #: Where the cell was empty, and so counts as 0.
    hi_empty: Array
    ht_empty: Array
    #: The rows that share a variance component.
    group: list[str]
    #: The rows whose table stated a unit of length, and so are surely in metres.
    in_metres: Array
    #: What earlier steps said of the rows.
    history: provenance.History
    #: Values that the user switched off, as in `values`.
    left_out: dict[str, Array] = field(default_factory=dict)
    #: Of each levelled section; None if the table gives none.
    length: Array | None = None
    #: The zenith angles are freed of curvature and refraction already, for use on a plane.
    flattened: bool = False

    def __len__(self) -> int:
        return len(self.rows)

    def without(self, off: Mapping[str, Array]) -> Sights:
        """With the values in these rows of these columns moved to `left_out`."""
        values, left_out = dict(self.values), dict(self.left_out)
        for name, column in self.values.items():
            going = off.get(name, False) & np.isfinite(column)
            if going.any():
                left_out[name] = np.where(going, column, left_out.get(name, np.nan))
                values[name] = np.where(going, np.nan, column)
        values = {name: column for name, column in values.items() if np.isfinite(column).any()}
        if not values:
            raise InputError(
                tr("Every value of {file} is left out. Change EXCLUDE, or the column use.", file=self.name)
            )
        return replace(self, values=values, left_out=left_out)

    def distances(self) -> Array:
        """Each row's slope distance, or else its horizontal one."""
        slope, plan = (self.values.get(name, np.full(len(self), np.nan)) for name in DISTANCES)
        return np.where(np.isnan(slope), plan, slope)

    def height_groups(self) -> Array:
        """A number for each distinct pair of instrument and target heights."""
        return group_rows(*(np.unique(heights, return_inverse=True)[1] for heights in (self.hi, self.ht)))[0]


def read_sights(
    reader: Reader, source: Source, metres_per_unit: float = 1.0, *, planned: bool = False
) -> Sights:
    """With `planned`, any mark but a no in a cell means that it will be measured, and reads as 1."""
    fields = reader.open(source, SCHEMA)
    _warn_of_epochs(fields)
    if descriptions.has_descriptions(fields):
        # A row without a target opens a setup, and describes its station.
        named = [to or at for to, at in zip(fields.texts("target"), fields.texts("station"))]
        descriptions.read_descriptions(reader, fields, named)
    setups = read_setups(fields, metres_per_unit, MEASURED, (*ANGLES, *DISTANCES))
    station, setup, hi, target = (
        setups.station,
        setups.setup,
        setups.hi,
        fields.texts("target", required=True),
    )
    fields.refuse(
        [a == b for a, b in zip(station, target)],
        "target",
        tr("the target is the station itself. Correct one of them."),
    )
    vague = next(
        (fields.unused[key] for key in ("distance", "dist", "distancia") if key in fields.unused), None
    )
    levelling = [name for name in MEASURED if name in fields] == ["height_difference"]
    if vague and not levelling and not any(name in fields for name in (*DISTANCES, *REDUCED)):
        raise InputError(
            tr(
                "{file}: is '{column}' slope or horizontal? Write slope_distance={column} or "
                "horizontal_distance={column} in COLUMNS.",
                file=fields.name,
                column=vague,
            )
        )
    values = {}
    for name in MEASURED:
        column = _values(fields, name, metres_per_unit, planned) if name in fields else np.zeros(0)
        if np.isfinite(column).any():
            values[name] = column
    backsight = backsights(fields, setups, target, values)
    sigmas = {name: _sigmas(fields, name, metres_per_unit, column) for name, column in values.items()}
    _check_rows_hold_values(fields, values)
    _check_distances(fields, values)
    reader.angles_read = any(name in values for name in ANGLES)
    if "angle" in values:
        useless = np.array([back in ("", a, b) for back, a, b in zip(backsight, station, target)])
        fields.refuse(
            useless & np.isfinite(values["angle"]),
            "backsight",
            tr(
                "an angle needs a third point as its backsight. Give it, or name the column direction if "
                "it holds circle readings."
            ),
        )
    setup_index = group_rows(numbered(station), numbered(setup))[0]
    ht = fields.lengths("ht", metres_per_unit)
    _check_heights(fields, values, setup_index, hi, station)
    face_two = np.zeros(len(fields), bool) if planned else _to_face_one(values, setup_index, numbered(target))
    covariance = None
    if any(name in fields for name in ("cov_xy", "cov_xz", "cov_yz")):
        spread = np.column_stack([sigmas.get(name, np.zeros(len(fields))) for name in VECTOR])
        covariance = covariance_from(
            fields, spread, ["cov_xy", "cov_xz", "cov_yz"], fields.length_size("sigma_dx", metres_per_unit)
        )
    shape = None
    if all(name in fields for name in SHAPE):
        shape = np.column_stack([fields.lengths(name, metres_per_unit) for name in SHAPE])
    sights = Sights(
        fields.name, fields.rows, station, target, backsight, setup, setup_index,
        np.nan_to_num(hi), np.nan_to_num(ht), values, sigmas, covariance, face_two, shape,
        fields.texts("building"), np.isnan(hi), np.isnan(ht), fields.texts("group"),
        _in_metres(fields, values), provenance.read_history(fields, reader, station, target),
        length=_section_lengths(fields, metres_per_unit, values),
    )  # fmt: skip
    return _without_spare_azimuths(_as_switched(fields, sights), reader)


def _warn_of_epochs(fields: Fields) -> None:
    if "epoch" in fields and len(epochs := list(filter(None, dict.fromkeys(fields.texts("epoch"))))) > 1:
        fields.notes.warn(
            tr(
                "{file} holds the epochs {epochs}, which were taken as one survey. To see what moved between "
                "them, use 'Compare epochs'.",
                file=fields.name,
                epochs=listing(epochs),
            )
        )


def _without_spare_azimuths(sights: Sights, reader: Reader) -> Sights:
    """An assumed azimuth gives way wherever the control turns its setup."""
    azimuths = sights.values.get("azimuth", np.full(len(sights), np.nan))
    assumed = sights.history.assumed & np.isfinite(azimuths)
    if not assumed.any() or not reader.control:
        return sights
    setup = sights.setup_index.tolist()
    fans = [Fan(sights.station[first], set(), set()) for first in np.unique(setup, return_index=True)[1]]
    for number, target, is_ranged in zip(setup, sights.target, np.isfinite(sights.distances())):
        fans[number].targets.add(target)
        fans[number].ranged.update([target] * bool(is_ranged))
    rigidity, spare = Rigidity(fans, reader.control), np.zeros(len(sights), bool)
    for row in (*np.flatnonzero(np.isfinite(azimuths) & ~assumed), *np.flatnonzero(assumed)):
        spare[row] = assumed[row] and rigidity.is_oriented(setup[row])
        rigidity.orient(setup[row])
    if not spare.any():
        return sights
    reader.notes.remark(
        tr(
            "{file}: the assumed azimuths in {rows:row|rows} {rows} were not used, as the control orients "
            "their setups.",
            file=sights.name,
            rows=listing(sights.rows[spare].tolist()),
        )
    )
    values = {**sights.values, "azimuth": np.where(spare, np.nan, azimuths)}
    return replace(
        sights, values={name: column for name, column in values.items() if np.isfinite(column).any()}
    )


def _in_metres(fields: Fields, values: Mapping[str, Array]) -> Array:
    lengths = [name for name in values if name not in ANGLES]
    return np.isfinite(fields.row_units) | (
        bool(lengths) and all(fields.unit(name) in LENGTHS for name in lengths)
    )


def _as_switched(fields: Fields, sights: Sights) -> Sights:
    sights = sights.without(switches.switched_off(fields, fields.keys_of(MEASURED)))
    if sights.left_out:
        rows = sights.rows[np.isfinite(list(sights.left_out.values())).any(axis=0)]
        fields.notes.remark(
            tr(
                "{file}: the column use leaves out values in {rows:row|rows} {rows}.",
                file=fields.name,
                rows=listing(rows.tolist(), 20),
            )
        )
    return sights


def _values(fields: Fields, name: str, unit: float, planned: bool) -> Array:
    if planned:
        return np.where(fields.marks(name), 1.0, np.nan)
    if name not in ANGLES:
        return fields.distances(name, unit) if name in REDUCED else fields.lengths(name, unit)
    angles = fields.angles(name, bearings=name == "azimuth")
    if name == "zenith":
        fields.refuse(
            angles < 0,
            name,
            tr("a zenith angle cannot be negative. Convert elevation angles: zenith = 90° - elevation."),
        )
        _check_not_elevations(fields, angles)
    return angles % TURN


def _check_distances(fields: Fields, values: Mapping[str, Array]) -> None:
    """Only marks one above the other have no horizontal distance, and then the row says how far above."""
    none = np.full(len(fields), np.nan)
    rises = np.abs(values.get("height_difference", none)) > 0
    plumb = np.abs(np.sin(values.get("zenith", none))) < 1e-3
    stacked = (rises & np.isnan(values.get("zenith", none))) | (
        plumb & (values.get("slope_distance", none) > 0)
    )
    for name, allowed in zip(DISTANCES, (False, stacked)):
        lengths = values.get(name, none)
        fields.refuse(
            (lengths < 0) | ((lengths == 0) > allowed),
            name,
            tr(
                "a distance must be above zero. Leave the cell empty if none was measured. For marks one "
                "above the other, give a zenith of 0 or 180°, or a horizontal_distance of 0 with their "
                "height_difference."
            ),
        )


def _section_lengths(fields: Fields, unit: float, values: Mapping[str, Array]) -> Array | None:
    if "length" not in fields or not np.isfinite(lengths := fields.lengths("length", unit)).any():
        return None
    levelled = np.isfinite(values.get("height_difference", np.nan) + lengths)
    if (idle := np.isfinite(lengths) & ~levelled).any():
        fields.notes.warn(
            tr(
                "{file}: the column {column} only weights a height_difference, and was not used in "
                "{rows:row|rows} {rows}. If it holds measured distances, name it in COLUMNS.",
                file=fields.name,
                column=fields.header("length"),
                rows=listing(fields.rows[idle].tolist()),
            )
        )
    fields.refuse(
        levelled & (lengths <= 0),
        "length",
        tr("a section's length must be above zero. Leave it empty if unknown."),
    )
    if levelled.any() and lengths[levelled].max() < _SHORT_SECTIONS:
        fields.notes.warn(
            tr(
                "{file}: no levelled section is longer than {longest:.1f} m. If the lengths are kilometres, "
                "name the column length (km).",
                file=fields.name,
                longest=lengths[levelled].max(),
            )
        )
    return np.where(levelled, lengths, np.nan) if levelled.any() else None


def _check_not_elevations(fields: Fields, angles: Array) -> None:
    """A "vertical angle" counts from the zenith for some, and from the horizon for others."""
    vague = split_unit(fields.header("zenith"))[0] in _VERTICAL_ANGLE.split()
    steep = np.cos(angles) > np.cos(np.pi / 4)
    confirmed = any("zenith" in entry for entry in parse_mapping(fields.dialect.columns).items())
    if vague and 2 * steep.sum() > np.isfinite(angles).sum() and not confirmed:
        problem = tr(
            "these look like elevation angles. Convert them (zenith = 90° - elevation), or confirm them "
            "with zenith={column} in COLUMNS.",
            column=fields.header("zenith"),
        )
        raise fields.error(int(steep.argmax()), "zenith", problem)


def _sigmas(fields: Fields, name: str, unit: float, values: Array) -> Array:
    column = f"sigma_{name}"
    sigmas = fields.angle_sigmas(column) if name in ANGLES else fields.lengths(column, unit)
    # An azimuth with no error is a condition of the datum.
    fields.check_sigmas(column, np.where(np.isfinite(values), sigmas, np.nan), zero_allowed=name == "azimuth")
    return sigmas


def _check_rows_hold_values(fields: Fields, values: dict[str, Array]) -> None:
    if not values:
        raise InputError(
            tr(
                "{file} holds no observed values. It needs one of the columns {names}; other headers can "
                "be named in COLUMNS.",
                file=fields.name,
                names=listing(MEASURED, 12),
            )
        )
    idle = ~np.isfinite(np.column_stack(list(values.values()))).any(axis=1)
    if idle.any():
        fields.notes.remark(
            tr(
                "{file}: {rows:row|rows} {rows} {rows:holds|hold} no observed value.",
                file=fields.name,
                rows=listing(fields.rows[idle].tolist()),
            )
        )


def _check_heights(
    fields: Fields, values: dict[str, Array], setup: Array, hi: Array, station: list[str]
) -> None:
    matters = np.zeros(len(hi), bool)
    for name in values.keys() & {"zenith", "slope_distance"}:
        matters |= np.isfinite(values[name])
    index = np.flatnonzero(matters)
    group, first = group_rows(setup[index])
    height = np.nan_to_num(hi[index])
    differs = index[height != height[first][group]]
    if len(differs):
        fields.notes.warn(
            tr(
                "{file}: hi changes within a setup at {stations}, first in row {row}. An empty hi counts "
                "as 0; if the instrument was set up again, tell the setups apart in a column setup.",
                file=fields.name,
                stations=listing(list(dict.fromkeys(station[i] for i in differs))),
                row=fields.rows[differs[0]],
            )
        )


def _to_face_one(values: dict[str, Array], setup: Array, target: Array) -> Array:
    """Turn face-two rows in place, and say which they were."""
    zenith = values.get("zenith", np.full(len(setup), np.nan))
    face_two = zenith > np.pi
    zenith[face_two] = TURN - zenith[face_two]
    for name in values.keys() & {"azimuth", "direction"}:
        reading = values[name]
        reading[face_two] -= np.pi
        # Without a zenith angle, face two shows as half a turn from the sight's first reading.
        index = np.flatnonzero(np.isfinite(reading))
        index = index[np.argsort(np.isnan(zenith[index]), kind="stable")]
        sight, first = group_rows(setup[index], target[index])
        opposite = np.abs(wrap(reading[index] - reading[index[first]][sight] - np.pi)) < 0.01
        turned = index[opposite & np.isnan(zenith[index])]
        reading[turned] -= np.pi
        face_two[turned] = True
        reading %= TURN
    return np.asarray(face_two)

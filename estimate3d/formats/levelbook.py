"""A level book: one row for each staff position, with its backsight, intermediate and foresight."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.fieldwork.levels import Readings
from ..errors import InputError
from ..i18n import Words, listing, tr
from . import descriptions
from .points import ID_SYNONYMS
from .sights import EPOCH_SYNONYMS
from .tables.headers import Schema
from .tables.reader import LONGEST_ID, Fields, Reader
from .tables.table import Source

_STAFF = ("backsight", "intermediate", "foresight")
BOOKED = ("rise", "fall", "reduced_level")
SCHEMA = Schema(
    {
        "point": f"id {ID_SYNONYMS} estaca stn",
        "backsight": "bs back re visadare visadadere leiturare",
        "intermediate": "is int inter intermediatesight intersight ifs intermediaria vanteintermediaria vi",
        "foresight": "fs fore vante visadavante visadadevante leituravante vantedemudanca mudanca vm",
        "distance": "dist distancia length comprimento",
        "backsight_distance": "bsdistance bsdist distbs distanciare",
        "foresight_distance": "fsdistance fsdist distfs distanciavante",
        "chainage": "stationing progressiva distanciaacumulada",
        "rise": "subida",
        "fall": "descida",
        "reduced_level": "rl level elevation elev cota z",
        "epoch": EPOCH_SYNONYMS,
        "length_unit": "",
        **descriptions.SYNONYMS,
    },
    required=["point", "backsight", "foresight"],
    texts=["point", "epoch", "length_unit", *descriptions.SYNONYMS],
    harmless="remarks notes observacao hi hpc heightofcollimation heightofinstrument ai",
    wary=True,
)
#: Without a number, these name no point: every turning point of a book may bear one.
_TURNING = frozenset(("tp", "cp", "pm", "aux", "-"))
_TOTALS = frozenset(("total", "totals", "totais", "sum", "sums", "soma", "somas", "σ"))
#: In metres. A longer staff reading is in another unit.
_LONGEST_STAFF = 8.0


@dataclass(frozen=True)
class LevelBook:
    name: str
    rows: Array
    readings: Readings
    #: The names as they stand in the book.
    labels: list[str]
    #: The surveyor's own arithmetic, by column, in metres.
    booked: dict[str, Array]
    #: Whether the table states the unit of its readings.
    has_unit: bool


def is_turning_point(name: str) -> bool:
    """Such as TP3. CP is as often a control point."""
    return re.fullmatch(r"(tp|aux)\W?\d*", name.casefold()) is not None


def read_level_book(reader: Reader, source: Source, unit: float = 1.0) -> LevelBook:
    fields = reader.open(source, SCHEMA)
    if "epoch" in fields and len(set(fields.texts("epoch")) - {""}) > 1:
        fields.notes.warn(
            tr(
                "{file} holds several epochs, which were taken as one survey. To compare them, reduce each "
                "by itself, and give the results to 'Compare epochs' in MORE.",
                file=fields.name,
            )
        )
    labels = fields.texts("point")
    names = np.array(
        ["" if name.casefold().replace(".", "") in _TURNING else name for name in labels], dtype=object
    )
    descriptions.read_descriptions(reader, fields, list(names))
    back, middle, fore = (fields.lengths(name, unit) for name in _STAFF)
    read = np.isfinite([back, middle, fore]).any(axis=0)
    if not read.all():
        fields.notes.remark(
            tr(
                "{file}: {rows:row|rows} {rows} {rows:holds|hold} no observed value.",
                file=fields.name,
                rows=listing(fields.rows[~read].tolist()),
            )
        )
    if labels[-1].casefold().strip(":.") in _TOTALS:
        read[-1] = False
        fields.notes.remark(
            tr("{file}: row {row} holds sums, and was not read.", file=fields.name, row=fields.rows[-1])
        )
    fields.refuse(
        [len(name) > LONGEST_ID or bool(re.search(r"[\x00-\x1f]", name)) for name in labels],
        "point",
        tr("an id must be one line of at most {limit} characters. Shorten it.", limit=LONGEST_ID),
    )
    kept = np.flatnonzero(read)
    book = Readings(names, back, middle, fore, *_lengths(fields, unit, back, read)).take(kept)
    # A backsight on a row of its own, with no name, is to the point of the foresight above.
    again = (book.point[1:] == "") & np.isnan(book.forward[1:]) & np.isfinite(book.foresight[:-1])
    book.point[1:][again] = book.point[:-1][again]
    _check_order(fields, book, kept)
    has_unit = bool(
        np.isfinite(fields.row_units).all() or all(fields.unit(n) for n in ("backsight", "foresight"))
    )
    _warn_of_long_readings(fields, book, kept)
    booked = {name: fields.lengths(name, unit)[kept] for name in BOOKED if name in fields}
    return LevelBook(fields.name, fields.rows[kept], book, [labels[i] for i in kept], booked, has_unit)


def _lengths(fields: Fields, unit: float, back: Array, read: Array) -> tuple[Array, Array]:
    """Of each row: ahead of the instrument, and behind the next."""
    distance, behind, ahead, chainage = (
        fields.lengths(name, unit)
        for name in ("distance", "backsight_distance", "foresight_distance", "chainage")
    )
    for name, values in (
        ("distance", distance),
        ("backsight_distance", behind),
        ("foresight_distance", ahead),
    ):
        fields.refuse(values < 0, name, tr("a distance cannot be negative. Correct it."))
    forward = np.isfinite([fields.numbers(name) for name in _STAFF[1:]]).any(axis=0)
    last_back = np.maximum.accumulate(np.where(np.isfinite(back), np.arange(len(back)), 0))
    along = np.abs(chainage - chainage[np.append(0, last_back[:-1])])
    for other in (np.where(forward, distance, np.nan), along):
        ahead = np.where(np.isnan(ahead), other, ahead)
    given = distance[read & np.isfinite(distance)]
    if len(given) > 3 and given[0] == 0 and (np.diff(given) > 0).all():
        fields.notes.warn(
            tr(
                "{file}: the column {column} rises from 0 all along the book, but was taken as the length "
                "of each setup. If it counts from the start, name it chainage.",
                file=fields.name,
                column=fields.header("distance"),
            )
        )
    return np.where(ahead > 0, ahead, np.nan), np.where(np.isnan(behind) & ~forward, distance, behind)


def _check_order(fields: Fields, book: Readings, kept: Array) -> None:
    def refuse(bad: Array, name: str, problem: Words) -> None:
        if bad.any():
            raise fields.error(int(kept[bad.argmax()]), name, problem)

    back, middle, fore = (np.isfinite(getattr(book, name)) for name in _STAFF)
    if not (middle | fore).any():
        raise InputError(
            tr("{file} has no foresight. Check its columns, or name them in COLUMNS.", file=fields.name)
        )
    named = book.point != ""
    is_open = np.append(False, (back | middle)[:-1])
    refuse(
        middle & (back | fore),
        "intermediate",
        tr(
            "an intermediate sight needs a row of its own. On a change point, give a foresight and a "
            "backsight."
        ),
    )
    refuse(
        (middle | fore) & ~is_open,
        "backsight",
        tr(
            "no backsight comes before this reading. Add it here or above, or book the foresight above as "
            "intermediate."
        ),
    )
    begins = back & ~fore
    refuse(
        begins & np.append(False, back[:-1]),
        "foresight",
        tr("the backsight above has no foresight. Add it here, or delete that row."),
    )
    refuse(
        begins & ~named & ~np.append(False, (fore & ~back)[:-1]),
        "point",
        tr("a line must begin on a named point. Fill in its name."),
    )
    carried_on = back | np.append(begins[1:] & ~named[1:], False)
    refuse(~named & (middle | ~carried_on), "point", tr("only a turning point may have no name. Fill it in."))
    if back[-1]:
        fields.notes.warn(
            tr(
                "{file}: the last backsight, in row {row}, has no foresight. The book may be cut short.",
                file=fields.name,
                row=fields.rows[kept[-1]],
            )
        )


def _warn_of_long_readings(fields: Fields, book: Readings, kept: Array) -> None:
    beyond = (np.abs([getattr(book, name) for name in _STAFF]) > _LONGEST_STAFF).any(axis=0)
    if beyond.any():
        fields.notes.warn(
            tr(
                "{file}: the readings in {rows:row|rows} {rows} are longer than a staff in metres. Check "
                "them, or state the unit in the header, as in backsight (mm).",
                file=fields.name,
                rows=listing(fields.rows[kept[beyond]].tolist()),
            )
        )

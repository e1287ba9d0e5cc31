"""The setting EXCLUDE, which switches off a value, a sight or a control point."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Array
from ...errors import InputError
from ...formats.points import Points
from ...formats.sights import MEASURED, Sights
from ...formats.switches import entries_of
from ...formats.tables.headers import split_unit
from ...i18n import Text, listing, tr

_COLUMNS = {split_unit(name)[0]: name for name in MEASURED}
_AXES = {"e": (0, 1), "n": (0, 1), "en": (0, 1), "z": (2,)}


class NamesNothing(InputError):
    """An entry of EXCLUDE matches nothing in these tables."""

    def __init__(self, message: Text, entry: str) -> None:
        super().__init__(message)
        self.entry = entry


def excluded(text: str, points: Points, sights: Sights) -> tuple[Points, Sights]:
    """The tables without what the entries of `text` name. An entry that names nothing is an error."""
    entries = entries_of(text)
    if not entries:
        return points, sights
    coordinates = np.zeros((len(points.ids), 3), bool)
    values = {name: np.zeros(len(sights), bool) for name in MEASURED}
    ends = np.array(sights.station, dtype=object), np.array(sights.target, dtype=object)
    for entry in entries:
        if control := _control(entry, points):
            coordinates[np.ix_(*control)] = True
            continue
        rows, names = _values(entry, sights, *ends)
        for name in names:
            values[name] |= rows
    return points.without(coordinates), sights.without(values)


def excluded_points(text: str, points: Points) -> Points:
    """For a job that has no observations."""
    coordinates = np.zeros((len(points.ids), 3), bool)
    for entry in entries_of(text):
        if not (control := _control(entry, points)):
            message = tr(
                "EXCLUDE: '{entry}' is no point of {file}. Write a point as K3, or as K3:z or K3:en, with "
                "semicolons between.",
                entry=entry,
                file=points.name,
            )
            raise NamesNothing(message, entry)
        coordinates[np.ix_(*control)] = True
    return points.without(coordinates)


def _readings(entry: str) -> Iterator[tuple[str, list[str]]]:
    """The entry as a subject and its columns. An id may hold a colon, so the whole is tried first."""
    yield entry, []
    subject, colon, columns = entry.rpartition(":")
    if colon:
        yield subject.strip(), [split_unit(word)[0] for word in columns.split(",")]


def _control(entry: str, points: Points) -> tuple[list[int], list[int]] | None:
    """The point's index and axes; no index where the column use has left it out already."""
    for subject, keys in _readings(entry):
        if (subject in points.ids or subject in points.left_out) and all(key in _AXES for key in keys):
            axes = [axis for key in keys or ("e", "z") for axis in _AXES[key]]
            return [index for index, name in enumerate(points.ids) if name == subject], axes
    return None


def _values(entry: str, sights: Sights, station: Array, target: Array) -> tuple[Array, list[str]]:
    for subject, keys in _readings(entry):
        rows = _rows(subject, sights, station, target)
        if not rows.any():
            continue
        held = [
            name
            for name in MEASURED
            if any(
                name in table and np.isfinite(table[name][rows]).any()
                for table in (sights.values, sights.left_out)
            )
        ]
        names = [_source_of(key, held) for key in keys]
        if any(name not in held for name in names):
            raise NamesNothing(
                tr(
                    "EXCLUDE: '{entry}' names a value that this sight does not have. It has {names}.",
                    entry=entry,
                    names=listing(held, 10),
                ),
                entry,
            )
        return rows, names or held
    raise NamesNothing(_names_nothing(entry, sights), entry)


def _source_of(key: str, held: list[str]) -> str:
    """Plumb sights and trigonometric levelling show other kinds in the results than in the table."""
    name = _COLUMNS.get(key, "")
    if name in held or key not in ("heightdifference", "plumbe", "plumbn"):
        return name
    return "zenith" if "zenith" in held or name else "horizontal_distance"


def _rows(subject: str, sights: Sights, station: Array, target: Array) -> Array:
    """The rows of A>B, A>B@7 or @7."""
    rows = _sight(subject, station, target)
    sight, at, number = subject.rpartition("@")
    if rows.any() or not at or not re.fullmatch(r"\d{1,12}", number.strip(), re.ASCII):
        return rows
    return np.asarray((sights.rows == int(number)) & (_sight(sight, station, target) | (not sight.strip())))


def _sight(subject: str, station: Array, target: Array) -> Array:
    rows = np.zeros(len(station), bool)
    for arrow in re.finditer(">", subject):
        rows |= (station == subject[: arrow.start()].strip()) & (target == subject[arrow.end() :].strip())
    return rows


def _names_nothing(entry: str, sights: Sights) -> Text:
    return tr(
        "EXCLUDE: '{entry}' is neither a given point nor a sight of {file}. Write a point as K3 or K3:z, a "
        "sight as A>B, one of its values as A>B:zenith, or one row as A>B@7, with semicolons between.",
        entry=entry,
        file=sights.name,
    )

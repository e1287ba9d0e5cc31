"""The epochs of a monitoring job: parts of a table by its column epoch, or a file each."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.arrays import members_by
from ..errors import InputError
from ..i18n import listing, tr
from . import sights, switches
from .fieldbooks.detect import is_instrument_file
from .tables.files import FilePath
from .tables.reader import Fields, Reader
from .tables.sources import SHEET_MARK
from .tables.table import Source, Table
from .tables.words import Texts

_TABLE_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".ods")
#: An epoch with so many times fewer rows than another may be a slip of the keyboard.
_SLIVER = 8
#: Year first: a day or a month first cannot be told apart.
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_/]?)(\d\d)(?:\2(\d\d)(?:[ T_](\d\d):?(\d\d))?)?(?![\d.])")


class EpochSource(NamedTuple):
    name: str
    #: The file or layer that holds it.
    file: str
    #: Its rows, or the path of an instrument file.
    source: Table | FilePath


def read_epochs(reader: Reader, sources: Sequence[Source], reference: str) -> list[EpochSource]:
    """The reference comes first: the epoch of that name, or else the first one given."""
    names = _file_names(sources)
    epochs = [epoch for source, name in zip(sources, names) for epoch in _epochs_in(reader, source, name)]
    _check_names(epochs)
    if len(epochs) < 2:
        raise InputError(
            tr(
                "{file} holds only one epoch. Tell the epochs apart in a column epoch, name your column in "
                "COLUMNS as epoch=<your header>, or give each further epoch as a file in MORE.",
                file=epochs[0].file,
            )
            if epochs
            else tr(
                "No observations were given. Choose a table as OBSERVATIONS, or a file for each epoch in "
                "MORE."
            )
        )
    names = [epoch.name for epoch in epochs]
    if reference and reference not in names:
        raise InputError(
            tr(
                "REFERENCE: there is no epoch '{name}'. The epochs are {names}.",
                name=reference,
                names=listing(names, 20),
            )
        )
    times = times_of(names)
    if not reference and times and times[0] > min(times):
        reader.notes.warn(
            tr(
                "The reference is the first epoch given, {first}, but {earliest} is earlier. Displacements "
                "count from the reference; to change it, set REFERENCE.",
                first=names[0],
                earliest=names[times.index(min(times))],
            )
        )
    first = epochs.pop(names.index(reference) if reference else 0)
    if times:
        time_of = dict(zip(names, times))
        epochs.sort(key=lambda epoch: time_of[epoch.name])
    elif names == sorted(names):
        # Sorted as text, 10 comes before 2.
        epochs.sort(key=lambda epoch: re.sub(r"\d+", lambda number: number[0].zfill(20), epoch.name))
    return [first, *epochs]


def times_of(names: Sequence[str]) -> list[float]:
    """In days, if every name holds a date such as 2024-05-17 or 2024-05, and no two the same."""
    times = []
    for name in names:
        if not (found := _DATE.search(name)):
            return []
        year, _, month, day, hour, minute = found.groups()
        try:
            days = datetime.date(int(year), int(month), int(day or 1)).toordinal()
        except ValueError:
            return []
        times.append(days + int(hour or 0) / 24 + int(minute or 0) / 1440)
    return times if len(set(times)) == len(times) else []


def _file_names(sources: Sequence[Source]) -> list[str]:
    """Files of one name are told apart by their folders."""
    paths = [
        os.fspath(one).partition(SHEET_MARK) if isinstance(one, (str, os.PathLike)) else ("", "", "")
        for one in sources
    ]
    names = [sheet or Path(location).stem for location, _, sheet in paths]
    if sum(isinstance(one, (list, tuple)) for one in sources) > 1:
        names = [
            str(n) if isinstance(one, (list, tuple)) else names[n - 1] for n, one in enumerate(sources, 1)
        ]
    return [
        f"{Path(location).absolute().parent.name}/{name}" if name and names.count(name) > 1 else name
        for name, (location, _, _) in zip(names, paths)
    ]


def _epochs_in(reader: Reader, source: Source, name: str) -> Iterator[EpochSource]:
    if isinstance(source, (str, os.PathLike)):
        path = Path(os.fspath(source).partition(SHEET_MARK)[0])
        if path.suffix.lower() not in _TABLE_SUFFIXES and is_instrument_file(path):
            yield EpochSource(name, path.name, source)
            return
    fields = reader.open(source, sights.SCHEMA)
    labels = _labels(fields)
    if labels.distinct == [""]:
        yield EpochSource(name or re.sub(r"\.\w{3,4}$", "", fields.name), fields.name, fields.table)
        return
    members = members_by(labels.numbers, len(labels.distinct))
    is_off = np.all(list(switches.switched_off(fields, fields.keys_of(sights.MEASURED)).values()), axis=0)
    for label, rows, part in zip(labels.distinct, members, fields.table.split(members)):
        if is_off[rows].all():
            reader.notes.warn(
                tr("{file}: the column use leaves out all of epoch {name}.", file=fields.name, name=label)
            )
            continue
        if _SLIVER * len(rows) < max(map(len, members)):
            reader.notes.warn(
                tr(
                    "{file}: the epoch '{name}' has only {rows:row|rows} {rows}. If its name is a slip, "
                    "correct it.",
                    file=fields.name,
                    name=label,
                    rows=listing(fields.rows[rows].tolist()),
                )
            )
        yield EpochSource(label, fields.name, part)


def _labels(fields: Fields) -> Texts:
    """An epoch that is written only once holds for the rows below it."""
    written = Texts.of(fields.texts("epoch", required="epoch" in fields, gaps=True))
    # A spreadsheet's date comes with a time of day.
    words = np.array([word.removesuffix(" 00:00:00") for word in written.distinct], dtype=object)[
        written.numbers
    ]
    filled = words != ""
    if filled.any() and not filled.all():
        is_once = filled.sum() == len(written.distinct) - 1
        source = np.maximum.accumulate(np.where(filled | fields.gaps(), np.arange(len(words)), 0))
        words = words[source] if is_once else words
        fields.refuse(words == "", "epoch", tr("the cell is empty. Fill it in, or delete the row."))
    return Texts([words.tolist()])


def _check_names(epochs: list[EpochSource]) -> None:
    seen: dict[str, EpochSource] = {}
    for epoch in epochs:
        if (earlier := seen.setdefault(epoch.name, epoch)) is not epoch:
            raise InputError(
                tr(
                    "The epoch {name} is in {one} and in {other}. Give each epoch once, and under a name of "
                    "its own; a file without a column epoch gives it its name.",
                    name=epoch.name,
                    one=earlier.file,
                    other=epoch.file,
                )
            )

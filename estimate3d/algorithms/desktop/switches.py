"""From a feature that was clicked to the job's new EXCLUDE."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from ...errors import InputError
from ...formats.switches import entries_of
from ...i18n import tr

Row = Mapping[str, Any]
#: The residuals of weighted control, and how EXCLUDE names their axes.
_CONTROL_AXES = {"e": "en", "n": "en", "z": "z", "h": "z"}


def left_out(exclude: str, row: Row, rows: Iterable[Row]) -> str:
    """`rows` are all of the layer, among which a sight may be repeated."""
    if row.get("status") == "excluded":
        raise InputError(tr("That is left out already."))
    return "; ".join(dict.fromkeys([*entries_of(exclude), *_naming(row, rows)]))


def put_back(exclude: str, row: Row) -> str:
    """An entry that covers more than this row, such as its whole sight, goes as a whole."""
    if row.get("status") != "excluded":
        raise InputError(tr("That is not left out."))
    entries, subjects = entries_of(exclude), _subjects(row)
    parts = {entry: _parts(entry, subjects) for entry in entries}
    near = {entry: kinds for entry, kinds in parts.items() if kinds is not None}
    kind = str(row.get("kind", "")).replace("_", "")
    # A plumb sight shows other kinds than its table has, so no kind may match.
    covering = [entry for entry, kinds in near.items() if not kinds or kind in kinds] or list(near)
    if not covering:
        raise InputError(tr("The column 'use' of the input leaves that out. Change it there."))
    return "; ".join(entry for entry in entries if entry not in covering)


def _naming(row: Row, rows: Iterable[Row]) -> list[str]:
    if "cause" in row:
        if not row.get("exclude"):
            raise InputError(
                tr("Leaving out does not mend this. {message}", message=row.get("message") or "")
            )
        return entries_of(row["exclude"])
    if "kind" not in row:
        return [_writable(row["id"])]
    if row["kind"] in _CONTROL_AXES:
        return [f"{_writable(row['station'])}:{_CONTROL_AXES[row['kind']]}"]
    return [_epoch_of(row) + _value(row, rows)]


def _epoch_of(row: Row) -> str:
    """Where a job has several epochs, a click concerns one of them."""
    epoch = str(row.get("epoch") or "")
    return f"[{epoch}] " if epoch and entries_of(epoch) == [epoch] else ""


def _value(row: Row, rows: Iterable[Row]) -> str:
    sight = f"{row['station']}>{row['target']}"
    alike = sum(
        all(one.get(name) == row.get(name) for name in ("epoch", "station", "target", "kind")) for one in rows
    )
    if len(entries_of(sight)) > 1:
        return f"@{row['row']}:{row['kind']}"
    return f"{sight}@{row['row']}:{row['kind']}" if alike > 1 else f"{sight}:{row['kind']}"


def _writable(point: str) -> str:
    if entries_of(point) != [point]:
        raise InputError(
            tr("An id with a semicolon cannot be left out from the map. Give its row a 0 in a column 'use'.")
        )
    return point


def _subjects(row: Row) -> list[str]:
    if "kind" not in row or row["kind"] in _CONTROL_AXES:
        return [row.get("id") or row["station"]]
    sight = f"{row['station']}>{row['target']}"
    plain = [sight, f"{sight}@{row['row']}", f"@{row['row']}"]
    return [*plain, *(_epoch_of(row) + subject for subject in plain)]


def _parts(entry: str, subjects: list[str]) -> list[str] | None:
    """The kinds that an entry names of one of these subjects; None if it is about another."""

    def tight(text: str) -> str:
        return re.sub(r"\s*([>@])\s*", r"\1", text.strip())

    known = [tight(subject) for subject in subjects]
    if tight(entry) in known:
        return []
    subject, _, kinds = entry.rpartition(":")
    return re.sub(r"[\s_]", "", kinds.lower()).split(",") if tight(subject) in known else None

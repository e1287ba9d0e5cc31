"""The statuses and roles, which the layers keep in English, as the report's language has them."""

from __future__ import annotations

from ..i18n import Words, tr

_STATUS = {
    "ok": tr("ok"),
    "unchecked": tr("unchecked"),
    "suspect": tr("suspect"),
    "removed": tr("removed"),
    "excluded": tr("excluded"),
    "ambiguous": tr("ambiguous"),
    "failed": tr("failed"),
    "missing": tr("missing"),
    "green": tr("green"),
    "yellow": tr("yellow"),
    "red": tr("red"),
    "not found": tr("not found"),
}
_ROLES = {
    "control": tr("control"),
    "fixed": tr("fixed"),
    "fixed_en": tr("fixed in plan"),
    "fixed_z": tr("fixed in height"),
    "free": tr("free"),
    "datum": tr("datum"),
}
#: For figures and map styles; safe for colour-blind readers.
COLOURS = {
    "ok": "#1b7f5c",
    "unchecked": "#3b78b5",
    "suspect": "#d55e00",
    "removed": "#8a8f98",
    "excluded": "#b4b9c0",
    "ambiguous": "#a64d9b",
    "failed": "#b3261e",
}
#: Of a point that moved, one that did not, and one of which that cannot be said.
MOVED, STILL, UNDECIDED = "#c2185b", "#3b78b5", "#8a8f98"


def status_word(status: str) -> Words:
    return _STATUS.get(status, status)


def role_word(role: str) -> Words:
    return _ROLES.get(role, role)

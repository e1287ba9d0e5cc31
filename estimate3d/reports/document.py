"""All that a job has to tell, before it is written in any format."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any, Callable, NamedTuple

from ..core.arrays import Array
from ..i18n import Words
from ..notes import Notes
from ..settings import Settings
from .sheet import Sheet
from .svg import Canvas, Map
from .view import View


class Level(IntEnum):
    GOOD = 0
    CAUTION = 1
    BAD = 2


class Finding(NamedTuple):
    level: Level
    text: Words


class Detail(NamedTuple):
    """One target's own section of the report."""

    name: str
    sights: Array
    covariance: Array
    variance: float
    combinations: Array
    statistics: Array
    figures: list[Canvas]


@dataclass(frozen=True)
class Content:
    """What one step of a job contributes. Tables and figures are made when first asked for."""

    #: What was found, in plain words; a job's first says what was done.
    findings: Sequence[Finding] = ()
    #: DOF, VARIANCE_FACTOR and the like, as the algorithm gives them.
    values: Mapping[str, Any] = field(default_factory=dict)
    #: By output name, in the workbook's order.
    builders: Mapping[str, Callable[[], Sheet]] = field(default_factory=dict)
    #: Pairs of label and value: the tests' figures; and frame, units and the like.
    statistics: Sequence[tuple[Words, Words]] = ()
    facts: Sequence[tuple[Words, Words]] = ()
    #: The CRS of the layers, as it was given; empty for a local system.
    crs: str = ""
    #: The adjustment, for the plan and the covariance matrix.
    view: View | None = None
    #: The value of METHOD, where the report's text depends on it.
    method: int = 0
    #: The sections of an intersection's targets, and the drawings of buildings.
    details: Callable[[], Iterable[Detail]] | None = None
    drawings: Callable[[], Sequence[tuple[str, Map]]] | None = None
    #: What draws the figures of a page that has its own.
    figures: Any = None


def merged(parts: Sequence[Content]) -> dict[str, Any]:
    """The fields of several contents as one: lists follow each other, and a later value wins."""
    whole = {item.name: getattr(Content(), item.name) for item in fields(Content)}
    for part in parts:
        for name, earlier in whole.items():
            value = getattr(part, name)
            if isinstance(earlier, Mapping):
                whole[name] = {**earlier, **value}
            elif isinstance(earlier, (list, tuple)):
                whole[name] = [*earlier, *value]
            else:
                whole[name] = value or earlier
    return whole


@dataclass(frozen=True)
class Document(Content):
    title: Words = ""
    #: The template of its report.
    page: str = "base"
    settings: Settings = field(default_factory=lambda: Settings("adjustnetwork", {}))
    notes: Notes = field(default_factory=Notes)
    #: The names of the files and layers that were read.
    inputs: Sequence[str] = ()
    #: Those that the heading names: an instrument file stands for the tables made from it.
    sources: Sequence[str] = ()
    _tables: dict[str, Sheet] = field(default_factory=dict, init=False)

    @property
    def verdict(self) -> list[Finding]:
        """The findings, with the warnings about the input, as plain text in the current language."""
        warnings = [Finding(Level.CAUTION, warning) for warning in self.notes.warnings]
        return [Finding(level, str(text)) for level, text in (*self.findings, *warnings)]

    @property
    def level(self) -> Level:
        return max(finding.level for finding in self.verdict)

    def sheet(self, name: str) -> Sheet:
        if name not in self._tables:
            self._tables[name] = self.builders[name]()
        return self._tables[name]

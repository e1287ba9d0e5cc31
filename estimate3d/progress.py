"""Progress and cancellation, for code that knows nothing of QGIS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

from .errors import Cancelled
from .i18n import tr


@dataclass(frozen=True)
class Progress:
    """Call it with the fraction done, or with nothing; it raises `Cancelled` when asked to."""

    report: Callable[[float], None] = lambda fraction: None
    cancelled: Callable[[], bool] = lambda: False

    def __call__(self, fraction: float | None = None) -> None:
        if self.cancelled():
            raise Cancelled(tr("The run was cancelled. No file was changed."))
        if fraction is not None:
            self.report(fraction)

    def part(self, start: float, end: float) -> Progress:
        """The progress of a step that spans `start` to `end` of this one."""
        return Progress(lambda done: self.report(start + done * (end - start)), self.cancelled)

    def quiet(self) -> Progress:
        """The same cancellation, for a step whose share of the work is not known."""
        return Progress(cancelled=self.cancelled)


SILENT = Progress()

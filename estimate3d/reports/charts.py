"""A chart of values with margins, along steps or through time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..i18n import Words
from .svg import FAINT, INK, Canvas
from .view import round_number

_GRID = "#e4e8ec"
_LONGEST_NAME, _LETTER = 16, 5.2


class Chart(Canvas):
    """Its vertical axis holds zero, and every value with its margin."""

    left = 44

    def __init__(
        self,
        width: int,
        height: int,
        title: Words,
        span: tuple[float, float],
        values: Array,
        margins: Array,
        unit: str,
    ) -> None:
        super().__init__(width, height, title)
        low = min(float(np.nanmin(values - margins)), 0.0)
        high = max(float(np.nanmax(values + margins)), low + 1e-6, 0.0)
        self._bottom = height - 52.0
        self._start, self._across = span[0], (width - self.left - 8) / (span[1] - span[0])
        self._low, self._up = low, (self._bottom - 24) / (high - low)
        step = round_number((high - low) / 3)
        for tick in np.arange(np.ceil(low / step), high / step) * step + 0.0:
            self.line(self.left, self._y(tick), width - 8, self._y(tick), _GRID if tick else FAINT)
            self.text(self.left - 4, self._y(tick) + 3, f"{tick:.6g}", "end", font_size=9)
        self.text(4, 13, unit, font_size=9)

    def _x(self, at: Any) -> Any:
        return self.left + (at - self._start) * self._across

    def _y(self, value: Any) -> Any:
        return self._bottom - (value - self._low) * self._up

    def bar(self, at: float, value: float, colour: str) -> None:
        width = min(0.6 * self._across, 30.0)
        self.line(self._x(at), self._y(0.0), self._x(at), self._y(value), colour, width)

    def whiskers(self, at: Array, values: Array, margins: Array, colour: str) -> None:
        x = self._x(at)
        ends = [np.column_stack([x, self._y(values + side * margins)]) for side in (-1, 1)]
        self.path(np.stack(ends, axis=1), colour)

    def curve(self, at: Array, values: Array, filled: Array, colour: str) -> None:
        points = np.column_stack([self._x(at), self._y(values)])
        self.path([points], colour, 1.2)
        for (x, y), is_filled in zip(points.tolist(), filled):
            self.add("circle", cx=x, cy=y, r=2.4, fill=colour if is_filled else "#fff", stroke=colour)

    def name_steps(self, at: Array, names: Sequence[str]) -> None:
        """Level if they fit, else slanted; those that would still touch are left out."""
        names = [name if len(name) <= _LONGEST_NAME else "…" + name[1 - _LONGEST_NAME :] for name in names]
        x, length = self._x(at), _LETTER * max(map(len, names))
        is_level = bool((np.diff(x) > length + 4).all()) and x[-1] + length / 2 < self.width
        last = -np.inf
        for own, name in zip(x.tolist(), names):
            y = self._bottom + 14
            if is_level:
                self.text(own, y, name, "middle", INK, font_size=9)
            elif own - last >= 10:
                self.text(
                    own + 3,
                    y - 4,
                    name,
                    "end",
                    INK,
                    font_size=9,
                    transform=f"rotate(-40 {own:.1f} {y - 4:.1f})",
                )
                last = own

"""A small SVG canvas. Text and attributes are escaped here, and nowhere else."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

import numpy as np

from ..core.arrays import Array
from ..i18n import Words
from .view import round_number

INK, FAINT = "#22303c", "#aab4be"


class Canvas:
    """Pixels, with y downward. Jinja inserts it as it is, through `__html__`."""

    def __init__(self, width: int, height: int, title: Words) -> None:
        self.width, self.height = width, height
        self._title = escape(str(title))
        self._parts: list[str] = []

    def add(self, tag: str, content: Words = "", /, **attributes: object) -> None:
        texts = {name: f"{v:.1f}" if isinstance(v, float) else str(v) for name, v in attributes.items()}
        written = "".join(f' {name.replace("_", "-")}="{escape(text)}"' for name, text in texts.items())
        self._parts.append(f"<{tag}{written}>{escape(str(content))}</{tag}>")

    def path(
        self,
        runs: Iterable[Array],
        stroke: str,
        width: float = 1.0,
        *,
        closed: bool = False,
        fill: str = "none",
        **attributes: object,
    ) -> None:
        """Polylines of (k, 2) points as one element."""
        data = "".join(
            "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in run) + "Z" * closed for run in map(np.asarray, runs)
        )
        if data:
            self.add("path", d=data, stroke=stroke, stroke_width=float(width), fill=fill, **attributes)

    def line(self, x1: float, y1: float, x2: float, y2: float, stroke: str = INK, width: float = 1.0) -> None:
        self.path([np.array([[x1, y1], [x2, y2]])], stroke, width)

    def dot(self, x: float, y: float, radius: float, fill: str) -> None:
        self.add("circle", cx=float(x), cy=float(y), r=float(radius), fill=fill)

    def text(
        self, x: float, y: float, content: Words, anchor: str = "start", fill: str = INK, **attributes: object
    ) -> None:
        words = str(content)
        self.add(
            "text",
            words if len(words) <= 40 else words[:39] + "…",
            x=float(x),
            y=float(y),
            text_anchor=anchor,
            fill=fill,
            **attributes,
        )

    def __html__(self) -> str:
        return (
            f'<svg viewBox="0 0 {self.width} {self.height}" role="img" font-size="11">'
            f"<title>{self._title}</title>{''.join(self._parts)}</svg>"
        )


class Map(Canvas):
    """A canvas that shows a piece of ground to scale, north up."""

    def __init__(self, width: int, height: int, title: Words, extent: Array, margin: float = 42.0) -> None:
        low, high = np.nanmin(extent, axis=0)[:2], np.nanmax(extent, axis=0)[:2]
        span = np.maximum(high - low, 1e-6 + 0.01 * (high - low).max())
        self.scale = float(((np.array([width, height]) - 2 * margin) / span).min())
        super().__init__(width, int(np.clip(span[1] * self.scale + 2 * margin, height / 2, height)), title)
        self._centre = (low + high) / 2
        self._labels: list[tuple[float, float, float]] = []

    def at(self, ground: Array) -> Array:
        return np.asarray(
            (ground[..., :2] - self._centre) * [self.scale, -self.scale] + [self.width / 2, self.height / 2]
        )

    def label(self, x: float, y: float, content: str, fill: str = INK) -> None:
        """Beside a point, on the first side that is free; left out if none is."""
        length = 6.3 * min(len(content), 40)
        for left, top in ((x + 6, y - 6), (x + 6, y + 14), (x - 6 - length, y - 6), (x - 6 - length, y + 14)):
            inside = left >= 0 and left + length <= self.width
            if inside and not any(
                abs(top - t) < 11 and left < b and a < left + length for a, b, t in self._labels
            ):
                self._labels.append((left, left + length, top))
                self.text(left, top, content, fill=fill, paint_order="stroke", stroke="#fff", stroke_width=3)
                return

    def furnish(self, unit: str) -> None:
        """A scale bar and a north arrow."""
        length = round_number(0.2 * self.width / self.scale)
        y, end = self.height - 10.0, 12 + length * self.scale
        self.path([np.array([[12, y - 4], [12, y], [end, y], [end, y - 4]])], INK)
        self.text(end + 5, y, f"{length:g} {unit}")
        x = self.width - 16.0
        self.path([np.array([[x, 18], [x + 5, 36], [x, 32], [x - 5, 36]])], INK, closed=True, fill=INK)
        self.text(x, 14, "N", "middle")

    def second_scale(self, ground: float, unit: str, colour: str) -> None:
        """A scale bar for what is drawn enlarged, so that one `unit` of it covers this much ground."""
        length = round_number(0.1 * self.width / (self.scale * ground))
        y, start = self.height - 10.0, self.width - 12 - length * ground * self.scale
        self.arrows(np.array([[start, y - 3]]), np.array([[self.width - 12, y - 3]]), colour, 1.5)
        self.text(start - 5, y, f"{length:g} {unit}", "end", colour)

    def triangles(self, marks: Array, colour: str, size: float = 1.0) -> None:
        self.path(
            marks[:, None] + size * np.array([[0, -6], [5.2, 3], [-5.2, 3]]), colour, closed=True, fill=colour
        )

    def arrows(self, starts: Array, ends: Array, colour: str, width: float) -> None:
        self.path(np.stack([starts, ends], axis=1), colour, width)
        back = (starts - ends) @ [1, 1j]
        barbs = (back * np.minimum(4.5 * width / np.maximum(np.abs(back), 1e-9), 0.6))[:, None] * [
            1 + 0.35j,
            0,
            1 - 0.35j,
        ]
        self.path(
            ends[:, None] + np.stack([barbs.real, barbs.imag], axis=2), colour, 0.5, closed=True, fill=colour
        )

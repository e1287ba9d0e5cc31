"""The figures of a comparison: arrows on the plan, changes of height, and each point through time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core import statistics
from ...core.arrays import Array
from ...core.geodesy.reference import Reference
from ...formats.epochs import times_of
from ...i18n import tr
from ..charts import Chart
from ..point_sheets import ellipse_rings
from ..svg import FAINT, INK, Canvas, Map
from ..words import COLOURS, MOVED, STILL, UNDECIDED
from .series import Series

_MOST_ARROWS, _MOST_LABELS, _MOST_BARS, _MOST_SERIES = 2500, 120, 60, 400
_AXIS_COLOURS = ("#d55e00", "#1b7f5c", "#3b78b5")


def _colours(moved: Array) -> Array:
    return np.where(moved == 1, MOVED, np.where(moved == 0, STILL, UNDECIDED))


@dataclass(frozen=True)
class Figures:
    series: Series

    @property
    def latest_rows(self) -> Array:
        return np.flatnonzero(self.series.latest)

    @property
    def any_moved(self) -> bool:
        return bool((self.series.rows.moved[self.series.latest] == 1).any())

    @property
    def has_datum(self) -> bool:
        """Without a stable group, the ellipses need not hold the truth."""
        return not self.series.compared[-1].comparison.stability.obstacle

    def _leading(self, wanted: Array, most: int) -> Array:
        """Rows of the last epoch: those that moved most surely, then an even sample, in the table's order."""
        rows, index = self.series.rows, np.flatnonzero(wanted & self.series.latest)
        if len(index) <= most:
            return index
        worst = index[np.argsort(-np.nan_to_num(rows.statistic / rows.limit)[index], kind="stable")]
        moved = worst[rows.moved[worst] == 1][:most]
        return np.union1d(moved, index[np.linspace(0, len(index) - 1, most - len(moved)).astype(int)])

    def _ground(self, working: Array) -> Array:
        reference = self.series.reference
        return working if reference.geographic else reference.north_up(reference.to_user(working))

    @property
    def has_plan(self) -> bool:
        series, last = self.series, self.series.compared[-1]
        placed = series.rows.drawn & series.latest & np.isfinite(series.rows.places[:, 0])
        return bool(placed.any() and placed.sum() + np.isfinite(last.places[last.held, 0]).sum() > 1)

    def plan(self, proportion: float) -> Map | None:
        series, rows, last = self.series, self.series.rows, self.series.compared[-1]
        shown = self._leading(rows.drawn & np.isfinite(rows.places[:, 0]), _MOST_ARROWS)
        held = np.flatnonzero(last.held & np.isfinite(last.places[:, 0]))
        if not self.has_plan:
            return None
        control, places, tips = map(self._ground, (last.places[held], rows.places[shown], series.tips[shown]))
        scale = series.enlargement
        rings = ellipse_rings(
            tips, statistics.Ellipses(*(one[shown] for one in series.ellipses)), scale, Reference()
        )
        ends = places[:, None, :2] + np.outer(
            (series.displacements[shown, 2, None] + series.margins[shown, 2, None] * [-1, 1]).ravel() * scale,
            [0, 1],
        ).reshape(-1, 2, 2)
        figure = Map(
            680, int(680 * proportion), tr("Displacements"), _extent(control, places, rings, ends), 34
        )
        thin = 0.5 if len(shown) > 300 else 1.0
        self._draw_paths(figure, shown)
        for colour in (UNDECIDED, STILL, MOVED):
            own = _colours(rows.moved[shown]) == colour
            in_plan, in_height = (own & np.isfinite(rows.displacements[shown, axis]) for axis in (0, 2))
            figure.path(
                figure.at(rings[in_plan, :: 2 if thin == 1 else 4]),
                colour,
                0.7 * thin,
                closed=True,
                fill=colour,
                fill_opacity="0.08",
            )
            _draw_heights(figure, figure.at(places[in_height]), figure.at(ends[in_height]), colour, thin)
            figure.arrows(figure.at(places[in_plan]), figure.at(tips[in_plan]), colour, 1.5 * thin)
        self._draw_points(figure, shown, figure.at(places))
        figure.triangles(figure.at(control), INK, 1.0 if len(held) <= 100 else 0.4)
        named = np.argsort(rows.moved[shown] != 1, kind="stable")[
            : _MOST_LABELS if len(shown) <= _MOST_LABELS else 12
        ]
        for at in named:
            x, y = figure.at(places[at])
            figure.label(x, y, rows.ids[shown[at]], MOVED if rows.moved[shown[at]] == 1 else INK)
        for point, (x, y) in zip(held[:_MOST_LABELS], figure.at(control)):
            figure.label(x, y, last.ids[point])
        figure.furnish(series.reference.unit_name)
        unit, factor, _ = series.small_unit
        figure.second_scale(scale / factor, unit, MOVED)
        return figure

    def _draw_paths(self, figure: Map, shown: Array) -> None:
        """The way that each point that moved took through the earlier epochs."""
        series, rows = self.series, self.series.rows
        for last in shown[rows.moved[shown] == 1][: _MOST_LABELS * (len(series.compared) > 1)]:
            own = (rows.ids == rows.ids[last]) & rows.drawn & np.isfinite(rows.displacements[:, 0])
            way = figure.at(self._ground(np.vstack([rows.places[last], series.tips[own]])))
            figure.path([way], INK, 0.6, stroke_dasharray="2 2")
            for x, y in way[1:-1]:
                figure.dot(x, y, 1.3, INK)

    def _draw_points(self, figure: Map, shown: Array, places: Array) -> None:
        rows, size = self.series.rows, 1.0 if len(shown) <= 300 else 0.4
        figure.triangles(places[rows.stable[shown]], COLOURS["ok"], size)
        for (x, y), colour in zip(
            places[~rows.stable[shown]], _colours(rows.moved[shown][~rows.stable[shown]])
        ):
            figure.dot(x, y, 2.4 * size, colour)

    def heights(self) -> Canvas | None:
        """Each point's change of height in the last epoch, with its margin."""
        series, rows = self.series, self.series.rows
        shown = self._leading(rows.drawn & np.isfinite(rows.displacements[:, 2]), _MOST_BARS)
        if not len(shown):
            return None
        unit, factor, _ = series.small_unit
        values, margins = factor * series.displacements[shown, 2], factor * series.margins[shown, 2]
        steps = np.arange(len(shown), dtype=float)
        chart = Chart(
            680, 250, tr("Changes of height"), (-0.5, len(shown) - 0.5), values, margins, f"ΔZ [{unit}]"
        )
        for step, value, margin, colour in zip(steps, values, margins, _colours(rows.moved[shown])):
            chart.bar(step, value, colour)
            chart.whiskers(np.array([step]), np.array([value]), np.array([margin]), INK)
        chart.name_steps(steps, list(rows.ids[shown]))
        return chart

    @property
    def points_left_out(self) -> int:
        """Of the time series."""
        return max(len(set(self.series.rows.ids[self.series.rows.drawn])) - _MOST_SERIES, 0)

    def time_series(self) -> Iterator[Canvas]:
        """One for each point, those that moved first. None where there are only two epochs."""
        series, rows = self.series, self.series.rows
        names = [account.name for account in series.accounts]
        if len(names) < 3:
            return
        times = np.array(times_of(names) or range(len(names)), float)
        time_of, members = dict(zip(names, times)), dict[str, list[int]]()
        for row in np.flatnonzero(rows.drawn).tolist():
            members.setdefault(rows.ids[row], []).append(row)
        ordered = sorted(members.items(), key=lambda entry: not (rows.moved[entry[1]] == 1).any())
        for name, own in ordered[:_MOST_SERIES]:
            at = np.array([times[0], *(time_of[epoch] for epoch in rows.epoch[own])])
            yield self._through_time(name, own, at, times, names)

    def _through_time(self, name: str, own: list[int], at: Array, times: Array, names: list[str]) -> Canvas:
        series, (unit, factor, _) = self.series, self.series.small_unit
        order = np.argsort(at)
        values, margins = (
            factor * np.vstack([np.zeros(3), one[own]])[order]
            for one in (series.displacements, series.margins)
        )
        moved, at = np.append(False, series.rows.moved[own] == 1)[order], at[order]
        span = np.ptp(times)
        chart = Chart(
            335, 185, name, (times.min() - span / 20, times.max() + span / 20), values, margins, unit
        )
        chart.text(chart.left, 13, name, fill=MOVED if moved.any() else INK, font_weight="bold")
        axes = np.flatnonzero(np.isfinite(series.displacements[own]).any(axis=0))
        for place, axis in enumerate(axes):
            known, colour = np.isfinite(values[:, axis]), _AXIS_COLOURS[axis]
            beside = at[known] + (place - (len(axes) - 1) / 2) * span / 120
            chart.whiskers(beside, values[known, axis], margins[known, axis], FAINT)
            chart.curve(beside, values[known, axis], moved[known], colour)
            chart.text(chart.width - 8 - 26 * (len(axes) - 1 - place), 13, f"Δ{'ENZ'[axis]}", "end", colour)
        chart.name_steps(np.sort(times), [names[index] for index in np.argsort(times)])
        return chart


def _extent(control: Array, places: Array, *drawn: Array) -> Array:
    """One huge arrow must not shrink the network to a dot."""
    points = np.vstack([control[:, :2], places[:, :2]])
    low, high = points.min(axis=0), points.max(axis=0)
    more, room = np.vstack([one.reshape(-1, 2) for one in drawn]), 0.4 * (high - low).max()
    return np.vstack([points, more[((more > low - room) & (more < high + room)).all(axis=1)]])


def _draw_heights(figure: Map, places: Array, ends: Array, colour: str, thin: float) -> None:
    """A bar up or down from each point, and a whisker for its margin."""
    figure.path(np.stack([places, ends.mean(axis=1)], axis=1), colour, 6 * thin, stroke_opacity="0.35")
    figure.path(ends, colour, 0.6 * thin)
    figure.path((ends[:, :, None] + [[-3 * thin, 0], [3 * thin, 0]]).reshape(-1, 2, 2), colour, 0.6 * thin)

"""The figures of every adjustment: the plan, and the histogram of w."""

from __future__ import annotations

import numpy as np

from ..core import statistics
from ..core.arrays import Array, group_rows
from ..core.geodesy.reference import Reference
from ..core.kinds import control_coordinates
from ..core.statistics import REMOVED, SUSPECT
from ..i18n import tr
from .observation_sheets import histogram_of
from .point_sheets import ellipse_rings, point_concern
from .svg import FAINT, INK, Canvas, Map
from .view import View
from .words import COLOURS

#: A larger plan shows the worst points and an even sample of the rest.
_MOST_LINES, _MOST_POINTS, _MOST_LABELS = 10_000, 2_500, 120


def _sample(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))


def plan_figure(view: View, proportion: float) -> Map | None:
    """Sights, points and enlarged ellipses, at most `proportion` as high as wide. None without a plan."""
    geographic, adjustment, rows = view.reference.geographic, view.adjustment, view.network.observations
    ground = adjustment.coordinates if geographic else view.reference.north_up(view.everywhere)
    positions = adjustment.positions
    centres = positions.coordinates if geographic else view.reference.north_up(view.points.coordinates)
    involved = np.zeros(view.network.size, bool)
    involved[rows.points] = True
    involved &= np.isfinite(ground[:, 0])
    if involved.sum() < 2:
        return None
    placed = np.flatnonzero(np.isfinite(centres[:, 0]))
    worst = placed[np.argsort(-point_concern(view)[placed], kind="stable")]
    shown = np.union1d(worst[:200], placed[_sample(len(placed), _MOST_POINTS)])
    ellipses = statistics.Ellipses(*(values[shown] for values in view.ellipses))
    rings = ellipse_rings(centres[shown], ellipses, view.enlargement, Reference())[
        :, :: 2 if len(shown) < 300 else 4
    ]
    # One huge ellipse must not shrink the network to a dot.
    fitting = ellipses.semi_major * view.enlargement < 0.3 * np.ptp(ground[involved, :2], axis=0).max()
    figure = Map(
        680,
        int(680 * proportion),
        tr("Plan"),
        np.vstack([ground[involved, :2], centres[shown, :2], *rings[fitting]]),
        34,
    )

    drawn = involved[rows.station] & involved[rows.target] & (rows.station != rows.target)
    status = adjustment.residuals.status
    thin = 0.4 if len(placed) > 300 else 0.9
    for mask, colour, width, dash in (
        (drawn & adjustment.residuals.used, FAINT, thin, "none"),
        (drawn & (status == REMOVED), COLOURS[REMOVED], 1.3, "5 4"),
        (drawn & (status == SUSPECT), COLOURS[SUSPECT], 1.5, "none"),
    ):
        ends = np.sort(np.column_stack([rows.station[mask], rows.target[mask]]), axis=1)
        ends = ends[group_rows(*ends.T)[1]]
        figure.path(
            figure.at(ground[ends[_sample(len(ends), _MOST_LINES)]]), colour, width, stroke_dasharray=dash
        )
    for name, colour in COLOURS.items():
        chosen = positions.status[shown] == name
        figure.path(figure.at(rings[chosen]), colour, thin, closed=True, fill=colour, fill_opacity="0.12")
        for x, y in figure.at(centres[shown[chosen]]):
            figure.dot(x, y, 2.6 if len(placed) <= 300 else 1.0, colour)
    control = np.flatnonzero(involved & control_coordinates(view.network)[:, 0])
    control = control[_sample(len(control), _MOST_POINTS)]
    marks = figure.at(ground[control])
    figure.triangles(marks, INK, 1.0 if len(control) <= 100 else 0.4)
    labelled = dict(zip(control.tolist(), marks)) if len(control) <= _MOST_LABELS else {}
    for row in worst[: _MOST_LABELS if len(placed) <= _MOST_LABELS else 10]:
        labelled.setdefault(int(positions.point[row]), figure.at(centres[row]))
    for point, (x, y) in labelled.items():
        figure.label(x, y, view.network.ids[point])
    figure.furnish(view.unit)
    return figure


def histogram_figure(view: View) -> Canvas | None:
    w, counts, edges = histogram_of(view)
    if len(w) < 8:
        return None
    figure = Canvas(680, 170, tr("Histogram"))
    curve = np.linspace(-5, 5, 101)
    expected = len(w) * 0.5 * np.exp(-(curve**2) / 2) / np.sqrt(2 * np.pi)
    height = 125 / max(counts.max(), expected.max())

    def across(value: float) -> float:
        return 340 + 60 * value

    for start, number in zip(edges, counts):
        if number:
            colour = COLOURS[SUSPECT] if abs(start + 0.25) > 3.5 else "#9db8d2"
            figure.add(
                "rect",
                x=float(across(start) + 1),
                y=float(145 - number * height),
                width=28,
                height=float(number * height),
                fill=colour,
            )
            figure.text(across(start + 0.25), 141 - number * height, str(number), "middle", font_size=9)
    figure.path([np.column_stack([340 + 60 * curve, 145 - expected * height])], INK)
    figure.line(across(-5), 145, across(5), 145)
    for tick in range(-5, 6):
        figure.text(across(tick), 160, str(tick), "middle")
    figure.text(across(5) + 14, 149, "w")
    return figure

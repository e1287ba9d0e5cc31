"""The plan of a transformation: the common points with their residuals, among the other points."""

from __future__ import annotations

import numpy as np

from ...i18n import tr
from ..svg import FAINT, INK, Map
from ..words import COLOURS, UNDECIDED
from .matched import Transformed
from .sheets import arrows_of

_MOST_POINTS, _MOST_LABELS = 2000, 100


def residuals_figure(view: Transformed, proportion: float) -> Map:
    starts, ends = arrows_of(view)
    common = np.flatnonzero(np.isfinite(starts[:, 0]))
    common = common[np.argsort(view.statuses[common] == "ok", kind="stable")][:_MOST_POINTS]
    positions, outside = view.carried.positions, view.carried.outside
    others = np.setdiff1d(np.flatnonzero(np.isfinite(positions.coordinates[:, 0])), view.common.in_source)
    others = others[:: len(others) // _MOST_POINTS + 1]
    fitted = common[view.assessed.fit.used[common]]
    tops = starts[:, :2] + (ends - starts)[:, 2:] * [0, 1]
    inside = np.vstack([starts[fitted, :2], ends[fitted, :2], tops[fitted]])
    # Far points must not shrink the common ones to a dot.
    further = np.vstack([positions.coordinates[others, :2], starts[common, :2]])
    is_near = (
        np.abs(further - np.nanmean(inside, axis=0)).max(axis=1)
        < 3 * (np.nanmax(inside, axis=0) - np.nanmin(inside, axis=0)).max()
    )
    figure = Map(680, int(680 * proportion), tr("Residuals"), np.vstack([inside, further[is_near]]), 34)
    for point, (x, y) in zip(others, figure.at(positions.coordinates[others])):
        figure.dot(x, y, 2.0 if len(others) <= 300 else 1.0, COLOURS["suspect"] if outside[point] else FAINT)
    for status, colour in COLOURS.items():
        own = common[view.statuses[common] == status]
        high = own[np.isfinite(tops[own, 1])]
        figure.path(
            figure.at(np.stack([starts[high, :2], tops[high]], axis=1)), colour, 6, stroke_opacity="0.3"
        )
        figure.triangles(figure.at(starts[own]), colour, 0.8 if len(common) <= _MOST_LABELS else 0.4)
        figure.arrows(figure.at(starts[own]), figure.at(ends[own]), colour, 1.3)
    for point in common[:_MOST_LABELS]:
        x, y = figure.at(starts[point])
        figure.label(x, y, view.common.ids[point])
    for point, (x, y) in zip(
        others if len(others) <= _MOST_LABELS // 2 else (), figure.at(positions.coordinates[others])
    ):
        figure.label(x, y, positions.ids[point], UNDECIDED)
    unit = view.reference.unit_name
    figure.furnish("m")
    figure.second_scale(
        view.enlargement * (1e-3 if unit == "m" else view.reference.unit), "mm" if unit == "m" else unit, INK
    )
    return figure

"""The corners of many buildings by one of three methods; the engine tests all of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ...i18n import Text, Words, listing, tr
from ...progress import Progress
from ..arrays import Array
from ..engine.adjust import adjust
from ..engine.verdicts import add_message
from ..network import Network
from ..options import Options
from ..results import Adjustment, Positions
from ..statistics import FAILED, SUSPECT
from .building import Building, Outline, by_line_line, by_vectors_translation
from .closed_forms import is_simple, out_of_square, signed_area
from .squaring import building_network, first_corners

#: Sigmas by which a corner must miss a right angle to be left free, and to be refused by
#: vectors translation, where a false alarm costs the whole building.
_NOT_SQUARE, _REFUSED = 3.29, 4.5
#: Whatever its sigma, a corner this far from a right angle is not one.
_NEVER_SQUARE = np.radians(10)
_LEAST_CUT = np.radians(2)


class CornerMethod(IntEnum):
    LEAST_SQUARES = 0
    LINE_LINE = 1
    VECTORS_TRANSLATION = 2


@dataclass(frozen=True)
class Solved:
    building: Building
    #: Its corners' rows in the positions.
    rows: slice
    corners: Array
    square: Array
    area_sigma: float


@dataclass(frozen=True)
class Corners:
    network: Network
    #: Its positions are the corners of the `solved` buildings.
    adjustment: Adjustment
    solved: list[Solved]
    refused: list[tuple[Building, Words]]


def solve_buildings(
    buildings: Sequence[Building],
    method: CornerMethod,
    sigma_square: float,
    options: Options,
    progress: Progress,
) -> Corners:
    refused: list[tuple[Building, Words]] = []
    usable, lines, outlines, square = [], [], [], []
    for done, building in enumerate(buildings):
        progress(0.4 * done / len(buildings))
        line_line = by_line_line(building)
        reason = _refusal(building, line_line)
        outline, excess = line_line, np.zeros(len(building.corners))
        if not reason:
            off = np.abs(out_of_square(line_line.corners))
            excess = np.where(
                off > _NEVER_SQUARE, np.inf, off / np.hypot(line_line.sigma_of(out_of_square), sigma_square)
            )
        if not reason and method == CornerMethod.VECTORS_TRANSLATION:
            reason = _not_for_translation(building, excess)
            outline = line_line if reason else by_vectors_translation(building)
            if not (np.isfinite(outline.errors).all() and is_simple(outline.corners)):
                reason = tr(
                    "Vectors translation finds no outline: check the lengths and the distances to the "
                    "anchor corner."
                )
        if reason:
            refused.append((building, reason))
            continue
        usable.append(building)
        lines.append(line_line.corners)
        outlines.append(outline)
        square.append(excess <= _NOT_SQUARE)

    removing = options.remove_outliers and method == CornerMethod.LEAST_SQUARES
    options = replace(options, separate=True, trust_start=True, remove_outliers=removing)
    network = building_network(usable, lines, square, sigma_square)
    adjustment = adjust(network, options, progress.part(0.4, 0.9))
    counts = np.array([len(building.corners) for building in usable], int)
    points = np.concatenate(
        [first + np.arange(n) for first, n in zip(first_corners(usable), counts)] or [counts]
    )
    positions = adjustment.positions.take(np.searchsorted(adjustment.positions.point, points))
    area_sigmas = _area_sigmas(adjustment, positions, counts, options)
    solved = []
    for index, (building, end) in enumerate(zip(usable, np.cumsum(counts).tolist())):
        rows = slice(end - len(building.corners), end)
        if method != CornerMethod.LEAST_SQUARES:
            _put_outline(positions, rows, outlines[index])
            area_sigmas[index] = outlines[index].sigma_of(signed_area)
        _share_verdict(positions, rows, square[index])
        corners = positions.coordinates[rows, 0] + 1j * positions.coordinates[rows, 1]
        solved.append(Solved(building, rows, corners, square[index], float(area_sigmas[index])))
    return Corners(network, replace(adjustment, positions=positions), solved, refused)


def _refusal(building: Building, line_line: Outline) -> Text | None:
    heading = np.diff(building.bases[building.lines], axis=1)[:, 0]
    if (np.abs(heading) < 1e-3).any():
        return tr(
            "The two base points of the wall in row {row} coincide. Give two distinct points.",
            row=building.rows[np.abs(heading).argmin()],
        )
    cut = np.abs(np.sin(np.angle(heading * np.roll(heading, 1).conj())))
    if cut.min() < np.sin(_LEAST_CUT):
        return tr(
            "The base lines at corner {corner} are parallel. Check their base points, or make the two "
            "walls one.",
            corner=building.corners[cut.argmin()],
        )
    corners = line_line.corners
    if np.abs(corners - np.roll(corners, 1)).min() < 1e-3 or not is_simple(corners):
        return tr(
            "The base lines give an outline that crosses itself. Check the order of the walls and their "
            "base points."
        )
    return None


def _not_for_translation(building: Building, excess: Array) -> Text | None:
    if (excess > _REFUSED).any():
        return tr(
            "Vectors translation needs a right-angled building, and the corners {corners} are not "
            "square. Use least squares.",
            corners=listing([name for name, far in zip(building.corners, excess > _REFUSED) if far]),
        )
    if np.isnan(building.lengths).any():
        return tr(
            "Vectors translation needs every wall's length, and row {row} has none.",
            row=building.rows[np.isnan(building.lengths).argmax()],
        )
    return None


def _put_outline(positions: Positions, rows: slice, outline: Outline) -> None:
    if FAILED not in positions.status[rows]:
        positions.coordinates[rows, :2] = np.column_stack([outline.corners.real, outline.corners.imag])
        positions.covariance[rows, :2, :2] = outline.covariance
        positions.dof[rows] = np.inf


def _share_verdict(positions: Positions, rows: slice, square: Array) -> None:
    """Right angles hand a mistake on to every corner, so one suspect makes the building suspect."""
    status = positions.status[rows]
    if SUSPECT in status:
        others = (status != SUSPECT) & (status != FAILED)
        positions.message[rows][others] = tr("An observation of this building is suspect.")
        status[others] = SUSPECT
    for corner in np.flatnonzero(~square).tolist():
        add_message(positions, rows.start + corner, tr("Not square: the angle was left free."))


def _area_sigmas(adjustment: Adjustment, positions: Positions, counts: Array, options: Options) -> Array:
    """Buildings are independent, so one solution serves the areas of all."""
    system = adjustment.cofactors.system
    building, ends = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts)
    after, before = np.arange(len(building)) + 1, np.arange(len(building)) - 1
    after[ends - 1], before[ends - counts] = ends - counts, ends - 1
    across = np.nan_to_num(positions.coordinates[after] - positions.coordinates[before]) / 2
    gradient = np.zeros((system.network.size, 3))
    gradient[positions.point, :2] = across[:, 1::-1] * [1, -1]
    response = system.by_point(adjustment.cofactors.times(system.by_unknown(gradient, 0.0)))
    variance = np.bincount(building, (gradient * response).sum(axis=1)[positions.point], len(counts))
    factor = adjustment.tests.scaling(options.scale)[0][adjustment.group_of_point[positions.point[ends - 1]]]
    return np.asarray(np.sqrt((variance * factor).clip(0)))

"""What the result rests on: the control, whether anything checks it, and what was left out."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Callable

import numpy as np

from ..core import kinds
from ..core.arrays import Array
from ..core.diagnosis.corrections import SWAPPED_CONTROL
from ..core.statistics import EXCLUDED, OK, REMOVED, SUSPECT, UNCHECKED
from ..errors import present
from ..formats.points import Points
from ..i18n import listing, tr
from .document import Content, Finding, Level
from .observation_sheets import left_out_sheet
from .point_sheets import METRES_IN_A_DEGREE
from .sheet import POINT, Column, Sheet, count, number, text
from .view import View, coordinate_columns


def describe_checks(view: View, given: Points) -> Content:
    builders: dict[str, Callable[[], Sheet]] = {"CONTROL": partial(control_sheet, view, given)}
    if view.left_out and len(view.left_out.observations):
        builders["LEFT_OUT"] = partial(left_out_sheet, view)
    if view.left_out and view.left_out.points:
        builders["LEFT_OUT_POINTS"] = partial(_left_out_points_sheet, view)
    return Content([*_unchecked_control(view), *left_out_findings(view)], builders=builders)


def _unchecked_control(view: View) -> Iterator[Finding]:
    if not view.diagnosis or view.diagnosis.standing:
        return
    plan, partly, height = (list(view.ids[points]) for points in view.diagnosis.unchecked_control)
    if plan:
        message = tr(
            "Nothing checks the plan position of the control {points}: an error there would move the "
            "result unseen.",
            points=listing(plan),
        )
        yield Finding(Level.CAUTION, message)
    if height:
        message = tr(
            "Nothing checks the height of the control {points}: an error there would move the result unseen.",
            points=listing(height),
        )
        yield Finding(Level.CAUTION, message)
    if partly:
        message = tr(
            "The control {points} is checked in one direction only: an error across it would turn the "
            "result unseen.",
            points=listing(partly),
        )
        yield Finding(Level.GOOD, message)


def left_out_findings(view: View) -> Iterator[Finding]:
    if not view.left_out:
        return
    rows = view.left_out.observations
    if len(rows):
        place = view.network.cite(np.unique(rows.row).tolist())
        yield Finding(
            Level.GOOD, tr("Values left out as asked: {count}, in {place}.", count=len(rows), place=place)
        )
    if view.left_out.points:
        names = listing(list(view.left_out.points))
        yield Finding(Level.GOOD, tr("Given coordinates left out as asked: {points}.", points=names))


def control_sheet(view: View, given: Points) -> Sheet:
    """The given points that the observations reach, and those that the user switched off."""
    network, rows = view.network, view.network.observations
    control = kinds.control_coordinates(network)
    held = control | network.datum & np.isfinite(network.coordinates)
    reached = np.zeros(network.size, bool)
    reached[rows.points[~kinds.is_kind(rows, *kinds.CONTROL)]] = True
    points = np.flatnonzero(held.any(axis=1) & reached)
    coordinates = np.where(held, view.reference.to_user(network.coordinates), np.nan)[points]
    role = dict(zip(given.ids, given.roles))
    ids, status = list(view.ids[points]), list(_control_status(view)[points])
    roles = [
        role.get(name) or ("fixed" if network.fixed[point].any() else "control")
        for name, point in zip(ids, points)
    ]
    for name, (_, own) in view.left_out.points.items() if view.left_out else ():
        if name not in ids:
            ids, roles, status = [*ids, name], [*roles, "free"], [*status, EXCLUDED]
            coordinates = np.vstack([coordinates, own])
    columns = [
        text("id", ids, tr("Point")),
        *coordinate_columns(view.reference, coordinates),
        text("role", roles, tr("Role")),
        Column("status", np.array(status, dtype=object), tr("Status"), "status"),
    ]
    return Sheet(tr("Control"), columns, POINT, coordinates)


def _control_status(view: View) -> Array:
    status, diagnosis = np.full(view.network.size, OK, dtype=object), view.diagnosis
    if not diagnosis:
        return status
    for points in diagnosis.unchecked_control:
        status[points] = UNCHECKED
    for word, explanations in ((REMOVED, diagnosis.removed), (SUSPECT, diagnosis.standing)):
        for guess in (
            guess for one in explanations for guess in one.causes[: 1 if word == REMOVED else None]
        ):
            if guess.cause.name == "control" or (word == SUSPECT and guess.cause is SWAPPED_CONTROL):
                status[[point for point in (guess.point, guess.other) if point >= 0]] = word
    return status


def _left_out_points_sheet(view: View) -> Sheet:
    index = {name: number for number, name in enumerate(view.network.ids)}
    left_out = present(view.left_out).points
    names, (rows, given) = list(left_out), zip(*left_out.values())
    found = np.array(
        [view.everywhere[index[name]] if name in index else np.full(3, np.nan) for name in names]
    )
    misfit = (found - np.array(given)) * [1, 1, view.reference.height_unit / view.reference.unit]
    if view.reference.geographic:
        misfit[:, :2] *= METRES_IN_A_DEGREE * np.column_stack(
            [np.cos(np.radians(found[:, 1])), np.ones(len(found))]
        )
    columns = [
        text("id", names, tr("Point")),
        count("row", rows, tr("Row")),
        *coordinate_columns(view.reference, np.array(given)),
        *(number(f"d{axis}", values, f"Δ{axis.upper()}", view.unit) for axis, values in zip("enz", misfit.T)),
    ]
    return Sheet(tr("Given points left out"), columns, caption=tr("Δ is computed less given."))

"""Axes for a free network without coordinates, which must not depend on names or row order."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...i18n import Words, tr
from .. import kinds
from ..arrays import Array
from .datum import find_datum
from .iteration import iterate
from .solve import Solution, finish

#: The root-mean-square radius, in metres, of a network in which no length is known.
_ARBITRARY_SIZE = 100.0


def in_own_axes(solution: Solution) -> tuple[Solution, list[Words]]:
    """Centre the network on its datum points, with east along its longest extent, and say so."""
    notes: list[Words] = []
    system, network = solution.system, solution.system.network
    carriers = network.datum & system.estimated & ~solution.lost
    unreferenced = carriers.any(axis=0) & ~np.isfinite(network.coordinates).any(axis=0)
    if not solution.datum.defect or not unreferenced.any():
        return solution, notes
    old = solution.coordinates
    centre = (old * carriers).sum(axis=0) / np.maximum(carriers.sum(axis=0), 1) * unreferenced
    matrix = np.eye(3)
    if unreferenced[0]:
        notes.append(
            tr(
                "No coordinates were given, so the result is in a local system of its own, with "
                "the origin at the centre of the network."
            )
        )
        matrix = _principal_axes(solution, (old - centre)[carriers[:, 0]], notes)
    else:
        notes.append(tr("No height was given, so heights count from their mean."))

    def moved(coordinates: Array) -> Array:
        return np.where(system.estimated, (coordinates - centre) @ matrix.T, coordinates)

    start = system.start_at(moved(old)) if unreferenced[0] else solution.fit.state.copy()
    network.coordinates_in(start)[:] = moved(old)
    datum = find_datum(system, start)
    held = (solution.held & ~_datum_pins(solution)) | datum.far_pins()
    fit = replace(iterate(system, start, held), history=solution.fit.history)
    fit, datum, cofactors = finish(system, fit, held, datum)
    alternatives = [moved(alternative) for alternative in solution.alternatives]
    turned = replace(
        solution, fit=fit, datum=datum, cofactors=cofactors, held=held, alternatives=alternatives
    )
    return turned, notes


def _datum_pins(solution: Solution) -> Array:
    system = solution.system
    return np.asarray(solution.held & system.by_unknown(~solution.lost, False))


def _principal_axes(solution: Solution, centred: Array, notes: list[Words]) -> Array:
    """The turn, and scaling, among those that the observations cannot see."""
    rows = solution.system.rows
    has = partial(kinds.has_kind, rows)
    matrix = np.eye(3)
    if has(*kinds.VECTOR):
        return matrix
    lengths = kinds.SLOPE_DISTANCE, kinds.HORIZONTAL_DISTANCE
    if not has(kinds.AZIMUTH):
        # Instrument heights tie a trilateration to the vertical, however weakly.
        tilts = kinds.is_kind(rows, kinds.SLOPE_DISTANCE).all() and not (rows.hi != rows.ht).any()
        size = 3 if tilts else 2
        axes = np.linalg.eigh(centred[:, :size].T @ centred[:, :size])[1].T[::-1].copy()
        axes *= np.where(((centred[:, :size] @ axes.T) ** 3).sum(axis=0) < 0, -1, 1)[:, None]
        if has(kinds.DIRECTION, kinds.ANGLE):
            axes[-1] *= np.sign(np.linalg.det(axes))
        else:
            notes.append(
                tr(
                    "Distances alone cannot tell a network from its mirror image, so this one may "
                    "be mirrored. Approximate coordinates (role free) settle it."
                )
            )
        matrix[:size, :size] = axes
    if not has(*lengths) and not (has(kinds.ZENITH) and has(kinds.HEIGHT_DIFFERENCE)):
        notes.append(tr("No length was measured, so the scale is arbitrary."))
    if not has(*lengths) and not has(kinds.ZENITH):
        matrix[:2] *= _ARBITRARY_SIZE / np.sqrt((centred[:, :2] ** 2).sum(axis=1).mean())
    return matrix

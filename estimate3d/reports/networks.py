"""What the engine's own adjustments report beyond any other: datum, constants and orientations."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Callable

import numpy as np

from ..core import kinds
from ..core.engine.datum_shape import applies_heights_roughly, worst_datum_point
from ..core.network import Network
from ..core.results import Adjustment
from ..formats.gama import GamaJob
from ..i18n import Words, tr
from .document import Content, Finding, Level
from .observation_sheets import iterations_sheet, orientations_sheet
from .point_sheets import fixed_sheet, relative_sheet
from .sheet import Column, Sheet, number
from .view import View


def describe_network(view: View) -> Content:
    builders: dict[str, Callable[[], Sheet]] = {
        "RELATIVE_ELLIPSES": partial(relative_sheet, view),
        "ITERATIONS": partial(iterations_sheet, view),
    }
    if not view.options.planning:
        builders["ORIENTATIONS"] = partial(orientations_sheet, view)
    findings = [*datum_findings(view.adjustment, view.network), *shape_findings(view)]
    constants = list(constants_of(view))
    return Content(
        findings=findings + [finding for _, _, finding in constants],
        values={name: value for name, value, _ in constants},
        builders=builders,
    )


def constants_of(view: View) -> Iterator[tuple[str, float | None, Finding]]:
    """The name, value and wording of each constant of the distances that was to be estimated."""
    network, adjustment = view.network, view.adjustment
    for index, name, size in (
        (network.scale_parameter, "SCALE_PPM", 1e-6),
        (network.constant_parameter, "CONSTANT", view.reference.unit),
    ):
        if index < 0:
            continue
        value, sigma = adjustment.parameters[index] / size, adjustment.parameter_sigmas[index] / size
        if not np.isfinite(value + sigma):
            message = tr(
                "The scale factor or the additive constant cannot be estimated from these observations."
            )
            yield name, None, Finding(Level.CAUTION, message)
            continue
        if name == "CONSTANT":
            message = tr(
                "The distances read {value:+.4f} ± {sigma:.4f} {unit} too long (additive constant).",
                value=value,
                sigma=sigma,
                unit=view.unit,
            )
        else:
            message = tr(
                "The distances read {value:+.1f} ± {sigma:.1f} ppm too long (scale factor).",
                value=value,
                sigma=sigma,
            )
        yield name, float(value), Finding(Level.GOOD, message)


def datum_findings(adjustment: Adjustment, network: Network) -> list[Finding]:
    defect = adjustment.cofactors.defect
    if not defect:
        return []
    if kinds.control_coordinates(network).any():
        message = tr(
            "The control leaves a datum defect of {defect}, which inner constraints remove.", defect=defect
        )
        return [Finding(Level.GOOD, message)]
    message = tr(
        "The network is free (datum defect {defect}): coordinates and sigmas refer to inner constraints, "
        "not to control.",
        defect=defect,
    )
    return [Finding(Level.GOOD, message)]


def shape_findings(view: View) -> Iterator[Finding]:
    if worst := worst_datum_point(view.network, view.adjustment):
        message = tr(
            "The given coordinates do not have the shape that was measured: {point} misses by {size:.1f} "
            "{unit}. They set the directions of the axes, and the scale where no length was measured. Check "
            "them, and whether east and north are exchanged.",
            point=view.network.ids[worst[0]],
            size=worst[1] / view.reference.unit,
            unit=view.unit,
        )
        yield Finding(Level.CAUTION, message)
    is_strained = view.adjustment.global_test.too_high or view.adjustment.suspects
    if is_strained and applies_heights_roughly(view.network, view.adjustment):
        message = tr(
            "Only the given coordinates set the scale or the vertical, and if they are rough, hi and ht "
            "cannot fit. Give better ones, or measure both a distance and some zenith angles."
        )
        yield Finding(Level.CAUTION, message)


def gama_columns(view: View, gama: GamaJob) -> list[Column]:
    """The plan coordinates once more, in the file's own axes."""
    own = view.adjustment.positions.coordinates[:, :2] @ gama.axes[:2, :2]
    sigmas = view.points.sigmas[:, :2] @ np.abs(gama.axes[:2, :2])
    return [
        number(name, values, unit="m")
        for name, values in zip(("x", "y", "sigma_x", "sigma_y"), [*own.T, *sigmas.T])
    ]


def describe_gama(view: View, gama: GamaJob) -> Content:
    facts: list[tuple[Words, Words]] = [
        (tr("Sigmas, as the file asks"), tr("A posteriori") if view.options.use_tau else tr("A priori"))
    ]
    if gama.description:
        facts.append((tr("Description"), gama.description[:2000]))
    return Content(builders={"GIVEN": partial(fixed_sheet, view)}, facts=facts)

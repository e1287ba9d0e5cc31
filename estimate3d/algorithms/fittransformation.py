"""The algorithm `fittransformation`."""

from __future__ import annotations

from ..i18n import tr
from .processing import declarations as shared
from .processing.base import Algorithm
from .processing.declarations import Input


class FitTransformation(Algorithm):
    key = "fittransformation"
    title = tr("Fit a transformation")
    family = shared.PREPARATION
    sketch = "transformation"
    summary = tr(
        "Fits a similarity (Helmert) or rigid transformation to common points, in 3D or in plan. It names a "
        "bad common point, and transforms all the others with their sigmas."
    )
    inputs = (
        Input(
            "SOURCE",
            tr("Source points"),
            tr("id; a point geometry or e, n, z; optional sigma_e, sigma_n, sigma_z. All are transformed."),
        ),
        Input(
            "TARGET",
            tr("Target points"),
            tr(
                "the same, in the other system, for the common points. One may lack its height or its "
                "position."
            ),
        ),
    )
    layers = (shared.RESULT_POINTS._replace(label=tr("Transformed points")), shared.RESIDUALS, shared.CAUSES)
    files = (*shared.REPORTS, *shared.EXPORTS)
    values = (
        *shared.TEST_VALUES,
        "SUSPECTS",
        "SIGMA_0",
        "TX",
        "TY",
        "TZ",
        "RX",
        "RY",
        "RZ",
        "SCALE_PPM",
        "PROJ",
    )
    value_labels = {**shared.VALUES, "SCALE_PPM": tr("Scale less 1 [ppm]")}
    example = {"SOURCE": "transformation/site.csv", "TARGET": "transformation/grid.csv", "MODEL": 2}
    outcome = tr("The common point K4 is named as suspect.")

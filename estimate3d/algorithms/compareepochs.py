"""The algorithm `compareepochs`."""

from __future__ import annotations

from ..i18n import tr
from .processing import declarations as shared
from .processing.base import Algorithm
from .processing.declarations import FILES, Input, Layer


class CompareEpochs(Algorithm):
    key = "compareepochs"
    title = tr("Compare epochs")
    family = shared.NETWORKS
    sketch = "epochs"
    summary = tr(
        "Finds what moved between repeated surveys of a network. It checks each epoch for mistakes, tests "
        "the reference points, and gives every displacement in the datum of the stable ones."
    )
    inputs = (
        shared.POINTS._replace(
            needs=tr(
                "id; rough coordinates; role: datum for the points that should be stable, free for those "
                "that are watched. A point without a role is control, and is held."
            ),
            optional=True,
        ),
        shared.OBSERVATIONS._replace(
            needs=tr("as for a network, with a column epoch. The first epoch is the reference."),
            optional=True,
        ),
        Input(
            "MORE",
            tr("Further epochs"),
            tr("Tables or instrument files. One without a column epoch is one epoch, named after the file."),
            FILES,
            optional=True,
        ),
    )
    layers = (
        Layer("OUTPUT", tr("Displacements"), "point", optional=False),
        Layer("VECTORS", tr("Arrows"), "line"),
        shared.ELLIPSES,
        shared.CAUSES,
        shared.RESIDUALS._replace(usual=False),
    )
    values = ("MOVED", "UNDECIDED", "DOF", "VARIANCE_FACTOR")
    example = {
        "POINTS": "monitoring/points.csv",
        "OBSERVATIONS": "monitoring/epochs.csv",
        "SIGMA_ANGLE": 1,
        "SIGMA_DISTANCE": 0.0005,
        "SIGMA_PPM": 0,
    }
    outcome = tr("Three targets on a simulated dam moved, and so did the reference pillar R4.")

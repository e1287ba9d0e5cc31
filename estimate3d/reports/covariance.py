"""The full covariance matrix of the coordinates, and its principal axes (the hyper-enclosure)."""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np

from ..core import statistics
from ..core.arrays import Array
from ..errors import ComputationError
from ..i18n import tr
from ..progress import Progress
from .view import View

MOST_COORDINATES = 3000


def full_covariance(view: View) -> tuple[list[str], Array, float]:
    """The coordinates' names, their covariance in the user's units, and its degrees of freedom."""
    adjustment = view.adjustment
    system = adjustment.cofactors.system
    point, axis = np.nonzero(system.estimated & np.isfinite(adjustment.coordinates))
    if len(point) > MOST_COORDINATES:
        raise ComputationError(
            tr(
                "The full covariance matrix is limited to {limit} coordinates, and there are {count}. "
                "Leave COVARIANCE empty.",
                limit=MOST_COORDINATES,
                count=len(point),
            )
        )
    # Each column takes the unknowns to one coordinate in the user's axes.
    unknown = view.network.coordinates_in(system.unknown_of)[point]
    rows = view.reference.jacobian(adjustment.coordinates[point])[np.arange(len(point)), axis]
    factor, dof = view.scaling(point)
    selection = np.zeros((system.size + 1, len(point)))
    selection[unknown, np.arange(len(point))[:, None]] = rows * np.sqrt(factor)[:, None]
    matrix = selection[:-1].T @ adjustment.cofactors.times(selection[:-1])
    names = [f"{'enz'[a]}:{view.ids[p]}" for p, a in zip(point, axis)]
    return names, (matrix + matrix.T) / 2, float(dof.min())


def write_covariance(view: View, path: Path, progress: Progress) -> None:
    """The matrix, then one row for each principal axis: its semi-axis and its unit vector."""
    names, matrix, dof = full_covariance(view)
    variances, vectors = np.linalg.eigh(matrix)
    rank = len(names) - int((variances < 1e-13 * variances[-1]).sum())
    factor = statistics.region_factor(rank, np.array(dof), view.options.confidence)
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(["row", "sigma", "semi_axis", *names])
        for index, (name, row) in enumerate(zip(names, matrix)):
            progress(index / len(names) / 2)
            writer.writerow([name, np.sqrt(max(row[index], 0)), "", *row.tolist()])
        for index in range(1, rank + 1):
            progress(0.5 + index / rank / 2)
            sigma = float(np.sqrt(variances[-index]))
            writer.writerow([f"axis:{index}", sigma, float(sigma * factor), *vectors[:, -index].tolist()])

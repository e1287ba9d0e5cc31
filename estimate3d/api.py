"""The Python API: every algorithm as a function, without QGIS.

A table is a file's path, a list of dictionaries, or a `Table`. Settings are the algorithm's
parameters in lower case, as in `outliers=1`. Each function returns a `Result`, or raises an
`Estimate3dError` that says what to mend.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from . import keywords
from .core.arrays import Array
from .core.intersection.bundles import Method
from .errors import ComputationError, Estimate3dError, InputError
from .formats.cloud_layers import CloudLayer
from .formats.clouds import read_cloud
from .formats.tables.files import FilePath
from .formats.tables.table import Source, Table
from .jobs import buildings, epochs, fieldbook, levels, local_system, networks, scans, sets
from .jobs.adjustfieldbook import run_fieldbook
from .jobs.files_read import spares_inputs
from .jobs.intersection import run_intersection, run_pasted
from .jobs.job import Job
from .jobs.ties import run_ties
from .jobs.transformation import run_transformation
from .progress import SILENT, Progress
from .reports.result import Result
from .settings import Settings

if sys.version_info >= (3, 11):
    from typing import Unpack
elif TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = [
    "ComputationError",
    "Estimate3dError",
    "InputError",
    "Progress",
    "Result",
    "Table",
    "adjustfieldbook",
    "adjustgama",
    "adjustnetwork",
    "adjustscans",
    "buildingcorners",
    "compareepochs",
    "estimate3dcoord",
    "fittargets",
    "fittransformation",
    "fromlocal",
    "importfieldbook",
    "intersection",
    "plannetwork",
    "reducelevels",
    "reducesets",
    "resection",
    "scansides",
    "tiedistances",
    "tolocal",
]


def _job(name: str, settings: Mapping[str, object], progress: Progress) -> Job:
    return Job(Settings(name, settings), progress)


def estimate3dcoord(
    coc: str,
    azimuth: str,
    zenith: str,
    *,
    progress: Progress = SILENT,
    **settings: Unpack[keywords.Estimate3dCoord],
) -> Result:
    """One target from the text of the paper's dialog."""
    return run_pasted(_job("estimate3dcoord", settings, progress), coc, azimuth, zenith)


@spares_inputs
def intersection(
    points: Source,
    observations: Source,
    *,
    combinations: bool = False,
    progress: Progress = SILENT,
    **settings: Unpack[keywords.Intersection],
) -> Result:
    """Targets from angles at known stations. `combinations` asks for every subset of stations."""
    job = _job("intersection", settings, progress)
    return run_intersection(job, points, observations, Method(job.settings.method), combinations)


@spares_inputs
def resection(
    points: Source,
    observations: Source,
    *,
    progress: Progress = SILENT,
    **settings: Unpack[keywords.Resection],
) -> Result:
    """Free stations from observations to control."""
    return networks.run_resection(_job("resection", settings, progress), points, observations)


@spares_inputs
def adjustnetwork(
    points: Source | None,
    observations: Source,
    *,
    progress: Progress = SILENT,
    **settings: Unpack[keywords.AdjustNetwork],
) -> Result:
    """A network of any observations; free if `points` is None."""
    return networks.run_network(_job("adjustnetwork", settings, progress), points, observations)


@spares_inputs
def plannetwork(
    points: Source,
    observations: Source,
    *,
    progress: Progress = SILENT,
    **settings: Unpack[keywords.PlanNetwork],
) -> Result:
    """Precision and reliability of a network that is not yet measured."""
    return networks.run_plan(_job("plannetwork", settings, progress), points, observations)


@spares_inputs
def adjustgama(
    path: FilePath, *, progress: Progress = SILENT, **settings: Unpack[keywords.AdjustGama]
) -> Result:
    """The network in a gama-local XML file."""
    return networks.run_gama(_job("adjustgama", settings, progress), path)


@spares_inputs
def tolocal(points: Source, *, progress: Progress = SILENT, **settings: Unpack[keywords.ToLocal]) -> Result:
    """From a CRS to a topocentric system."""
    return local_system.run_to_local(_job("tolocal", settings, progress), points)


@spares_inputs
def fromlocal(
    points: Source, *, progress: Progress = SILENT, **settings: Unpack[keywords.LocalSystem]
) -> Result:
    """From a topocentric system to a CRS."""
    return local_system.run_from_local(_job("fromlocal", settings, progress), points)


@spares_inputs
def importfieldbook(
    path: FilePath, *, progress: Progress = SILENT, **settings: Unpack[keywords.ImportFieldbook]
) -> Result:
    """An instrument file as the tables OBSERVATIONS and POINTS."""
    return fieldbook.run_import(_job("importfieldbook", settings, progress), path)


@spares_inputs
def adjustfieldbook(
    path: FilePath | Sequence[FilePath],
    points: Source | None = None,
    observations: Source | None = None,
    *,
    more: Sequence[FilePath] = (),
    progress: Progress = SILENT,
    **settings: Unpack[keywords.AdjustFieldbook],
) -> Result:
    """From instrument files to adjusted coordinates. `points` overrule the files' own control."""
    paths = [
        one for given in (path, more) for one in ([given] if isinstance(given, (str, os.PathLike)) else given)
    ]
    return run_fieldbook(_job("adjustfieldbook", settings, progress), paths, points, observations)


@spares_inputs
def reducesets(
    observations: Source, *, progress: Progress = SILENT, **settings: Unpack[keywords.ReduceSets]
) -> Result:
    """The means of both faces and repeated rounds."""
    return sets.run_reduction(_job("reducesets", settings, progress), observations)


@spares_inputs
def reducelevels(
    book: Source,
    points: Source | None = None,
    *,
    progress: Progress = SILENT,
    **settings: Unpack[keywords.ReduceLevels],
) -> Result:
    """A level book as height differences, with its checks. `points` hold the benchmarks."""
    return levels.run_levels(_job("reducelevels", settings, progress), book, points)


@spares_inputs
def fittargets(
    cloud: FilePath | CloudLayer | Iterable[Array],
    targets: Source,
    *,
    progress: Progress = SILENT,
    **settings: Unpack[keywords.FitTargets],
) -> Result:
    """Spheres and checkerboards in a scan: a file, or arrays with columns x, y, z, intensity."""
    # Its optimisers take a third of a second to load, which no other job should pay.
    from .jobs.fitting import run_fitting

    job = _job("fittargets", settings, progress)
    if isinstance(cloud, (str, os.PathLike)):
        chunks = read_cloud(cloud, progress.part(0, 0.7), job.reader)
        return run_fitting(job, chunks, Path(cloud).name, targets)
    if isinstance(cloud, CloudLayer):
        return run_fitting(job, cloud.chunks(job.reader), job.settings.scan or "scan", targets)
    return run_fitting(
        job, [cloud] if isinstance(cloud, np.ndarray) else cloud, job.settings.scan or "scan", targets
    )


@spares_inputs
def scansides(
    targets: Source,
    control: Source | None = None,
    *,
    progress: Progress = SILENT,
    **settings: Unpack[keywords.ScanSides],
) -> Result:
    """The mean slope distances between the targets of many scans."""
    return scans.run_sides(_job("scansides", settings, progress), targets, control)


@spares_inputs
def adjustscans(
    targets: Source,
    points: Source | None = None,
    *,
    progress: Progress = SILENT,
    **settings: Unpack[keywords.AdjustScans],
) -> Result:
    """Targets and scan poses together, from the targets' coordinates in each scan."""
    return scans.run_scan_adjustment(_job("adjustscans", settings, progress), targets, points)


@spares_inputs
def buildingcorners(
    points: Source,
    walls: Source,
    observations: Source | None = None,
    *,
    progress: Progress = SILENT,
    **settings: Unpack[keywords.BuildingCorners],
) -> Result:
    """Corners and outlines from base points and taped walls."""
    return buildings.run_buildings(_job("buildingcorners", settings, progress), points, walls, observations)


@spares_inputs
def tiedistances(
    points: Source, ties: Source, *, progress: Progress = SILENT, **settings: Unpack[keywords.TieDistances]
) -> Result:
    """Corners from two taped distances to known corners."""
    return run_ties(_job("tiedistances", settings, progress), points, ties)


@spares_inputs
def compareepochs(
    points: Source | None,
    observations: Source | None = None,
    *,
    more: Sequence[Source] = (),
    progress: Progress = SILENT,
    **settings: Unpack[keywords.CompareEpochs],
) -> Result:
    """What moved since the first epoch. `more` holds further tables or instrument files, an epoch each."""
    sources = [observations, *([more] if isinstance(more, (str, os.PathLike)) else more)]
    job = _job("compareepochs", settings, progress)
    return epochs.run_comparison(job, points, [source for source in sources if source is not None])


@spares_inputs
def fittransformation(
    source: Source,
    target: Source,
    *,
    progress: Progress = SILENT,
    **settings: Unpack[keywords.FitTransformation],
) -> Result:
    """The source's points in the target's system, by the transformation that their common ids give."""
    return run_transformation(_job("fittransformation", settings, progress), source, target)

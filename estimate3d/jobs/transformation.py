"""The job `fittransformation`."""

from __future__ import annotations

import numpy as np

from ..core.transformations.assess import assess
from ..core.transformations.carry import Load, carried
from ..core.transformations.defects import Unfit
from ..core.transformations.similarity import Model
from ..errors import InputError
from ..formats.tables.table import AngleUnit, Source
from ..i18n import tr
from ..reports.result import Result
from ..reports.transformation.describe import describe_transformation
from ..reports.transformation.matched import Transformed
from ..reports.transformation.refusals import refusal
from .inputs.common_points import matched, read_system
from .job import Job


def run_transformation(job: Job, source: Source, target: Source) -> Result:
    settings, model = job.settings, Model(job.settings.model)
    systems = read_system(job, source, settings.source_crs), read_system(job, target, settings.crs)
    job.tables_are_read()
    if not model.is_spatial and any(system.geocentric for system in systems):
        raise InputError(tr("Geocentric coordinates have no plan and no height. Set MODEL to 0 or 1."))
    common = matched(job, *systems)
    try:
        assessed = assess(
            model, common.pairs, common.used, job.options, settings.tolerance, job.progress.quiet()
        )
    except Unfit as unfit:
        raise refusal(unfit, model, common, job.notes) from None
    job.progress(0.8)
    points = common.source.points
    pair_of = np.full(len(points.ids), -1)
    pair_of[common.in_source] = np.arange(len(common.ids))
    moved = carried(assessed, Load(points.ids, *common.source.in_metres(points), pair_of), common.checks)
    transformed = Transformed(
        common, assessed, moved, AngleUnit(settings.angle_unit), settings.tolerance, settings.ellipse_scale
    )
    return job.result(tr("Transformation"), "transformation", describe_transformation(transformed))

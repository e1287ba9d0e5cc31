"""The jobs `intersection` and `estimate3dcoord`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..core import kinds
from ..core.arrays import Array
from ..core.diagnosis.diagnose import Diagnosis
from ..core.intersection.bundles import Method
from ..core.intersection.causes import diagnosed, in_survey, with_verdicts
from ..core.intersection.combinations import combine
from ..core.intersection.intersect import Intersection, intersect, misfits, with_floor_on_pairs
from ..core.intersection.rays import usable_in_intersection, zeniths_without_height
from ..core.kind_words import kind_word
from ..core.options import Scale
from ..core.survey import Survey
from ..core.weights import with_default_sigmas, with_uncertain_stations
from ..errors import InputError, present
from ..formats.pasted import pasted_tables
from ..formats.tables.table import Source
from ..i18n import listing, tr
from ..reports.adjustment import describe_adjustment, describe_given
from ..reports.checks import describe_checks
from ..reports.combinations import Subsets
from ..reports.geoid import describe_earth
from ..reports.intersection import (
    MOST_DETAILED,
    describe_intersection,
    pasted_sheet,
    target_columns,
)
from ..reports.result import Result
from ..reports.view import View
from .advice import Draft, with_advice
from .geoid_fit import on_benchmark_geoid
from .inputs.geoids import check_coverage, given_geoid
from .inputs.surveys import Tables, left_out_of, read_survey
from .job import Job
from .weighting import with_estimated_sigmas


def run_intersection(
    job: Job, points: Source, observations: Source, method: Method, combinations: bool
) -> Result:
    return with_advice(
        job, lambda own: _draft(own, read_survey(own, points, observations), method, combinations)
    )


def _draft(job: Job, tables: Tables, method: Method, combinations: bool) -> Draft[Result]:
    tables, fitted = on_benchmark_geoid(job, tables)
    survey = with_uncertain_stations(with_default_sigmas(tables.survey, job.precisions), job.precisions)
    if survey.control[survey.observations.target, :2].all():
        raise InputError(
            tr(
                "Every target is a control point, so there is nothing to intersect. Take the targets out "
                "of POINTS, or give them the role free."
            )
        )
    left_aside = _left_aside(job, survey)
    survey, components = with_estimated_sigmas(job, tables, survey, job.options, used=~left_aside)
    solved, diagnosis = _intersected(job, tables, survey, method)
    check_coverage(tables.reference.geoid, solved.adjustment.coordinates, survey.ids)
    view = replace(
        job.view(solved.network, solved.adjustment, tables.reference, job.options),
        a_priori=None if method == Method.WEIGHTED_ANGLES else solved.figures.a_priori,
        left_aside=left_aside,
        diagnosis=diagnosis,
        fitted_geoid=fitted,
        given_geoid=given_geoid(tables.points, survey.ids),
        left_out=left_out_of(
            tables, misfits(solved.sighting, tables.left_out, solved.adjustment.coordinates)
        ),
    )

    def finish(view: View) -> Result:
        adjusted = describe_adjustment(view, target_columns(view, solved))
        subsets = None
        if combinations or len(solved.adjustment.positions) <= MOST_DETAILED:
            subsets = Subsets(view, combine(solved, method, job.options, job.progress.part(0.8, 1)))
            _tell_of_cap(job, subsets, combinations)
        return job.result(
            tr("Forward intersection"),
            "intersection",
            adjusted,
            describe_intersection(view, solved, method, subsets),
            describe_earth(view, tables.points, tables.refraction),
            describe_checks(view, tables.points),
            components,
            describe_given(tables.points, tables.reference),
        )

    return Draft(view, finish)


def _intersected(
    job: Job, tables: Tables, survey: Survey, method: Method
) -> tuple[Intersection, Diagnosis | None]:
    options, progress = job.options, job.progress
    run = partial(
        intersect,
        survey,
        method,
        replace(options, give_up=job.probing, hurried=True),
        sigma_height=job.precisions.height,
    )
    solved = run(progress.part(0.1, 0.7))
    found = None if job.probing else diagnosed(solved, options, tables.exchanged, progress.quiet())
    if found:
        if removed := in_survey(found[0].adjustment.removed, found[1]):
            solved = run(progress.quiet(), removed)
        solved = with_verdicts(solved, *found)
    if (
        method != Method.WEIGHTED_ANGLES
        and options.scale != Scale.A_POSTERIORI
        and job.settings.job == "intersection"
    ):
        solved = with_floor_on_pairs(solved)
    return solved, found[0] if found else None


def _left_aside(job: Job, survey: Survey) -> Array:
    rows, aside = survey.observations, ~usable_in_intersection(survey)
    if (idle := zeniths_without_height(survey)).any():
        job.notes.warn(
            tr(
                "The stations {stations} have no height, so their sights count in plan alone. Give them "
                "heights to use their zenith angles.",
                stations=listing([survey.ids[station] for station in np.unique(rows.station[idle])]),
            )
        )
    if aside.any():
        job.notes.remark(
            tr(
                "Intersection uses the angles to new points and the directions to known ones. It leaves "
                "aside {count} {count:value|values} ({kinds}), which the network adjustment would use.",
                count=int(aside.sum()),
                kinds=listing([kind_word(name) for name in kinds.NAMES[np.unique(rows.kind[aside])]]),
            )
        )
    return aside


def _tell_of_cap(job: Job, subsets: Subsets, asked_for: bool) -> None:
    if capped := subsets.combinations.capped:
        message = tr(
            "The subsets of stations were capped at {limit} for {points}: all stations, all but one, "
            "then the smallest subsets.",
            limit=subsets.combinations.limit,
            points=listing(list(subsets.view.ids[capped])),
        )
        (job.notes.warn if asked_for else job.notes.remark)(message)


def run_pasted(job: Job, centres: str, azimuths: str, zeniths: str) -> Result:
    result = run_intersection(
        job, *pasted_tables(centres, azimuths, zeniths), Method(job.settings.weight), False
    )
    return replace(
        result, builders={"COORDINATES": partial(pasted_sheet, present(result.view)), **result.builders}
    )

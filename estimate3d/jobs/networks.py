"""The jobs `resection`, `adjustnetwork`, `plannetwork` and `adjustgama`."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ..core import kinds
from ..core.diagnosis.diagnose import diagnose
from ..core.engine.adjust import adjust
from ..core.geodesy.reference import Reference
from ..core.network import Network
from ..core.options import Options, Scale
from ..core.planning import with_planned_values
from ..core.results import Adjustment
from ..core.survey import Survey
from ..core.weights import with_default_sigmas
from ..errors import InputError
from ..formats.gama import read_gama
from ..formats.points import Points
from ..formats.tables.files import FilePath
from ..formats.tables.table import Source
from ..i18n import listing, tr
from ..reports.adjustment import describe_adjustment, describe_given
from ..reports.checks import describe_checks
from ..reports.closures import describe_closures
from ..reports.document import Content
from ..reports.geoid import describe_earth
from ..reports.networks import describe_gama, describe_network, gama_columns
from ..reports.result import Result
from ..reports.view import View
from .advice import Draft, with_advice
from .geoid_fit import on_network_geoid, with_final_geoid
from .inputs.geoids import check_coverage, given_geoid
from .inputs.surveys import Tables, left_out_of, read_survey
from .job import Job
from .weighting import network_of, weighted, with_estimated_sigmas


def run_resection(job: Job, points: Source, observations: Source) -> Result:
    return with_advice(job, lambda own: _resection(own, read_survey(own, points, observations)))


def run_network(job: Job, points: Source | None, observations: Source) -> Result:
    return with_advice(job, lambda own: network_draft(own, read_survey(own, points, observations)))


def _resection(job: Job, tables: Tables) -> Draft[Result]:
    control = tables.survey.control
    if not control[:, 0].any():
        raise InputError(
            tr(
                "{file} has no control point. A resection needs points without a role, or fixed ones.",
                file=tables.points.name,
            )
        )
    view, components = adjusted_view(job, tables, replace(job.options, separate=True))
    new = ~control[:, 0] | (~control[:, 2] & np.isfinite(view.adjustment.coordinates[:, 2]))
    return Draft(
        replace(view, adjustment=view.adjustment.keeping(new)),
        lambda view: job.result(
            tr("Resection"),
            "resection",
            *_described(view, tables),
            describe_earth(view, tables.points, tables.refraction),
            describe_checks(view, tables.points),
            components,
        ),
    )


def network_draft(
    job: Job, tables: Tables, page: str = "network", more: Callable[[View], Content] = lambda view: Content()
) -> Draft[Result]:
    """`more` is what a job that builds on the network adjustment adds to its result."""
    view, components = adjusted_view(job, tables, job.options)
    return Draft(
        view,
        lambda view: job.result(
            tr("Network adjustment"),
            page,
            *_described(view, tables),
            describe_earth(view, tables.points, tables.refraction),
            describe_closures(view, job.progress.quiet()),
            describe_checks(view, tables.points),
            components,
            more(view),
        ),
    )


def run_plan(job: Job, points: Source, observations: Source) -> Result:
    tables = read_survey(job, points, observations, planned=True)
    _check_all_are_planned(tables)
    survey = with_planned_values(tables.survey, job.progress)
    options = replace(job.options, planning=True, scale=Scale.A_PRIORI)
    network = network_of(job, with_default_sigmas(survey, job.precisions, survey.coordinates))
    view = job.view(network, adjust(network, options, job.progress.part(0.1, 1)), tables.reference, options)
    return job.result(tr("Network plan"), "plan", *_described(view, tables))


def run_gama(job: Job, path: FilePath) -> Result:
    gama = read_gama(path, job.notes, job.progress.part(0, 0.3))
    job.reader.names.append(gama.name)
    options = replace(
        gama.options, remove_outliers=job.options.remove_outliers, significance=job.options.significance
    )
    diagnosis = diagnose(
        gama.network, options, gama.network.coordinates[:, [1, 0, 2]], job.progress.part(0.3, 1)
    )
    adjustment = diagnosis.adjustment.keeping(gama.adjusted)
    if not len(adjustment.positions):
        raise InputError(
            tr(
                "{file} has no point to adjust. Declare the new points with the attribute adj.",
                file=gama.name,
            )
        )
    view = replace(
        job.view(gama.network, adjustment, Reference(gama.network.frame), options),
        angle_unit=gama.angle_unit,
        diagnosis=diagnosis,
    )
    return job.result(
        tr("Network adjustment"),
        "network",
        describe_adjustment(view, gama_columns(view, gama)),
        describe_network(view),
        describe_checks(view, Points.none()),
        describe_gama(view, gama),
    )


def _check_all_are_planned(tables: Tables) -> None:
    survey = tables.survey
    needed = kinds.observed_coordinates(survey.observations, survey.frame, len(survey.ids))
    lacking = np.flatnonzero((needed & np.isnan(survey.coordinates)).any(axis=1))
    if len(lacking):
        raise InputError(
            tr(
                "A plan needs the planned coordinates of every point, and {file} lacks some for "
                "{points}. Add them, with the role free.",
                file=tables.points.name,
                points=listing([survey.ids[p] for p in lacking]),
            )
        )


def adjusted_view(job: Job, tables: Tables, options: Options) -> tuple[View, Content]:
    """The adjustment with its diagnosis, and what was found of the sigmas."""
    plan_only = _lacks_heights(tables)
    tables = on_network_geoid(job, tables)
    options = replace(options, plan_only=plan_only)
    survey, components = with_estimated_sigmas(job, tables, weighted(job, tables.survey), options)
    network, diagnosis = network_of(job, survey), None
    if job.probing:
        adjustment = adjust(network, replace(options, give_up=True, hurried=True), job.progress)
    else:
        diagnosis = diagnose(network, options, tables.exchanged, job.progress.part(0.1, 1))
        adjustment = diagnosis.adjustment
    misfits = kinds.residuals_at(network, tables.left_out, adjustment.coordinates, adjustment.parameters)
    adjustment = _without_unobserved(adjustment, network, tables)
    if plan_only:
        adjustment = _in_plan(survey, network, adjustment)
    job.progress()
    reference, fitted = with_final_geoid(network, adjustment, tables.reference)
    check_coverage(reference.geoid, adjustment.coordinates, network.ids)
    view = replace(
        job.view(network, adjustment, reference, options),
        diagnosis=diagnosis,
        left_out=left_out_of(tables, misfits),
        fitted_geoid=fitted,
        section_lengths=tables.lengths,
        given_geoid=given_geoid(tables.points, network.ids),
    )
    return view, components


def _without_unobserved(adjustment: Adjustment, network: Network, tables: Tables) -> Adjustment:
    """A point whose observations were all switched off has not failed."""
    wanted = np.ones(network.size, bool)
    wanted[tables.left_out.points] = False
    wanted[network.observations.points] = True
    return adjustment.keeping(wanted)


def _lacks_heights(tables: Tables) -> bool:
    """Whether there is control in plan, but no height at all."""
    survey, stands_in = tables.survey, tables.reference.site_height is not None
    placed = np.isfinite(survey.coordinates[:, 0]).any() if stands_in else survey.control[:, 0].any()
    lacking = bool(placed and (stands_in or np.isnan(survey.coordinates[:, 2]).all()))
    if lacking and kinds.is_kind(survey.observations, kinds.HEIGHT_DIFFERENCE).all():
        raise InputError(
            tr(
                "No point has a known height, so the levelling gives none. Give one in the column z, "
                "or name your column in COLUMNS."
            )
        )
    return lacking


def _in_plan(survey: Survey, network: Network, adjustment: Adjustment) -> Adjustment:
    """Beside real plan coordinates, heights from an arbitrary zero would look real too."""
    if np.isfinite(adjustment.positions.coordinates[:, 2]).any():
        adjustment = replace(
            adjustment, notes=[tr("No point has a known height, so only plan positions are given.")]
        )
    return adjustment.without_heights().keeping(~survey.control[:, 0] | ~network.fixed[:, 0])


def _described(view: View, tables: Tables) -> list[Content]:
    if not len(view.adjustment.positions):
        raise InputError(
            tr(
                "Every point is control, so there is nothing to compute. Give the new points the role "
                "free, or set DATUM to free."
            )
        )
    return [
        describe_adjustment(view),
        describe_network(view),
        describe_given(tables.points, tables.reference),
    ]

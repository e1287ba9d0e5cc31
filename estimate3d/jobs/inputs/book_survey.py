"""From a book and the user's tables to the survey that is adjusted."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core import kinds
from ...core.geodesy.reference import Reference
from ...core.survey import Survey
from ...core.weights import with_default_sigmas
from ...errors import present
from ...formats.fieldbooks import means
from ...formats.fieldbooks.rows import Rows
from ...formats.reduction import Reduction
from ...formats.sights import Sights, read_sights
from ...formats.stacking import stacked
from ...formats.tables.reader import Reader
from ...i18n import tr
from ...reports.fieldbook import observations_sheet
from ..fieldbook import table_of
from ..job import Job
from ..weighting import weighted
from .book_axes import from_grid_north
from .instruments import Fieldwork, step_of
from .referencing import choose_reference
from .surveys import Tables, tables_of


class Reduced(NamedTuple):
    tables: Tables
    rows: Rows
    #: None for a book without sights.
    reduction: Reduction | None


def survey_of_book(job: Job, work: Fieldwork, shared: Reference | None = None) -> Reduced:
    """There must be sights, in the book or in the further table."""
    rows, reduction, sights = work.rows, None, work.table
    if pointings := _pointings(job, work):
        # On a copy of the job, as its notes on the frame come with the tables.
        reference = shared or choose_reference(replace(job), work.points, work.crs)
        pointings = means.as_instrument_reduced(pointings, work.book, reference)
        pointings = from_grid_north(pointings, reference)
        settings = job.settings
        reduction = means.reduce_book(
            pointings, job.precisions, settings.exclude, drop_bad=bool(settings.outliers)
        )
        rows = replace(rows, pointings=means.pointings_by_mean(reduction))
        own = means.means_of(reduction, job.precisions)
        sights = (
            stacked(own, replace(sights, setup_index=sights.setup_index + len(pointings))) if sights else own
        )
    # The book applies the curvature that its files ask for, and warns of the rest.
    tables = tables_of(
        job,
        work.points,
        work.crs,
        replace(present(sights), flattened=reduction is not None),
        reference=shared,
    )
    survey = _with_centring(job, tables.survey, rows)
    return Reduced(replace(tables, survey=replace(survey, cite=rows.cite)), rows, reduction)


def _pointings(job: Job, work: Fieldwork) -> Sights | None:
    """With a reader of their own: the book is in degrees, whatever the user's tables are in."""
    book, rows = work.book, work.rows
    table = table_of(book, observations_sheet(book), rows.of_shots)
    if not table:
        return None
    job.reader.rows_read += len(table.rows)
    if spare := [row for row, shot in zip(rows.of_shots, book.shots) if shot.spare_zenith]:
        job.notes.remark(
            tr(
                "The zenith angles of backsights without a distance were not used: {place}.",
                place=rows.cite_pointings(spare),
            )
        )
    return means.with_stated_sigmas(read_sights(Reader(), table), book.shots, job.precisions)


def _with_centring(job: Job, survey: Survey, rows: Rows) -> Survey:
    """The default sigmas get their centring later; neither scatter nor an instrument's figure holds any."""
    observations = survey.observations
    own = np.isfinite(observations.sigma) & (observations.row < rows.start_of_table(0))
    own &= ~kinds.is_kind(observations, kinds.HEIGHT_DIFFERENCE)
    if not own.any() or not job.precisions.centring:
        return survey
    sigma = np.where(own, np.nan, observations.sigma)
    blank = replace(survey, observations=replace(observations, sigma=sigma, covariance=None))
    centred = weighted(step_of(job, sigma_height=0.0), blank).observations.sigma
    plain = with_default_sigmas(blank, job.precisions).observations.sigma
    sigma = np.where(own, np.sqrt(observations.sigma**2 + centred**2 - plain**2), observations.sigma)
    return replace(survey, observations=replace(observations, sigma=sigma))

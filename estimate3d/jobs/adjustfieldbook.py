"""The job `adjustfieldbook`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..formats.fieldbooks.comparison import compare, scale_gap
from ..formats.tables.files import FilePath
from ..formats.tables.table import Source
from ..i18n import tr
from ..reports import book_points, stored
from ..reports.document import Content, merged
from ..reports.instruments import describe_files, describe_means, describe_sigmas, traced
from ..reports.result import Result
from ..reports.view import View
from .advice import Draft, with_advice
from .files_read import repeatable
from .inputs.book_survey import Reduced, survey_of_book
from .inputs.instruments import Fieldwork, Instruments
from .inputs.referencing import choose_reference
from .job import Job
from .networks import network_draft

_TITLE, _PAGE = tr("Adjustment of instrument files"), "instruments"


def run_fieldbook(
    job: Job, paths: Sequence[FilePath], points: Source | None, observations: Source | None
) -> Result:
    points, observations = repeatable(points), repeatable(observations)
    instruments = Instruments(job, _distinct(paths, job), points, observations)
    work = instruments.read(job) if observations is None else None
    if work and (not work.book.shots or _has_nothing_new(job, work)):
        return _listing(job, work)

    def compute(own: Job) -> Draft[Result]:
        if own.swapped and points is None:
            raise InputError(tr("The instrument's own coordinates cannot be exchanged."))
        return _draft(own, work if work and own is job else instruments.read(own))

    return with_advice(job, compute)


def _distinct(paths: Sequence[FilePath], job: Job) -> list[FilePath]:
    """A file given twice would pass for a check of itself."""
    first: dict[str, FilePath] = {}
    for path in paths:
        if os.path.realpath(path) in first:
            job.notes.remark(tr("{file} was given twice, and read once.", file=Path(path).name))
        first.setdefault(os.path.realpath(path), path)
    if not first:
        raise InputError(tr("No instrument file was given. Choose one as INPUT."))
    return list(first.values())


def _has_nothing_new(job: Job, work: Fieldwork) -> bool:
    book = work.book
    return not (job.settings.datum or job.settings.exclude) and book.is_all_known


def _listing(job: Job, work: Fieldwork) -> Result:
    """With nothing to adjust, the coordinates as they were stored."""
    reference = choose_reference(job, work.points, work.crs)
    listed = book_points.describe_listing(work.book, reference)
    files = describe_files(work.book, reference, None, job.settings.angle_unit)
    return _with_codes(job.result(_TITLE, "coordinates", listed, files), work)


def _with_codes(result: Result, work: Fieldwork) -> Result:
    """The user's tables overrule the instrument."""
    return replace(result, descriptions={**work.book.descriptions, **result.descriptions})


def _draft(job: Job, work: Fieldwork) -> Draft[Result]:
    reduced = survey_of_book(job, work)
    draft = network_draft(job, reduced.tables, _PAGE)
    return Draft(draft.view, lambda view: _finished(job, work, reduced, draft, view))


def _finished(job: Job, work: Fieldwork, reduced: Reduced, draft: Draft[Result], view: View) -> Result:
    book, rows, reduction = work.book, reduced.rows, reduced.reduction
    grid_scale = stored.grid_scale_of(view)
    comparison = compare(book, stored.adjusted_metres(view), job.precisions, grid_scale)
    is_expected = book.is_overruled or bool(job.settings.exclude or job.settings.datum)
    account = stored.account_of(
        view, is_expected=is_expected, has_bad_pointings=bool(reduction and reduction.bad.any())
    )
    doubts = {**stored.doubts_of(comparison, account), **book_points.doubts_of(book, reduction, rows)}
    view, backsights = book_points.without_mere_backsights(book_points.with_doubts(view, doubts), book)
    adjusted = draft.finish(view)
    parts: list[Content] = [
        traced(adjusted, rows),
        book_points.describe_points(adjusted, view, book, work.points),
        describe_files(book, view.reference, reduction, view.angle_unit),
        backsights,
        describe_means(reduction, rows, view),
        stored.describe_comparison(comparison, view, account, scale_gap(book, grid_scale)),
        describe_sigmas(view),
    ]
    return _with_codes(replace(adjusted, **merged(parts), title=_TITLE), work)

"""When the observations fit badly, trying the usual misreadings of the tables to see if one fits well."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Callable, Generic, TypeVar

import numpy as np

from ..core import kinds
from ..core.diagnosis.diagnose import BAD_FIT
from ..core.diagnosis.evidence import TIE
from ..core.engine.solve import Wrecked
from ..core.geodesy.reference import Georeference
from ..core.results import Adjustment
from ..core.statistics import FAILED, REMOVED, SUSPECT
from ..errors import Cancelled, ComputationError, Estimate3dError, InputError
from ..i18n import joined
from ..reports import misreadings
from ..reports.causes import misreading_records
from ..reports.view import Misreading, View
from ..settings import ANGLE_UNIT, Settings
from .height_trials import geoid_trial, site_height_trial, uneven_geoid
from .job import Job

#: A trial must fit with a variance factor below this, and this many times better than the job as it is.
_GOOD, _BETTER = 20.0, 4.0
#: Each trial is a whole job, so tables of more rows than this get none.
MOST_TRIED = 25_000
#: With so many degrees of freedom, causes that explain the whole misfit do not do so by chance.
_CONVINCING = 100
#: A fall of v'Pv that three more unknowns give by chance once in a thousand jobs.
_CLEAR_GAIN = 16.3


_Outcome = TypeVar("_Outcome")


@dataclass(frozen=True)
class Draft(Generic[_Outcome]):
    """A job that is computed, and the way to its result once the view is final."""

    view: View
    finish: Callable[[View], _Outcome]


_Compute = Callable[[Job], Draft[Any]]


def with_advice(job: Job, compute: Callable[[Job], Draft[_Outcome]]) -> _Outcome:
    try:
        draft = compute(job)
        view = draft.view
        misreading = _exchanged(job, view, compute) or _missing_height(job, view, compute)
        misreading = misreading or uneven_geoid(view)
        misreading = misreading or (_misreading(job, view, compute) if _is_in_doubt(job, view) else None)
        if misreading and view.adjustment.removed:
            draft = compute(Job(_flagging(job), job.progress.quiet()))
        return draft.finish(misreadings.misread(draft.view, misreading) if misreading else view)
    except ComputationError as error:
        # With no report to hold them, the notes on the input go with the error.
        notes = [*job.notes.warnings[:6], *job.notes.remarks[:3]]
        raise ComputationError(joined([error.message, *notes]), error.causes) from None
    except InputError as error:
        trials = (
            _unit_trials(job) if "ANGLE_UNIT" in str(error) and job.reader.rows_read <= MOST_TRIED else ()
        )
        advice = next((misreading for trial, misreading in trials if _fitting(trial, compute)), None)
        if not advice:
            raise
        raise InputError(joined([error.message, advice.message]), misreading_records(advice)) from None


def _misfit(view: View) -> float:
    """v'Pv with nothing left out."""
    removed = sum(one.best.gain for one in view.diagnosis.removed) if view.diagnosis else 0.0
    return float(view.adjustment.global_test.chi_square + removed)


def _is_in_doubt(job: Job, view: View) -> bool:
    diagnosis, test = view.diagnosis, view.adjustment.global_test
    if job.reader.rows_read > MOST_TRIED:
        return False
    if 2 * _failed(view.adjustment) >= len(view.adjustment.positions):
        return True
    found = [one.best.cause.name for one in diagnosis.standing + diagnosis.removed] if diagnosis else []
    if (
        diagnosis
        and not diagnosis.remainder
        and test.dof > _CONVINCING
        and len(found) < 5
        and "north" not in found
    ):
        return False
    return _misfit(view) > _BETTER * max(test.dof, 4)


def _misreading(job: Job, view: View, compute: _Compute) -> Misreading | None:
    residuals = view.adjustment.residuals
    needed = residuals.used | np.isin(residuals.status, [SUSPECT, REMOVED])
    for trial, misreading in _trials(job, view):
        tried = _fitting(trial, compute)
        if not tried or tried.residuals.used.sum() < needed.sum():
            continue
        misfit, rival = tried.global_test.chi_square, _explained_misfit(view)
        better = _failed(tried) < _failed(view.adjustment) or _BETTER * misfit < _misfit(view)
        if better and misfit < rival + TIE:
            return misreading._replace(tied=misfit > rival - TIE)
    return None


def _exchanged(job: Job, view: View, compute: _Compute) -> Misreading | None:
    """The CRS speaks for exchanged axes, so the observations need only not speak against them."""
    crs = view.reference.crs
    if not crs or not view.reference.exchanged or job.reader.rows_read > MOST_TRIED:
        return None
    tried = _tried(_trial(job, (True, False)), compute)
    if not tried or _failed(tried.adjustment) > _failed(view.adjustment):
        return None
    if tried.adjustment.global_test.chi_square > _misfit(view) + TIE:
        return None
    return misreadings.exchanged_in_crs(crs.name)


def _missing_height(job: Job, view: View, compute: _Compute) -> Misreading | None:
    """A geoid, or a height of the site, with which the job fits. Either may leave only a small misfit."""
    diagnosis, test = view.diagnosis, view.adjustment.global_test
    objects = diagnosis is not None and bool(diagnosis.standing or diagnosis.removed or test.too_high)
    if not objects or job.reader.rows_read > MOST_TRIED or not isinstance(view.reference, Georeference):
        return None

    if test.dof > _CONVINCING and _is_one_wrong_value(view):
        return None

    def view_with(**changes: float) -> View | None:
        if not job.settings.offers(*changes):
            return None
        return _tried(_trial(job, (False, False), **changes), compute)

    trial = geoid_trial if np.isfinite(view.adjustment.coordinates[:, 2]).any() else site_height_trial
    if not (found := trial(job, view, view_with)):
        return None
    tried, rival = found[0].adjustment.global_test, _explained_misfit(view)
    fits = not tried.too_high or (
        tried.variance_factor < BAD_FIT and _BETTER * tried.chi_square < _misfit(view)
    )
    if not fits or _misfit(view) - tried.chi_square < _CLEAR_GAIN or tried.chi_square > rival + TIE:
        return None
    if _failed(found[0].adjustment) > _failed(view.adjustment):
        return None
    return found[1]._replace(tied=tried.chi_square > rival - TIE)


def _is_one_wrong_value(view: View) -> bool:
    diagnosis = view.diagnosis
    if not diagnosis or diagnosis.remainder:
        return False
    return [one.best.cause.name for one in diagnosis.standing + diagnosis.removed] == ["observation"]


def _tried(trial: Job, compute: _Compute) -> View | None:
    try:
        return compute(trial).view
    except Cancelled:
        raise
    except (Estimate3dError, Wrecked):
        return None


def _fitting(trial: Job, compute: _Compute) -> Adjustment | None:
    """A trial's adjustment, if it determines most points and fits."""
    if not (view := _tried(trial, compute)):
        return None
    tried, test = view.adjustment, view.adjustment.global_test
    return (
        tried
        if 2 * _failed(tried) < len(tried.positions) and test.dof and test.variance_factor < _GOOD
        else None
    )


def _failed(adjustment: Adjustment) -> int:
    return int((adjustment.positions.status == FAILED).sum())


def _explained_misfit(view: View) -> float:
    """What is left of v'Pv without the one mistake that the diagnosis found; infinite if it found more."""
    diagnosis = view.diagnosis
    found = diagnosis.standing + diagnosis.removed if diagnosis else []
    if not diagnosis or len(found) != 1 or found[0].best.cause.name == "north":
        return np.inf
    # A mistake of just the right size is a coincidence, which a setting does not need.
    best = found[0].best
    return float(diagnosis.left + best.dof * (1 + np.log(max(best.gain / 10, 1))))


def _trial(job: Job, swapped: tuple[bool, bool] = (False, False), **changes: float) -> Job:
    return Job(_flagging(job).but(**changes), job.progress.quiet(), *swapped, probing=True)


def _flagging(job: Job) -> Settings:
    return job.settings.but(outliers=0) if job.settings.outliers else job.settings


def _unit_trials(job: Job) -> Iterator[tuple[Job, Misreading]]:
    for unit in range(len(ANGLE_UNIT.choices)):
        if unit != job.settings.angle_unit:
            yield _trial(job, angle_unit=unit), misreadings.other_angle_unit(unit)


def _trials(job: Job, view: View) -> Iterator[tuple[Job, Misreading]]:
    rows, north = view.network.observations, 1 - job.settings.north
    on_grid = isinstance(view.reference, Georeference) and not view.reference.geographic
    if on_grid and kinds.is_kind(rows, kinds.AZIMUTH).any():
        yield _trial(job, north=north), misreadings.other_north(north)
    if job.reader.angles_read:
        yield from _unit_trials(job)
    if kinds.control_coordinates(view.network)[:, 0].any():
        for vectors_too in (True, False)[: 1 + kinds.is_kind(rows, *kinds.VECTOR).any()]:
            yield _trial(job, (True, vectors_too)), misreadings.swapped_axes()

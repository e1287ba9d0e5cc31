"""The job `compareepochs`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..core.engine.adjust import adjust
from ..core.monitoring.compare import compare
from ..core.monitoring.drifts import Change
from ..core.monitoring.movements import Judged, movements_of
from ..core.monitoring.roles import Roles
from ..core.monitoring.sound import Sound, without_mistakes
from ..core.options import Options, Scale
from ..core.weights import with_default_sigmas
from ..errors import InputError, present
from ..formats.epochs import EpochSource, read_epochs
from ..formats.points import DATUM, Points
from ..formats.tables.table import Source
from ..i18n import joined, listing, tr
from ..reports.adjustment import describe_given
from ..reports.monitoring.account import EpochAccount, account_of, merged_notes
from ..reports.monitoring.describe import describe_monitoring
from ..reports.monitoring.series import Compared, Series
from ..reports.ordering import natural
from ..reports.result import Result
from ..reports.view import View
from .advice import Draft, with_advice
from .files_read import repeatable
from .inputs.epochs import Anchor, EpochJob, check_scale, epoch_tables, exclusions_by_epoch, turning_points
from .inputs.exclusions import NamesNothing
from .inputs.instruments import step_of
from .inputs.referencing import load_points
from .inputs.surveys import Tables
from .job import Job
from .networks import adjusted_view
from .weighting import network_of

_DRIFTS = {"estimate_scale": Change.SCALE, "estimate_constant": Change.CONSTANT}


class _Adjusted(NamedTuple):
    account: EpochAccount
    sound: Sound
    #: POINTS, less what EXCLUDE names.
    given: Points
    turning: list[str]


def run_comparison(job: Job, points: Source | None, sources: Sequence[Source]) -> Result:
    points = repeatable(points)
    given = load_points(job, points)[0]
    epochs = read_epochs(job.reader, sources, job.settings.reference.strip())
    job.tables_are_read()
    adjuster = _Adjuster(job, points, *exclusions_by_epoch(job.settings.exclude, [e.name for e in epochs]))
    first = adjuster.adjusted(epochs[0], None, 0, len(epochs))
    view = first.account.view
    anchor = Anchor(view.reference, dict(zip(view.network.ids, first.sound.adjustment.coordinates)))
    accounts, compared = [first.account], []
    for number, epoch in enumerate(epochs[1:], 1):
        later = adjuster.adjusted(epoch, anchor, number, len(epochs))
        compared.append(_compared(job, first, later))
        accounts.append(later.account)
        # A long series has no room for every epoch's factor.
        del later
    adjuster.check_exclusions(len(epochs))
    merged_notes(job.notes, accounts)
    series = Series(
        accounts, compared, view.reference, job.settings.confidence, job.settings.ellipse_scale, _freed(job)
    )
    return job.result(
        tr("Comparison of epochs"),
        "epochs",
        describe_monitoring(series),
        describe_given(given, view.reference),
    )


@dataclass(frozen=True)
class _Adjuster:
    job: Job
    points: Source | None
    #: The entries of EXCLUDE for all epochs, and for each by its name.
    common: list[str]
    confined: dict[str, list[str]]
    #: The entries for all epochs that matched nothing in one.
    unmatched: list[NamesNothing] = field(default_factory=list)

    def adjusted(self, epoch: EpochSource, anchor: Anchor | None, number: int, count: int) -> _Adjusted:
        """An entry for all epochs need not match in each."""
        entries = [*self.common, *self.confined[epoch.name]]
        progress = self.job.progress.part(0.1 + 0.9 * number / count, 0.1 + 0.9 * (number + 0.8) / count)
        while True:
            own = EpochJob(self.job.settings.but(exclude="; ".join(entries)), progress)
            try:
                adjusted = with_advice(own, lambda trial: _draft(trial, self.points, epoch, anchor))
            except NamesNothing as nothing:
                if nothing.entry in self.confined[epoch.name]:
                    raise
                entries = [entry for entry in entries if entry != nothing.entry]
                self.unmatched.append(nothing)
                continue
            except InputError as error:
                raise _in_epoch(error, epoch, is_later=anchor is not None) from None
            reader = self.job.reader
            reader.names += [name for name in own.reader.names if name not in reader.names]
            reader.descriptions.update({**own.reader.descriptions, **reader.descriptions})
            return adjusted

    def check_exclusions(self, epochs: int) -> None:
        for nothing in self.unmatched:
            if sum(other.entry == nothing.entry for other in self.unmatched) == epochs:
                raise nothing


def _in_epoch(error: InputError, epoch: EpochSource, *, is_later: bool) -> InputError:
    message = tr("{epochs:Epoch|Epochs} {epochs}: {text}", epochs=listing([epoch.name]), text=error.message)
    if is_later and "ANGLE_UNIT" in str(error):
        message = joined(
            [message, tr("That setting holds for all epochs, so convert this one if they differ.")]
        )
    return InputError(message, error.causes)


def _draft(job: Job, points: Source | None, epoch: EpochSource, anchor: Anchor | None) -> Draft[_Adjusted]:
    tables = epoch_tables(job, points, epoch, anchor)
    view = replace(adjusted_view(_estimating(job, tables), tables, job.options)[0], epoch=epoch.name)

    def finish(view: View) -> _Adjusted:
        sound = Sound.unusable(view.adjustment)
        if not view.misreading:
            diagnosis = replace(present(view.diagnosis), adjustment=view.adjustment)
            sound = without_mistakes(diagnosis, view.options, job.progress.quiet())
        if view.options.plan_only:
            sound = sound._replace(adjustment=sound.adjustment.without_heights())
        account = account_of(view, epoch.file, tables.points, tables.refraction, job.notes)
        return _Adjusted(account, sound, tables.points, turning_points(view.network, epoch))

    return Draft(view, finish)


def _freed(job: Job) -> list[Change]:
    return [drift for keyword, drift in _DRIFTS.items() if getattr(job.settings, keyword)]


def _estimating(job: Job, tables: Tables) -> Job:
    """A scale or a constant that one epoch cannot tell is left to the comparison."""
    wanted = [keyword for keyword in _DRIFTS if getattr(job.settings, keyword)]
    if not wanted:
        return job
    survey, options = with_default_sigmas(tables.survey, job.precisions), Options(hurried=True)

    def freedom(**estimated: bool) -> tuple[int, int]:
        own = step_of(job, **{**dict.fromkeys(_DRIFTS, False), **estimated})
        adjustment = adjust(network_of(own, survey), options, job.progress.quiet())
        return int(np.isnan(adjustment.positions.coordinates).sum()), adjustment.defect

    plain, estimable = freedom(), dict.fromkeys(wanted, False)
    for keyword in wanted:
        try:
            estimable[keyword] = freedom(**{**estimable, keyword: True}) == plain
        except InputError:
            continue
    return step_of(job, **estimable)


def _compared(job: Job, first: _Adjusted, later: _Adjusted) -> Compared:
    given = later.given
    views = first.account.view, later.account.view
    check_scale(given, [view.network for view in views])
    names = {name for view in views for name in view.network.ids}
    ids = sorted(names, key=lambda name: (natural(name), name))
    one, other = (
        Judged.of(ids, view.network, view.adjustment, own.sound) for view, own in zip(views, (first, later))
    )
    datum = [name for name, role in zip(given.ids, given.roles) if role == DATUM]
    control = [name for name, held in zip(given.ids, given.held) if held.any()]
    roles = Roles.of(
        ids,
        [view.network for view in views],
        set(given.ids) - set(given.left_out),
        first.turning + later.turning,
        datum,
        control,
        job.precisions.centring,
    )
    # Sigmas that were estimated are no surer than a variance factor is.
    options = replace(job.options, scale=Scale.A_POSTERIORI) if job.settings.estimate_sigmas else job.options
    comparison = compare(one.epoch, other.epoch, roles, options, _freed(job), job.progress.quiet())
    return Compared.of(
        views, (one, other), roles, comparison, movements_of(comparison, one, other, roles.marks)
    )

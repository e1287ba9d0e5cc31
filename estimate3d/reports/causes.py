"""The output CAUSES, and the findings with which it leads the verdict."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import kinds
from ..core.arrays import Array
from ..core.diagnosis.causes import Control
from ..core.diagnosis.diagnose import BAD_FIT, Diagnosis
from ..core.diagnosis.explanation import Explanation
from ..core.diagnosis.hypothesis import Hypothesis
from ..core.diagnosis.look_alikes import LookAlike
from ..core.engine.verdicts import name_of
from ..core.kind_words import kind_word
from ..i18n import Text, Words, listing, tr
from .cause_wording import Amount, Wording, length
from .document import Finding, Level
from .sheet import POINT, Column, Sheet, count, number, text
from .view import Misreading, View

_MOST_TOLD, _MOST_ROWS, _MOST_EQUALS = 5, 300, 200
#: A cause that gains less may be chance, and comes after ids that look alike.
_BEYOND_CHANCE = 25.0


class Told(NamedTuple):
    """One row of CAUSES."""

    cause: str
    message: Words
    subject: Words
    point: str = ""
    rows: Sequence[int] = ()
    amount: Amount | None = None
    #: The points between which it is drawn.
    between: Sequence[int] = ()
    #: What to write in EXCLUDE, where leaving out mends it.
    exclude: str = ""


class Rank(NamedTuple):
    causes: list[Told]
    level: Level
    #: What else the verdict says of them.
    remark: Words = ""


def ranks_of(view: View) -> list[Rank]:
    diagnosis, misreading, ranks = view.diagnosis, view.misreading, []
    if diagnosis and (not misreading or misreading.tied):
        found = [(one, True) for one in diagnosis.removed] + [(one, False) for one in diagnosis.standing]
        found.sort(key=lambda pair: -pair[0].best.gain)
        ranks = [_rank(view, diagnosis, one, removed) for one, removed in found]
        ranks = _with_sigmas(view, diagnosis, ranks)
    if misreading:
        tied = ranks[0].causes if ranks else []
        ranks[:1] = [Rank([Told(misreading.cause, misreading.message, ""), *tied], Level.BAD)]
    if diagnosis:
        alike = [Rank([_look_alike(view, pair)], Level.CAUTION) for pair in diagnosis.look_alikes]
        grave = misreading or any(
            one.best.gain > _BEYOND_CHANCE for one in diagnosis.standing + diagnosis.removed
        )
        ranks = ranks + alike if grave else alike + ranks
    return ranks


def _rank(view: View, diagnosis: Diagnosis, explanation: Explanation, removed: bool) -> Rank:
    told: list[tuple[int, int, Told]] = []
    for guess in explanation.causes[:_MOST_EQUALS]:
        wording = Wording(view, diagnosis.network, guess)
        if not len(wording.entries) or guess.point >= diagnosis.network.size:
            continue
        worded, first = wording.worded(), wording.rows.points[0, :2].tolist()
        exclude = ""
        if worded.exclude and view.excludable and not removed and _can_do_without(diagnosis, guess):
            exclude = _confined(view, worded.exclude) if worded.cause != "control" else worded.exclude
        is_removed = removed and bool(np.isin(guess.entries, explanation.cure).all())
        message = with_remedy(worded.statement, worded.remedy, exclude, is_removed=is_removed)
        between = [guess.point] if guess.point >= 0 else [] if guess.cause.everywhere else first
        row = Told(
            worded.cause,
            message,
            worded.subject,
            wording.point,
            wording.numbers,
            worded.amount,
            between,
            exclude,
        )
        told.append((-worded.telling, len(told), row))
    causes = [row for _, _, row in sorted(told)]
    return Rank(
        causes,
        Level.CAUTION if removed else Level.BAD,
        "" if removed else _close_rival(diagnosis, explanation),
    )


def with_remedy(statement: Words, remedy: Words, exclude: str, *, is_removed: bool) -> Text:
    parts = {"statement": statement, "remedy": remedy}
    if is_removed:
        return tr("{statement}; it was removed, but {remedy}.", **parts)
    if exclude:
        return tr("{statement}; {remedy}, or write '{text}' in EXCLUDE.", text=exclude, **parts)
    return tr("{statement}; {remedy}.", **parts)


def _confined(view: View, exclude: str) -> str:
    is_writable = view.epoch and ";" not in view.epoch
    return "; ".join(f"[{view.epoch}] {entry}" for entry in exclude.split("; ")) if is_writable else exclude


def _can_do_without(diagnosis: Diagnosis, guess: Hypothesis) -> bool:
    """The job cannot do without the last control that holds it."""
    if guess.cause.name != "control":
        return True
    control = kinds.control_coordinates(diagnosis.network)
    rows = diagnosis.network.observations
    reached = np.bincount(rows.points[~kinds.is_kind(rows, *kinds.CONTROL)].ravel(), minlength=len(control))
    others = control[(reached > 0) & (np.arange(len(control)) != guess.point)].sum(axis=0)
    oriented = kinds.is_kind(rows, kinds.AZIMUTH, *kinds.VECTOR).any()
    only_height = isinstance(guess.cause, Control) and not guess.cause.axes[0]
    plan = only_height or not control[guess.point, 0] or others[0] >= (1 if oriented else 2)
    return bool(plan and (others[2] or not control[guess.point, 2]))


def _close_rival(diagnosis: Diagnosis, explanation: Explanation) -> Words:
    blunder = explanation.blunders[0] if explanation.blunders else None
    listed = [int(guess.entries[0]) for guess in explanation.causes if len(guess.entries) == 1]
    if not blunder or blunder.rival in (-1, *listed) or abs(blunder.rival_w) < 0.8 * abs(blunder.w):
        return ""
    return tr(
        "Its |w| is {own:.2f}. The {name} comes close (|w| = {w:.2f}) because the two are correlated "
        "({correlation:.2f}): one error raises both.",
        own=abs(blunder.w),
        name=name_of(diagnosis.network, blunder.rival),
        w=abs(blunder.rival_w),
        correlation=abs(blunder.correlation),
    )


def _with_sigmas(view: View, diagnosis: Diagnosis, ranks: list[Rank]) -> list[Rank]:
    if not diagnosis.remainder:
        return ranks
    which, factor = diagnosis.remainder.understated()
    if diagnosis.unexplained:
        message = tr(
            "The observations miss by some {factor:.0f} times their sigmas, and no single mistake explains "
            "it; check the units, the columns and the ids, and look at the closures.",
            factor=factor,
        )
    elif which.any():
        message = tr(
            "The sigmas of {kinds} look {factor:.1f} times too small; raise them, or turn ESTIMATE_SIGMAS "
            "on.",
            kinds=listing([kind_word(name) for name in kinds.NAMES[which]]),
            factor=factor,
        )
    else:
        message = tr(
            "The sigmas look {factor:.1f} times too small; raise them, or turn ESTIMATE_SIGMAS on.",
            factor=factor,
        )
    told = Told("sigmas", message, tr("sigmas that are too small"), amount=Amount(factor, "×", 1))
    standing = next((at for at, rank in enumerate(ranks) if rank.level == Level.BAD), None)
    if diagnosis.sigmas_tie and standing is not None:
        return [r._replace(causes=[*r.causes, told]) if at == standing else r for at, r in enumerate(ranks)]
    return [*ranks, Rank([told], Level.BAD if diagnosis.remainder.factor > BAD_FIT else Level.CAUTION)]


def _look_alike(view: View, pair: LookAlike) -> Told:
    network, amount = view.network, None
    rows = network.observations
    numbers = np.unique(rows.row[(rows.points == pair.point).any(axis=1)]).tolist()
    names = {
        "point": network.ids[pair.point],
        "other": network.ids[pair.other],
        "place": network.cite(numbers),
    }
    if pair.fits:
        message = tr(
            "{point} ({place}) and {other} look alike, and the job fits with them as one point; give it "
            "one id.",
            **names,
        )
    elif np.isnan(pair.apart):
        message = tr(
            "{point} ({place}) and {other} look alike; if they are one point, give it one id.", **names
        )
    else:
        amount = length(view, pair.apart)
        message = tr(
            "{point} ({place}) and {other} look alike and lie {size} apart; if they are one point, give it "
            "one id.",
            size=amount,
            **names,
        )
    return Told("id", message, "", network.ids[pair.point], numbers, amount, [pair.other])


def cause_findings(ranks: Sequence[Rank]) -> Iterator[Finding]:
    ranks = [rank for rank in ranks if rank.causes]
    for causes, level, remark in ranks[:_MOST_TOLD]:
        yield Finding(level, causes[0].message)
        if len(causes) > 1 and level == Level.BAD:
            others = listing([told.subject for told in causes[1:]], 6)
            yield Finding(level, tr("That cannot be told from a mistake in: {others}.", others=others))
        if remark:
            yield Finding(level, remark)
    if further := ranks[_MOST_TOLD:]:
        level = max(rank.level for rank in further)
        yield Finding(level, tr("Further mistakes, in the table of causes: {count}.", count=len(further)))


def causes_sheet(everywhere: Array, ranks: Sequence[Rank]) -> Sheet:
    """`everywhere` holds the user's coordinates of the points between which the causes are drawn."""
    places = [_where(everywhere, told) for rank in ranks for told in rank.causes]
    return Sheet(tr("Causes"), _columns(ranks), POINT, np.array(places).reshape(-1, 3))


def misreading_records(misreading: Misreading) -> list[dict[str, Any]]:
    """The rows of CAUSES for tables that could not even be read as the settings say."""
    return Sheet(
        tr("Causes"), _columns([Rank([Told(misreading.cause, misreading.message, "")], Level.BAD)])
    ).records()


def _columns(ranks: Sequence[Rank]) -> list[Column]:
    numbered = [(number, told) for number, rank in enumerate(ranks, 1) for told in rank.causes]
    rows = [told for _, told in numbered]
    amounts = [told.amount or Amount(np.nan, "") for told in rows]
    return [
        count("rank", [rank for rank, _ in numbered], tr("Rank")),
        text("cause", [told.cause for told in rows]),
        text("point", [told.point for told in rows]),
        text(
            "rows", [",".join(map(str, told.rows)) if len(told.rows) <= _MOST_ROWS else "" for told in rows]
        ),
        number("size", [amount.value for amount in amounts]),
        text("unit", [amount.unit for amount in amounts]),
        text("message", [told.message for told in rows], tr("Cause, and what to do")),
        text("exclude", [told.exclude for told in rows]),
    ]


def _where(everywhere: Array, told: Told) -> Array:
    return np.asarray(everywhere[list(told.between)].mean(axis=0)) if told.between else np.full(3, np.nan)

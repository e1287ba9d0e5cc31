"""One mistake as far as the data can tell: its equal causes, what it could move, and what would cure it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm
from ..results import Blunder
from . import evidence
from .case import Case
from .causes import VALUE, Control
from .hypothesis import Hypothesis
from .picks import Pick
from .responses import Responses
from .scene import Scene

#: Sigmas by which a cause must move a point to make it suspect, and to be harmful if it is left in.
_MOVES, _HARMS = 2.0, 3.0
#: Of very many equals, as in a long loop, an even sample shows what they could move.
_MOST_FOLLOWED = 60


@dataclass(frozen=True)
class Explanation:
    #: The causes that the data cannot tell apart, the likeliest first.
    causes: list[Hypothesis]
    #: The points that these, or others nearly as good, could move.
    moves: Array
    #: The entries whose removal cures all of them; none where that would hide another cause.
    cure: Array
    #: The single values among them, for the tables of suspects.
    blunders: list[Blunder]
    gross: bool
    #: The entries of the cure, for the record of a removal.
    removals: list[Blunder]
    #: The causes, and the others nearly as good.
    doubted: list[Hypothesis]

    @property
    def best(self) -> Hypothesis:
        return self.causes[0]


def explained(scene: Scene, picks: Sequence[Pick], scale: float) -> list[Explanation]:
    """`scale` is the variance factor of what remains without all the mistakes."""
    if not picks:
        return []
    fields = [_Field(scene.case, pick, scale) for pick in picks]
    moves = _moved(scene, [list(errors_of(field.doubted)) for field in fields], _MOVES)
    cures = (
        _cures(scene, fields) if scene.snooper.options.remove_outliers else [np.zeros(0, int)] * len(picks)
    )
    return [
        Explanation(
            field.equals,
            np.union1d(moved, np.concatenate([_touched(scene.case, guess) for guess in field.doubted])),
            cure,
            _blunders(scene, field.pick, field.equals[0], field.equals[0].entries),
            field.pick.distortion > GROSS,
            _blunders(scene, field.pick, field.equals[0], cure, always=True),
            field.doubted,
        )
        for field, moved, cure in zip(fields, moves, cures)
    ]


#: A mistake that changes a sight by this share drags a least-squares solution out of shape.
GROSS = 0.1


class _Field:
    """The causes of one pick, by how nearly they explain as much as the best."""

    def __init__(self, case: Case, pick: Pick, scale: float) -> None:
        self.pick, guesses = pick, [pick.best, *pick.rivals]
        scale = max(scale, 1.0)
        slack = 0.0 if pick.exact else min(pick.blur**2, 0.1 * pick.best.gain) / 9
        merit = evidence.merits(guesses, scale, pick.alpha)
        tied = [guess for guess, own in zip(guesses, merit) if own >= merit.max() - evidence.TIE - slack]
        order = {id(guess): own + guess.cause.likeliness(case, guess) for guess, own in zip(guesses, merit)}
        self.equals = _without_repeats(sorted(tied, key=lambda guess: -order[id(guess)]))
        # For safety, a further free number counts for no more than it gains by chance.
        plain = np.array([guess.gain / scale - 2 * max(guess.dof - 1, 0) for guess in guesses])
        behind = plain[merit >= merit.max() - evidence.TIE].max() - plain - slack
        self.rivals = tied + [
            guess for guess, own in zip(guesses, behind) if own < evidence.AS_MUCH and not guess.cause.vague
        ]
        self.doubted = tied + [guess for guess, own in zip(guesses, behind) if own < evidence.DOUBT]
        self.rivals, self.doubted = (
            list({id(guess): guess for guess in own}.values()) for own in (self.rivals, self.doubted)
        )


def _without_repeats(tied: list[Hypothesis]) -> list[Hypothesis]:
    """A vague cause adds nothing beside a definite one that explains as much; nor does one named twice."""
    definite = max((guess.gain for guess in tied if not guess.cause.vague), default=-np.inf)
    kept: dict[tuple[object, ...], Hypothesis] = {}
    for guess in tied:
        narrower = guess.cause.vague and any(
            len(other.entries) < len(guess.entries)
            and other.cause is guess.cause
            and np.isin(other.entries, guess.entries).all()
            for other in tied
        )
        if not guess.cause.vague or (guess.gain > definite + evidence.TIE and not narrower):
            subject: object = (
                guess.point if guess.cause.name != "observation" else tuple(guess.entries.tolist())
            )
            rows = guess.entries[0] if guess.cause.name == "target_height" else -1
            kept.setdefault((guess.cause.name, subject, guess.other, rows), guess)
    return list(kept.values())


def errors_of(guesses: list[Hypothesis]) -> Iterator[tuple[Array, Array]]:
    """Each as it was estimated; and as large again in any direction that no observation sees."""
    for guess in guesses[:: len(guesses) // _MOST_FOLLOWED + 1]:
        yield guess.entries, guess.errors
        if isinstance(guess.cause, Control) or guess.cause.name == "id":
            yield from ((guess.entries, guess.pattern @ axis * norm(guess.size)) for axis in guess.hidden)


def _touched(case: Case, guess: Hypothesis) -> Array:
    if guess.cause.removable(case, guess):
        return np.asarray(case.rows.points[guess.entries].ravel())
    return np.array([point for point in (guess.point, guess.other) if point >= 0], int)


def _moved(scene: Scene, errors: list[list[tuple[Array, Array]]], sigmas: float) -> list[Array]:
    """For each list of errors, the points that any of them moves."""
    flat = [error for own in errors for error in own]
    moved = iter(Responses.of(scene, flat).moved(sigmas) if flat else ())
    return [np.unique(np.concatenate([np.zeros(0, int), *(next(moved) for _ in own)])) for own in errors]


def _cures(scene: Scene, fields: list[_Field]) -> list[Array]:
    """For each field, the first removal after which none of its rivals would leave a point wrong."""
    offers = [
        (index, field, entries) for index, field in enumerate(fields) for entries in _removals(scene, field)
    ]
    cures = [np.zeros(0, int)] * len(fields)
    by_control, by_others = (
        _moved(
            scene, _left_in(scene, [(entries, _rivals(field, kind)) for _, field, entries in offers]), _HARMS
        )
        for kind in (True, False)
    )
    for (index, field, entries), harmed, also in reversed(list(zip(offers, by_control, by_others))):
        # A weighted control point is as wrong as it was given, with or without the removal.
        if not len(also) and np.isin(harmed, [guess.point for guess in _rivals(field, True)]).all():
            cures[index] = entries
    return cures


def _rivals(field: _Field, in_control: bool) -> list[Hypothesis]:
    return [guess for guess in field.rivals if isinstance(guess.cause, Control) == in_control]


def _removals(scene: Scene, field: _Field) -> Iterator[Array]:
    """The first removable cause's own values, then all those of its sight."""
    removable = [guess for guess in field.equals if guess.cause.removable(scene.case, guess)]
    if not removable or field.pick.dof <= max(removable[0].dof, 1):
        return
    entries = removable[0].entries
    row = scene.row_of[entries]
    if not scene.sighted[row].all():
        yield from [entries] * (not scene.snooper.options.whole_sights)
        return
    sight = scene.system.used[
        np.isin(scene.sights, scene.sights[row]) & np.isin(scene.rows.row, scene.rows.row[row])
    ]
    if not scene.snooper.options.whole_sights or len(sight) == len(entries):
        yield entries
    if len(sight) > len(entries) and (len(field.rivals) > 1 or scene.snooper.options.whole_sights):
        yield sight


def _left_in(scene: Scene, offers: list[tuple[Array, list[Hypothesis]]]) -> list[list[tuple[Array, Array]]]:
    """The rivals' errors as they act once some entries are removed, which then absorb what they can."""
    outside = [
        [error for error in errors_of(rivals) if not np.isin(error[0][error[1] != 0], entries).all()]
        for entries, rivals in offers
    ]
    columns, family = [], []
    for index, ((entries, _), errors) in enumerate(zip(offers, outside)):
        if errors:
            columns += [(entries[[at]], np.ones(1)) for at in range(len(entries))] + errors
            family += [index] * (len(entries) + len(errors))
    if not columns:
        return outside
    responses = Responses.of(scene, columns, np.array(family))
    products, left = responses.products(), []
    for index, ((entries, _), errors) in enumerate(zip(offers, outside)):
        count, sigma = len(entries), scene.case.rows.sigma[entries]
        absorbed = np.zeros((count, 0))
        if errors:
            block = responses.among(products, np.arange(count + len(errors)) + family.index(index))
            inverse = np.linalg.pinv(block[:count, :count] * np.outer(sigma, sigma), 1e-6, hermitian=True)
            absorbed = inverse * np.outer(sigma, sigma) @ block[:count, count:]
        left.append(
            [
                (np.append(own, entries), np.append(error, -taken))
                for (own, error), taken in zip(errors, absorbed.T)
            ]
        )
    return left


def _blunders(
    scene: Scene, pick: Pick, best: Hypothesis, entries: Array, always: bool = False
) -> list[Blunder]:
    """These entries as blunders, where the cause lies in single values or they are `always` wanted."""
    if not always and not best.cause.removable(scene.case, best):
        return []
    rows, known = (
        scene.case.rows,
        {int(guess.entries[0]): guess for guess in (pick.best, *pick.rivals) if guess.cause is VALUE},
    )
    errors = dict(zip(best.entries.tolist(), best.errors.tolist()))
    blunders = []
    for entry in entries.tolist():
        error, w = errors.get(entry, 0.0), float(np.nan_to_num(scene.snooper.w[scene.row_of[entry]]))
        if entry in known:
            error = float(known[entry].size[0])
            w = -np.sign(error) * np.sqrt(max(known[entry].gain, 0.0))
        if always or len(entries) == 1 or abs(error) > 4 * rows.sigma[entry]:
            blunders.append(Blunder(entry, w, error, -1, 0.0, 0.0))
    if len(blunders) == 1 and pick.twin >= 0 and best.cause is VALUE:
        twin = pick.rivals[pick.twin] if pick.rivals[pick.twin] is not best else pick.best
        if twin.cause is VALUE and pick.correlation > 0.7:
            rival_w = -np.sign(twin.size[0]) * np.sqrt(max(twin.gain, 0.0))
            return [
                blunders[0]._replace(
                    rival=int(twin.entries[0]), rival_w=rival_w, correlation=pick.correlation
                )
            ]
    return blunders

"""An epoch's solution without its mistakes, so that none of them can pass for a movement."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...progress import Progress
from ..arrays import Array
from ..diagnosis.case import Case
from ..diagnosis.diagnose import Diagnosis, diagnose
from ..diagnosis.explanation import Explanation, errors_of
from ..diagnosis.hypothesis import Hypothesis
from ..options import Options
from ..results import Adjustment

#: Times that an epoch is adjusted again without what its diagnosis accuses.
_MOST_ROUNDS = 3
#: The share of its size at which a cause counts that is nearly as good as the best, but not its equal.
_LESS_LIKELY = 0.5

#: Some entries, and their errors.
_Errors = tuple[Array, Array]


class Sound(NamedTuple):
    adjustment: Adjustment
    #: Sparse, a row for each of its observations. Each column is an error that may still be there.
    doubts: Any
    #: Whether its covariance covers the doubts of its suspect points. If not, they get no verdict.
    is_bounded: bool

    @classmethod
    def unusable(cls, adjustment: Adjustment) -> Sound:
        return cls(adjustment, _matrix([], len(adjustment.residuals.used)), False)


def without_mistakes(diagnosis: Diagnosis, options: Options, progress: Progress) -> Sound:
    """The likeliest cause of each mistake is mended, and its rivals become errors of unknown sign."""
    options = replace(options, remove_outliers=False)
    doubts = _matrix([], len(diagnosis.network.observations))
    for _ in range(_MOST_ROUNDS):
        # Where sigmas that are too small explain as much, nothing is accused beyond doubt.
        if not diagnosis.standing or (diagnosis.sigmas_tie and not diagnosis.set_aside):
            break
        case = _mended(diagnosis)
        if (case.rows.station == case.rows.target)[case.used].all():
            break
        more = [errors for one in diagnosis.standing for errors in _left_by_mending(one)]
        doubts = sparse.hstack([doubts, _matrix(more, len(case.rows))], format="csr")[case.used]
        given, near = case.network.coordinates, case.restarting_at(diagnosis.adjustment.coordinates)
        network = replace(
            case.network,
            observations=case.rows.take(case.used),
            coordinates=np.where(np.isnan(given), near, given),
        )
        diagnosis = diagnose(network, options, None, progress)
    standing = [errors for one in diagnosis.standing if not one.gross for errors in errors_of(one.causes)]
    doubts = sparse.hstack([doubts, _matrix(standing, doubts.shape[0])], format="csr")
    is_lost = (
        diagnosis.unexplained or diagnosis.too_many_removed or any(one.gross for one in diagnosis.standing)
    )
    return Sound(diagnosis.adjustment, doubts, not is_lost)


def _mended(diagnosis: Diagnosis) -> Case:
    case = Case.whole(diagnosis.network)
    count = len(case.rows)
    for one in diagnosis.removed:
        case = case.without(one.cure[one.cure < count])
    for one in diagnosis.standing:
        for guess in [one.best] if _is_linear(one) else one.causes:
            # A later mistake may concern a point that mending an earlier one has made.
            if max(guess.point, guess.other) < diagnosis.network.size:
                real = guess.entries < count
                own = replace(guess, entries=guess.entries[real], pattern=guess.pattern[real])
                case = _without(case, own, is_alone=_is_linear(one))
    return case


def _is_linear(explanation: Explanation) -> bool:
    """Whether errors describe what its rivals would do. If not, all its equal causes are set aside."""
    if explanation.gross:
        return len(explanation.causes) == 1 and explanation.best.cause.sized
    return all(guess.errors.any() for guess in explanation.causes)


def _without(case: Case, guess: Hypothesis, *, is_alone: bool) -> Case:
    """A height, a constant or an orientation is estimated, and so costs none of its values."""
    if guess.cause.name == "control":
        return case.released(guess.point, np.ones(3, bool))
    if is_alone and (guess.cause.sized or guess.cause.name == "orientation"):
        return guess.cause.mended(case, guess)
    return guess.cause.set_aside(case, guess)


def _left_by_mending(explanation: Explanation) -> Iterator[_Errors]:
    best, *equals = explanation.causes
    if not _is_linear(explanation):
        return
    if best.cause.sized:
        yield best.entries, best.pattern[:, 0] * best.sigma
    if explanation.gross:
        return
    # That another mark was used would explain any movement of a held point, and is just that.
    others = [
        guess
        for guess in explanation.doubted
        if not guess.cause.vague and not any(guess is equal for equal in explanation.causes)
    ]
    taken_off = best.errors * best.cause.sized
    for share, guesses in ((1.0, equals), (_LESS_LIKELY, others)):
        for entries, errors in errors_of(guesses):
            yield np.append(entries, best.entries), share * np.append(errors, -taken_off)


def _matrix(columns: list[_Errors], count: int) -> Any:
    """Without the entries beyond `count`, which the engine made up."""
    if not columns:
        return sparse.csr_matrix((count, 0))
    entries, errors = map(np.concatenate, zip(*columns))
    column = np.repeat(np.arange(len(columns)), [len(own) for own, _ in columns])
    real = entries < count
    return sparse.csr_matrix((errors[real], (entries[real], column[real])), (count, len(columns)))

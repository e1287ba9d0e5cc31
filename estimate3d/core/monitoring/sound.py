"""An epoch's solution without its mistakes, so that none of them can pass for a movement."""

from __future__ import annotations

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


class Sound(NamedTuple):
    adjustment: Adjustment
    #: Sparse, a row for each of its observations: the errors that are still there, if another cause is true.
    doubts: Any

    @classmethod
    def as_it_is(cls, adjustment: Adjustment) -> Sound:
        return cls(adjustment, sparse.csr_matrix((len(adjustment.residuals.used), 0)))


def without_mistakes(diagnosis: Diagnosis, options: Options, progress: Progress) -> Sound:
    """The likeliest cause of each mistake is set aside, and its rivals become errors of unknown sign."""
    options, doubts = replace(options, remove_outliers=False), Sound.as_it_is(diagnosis.adjustment).doubts
    for _ in range(_MOST_ROUNDS):
        case = _set_aside(diagnosis)
        if not diagnosis.standing or (case.rows.station == case.rows.target)[case.used].all():
            break
        more = [_rivals(one, len(case.rows)) for one in diagnosis.standing if not one.gross]
        doubts = sparse.hstack([doubts, *more], format="csr")[case.used]
        given, near = case.network.coordinates, case.restarting_at(diagnosis.adjustment.coordinates)
        network = replace(
            case.network,
            observations=case.rows.take(case.used),
            coordinates=np.where(np.isnan(given), near, given),
        )
        diagnosis = diagnose(network, options, None, progress)
    return Sound(diagnosis.adjustment, doubts)


def _set_aside(diagnosis: Diagnosis) -> Case:
    case = Case.whole(diagnosis.network)
    count = len(case.rows)
    for one in diagnosis.removed:
        case = case.without(one.cure[one.cure < count])
    for guess in (guess for one in diagnosis.standing for guess in _accused(one)):
        # A later mistake may concern a point that mending an earlier one has made.
        if max(guess.point, guess.other) < diagnosis.network.size:
            case = guess.cause.set_aside(case, replace(guess, entries=guess.entries[guess.entries < count]))
    return case


def _accused(explanation: Explanation) -> list[Hypothesis]:
    """What a gross error does is not linear, so all its equal causes go."""
    best, *equals = explanation.causes
    return [best, *(guess for guess in equals if explanation.gross or not guess.errors.any())]


def _rivals(explanation: Explanation, count: int) -> Any:
    equal = {id(guess) for guess in explanation.causes}
    others = [guess for guess in explanation.doubted if id(guess) not in equal]
    columns: list[tuple[Array, Array]] = [
        *errors_of(explanation.causes[1:]),
        *((entries, _LESS_LIKELY * errors) for entries, errors in errors_of(others)),
    ]
    matrix = sparse.lil_matrix((count, len(columns)))
    for column, (entries, errors) in enumerate(columns):
        matrix[entries[entries < count], column] = errors[entries < count]
    return matrix

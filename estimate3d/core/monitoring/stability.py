"""Which reference points are stable, and whether that can be told at all."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...progress import Progress
from ..arrays import Array, norm
from ..diagnosis.diagnose import BAD_FIT
from ..statistics import BAARDA_SIGNIFICANCE, chance_of
from .congruence import Found, Group
from .difference import Difference
from .jury import Jury, SeenDrift
from .limits import Limits

#: The congruence test holds a full matrix, so of more coordinates than this it takes an even sample.
MOST_DENSE, _SAMPLED = 600, 240
#: Chance can make fewer points, or fewer degrees of freedom, agree though all of them moved.
_FEWEST_OF_A_MINORITY = 3


class Obstacle(Enum):
    """Why no stable group can be told."""

    DISAGREE = auto()
    RIVALS = auto()
    TOO_FEW = auto()
    DRIFT = auto()


class Step(NamedTuple):
    #: The point that has just left, or -1; how many remain; their quadratic form and its degrees of freedom.
    point: int
    remaining: int
    form: float
    dof: int


@dataclass(frozen=True)
class Stability:
    """Points are indices among all points."""

    #: Those in the congruence test, and their tests against the best group.
    points: Array
    group: Group
    #: Those that carry the datum: in the best group, and in each of its rivals.
    stable: Array
    #: Those of which the rivals think otherwise.
    disputed: Array
    #: The members of the rival that differs most, if there is one.
    rival: Array
    steps: list[Step]
    obstacle: Obstacle | None
    #: Those that explain the differences better than any movement, the likeliest first.
    drifts: list[SeenDrift]
    #: The points that left kept their shape among themselves.
    left_as_block: bool


def sample_of(difference: Difference, reference: Array, places: Array) -> Array:
    """The reference points of the congruence test: all, or those that lie farthest from each other."""
    points = np.flatnonzero(reference)
    sizes = difference.compared[points].sum(axis=1)
    if len(difference) <= MOST_DENSE or sizes.sum() <= _SAMPLED:
        return points
    motions = difference.motions[reference[difference.point]]
    pivots = linalg.qr(motions.T, mode="r", pivoting=True)[1][: motions.shape[1]] if motions.size else [0]
    chosen = set(np.repeat(np.arange(len(points)), sizes)[pivots].tolist())
    # Levelled points may have no place, and then the order of their names stands for one.
    plan = places[points, :2] if np.isfinite(places[points, :2]).all() else np.arange(len(points))[:, None]
    apart = np.min([norm(plan - plan[one]) for one in chosen], axis=0)
    while sizes[list(chosen)].sum() < _SAMPLED and apart.any():
        chosen.add(farthest := int(apart.argmax()))
        apart = np.minimum(apart, norm(plan - plan[farthest]))
    return np.asarray(points[sorted(chosen)])


def stability_of(jury: Jury, limits: Limits, progress: Progress) -> Stability:
    congruence = jury.congruence
    found = congruence.search(limits, progress)
    groups = np.array([group.members for group in (found.best, *found.rivals)])
    agreed, drifts = groups.all(axis=0), jury.likelier_drifts(found.score, limits)
    obstacle = Obstacle.DRIFT if drifts else _obstacle(jury, found, agreed, limits)
    left = ~found.best.members
    block = congruence.group(left) if left.sum() > 1 and congruence.fixes_datum(left) else None
    return Stability(
        jury.points,
        found.best,
        jury.points if obstacle else jury.points[agreed],
        jury.points[groups.any(axis=0) & ~agreed],
        jury.points[groups[(groups != groups[0]).sum(axis=1).argmax()]],
        [
            Step(
                int(jury.points[point]) if point >= 0 else -1, int(group.members.sum()), group.form, group.dof
            )
            for point, group in congruence.steps(found.best)
        ],
        obstacle,
        drifts,
        bool(block and block.dof and congruence.defect and not _fails_badly(block, limits, 1.0)),
    )


def _fails_badly(group: Group, limits: Limits, factor: float = BAD_FIT) -> bool:
    is_rare = chance_of(group.form, group.dof, limits.dof) < BAARDA_SIGNIFICANCE
    return bool(group.dof and is_rare and group.form > factor * group.dof)


def _obstacle(jury: Jury, found: Found, agreed: Array, limits: Limits) -> Obstacle | None:
    """Where control fixes the datum, no reference point has to be stable."""
    best, congruence = found.best, jury.congruence
    if not congruence.defect:
        return None
    count, total = int(best.members.sum()) + jury.is_held, len(congruence) + jury.is_held
    is_stuck = (best.members & (best.statistic > limits.of(best.dimensions))).any()
    if is_stuck or _fails_badly(best, limits) or (congruence.whole.dof and (not best.dof or count < 2)):
        return Obstacle.DISAGREE
    if 2 * count <= total and min(count, best.dof) < _FEWEST_OF_A_MINORITY:
        return Obstacle.TOO_FEW
    if found.rivals and not (
        2 * (agreed.sum() + jury.is_held) >= count
        and congruence.fixes_datum(agreed)
        and congruence.group(agreed).dof
    ):
        return Obstacle.RIVALS
    return None

"""The causes that act through columns. To add one, write its class and list it at the end."""

from __future__ import annotations

import numpy as np

from .. import kinds
from ..arrays import Array, circular_median_by, group_rows, norm, numbered, ranges, rank_by, wrap
from ..kinds import is_kind
from .case import Case
from .hypothesis import Cause, Hypothesis, Proposals, Trial
from .scene import Scene

#: No tripod or pole is taller, no prism constant larger, and no scale further off, in metres or as a share.
_TALLEST, _LARGEST_CONSTANT, _LARGEST_SCALE = 3.5, 0.5, 0.02
#: Up to this many places are all tried for a turn of the circle, or for a change of mark.
_EVERY_SPLIT = 120
_DISTANCES = kinds.SLOPE_DISTANCE, kinds.HORIZONTAL_DISTANCE
PLAN, HEIGHT = np.array([True, True, False]), np.array([False, False, True])


class Value(Cause):
    """One observed value."""

    name = "observation"
    commonness = 3.0

    def propose(self, scene: Scene) -> Proposals:
        row = np.flatnonzero(scene.checked & scene.sighted)
        return Proposals(np.full(len(row), -1), np.arange(len(row)), row, np.eye(3)[np.zeros(len(row), int)])

    def removable(self, case: Case, guess: Hypothesis) -> bool:
        return True


class Sight(Cause):
    """All the values of one sight: a wrong target, a leaning pole, a bad vector."""

    name = "observation"
    vague = True

    def propose(self, scene: Scene) -> Proposals:
        row, rows = np.flatnonzero(scene.sighted), scene.rows
        column = np.zeros(len(rows), int)
        column[is_kind(rows, *_DISTANCES, kinds.VECTOR[1])] = 1
        column[is_kind(rows, kinds.ZENITH, kinds.HEIGHT_DIFFERENCE, kinds.VECTOR[2])] = 2
        vector = is_kind(rows, *kinds.VECTOR).astype(int)
        pattern = np.eye(3)[column[row]]
        keys = rows.target[row], scene.sights[row], vector[row]
        # A sight that was repeated may be wrong in all its rows, or in one.
        lines = group_rows(scene.sights[row], rows.row[row])[1]
        again = np.bincount(scene.sights[row[lines]], minlength=len(rows))[scene.sights[row]] > 1
        one_row = Proposals.of(
            row[again], pattern[again], *(key[again] for key in (*keys, rows.row[row])), least=2
        )
        return Proposals.join([Proposals.of(row, pattern, *keys, least=2), one_row])

    def removable(self, case: Case, guess: Hypothesis) -> bool:
        return True


class Control(Cause):
    """Given coordinates. The size is given less true."""

    name = "control"
    commonness = 2.0

    def __init__(self, axes: Array) -> None:
        self.axes = axes
        self.vague = bool(axes.all())

    def propose(self, scene: Scene) -> Proposals:
        rows, fixed = scene.rows, scene.case.network.fixed
        given = (scene.control | ~self.axes).all(axis=1) if self.vague else (scene.control & self.axes).any(1)
        row, end = np.nonzero(given[rows.points])
        point = rows.points[row, end]
        # A fixed coordinate acts through its sights, and a weighted one is an observation itself.
        sign = np.where(scene.sighted[row, None], -1.0 * fixed[point], 1.0)
        pattern = scene.gradients_of(row)[np.arange(len(row)), end] * sign * self.axes
        acts = pattern.any(axis=1)
        return Proposals.of(row[acts], pattern[acts], point[acts])

    def likeliness(self, case: Case, guess: Hypothesis) -> float:
        """A point that one sight alone joins to the job is that sight's fault by another name."""
        rows = case.rows.take(guess.entries)
        lone = len(np.unique(rows.row)) == 1 and not is_kind(rows, *kinds.CONTROL).any()
        return self.commonness - 4 * lone

    def removable(self, case: Case, guess: Hypothesis) -> bool:
        return bool(is_kind(case.rows.take(guess.entries), *kinds.CONTROL).all())

    def mended(self, case: Case, guess: Hypothesis) -> Case:
        place = case.network.coordinates[guess.point] - guess.size if guess.place is None else guess.place
        return case.moved(guess.point, np.where(self.axes, place, np.nan))

    def tried(self, case: Case, guess: Hypothesis) -> Case:
        return self.set_aside(case, guess)

    def set_aside(self, case: Case, guess: Hypothesis) -> Case:
        return case.released(guess.point, self.axes)

    def size_in(self, case: Case, guess: Hypothesis, trial: Trial) -> Array:
        # Free to swing, the point ends up anywhere; only the part that can be seen is a size.
        if guess.dof < guess.pattern.any(axis=0).sum():
            return guess.size
        return (
            np.nan_to_num(case.network.coordinates[guess.point] - trial.coordinates[guess.point]) * self.axes
        )


class _Height(Cause):
    """hi or ht. The size is booked less true."""

    sized = True
    column = ""

    def _acting(self, scene: Scene) -> tuple[Array, Array]:
        """The rows that heights enter, and their derivatives by the target's height."""
        row = np.flatnonzero(is_kind(scene.rows, kinds.ZENITH, kinds.SLOPE_DISTANCE))
        return row, scene.gradients_of(row)[:, 1, 2]

    def _booked(self, case: Case, guess: Hypothesis) -> float:
        return float(getattr(case.rows, self.column)[guess.entries[0]])

    def plausible(self, case: Case, guess: Hypothesis) -> bool:
        return bool(abs(self._booked(case, guess) - guess.size[0]) < _TALLEST)

    def likeliness(self, case: Case, guess: Hypothesis) -> float:
        booked = self._booked(case, guess)
        true = booked - float(guess.size[0])
        return (
            self.commonness
            + 6 * (booked == 0 and true > 0.5)
            - 4 * (true < -0.05)
            + 2 * (abs(booked - true) > 0.09)
        )

    def mended(self, case: Case, guess: Hypothesis) -> Case:
        heights = getattr(case.rows, self.column)[guess.entries] - guess.size[0]
        return case.changed(guess.entries, **{self.column: heights})

    def size_in(self, case: Case, guess: Hypothesis, trial: Trial) -> Array:
        return guess.size


class InstrumentHeight(_Height):
    name, column = "instrument_height", "hi"
    commonness = 2.0

    def propose(self, scene: Scene) -> Proposals:
        row, rise = self._acting(scene)
        return Proposals.of(row, rise, scene.rows.station[row], numbered(scene.rows.hi[row]))


class TargetHeight(_Height):
    """In one sight, or in all the sights to one point."""

    name, column = "target_height", "ht"

    def __init__(self, *, one_sight: bool) -> None:
        self.one_sight = one_sight
        self.commonness = 2.0 if one_sight else 0.0

    def propose(self, scene: Scene) -> Proposals:
        row, rise = self._acting(scene)
        if not scene.rows.ht.any():
            row, rise = row[:0], rise[:0]
        if self.one_sight:
            return Proposals.of(row, -rise, scene.rows.target[row], scene.sights[row])
        proposals = Proposals.of(row, -rise, scene.rows.target[row])
        return proposals.keeping(_distinct(proposals, scene.rows.station) > 1)

    def removable(self, case: Case, guess: Hypothesis) -> bool:
        return self.one_sight


class TurnedCircle(Cause):
    """The directions of a setup from some row on. After a lone backsight, that is its orientation."""

    name = "orientation"
    commonness = 1.0

    def propose(self, scene: Scene) -> Proposals:
        rows = scene.rows
        order = np.flatnonzero(is_kind(rows, kinds.DIRECTION))
        order = order[np.lexsort((rows.row[order], rows.parameter[order]))]
        setup = rows.parameter[order]
        begin, end = (np.searchsorted(setup, setup, side) for side in ("left", "right"))
        # The turn may have come at any time after the last reading that is checked.
        checked = np.flatnonzero(scene.checked[order])
        last = checked[:-1][setup[checked[:-1]] == setup[checked[1:]]]
        known = scene.control[rows.target[order], 0]
        lone = known & (np.bincount(setup, known, setup.max(initial=0) + 1)[setup] == 1)
        last = last[(end[last] - last > 2) & ((last > begin[last]) | lone[last])]
        if len(last) > _EVERY_SPLIT:
            pull = np.cumsum(scene.snooper.pull[order])
            head, tail = last - begin[last] + 1, end[last] - last - 1
            step = (pull[end[last] - 1] - pull[last]) ** 2 * (1 / head + 1 / tail)
            last = last[rank_by(setup[last], step) == 0]
        counts = end[last] - last - 1
        row = order[ranges(last + 1, counts)]
        return Proposals.of(row, 1.0, rows.station[row], np.repeat(last, counts))

    def likeliness(self, case: Case, guess: Hypothesis) -> float:
        """A circle is set anew on a point that was sighted before, and a lone backsight is a weak spot."""
        before = self.before(case, guess)
        again = np.isin(case.rows.target[guess.entries[:1]], case.rows.target[before]).any()
        return self.commonness + 4 * (bool(again) or len(before) == 1)

    @staticmethod
    def before(case: Case, guess: Hypothesis) -> Array:
        """The setup's other directions."""
        rows = case.rows
        own = (rows.parameter == rows.parameter[guess.entries[0]]) & (rows.kind == kinds.DIRECTION.code)
        return np.setdiff1d(np.flatnonzero(own), guess.entries)

    def mended(self, case: Case, guess: Hypothesis) -> Case:
        return case.reoriented(guess.entries)

    def size_in(self, case: Case, guess: Hypothesis, trial: Trial) -> Array:
        turn = trial.parameters[case.rows.parameter[guess.entries[0]]] - trial.parameters[-1]
        return np.array([wrap(turn), 0, 0])


class _Added(Cause):
    """A cause that adds its pattern to the observed values."""

    sized = True

    def mended(self, case: Case, guess: Hypothesis) -> Case:
        return case.changed(guess.entries, value=case.rows.value[guess.entries] - guess.errors)

    def size_in(self, case: Case, guess: Hypothesis, trial: Trial) -> Array:
        return guess.size


class Misoriented(Cause):
    """The azimuths of one station, or its angles from one backsight."""

    name = "orientation"
    commonness = 2.0

    def propose(self, scene: Scene) -> Proposals:
        rows = scene.rows
        row = np.flatnonzero(is_kind(rows, kinds.AZIMUTH, kinds.ANGLE))
        return Proposals.of(row, 1.0, rows.station[row], rows.backsight[row], least=2)

    def mended(self, case: Case, guess: Hypothesis) -> Case:
        read = case.changed(guess.entries, kind=kinds.DIRECTION.code, backsight=-1)
        return read.reoriented(guess.entries)

    def size_in(self, case: Case, guess: Hypothesis, trial: Trial) -> Array:
        misfit = trial.misfit(case, guess.entries)
        return np.array([-wrap(circular_median_by(np.zeros(len(misfit), int), misfit, 1)[0]), 0, 0])


class North(_Added):
    name = "north"
    commonness = 3.0
    everywhere = True

    def propose(self, scene: Scene) -> Proposals:
        proposals = Proposals.of(np.flatnonzero(is_kind(scene.rows, kinds.AZIMUTH)), 1.0, -1)
        return proposals.keeping(_distinct(proposals, scene.rows.station) > 1)


class Constant(_Added):
    name = "constant"
    commonness = 4.0
    everywhere = True

    def propose(self, scene: Scene) -> Proposals:
        return Proposals.of(np.flatnonzero(is_kind(scene.rows, *_DISTANCES)), 1.0, -1, least=2)

    def plausible(self, case: Case, guess: Hypothesis) -> bool:
        return abs(guess.size[0]) < _LARGEST_CONSTANT


class OnePrism(Constant):
    """The distances to one target, from several stations."""

    commonness = 2.0
    everywhere = False

    def propose(self, scene: Scene) -> Proposals:
        row = np.flatnonzero(is_kind(scene.rows, *_DISTANCES))
        proposals = Proposals.of(row, 1.0, scene.rows.target[row])
        is_part = np.bincount(proposals.candidate, minlength=len(proposals)) < len(row)
        return proposals.keeping(is_part & (_distinct(proposals, scene.rows.station) > 1))


class Scale(_Added):
    name = "scale"
    commonness = 2.0
    everywhere = True

    def propose(self, scene: Scene) -> Proposals:
        row = np.flatnonzero(is_kind(scene.rows, *_DISTANCES))
        return Proposals.of(row, scene.rows.value[row], -1, least=2)

    def plausible(self, case: Case, guess: Hypothesis) -> bool:
        return abs(guess.size[0]) < _LARGEST_SCALE


class WrongColumn(Cause):
    """Distances of the other kind than their column says. Only a size of 1 is that mistake."""

    name = "column"
    commonness = 5.0
    everywhere = True

    def __init__(self, booked: kinds.Kind, true: kinds.Kind) -> None:
        self.booked, self.true = booked, true

    def propose(self, scene: Scene) -> Proposals:
        rows = scene.rows
        row = np.flatnonzero(is_kind(rows, self.booked))
        has_height = (scene.system.estimated | scene.case.network.fixed)[:, 2]
        row = row[has_height[rows.station[row]] & has_height[rows.target[row]]]
        lines = scene.solution.coordinates[rows.target[row]] - scene.solution.coordinates[rows.station[row]]
        level = norm(lines[:, :2])
        excess = np.hypot(level, lines[:, 2] + rows.ht[row] - rows.hi[row]) - level
        return Proposals.of(row, excess if self.true is kinds.SLOPE_DISTANCE else -excess, -1, least=2)

    def plausible(self, case: Case, guess: Hypothesis) -> bool:
        return abs(guess.size[0] - 1) < 0.1 + 3.5 * guess.sigma

    def mended(self, case: Case, guess: Hypothesis) -> Case:
        return case.changed(guess.entries, kind=self.true.code)

    def size_in(self, case: Case, guess: Hypothesis, trial: Trial) -> Array:
        return np.array([1.0, 0, 0])


class Elsewhere(Cause):
    """Some rows mean another place by a point's id than the others do. The size is the way there."""

    name = "id"
    vague = True

    def tried(self, case: Case, guess: Hypothesis) -> Case:
        return case.split(guess.entries, guess.point)

    def size_in(self, case: Case, guess: Hypothesis, trial: Trial) -> Array:
        there, here = trial.coordinates[-1], trial.coordinates[guess.point]
        return np.nan_to_num(there - here) * guess.pattern.any(axis=0)


class OtherStation(Elsewhere):
    """One setup: a wrong id, a wrong mark, or bad centring."""

    def propose(self, scene: Scene) -> Proposals:
        rows, row = scene.rows, np.flatnonzero(scene.sighted)
        proposals = Proposals.of(row, scene.gradients[row, 0], rows.station[row], scene.runs[row])
        uses = np.bincount(_ends(scene)[2], minlength=scene.case.network.size)
        is_part = np.bincount(proposals.candidate, minlength=len(proposals)) < uses[proposals.point]
        return proposals.keeping(is_part & (_distinct(proposals, rows.target) > 1))


class TwoMarks(Elsewhere):
    """In some stretch of the table, an id stands for a second mark."""

    def propose(self, scene: Scene) -> Proposals:
        row, end, point = _ends(scene)
        order = np.lexsort((scene.rows.row[row], scene.runs[row], point))
        row, end, point = row[order], end[order], point[order]
        sight = np.cumsum((np.diff(scene.sights[row], prepend=-1) != 0) | (np.diff(point, prepend=-1) != 0))
        begin, stop = (np.searchsorted(point, point, side) for side in ("left", "right"))
        cut = np.flatnonzero(np.diff(sight, prepend=0))
        # With one sight on either side, the cause is that sight.
        cut = cut[(sight[cut] > sight[begin[cut]] + 1) & (sight[cut] < sight[stop[cut] - 1])]
        if len(cut) > _EVERY_SPLIT // 3:
            gap = np.diff(scene.runs[row], prepend=0)[cut].astype(float)
            cut = cut[(rank_by(point[cut], gap) == 0) & (gap > 1)]
        # Of a control point's two marks, either may be the one that was given.
        given = cut[scene.control[point[cut]].any(axis=1)]
        first, last = np.append(cut, begin[given]), np.append(stop[cut], given)
        if len(scene.rows) < 3 * _EVERY_SPLIT:
            key = point.astype(np.int64) * (scene.runs.max() + 3) + scene.runs[row]
            setups = np.unique(key[end == 0])
            around = np.searchsorted(key, setups - 1), np.searchsorted(key, setups + 1, "right")
            inner = (around[0] > begin[around[0]]) & (around[1] < stop[around[0]])
            first, last = np.append(first, around[0][inner]), np.append(last, around[1][inner])
        own, number = ranges(first, last - first), np.repeat(np.arange(len(first)), last - first)
        return Proposals.of(row[own], scene.gradients[row[own], end[own]], point[own], number)


def _ends(scene: Scene) -> tuple[Array, Array, Array]:
    """Row, end and point of each end of each sight."""
    ends = np.column_stack([scene.sighted, scene.sighted, scene.rows.backsight >= 0])
    row, end = np.nonzero(ends)
    return row, end, scene.rows.points[row, end]


def _distinct(proposals: Proposals, values: Array) -> Array:
    """How many distinct values each candidate's rows have."""
    first = group_rows(proposals.candidate, values[proposals.row])[1]
    return np.bincount(proposals.candidate[first], minlength=len(proposals))


VALUE, SIGHT, TWO_MARKS = Value(), Sight(), TwoMarks()
CONTROL_PLAN, CONTROL_HEIGHT = Control(PLAN), Control(HEIGHT)
#: Causes that can be significant while no single value is, and so are tested in every job.
WIDESPREAD: tuple[Cause, ...] = (
    CONTROL_PLAN,
    CONTROL_HEIGHT,
    InstrumentHeight(),
    North(),
    Constant(),
    Scale(),
    WrongColumn(kinds.SLOPE_DISTANCE, kinds.HORIZONTAL_DISTANCE),
    WrongColumn(kinds.HORIZONTAL_DISTANCE, kinds.SLOPE_DISTANCE),
)
#: Those that are proposed only around a misfit.
LOCAL: tuple[Cause, ...] = (
    VALUE,
    SIGHT,
    Control(PLAN | HEIGHT),
    TargetHeight(one_sight=True),
    TargetHeight(one_sight=False),
    OnePrism(),
    TurnedCircle(),
    Misoriented(),
    OtherStation(),
    TWO_MARKS,
)

"""The points that hang on an observation which nothing, or hardly anything, checks."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .. import kinds, statistics
from ..arrays import Array, rank_by, sigmas_of, sum_by
from ..kinds import is_kind
from ..observations import Observations
from ..selection import selected
from ..statistics import LEAST_REDUNDANCY
from .snooping import Snooper
from .system import System

#: What a point hangs on, where that is not the index of one observation.
NOTHING, SEVERAL, ITS_OWN, ONLY_REPEATED = -1, -2, -3, -4
#: A point is unchecked if an error that would pass unseen moves it by more sigmas than this.
_FAR = 15.0
#: Stands for no redundancy at all: the error that passes unseen is then about a half turn.
_NO_REDUNDANCY = 1e-9
#: An azimuth with a smaller sigma is a condition of the datum.
_CONDITION = 1e-8
#: Beyond this many such observations in a part, several share one solution.
_PROBES = 24
#: A very large network has room for fewer: about so many shifts in all.
_MOST_SHIFTS = 6_000_000
#: Points whose observations all have this redundancy hold a free network's shape.
_SOLID = 0.01
#: Their repeats share a wrong target or height. A line levelled again, or a vector measured again, does not.
_POINTED = (
    kinds.AZIMUTH,
    kinds.DIRECTION,
    kinds.ANGLE,
    kinds.ZENITH,
    kinds.SLOPE_DISTANCE,
    kinds.HORIZONTAL_DISTANCE,
)


def hanging_on(snooper: Snooper) -> Array:
    """For each point, the entry of the network on which it hangs most, or one of the codes.

    The minimal detectable error of each weak observation is carried through the factor, so the
    whole dependence is followed, at the cost of a few solutions and without a dense matrix.
    Control is taken as given here; `diagnosis.control_checks` says where nothing checks it.
    """
    system = snooper.solution.system
    rows, (leads, weights, redundancy) = system.rows, _with_repeats_as_one(snooper)
    shift = statistics.detectable_shift(snooper.alpha)[snooper.group]
    given = is_kind(rows, *kinds.CONTROL) | (is_kind(rows, kinds.AZIMUTH) & (rows.sigma < _CONDITION))
    ends = _loose_ends(system, leads, (redundancy <= LEAST_REDUNDANCY) & ~given)
    # Baarda's external reliability bounds what an observation can do to any point.
    feeble = shift**2 * (1 - redundancy) > _FAR**2 * redundancy
    weak = np.flatnonzero(feeble & leads & ~given & ~ends[rows.target])
    result = np.full(system.network.size, NOTHING)
    if len(weak):
        unseen = shift[weak] / np.sqrt(weights[weak] * np.maximum(redundancy[weak], _NO_REDUNDANCY))
        result = _moved_by(snooper, weak, unseen * weights[weak] / snooper.weights[weak])
    repeated = np.bincount(rows.target[~leads], minlength=system.network.size) > 0
    return np.where(ends, np.where(repeated, ONLY_REPEATED, ITS_OWN), result)


def _with_repeats_as_one(snooper: Snooper) -> tuple[Array, Array, Array]:
    """Whether each row is the first of its repeats, and the weight and redundancy of their mean."""
    rows, weights = snooper.solution.system.rows, snooper.weights.copy()
    leads, redundancy = np.ones(len(rows), bool), snooper.variance / snooper.weights
    again = _sighted_again(rows)
    if len(again):
        own = selected(rows, again, correlated=False)
        mean, first = own.sights(own.kind, own.backsight, own.parameter)
        leads[again] = np.arange(len(again)) == first[mean]
        weights[again] = sum_by(mean, weights[again], len(first))[mean]
        redundancy[again] = (1 - sum_by(mean, 1 - redundancy[again], len(first))).clip(0)[mean]
    return leads, weights, redundancy


def _sighted_again(rows: Observations) -> Array:
    """The pointings that share their kind and both ends with another."""
    pointed = np.flatnonzero(is_kind(rows, *_POINTED))
    ends = rows.station[pointed].astype(np.int64) * (rows.target.max(initial=0) + 1) + rows.target[pointed]
    keys = ends * len(kinds.KINDS) + rows.kind[pointed]
    ordered = np.sort(keys)
    return np.asarray(pointed[np.isin(keys, ordered[1:][ordered[1:] == ordered[:-1]])])


def _loose_ends(system: System, leads: Array, unchecked: Array) -> Array:
    """Side shots: points with just the observations that fix them, on which nothing else rests."""
    rows, size = system.rows, system.network.size
    sighted = np.bincount(rows.target[leads], minlength=size)
    ends = (sighted > 0) & (sighted == system.estimated.sum(axis=1))
    ends &= np.bincount(rows.target[leads & unchecked], minlength=size) == sighted
    ends[rows.station] = ends[rows.backsight[rows.backsight >= 0]] = False
    return np.asarray(ends)


def _moved_by(snooper: Snooper, weak: Array, errors: Array) -> Array:
    solution, system = snooper.solution, snooper.solution.system
    part = system.part_of_row[weak]
    turn, probe = np.divmod(
        rank_by(part, -weak.astype(float)), min(_PROBES, _MOST_SHIFTS // max(system.size, 1) + 1)
    )
    if turn.any():
        errors = errors * np.random.default_rng(4).choice([-1.0, 1.0], len(weak))
    shifts = _shifts(snooper, weak, probe, errors)
    sigmas = sigmas_of(solution.cofactors.of_points)
    ratio = np.abs(shifts)
    ratio /= np.where(sigmas > 0, sigmas, np.inf)[:, :, None]
    every = np.arange(len(ratio))
    axis, strongest = np.divmod(ratio.reshape(len(ratio), -1).argmax(axis=1), ratio.shape[2])
    moved = np.flatnonzero(ratio[every, axis, strongest] > _FAR)
    place, at = np.zeros(len(moved)), (moved, axis[moved], strongest[moved])
    shifts = shifts[at]
    del ratio
    if turn.any():
        # With each error multiplied by its turn, the ratio of the shifts names the one that counts.
        place = _shifts(snooper, weak, probe, errors * turn)[at] / shifts
    entry_at = dict(zip(zip(part.tolist(), probe.tolist(), turn.tolist()), system.used[weak].tolist()))
    result = np.full(len(every), NOTHING)
    result[moved] = [
        entry_at.get((own, slot, round(found)), SEVERAL) if abs(found - round(found)) < 0.01 else SEVERAL
        for own, slot, found in zip(system.part_of_point[moved].tolist(), strongest[moved].tolist(), place)
    ]
    return result


def _shifts(snooper: Snooper, weak: Array, probe: Array, errors: Array) -> Array:
    """(n, 3, probes). In a free network only the change of shape counts."""
    solution, system = snooper.solution, snooper.solution.system
    right = sparse.csr_matrix((errors, (weak, probe)), (len(system.rows), probe.max() + 1))
    shifts = solution.cofactors.times(
        ((snooper.weight @ right).T.tocsr() @ solution.fit.jacobian).T.toarray()
    )
    if solution.datum.defect:
        calm = np.ones((system.network.size, 3), bool)
        calm[system.rows.points[snooper.variance < _SOLID * snooper.weights]] = False
        anchors = solution.datum.carriers & system.by_unknown(calm, False)
        motions = solution.datum.motions
        if anchors.sum() >= 2 * solution.datum.defect:
            shifts = shifts - motions @ np.linalg.lstsq(motions[anchors], shifts[anchors], rcond=1e-8)[0]
    by_point = np.zeros((3 * system.network.size, shifts.shape[1]))
    by_point[system.unknowns[system.is_coordinate]] = shifts[system.is_coordinate]
    return by_point.reshape(system.network.size, 3, -1)

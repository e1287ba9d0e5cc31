"""The geometries and the mistakes with which no transformation is given, as any would be wrong."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from itertools import combinations

import numpy as np

from ...progress import Progress
from ..arrays import Array
from ..diagnosis.evidence import TIE
from ..geodesy.rotations import spread
from .blunders import FINEST, Judge, Screened, screened
from .fit import Fit, Pairs, refitted, solutions
from .similarity import TILTS, TURN, Model

#: A turn that is known no better than this, in radians, is not determined.
_OPEN_TURN = 0.01
#: Points this narrow for their length may lie in a line, and those this narrow do.
_NARROW, _STRAIGHT = 0.1, 1e-4
#: A misfit above this share of the points' extent is a mistake, and says nothing of their geometry.
_NOISE = 1e-3
#: Tilts, in radians, up to which a system stands upright, and from which it surely does not.
UPRIGHT, TOPPLED = 0.1, 0.5
#: In the score: what one explanation must gain over an equally likely one, and over a far likelier one.
_CLEARLY, _BEYOND_DOUBT = 2 * TIE, 5 * TIE
#: Among more points than this, two exchanged ids are found as two bad points.
_MOST_EXCHANGED = 7


class Defect(Enum):
    """Why there is no transformation."""

    TOO_FEW = auto()
    ONE_PLACE = auto()
    COLLINEAR = auto()
    HEIGHTS_IN_LINE = auto()
    MIRRORED = auto()
    #: Flat points fit their mirror image by turning upside down.
    UPSIDE_DOWN = auto()
    HEIGHTS_REVERSED = auto()
    EXCHANGED = auto()
    AMBIGUOUS = auto()


class Unfit(Exception):
    def __init__(self, defect: Defect, pairs: Sequence[int] = ()) -> None:
        self.defect, self.pairs = defect, pairs


def check_enough(model: Model, pairs: Pairs, wanted: Array) -> None:
    shared = pairs.shared[wanted]
    in_plan, in_height = shared[:, 0].sum(), shared[:, 2].sum()
    if in_plan < 2 or (
        model.is_spatial and (len(shared) < 3 or in_height < 1 or shared.sum() < model.unknowns.sum())
    ):
        raise Unfit(Defect.TOO_FEW)
    for points in (pairs.source, pairs.target):
        given = points[wanted & pairs.shared[:, 0]] * model.scaled_axes
        if not (np.abs(given - given[0]) > FINEST).any():
            raise Unfit(Defect.ONE_PLACE)


def check_determined(fit: Fit, judge: Judge) -> None:
    if not fit.similarity.model.is_spatial:
        if not fit.is_determined:
            raise Unfit(Defect.ONE_PLACE)
        return
    noise = np.median(np.einsum("nii->n", fit.noise[fit.used])) / 3
    factor = min(judge.factor(fit), max((_NOISE * fit.extent) ** 2 / noise, 0.0 if judge.unit else 1.0))
    turns = fit.covariance[TILTS.start : TURN + 1, TILTS.start : TURN + 1]
    is_open = not fit.is_determined or factor * np.linalg.eigvalsh(turns)[-1] > _OPEN_TURN**2
    if _width(fit, fit.used) <= (_NARROW if is_open else _STRAIGHT):
        raise Unfit(Defect.COLLINEAR)
    # Between level systems, the tilt rests on the points with a height alone.
    if is_open and _width(fit, fit.used & fit.pairs.shared[:, 2]) <= _NARROW:
        raise Unfit(Defect.HEIGHTS_IN_LINE)
    if not fit.is_determined:
        raise Unfit(Defect.TOO_FEW)


def _width(fit: Fit, points: Array) -> float:
    """As a share of their length."""
    length, width, _ = spread(fit.adjusted[points])
    return float(width / length) if length else 0.0


def check_handedness(proper: Screened, wanted: Array, judge: Judge, progress: Progress) -> Fit | None:
    """Raises if the source is a mirror image. Else gives the fit of that image, if it is as good.

    Most systems stand upright, so where only one of the two does, the other has much to prove.
    """
    model, pairs = proper.fit.similarity.model, proper.fit.pairs
    mirror = screened(model, pairs.mirrored(), wanted, judge, progress)
    lead = judge.score(proper) - judge.score(mirror)
    if not model.is_spatial and pairs.shared[wanted, 2].sum() > 2:
        reversed_ = screened(model, pairs.upside_down(), wanted, judge, progress)
        if judge.score(proper) - judge.score(reversed_) > max(_BEYOND_DOUBT, lead) and _is_credible(
            reversed_, judge
        ):
            raise Unfit(Defect.HEIGHTS_REVERSED)
    if not mirror.fit.is_determined or not _is_credible(mirror, judge):
        return None
    tilt, mirror_tilt = proper.fit.similarity.tilt, mirror.fit.similarity.tilt
    is_unlikely = tilt < UPRIGHT and mirror_tilt > TOPPLED
    if lead > (_BEYOND_DOUBT if is_unlikely else _CLEARLY):
        raise Unfit(Defect.MIRRORED)
    if mirror_tilt < UPRIGHT and tilt > TOPPLED and lead > -_BEYOND_DOUBT:
        raise Unfit(Defect.UPSIDE_DOWN)
    return mirror.fit if lead > -_CLEARLY and not is_unlikely else None


def _is_credible(found: Screened, judge: Judge) -> bool:
    """Of two fits that are both wrong, one is always the better."""
    fit = found.fit
    misses = np.sqrt((fit.residuals[fit.used] ** 2).sum() / max(fit.dof, 1))
    return bool(
        3 * len(found.left_out) <= judge.count and (judge.fits(fit) or misses < 5 * _NOISE * fit.extent)
    )


def check_ids(proper: Screened, wanted: Array, judge: Judge) -> None:
    """Few points cannot do without two of their number, so each two are tried in each other's place."""
    fit, points = proper.fit, np.flatnonzero(wanted & proper.fit.pairs.shared[:, 0]).tolist()
    if len(points) > _MOST_EXCHANGED or (
        judge.fits(fit) and all(len(equals) == 1 for equals in proper.mistakes)
    ):
        return
    model, least, found = fit.similarity.model, judge.score(proper) - _BEYOND_DOUBT, None
    for two in combinations(points, 2):
        pairs = fit.pairs.exchanged(*two)
        tried = (
            refitted(replace(fit, pairs=pairs), wanted)
            if model.is_spatial
            else solutions(model, pairs, wanted)[0]
        )
        if tried.dof > 1 and judge.fits(tried) and (score := judge.score(Screened(tried, []))) < least:
            least, found = score, two
    if found:
        raise Unfit(Defect.EXCHANGED, found)

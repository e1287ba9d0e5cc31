"""A transformation fitted and examined: its bad points, and whatever else would explain its misfit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from ...progress import Progress
from ..arrays import Array, norm
from ..diagnosis.evidence import TIE
from ..diagnosis.explanation import GROSS
from ..geodesy.rotations import spread
from ..options import Options, Scale
from ..statistics import GlobalTest
from .blunders import FINEST, Judge, Screened, screened
from .fit import Fit, Pairs, solutions
from .similarity import TILTS, TURN, Model

#: A turn that is known no better than this, in radians, is not determined.
_OPEN_TURN = 0.01
#: Points this narrow for their length may lie in a line, and those this narrow do.
_NARROW, _STRAIGHT = 0.1, 1e-4
#: Tilts, in radians, up to which a system stands upright, and from which it surely does not.
_UPRIGHT, _TOPPLED = 0.1, 0.5
#: The sigma, in metres, with which a fit without sigmas starts.
_FIRST_UNIT = 0.01


class Defect(Enum):
    """Why there is no transformation."""

    TOO_FEW = auto()
    ONE_PLACE = auto()
    COLLINEAR = auto()
    HEIGHTS_IN_LINE = auto()
    MIRRORED = auto()
    #: Flat points fit their mirror image by turning upside down.
    UPSIDE_DOWN = auto()
    AMBIGUOUS = auto()


class Unfit(Exception):
    def __init__(self, defect: Defect) -> None:
        self.defect = defect


@dataclass(frozen=True)
class Assessed:
    #: The transformation that is given, and the one without any bad point.
    fit: Fit
    clean: Screened
    judge: Judge
    #: The bad points that it does without: those removed, or else the gross ones.
    left_out: Array
    #: A model with more parameters, with which the points fit.
    richer: Fit | None
    #: A mirror image would fit as well; or another rotation would, which is not upright.
    may_be_mirrored: bool
    has_twin: bool

    @property
    def test(self) -> GlobalTest:
        return GlobalTest(self.fit.cost, self.fit.dof, self.judge.options.confidence)

    @property
    def scaling(self) -> tuple[float, float]:
        """The factor for covariances, and its degrees of freedom. NaN where nothing tells the sigmas."""
        if self.judge.unit and not self.fit.dof:
            return np.nan, np.inf
        factor, dof = self.test.scaling(Scale.A_POSTERIORI if self.judge.unit else self.judge.options.scale)
        return float(factor), float(dof)


def assess(model: Model, pairs: Pairs, wanted: Array, options: Options, progress: Progress) -> Assessed:
    """Pairs without any covariance are of equal weight, and their sigma is estimated. Raises `Unfit`."""
    _check_enough(model, pairs, wanted)
    unit = None
    if not (pairs.source_covariance.any() or pairs.target_covariance.any()):
        unit = _usual_miss(model, pairs, wanted)
        pairs = _with_unit(pairs, unit)
    judge = Judge(options, unit, int(wanted.sum()))
    clean = screened(model, pairs, wanted, judge, progress)
    _check_determined(clean.fit, judge)
    may_be_mirrored = _check_handedness(clean, wanted, judge, progress)
    richer = _richer(clean, wanted, judge, progress)
    if richer:
        clean = Screened(solutions(model, pairs, richer.fit.used)[0], richer.mistakes)
    gross = clean.bad[norm(clean.fit.residuals[clean.bad]) > GROSS * _extent(clean.fit)]
    leaving = clean.bad if options.remove_outliers else gross
    used = wanted & ~np.isin(np.arange(len(pairs)), leaving)
    fit, has_twin = _upright(solutions(model, pairs, used), judge)
    return Assessed(fit, clean, judge, leaving, richer.fit if richer else None, may_be_mirrored, has_twin)


def _with_unit(pairs: Pairs, sigma: float) -> Pairs:
    return replace(pairs, target_covariance=np.broadcast_to(sigma**2 * np.eye(3), (len(pairs), 3, 3)))


def _usual_miss(model: Model, pairs: Pairs, wanted: Array) -> float:
    """Only against the doubt of a missing coordinate does the size of equal sigmas matter."""
    if not pairs.doubt.any():
        return _FIRST_UNIT
    fit = solutions(model, _with_unit(pairs, _FIRST_UNIT), wanted)[0]
    return (
        float(np.clip(_FIRST_UNIT * np.sqrt(fit.cost / fit.dof), 1e-3, 1.0)) if fit.dof > 0 else _FIRST_UNIT
    )


def _extent(fit: Fit) -> float:
    return float(np.linalg.norm(np.ptp(fit.similarity.apply(fit.adjusted[fit.used]), axis=0)))


def _check_enough(model: Model, pairs: Pairs, wanted: Array) -> None:
    shared = pairs.shared[wanted]
    in_plan, in_height = shared[:, 0].sum(), shared[:, 2].sum()
    if in_plan < 2 or (
        model.is_spatial and (len(shared) < 3 or in_height < 1 or shared.sum() < model.unknowns.sum())
    ):
        raise Unfit(Defect.TOO_FEW)
    for points in (pairs.source, pairs.target):
        given = points[wanted & pairs.shared[:, 0]] * model.scaled_axes
        if not np.nanmax(np.abs(given - given[0]), initial=0) > FINEST:
            raise Unfit(Defect.ONE_PLACE)


def _check_determined(fit: Fit, judge: Judge) -> None:
    if not fit.similarity.model.is_spatial:
        if not fit.is_determined:
            raise Unfit(Defect.ONE_PLACE)
        return
    turns = fit.covariance[TILTS.start : TURN + 1, TILTS.start : TURN + 1]
    is_open = not fit.is_determined or judge.factor(fit) * np.linalg.eigvalsh(turns)[-1] > _OPEN_TURN**2
    if _width(fit, fit.used) <= (_NARROW if is_open else _STRAIGHT):
        raise Unfit(Defect.COLLINEAR)
    # Between level systems, the tilt rests on the points with a height alone.
    high = fit.used & fit.pairs.shared[:, 2]
    if is_open and _width(fit, high) <= _NARROW:
        raise Unfit(Defect.HEIGHTS_IN_LINE)
    if not fit.is_determined:
        raise Unfit(Defect.TOO_FEW)


def _width(fit: Fit, points: Array) -> float:
    """As a share of their length."""
    length, width, _ = spread(fit.adjusted[points])
    return float(width / length) if length else 0.0


def _gain(one: Screened, other: Screened) -> float:
    """By how much `one` fits its own points better than the model of `other` can."""
    return solutions(other.fit.similarity.model, other.fit.pairs, one.fit.used)[0].cost - one.fit.cost


def _check_handedness(clean: Screened, wanted: Array, judge: Judge, progress: Progress) -> bool:
    """Raises if the source is a mirror image. Else tells whether it might be one, unseen."""
    fit, model = clean.fit, clean.fit.similarity.model
    mirror = screened(model.with_scale, fit.pairs.mirrored(), wanted, judge, progress)
    proper = clean if model.has_scale else screened(model.with_scale, fit.pairs, wanted, judge, progress)
    if not mirror.fit.is_determined or mirror.fit.used.sum() < proper.fit.used.sum():
        return False
    if judge.is_needed(_gain(mirror, proper), 1, mirror.fit):
        raise Unfit(Defect.MIRRORED)
    if _gain(proper, mirror) > 2 * TIE * judge.factor(proper.fit):
        return False
    if model.is_spatial and mirror.fit.similarity.tilt < _UPRIGHT and fit.similarity.tilt > _TOPPLED:
        raise Unfit(Defect.UPSIDE_DOWN)
    return not model.is_spatial or fit.similarity.tilt > _UPRIGHT


def _richer(clean: Screened, wanted: Array, judge: Judge, progress: Progress) -> Screened | None:
    """The model with a scale, a tilt or both, if the points need it."""
    best, pairs, model = clean, clean.fit.pairs, clean.fit.similarity.model
    for candidate in dict.fromkeys((model.with_scale, model.with_tilt, Model.SIMILARITY)):
        if candidate is model or (candidate.is_spatial and pairs.shared[wanted, 2].sum() < 3):
            continue
        tried = screened(candidate, pairs, wanted, judge, progress)
        fit, simpler = tried.fit, best.fit
        kept = int(fit.used.sum() - simpler.used.sum())
        if not fit.is_determined or fit.dof < 1 or kept < 0:
            continue
        # A bad point that is left in makes any further parameter look needed.
        is_as_good = fit.cost <= simpler.cost + 3 * TIE * kept * judge.factor(simpler)
        more = max(int(fit.unknowns.sum() - simpler.unknowns.sum()), 1)
        if is_as_good and judge.is_needed(_gain(tried, best), more, fit):
            best = tried
    return None if best is clean else best


def _upright(found: list[Fit], judge: Judge) -> tuple[Fit, bool]:
    """Of rotations that fit equally, the one that stands upright; and whether there were several."""
    best = found[0]
    limit = best.cost + TIE * judge.factor(best)
    first, *others = sorted((fit for fit in found if fit.cost < limit), key=lambda fit: fit.similarity.tilt)
    if others and not first.similarity.tilt < _TOPPLED < others[0].similarity.tilt:
        raise Unfit(Defect.AMBIGUOUS)
    return first, bool(others)

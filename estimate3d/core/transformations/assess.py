"""A transformation fitted and examined: its bad points, and whatever else would explain its misfit."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...progress import Progress
from ..arrays import Array, norm
from ..diagnosis.evidence import TIE
from ..diagnosis.explanation import GROSS
from ..options import Options
from ..statistics import GlobalTest
from .blunders import Judge, Screened, screened
from .defects import TOPPLED, Defect, Unfit, check_determined, check_enough, check_handedness, check_ids
from .fit import Fit, Pairs, solutions
from .similarity import Model

#: The sigma, in metres, with which a fit without sigmas starts.
_FIRST_UNIT = 0.01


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
    #: The fit of the source's mirror image, if that is as good.
    mirror: Fit | None
    #: Another rotation fits as well, which is not upright.
    has_twin: bool

    @property
    def test(self) -> GlobalTest:
        return GlobalTest(self.fit.cost, self.fit.dof, self.judge.options.confidence)

    @property
    def scaling(self) -> tuple[float, float]:
        """The factor for covariances, and its degrees of freedom. NaN where nothing tells the sigmas."""
        if self.judge.unit:
            return (self.judge.factor(self.fit), self.fit.dof) if self.fit.dof else (np.nan, np.inf)
        factor, dof = self.test.scaling(self.judge.options.scale)
        return float(factor), float(dof)


def assess(
    model: Model, pairs: Pairs, wanted: Array, options: Options, tolerance: float, progress: Progress
) -> Assessed:
    """Pairs without any covariance are of equal weight, and their sigma is estimated. Raises `Unfit`."""
    check_enough(model, pairs, wanted)
    unit = None
    if not (pairs.source_covariance.any() or pairs.target_covariance.any()):
        unit = _usual_miss(model, pairs, wanted)
        pairs = _with_unit(pairs, unit)
    judge = Judge(options, unit, int(wanted.sum()), tolerance)
    clean = screened(model, pairs, wanted, judge, progress)
    # A wrong unit must not hide a mirror image.
    scaled = clean if model.has_scale else screened(model.with_scale, pairs, wanted, judge, progress)
    mirror = check_handedness(scaled, wanted, judge, progress)
    check_ids(scaled, wanted, judge)
    check_determined(clean.fit, judge)
    richer = _richer(clean, wanted, judge, progress)
    if richer:
        clean = Screened(solutions(model, pairs, richer.fit.used)[0], richer.mistakes)
    gross = clean.bad[norm(clean.fit.residuals[clean.bad]) > GROSS * clean.fit.extent]
    leaving = clean.bad if options.remove_outliers else gross
    used = wanted & ~np.isin(np.arange(len(pairs)), leaving)
    fit, has_twin = _upright(solutions(model, pairs, used), judge)
    return Assessed(fit, clean, judge, leaving, richer.fit if richer else None, mirror, has_twin)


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


def _gain(one: Screened, other: Screened) -> float:
    """By how much `one` fits its own points better than the model of `other` can."""
    return solutions(other.fit.similarity.model, other.fit.pairs, one.fit.used)[0].cost - one.fit.cost


def _richer(clean: Screened, wanted: Array, judge: Judge, progress: Progress) -> Screened | None:
    """The model with a scale, a tilt or both, if the points need it."""
    best, pairs, model = clean, clean.fit.pairs, clean.fit.similarity.model
    for candidate in dict.fromkeys((model.with_scale, model.with_tilt, Model.SIMILARITY)):
        if candidate is model or (candidate.is_spatial and pairs.shared[wanted, 2].sum() < 3):
            continue
        tried = screened(candidate, pairs, wanted, judge, progress)
        fit, simpler = tried.fit, best.fit
        kept = int(fit.used.sum() - simpler.used.sum())
        if not fit.is_determined or fit.dof < 1 or kept < 0 or not judge.fits(fit, 3):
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
    if others and not first.similarity.tilt < TOPPLED < others[0].similarity.tilt:
        raise Unfit(Defect.AMBIGUOUS)
    return first, bool(others)

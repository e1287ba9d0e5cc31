"""Why the common points do not fit: the rows of CAUSES."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.arrays import norm
from ...core.transformations.carry import USUAL_SCALE, is_misfit
from ...formats.tables.units import FOOT
from ...i18n import Text, listing, tr
from ..cause_wording import Amount, angle
from ..causes import Rank, Told, with_remedy
from ..document import Level
from .matched import Transformed

#: Scales that a wrong unit gives, and how near one must be.
_UNITS, _NEAR_UNIT = {FOOT: "ft", 0.001: "mm", 0.01: "cm", 0.0254: "in"}, 0.005


def ranks_of(view: Transformed) -> list[Rank]:
    scales = list(_scale(view))
    # A wrong unit is why another model fits.
    is_unit = any(rank.causes[0].cause == "unit" for rank in scales)
    return [*scales, *(() if is_unit else _model(view)), *_points(view), *_sigmas(view)]


def _model(view: Transformed) -> Iterator[Rank]:
    richer, model = view.assessed.richer, view.assessed.fit.similarity.model
    if not richer:
        return
    found = richer.similarity
    ppm, tilt = 1e6 * (found.scale - 1), angle(view.angle_unit, found.tilt)
    if found.model.is_spatial == model.is_spatial:
        message = tr(
            "The two systems differ in scale by {ppm:+.1f} ppm, as a grid does from the ground. Set MODEL to "
            "{model}, unless the source's lengths must be kept.",
            ppm=ppm,
            model=int(found.model),
        )
        told = Told("scale", message, "", amount=Amount(ppm, "ppm", 1))
    else:
        message = tr(
            "The points fit much better in 3D, with a tilt of {tilt}. Set MODEL to {model}.",
            tilt=tilt,
            model=int(found.model),
        )
        told = Told("orientation", message, "", amount=tilt)
    yield Rank([told], Level.BAD if is_misfit(view.assessed) else Level.CAUTION)


def _scale(view: Transformed) -> Iterator[Rank]:
    fit = view.assessed.richer or view.assessed.clean.fit
    scale, model = fit.similarity.scale, view.assessed.fit.similarity.model
    sigma = np.sqrt(view.assessed.judge.factor(fit) * fit.covariance[-1, -1])
    for size, unit in _UNITS.items():
        for system, ratio in ((view.common.source, scale), (view.common.target, 1 / scale)):
            if abs(ratio / size - 1) < _NEAR_UNIT:
                message = tr(
                    "The scale is {scale:.6g}, as if {file} were in {unit}. If so, state the unit in its "
                    "headers, as in e ({unit}), or give it a CRS in that unit.",
                    scale=scale,
                    file=system.points.name,
                    unit=unit,
                )
                # Only a similarity in 3D converts every length.
                is_harmful = not model.has_scale or (not model.is_spatial and fit.unknowns[2])
                yield Rank([Told("unit", message, "")], Level.BAD if is_harmful else Level.CAUTION)
                return
    if model.has_scale and abs(scale - 1) > max(USUAL_SCALE, 3 * sigma):
        message = tr(
            "The scale is {scale:.6g}, farther from 1 than any grid's. Check the units and the ids, unless "
            "the source has no true scale.",
            scale=scale,
        )
        yield Rank([Told("scale", message, "", amount=Amount(1e6 * (scale - 1), "ppm", 1))], Level.CAUTION)


def _points(view: Transformed) -> Iterator[Rank]:
    assessed, common = view.assessed, view.common
    clean, removes = assessed.clean.fit, assessed.judge.options.remove_outliers
    exchanged = _exchanged(view)
    for equals in assessed.clean.mistakes:
        is_removed = removes and equals[0] in assessed.left_out
        causes = []
        for point in equals.tolist():
            name, other = common.ids[point], exchanged.get(point)
            if other is not None:
                statement = tr(
                    "{point} of the source lies where the target has {other}",
                    point=name,
                    other=common.ids[other],
                )
                remedy = tr("check the ids")
            else:
                statement, remedy = _miss(view, point), tr("check its coordinates in both tables")
            exclude = "" if is_removed or ";" in name else name
            message = with_remedy(statement, remedy, exclude, is_removed=is_removed)
            size = Amount(
                float(norm(clean.residuals[[point]])[0]) / view.reference.unit, view.reference.unit_name
            )
            rows = [int(common.target_rows[point])]
            cause = "control" if other is None else "id"
            causes.append(
                Told(cause, message, name, name, rows, None if clean.used[point] else size, [point], exclude)
            )
        yield Rank(causes, Level.CAUTION if is_removed else Level.BAD)


def _miss(view: Transformed, point: int) -> Text:
    common, clean, reference = view.common, view.assessed.clean.fit, view.reference
    place = {
        "point": common.ids[point],
        "file": common.target.points.name,
        "row": common.target_rows[point],
    }
    if clean.used[point]:
        return tr("The common point {point} ({file}, row {row}) does not fit", **place)
    miss = reference.along_axes(-clean.residuals[point]) / reference.unit
    parts = [
        f"{axis} {value:+.4f}" for axis, value, known in zip("ENZ", miss, common.pairs.shared[point]) if known
    ]
    return tr(
        "The common point {point} ({file}, row {row}) is off by {size} {unit} from where the others put it",
        size=listing(parts),
        unit=reference.unit_name,
        **place,
    )


def _exchanged(view: Transformed) -> dict[int, int]:
    """For a bad point that lands on the target of another: that other."""
    clean, found = view.assessed.clean, {}
    for point in clean.bad[:100].tolist():
        apart = norm(
            clean.fit.similarity.apply(view.common.pairs.stand_in[point])[:2] - view.common.given[:, :2]
        )
        nearest = int(np.nan_to_num(apart, nan=np.inf).argmin())
        if apart[nearest] < 0.02 * apart[point]:
            found[point] = nearest
    return found


def _sigmas(view: Transformed) -> Iterator[Rank]:
    assessed, judge = view.assessed, view.assessed.judge
    factor = np.sqrt(judge.factor(assessed.clean.fit))
    if assessed.richer or len(assessed.clean.mistakes) > len(assessed.clean.left_out):
        return
    if judge.unit and is_misfit(assessed):
        size = Amount(float(judge.unit * factor / view.reference.unit), view.reference.unit_name)
        message = tr(
            "The common points miss by some {size}, and no single one is to blame. Check the ids, the units "
            "and the axes; if the points are no better, raise TOLERANCE.",
            size=size,
        )
        yield Rank([Told("sigmas", message, "", amount=size)], Level.BAD)
    elif not judge.unit and factor > 1:
        message = tr(
            "The common points miss by {factor:.1f} times their sigmas, and no single one is to blame. One "
            "system may be distorted, or the sigmas too small.",
            factor=factor,
        )
        told = Told("sigmas", message, "", amount=Amount(float(factor), "×", 1))
        yield Rank([told], Level.BAD if is_misfit(assessed) else Level.CAUTION)

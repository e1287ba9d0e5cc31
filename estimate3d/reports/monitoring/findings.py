"""The verdict on a comparison, in plain words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.arrays import ARC_SECOND
from ...core.monitoring.drifts import Drift
from ...core.monitoring.stability import Obstacle, SeenDrift
from ...core.statistics import AMBIGUOUS, EXCLUDED, FAILED, MISSING, POWER, SUSPECT, UNCHECKED, region_factor
from ...i18n import Text, joined, listing, tr
from ..document import Finding, Level
from ..findings import by_reason
from .account import by_epochs, findings_of_epochs
from .series import Compared, Series

_LEVELS = {
    FAILED: Level.BAD,
    SUSPECT: Level.BAD,
    AMBIGUOUS: Level.BAD,
    MISSING: Level.CAUTION,
    UNCHECKED: Level.CAUTION,
    EXCLUDED: Level.CAUTION,
}
#: Metres. Two real surveys never agree so well.
_IDENTICAL = 1e-7


def findings_of(series: Series) -> list[Finding]:
    compared = [
        (one.name, finding)
        for one in series.compared
        for finding in (*_datum(series, one), *_drifts(series, one), *_control(one), *_points(one))
        # What was well in an earlier epoch is in the tables.
        if finding.level or one is series.compared[-1]
    ]
    return [
        *_movements(series),
        *findings_of_epochs(series.accounts),
        *by_epochs(compared, len(series.compared)),
    ]


def _movements(series: Series) -> Iterator[Finding]:
    rows, latest = series.rows, series.latest
    epochs = {"first": series.accounts[0].name, "later": series.compared[-1].name}
    decided, moved = latest & np.isfinite(rows.moved), np.flatnonzero(latest & (rows.moved == 1))
    moved = moved[np.argsort(-series.lengths[moved], kind="stable")]
    if len(moved):
        message = tr(
            "From {first} to {later}, {count} of {total} {total:point|points} moved: {points}.",
            count=len(moved),
            total=int(decided.sum()),
            points=listing([f"{rows.ids[row]} ({_size(series, row)})" for row in moved]),
            **epochs,
        )
    elif decided.any():
        message = tr(
            "From {first} to {later}, no movement was found in {total} {total:point|points}.",
            total=int(decided.sum()),
            **epochs,
        )
    else:
        message = tr("From {first} to {later}, it cannot be said what moved.", **epochs)
    yield Finding(Level.GOOD if decided.any() else Level.BAD, message)
    still = set(rows.ids[moved])
    if earlier := [name for name in dict.fromkeys(rows.ids[rows.moved == 1]) if name not in still]:
        yield Finding(
            Level.GOOD, tr("Found moved only in earlier epochs: {points}.", points=listing(earlier))
        )
    sizes = rows.detectable[decided, 0] / series.reference.unit
    if np.isfinite(sizes).any():
        message = tr(
            "A movement of {usual} would have been found {power:g} times in 100 at the usual point, and one "
            "of {worst} at the weakest, {point}.",
            usual=series.worded(float(np.nanmedian(sizes))),
            worst=series.worded(float(np.nanmax(sizes))),
            point=rows.ids[decided][np.nanargmax(sizes)],
            power=100 * POWER,
        )
        yield Finding(Level.GOOD, message)


def _size(series: Series, row: int) -> str:
    """A height alone has its sign."""
    east, _, up = series.displacements[row]
    return series.worded(series.lengths[row]) if np.isfinite(east) else "+" * int(up > 0) + series.worded(up)


def _datum(series: Series, one: Compared) -> Iterator[Finding]:
    comparison, stability = one.comparison, one.comparison.stability
    group, points = stability.group, stability.points
    if comparison.compared.any() and np.abs(comparison.displacements).max() < _IDENTICAL:
        message = tr(
            "Its result is exactly that of the reference. Check that the same data were not given twice."
        )
        yield Finding(Level.CAUTION, message)
    if comparison.is_default and len(points):
        message = tr(
            "No point has the role datum, so the largest group that kept its shape was taken as stable. "
            "Give the role datum to the points on firm ground."
        )
        yield Finding(Level.CAUTION, message)
    if stability.obstacle:
        yield Finding(
            Level.BAD,
            joined([tr("No stable group of reference points can be told."), _obstacle(series, one)]),
        )
        return
    if not len(points):
        return
    stable, left = (
        listing(list(one.ids[comparison.stable])),
        one.ids[comparison.reference & comparison.exceeds],
    )
    if len(left):
        message = tr(
            "The reference {points:point|points} {points} moved, and left the datum.",
            points=listing(list(left)),
        )
        yield Finding(Level.GOOD, message)
    limit = float(region_factor(group.dof, comparison.limits.dof, series.confidence)) ** 2
    values = {"points": stable, "statistic": group.form, "limit": limit}
    if not group.dof and comparison.defect:
        message = tr(
            "Nothing checks the reference {points:point|points} {points}: a movement there would show as "
            "one of all the "
            "other points. Add reference points.",
            points=stable,
        )
        yield Finding(Level.CAUTION, message)
    elif group.form > limit and group.dof:
        likeliest = one.ids[points[np.where(group.members, group.statistic, -1).argmax()]]
        message = tr(
            "The reference points {points} fail the congruence test ({statistic:.1f}, limit {limit:.1f}), "
            "though none moved beyond doubt. The likeliest is {point}.",
            point=likeliest,
            **values,
        )
        yield Finding(Level.CAUTION, message)
    elif group.dof:
        message = tr(
            "Stable by the congruence test ({statistic:.1f}, limit {limit:.1f}): {points}.", **values
        )
        yield Finding(Level.GOOD, message)
    if comparison.defect and 2 * group.members.sum() <= len(points):
        message = tr(
            "Only {count} of the {total} reference points agree. Check that they stand on firm ground.",
            count=int(group.members.sum()),
            total=len(points),
        )
        yield Finding(Level.CAUTION, message)
    elif stability.left_as_block and 2 * (~group.members).sum() > group.members.sum():
        message = tr(
            "The reference points that left kept their shape. If it is they that stand on firm ground, the "
            "others moved; then give only them the role datum."
        )
        yield Finding(Level.CAUTION, message)


def _obstacle(series: Series, one: Compared) -> Text:
    stability = one.comparison.stability
    if stability.drift:
        return joined([_drift_size(series, stability.drift), _drift_remedy(stability.drift.drift)])
    best = listing(list(one.ids[stability.points[stability.group.members]]))
    if stability.obstacle is Obstacle.RIVALS:
        return tr(
            "{best} agree with each other, but so do {rival}. Give the role datum only to those on firm "
            "ground, "
            "or add reference points.",
            best=best,
            rival=listing(list(one.ids[stability.rival])),
        )
    if stability.obstacle is Obstacle.TOO_FEW:
        return tr("Only {best} agree, which may be chance. Add reference points on firm ground.", best=best)
    return tr(
        "They have moved against each other, and no part of them agrees. Check their ids and heights, or add "
        "reference points on firm ground."
    )


def _drift_size(series: Series, seen: SeenDrift) -> Text:
    if seen.drift is Drift.SCALE:
        return tr(
            "The distances read {size:+.1f} ± {sigma:.1f} ppm longer than in the reference epoch.",
            size=1e6 * seen.size,
            sigma=1e6 * seen.sigma,
        )
    if seen.drift is Drift.NORTH:
        return tr(
            "The azimuths read {size:+.1f}″ ± {sigma:.1f}″ more than in the reference epoch.",
            size=seen.size / ARC_SECOND,
            sigma=seen.sigma / ARC_SECOND,
        )
    unit = series.reference.unit
    return tr(
        "Every distance reads {size} ± {sigma} longer than in the reference epoch, as with another prism "
        "constant.",
        size="+" * (seen.size > 0) + series.worded(seen.size / unit),
        sigma=series.worded(seen.sigma / unit),
    )


def _drift_remedy(drift: Drift) -> Text:
    if drift is Drift.SCALE:
        return tr("Check the atmospheric correction, or turn ESTIMATE_SCALE on.")
    if drift is Drift.NORTH:
        return tr("If they are circle readings, name their column direction.")
    return tr("Correct the distances, or turn ESTIMATE_CONSTANT on.")


def _drifts(series: Series, one: Compared) -> Iterator[Finding]:
    for seen in one.comparison.drifts:
        yield Finding(Level.GOOD, joined([_drift_size(series, seen), tr("That was taken out.")]))
    if one.comparison.open_drifts:
        message = tr("The scale factor or the additive constant cannot be estimated from these observations.")
        yield Finding(Level.CAUTION, message)


def _control(one: Compared) -> Iterator[Finding]:
    if one.held.any():
        message = tr(
            "The control {points} was held, not tested: a small movement there shows as one of other points.",
            points=listing(list(one.ids[one.held])),
        )
        yield Finding(Level.GOOD, message)
    if one.held_once.any():
        message = tr(
            "Only one of the two epochs observes the control {points}, so an error in the given coordinates "
            "shows as a movement. The role datum avoids that.",
            points=listing(list(one.ids[one.held_once])),
        )
        yield Finding(Level.CAUTION, message)


def _points(one: Compared) -> Iterator[Finding]:
    rows = one.rows
    # Where no group is stable, all points are ambiguous, and the verdict has said why.
    levels = {
        status: level
        for status, level in _LEVELS.items()
        if status != AMBIGUOUS or not one.comparison.stability.obstacle
    }
    yield from by_reason(rows.ids, rows.status, rows.message, levels)
    lacking = one.comparison.unfixed.any(axis=1) & one.comparison.compared.any(axis=1)
    partly = one.partly & ~lacking
    if lacking.any():
        message = tr(
            "The reference points fix the datum only in plan or only in height, so only that is compared at "
            "{points}. Add reference points.",
            points=listing(list(one.ids[lacking])),
        )
        yield Finding(Level.CAUTION, message)
    if partly.any():
        message = tr(
            "One epoch lacks the plan position or the height of {points}, so only the rest is compared.",
            points=listing(list(one.ids[partly])),
        )
        yield Finding(Level.CAUTION, message)
    if one.passing.any():
        message = tr(
            "Free stations, which were not compared: {points}.", points=listing(list(one.ids[one.passing]))
        )
        yield Finding(Level.GOOD, message)

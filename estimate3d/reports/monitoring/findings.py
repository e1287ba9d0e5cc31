"""The verdict on a comparison, in plain words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.arrays import ARC_SECOND, norm
from ...core.monitoring.drifts import Change
from ...core.monitoring.jury import SeenDrift
from ...core.monitoring.stability import Obstacle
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
#: Sigmas from which an estimate tells its cause.
_TOLD = 3.0
_CHANGES = {
    Change.SCALE: tr("the scale of the distances"),
    Change.CONSTANT: tr("the prism constant"),
    Change.NORTH: tr("the north of the azimuths"),
    Change.INDEX: tr("the vertical index"),
    Change.REFRACTION: tr("the refraction"),
}
#: Degrees of freedom.
_FEW_CHECKS = 4


def findings_of(series: Series) -> list[Finding]:
    compared = [
        (one.name, finding)
        for one in series.compared
        for finding in (
            *_datum(series, one),
            *_drifts(series, one),
            *_control(series, one),
            *_sigmas(one),
            *_points(one),
        )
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
    if comparison.dimensions.any() and np.abs(comparison.displacements).max() < _IDENTICAL:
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
    if comparison.blind.any():
        message = tr(
            "The reference points cannot check {points} in every direction, so a movement there could show "
            "as one of the other points. Add reference points.",
            points=listing(list(one.ids[comparison.blind])),
        )
        yield Finding(Level.CAUTION, message)
    if group.form > limit and group.dof:
        likeliest = one.ids[points[np.where(group.members, group.statistic, -1).argmax()]]
        message = tr(
            "The reference points {points} fail the congruence test ({statistic:.1f}, limit {limit:.1f}), "
            "though none moved beyond doubt. The likeliest is {point}.",
            point=likeliest,
            **values,
        )
        yield Finding(Level.CAUTION, message)
    elif group.dof and not comparison.blind.any():
        message = tr(
            "Stable by the congruence test ({statistic:.1f}, limit {limit:.1f}): {points}.", **values
        )
        yield Finding(Level.GOOD, message)
    if comparison.defect and 2 * group.members.sum() + one.held.any() <= len(points):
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
    if stability.drifts:
        return joined([_drift(series, one, seen) for seen in stability.drifts[:3]], " ")
    members = stability.points[stability.group.members]
    best, rival = (listing(list(one.ids[points])) for points in (members, stability.rival))
    if stability.obstacle is Obstacle.RIVALS:
        return tr(
            "{best} agree with each other, but so do {rival}. Give the role datum only to those on firm "
            "ground, or add reference points.",
            best=best,
            rival=rival,
        )
    if stability.obstacle is Obstacle.TOO_FEW and len(stability.disputed):
        return tr(
            "{best} agree, and so do {rival}, which may be chance. Add reference points on firm ground.",
            best=best,
            rival=rival,
        )
    if stability.obstacle is Obstacle.TOO_FEW:
        return tr("Only {best} agree, which may be chance. Add reference points on firm ground.", best=best)
    return tr(
        "They have moved against each other, and no part of them agrees. Check their ids and heights, or add "
        "reference points on firm ground."
    )


def _drift(series: Series, one: Compared, seen: SeenDrift) -> Text:
    """What changed, and what to do about it."""
    size, sigma, unit = float(seen.size[0]), float(seen.sigma[0]), series.reference.unit
    if seen.change is Change.HELD_POINT:
        return tr(
            "They agree if the held point {point} moved by {size}; give it the role datum.",
            point=one.ids[seen.point],
            size=series.worded(float(norm(seen.size)) / unit),
        )
    seconds = f"{size / ARC_SECOND:+.1f}″ ± {sigma / ARC_SECOND:.1f}″"
    return {
        Change.SCALE: tr(
            "The distances changed by {size:+.1f} ± {sigma:.1f} ppm, as with another atmospheric correction.",
            size=1e6 * size,
            sigma=1e6 * sigma,
        ),
        Change.CONSTANT: tr(
            "Every distance changed by {size} ± {sigma}, as with another prism constant.",
            size="+" * (size > 0) + series.worded(size / unit),
            sigma=series.worded(sigma / unit),
        ),
        Change.NORTH: tr("Every azimuth changed by {size}, as with another north.", size=seconds),
        Change.INDEX: tr("Every zenith angle changed by {size}, as with another index error.", size=seconds),
        Change.REFRACTION: tr(
            "The coefficient of refraction changed by {size:+.2f} ± {sigma:.2f}.", size=size, sigma=sigma
        ),
    }[seen.change]


def _drifts(series: Series, one: Compared) -> Iterator[Finding]:
    unasked = [seen for seen in one.comparison.drifts if seen.change not in series.expected]
    vague = [seen.change for seen in unasked if abs(seen.size[0]) < _TOLD * seen.sigma[0]]
    vague *= len(vague) > 1
    if vague:
        message = tr(
            "The reference points are explained better by a change than by a movement, but cannot tell which "
            "of these changed: {changes}. All were taken out, which costs precision. Check them.",
            changes=listing([_CHANGES[change] for change in vague]),
        )
        yield Finding(Level.CAUTION, message)
    for seen in one.comparison.drifts:
        if seen.change in series.expected:
            yield Finding(Level.GOOD, joined([_drift(series, one, seen), tr("That was taken out.")]))
        elif seen.change not in vague:
            doubt = tr(
                "That was taken out, as it explains the reference points better than a movement. Check it."
            )
            yield Finding(Level.CAUTION, joined([_drift(series, one, seen), doubt]))
    if one.comparison.open_drifts:
        message = tr("The scale factor or the additive constant cannot be estimated from these observations.")
        yield Finding(Level.CAUTION, message)


def _control(series: Series, one: Compared) -> Iterator[Finding]:
    if one.held.any():
        message = tr(
            "The control {points} was held, not tested: a small movement there shows as one of other points.",
            points=listing(list(one.ids[one.held])),
        )
        is_seen = one.comparison.stable.any() or not any(
            account.has_unchecked_control for account in series.accounts
        )
        yield Finding(Level.GOOD if is_seen else Level.CAUTION, message)
    if one.held_once.any():
        message = tr(
            "Only one of the two epochs observes the control {points}, so an error in the given coordinates "
            "shows as a movement. The role datum avoids that.",
            points=listing(list(one.ids[one.held_once])),
        )
        yield Finding(Level.CAUTION, message)


def _sigmas(one: Compared) -> Iterator[Finding]:
    if one.comparison.variances.pooled.dof < _FEW_CHECKS:
        message = tr(
            "The epochs have too little redundancy to check the stated sigmas. If those are too small, "
            "points are found moved that were not."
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

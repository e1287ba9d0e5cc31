"""The verdict on an adjustment, in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ..core.arrays import Array
from ..core.engine.verdicts import name_of
from ..core.kinds import ANGULAR, observed_coordinates
from ..core.results import Blunder, Positions
from ..core.statistics import AMBIGUOUS, FAILED, OK, SUSPECT, UNCHECKED, GlobalTest, within_chance
from ..i18n import Text, Words, joined, listing, tr
from .document import Finding, Level
from .ordering import natural
from .view import View, position_error

_MOST_NAMED = 5


def findings_of(view: View) -> list[Finding]:
    return [*_points(view), *_tolerance(view), *_fit(view), *observation_findings(view)]


def _names(positions: Positions, mask: Array) -> list[str]:
    index = np.flatnonzero(mask)
    return sorted(positions.ids[index[np.unique(positions.point[index], return_index=True)[1]]], key=natural)


def _points(view: View) -> Iterator[Finding]:
    positions = view.points.positions
    status = positions.status
    done, total = len(np.unique(positions.point[status != FAILED])), len(np.unique(positions.point))
    if len(positions) == 1 and done and not view.options.planning:
        digits = [9, 9, 3] if view.reference.geographic else [3, 3, 3]
        values = [
            f"{axis} {v:.{d}f}"
            for axis, v, d in zip("ENZ", view.points.coordinates[0], digits)
            if np.isfinite(v)
        ]
        yield Finding(
            Level.GOOD,
            tr("{point} lies at {coordinates}.", point=positions.ids[0], coordinates=", ".join(values)),
        )
    elif view.options.planning:
        yield Finding(
            Level.GOOD,
            tr("Points that the planned observations determine: {done} of {total}.", done=done, total=total),
        )
    else:
        yield Finding(
            Level.GOOD, tr("{total:Point|Points} determined: {done} of {total}.", done=done, total=total)
        )
    yield from failure_findings(view)
    if names := _names(positions, status == AMBIGUOUS):
        reason = positions.message[np.argmax(status == AMBIGUOUS)]
        yield Finding(Level.BAD, tr("Ambiguous: {points}. {reason}", points=listing(names), reason=reason))
    if names := _names(positions, status == SUSPECT):
        yield Finding(
            Level.BAD, tr("Suspect points, not to be used until checked: {points}.", points=listing(names))
        )
    yield from _unchecked(view)
    if names := _names(positions, _partial(view)):
        yield Finding(
            Level.BAD,
            tr(
                "Only the plan position or only the height could be determined for {points}.",
                points=listing(names),
            ),
        )


def failure_findings(view: View) -> Iterator[Finding]:
    positions = view.points.positions
    failed = np.flatnonzero(positions.status == FAILED)[:1000]
    for names, reason in _by_message(positions.ids[failed], positions.message[failed])[:_MOST_NAMED]:
        points = listing(sorted(names, key=natural))
        yield Finding(Level.BAD, tr("No result for {points}: {reason}", points=points, reason=reason))


def by_reason(ids: Array, statuses: Array, messages: Array, levels: Mapping[str, Level]) -> Iterator[Finding]:
    """The points of these statuses, together where they have the same message."""
    for status, level in levels.items():
        groups = _by_message(ids[statuses == status], messages[statuses == status])
        for names, message in groups[:_MOST_NAMED]:
            yield Finding(level, joined([listing(names), message], ": "))
        if rest := [name for names, _ in groups[_MOST_NAMED:] for name in names]:
            yield Finding(level, tr("For {points}, see the remarks.", points=listing(rest)))


def _by_message(ids: Array, messages: Array) -> list[tuple[list[str], Words]]:
    groups: dict[str, tuple[list[str], Words]] = {}
    # Thousands of points can share one message, which is worded only once.
    texts: dict[int, str] = {}
    for name, message in zip(ids, messages):
        if id(message) not in texts:
            texts[id(message)] = str(message)
        groups.setdefault(texts[id(message)], ([], message))[0].append(name)
    return list(groups.values())


def _unchecked(view: View) -> Iterator[Finding]:
    """The points that hang on an observation elsewhere come first, with that observation."""
    positions, hangs = view.points.positions, view.adjustment.hangs_on
    rest = positions.status == UNCHECKED
    entry = np.full(len(rest), -1) if hangs is None else np.where(rest, hangs[positions.point], -1)
    entries, counts = np.unique(entry[entry >= 0], return_counts=True)
    for one in entries[np.argsort(-counts, kind="stable")[:3]].tolist():
        message = tr(
            "Unchecked: {points}. A mistake in the {name} would move that result, and hardly show.",
            points=listing(_names(positions, entry == one)),
            name=name_of(view.network, one),
        )
        rest &= entry != one
        yield Finding(Level.CAUTION, message)
    reasons = {str(message) for message in positions.message[rest][:50]}
    if len(reasons) == 1 and hangs is None:
        message = tr(
            "Unchecked: {points}. {reason}",
            points=listing(_names(positions, rest)),
            reason=positions.message[rest][0],
        )
        yield Finding(Level.CAUTION, message)
    elif reasons:
        message = tr(
            "Unchecked: {points}. With no redundancy there, a mistake would not show.",
            points=listing(_names(positions, rest)),
        )
        yield Finding(Level.CAUTION, message)


def _partial(view: View) -> Array:
    positions, network = view.points.positions, view.network
    observed = observed_coordinates(network.observations, network.frame, network.size)[positions.point]
    return np.asarray((observed & np.isnan(positions.coordinates)).any(axis=1) & (positions.status != FAILED))


def tolerance_verdict(positions: Positions, error: Array, tolerance: float) -> Finding:
    """`error` holds the position errors in metres, of which some must be known."""
    worst = int(np.nanargmax(error))
    values = {"tolerance": tolerance, "error": error[worst], "point": positions.ids[worst]}
    if names := _names(positions, error > tolerance):
        over = tr(
            "Over the tolerance of {tolerance:g} m: {points}. The largest position error is "
            "{error:.4f} m, at {point}.",
            points=listing(names),
            **values,
        )
        return Finding(Level.BAD, over)
    message = tr(
        "The largest position error is {error:.4f} m, at {point}: within the tolerance of {tolerance:g} m.",
        **values,
    )
    if (positions.status[np.isfinite(error)] != OK).any():
        message = joined([message, tr("That is precision alone: a point that is not ok may be far worse.")])
    return Finding(Level.GOOD, message)


def _tolerance(view: View) -> Iterator[Finding]:
    error, tolerance = view.judged_error * view.reference.unit, view.tolerance
    if not np.isfinite(error).any():
        return
    worst = int(np.nanargmax(error))
    level, message = tolerance_verdict(view.points.positions, error, tolerance)
    listed = position_error(view.points.covariance[[worst]])[0] * view.reference.unit
    if f"{listed:.4f}" != f"{error[worst]:.4f}":
        why = tr(
            "This is the a priori figure, as it exceeds the table's {listed:.4f} m, which comes from how "
            "closely the rays meet.",
            listed=listed,
        )
        message = joined([message, why])
    yield Finding(level, message)


def _fit(view: View) -> Iterator[Finding]:
    test = view.adjustment.global_test
    if test.dof and not view.options.planning:
        is_scaled = view.a_priori is None and (view.adjustment.tests.scaling(view.options.scale)[0] > 1).any()
        yield from global_test_findings(test, bool(is_scaled), is_relative=view.options.use_tau)


def global_test_findings(
    test: GlobalTest, is_scaled: bool, *, is_relative: bool = False
) -> Iterator[Finding]:
    """`is_scaled`: the reported sigmas carry its factor. `is_relative`: they were always meant to."""
    values = {"factor": float(test.variance_factor), "dof": test.dof}
    if test.passed:
        yield Finding(
            Level.GOOD,
            tr(
                "The global test passes: the observations agree as well as their sigmas say (variance "
                "factor {factor:.2f}, {dof} {dof:degree|degrees} of freedom).",
                **values,
            ),
        )
    elif test.too_high:
        message = tr(
            "The global test fails: the observations disagree more than their sigmas allow (variance factor "
            "{factor:.2f}, {dof} {dof:degree|degrees} of freedom).",
            **values,
        )
        if is_scaled:
            message = joined([message, tr("The reported sigmas are scaled up to match.")])
        yield Finding(Level.BAD if test.variance_factor > 4 and not is_relative else Level.CAUTION, message)
    else:
        yield Finding(
            Level.CAUTION,
            tr(
                "The global test fails low: the observations agree better than their sigmas say (variance "
                "factor {factor:.2g}, {dof} {dof:degree|degrees} of freedom). The stated sigmas may be too "
                "large.",
                **values,
            ),
        )


def observation_findings(view: View) -> Iterator[Finding]:
    adjustment = view.adjustment
    diagnosis = view.diagnosis
    named = len([blunder for one in diagnosis.standing for blunder in one.blunders]) if diagnosis else 0
    # The causes have told of theirs already.
    suspects = sorted(adjustment.suspects[named:], key=lambda blunder: -abs(blunder.w))
    if diagnosis and suspects and (diagnosis.standing or diagnosis.remainder):
        names = [name_of(view.network, blunder.entry) for blunder in suspects]
        message = tr("By the stated sigmas, these are suspect too: {names}.", names=listing(names, 3))
        yield Finding(Level.BAD, message)
        suspects = []
    for blunder in suspects[:_MOST_NAMED]:
        yield Finding(Level.BAD, _suspicion(view, blunder))
    if suspects and view.excludable and within_chance(adjustment.residuals.w, adjustment.tests, view.options):
        yield Finding(Level.GOOD, tr("Among so many values, chance alone gives a few suspects of this size."))
    if len(suspects) > _MOST_NAMED:
        yield Finding(
            Level.BAD, tr("Further suspect observations: {count}.", count=len(suspects) - _MOST_NAMED)
        )
    if adjustment.removed:
        names = [
            tr("{name}, |w| = {w:.2f}", name=name_of(view.network, b.entry), w=abs(b.w))
            for b in adjustment.removed
        ]
        yield Finding(Level.CAUTION, tr("Removed as blunders: {names}.", names=listing(names, _MOST_NAMED)))
    if diagnosis and diagnosis.too_many_removed:
        message = tr(
            "So much was removed that the good fit of the rest proves nothing. Look for one cause of it all."
        )
        yield Finding(Level.BAD, message)
    if diagnosis and diagnosis.set_aside and adjustment.cofactors is not None:
        yield Finding(
            Level.BAD,
            tr(
                "The mistake is so gross that the coordinates were computed without it; the global test "
                "includes it."
            ),
        )
    idle = ~adjustment.residuals.used & (adjustment.residuals.status == UNCHECKED)
    if view.left_aside is not None:
        idle &= ~view.left_aside
    if idle.any():
        rows = np.unique(view.network.observations.row[idle]).tolist()
        # A ray's zenith angle goes with the azimuth that the user left out.
        asked = view.left_out and np.isin(rows, view.left_out.observations.row).all()
        yield Finding(
            Level.GOOD if asked else Level.CAUTION,
            tr(
                "Observed values that could not be used: {count}, in {place}.",
                count=int(idle.sum()),
                place=view.network.cite(rows),
            ),
        )


def _suspicion(view: View, blunder: Blunder) -> Text:
    network = view.network
    kind = network.observations.kind[[blunder.entry]]
    size = blunder.error / view.sizes(kind)[1][0]
    error = (
        f"{size:+.1f} {view.small_angle_name}".replace(" ″", "″")
        if ANGULAR[kind[0]]
        else f"{size:+.4f} {view.unit}"
    )
    parts = [
        tr(
            "The suspect is the {name}: |w| = {w:.2f}, as from an error of {error}.",
            name=name_of(network, blunder.entry),
            w=abs(blunder.w),
            error=error,
        )
    ]
    if blunder.rival >= 0:
        values = {
            "name": name_of(network, blunder.rival),
            "w": abs(blunder.rival_w),
            "correlation": abs(blunder.correlation),
        }
        if not blunder.separable:
            parts.append(
                tr(
                    "It cannot be told from the {name}, so neither is removed automatically; measure again.",
                    **values,
                )
            )
        elif abs(blunder.rival_w) > 0.8 * abs(blunder.w):
            parts.append(
                tr(
                    "The {name} comes close (|w| = {w:.2f}) because the two are correlated "
                    "({correlation:.2f}): one error raises both.",
                    **values,
                )
            )
    return joined(parts)

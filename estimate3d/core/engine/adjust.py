"""The engine's entry: adjust a network, test it, and remove blunders if asked to."""

from __future__ import annotations

from dataclasses import replace
from itertools import count as counter

import numpy as np

from ...errors import ComputationError
from ...i18n import Words, tr
from ...progress import SILENT, Progress
from .. import kinds
from ..network import Network
from ..options import Options
from ..results import Adjustment, Blunder, Residuals
from ..statistics import OK, REMOVED, SUSPECT
from .datum import with_default_datum
from .marks import with_marks_held
from .own_axes import in_own_axes
from .snooping import Snooped, Snooper
from .solve import Solution, solve
from .system import System
from .verdicts import judge_points, name_blunders, with_alternatives

MOST_OBSERVATIONS = 3_000_000
#: Suspects that are singled out in each part when none is to be removed.
_MOST_NAMED = 10
#: Times that a failed adjustment is tried again without its grossest observation.
_MOST_RESCUES = 20


def adjust(network: Network, options: Options | None = None, progress: Progress = SILENT) -> Adjustment:
    """The least-squares solution of all that can be determined, with its statistics."""
    options = options or Options()
    if len(network.observations) > MOST_OBSERVATIONS:
        raise ComputationError(
            tr(
                "The job has {count} observed values; the limit is {limit}. Adjust it in parts.",
                count=len(network.observations),
                limit=MOST_OBSERVATIONS,
            )
        )
    count = len(network.observations)
    network, marks = with_marks_held(with_default_datum(network))
    used = np.arange(len(network.observations))
    solution = solve(network, used, network.coordinates, options, progress.part(0, 0.8))
    removed: list[Blunder] = []
    for attempt in counter():
        snooper = Snooper(solution, options)
        snooped = snooper.snoop() if options.remove_outliers else snooper.snoop(_MOST_NAMED)
        suspects = [blunder.renumbered(solution.system.used) for blunder in snooped.blunders]
        going = [blunder for blunder in suspects if blunder.separable]
        near = np.where(solution.lost, np.nan, solution.coordinates + snooped.shift)
        if solution.wreckers and attempt < _MOST_RESCUES:
            going, near = solution.wreckers, network.coordinates
        if not going or not options.remove_outliers:
            break
        removed += going
        used = np.setdiff1d(used, [blunder.entry for blunder in going])
        del solution, snooper
        near = np.where(np.isnan(near), network.coordinates, near)
        solution = solve(network, used, near, options, progress.quiet())
    solution.lost[marks] = True
    for mark in np.flatnonzero(marks).tolist():
        solution.reasons[mark] = tr(
            "Only one station sights it, with no distance. It served to orient that station."
        )
    notes: list[Words] = []
    turned = in_own_axes(solution, notes)
    if turned is not solution:
        solution, snooper = turned, Snooper(turned, options)
    progress(0.9)
    result = _result(solution, snooper, snooped, suspects, removed, notes)
    made_up = int(result.residuals.used[count:].sum())
    return replace(result, residuals=result.residuals.take(slice(count)), unknowns=result.unknowns - made_up)


def _result(
    solution: Solution,
    snooper: Snooper,
    snooped: Snooped,
    suspects: list[Blunder],
    removed: list[Blunder],
    notes: list[Words],
) -> Adjustment:
    system, network, options = solution.system, solution.system.network, snooper.options
    own = snooper.residuals()
    group = snooper.group_of_part[system.part_of_point]
    positions = judge_points(solution, own, snooper.tests, group, snooped.shift, options)
    # A blunder raises its neighbours' w too. Their points stay suspect, but they are not to blame.
    own.status[(own.status == SUSPECT) & snooped.cleared] = OK
    name_blunders(positions, network, suspects, removed)
    coordinates = np.where(np.isnan(positions.coordinates), network.coordinates, positions.coordinates)
    coordinates[solution.lost] = np.nan
    positions = with_alternatives(positions, solution, options)
    every = kinds.observed_coordinates(network.observations, network.frame, network.size)
    wanted = (every & ~network.fixed).any(axis=1) | ~kinds.control_coordinates(network).any(axis=1)

    residuals = Residuals.unused(len(network.observations))
    residuals.put(system.used, own)
    if removed:
        _describe_removed(residuals, solution, removed)
    unknown = network.parameters_in(system.unknown_of)
    factor = snooper.tests.scaling(options.scale)[0][snooper.group_of_part]
    part = np.append(system.part_of_unknown, system.parts - 1)[unknown]
    variances = solution.cofactors.entries(unknown, unknown) * factor[part]
    determined = (unknown >= 0) & ~network.parameters_in(system.spread(solution.held))
    return Adjustment(
        positions=positions.take(wanted[positions.point]),
        residuals=residuals,
        tests=snooper.tests,
        group_of_point=group,
        coordinates=coordinates,
        suspects=suspects,
        removed=removed,
        unknowns=system.size,
        defect=int(solution.held.sum()),
        history=solution.fit.history,
        parameters=np.where(unknown >= 0, network.parameters_in(solution.fit.state), np.nan),
        parameter_sigmas=np.where(determined, np.sqrt(variances.clip(0)), np.nan),
        notes=notes,
        cofactors=solution.cofactors,
    )


def _describe_removed(residuals: Residuals, solution: Solution, removed: list[Blunder]) -> None:
    """A removed observation's residual is its distance from the final solution."""
    index = np.array([blunder.entry for blunder in removed])
    system, state = solution.system, solution.fit.state
    outside = System(system.network, index, state, system.progress)
    lost = solution.lost[outside.rows.points].any(axis=(1, 2))
    residuals.residual[index] = np.where(lost, np.nan, outside.linearize(state).residual)
    residuals.w[index] = [blunder.w for blunder in removed]
    residuals.status[index] = REMOVED

"""Starting coordinates: every layout of the points that the observations allow.

Points are placed one from another. Where a point has two positions and others depend on it,
both are followed until later observations tell them apart.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Callable

import numpy as np

from ...progress import Progress
from .. import kinds
from ..arrays import Array, members_by
from ..network import Network
from ..observations import Observations
from ..selection import selected
from .basis import Basis
from .carried import carried_coordinates
from .layout import Layout, Task
from .links import Links
from .locate import Position
from .pieces import attach, hinted, seeds
from .relax import coordinates_of

#: A layout whose misfit exceeds the best one's by this (a natural logarithm) is wrong.
_MARGIN = 5.0
_MOST_LAYOUTS = 8
#: A piece stops growing when it holds this many placed points.
_ENOUGH_COMMON = 8


@dataclass(frozen=True)
class Starts:
    #: Coordinates of all points, best first. Later layers differ where there is a choice.
    layers: list[Array]
    #: Points that were put somewhere by chance, and points with more positions than were tried.
    guessed: Array
    doubtful: Array


def find_starts(network: Network, used: Array, progress: Progress, chance: int = 0) -> Starts:
    """Search from the control alone. Another `chance` makes other guesses where some are needed."""
    rows = selected(network.observations, used, correlated=False)
    control = kinds.control_coordinates(network)
    needed = kinds.observed_coordinates(rows, network.frame, network.size)
    progress()
    carried = carried_coordinates(network, rows, control, progress.quiet())
    progress()
    layers = [np.where(np.isnan(carried), filled(network.coordinates), carried)]
    # To the search, what was carried is as good as control.
    control = control | np.isfinite(carried)
    network = replace(network, coordinates=np.where(np.isnan(carried), network.coordinates, carried))
    known = ~(needed & ~control).any(axis=1)
    guessed, doubtful = np.zeros((2, network.size), bool)
    if known.all():
        return Starts(layers, guessed, doubtful)
    links = Links(network, _without_spent_differences(rows, known), known)
    hints = np.where(control, np.nan, network.coordinates)
    search = _Search(hints, np.random.default_rng(chance), chance > 0)
    wanted = np.flatnonzero(~known)
    parts, part_of = np.unique(links.part_of_point[wanted], return_inverse=True)
    choices: list[tuple[list[int], list[Array]]] = []
    for part, members in zip(parts.tolist(), members_by(part_of, len(parts))):
        progress(len(choices) / len(parts))
        points = wanted[members].tolist()
        world = _world(network, links, links.pairs_of_part[part], needed, control, progress.quiet())
        layouts = search.solve(world, alone=len(points) == 1)
        guessed[list(layouts[0].guessed)] = True
        # A dozen tries cover one free choice well, but cannot rule out other solutions of several.
        doubtful[list(layouts[0].doubtful | (layouts[0].guessed if layouts[0].guesses > 1 else set()))] = True
        options = [option for layout in layouts for option in _options(layout, points)]
        choices.append((points, options[: _MOST_LAYOUTS + 2]))
    layers *= max([len(options) for _, options in choices] + [1])
    layers = [layer.copy() for layer in layers]
    for points, options in choices:
        for index, layer in enumerate(layers):
            option = options[index if index < len(options) else 0]
            layer[points] = np.where(np.isnan(option) | control[points], layer[points], option)
    return Starts(layers, guessed & ~known, doubtful & ~known)


def _without_spent_differences(rows: Observations, known: Array) -> Observations:
    spent = (
        kinds.is_kind(rows, kinds.HEIGHT_DIFFERENCE, *kinds.VECTOR) & known[rows.station] & known[rows.target]
    )
    return selected(rows, np.flatnonzero(~spent), correlated=False)


def filled(coordinates: Array) -> Array:
    """The coordinates, with the mean of the others where there are none."""
    given = np.isfinite(coordinates)
    mean = np.nan_to_num(coordinates).sum(axis=0) / np.maximum(given.sum(axis=0), 1)
    return np.where(given, coordinates, mean)


def _world(
    network: Network, links: Links, pairs: list[int], needed: Array, control: Array, progress: Progress
) -> Layout:
    points = sorted({point for pair in pairs for point in links.ends[pair]})
    needs = [{p for p, need in zip(points, needed[points, axis]) if need} for axis in (0, 2)]
    world = Layout(Task(links, pairs, needs[0], needs[1], progress), Basis.WORLD)
    given = zip(points, network.coordinates[points].tolist(), control[points].tolist())
    for point, (east, north, height), (has_east, has_north, has_height) in given:
        if has_east and has_north:
            world.plan[point] = complex(north, east)
        if has_height:
            world.height[point] = height
    for pair in pairs:
        for chosen in links.sets_on[pair]:
            if links.station[chosen] < 0 and chosen not in world.oriented:
                world.orient(chosen, 0.0)
    for pair in pairs:
        world.orient_by_coordinates(pair)
    for point in points:
        world.wake(point)
    return world


def _options(layout: Layout, points: list[int]) -> Iterator[Array]:
    """A layout's coordinates, then the same with its end points' other positions."""
    yield coordinates_of(layout.plan, layout.height, points)
    for choice in range(max(map(len, layout.spares.values()), default=0)):
        plan, height = dict(layout.plan), dict(layout.height)
        for point, spares in layout.spares.items():
            spare = spares[min(choice, len(spares) - 1)]
            if spare.plan is not None:
                plan[point] = spare.plan
            if spare.height is not None:
                height[point] = spare.height
        yield coordinates_of(plan, height, points)


@dataclass(frozen=True)
class _Search:
    #: The user's approximate coordinates.
    hints: Array
    random: np.random.Generator
    #: Guess at once where a piece would be put at an arbitrary angle.
    gamble: bool

    def solve(self, world: Layout, alone: bool) -> list[Layout]:
        layouts = _explore(world, (lambda _: []) if alone else self._branch)
        for layout in layouts:
            self._complete(layout)
        return layouts

    def _branch(self, world: Layout) -> list[Layout]:
        """The ways to go on when no point can be placed for sure."""
        if not world.forks and world.task.needs_plan <= world.plan.keys():
            return []
        loose: list[list[Layout]] = []
        for bases in ((Basis.LEVEL, Basis.UNSCALED), (Basis.FLAT, Basis.TILTED)):
            for basis in bases:
                tried = (
                    set()
                    if basis is Basis.TILTED
                    else {p for v in loose for p in v[0].plan if len(v[0].plan) > 2}
                )
                for seed in seeds(world, basis, tried):
                    versions = self._grow_piece(seed, world)
                    children = [child for piece in versions for child in attach(world, piece)]
                    if children:
                        return children
                    tried.update(versions[0].plan)
                    loose.append(versions)
            if world.forks:
                return self._fork(world, max(world.forks, key=world.promise))
            if _is_well_begun(world, loose):
                break
        if self.gamble and world.plan:
            return []
        largest = max(loose, key=lambda versions: len(versions[0].plan), default=[])
        return [child for piece in largest for child in attach(world, piece, self.hints)]

    def _grow_piece(self, seed: Layout, world: Layout) -> list[Layout]:
        def branch(piece: Layout) -> list[Layout]:
            forks = [p for p in piece.forks if p in world.plan or not piece.is_leaf(p)]
            mirror = not piece.basis.bearings and not piece.trail
            if not forks and not (mirror and piece.forks):
                return []
            children = self._fork(piece, max(forks or piece.forks, key=piece.promise))
            # The first fork only mirrors the whole piece, which `attach` tries anyway.
            return children[:1] if mirror else children

        common: dict[int, None] = {}

        def enough(piece: Layout) -> bool:
            if piece.order[-1] in world.plan and piece.order[-1] in piece.plan:
                common[piece.order[-1]] = None
            return len(common) >= _ENOUGH_COMMON and all(point in piece.plan for point in common)

        return _explore(seed, branch, enough)

    def _fork(self, layout: Layout, point: int) -> list[Layout]:
        positions = layout.forks[point]
        hint = self.hints[point] if layout.basis is Basis.WORLD else np.full(3, np.nan)
        distances = [_distance(position, hint) for position in positions]
        children = []
        for position, distance in zip(positions, distances):
            child = layout.copy()
            child.contradictions += distance > min(distances)
            child.put(point, position)
            children.append(child)
        return _marked(children, layout)

    def _complete(self, layout: Layout) -> None:
        """Give coordinates to what is left, which is seldom determined, so that it can be tested."""
        task = layout.task
        left = [point for point in sorted(task.needs_plan | task.needs_height) if layout.lacks(point)]
        self.random.shuffle(left)
        waiting = set(left)
        seen = len(layout.order)
        while left:
            # Go on beside the newest points, so that the guesses fit together.
            for placed in layout.order[seen:]:
                left += [other for other, _ in layout.links.around[placed] if other in waiting]
            seen = len(layout.order)
            point = next(iter(layout.forks), left[-1])
            if not layout.lacks(point):
                waiting.discard(left.pop())
                continue
            if not layout.forks and not layout.ties(point) and self._postpone(layout, left):
                continue
            start = len(layout.order)
            level_only = point in layout.plan or point not in task.needs_plan
            layout.put(point, self._guess(layout, point))
            while layout.step():
                pass
            if not level_only or layout.ties(point).spheres:
                layout.guessed.update(layout.order[start:])
                layout.guesses += 1
            seen = min(seen, start)

    @staticmethod
    def _postpone(layout: Layout, left: list[int]) -> bool:
        """Bring forward a point that has ties, if one of the next few has."""
        for index in range(len(left) - 2, max(len(left) - 50, -1), -1):
            if layout.lacks(left[index]) and layout.ties(left[index]):
                left.append(left.pop(index))
                return True
        return False

    def _guess(self, layout: Layout, point: int) -> Position:
        if point in layout.forks:
            return layout.forks[point][self.random.integers(len(layout.forks[point]))]
        hint = None if self.gamble else hinted(self.hints, point, layout)
        ties = layout.ties(point)
        if hint is not None:
            return hint
        if len(ties) and ties.free_axes and (ties.plan is not None or point in layout.task.needs_plan):
            return ties.guess(self.random)
        near = [other for other, _ in layout.links.around[point]]
        if point in layout.task.needs_plan and point not in layout.plan:
            centre = next(
                (layout.plan[p] for p in near if p in layout.plan), next(iter(layout.plan.values()), 0j)
            )
            return Position(centre + 50 * complex(*self.random.normal(size=2)), None, 0.0)
        return Position(None, next(iter(layout.height.values()), 0.0), 0.0)


def _is_well_begun(world: Layout, loose: list[list[Layout]]) -> bool:
    """With no control, a level piece that holds most points spares the slow search by distances."""
    most = len(world.task.needs_plan) * 0.9
    return len(world.plan) < 2 and any(
        own[0].basis is Basis.LEVEL and len(own[0].plan) > most for own in loose
    )


def _distance(position: Position, hint: Array) -> float:
    plan = position.plan if position.plan is not None else complex(np.nan, np.nan)
    height = position.height if position.height is not None else np.nan
    return float(np.nansum((np.array([plan.imag, plan.real, height]) - hint) ** 2))


def _marked(children: list[Layout], parent: Layout) -> list[Layout]:
    for choice, child in enumerate(children):
        child.trail = (*parent.trail, (len(parent.order), choice))
    return children


def _explore(
    start: Layout,
    branch: Callable[[Layout], list[Layout]],
    enough: Callable[[Layout], bool] = lambda layout: False,
) -> list[Layout]:
    """Best-first search over the forks. Returns the finished layouts that fit, best first."""
    ticket = count()
    heap: list[tuple[int, int, int, int, Layout]] = []

    def push(layout: Layout) -> None:
        rank = round(layout.misfit), layout.contradictions, -len(layout.order), next(ticket)
        heapq.heappush(heap, (*rank, layout))

    push(start)
    finished: list[Layout] = []
    untried: list[Layout] = []
    budget = 600 + 8 * len(start.task.needs_plan)
    while heap:
        layout = heapq.heappop(heap)[-1]
        if finished and layout.misfit > min(done.misfit for done in finished) + _MARGIN:
            continue
        if budget < 0 or sum(done.misfit <= layout.misfit + 1 for done in finished) >= _MOST_LAYOUTS:
            untried += [entry[-1] for entry in heap] + [layout] * bool(finished)
            heap.clear()
            if finished:
                break
        limit, placed = layout.misfit + _MARGIN if heap else math.inf, len(layout.order)
        stopped = False
        while layout.misfit <= limit and not (stopped := enough(layout)) and layout.step():
            pass
        if layout.misfit > limit:
            children = [layout]
        else:
            children = [] if stopped else branch(layout)
            children = _marked(children, layout) if len(children) > 1 else children
        budget -= (len(layout.order) - placed + 1) * bool(layout.trail)
        if not children:
            finished.append(layout)
        for child in children:
            push(child)
    finished.sort(key=lambda layout: (round(layout.misfit), layout.contradictions))
    best = finished[0]
    for rival in untried:
        if rival.misfit <= best.misfit + _MARGIN:
            parting = next((a[0] for a, b in zip(best.trail, rival.trail) if a != b), 0)
            best.doubtful.update(best.order[parting:])
    return [layout for layout in finished if layout.misfit <= best.misfit + _MARGIN][:_MOST_LAYOUTS]

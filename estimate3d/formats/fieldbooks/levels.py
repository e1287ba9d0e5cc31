"""A digital level's staff readings as height differences, one for each placing of the level."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean

from ...i18n import listing, tr
from .book import Book, Setup, Unread
from .doubts import CONTRADICTED, DISCORDANT
from .events import NOWHERE, Event, Interruption, LevelLine, Origin, Position, Shot, Source, Staff
from .identities import warn_of_reuse

#: Metres within which two lines reach one turning point; and two readings of one staff agree.
_SAME_HEIGHT, _SAME_READING = 0.02, 0.003
#: A level numbers its turning points by itself, and starts again in each line.
_LONGEST_RUNNING_NUMBER = 2


def level_lines(file_events: Iterable[Event], book: Book) -> list[list[Setup]]:
    """The setups of each levelled line."""
    lines: list[list[list[Staff]]] = [[[]]]
    heights: dict[str, float] = {}
    stored_steps: dict[Source, float] = {}
    for event in file_events:
        if isinstance(event, Position) and (height := event.coordinates[2]) is not None:
            back = next((staff.point for staff in lines[-1][-1] if staff.kind == "back"), "")
            ahead = [s for s in lines[-1][-1] if s.kind != "back" and s.point == event.point]
            if ahead and back in heights and event.origin == Origin.COMPUTED:
                stored_steps.setdefault(ahead[0].source, height - heights[back])
            heights[event.point] = height
        elif isinstance(event, LevelLine):
            lines.append([[]])
        elif isinstance(event, Interruption):
            lines[-1].append([])
        elif isinstance(event, Staff):
            if _is_from_next_placing(lines[-1][-1], event):
                lines[-1].append([])
            lines[-1][-1].append(event)
    made = [[setup for readings in line if (setup := _setup(readings, book))] for line in lines]
    for shot in (shot for line in made for setup in line for shot in setup.shots):
        step = shot.values["height_difference"]
        if abs(stored_steps.get(shot.source, step) - step) > _SAME_READING:
            shot.doubt = CONTRADICTED
    return [line for line in made if line]


def _is_from_next_placing(readings: Sequence[Staff], staff: Staff) -> bool:
    """In any order of back and fore readings, the next placing reads one of them on another point."""
    same = [other for other in readings if other.kind == staff.kind != "intermediate"]
    fore = [other.point for other in readings if other.kind == "fore"]
    back = [other.point for other in readings if other.kind == "back"]
    is_onward = staff.kind == "back" and staff.point in fore[:1] and bool(back)
    return is_onward or bool(same and same[0].point != staff.point)


def _setup(readings: Sequence[Staff], book: Book) -> Setup | None:
    back = [staff for staff in readings if staff.kind == "back"]
    ahead: dict[tuple[str, str], list[Staff]] = defaultdict(list)
    for staff in readings:
        if staff.kind != "back":
            ahead[staff.kind, staff.point].append(staff)
    usable = [group for group in ahead.values() if back and group[0].point != back[0].point]
    used = {staff for group in (*usable, back if usable else []) for staff in group}
    for staff in (staff for staff in readings if staff not in used):
        reason = tr("the staff reading has no backsight or foresight on another point to go with it")
        book.unread.append(Unread(staff.source.file, staff.source.line, staff.point, reason))
    if not usable:
        return None
    shots = [_section(back, group) for group in usable]
    return Setup(readings[0].source, back[0].point, shots, decisions=[tr("A placing of the level.")])


def _section(back: Sequence[Staff], fore: Sequence[Staff]) -> Shot:
    readings = [[staff.reading for staff in side] for side in (back, fore)]
    shot = Shot(
        fore[0].source, "", fore[0].point, {"height_difference": fmean(readings[0]) - fmean(readings[1])}
    )
    if back[0].distance and fore[0].distance:
        shot.length = back[0].distance + fore[0].distance
    if any(max(side) - min(side) > _SAME_READING for side in readings):
        shot.doubt = DISCORDANT
    return shot


def is_running_number(point: str) -> bool:
    number = point.partition("#")[0]
    return number.isdecimal() and len(number) <= _LONGEST_RUNNING_NUMBER


def tell_turning_points_apart(
    lines: Sequence[list[Setup]], positions: Sequence[Position], book: Book
) -> None:
    """An id inside two lines is one point only if both bring it to one height."""
    ends = {point for line in lines for point in (line[0].station, line[-1].shots[-1].target)}
    ends |= {position.point for position in positions if position.origin == Origin.KEYED}
    uses = Counter(point for line in lines for point in _points(line))
    shared = {point for point, times in uses.items() if times > 1} - ends
    heights = _heights(lines, shared)
    variants: dict[str, list[tuple[int, float]]] = defaultdict(list)
    reused: dict[str, Source] = {}
    for number, line in enumerate(lines):
        names = {}
        for point in (point for point in _points(line) if point in shared):
            net, height = heights[point, number]
            is_running = is_running_number(point)
            same = (
                index
                for index, (other_net, other) in enumerate(variants[point])
                if not is_running and (net != other_net or abs(height - other) < _SAME_HEIGHT)
            )
            index = next(same, len(variants[point]))
            if index == len(variants[point]):
                variants[point].append((net, height))
            if index:
                names[point] = f"{point}#{index + 1}"
                reused[point] = reused.get(point, line[0].source)
        _rename(line, lines[number + 1 :][:1], names, positions)
    warn_of_reuse(list(reused.values()), list(reused), book)


def _points(line: Sequence[Setup]) -> list[str]:
    named = (point for setup in line for point in (setup.station, *(shot.target for shot in setup.shots)))
    return list(dict.fromkeys(named))


def _heights(lines: Sequence[list[Setup]], apart: set[str]) -> dict[tuple[str, int], tuple[int, float]]:
    """A number for each point's net and its height in it, with the ids in `apart` kept apart by line."""
    steps: dict[tuple[str, int], list[tuple[tuple[str, int], float]]] = defaultdict(list)
    for number, line in enumerate(lines):
        for setup in line:
            for shot in setup.shots:
                start, end = ((p, number if p in apart else -1) for p in (setup.station, shot.target))
                steps[start].append((end, shot.values["height_difference"]))
                steps[end].append((start, -shot.values["height_difference"]))
    heights: dict[tuple[str, int], tuple[int, float]] = {}
    for net, seed in enumerate(steps):
        reached = [] if seed in heights else [seed]
        heights.setdefault(seed, (net, 0.0))
        for start in reached:
            for end, step in steps[start]:
                if end not in heights:
                    heights[end] = net, heights[start][1] + step
                    reached.append(end)
    return heights


def _rename(
    line: Sequence[Setup],
    following: Sequence[list[Setup]],
    names: dict[str, str],
    positions: Sequence[Position],
) -> None:
    if not names:
        return
    for setup in line:
        setup.station = names.get(setup.station, setup.station)
        for shot in setup.shots:
            shot.target = names.get(shot.target, shot.target)
    for position in positions:
        if line[0].source < position.source and all(position.source < other[0].source for other in following):
            position.point = names.get(position.point, position.point)


def settle_benchmarks(lines: Sequence[list[Setup]], book: Book) -> None:
    """Where lines start from one keyed height, such as 0, only the first of each net keeps it."""
    heights = _heights(lines, set())
    starts = {line[0].station for line in lines}
    given: dict[float | None, list[str]] = defaultdict(list)
    for point, mark in book.control.items():
        if point in starts and mark.coordinates[0] is None:
            given[mark.coordinates[2]].append(point)
    dummies = [point for points in given.values() if _differ(points, heights) for point in points]
    if not dummies:
        return
    held = {heights[point, -1][0]: point for point in reversed(dummies)}
    since = min(book.points[point].source for point in dummies if point not in held.values())
    for point in (point for point, _ in heights if point in book.points and point not in held.values()):
        mark = book.points[point]
        if point in dummies or (not mark.control and mark.source > since):
            book.stored.pop(point, None)
            book.points[point] = mark._replace(coordinates=NOWHERE, control=False, reason=tr("a placeholder"))
    book.control_warnings.append(
        tr(
            "The lines from {points} all start from one height, a placeholder. Only {held} kept it, so "
            "heights count from there. Give benchmarks in POINTS.",
            points=listing(dummies),
            held=listing(sorted(held.values())),
        )
    )


def _differ(points: Sequence[str], heights: dict[tuple[str, int], tuple[int, float]]) -> bool:
    first: dict[int, float] = {}
    levelled = (heights[point, -1] for point in points)
    return any(abs(first.setdefault(net, height) - height) > _SAME_HEIGHT for net, height in levelled)

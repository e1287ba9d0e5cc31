"""One ordinary mistake in an everyday job, and the answers that name it.

Each function of `MISTAKES` spoils a job in place and gives a `Mistake`, or raises `NotPossible`.
"""

import math
import zlib
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations

import numpy as np

from .jobs import DISTANCES, JOBS, VECTOR, Job, measured, shift, sigma, values
from .networks import ANGLES

CLEAN = "clean"
BEARINGS = ("azimuth", "direction", "angle")
ID_COLUMNS = ("station", "target", "backsight")


class NotPossible(Exception):
    """The job has nothing that this mistake could spoil."""


@dataclass(frozen=True)
class Answer:
    """A row of CAUSES that counts as true. With no `points` and no `rows`, the cause's name is enough."""

    cause: str
    points: tuple = ()
    rows: tuple = ()

    def matches(self, record):
        if record["cause"] != self.cause:
            return False
        rows = {int(row) for row in str(record.get("rows") or "").split(",") if row.strip()}
        if self.rows and rows == set(self.rows):
            return True
        if not self.points:
            return not self.rows
        # The right point will not do beside rows that are all sound.
        elsewhere = rows and self.rows and rows.isdisjoint(self.rows)
        return record.get("point") in self.points and not elsewhere


@dataclass
class Mistake:
    description: str
    answers: list
    #: In control, setup heights or a constant: exempt from the count if no test can see it.
    may_be_exempt: bool = False
    #: Positions that are right too, where the mistake leaves open what an id or an axis means.
    other_truth: dict = field(default_factory=dict)

    def is_named_by(self, record):
        return any(answer.matches(record) for answer in self.answers)


@dataclass
class Case:
    job: Job
    #: None in a clean job.
    mistake: Mistake


def case(job_name, mistake_name, seed, noise=True):
    """The same case for the same arguments, whatever was drawn before. May raise `NotPossible`."""
    entropy = [seed, zlib.crc32(job_name.encode()), zlib.crc32(mistake_name.encode())]
    layout, errors, blunder = (np.random.default_rng([*entropy, stream]) for stream in range(3))
    job = JOBS[job_name](layout)
    job = measured(job, errors) if noise else job
    return Case(job, None if mistake_name == CLEAN else MISTAKES[mistake_name](job, blunder))


def _pick(random, choices):
    choices = list(choices)
    if not choices:
        raise NotPossible
    return choices[random.integers(len(choices))]


def _either_way(random, least, most):
    return _pick(random, (-1, 1)) * math.exp(random.uniform(math.log(least), math.log(most)))


def _turn(random, gross):
    return _either_way(random, 1, 90) if gross else _either_way(random, 40, 200) / 3600


def _offset(random, gross):
    if not gross:
        return _either_way(random, 0.03, 0.1)
    return _pick(random, (-1000, 1000)) if random.random() < 0.3 else _either_way(random, 1, 20)


def _setups(job, kinds=None):
    """For each station, its numbered rows: all, or those with one of `kinds`."""
    setups = {}
    for number, row in enumerate(job.observations, 1):
        if kinds is None or any(kind in row for kind in kinds):
            setups.setdefault(row["station"], {})[number] = row
    return setups


def _one_value(job, number, kind, value):
    row = job.observations[number - 1]
    station, answers = row["station"], [Answer("observation", rows=(number,))]
    if kind in BEARINGS:
        is_backsight = kind == "direction" and job.backsights.get(station) == row["target"]
        if is_backsight or len(_setups(job, [kind])[station]) == 1:
            answers.append(Answer("orientation", (station,), (number,)))
    description = f"row {number}: {kind} {value:.4f} for {row[kind]:.4f}"
    shift(row, kind, value - row[kind])
    return Mistake(description, answers)


def value(job, random, gross):
    number, row, kind = _pick(random, values(job))
    if not gross:
        amount = sigma(row, kind) * _either_way(random, 8, 40)
    elif kind == "zenith":
        amount = _either_way(random, 1, 10)
    else:
        amount = _turn(random, gross) if kind in ANGLES else _offset(random, gross)
    if kind in DISTANCES and row[kind] + amount < 1:
        amount = abs(amount)
    return _one_value(job, number, kind, row[kind] + amount)


def sign(job, random):
    """Of a height difference, a vector's component, or the vertical angle."""
    flipped = [
        (number, row, kind, 180 * (kind == "zenith") - row[kind])
        for number, row, kind in values(job, ("height_difference", "zenith", *VECTOR))
    ]
    number, _, kind, wrong = _pick(
        random, [(n, row, kind, new) for n, row, kind, new in flipped if abs(new - row[kind]) > 0.05]
    )
    return _one_value(job, number, kind, wrong)


def transposed_digits(job, random):
    choices = []
    for number, row, kind in values(job):
        text = f"{row[kind]:.4f}"
        for at in range(len(text) - 1):
            if text[at : at + 2].isdigit():
                wrong = float(text[:at] + text[at + 1] + text[at] + text[at + 2 :])
                limit = 180 if kind == "zenith" else 360 if kind in ANGLES else math.inf
                if abs(wrong - row[kind]) > 8 * sigma(row, kind) and wrong < limit:
                    choices.append((number, kind, wrong))
    return _one_value(job, *_pick(random, choices))


def half_turn(job, random):
    number, row, kind = _pick(random, values(job, BEARINGS))
    return _one_value(job, number, kind, (row[kind] + 180) % 360)


def _control(job, axis):
    return [point for point in job.points if axis in point]


def _wrong_control(point, what):
    return Mistake(f"{point['id']}: {what}", [Answer("control", (point["id"],))], may_be_exempt=True)


def control_plan(job, random, gross):
    point, amount = _pick(random, _control(job, "e")), _offset(random, gross)
    # A typing slip is in one coordinate; a disturbed mark moves any way.
    heading = _pick(random, (0, math.pi / 2)) if gross else random.uniform(0, math.pi)
    east, north = amount * math.sin(heading), amount * math.cos(heading)
    shift(point, "e", east)
    shift(point, "n", north)
    return _wrong_control(point, f"e {east:+.3f}, n {north:+.3f}")


def control_height(job, random, gross):
    point, amount = _pick(random, _control(job, "z")), _offset(random, gross)
    shift(point, "z", amount)
    return _wrong_control(point, f"z {amount:+.3f}")


def control_exchanged(job, random):
    point = _pick(random, _control(job, "e"))
    point["e"], point["n"] = point["n"], point["e"]
    return _wrong_control(point, "e and n exchanged")


def _height_slip(random, gross):
    return _either_way(random, 0.3, 1.2) if gross else _offset(random, gross)


def instrument_height(job, random, gross):
    station, rows = _pick(random, _setups(job, ["hi"]).items())
    amount = _height_slip(random, gross)
    for row in rows.values():
        shift(row, "hi", amount)
    answer = Answer("instrument_height", (station,), tuple(rows))
    return Mistake(f"{station}: hi {amount:+.3f}", [answer], may_be_exempt=True)


def instrument_height_empty(job, random):
    station, rows = _pick(random, _setups(job, ["hi"]).items())
    for row in rows.values():
        row["hi"] = None
    answer = Answer("instrument_height", (station,), tuple(rows))
    return Mistake(f"{station}: hi empty", [answer], may_be_exempt=True)


def target_height(job, random, gross):
    number, row, _ = _pick(random, values(job, ["ht"]))
    amount = _height_slip(random, gross)
    amount = amount if row["ht"] + amount > 0 else -amount
    shift(row, "ht", amount)
    answer = Answer("target_height", rows=(number,))
    return Mistake(f"row {number}: ht {amount:+.3f}", [answer], may_be_exempt=True)


def orientation(job, random, gross):
    """A wrong backsight spoils its own circle reading, or all the angles or azimuths that count from it."""
    choices = [(station, "angle", rows) for station, rows in _setups(job, ["angle"]).items()]
    choices += [(s, "azimuth", rows) for s, rows in _setups(job, ["azimuth"]).items() if len(rows) > 1]
    choices += [
        (row["station"], kind, {number: row})
        for number, row, kind in values(job, ["direction"])
        if job.backsights.get(row["station"]) == row["target"]
    ]
    (station, kind, rows), amount = _pick(random, choices), _turn(random, gross)
    for row in rows.values():
        shift(row, kind, amount)
    answers = [Answer("orientation", (station,))]
    answers += [Answer("observation", rows=tuple(rows))] * (len(rows) == 1)
    return Mistake(f"{station}: backsight {amount:+.4f}°, in rows {list(rows)}", answers)


def circle_turned(job, random, gross):
    # Two readings on either side, or it would be one wrong value.
    setups = [(station, rows) for station, rows in _setups(job, ["direction"]).items() if len(rows) > 3]
    (station, rows), amount = _pick(random, setups), _turn(random, gross)
    later = list(rows)[random.integers(2, len(rows) - 1) :]
    for number in later:
        shift(rows[number], "direction", amount)
    description = f"{station}: circle turned {amount:+.4f}° from row {later[0]}"
    return Mistake(description, [Answer("orientation", (station,))])


def _all(job, kinds):
    found = values(job, kinds)
    if not found:
        raise NotPossible
    return [(row, kind) for _, row, kind in found]


def prism_constant(job, random, gross):
    amount = _either_way(random, 0.1, 0.5) if gross else _pick(random, (-0.0344, -0.03, 0.0175, 0.03, 0.0344))
    for row, kind in _all(job, DISTANCES):
        shift(row, kind, amount)
    return Mistake(f"distances {amount:+.4f}", [Answer("constant")], may_be_exempt=True)


def one_prism(job, random):
    """On a target that three stations measure to."""
    found = _all(job, DISTANCES)
    targets = sorted({row["target"] for row, _ in found})
    seen = [
        name for name in targets if len({row["station"] for row, _ in found if row["target"] == name}) > 2
    ]
    target, amount = _pick(random, seen), _pick(random, (-0.0344, -0.03, 0.03, 0.0344))
    for row, kind in found:
        if row["target"] == target:
            shift(row, kind, amount)
    return Mistake(f"distances to {target} {amount:+.4f}", [Answer("constant")], may_be_exempt=True)


def scale(job, random, gross):
    ppm = _either_way(random, 1000, 10_000) if gross else _either_way(random, 150, 600)
    for row, kind in _all(job, DISTANCES):
        row[kind] *= 1 + 1e-6 * ppm
    return Mistake(f"distances {ppm:+.0f} ppm", [Answer("scale")], may_be_exempt=True)


def feet(job, random):
    for row, kind in _all(job, DISTANCES):
        row[kind] /= 0.3048
    return Mistake("distances in feet", [Answer("scale"), Answer("unit")], may_be_exempt=True)


def horizontal_as_slope(job, random):
    for row, _ in _all(job, ["slope_distance"]):
        if "zenith" not in row:
            raise NotPossible
        row["slope_distance"] *= math.sin(math.radians(row["zenith"]))
    return Mistake("horizontal distances booked as slope", [Answer("column")])


def _ids(row):
    return [row[column] for column in ID_COLUMNS if column in row]


def _mistakable(job, name):
    """Ids that could be typed for `name`. Outside networks, known and new points are not confused."""
    known = {point["id"] for point in job.points}
    alike = job.function == "adjustnetwork"
    return [other for other in job.truth if other != name and (alike or (other in known) == (name in known))]


def mislabelled_target(job, random):
    number, row = _pick(random, enumerate(job.observations, 1))
    right = row["target"]
    row["target"] = wrong = _pick(random, [name for name in _mistakable(job, right) if name not in _ids(row)])
    return Mistake(f"row {number}: target {wrong} for {right}", [Answer("id", (wrong, right), (number,))])


def mislabelled_station(job, random):
    right, rows = _pick(random, _setups(job).items())
    seen = {name for row in rows.values() for name in _ids(row)}
    wrong = _pick(random, [name for name in _mistakable(job, right) if name not in seen])
    for row in rows.values():
        row["station"] = wrong
    return Mistake(f"station {wrong} for {right}", [Answer("id", (wrong, right), tuple(rows))])


def swapped_targets(job, random):
    pairs = [
        (first, second)
        for rows in _setups(job).values()
        for first, second in combinations(rows, 2)
        if rows[first]["target"] not in _ids(rows[second])
        and rows[second]["target"] not in _ids(rows[first])
        and rows[second]["target"] in _mistakable(job, rows[first]["target"])
    ]
    numbers = _pick(random, pairs)
    first, second = (job.observations[number - 1] for number in numbers)
    names = first["target"], second["target"] = second["target"], first["target"]
    return Mistake(f"rows {numbers}: targets {names} swapped", [Answer("id", names, numbers)])


def swapped_control(job, random):
    first, second = _pick(random, [(a, b) for a, b in combinations(job.points, 2) if a.keys() == b.keys()])
    names = first["id"], second["id"] = second["id"], first["id"]
    return Mistake(f"control points {names} swapped", [Answer("id", names)], may_be_exempt=True)


def one_id_for_two_marks(job, random):
    known = {point["id"] for point in job.points}
    together = {frozenset(pair) for row in job.observations for pair in combinations(_ids(row), 2)}
    kept, lost = _pick(
        random,
        [
            (kept, lost)
            for lost in job.truth
            for kept in _mistakable(job, lost)
            if lost not in known and frozenset((kept, lost)) not in together
        ],
    )
    for row in job.observations:
        row.update({column: kept for column in ID_COLUMNS if row.get(column) == lost})
    other_truth = {} if kept in known else {kept: job.truth[lost]}
    return Mistake(f"{lost} is called {kept} too", [Answer("id", (kept,))], other_truth=other_truth)


def look_alike_id(job, random):
    # A side shot's only sight may be called anything.
    numbered = enumerate(job.observations, 1)
    number, row = _pick(random, [(n, row) for n, row in numbered if row["target"] not in job.side_shots])
    right = row["target"]
    if (
        sum(right in _ids(other) for other in job.observations + [{"target": p["id"]} for p in job.points])
        < 2
    ):
        raise NotPossible
    row["target"] = wrong = _pick(
        random, (f"{right[0]} {right[1:]}", f"{right[0]}0{right[1:]}", right.lower())
    )
    job.truth[wrong] = job.truth[right]
    return Mistake(f"row {number}: target '{wrong}' for {right}", [Answer("id", (wrong, right), (number,))])


def sigmas_too_small(job, random, gross):
    factor = random.uniform(8, 20) if gross else random.uniform(2.5, 5)
    for _, row, kind in values(job):
        shift(row, kind, math.sqrt(factor**2 - 1) * sigma(row, kind) * random.normal())
    return Mistake(f"errors are {factor:.1f} times their sigmas", [Answer("sigmas")])


def _packed(degrees):
    minutes, seconds = divmod(round(degrees * 3600, 2), 60)
    whole, minutes = divmod(minutes, 60)
    return round(whole % 360 + minutes / 100 + seconds / 10_000, 6)


def angle_unit(job, random):
    booked, convert, setting = _pick(
        random, [("gon", lambda degrees: degrees / 0.9, 0), ("DDD.MMSS", _packed, 0), ("degrees", float, 1)]
    )
    for row, kind in _all(job, ANGLES):
        row[kind] = convert(row[kind])
    job.settings["angle_unit"] = setting
    return Mistake(f"angles in {booked}, with ANGLE_UNIT {setting}", [Answer("unit")])


def axes_swapped(job, random):
    # Distances alone fit a mirrored site just as well, and then nothing is wrong.
    _all(job, (*BEARINGS, *VECTOR))
    for point in _control(job, "e"):
        point["e"], point["n"] = point["n"], point["e"]
    mirrored = {name: position[[1, 0, 2]] for name, position in job.truth.items()}
    return Mistake("e and n exchanged in all control", [Answer("axes")], True, mirrored)


def north(job, random, gross):
    amount = _either_way(random, 0.5, 20) if gross else _turn(random, gross)
    for row, kind in _all(job, ["azimuth"]):
        shift(row, kind, amount)
    return Mistake(f"azimuths {amount:+.4f}°", [Answer("north")])


MISTAKES = {
    **{
        f"{mistake.__name__}_{size}": partial(mistake, gross=size == "gross")
        for mistake in (
            *(value, control_plan, control_height, instrument_height, target_height, orientation),
            *(circle_turned, prism_constant, scale, sigmas_too_small, north),
        )
        for size in ("small", "gross")
    },
    **{
        mistake.__name__: mistake
        for mistake in (
            *(sign, transposed_digits, half_turn, control_exchanged, instrument_height_empty, feet),
            *(horizontal_as_slope, mislabelled_target, mislabelled_station, swapped_targets, swapped_control),
            *(one_id_for_two_marks, look_alike_id, angle_unit, axes_swapped, one_prism),
        )
    },
}

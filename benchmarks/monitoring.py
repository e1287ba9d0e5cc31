"""Comparisons of epochs against simulated truth: python -m benchmarks.monitoring [trials]"""

import sys
from multiprocessing import Pool

import numpy as np

from estimate3d import api
from simulation import monitoring

_MISTAKEN = {"direction": 0.012, "azimuth": 0.012, "zenith": 0.012}


def compared(site, random, moves=None, spoil=None):
    """By id: the rows of OUTPUT."""
    points, rows = site.tables(random, moves)
    if spoil:
        spoil(rows)
    return {row["id"]: row for row in api.compareepochs(points, rows).records()}


def flagged(found):
    return {name for name, row in found.items() if row["moved"]}


def displacement(site, row, prefix="d"):
    return np.array([row[prefix + axis] for axis in site.axes])


def false_alarm(site, random):
    return bool(flagged(compared(site, random)))


def weakest_direction(site, row):
    """The long axis of a displacement's covariance."""
    covariance = np.diag([(row[f"sigma_d{axis}"] or 0) ** 2 for axis in "enz"])
    for name, i, j in (("en", 0, 1), ("ez", 0, 2), ("nz", 1, 2)):
        covariance[i, j] = covariance[j, i] = row[f"cov_{name}"] or 0
    return np.linalg.eigh(covariance)[1][:, -1]


def planned(site, random):
    """The rows of a comparison without any error, which a priori sigmas make the same as with errors."""
    rows = [*site.epoch("0", None), *site.epoch("1", None)]
    return {row["id"]: row for row in api.compareepochs(site.points(random), rows).records()}


def power(site, random):
    """A watched point moves by its detectable size in its weakest direction; a reference point in any.

    A run that scales its sigmas up, or doubts a value, states a larger size than was planned.
    """
    plan, name = planned(site, random), random.choice(site.watched)
    size = plan[name]["detectable"]
    row = compared(site, random, {name: size * weakest_direction(site, plan[name])})[name]
    is_as_planned = (row["detectable"] or np.inf) < 1.01 * size
    found = [bool(row["moved"]), bool(row["moved"]) if is_as_planned else np.nan, is_as_planned]
    if not site.reference:
        return [*found, np.nan]
    name = random.choice(site.reference)
    moves = {name: plan[name]["detectable"] * site.direction(random)}
    return [*found, name in flagged(compared(site, random, moves))]


def third_moves(site, random):
    """A third of the reference points move by twice their detectable size: apart, and as one block."""
    if not site.reference:
        return [np.nan] * 2
    plan, right = planned(site, random), []
    first = random.integers(len(site.reference))
    names = np.roll(site.reference, -first)[: len(site.reference) // 3].tolist()
    size = 2 * max(plan[name]["detectable"] for name in names)
    together = site.direction(random)
    for moves in (
        {name: size * site.direction(random) for name in names},
        dict.fromkeys(names, size * together),
    ):
        right.append(flagged(compared(site, random, moves)) & set(site.reference) == set(names))
    return right


def errors(site, random):
    """In sigmas: those of the watched points' displacements, while a reference point moves too."""
    moves = {name: 0.03 * site.direction(random) for name in [*site.watched[::2], *site.reference[:1]]}
    found, axes = compared(site, random, moves), ["enz".index(axis) for axis in site.axes]
    name = site.watched[0]
    error = displacement(site, found[name]) - moves[name][axes]
    along = moves[name][axes] / 0.03
    return [error @ along, np.mean((error / displacement(site, found[name], "sigma_d")) ** 2)]


def blunder(site, random):
    """One value is off by 8 to 40 sigmas, and one point moves: whether that point alone is flagged."""
    name = site.watched[0]
    moves = {name: 2 * planned(site, random)[name]["detectable"] * site.direction(random)}

    def spoil(rows):
        row, kind = rows[random.integers(len(rows))], random.choice(site.kinds)
        row[kind] += random.choice([-1, 1]) * random.uniform(1, 5) * _MISTAKEN.get(kind, 0.018)

    found = flagged(compared(site, random, moves, spoil))
    return [bool(found - {name}), name in found]


def trial(task):
    test, kind, seed = task
    random = np.random.default_rng([seed, sum(map(ord, test.__name__ + kind))])
    return test(monitoring.SITES[kind](random), random)


def monitoring_figures(random, trials=100):
    """Each trial has a site of its own."""
    parts = (
        (false_alarm, 4, "any point flagged where nothing moved"),
        (
            power,
            2,
            "the detectable size found: watched; in runs that state that size, their share; reference",
        ),
        (third_moves, 1, "exactly the right reference points named when a third move: apart, as a block"),
        (errors, 1, "displacements: mean error along the movement in m, mean square of error ÷ sigma"),
        (blunder, 1, "with a blunder and one movement: another point flagged, that point found"),
    )
    first = int(random.integers(1000))
    with Pool() as pool:
        for test, times, label in parts:
            print(f"\nEpochs, {times * trials} trials a site; {label}")
            seeds = range(first, first + times * trials)
            every = {
                kind: pool.map(trial, [(test, kind, seed) for seed in seeds]) for kind in monitoring.SITES
            }
            for kind, values in {**every, "all": [one for own in every.values() for one in own]}.items():
                columns = np.array(values, float).reshape(len(values), -1).T
                means = [f"{np.nanmean(own):.5f}" if np.isfinite(own).any() else "-" for own in columns]
                print(f"  {kind}: {', '.join(means)}", flush=True)


if __name__ == "__main__":
    monitoring_figures(np.random.default_rng(1), *map(int, sys.argv[1:]))

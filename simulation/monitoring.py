"""Sites that are surveyed again and again, with known movements between the epochs."""

from dataclasses import dataclass, field

import numpy as np

from . import networks


@dataclass
class Site:
    truth: dict
    #: Believed stable, watched, and held.
    reference: list
    watched: list
    pairs: list
    kinds: tuple
    #: The coordinates that the observations determine.
    axes: str = "enz"
    control: list = field(default_factory=list)
    #: Of the control's given coordinates; 0 holds it fixed.
    control_sigma: float = 0.0

    def points(self, random):
        """The POINTS table. Approximate coordinates are good to a centimetre."""

        def near(names, sigma):
            return {name: self.truth[name] + sigma * random.normal(size=3) for name in names}

        sigmas = {f"sigma_{axis}": self.control_sigma for axis in "enz" if self.control_sigma}
        return [
            *networks.points(near(self.control, self.control_sigma), self.control, **sigmas),
            *networks.points(near(self.reference, 0.01), self.reference, role="datum"),
            *networks.points(near(self.watched, 0.01), self.watched, role="free"),
        ]

    def epoch(self, name, random, moves=None, **style):
        """One epoch's rows, with each point of `moves` that far from its first place."""
        truth = {point: place + (moves or {}).get(point, 0.0) for point, place in self.truth.items()}
        rows = networks.observe(truth, self.pairs, self.kinds, random, **style)
        return [{"epoch": name, **row} for row in rows]

    def tables(self, random, *moves):
        """POINTS and OBSERVATIONS: epoch 0, and one more for each dictionary of movements."""
        epochs = enumerate((None, *(moves or [None])))
        return self.points(random), [row for n, own in epochs for row in self.epoch(str(n), random, own)]

    def direction(self, random):
        """A unit vector along the axes that are determined."""
        vector = random.normal(size=3) * [axis in self.axes for axis in "enz"]
        return vector / np.linalg.norm(vector)


def _ring(random, count, radius, prefix):
    turn = 2 * np.pi * (np.arange(count) + random.uniform(-0.25, 0.25, count)) / count
    reach = radius * random.uniform(0.8, 1.2, count)
    places = np.column_stack([reach * np.sin(turn), reach * np.cos(turn), random.uniform(-15, 15, count)])
    return networks.named(places + [1000, 5000, 100], prefix)


def _structure(random, count):
    return networks.named(random.uniform(-1, 1, (count, 3)) * [60, 40, 10] + [1000, 5000, 130], "W")


def pillars(random, kinds=networks.POLAR, axes="enz", count=9):
    """Pillars around a structure, which sight each other; each of its targets is sighted from three."""
    ring, targets = _ring(random, count, 150, "R"), _structure(random, 8)
    names = list(ring)
    pairs = networks.nearest_pairs(ring, min(6, count - 1))
    pairs += [
        (names[(at + step * count // 3) % count], name)
        for at, name in enumerate(targets)
        for step in range(3)
    ]
    return Site(ring | targets, names, list(targets), sorted(pairs), kinds, axes)


def plan(random):
    return pillars(random, ("direction", "horizontal_distance"), "en")


def gnss(random):
    return pillars(random, ("dx", "dy", "dz"))


def levelling(random):
    """Benchmarks at one end of a long building, so that its settlement marks share much of their error."""
    marks = networks.named(random.uniform(-1, 1, (6, 3)) * [25, 25, 1] + [940, 5000, 100], "R")
    bolts = networks.named([[1000 + 12 * (n // 2), 4990 + 20 * (n % 2), 100.5] for n in range(20)], "W")
    truth = marks | bolts
    pairs = networks.nearest_pairs(marks, 4) + networks.nearest_pairs(bolts, 3) + [("R0", "W0"), ("R1", "W1")]
    return Site(truth, list(marks), list(bolts), pairs, ("height_difference",), "z")


def roof(random):
    """Corners seen by angles alone, from three stations whose coordinates are good to 5 mm."""
    stations, corners = _ring(random, 3, 120, "S"), _structure(random, 8)
    pairs = [(station, corner) for station in stations for corner in corners]
    return Site(
        stations | corners, [], list(corners), pairs, ("azimuth", "zenith"), "enz", list(stations), 0.005
    )


def cave(random):
    """Distances alone, between targets on the floor, the walls and the roof."""
    truth = networks.named(random.uniform(-1, 1, (15, 3)) * [25, 15, 12] + [1000, 5000, 100], "T")
    names = list(truth)
    pairs = [(a, b) for at, a in enumerate(names) for b in names[:at]]
    return Site(truth, names[:9], names[9:], pairs, ("slope_distance",))


SITES = {
    "3D": pillars,
    "plan": plan,
    "levelling": levelling,
    "GNSS": gnss,
    "angles alone": roof,
    "distances": cave,
}

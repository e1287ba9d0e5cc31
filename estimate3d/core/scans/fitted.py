"""A fitted target, its grade, and how far a scanner can see one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...i18n import Words
from ..arrays import Array

GREEN, YELLOW, RED, NOT_FOUND = "green", "yellow", "red", "not found"
PAPER_RADIUS = 0.0725
#: The cave survey's limits: points on the target, and metres of position deviation.
GOOD_COUNT, FAIR_COUNT, GOOD_DEVIATION = 55, 18, 0.001
#: Radians between points at full resolution: 40,000 steps in 360 degrees, 20,000 in 320.
_STEPS = math.radians(360) / 40_000, math.radians(320) / 20_000


@dataclass(frozen=True)
class Fitted:
    centre: Array
    covariance: Array
    #: NaN for a checkerboard.
    radius: float
    points: int
    rms: float
    #: The radius that the points show, where it clearly differs from the given one.
    other_radius: float | None = None

    @property
    def grade(self) -> str:
        if self.other_radius:
            return RED
        precise = math.sqrt(np.trace(self.covariance)) < GOOD_DEVIATION
        if self.points > GOOD_COUNT:
            return GREEN if precise else YELLOW
        return YELLOW if self.points > FAIR_COUNT and precise else RED


class NotFound(Exception):
    """The target is not among these points."""

    def __init__(self, reason: Words) -> None:
        self.reason = reason


def usable_range(radius: float, divisor: float) -> float:
    """The range at which a sphere gets 55 points, at 1/`divisor` of full resolution."""
    return math.sqrt(math.pi * radius**2 / (GOOD_COUNT * _STEPS[0] * _STEPS[1])) / divisor

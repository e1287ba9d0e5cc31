"""Closed-form intersections of lines, circles and spheres.

A plan position is the complex number north + i east, so that its argument is a bearing.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple, Union

import numpy as np

from ..arrays import Array


class Ray(NamedTuple):
    origin: complex
    bearing: float


class Circle(NamedTuple):
    centre: complex
    radius: float


Locus = Union[Ray, Circle]


def arc_seeing(first: complex, second: complex, angle: float) -> Locus:
    """The circle from which `second` is seen `angle` clockwise of `first`."""
    if abs(math.sin(angle)) < 1e-6:
        return Ray(first, cmath.phase(second - first))
    centre = (first + second) / 2 + 0.5j * (second - first) / math.tan(angle)
    return Circle(centre, abs(first - centre))


def cross(first: Locus, second: Locus) -> list[complex]:
    """Where two loci meet, or come nearest. Rays count as whole lines."""
    if isinstance(first, Circle):
        if isinstance(second, Ray):
            return cross(second, first)
        base = second.centre - first.centre
        if abs(base) < 1e-9:
            return []
        along = (abs(base) ** 2 + first.radius**2 - second.radius**2) / (2 * abs(base))
        across = math.sqrt(max(first.radius**2 - along**2, 1e-6 * first.radius**2))
        return [first.centre + complex(along, side * across) * base / abs(base) for side in (1, -1)]
    heading = cmath.rect(1, first.bearing)
    if isinstance(second, Circle):
        local = (second.centre - first.origin) / heading
        half = math.sqrt(max(second.radius**2 - local.imag**2, 0))
        return [first.origin + (local.real + side * half) * heading for side in (1, -1)]
    sine = math.sin(first.bearing - second.bearing)
    if abs(sine) < 1e-6:
        return []
    offset = (second.origin - first.origin) * cmath.rect(1, -second.bearing)
    return [first.origin + offset.imag / sine * heading]


def trilaterate(centres: Array, radii: Array) -> list[Array]:
    """The two mirror points at these distances from three centres; none if those are in line."""
    sides = centres[1:] - centres[0]
    (a, b, c), (d, e, f) = sides.tolist()
    normal = np.array([b * f - c * e, c * d - a * f, a * e - b * d])
    gram = sides @ sides.T
    area = math.sqrt(normal @ normal)
    if area <= 1e-7 * gram.trace():
        return []
    foot = np.linalg.solve(gram, (gram.diagonal() + radii[0] ** 2 - radii[1:] ** 2) / 2) @ sides
    height = math.sqrt(max(radii[0] ** 2 - foot @ foot, 1e-6 * radii[0] ** 2))
    return [centres[0] + foot + side * height / area * normal for side in (1, -1)]

"""Line-line intersection and vectors translation (Krzyżek 2015).

Arrays are complex, with the corners in order along the last axis; any axes before it hold
independent versions of the same building. Wall i runs from corner i to corner i + 1.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, wrap

#: Angles closer to right than this count as equally good: 1/f^2 would be infinite.
_FINEST_ANGLE = 1e-9


def _before(values: Array) -> Array:
    return np.roll(values, 1, axis=-1)


def _after(values: Array) -> Array:
    return np.roll(values, -1, axis=-1)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.abs(vectors))


def crossing(first: Array, first_heading: Array, second: Array, second_heading: Array) -> Array:
    """Where two lines meet, each given by a point and a vector along it."""
    share = ((second - first) * second_heading.conj()).imag / (first_heading * second_heading.conj()).imag
    return np.asarray(first + share * first_heading)


def line_line(base1: Array, base2: Array) -> Array:
    """Each corner from the base lines of the walls before and after it."""
    heading = base2 - base1
    return crossing(_before(base1), _before(heading), base1, heading)


def turns(corners: Array) -> Array:
    """The counterclockwise change of heading at each corner."""
    walls = _after(corners) - corners
    return np.angle(walls * _before(walls).conj())


def out_of_square(corners: Array) -> Array:
    """By how much each corner turns more than a right angle to the left, or less to the right."""
    turn = turns(corners)
    return np.asarray(wrap(turn - np.copysign(np.pi / 2, turn)))


def signed_area(corners: Array) -> Array:
    """Positive for a counterclockwise outline."""
    local = corners - corners[..., :1]
    return np.asarray((local.conj() * _after(local)).imag.sum(axis=-1) / 2)


def distance_intersection(start: Array, bases: Array, distances: Array, weights: Array) -> Array:
    """Step 2: least squares from `start`, on distances to the bases along the last axis."""
    point = start
    for _ in range(8):
        offset = point[..., None] - bases
        unit, misfit = _unit(offset), distances - np.abs(offset)
        # In complex form the normal equations read (a x + b conj(x)) / 2 = c.
        a, b, c = weights.sum(), (weights * unit**2).sum(-1), (weights * unit * misfit).sum(-1)
        point = point + 2 * (a * c - b * c.conj()) / (a * a - np.abs(b) ** 2)
    return point


def vectors_translation(corners: Array, anchor: Array, lengths: Array) -> Array:
    """Steps 3 to 18. Corner 0 of the line-line `corners` is the anchor's."""
    count = corners.shape[-1]
    mirror = -np.arange(count) % count
    forward = _translated(corners, anchor, lengths)
    backward = _translated(corners[..., mirror], anchor, lengths[..., ::-1])[..., mirror]
    # Step 10: the forward wall before a corner, cut by the backward wall after it.
    cut = crossing(forward, forward - _before(forward), backward, backward - _after(backward))
    cut[..., 0] = anchor
    # Steps 12 to 15. The anchor and two corners on either side have no third position.
    versions = np.stack([forward, backward, cut])
    weights = 1 / np.maximum(np.abs(out_of_square(versions)) / 2, _FINEST_ANGLE) ** 2
    weights[2] *= np.minimum(np.arange(count), mirror) > 2
    local = versions - anchor[..., None]
    return np.asarray(
        _to_lengths((weights * local).sum(axis=0) / weights.sum(axis=0), lengths) + anchor[..., None]
    )


def _translated(corners: Array, anchor: Array, lengths: Array) -> Array:
    """Steps 4 to 9 in one direction round the building."""
    heading = _unit(_after(corners) - corners) * np.exp(-0.5j * out_of_square(corners))
    starts = corners.copy()
    starts[..., 0] = anchor
    laid_off = _before(starts + lengths * heading)
    shift = laid_off - corners
    shift[..., 0] = 0
    translated = laid_off + _before(shift)
    translated[..., 0] = anchor
    return np.asarray(translated)


def _to_lengths(corners: Array, lengths: Array) -> Array:
    """Steps 16 to 18: each corner moves by the sum of its two walls' corrections, repeatedly."""
    at_end = np.full(corners.shape[-1], 0.5)
    at_end[0], at_end[-1] = 1.0, 0.0
    for _ in range(50):
        walls = _after(corners) - corners
        lacking = lengths * _unit(walls) - walls
        if not np.abs(lacking).max() > 1e-9:
            break
        corners = corners + _before(at_end * lacking) - (1 - at_end) * lacking
    return corners


def is_simple(corners: Array) -> bool:
    """Whether no wall of one outline crosses or touches another, but at their shared corner."""
    start, wall = corners[:, None], (_after(corners) - corners)[:, None]
    first, second = (((end - start) * wall.conj()).imag for end in (corners, _after(corners)))
    straddles = first * second <= 0
    along = [((end - start) * wall.conj()).real / np.abs(wall) ** 2 for end in (corners, _after(corners))]
    overlaps = (np.maximum(*along) >= 0) & (np.minimum(*along) <= 1)
    gap = np.abs(np.subtract.outer(*[np.arange(len(corners))] * 2))
    apart = (gap > 1) & (gap < len(corners) - 1)
    return not (straddles & straddles.T & overlaps & overlaps.T & apart).any()

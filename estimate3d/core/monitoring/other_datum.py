"""Whether the watched points speak against the stable group: in another datum, far fewer would have moved."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, norm
from .congruence import forms_of, roots_of
from .limits import Limits
from .stable_datum import StableDatum, robust_shift, unfixed

_FEWEST_MOVED = 3
#: Two datums agree at a point where they differ by less than this share of the usual movement.
_SAME = 0.25


def moved_instead(datum: StableDatum, marks: Array, reference: Array, moved: Array, limits: Limits) -> Array:
    """The stable reference points that would then have moved.

    A structure that settles as a whole gives such a datum too, so a reference point must bear it out: one
    that moved with the watched points, or one at which both datums agree, as at the far end of a tunnel.
    """
    difference, nothing = datum.difference, np.zeros(len(marks), bool)
    marks = marks & difference.compared.any(axis=1)
    if not difference.motions.size or (moved & marks).sum() < _FEWEST_MOVED:
        return nothing
    rest = difference.by_point(difference.values - robust_shift(difference, marks))
    agreeing = marks & ~_exceeding(rest, datum.blocks, limits)
    if unfixed(difference, agreeing).any():
        return nothing
    other = StableDatum(difference, difference.motions, agreeing)
    others = marks & _exceeding(other.displacements, other.blocks, limits)
    apart = norm(other.displacements - datum.displacements)
    bears_out = reference & ~others & (moved | (apart < _SAME * np.median(apart[moved])))
    if 2 * others.sum() > (moved & marks).sum() or not bears_out.any():
        return nothing
    return np.asarray(reference & others & ~moved)


def _exceeding(displacements: Array, covariance: Array, limits: Limits) -> Array:
    roots, dimensions = roots_of(covariance)
    return np.asarray(forms_of(roots, displacements) > limits.of(dimensions))

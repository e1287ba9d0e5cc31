"""A book's pointings as the means that are adjusted."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array, members_by
from ...core.fieldwork.plane_sights import drop_of, on_plane
from ...core.geodesy.frames import Ellipsoid
from ...core.geodesy.reference import Georeference, Reference
from ...core.weights import Precisions
from ..reduction import Reduction, Rejected, nominal_sigmas, reduce_sights
from ..sights import ANGLES, VECTOR, Sights
from ..switches import entries_of
from .book import Book, FileFacts
from .events import Shot
from .polar import reach

_USUAL_REFRACTION = 0.13
#: An outvoted pointing this many times beyond the limit for a bad one would only spoil its mean.
_GROSS = 3.0
#: Metres at the target within which a bad pointing is no more than a prism pole's lean.
_SLIGHT = 0.005
#: An entry of EXCLUDE that names a row: its sight, the row, and its columns.
_ROW_ENTRY = re.compile(r"(.*)@\s*(\d{1,12})\s*(?::([^:]*))?", re.ASCII)


def with_stated_sigmas(pointings: Sights, shots: Sequence[Shot], precisions: Precisions) -> Sights:
    """An instrument states what it can do at best, so its sigma counts where it exceeds the default."""
    sigmas = dict(pointings.sigmas)
    for name in pointings.values.keys() - set(VECTOR):
        stated = np.array([shot.sigmas.get(name, math.nan) for shot in shots])
        stated = np.radians(stated) if name in ANGLES else stated
        default = nominal_sigmas(name, pointings.values[name], precisions)
        sigmas[name] = np.where(stated > default, stated, np.nan)
    return replace(pointings, sigmas=sigmas)


def refraction_of(facts: FileFacts) -> float | None:
    """The coefficient with which the instrument allowed for curvature; None unless it says that it did."""
    if not facts.curvature:
        return None
    return _USUAL_REFRACTION if facts.refraction is None else facts.refraction


def is_local(reference: Reference) -> bool:
    return not isinstance(reference, Georeference)


def is_flat(reference: Reference) -> bool:
    return not isinstance(reference.frame, Ellipsoid)


def as_instrument_reduced(pointings: Sights, book: Book, reference: Reference) -> Sights:
    """Without a CRS, only the file's own scale and curvature can make its sights fit its control."""
    shots, values = book.shots, dict(pointings.values)
    scale = np.array([shot.scale for shot in shots])
    by_file = np.array([1.0 if (k := refraction_of(facts)) is None else k for facts in book.files])
    refraction = by_file[[shot.source.file_number for shot in shots]]
    if not is_flat(reference):
        refraction[:] = 1
    if not is_local(reference) or ((scale == 1).all() and (refraction == 1).all()):
        return pointings
    if "horizontal_distance" in values:
        values["horizontal_distance"] = values["horizontal_distance"] * scale
    if "slope_distance" in values:
        zenith = values.get("zenith", np.full(len(scale), np.nan))
        zenith, values["slope_distance"] = on_plane(zenith, values["slope_distance"], scale, refraction)
        if "zenith" in values:
            values["zenith"] = zenith
    return replace(pointings, values=values)


def neglected_curvature(book: Book) -> float:
    """Metres of height that a plane misses on the longest sight of the files that allow for none."""
    flat = [refraction_of(facts) is None for facts in book.files]
    shots = (shot for shot in book.shots if flat[shot.source.file_number] and "zenith" in shot.values)
    return float(drop_of(max((reach(shot) or 0.0 for shot in shots), default=0.0), _USUAL_REFRACTION))


def is_slight(one: Rejected, reduction: Reduction) -> bool:
    length = reduction.pointings.distances()[one.pointing] if one.column in ANGLES else 1.0
    return bool(abs(one.deviation) * length < _SLIGHT)


def reduce_book(pointings: Sights, precisions: Precisions, exclude: str, *, drop_bad: bool) -> Reduction:
    """A pointing that `exclude` names by its row is kept out of its mean, so that it can go alone.

    `A>B@7` names the whole mean where 7 is its first pointing, as that is how the causes write it.
    """
    entries = [found for entry in entries_of(exclude) if (found := _ROW_ENTRY.fullmatch(entry))]
    # A sight whose ids hold a semicolon cannot be written but by its row alone.
    is_bare = np.array([";" not in a + b for a, b in zip(pointings.station, pointings.target)])

    def rows(chosen: Sequence[re.Match[str]]) -> Array:
        return np.isin(pointings.rows, [int(entry[2]) for entry in chosen])

    def reduced(apart: Array) -> Reduction:
        whole = rows([entry for entry in entries if not entry[3] or "direction" in entry[3]])
        return reduce_sights(
            pointings, precisions, drop_bad=drop_bad, gross=_GROSS, apart=apart, ignored=apart & whole
        )

    apart = rows([entry for entry in entries if not entry[1].strip()]) & is_bare
    reduction = reduced(apart)
    later = rows(entries) & ~np.isin(np.arange(len(pointings)), reduction.first)
    return reduced(apart | later) if later.any() else reduction


def means_of(reduction: Reduction, precisions: Precisions) -> Sights:
    """A mean that is no worse than the default has no sigma of its own."""
    means = reduction.means
    sigmas = dict(means.sigmas)
    for name in means.values.keys() - set(VECTOR):
        default = nominal_sigmas(name, means.values[name], precisions)
        sigmas[name] = np.where(sigmas[name] > 1.001 * default, sigmas[name], np.nan)
    return replace(means, sigmas=sigmas)


def pointings_by_mean(reduction: Reduction) -> dict[int, list[int]]:
    """Their rows, for the means of several."""
    rows = reduction.pointings.rows
    members = members_by(reduction.sight, len(reduction.first))
    return {
        int(rows[first]): rows[own].tolist() for first, own in zip(reduction.first, members) if len(own) > 1
    }

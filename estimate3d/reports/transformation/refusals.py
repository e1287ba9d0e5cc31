"""Why no transformation was fitted, and what to do."""

from __future__ import annotations

import numpy as np

from ...core.transformations.defects import Defect, Unfit
from ...core.transformations.similarity import Model
from ...errors import ComputationError
from ...i18n import Text, joined, listing, tr
from ...notes import Notes
from ..causes import misreading_records
from ..view import Misreading
from .matched import Matched

_FEW = 5
_CAUSES = {
    Defect.MIRRORED: "axes",
    Defect.UPSIDE_DOWN: "axes",
    Defect.HEIGHTS_REVERSED: "axes",
    Defect.EXCHANGED: "id",
}


def refusal(unfit: Unfit, model: Model, common: Matched, notes: Notes) -> ComputationError:
    """With no report to hold them, the warnings on the input go with the error."""
    reason, cause = _reason(unfit, model, common), _CAUSES.get(unfit.defect)
    if unfit.defect is Defect.MIRRORED and common.used.sum() <= _FEW:
        reason = joined([reason, tr("Among so few points, a wrong coordinate can look the same.")])
    causes = misreading_records(Misreading(cause, reason)) if cause else []
    return ComputationError(joined([reason, *notes.warnings[:6]]), causes)


def _reason(unfit: Unfit, model: Model, common: Matched) -> Text:
    shared = common.pairs.shared & common.used[:, None]
    points, high = (
        listing([common.ids[at] for at in np.flatnonzero(own)]) for own in (common.used, shared[:, 2])
    )
    files = {"source": common.source.points.name, "target": common.target.points.name}
    counts = {"plan": int(shared[:, 0].sum()), "heights": int(shared[:, 2].sum())}
    reasons = {
        Defect.TOO_FEW: tr(
            "Too few common points: {plan} in plan and {heights} in height. A transformation in 3D needs two "
            "in plan and three in height. Add some, or set MODEL to 2 or 3.",
            **counts,
        )
        if model.is_spatial
        else tr(
            "Too few common points: {plan} in plan, where two are needed. Add some.", plan=counts["plan"]
        ),
        Defect.ONE_PLACE: tr(
            "The common points {points} lie at one place in one of the tables, so they fix no rotation. "
            "Check the columns, or add a point.",
            points=points,
        ),
        Defect.COLLINEAR: tr(
            "The common points {points} are collinear, so the turn about their line is open. Add a point off "
            "that line, or set MODEL to 2 or 3 if both systems are level.",
            points=points,
        ),
        Defect.HEIGHTS_IN_LINE: tr(
            "The common points with a height, {points}, are collinear or too few, so the tilt is open. Add a "
            "height off their line, or set MODEL to 2 or 3 if both systems are level.",
            points=high,
        ),
        Defect.MIRRORED: tr(
            "{source} is a mirror image of {target}: the common points fit only with one axis reversed. "
            "Usually east and north (x and y) are exchanged in one table, so name the columns of both e and "
            "n; or its z points down.",
            **files,
        ),
        Defect.UPSIDE_DOWN: tr(
            "{source} looks like a mirror image of {target}: the common points lie in one plane, and fit "
            "only upside down or with east and north (x and y) exchanged. Name the columns of both tables e "
            "and n; if it is upside down, add a common point out of that plane.",
            **files,
        ),
        Defect.HEIGHTS_REVERSED: tr(
            "{source} is a mirror image of {target} in height: its z points down. Change the sign of one "
            "table's z.",
            **files,
        ),
        Defect.EXCHANGED: tr(
            "The common points fit only if the ids {points} change places in one table. Correct them.",
            points=listing([common.ids[pair] for pair in unfit.pairs]),
        ),
        Defect.AMBIGUOUS: tr(
            "The common points {points} lack so many coordinates that several rotations fit them equally. "
            "Give three of them a position and a height in both tables.",
            points=points,
        ),
    }
    return reasons[unfit.defect]

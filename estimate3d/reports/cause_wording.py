"""Each cause in a surveyor's words: what it is, how large, and what to do."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from ..core import kinds
from ..core.arrays import Array, norm, wrap
from ..core.diagnosis import causes, corrections
from ..core.diagnosis.case import Case
from ..core.diagnosis.hypothesis import Hypothesis
from ..core.engine.verdicts import name_of
from ..core.network import Network
from ..core.observations import Observations
from ..errors import present
from ..formats.tables.angles import sigma_size_of, size_of
from ..formats.tables.table import AngleUnit
from ..i18n import Text, Words, tr
from .slips import likely_slip
from .view import View, angle_name, small_angle_name

#: From this many metres on, a sight or a setup is at another mark, and not merely badly centred.
_ANOTHER_MARK = 0.3
#: A taped height may be off by this many metres without any mistake.
_TAPED = 0.006


class Amount(NamedTuple):
    value: float
    unit: str
    digits: int = 3

    def __str__(self) -> str:
        return f"{abs(self.value):.{self.digits}f}{'' if self.unit in '°″' else ' '}{self.unit}"

    @property
    def signed(self) -> str:
        return f"{'-' if self.value < 0 else '+'}{self}"


class Worded(NamedTuple):
    cause: str
    #: A few words for a list, and the statement, without a full stop.
    subject: Words
    statement: Words
    remedy: Words
    amount: Amount | None = None
    #: What to put in EXCLUDE, if that would help.
    exclude: str = ""
    #: From 0 to 3: how much its form, as that of a common slip, speaks for it among equals.
    telling: int = 0


def length(view: View, metres: float | Array) -> Amount:
    return Amount(float(metres) / view.reference.unit, view.unit)


def angle(unit: AngleUnit, radians: float) -> Amount:
    """Seconds of arc up to two minutes, and whole units from there."""
    radians = float(wrap(radians))
    if abs(radians) < np.radians(2 / 60):
        return Amount(radians / sigma_size_of(unit), small_angle_name(unit), 1)
    return Amount(radians / size_of(unit), angle_name(unit))


@dataclass(frozen=True)
class Wording:
    view: View
    #: The network that the hypothesis indexes.
    network: Network
    guess: Hypothesis

    def worded(self) -> Worded:
        by_class = {
            causes.Value: self._value,
            corrections.HalfTurn: self._value,
            causes.Sight: self._sight,
            causes.Control: self._control,
            causes.InstrumentHeight: self._instrument_height,
            causes.TargetHeight: self._target_height,
            causes.TurnedCircle: self._turned_circle,
            causes.Misoriented: self._misoriented,
            causes.North: self._north,
            causes.Constant: self._constant,
            causes.OnePrism: self._one_prism,
            causes.Scale: self._scale,
            causes.WrongColumn: self._column,
            causes.OtherStation: self._other_station,
            causes.TwoMarks: self._two_marks,
            corrections.Mislabelled: self._mislabelled,
            corrections.SwappedTargets: self._swapped_targets,
            corrections.SwappedControl: self._swapped_control,
            corrections.ExchangedAxes: self._exchanged,
            corrections.LengthUnit: self._length_unit,
        }
        return by_class[type(self.guess.cause)]()

    @cached_property
    def entries(self) -> Array:
        """Without the made-up distances of distant marks."""
        return self.guess.entries[self.guess.entries < len(self.network.observations)]

    @cached_property
    def rows(self) -> Observations:
        return self.network.observations.take(self.entries)

    @cached_property
    def numbers(self) -> list[int]:
        """The rows concerned. A turn after a lone backsight is a fault of that backsight's row."""
        if len(self._before) == 1:
            return [int(self.network.observations.row[self._before[0]])]
        return list(np.unique(self.rows.row).tolist())

    @cached_property
    def _before(self) -> Array:
        turned = isinstance(self.guess.cause, causes.TurnedCircle)
        return (
            causes.TurnedCircle.before(Case.whole(self.network), self.guess) if turned else np.zeros(0, int)
        )

    @property
    def place(self) -> Words:
        return self.network.cite(self.numbers)

    @property
    def point(self) -> str:
        return self.network.ids[self.guess.point] if self.guess.point >= 0 else ""

    @property
    def _other(self) -> str:
        return self.network.ids[self.guess.other]

    @property
    def _ends(self) -> dict[str, str]:
        ids = self.network.ids
        return {"station": ids[self.rows.station[0]], "target": ids[self.rows.target[0]]}

    @property
    def _size(self) -> float:
        return float(self.guess.size[0])

    def _exclusion(self, entries: Array, with_kind: bool = False) -> str:
        """Each sight by its ends, and by its row where other rows have the same ends."""
        every, ids, texts = self.network.observations, self.network.ids, []
        for entry in entries[:60].tolist():
            station, target, row = every.station[entry], every.target[entry], every.row[entry]
            alike = np.flatnonzero((every.station == station) & (every.target == target))
            text = f"{ids[station]}>{ids[target]}"
            if ";" in text:
                text = f"@{row}"
            elif not np.isin(every.row[alike], every.row[entries]).all():
                text += f"@{row}"
            texts.append(f"{text}:{kinds.NAMES[every.kind[entry]]}" if with_kind else text)
        texts = list(dict.fromkeys(texts))
        return "; ".join(texts) if len(texts) <= 8 else ""

    def _value(self) -> Worded:
        view, entry, kind = self.view, int(self.entries[0]), kinds.KINDS[self.rows.kind[0]]
        amount = angle(view.angle_unit, self._size) if kind.angular else length(view, self._size)
        name, size = name_of(self.network, entry), amount.signed
        line = np.diff(view.adjustment.coordinates[[self.rows.station[0], self.rows.target[0]], :2], axis=0)
        statement = tr("The suspect is the {name}: it is off by {size}", name=name, size=size)
        if kind is kinds.ZENITH and norm(line[0]) > 0 and abs(self._size) < 0.2:
            height = length(view, self._size * norm(line[0]) / max(np.sin(self.rows.value[0]) ** 2, 0.1))
            statement = tr("{statement}, or {height} of height", statement=statement, height=height)
        slip = likely_slip(
            view,
            kind,
            float(self.rows.value[0]),
            self._size,
            self.guess.sigma if self.guess.dof else self.rows.sigma[0],
        )
        if slip:
            statement = tr("{statement} ({slip})", statement=statement, slip=slip[0])
        subject = tr("the {name}", name=name)
        exclude = self._exclusion(self.entries, with_kind=True)
        return Worded(
            "observation", subject, statement, tr("check it"), amount, exclude, slip[1] if slip else 0
        )

    def _sight(self) -> Worded:
        rows, exclude = self.rows, self._exclusion(self.entries)
        measured = rows.value[kinds.is_kind(rows, kinds.SLOPE_DISTANCE, kinds.HORIZONTAL_DISTANCE)]
        line = np.diff(self.view.adjustment.coordinates[[rows.station[0], rows.target[0]]], axis=0)
        reach = float(measured[0] if len(measured) else norm(np.nan_to_num(line[0])))
        across, along, up = self.guess.size
        if not kinds.is_kind(rows, *kinds.VECTOR).any():
            across = 2 * np.sin(across / 2) * np.sqrt(abs(reach * (reach - along)))
            up *= reach if kinds.is_kind(rows, kinds.ZENITH).any() else 1.0
        miss = float(norm(np.array([across, along, up])))
        values = {**self._ends, "place": self.place}
        subject = tr("the sight from {station} to {target} ({place})", **values)
        amount = length(self.view, miss)
        statement = tr(
            "The whole sight from {station} to {target} ({place}) misses by {size}", size=amount, **values
        )
        if miss < _ANOTHER_MARK:
            return Worded("observation", subject, statement, tr("check it"), amount, exclude)
        return Worded("id", subject, statement, tr("check whether it went to another mark"), amount, exclude)

    def _control(self) -> Worded:
        view, guess = self.view, self.guess
        given = self.network.coordinates[[guess.point]]
        shift = view.reference.jacobian(np.nan_to_num(given))[0] @ guess.size * view.reference.unit
        amount, subject = length(view, norm(shift)), tr("the control point {point}", point=self.point)
        east, north, up = (length(view, value) for value in shift)
        axes, exclude = cast(causes.Control, guess.cause).axes, "" if ";" in self.point else self.point
        if not axes[0]:
            amount, exclude = up, exclude and f"{exclude}:z"
            how = tr("its height is off by {size}", size=up.signed)
        elif len(guess.hidden):
            how = tr("it is off by some {size}", size=amount)
        else:
            parts = [f"{name} {part.signed}" for name, part, on in zip("ENZ", (east, north, up), axes) if on]
            how = tr("it is off by {size} ({parts})", size=amount, parts=", ".join(parts))
        statement = tr("At {point}, a control coordinate may be at fault: {how}", point=self.point, how=how)
        return Worded(
            "control", subject, statement, tr("check its coordinates and its mark"), amount, exclude
        )

    def _exchanged(self) -> Worded:
        amount = length(
            self.view, norm((present(self.guess.place) - self.network.coordinates[self.guess.point])[:2])
        )
        statement = tr(
            "The job misses the control point {point} by {size}, and fits with its e and n exchanged",
            point=self.point,
            size=amount,
        )
        subject = tr("the control point {point}", point=self.point)
        return Worded("control", subject, statement, tr("exchange them"), amount, self.point, 3)

    def _height(self, booked: float) -> dict[str, object]:
        view = self.view
        return {
            "size": length(view, self._size),
            "booked": length(view, booked),
            "true": length(view, booked - self._size).signed.lstrip("+"),
        }

    def _height_remedy(self, column: str) -> Text:
        if abs(self._size) < _TAPED:
            return tr("check {column}, or allow for such errors with SIGMA_HEIGHT", column=column)
        return tr("check {column}", column=column)

    def _instrument_height(self) -> Worded:
        statement = tr(
            "The sights from {point} ({place}) all miss in height by {size}, as if hi were {true} and not "
            "{booked}",
            point=self.point,
            place=self.place,
            **self._height(self.rows.hi[0]),
        )
        subject = tr("hi at {point}", point=self.point)
        return Worded(
            "instrument_height", subject, statement, self._height_remedy("hi"), length(self.view, self._size)
        )

    def _target_height(self) -> Worded:
        statement = tr(
            "The height of {point} misses by {size} in {place}, as if ht were {true} and not {booked}",
            point=self.point,
            place=self.place,
            **self._height(self.rows.ht[0]),
        )
        subject = tr("ht at {point} ({place})", point=self.point, place=self.place)
        exclude = self._exclusion(self.entries, with_kind=True) if len(self.numbers) == 1 else ""
        return Worded(
            "target_height",
            subject,
            statement,
            self._height_remedy("ht"),
            length(self.view, self._size),
            exclude,
        )

    def _turned_circle(self) -> Worded:
        amount, subject = (
            angle(self.view.angle_unit, self._size),
            tr("the orientation at {point}", point=self.point),
        )
        if len(self._before) == 1:
            statement = tr(
                "The orientation at {point} is off by {size}: its backsight to {target} ({place}) does not "
                "fit its other sights",
                point=self.point,
                size=amount,
                target=self.network.ids[self.network.observations.target[self._before[0]]],
                place=self.place,
            )
            exclude = self._exclusion(self._before, with_kind=True)
            return Worded("orientation", subject, statement, tr("check that backsight"), amount, exclude, 2)
        statement = tr(
            "The circle at {point} seems to have been turned by {size} in mid-setup, for {place}",
            point=self.point,
            size=amount,
            place=self.place,
        )
        return Worded(
            "orientation",
            subject,
            statement,
            tr("give the rows after the turn a setup of their own in the column setup"),
            amount,
        )

    def _misoriented(self) -> Worded:
        amount = angle(self.view.angle_unit, self._size)
        statement = tr(
            "The orientation at {point} is off by {size} in {place}",
            point=self.point,
            size=amount.signed,
            place=self.place,
        )
        subject = tr("the orientation at {point}", point=self.point)
        return Worded("orientation", subject, statement, tr("check its backsight"), amount)

    def _north(self) -> Worded:
        amount = angle(self.view.angle_unit, self._size)
        statement = tr("All the azimuths are off by {size}", size=amount.signed)
        return Worded(
            "north",
            tr("the north of the azimuths"),
            statement,
            tr("check NORTH, and whether they are magnetic"),
            amount,
        )

    def _constant(self) -> Worded:
        amount = length(self.view, self._size)
        statement = tr(
            "All the distances are off by {size}, as from a wrong prism constant", size=amount.signed
        )
        return Worded(
            "constant",
            tr("the prism constant"),
            statement,
            tr("correct them, or turn ESTIMATE_CONSTANT on"),
            amount,
        )

    def _one_prism(self) -> Worded:
        amount = length(self.view, self._size)
        statement = tr(
            "The distances to {point} are all off by {size} in {place}",
            point=self.point,
            size=amount.signed,
            place=self.place,
        )
        subject = tr("the prism at {point}", point=self.point)
        return Worded("constant", subject, statement, tr("check the constant of its prism"), amount)

    def _scale(self) -> Worded:
        amount = Amount(1e6 * self._size, "ppm", 0)
        statement = tr("All the distances are off by {size} in scale", size=amount.signed)
        remedy = tr(
            "check the atmospheric correction and whether grid coordinates have their CRS, or turn "
            "ESTIMATE_SCALE on"
        )
        return Worded("scale", tr("the scale of the distances"), statement, remedy, amount)

    def _column(self) -> Worded:
        cause = cast(causes.WrongColumn, self.guess.cause)
        names = {"booked": cause.booked.name, "true": cause.true.name}
        statement = tr("The distances fit badly as {booked}, and well as {true}", **names)
        amount = length(self.view, np.abs(self.guess.pattern[:, 0]).max())
        return Worded(
            "column",
            tr("the kind of the distances"),
            statement,
            tr("rename the column to {true}", true=names["true"]),
            amount,
            "",
            3,
        )

    def _length_unit(self) -> Worded:
        factor = cast(corrections.LengthUnit, self.guess.cause).factor
        if factor < 1:
            statement = tr("The lengths fit if they are in feet, and the coordinates in metres")
        else:
            statement = tr("The lengths fit if they are in metres, and the coordinates in feet")
        remedy = tr(
            "check CRS, and state their unit in a table's header, as in slope_distance (ft), or in "
            "LENGTH_UNIT"
        )
        return Worded(
            "unit", tr("the unit of the lengths"), statement, remedy, Amount(1 / factor, "×", 4), "", 3
        )

    def _other_station(self) -> Worded:
        metres = float(norm(self.guess.size))
        amount = length(self.view, metres)
        subject = tr("the setup at {point} ({place})", point=self.point, place=self.place)
        statement = tr(
            "The setup at {point} ({place}) stood {size} from where the other rows put that point",
            point=self.point,
            place=self.place,
            size=amount,
        )
        cause = "id" if metres > _ANOTHER_MARK else "observation"
        return Worded(
            cause,
            subject,
            statement,
            tr("check its id and its centring"),
            amount,
            self._exclusion(self.entries),
        )

    def _two_marks(self) -> Worded:
        amount = length(self.view, norm(self.guess.size))
        if norm(self.guess.size) < _ANOTHER_MARK:
            statement = tr(
                "{point} lies {size} elsewhere in {place} than in the other rows",
                point=self.point,
                size=amount,
                place=self.place,
            )
            remedy = tr("check whether it moved, or was centred badly")
            return Worded("id", tr("the centring of {point}", point=self.point), statement, remedy, amount)
        statement = tr(
            "The id {point} seems to stand for two marks {size} apart, the second in {place}",
            point=self.point,
            size=amount,
            place=self.place,
        )
        subject = tr("the id {point}", point=self.point)
        return Worded("id", subject, statement, tr("give the second mark an id of its own"), amount)

    def _apart(self) -> Amount | None:
        ends = self.view.adjustment.coordinates[[self.guess.point, self.guess.other]]
        apart = ends[0] - ends[1]
        return length(self.view, norm(np.nan_to_num(apart))) if np.isfinite(apart).any() else None

    def _mislabelled(self) -> Worded:
        statement = tr(
            "In {place}, {point} fits as {other}", place=self.place, point=self.point, other=self._other
        )
        subject = tr("the id {point} ({place})", point=self.point, place=self.place)
        return Worded(
            "id", subject, statement, tr("correct the id"), self._apart(), self._exclusion(self.entries), 3
        )

    def _swapped_targets(self) -> Worded:
        names = {"point": self.point, "other": self._other}
        statement = tr(
            "In {place}, the ids {point} and {other} fit if they are swapped", place=self.place, **names
        )
        subject = tr("the ids {point} and {other}", **names)
        return Worded(
            "id", subject, statement, tr("swap them back"), self._apart(), self._exclusion(self.entries), 3
        )

    def _swapped_control(self) -> Worded:
        names = {"point": self.point, "other": self._other}
        statement = tr("The control points {point} and {other} fit if their ids are swapped", **names)
        return Worded(
            "id",
            tr("the ids {point} and {other}", **names),
            statement,
            tr("swap them back"),
            self._apart(),
            "",
            3,
        )

"""The observation kinds: for all its rows at once, each gives values and Jacobian entries.

To add one, write its class, append it to `KINDS` and add it to the finite-difference test.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import present
from .arrays import Array, circular_median_by, norm, padded, wrap
from .geodesy.frames import EARTH_RADIUS, Ellipsoid, Line, Placement, Plane
from .geodesy.geoid import correction_terms
from .geodesy.rotations import pose_rotations
from .network import Network
from .observations import Observations

#: Keeps derivatives finite for a sight of no length, which then decides nothing.
_SHORTEST = 1e-9


class Model(NamedTuple):
    """A network at one state."""

    network: Network
    points: Placement
    parameters: Array

    @classmethod
    def at(cls, network: Network, state: Array) -> Model:
        points = network.frame.place(network.coordinates_in(state))
        return cls(network, points, network.parameters_in(state))

    def sight(self, rows: Observations) -> Line:
        return self.points.sight(rows.station, rows.target, rows.hi, rows.ht)

    def with_geoid_correction(self, plain: Linearized, terms: Array) -> Linearized:
        """`terms` (m, 3) are the derivatives by the geoid's offset and tilts, of which some are unknowns."""
        unknowns = [
            (index, term) for index, term in zip(self.network.geoid_parameters, terms.T) if index >= 0
        ]
        value = plain.value + sum(np.nan_to_num(self.parameters[index]) * term for index, term in unknowns)
        return Linearized(value, plain.by_points, tuple((np.full(len(t), index), t) for index, t in unknowns))


class Linearized(NamedTuple):
    """Computed values and their derivatives."""

    value: Array
    #: (m, 3) each: by the coordinates of the station, the target and any third point.
    by_points: tuple[Array, ...]
    #: Pairs of parameter indices and derivatives.
    by_parameters: tuple[tuple[Array, Array], ...] = ()


class Kind:
    """What the engine knows of a kind of observation."""

    name = ""
    code = -1
    angular = False
    #: Whether it depends on its points' plan positions, and on their heights.
    plan = True
    height = False
    #: The name of the kind for which it stands wherever the earth's shape does not matter.
    counts_as = ""

    def depends_on(self, frame: Plane) -> tuple[bool, bool]:
        return self.plan, self.height

    def linearize(self, rows: Observations, model: Model) -> Linearized:
        raise NotImplementedError

    def start_parameters(self, rows: Observations, model: Model) -> None:
        """Set, in place, the starting values of the extra unknowns that it owns."""


def _bearing(line: Line) -> tuple[Array, tuple[Array, Array]]:
    east, north = line.delta[:, 0], line.delta[:, 1]
    squared = east * east + north * north + _SHORTEST**2
    gradient = np.stack([north / squared, -east / squared, np.zeros(len(east))], axis=1)
    return np.arctan2(east, north), line.chain(gradient)


class Azimuth(Kind):
    name = "azimuth"
    angular = True

    def linearize(self, rows: Observations, model: Model) -> Linearized:
        bearing, by_points = _bearing(model.sight(rows))
        return Linearized(model.points.azimuths(rows.station, rows.target, bearing), by_points)


class OrientedDirection(Kind):
    """A reading on a circle whose zero is north. Unlike an azimuth, it is not reduced in any way."""

    name = "oriented_direction"
    angular = True
    counts_as = "azimuth"

    def linearize(self, rows: Observations, model: Model) -> Linearized:
        bearing, by_points = _bearing(model.sight(rows))
        return Linearized(bearing - model.points.norths(rows.station), by_points)


class Direction(Kind):
    """A circle reading: the bearing less the orientation of its setup."""

    name = "direction"
    angular = True

    def linearize(self, rows: Observations, model: Model) -> Linearized:
        bearing, by_points = _bearing(model.sight(rows))
        by_orientation = (rows.parameter, np.full(len(rows), -1.0))
        return Linearized(bearing - model.parameters[rows.parameter], by_points, (by_orientation,))

    def start_parameters(self, rows: Observations, model: Model) -> None:
        offsets = _bearing(model.sight(rows))[0] - rows.value
        medians = circular_median_by(rows.parameter, offsets, len(model.parameters))
        model.parameters[rows.parameter] = medians[rows.parameter]


class Angle(Kind):
    """Clockwise from the backsight to the target."""

    name = "angle"
    angular = True

    def linearize(self, rows: Observations, model: Model) -> Linearized:
        fore, (by_station, by_target) = _bearing(model.sight(rows))
        back, by_back = _bearing(model.points.sight(rows.station, rows.backsight, rows.hi, rows.ht))
        return Linearized(fore - back, (by_station - by_back[0], by_target, -by_back[1]))


class Zenith(Kind):
    """From the station's vertical, less the angle k d / 2R of refraction."""

    name = "zenith"
    angular = True
    height = True

    def linearize(self, rows: Observations, model: Model) -> Linearized:
        line = model.sight(rows)
        level, up = np.maximum(norm(line.delta[:, :2]), _SHORTEST), line.delta[:, 2]
        squared = level * level + up * up
        bending = model.network.frame.bending()
        gradient = line.delta * ((up / squared - bending) / level)[:, None]
        gradient[:, 2] = -level / squared
        return Linearized(np.arctan2(level, up) - bending * level, line.chain(gradient))


class SlopeDistance(Kind):
    """(1 + scale error) times the length, plus the additive constant."""

    name = "slope_distance"
    height = True

    def linearize(self, rows: Observations, model: Model) -> Linearized:
        length, (by_station, by_target) = self.length(rows, model)
        scale, constant = model.network.scale_parameter, model.network.constant_parameter
        factor = 1 + model.parameters[scale] if scale >= 0 else 1.0
        value = factor * length + (model.parameters[constant] if constant >= 0 else 0.0)
        by_parameters = tuple(
            (np.full(len(rows), index), derivative)
            for index, derivative in ((scale, length), (constant, np.ones(len(rows))))
            if index >= 0
        )
        by_points = (factor * by_station, factor * by_target) if scale >= 0 else (by_station, by_target)
        return Linearized(value, by_points, by_parameters)

    def length(self, rows: Observations, model: Model) -> tuple[Array, tuple[Array, Array]]:
        line = model.sight(rows)
        delta = line.delta * [1.0, 1.0, self.height]
        length = np.maximum(norm(delta), _SHORTEST)
        return length, line.chain(delta / length[:, None])


class HorizontalDistance(SlopeDistance):
    """The sight's length in the instrument's horizon."""

    name = "horizontal_distance"
    height = False


class ReducedDistance(HorizontalDistance):
    """A distance that is already reduced to the ellipsoid, or to the grid."""

    counts_as = "horizontal_distance"

    def __init__(self, on_grid: bool) -> None:
        self.on_grid = on_grid
        self.name = "grid_distance" if on_grid else "ellipsoid_distance"

    def length(self, rows: Observations, model: Model) -> tuple[Array, tuple[Array, Array]]:
        return model.points.reduced_lengths(rows.station, rows.target, self.on_grid)


class PlumbOffset(Kind):
    """How far east, or north, of the station's plumb line the target lies."""

    def __init__(self, axis: int) -> None:
        self.axis = axis
        self.name = ("plumb_e", "plumb_n")[axis]

    def linearize(self, rows: Observations, model: Model) -> Linearized:
        line = model.sight(rows)
        return Linearized(line.delta[:, self.axis], line.chain(np.tile(np.eye(3)[self.axis], (len(rows), 1))))


class HeightDifference(Kind):
    """From mark to mark, as a level gives it."""

    name = "height_difference"
    plan = False
    height = True

    def linearize(self, rows: Observations, model: Model) -> Linearized:
        heights = model.points.coordinates[:, 2]
        up = np.tile([0.0, 0.0, 1.0], (len(rows), 1))
        return Linearized(heights[rows.target] - heights[rows.station], (-up, up))


class VectorComponent(Kind):
    """One component of a vector from mark to mark, such as a GNSS baseline."""

    def __init__(self, axis: int) -> None:
        self.axis = axis
        self.name = ("dx", "dy", "dz")[axis]

    def depends_on(self, frame: Plane) -> tuple[bool, bool]:
        direction = frame.vector_axes[:, self.axis]
        return bool(direction[:2].any()), bool(direction[2])

    def linearize(self, rows: Observations, model: Model) -> Linearized:
        line = model.points.chord(rows.station, rows.target)
        direction = model.network.frame.vector_axes[:, self.axis]
        plain = Linearized(line.delta @ direction, line.chain(np.tile(direction, (len(rows), 1))))
        if not model.network.estimates_geoid:
            return plain
        # A higher geoid lifts both marks, and so moves them apart.
        at_station, at_target = (
            gradient[:, 2:] * correction_terms(model.points.coordinates[end])
            for gradient, end in zip(plain.by_points, (rows.station, rows.target))
        )
        terms = at_station + at_target
        if not isinstance(model.network.frame, Ellipsoid):
            terms[:, 0] += line.delta[:, :2] @ direction[:2] / EARTH_RADIUS
        return model.with_geoid_correction(plain, terms)


class Coordinate(Kind):
    """One coordinate of a weighted control point, which is both station and target.

    A height with a `parameter` comes from an ellipsoidal one, and so holds the geoid's correction too.
    """

    def __init__(self, axis: int) -> None:
        self.axis = axis
        self.name = "enz"[axis]
        self.plan, self.height = axis < 2, axis == 2

    def linearize(self, rows: Observations, model: Model) -> Linearized:
        gradient = np.tile(np.eye(3)[self.axis], (len(rows), 1))
        coordinates = model.points.coordinates[rows.station]
        plain = Linearized(coordinates[:, self.axis], (gradient,))
        if not (self.height and model.network.estimates_geoid):
            return plain
        return model.with_geoid_correction(
            plain, correction_terms(coordinates) * (rows.parameter >= 0)[:, None]
        )


class ScanCoordinate(Kind):
    """One coordinate of a target in a scan's own frame.

    The station is the scan's origin. Scan i owns parameters 3i to 3i + 2: its turns about the
    vertical, north and east.
    """

    height = True

    def __init__(self, axis: int) -> None:
        self.axis = axis
        self.name = "xyz"[axis]

    def linearize(self, rows: Observations, model: Model) -> Linearized:
        line, scan = model.sight(rows), rows.parameter // 3
        base = present(model.network.scan_rotations)
        rotation, derivatives = pose_rotations(model.parameters.reshape(-1, 3), base)
        gradient = rotation[scan, :, self.axis]
        by_angles = tuple(
            (rows.parameter + angle, (derivatives[angle][scan, :, self.axis] * line.delta).sum(1))
            for angle in range(1 if model.network.levelled_scans else 3)
        )
        return Linearized((gradient * line.delta).sum(1), line.chain(gradient), by_angles)


class Offset(Kind):
    """How far the station lies to the left of the line from the backsight to the target."""

    name = "offset"

    def linearize(self, rows: Observations, model: Model) -> Linearized:
        plan = model.points.coordinates[:, 0] + 1j * model.points.coordinates[:, 1]
        wall = plan[rows.target] - plan[rows.backsight]
        length = np.maximum(np.abs(wall), _SHORTEST)
        local = (plan[rows.station] - plan[rows.backsight]) * wall.conj() / length
        left = np.stack([-wall.imag / length, wall.real / length, np.zeros(len(rows))], axis=1)
        share = (local.real / length)[:, None]
        return Linearized(local.imag, (left, -share * left, (share - 1) * left))


AZIMUTH, DIRECTION, ANGLE, ZENITH = Azimuth(), Direction(), Angle(), Zenith()
SLOPE_DISTANCE, HORIZONTAL_DISTANCE = SlopeDistance(), HorizontalDistance()
HEIGHT_DIFFERENCE, OFFSET = HeightDifference(), Offset()
VECTOR = tuple(VectorComponent(axis) for axis in range(3))
CONTROL = tuple(Coordinate(axis) for axis in range(3))
SCAN = tuple(ScanCoordinate(axis) for axis in range(3))
ELLIPSOID_DISTANCE, GRID_DISTANCE = ReducedDistance(on_grid=False), ReducedDistance(on_grid=True)
PLUMB = tuple(PlumbOffset(axis) for axis in range(2))
ORIENTED_DIRECTION = OrientedDirection()

KINDS: tuple[Kind, ...] = (
    AZIMUTH,
    DIRECTION,
    ANGLE,
    ZENITH,
    SLOPE_DISTANCE,
    HORIZONTAL_DISTANCE,
    HEIGHT_DIFFERENCE,
    *VECTOR,
    *CONTROL,
    *SCAN,
    OFFSET,
    ELLIPSOID_DISTANCE,
    GRID_DISTANCE,
    *PLUMB,
    ORIENTED_DIRECTION,
)
for _code, _kind in enumerate(KINDS):
    _kind.code = _code

ANGULAR = np.array([kind.angular for kind in KINDS])
NAMES = np.array([kind.name for kind in KINDS], dtype=object)


def is_kind(rows: Observations, *kinds: Kind) -> Array:
    """A mask of the entries that are of one of these kinds, or count as one."""
    names = {kind.name for kind in kinds}
    return np.array([kind in kinds or kind.counts_as in names for kind in KINDS])[rows.kind]


def has_kind(rows: Observations, *kinds: Kind) -> bool:
    return bool(is_kind(rows, *kinds).any())


def dependence(rows: Observations, frame: Plane) -> Array:
    """(m, 2): whether each entry depends on plan positions, and on heights."""
    return np.array([kind.depends_on(frame) for kind in KINDS])[rows.kind]


def observed_coordinates(rows: Observations, frame: Plane, size: int) -> Array:
    """(n, 3): the coordinates on which these entries depend."""
    # The last point stands for a missing third one.
    observed = np.zeros((2, size + 1), bool)
    for seen, needs in zip(observed, np.array([kind.depends_on(frame) for kind in KINDS]).T):
        needed = needs[rows.kind]
        for end in (rows.station, rows.target, rows.backsight):
            seen[end[needed]] = True
    return np.ascontiguousarray(observed[[0, 0, 1], :-1].T)


def control_coordinates(network: Network) -> Array:
    """(n, 3): the coordinates that are fixed or weighted."""
    control, rows = network.fixed.copy(), network.observations
    for kind in CONTROL:
        control[rows.station[rows.kind == kind.code], kind.axis] = True
    return control if network.released is None else control & ~network.released


def residuals_at(network: Network, rows: Observations, coordinates: Array, parameters: Array) -> Array:
    """Computed less observed, for any entries; NaN where one needs what is NaN or missing here."""
    count = max(int(rows.parameter.max(initial=-1)) + 1, len(parameters))
    model = Model(network, network.frame.place(np.nan_to_num(coordinates)), padded(parameters, count, np.nan))
    residuals = np.zeros(len(rows))
    for code in np.unique(rows.kind):
        kind, own = KINDS[code], rows.take(rows.kind == code)
        residual = kind.linearize(own, model).value - own.value
        residuals[rows.kind == code] = wrap(residual) if kind.angular else residual
    unknown = np.isnan(coordinates[:, 1:])[rows.points].any(axis=1)
    return np.where((unknown & dependence(rows, network.frame)).any(axis=1), np.nan, residuals)

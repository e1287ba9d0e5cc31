"""A transformation, its parameters, and its derivatives."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..arrays import Array
from ..geodesy.rotations import fit_motion, turn_about

#: Of the seven parameters: three shifts, the turns about east, north and up, and the scale.
HEIGHT_SHIFT, TILTS, TURN, SCALE = 2, slice(3, 5), 5, 6


class Model(IntEnum):
    SIMILARITY = 0
    RIGID = 1
    PLAN_SIMILARITY = 2
    PLAN_RIGID = 3

    @property
    def is_spatial(self) -> bool:
        return self < 2

    @property
    def has_scale(self) -> bool:
        return not self % 2

    @property
    def with_scale(self) -> Model:
        return Model(self & 2)

    @property
    def with_tilt(self) -> Model:
        return Model(self & 1)

    @property
    def unknowns(self) -> Array:
        """A mask of the seven parameters."""
        return np.array([True] * 3 + [self.is_spatial] * 2 + [True, self.has_scale])

    @property
    def scaled_axes(self) -> Array:
        return np.array([1.0, 1.0, self.is_spatial])


@dataclass(frozen=True)
class Similarity:
    """x -> image + scale rotation (x - centre). About a centre, large coordinates cost no digits."""

    model: Model
    centre: Array
    image: Array
    rotation: Array
    scale: float = 1.0

    @classmethod
    def closed_form(cls, model: Model, source: Array, target: Array) -> Similarity:
        """For whole points of equal weight, with errors in the target alone (Umeyama 1991)."""
        centre, image = source.mean(axis=0), target.mean(axis=0)
        rotation = fit_motion(source, target, level=not model.is_spatial).rotation
        turned = (source - centre) @ rotation.T * model.scaled_axes
        spread = (turned**2).sum()
        scale = (turned * (target - image)).sum() / spread if model.has_scale and spread else 1.0
        return cls(model, centre, image, rotation, float(scale) if scale > 0 else 1.0)

    @property
    def matrix(self) -> Array:
        return np.asarray(self.rotation * (self.scale**self.model.scaled_axes)[:, None])

    @property
    def tilt(self) -> float:
        """The angle between the two verticals."""
        return float(np.arctan2(np.hypot(*self.rotation[:2, 2]), self.rotation[2, 2]))

    def apply(self, points: Array) -> Array:
        return np.asarray(self.image + (points - self.centre) @ self.matrix.T)

    def jacobian(self, points: Array) -> Array:
        """(n, 3, 7): by the shift of the image, small turns about it, and the relative change of scale."""
        arm = (points - self.centre) @ self.matrix.T
        turns = [np.cross(axis, arm) for axis in np.eye(3)]
        shifts = [np.broadcast_to(axis, arm.shape) for axis in np.eye(3)]
        return np.stack([*shifts, *turns, arm * self.model.scaled_axes], axis=2)

    def stepped(self, step: Array) -> Similarity:
        return replace(
            self,
            image=self.image + step[:3],
            rotation=turn_about(step[3:6]) @ self.rotation,
            scale=self.scale * float(np.exp(np.clip(step[SCALE], -1, 1))),
        )

    def parameters(self) -> tuple[Array, Array]:
        """The shifts of the origin, the three angles and the scale; and their derivatives by the seven steps.

        The angles turn the coordinate frame: R = R3(z) R2(y) R1(x), as in EPSG's method 1032.
        """
        rotation = self.rotation
        level = np.hypot(rotation[0, 0], rotation[1, 0])
        y = np.arctan2(rotation[2, 0], level)
        # At a quarter turn about y, the other two are one angle.
        is_locked = level < 1e-9
        x = 0.0 if is_locked else np.arctan2(-rotation[2, 1], rotation[2, 2])
        z = np.arctan2(
            *((rotation[0, 1], rotation[1, 1]) if is_locked else (-rotation[1, 0], rotation[0, 0]))
        )
        axes = -np.column_stack([rotation[:, 0], [np.sin(z), np.cos(z), 0], [0, 0, 1]])
        derivatives = np.zeros((7, 7))
        derivatives[:3] = self.jacobian(np.zeros((1, 3)))[0]
        derivatives[3:6, 3:6] = np.nan if is_locked else np.linalg.inv(axes)
        derivatives[SCALE, SCALE] = self.scale
        return np.array([*self.apply(np.zeros(3)), x, y, z, self.scale]), derivatives

"""Rotations, and the rigid motion that takes one set of points onto another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array

#: The cross-product matrices of up, north and east.
_GENERATORS = np.array([np.cross(np.eye(3), axis) for axis in np.eye(3)[::-1]])


def pose_rotations(angles: Array, base: Array) -> tuple[Array, list[Array]]:
    """Rz Ry Rx base for each row of three angles, and its derivative by each angle."""
    z, y, x = (
        np.eye(3)
        + np.sin(angle)[:, None, None] * generator
        + (1 - np.cos(angle))[:, None, None] * (generator @ generator)
        for angle, generator in zip(angles.T, _GENERATORS)
    )
    inner = x @ base
    rotation = z @ y @ inner
    by_y, by_x = z @ _GENERATORS[1] @ y @ inner, z @ y @ _GENERATORS[2] @ inner
    return rotation, [_GENERATORS[0] @ rotation, by_y, by_x]


def turn_about(vector: Array) -> Array:
    """Rodrigues' rotation about a vector, by its length in radians."""
    angle, cross = np.linalg.norm(vector), np.cross(np.eye(3), vector)
    return np.asarray(
        np.eye(3) + np.sinc(angle / np.pi) * cross + np.sinc(angle / (2 * np.pi)) ** 2 / 2 * cross @ cross
    )


class Motion(NamedTuple):
    """x -> rotation x + shift."""

    rotation: Array
    shift: Array

    def apply(self, points: Array) -> Array:
        return np.asarray(points @ self.rotation.T + self.shift)

    def after(self, first: Motion) -> Motion:
        return Motion(self.rotation @ first.rotation, self.apply(first.shift))


def fit_motion(source: Array, target: Array, *, level: bool = False) -> Motion:
    """The least-squares rigid motion (Kabsch), never a reflection. `level` keeps the vertical."""
    source_centre, target_centre = source.mean(axis=0), target.mean(axis=0)
    size = 2 if level else 3
    cross = (target - target_centre)[:, :size].T @ (source - source_centre)[:, :size]
    left, _, right = np.linalg.svd(cross)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    rotation = np.eye(3)
    rotation[:size, :size] = left @ right
    return Motion(rotation, target_centre - rotation @ source_centre)


def spread(points: Array) -> Array:
    """The root-mean-square extents of points along their principal axes, largest first."""
    centred = points - points.mean(axis=0)
    return np.sqrt(np.maximum(np.linalg.eigvalsh(centred.T @ centred / len(points)), 0))[::-1]

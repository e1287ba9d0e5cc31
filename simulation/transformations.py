"""Two tables of the same points, in systems that a known transformation joins."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation


@dataclass
class Systems:
    """The truth, by id."""

    source: dict
    target: dict
    matrix: np.ndarray
    shift: np.ndarray

    @classmethod
    def of(cls, points, matrix, shift):
        source = {name: np.asarray(place, float) for name, place in points.items()}
        return cls(
            source,
            {name: matrix @ place + shift for name, place in source.items()},
            matrix,
            np.asarray(shift),
        )

    def tables(self, random, common, sigmas=(0.002, 0.003), stated=True):
        """SOURCE with all points, and TARGET with the `common` ones. `stated` sigmas double in height."""
        shape = np.array([1, 1, 2.0 if stated else 1.0])

        def rows(truth, names, sigma):
            columns = {f"sigma_{axis}": sigma * size for axis, size in zip("enz", shape) if stated and sigma}
            return [
                {
                    "id": name,
                    **dict(zip("enz", (truth[name] + sigma * shape * random.normal(size=3)).tolist())),
                    **columns,
                }
                for name in names
            ]

        return rows(self.source, self.source, sigmas[0]), rows(self.target, common, sigmas[1])


def systems(random, model=0, common=8, others=6, size=(100, 80, 20)):
    """Common points K0, K1, ... and others P0, P1, ... among them, at any rotation that the model has."""
    places = random.uniform(-1, 1, (common + others, 3)) * size + [2000, 3000, 100]
    names = [f"K{n}" for n in range(common)] + [f"P{n}" for n in range(others)]
    scale = 1 if model % 2 else 1 + random.uniform(-5e-4, 5e-4)
    if model < 2:
        matrix = scale * Rotation.from_quat(random.normal(size=4)).as_matrix()
    else:
        matrix = Rotation.from_euler("z", random.uniform(0, 2 * np.pi)).as_matrix() * [scale, scale, 1]
    return Systems.of(dict(zip(names, places)), matrix, np.array([500_000, 7_000_000, 300])), names[:common]

"""Buildings with GNSS base points on the lines of their walls."""

import numpy as np

SHAPES = {
    "rectangle": [0, 14, 14 + 9j, 9j],
    "L": [0, 16, 16 + 7j, 8 + 7j, 8 + 13j, 13j],
    "U": [0, 21, 21 + 14j, 15 + 14j, 15 + 6j, 6 + 6j, 6 + 14j, 14j],
}


def building(
    name, shape, random=None, origin=0j, turn=0.0, clockwise=False, point_sigma=0.02, tape_sigma=0.01
):
    """Returns the true corners by id, and rows of POINTS, WALLS and anchor distances."""
    corners = origin + np.array(SHAPES[shape] if isinstance(shape, str) else shape) * np.exp(1j * turn)
    corners = corners[::-1] if clockwise else corners
    ids = [f"{name}-{index + 1}" for index in range(len(corners))]
    points, walls, distances = [], [], []

    def error(sigma):
        return sigma * random.normal() if random else 0.0

    def base(label, position):
        east, north = float(position.real + error(point_sigma)), float(position.imag + error(point_sigma))
        points.append(
            {"id": f"{name}-{label}", "e": east, "n": north, "sigma_e": point_sigma, "sigma_n": point_sigma}
        )
        return points[-1]["id"]

    for index, (start, end) in enumerate(zip(corners, np.roll(corners, -1))):
        beyond = 5 * (end - start) / abs(end - start)
        walls.append(
            {
                "building": name,
                "from": ids[index],
                "to": ids[(index + 1) % len(ids)],
                "base1": base(f"A{index + 1}", start - beyond),
                "base2": base(f"B{index + 1}", end + beyond),
                "length": float(abs(end - start) + error(tape_sigma)),
            }
        )
    outward = (corners[0] - corners.mean()) / abs(corners[0] - corners.mean())
    for label, angle in zip("EFG", (-1.0, 0.0, 1.0)):
        station = base(label, corners[0] + 8 * outward * np.exp(1j * angle))
        distances.append({"station": station, "target": ids[0], "horizontal_distance": 8 + error(tape_sigma)})
    return dict(zip(ids, corners)), points, walls, distances


def town(count, random, shapes=tuple(SHAPES)):
    """Many buildings at random turns and in both windings, as `building` returns one."""
    truth, tables = {}, ([], [], [])
    for index in range(count):
        origin = complex(1000 + 55 * (index % 100), 2000 + 55 * (index // 100))
        corners, *rows = building(
            f"B{index + 1}", shapes[index % len(shapes)], random, origin, random.uniform(0, 7), index % 2 == 1
        )
        truth.update(corners)
        for table, part in zip(tables, rows):
            table += part
    return (truth, *tables)

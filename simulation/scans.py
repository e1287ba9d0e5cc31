"""Laser scans of targets, and a cave's table of targets."""

import numpy as np
from scipy.spatial.transform import Rotation

RADIUS = 0.0725


def _across(direction):
    first = np.cross(direction, [0.1, 0.2, 1.0])
    first /= np.linalg.norm(first)
    return first, np.cross(direction, first)


def sphere_points(centre, count, random, noise=0.001, radius=RADIUS):
    """The half that a scanner at the origin sees, evenly as it sees it, with isotropic noise."""
    towards = centre / np.linalg.norm(centre)
    first, second = _across(towards)
    reach, angle = np.sqrt(random.uniform(0, 1, (count, 1))), random.uniform(0, 2 * np.pi, (count, 1))
    normals = reach * (np.cos(angle) * first + np.sin(angle) * second) - np.sqrt(1 - reach**2) * towards
    return centre + radius * normals + noise * random.normal(size=(count, 3))


def wall_points(centre, count, random, behind=0.12, size=0.25, noise=0.001):
    towards = centre / np.linalg.norm(centre)
    first, second = _across(towards)
    u, v = random.uniform(-size, size, (2, count, 1))
    return centre + behind * towards + u * first + v * second + noise * random.normal(size=(count, 3))


def pipe_points(top, count, random, radius=0.008, length=0.2, noise=0.001):
    """The near side of an upright pipe that hangs down from `top`."""
    angle = np.arctan2(-top[1], -top[0]) + np.arcsin(random.uniform(-1, 1, count))
    offsets = np.column_stack(
        [radius * np.cos(angle), radius * np.sin(angle), -random.uniform(0, length, count)]
    )
    return top + offsets + noise * random.normal(size=(count, 3))


def clutter(centre, count, random, radius=RADIUS):
    """A third each: the stand, the wall behind, and stray points trailing from the rim."""
    third, towards = count // 3, centre / np.linalg.norm(centre)
    first, second = _across(towards)
    angle = random.uniform(0, 2 * np.pi, (third, 1))
    strays = (
        centre
        + radius * (np.cos(angle) * first + np.sin(angle) * second)
        + random.uniform(0, 0.12, (third, 1)) * towards
    )
    stand = pipe_points(centre - [0, 0, radius], third, random)
    return np.vstack([stand, strays, wall_points(centre, count - 2 * third, random)])


def checkerboard_points(centre, random, spacing=0.005, turn=0.4, size=0.1, noise=0.001):
    """x, y, z and intensity on a regular grid; the beam's footprint blurs the edges."""
    facing = centre / np.linalg.norm(centre) + random.uniform(-0.3, 0.3, 3)
    facing /= np.linalg.norm(facing)
    first, second = _across(facing)
    steps = np.arange(-size, size, spacing)
    u, v = (axis.ravel() + random.uniform(0, spacing) for axis in np.meshgrid(steps, steps))
    on_board = (u + 1j * v) * np.exp(1j * turn)
    shade = np.clip(on_board.real / 0.002, -1, 1) * np.clip(on_board.imag / 0.002, -1, 1)
    positions = (
        centre + u[:, None] * first + v[:, None] * second + noise * random.normal(size=(len(u), 1)) * facing
    )
    return np.column_stack([positions, 0.5 + 0.35 * shade + 0.03 * random.normal(size=len(u))])


def cave(random, length=400.0, scans=133, targets=270, seen=7, sigma=0.001, levelled=False, moved=None):
    """A winding gallery. Returns the truth, the target table, each scan's 4x4 pose, and three control ids.

    `moved` is (target, scan number, shift): from that scan on, the target stands elsewhere.
    """

    def axis(along):
        return np.column_stack([0.8 * along, 18 * np.sin(along / 30), 3 * np.sin(along / 47)])

    along = np.linspace(0, length, targets)
    turn = 2.4 * np.arange(targets)
    ring = np.column_stack([np.zeros(targets), 3.5 * np.cos(turn), 2 * np.sin(turn)])
    positions = axis(along) + ring + random.uniform(-0.5, 0.5, (targets, 3))
    truth = {f"T{index}": position for index, position in enumerate(positions)}
    rows, poses = [], {}
    for number, place in enumerate(np.linspace(along[2], along[-3], scans)):
        origin = axis(np.array([place]))[0] + random.uniform(-0.5, 0.5, 3)
        tilts = [0, 0] if levelled else random.normal(0, 0.05, 2)
        rotation = Rotation.from_euler("xyz", [*tilts, random.uniform(0, 2 * np.pi)]).as_matrix()
        poses[f"S{number}"] = np.block([[rotation, origin[:, None]], [np.zeros(3), 1.0]])
        for index in sorted(np.argsort(np.abs(along - place))[:seen]):
            shift = moved[2] if moved and moved[0] == f"T{index}" and number >= moved[1] else 0
            local = rotation.T @ (positions[index] + shift - origin) + sigma * random.normal(size=3)
            sigmas = dict.fromkeys(("sigma_x", "sigma_y", "sigma_z"), sigma) if sigma else {}
            rows.append(
                {"scan": f"S{number}", "target": f"T{index}", **dict(zip("xyz", local.tolist())), **sigmas}
            )
    return truth, rows, poses, ["T0", f"T{round(targets * 0.36)}", f"T{targets - 1}"]

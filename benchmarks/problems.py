"""The jobs that the speed benchmark times."""

import numpy as np
from scipy.spatial import cKDTree

from estimate3d.core import kinds
from estimate3d.core.arrays import ARC_SECOND
from estimate3d.core.network import Network
from estimate3d.core.observations import Observations
from simulation import buildings, monitoring, networks, scans, transformations
from simulation.tables import write_csv


def grid_network(count, *, free=False, starts=True, blunders=0):
    """The benchmark network as the core takes it."""
    random = np.random.default_rng(1)
    truth, corners = networks.grid(count, random)
    coordinates = np.array(list(truth.values()))
    station = np.repeat(np.arange(count), 8)
    target = cKDTree(coordinates).query(coordinates, 9)[1][:, 1:].ravel()
    east, north, up = (coordinates[target] - coordinates[station]).T
    level = np.hypot(east, north)
    parts = [
        Observations.of(
            kind.code, station, target, value + sigma * random.normal(size=len(value)), sigma, parameter=setup
        )
        for kind, value, sigma, setup in (
            (kinds.DIRECTION, np.arctan2(east, north) - station, 5 * ARC_SECOND, station),
            (kinds.ZENITH, np.arctan2(level, up), 5 * ARC_SECOND, -1),
            (kinds.SLOPE_DISTANCE, np.hypot(level, up), 0.002 + 2e-6 * np.hypot(level, up), -1),
        )
    ]
    rows = Observations.join(parts)
    spoilt = random.choice(len(rows), blunders, replace=False)
    rows.value[spoilt] += rows.sigma[spoilt] * random.uniform(15, 100, blunders)
    fixed = np.repeat(np.isin(list(truth), corners)[:, None], 3, axis=1)
    near = coordinates + 0.01 * random.normal(size=coordinates.shape) if starts else np.nan
    return Network(
        list(truth),
        np.where(fixed, coordinates, near),
        fixed & (not free),
        np.zeros_like(fixed),
        rows,
        parameters=np.zeros(count),
    )


def grid_gama(count, folder, width=None):
    random = np.random.default_rng(1)
    truth, corners = networks.grid(count, random, width)
    rows = networks.observe(truth, networks.nearest_pairs(truth, 8), random=random)
    near = {
        name: position + 0.01 * random.normal(size=3)
        for name, position in truth.items()
        if name not in corners
    }
    path = folder / "grid.gkf"
    path.write_text(networks.gama_xml(networks.points(truth, corners), networks.points(near, near), rows))
    return {"INPUT": path}


def _tables(folder, **tables):
    return {name: write_csv(folder / f"{name}.csv", rows) for name, rows in tables.items()}


def around_control(count, kinds, outward):
    random = np.random.default_rng(1)
    control = networks.named([[-60, -50, 0], [360, -40, 25], [350, 370, 5], [-40, 350, 30]], "C")
    truth = {**control, **networks.named(random.uniform(0, 1, (count, 3)) * [300, 300, 20] + [0, 0, 60])}
    pairs = [(c, p)[:: 1 if outward else -1] for p in list(truth)[4:] for c in control]
    return {
        "POINTS": networks.points(truth, control),
        "OBSERVATIONS": networks.observe(truth, pairs, kinds, random),
    }


def grid_tables(count, width=None):
    random = np.random.default_rng(1)
    truth, corners = networks.grid(count, random, width)
    return truth, corners, networks.observe(truth, networks.nearest_pairs(truth, 8), random=random)


def network(count, folder, width=None):
    truth, corners, rows = grid_tables(count, width)
    return _tables(folder, POINTS=networks.points(truth, corners), OBSERVATIONS=rows)


def epochs(count, folder, every=10):
    """Of two epochs, and of the first alone. One point in `every` is a reference; one in 50 moves."""
    random = np.random.default_rng(1)
    truth = networks.grid(count, random)[0]
    names = list(truth)
    watched = [name for at, name in enumerate(names) if at % every]
    site = monitoring.Site(truth, names[::every], watched, networks.nearest_pairs(truth, 8), networks.POLAR)
    points, rows = site.tables(random, dict.fromkeys(names[::50], np.array([0.03, 0, -0.02])))
    both = _tables(folder, POINTS=points, OBSERVATIONS=rows)
    return both, {**both, "OBSERVATIONS": write_csv(folder / "first.csv", rows[: len(rows) // 2])}


def common_points(count, folder):
    random = np.random.default_rng(1)
    systems, common = transformations.systems(random, 0, count // 10, count)
    return _tables(folder, **dict(zip(("SOURCE", "TARGET"), systems.tables(random, common))))


def plan(count, folder):
    truth, corners, rows = grid_tables(count)
    points = networks.points(truth, corners) + networks.points(truth, truth.keys() - corners, role="free")
    return _tables(folder, POINTS=points, OBSERVATIONS=rows)


def side_shots(count, folder):
    random = np.random.default_rng(1)
    truth = networks.named(
        np.vstack([[0, 0, 0], [400, 0, 0], [0, 400, 5], random.uniform(-300, 300, (2 * count, 3))])
    )
    rows = networks.observe(truth, [("P0", name) for name in list(truth)[1:]], random=random)
    return _tables(folder, POINTS=networks.points(truth, ["P1", "P2"]), OBSERVATIONS=rows)


def rounds(count):
    random = np.random.default_rng(1)
    truth = networks.grid(count, random)[0]
    return networks.in_rounds(networks.observe(truth, networks.nearest_pairs(truth, 2), heights=True), random)


def fieldbook(count, folder):
    (folder / "book.gsi").write_text(networks.gsi16(rounds(count)))
    return {"INPUT": folder / "book.gsi"}


def converted(count, folder, origin):
    spread = np.random.default_rng(1).uniform(0, 1000, (count, 3))
    truth = networks.named(spread + ([0, 0, 0] if origin else [290_000, 9_110_000, 0]))
    place = {"ORIGIN_LON": -34.9, "ORIGIN_LAT": -8.0, "ORIGIN_H": 0} if origin else {}
    return {
        **_tables(folder, POINTS=networks.points(truth, truth, sigma_e=0.01, sigma_n=0.01, sigma_z=0.02)),
        "CRS": "EPSG:31985",
        **place,
    }


def spheres(count, folder):
    """A tenth as many targets as the other jobs have points: no scan holds thousands."""
    random = np.random.default_rng(1)
    centres = np.column_stack([*np.divmod(np.arange(count // 10), 30), np.zeros(count // 10)]) + 3.0
    np.savetxt(
        folder / "scan.xyz",
        np.vstack([scans.sphere_points(centre, 200, random) for centre in centres]),
        "%.4f",
    )
    rough = [
        {"id": index, **dict(zip("xyz", centre + 0.02)), "radius": scans.RADIUS}
        for index, centre in enumerate(centres)
    ]
    return {"INPUT": folder / "scan.xyz", **_tables(folder, TARGETS=rough)}


def cave(count, folder, control_name):
    truth, rows, _, _ = scans.cave(np.random.default_rng(1), 1.5 * count, count // 2, count)
    return _tables(
        folder,
        INPUT=rows,
        **{
            control_name: networks.points(
                truth, list(truth)[::50], sigma_e=0.005, sigma_n=0.005, sigma_z=0.005
            )
        },
    )


def town(count, folder):
    _, points, walls, distances = buildings.town(count, np.random.default_rng(1), ["rectangle"])
    return _tables(folder, POINTS=points, WALLS=walls, OBSERVATIONS=distances)


def ties(count, folder):
    known = {f"K{index}": (5.0 * index, 0.0) for index in range(count + 1)}
    rows = [
        {"id": f"N{i}", "from1": f"K{i}", "length1": 3, "from2": f"K{i + 1}", "length2": 4, "side": "left"}
        for i in range(count)
    ]
    return _tables(folder, POINTS=networks.points(known, known, sigma_e=0.01, sigma_n=0.01), TIES=rows)


#: By label: the algorithm, and what makes its inputs for a count in a folder.
GROWING = {
    "intersection": (
        "intersection",
        lambda n, f: _tables(f, **around_control(n, ("azimuth", "zenith"), True)),
    ),
    "resection": ("resection", lambda n, f: _tables(f, **around_control(n, networks.POLAR, False))),
    "resection, distances only": (
        "resection",
        lambda n, f: _tables(f, **around_control(n, ["slope_distance"], False)),
    ),
    "adjustnetwork, grid": ("adjustnetwork", network),
    "adjustnetwork, corridor": ("adjustnetwork", lambda n, f: network(n, f, 3)),
    "adjustnetwork, 2n side shots": ("adjustnetwork", side_shots),
    "plannetwork": ("plannetwork", plan),
    "adjustgama": ("adjustgama", grid_gama),
    "tolocal": ("tolocal", lambda n, f: converted(n, f, False)),
    "fromlocal": ("fromlocal", lambda n, f: converted(n, f, True)),
    "importfieldbook": ("importfieldbook", fieldbook),
    "reducesets": ("reducesets", lambda n, f: _tables(f, OBSERVATIONS=rounds(n))),
    "fittargets, n/10 spheres": ("fittargets", spheres),
    "scansides": ("scansides", lambda n, f: cave(n, f, "CONTROL")),
    "adjustscans": ("adjustscans", lambda n, f: cave(n, f, "POINTS")),
    "buildingcorners": ("buildingcorners", town),
    "tiedistances": ("tiedistances", ties),
    "compareepochs": ("compareepochs", lambda n, f: epochs(n, f)[0]),
    "fittransformation": ("fittransformation", common_points),
}

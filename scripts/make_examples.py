"""Write the simulated examples anew: python -m scripts.make_examples"""

from pathlib import Path

import numpy as np
import pyproj

from simulation import buildings, monitoring, networks, scans, transformations
from simulation.tables import write_csv

EXAMPLES = Path(__file__).parent.parent / "examples"
SITE = {
    "A": (1000.0, 5000.0, 100.0),
    "B": (1212.4, 5031.8, 103.2),
    "C": (1088.1, 5176.5, 108.9),
    "N1": (1071.3, 5012.7, 101.4),
    "N2": (1141.9, 4988.2, 99.1),
    "N3": (1166.0, 5102.6, 105.7),
    "N4": (1098.5, 5085.3, 104.3),
    "N5": (1022.8, 5094.9, 106.0),
}


def save(name, rows):
    write_csv(EXAMPLES / name, rows, lambda column: 5 if column in networks.ANGLES else 4)


def site():
    random = np.random.default_rng(3)
    pairs, new = networks.nearest_pairs(SITE, 4), list(SITE)[3:]
    control = networks.points(SITE, "ABC")
    observed = networks.observe(SITE, pairs, random=random, heights=True)
    rounds = networks.in_rounds(observed, random)
    save("network/control.csv", control)
    save("network/observations.csv", observed)
    save("network/rounds.csv", rounds)
    save("network/planned-points.csv", control + networks.points(SITE, new, role="free"))
    save(
        "network/planned-sights.csv",
        [{"station": a, "target": b, **dict.fromkeys(networks.POLAR, "x")} for a, b in pairs],
    )
    (EXAMPLES / "network/site.gsi").write_text(networks.gsi16(rounds))
    (EXAMPLES / "network/site.gkf").write_text(
        networks.gama_xml(control, [{"id": name} for name in new], observed)
    )


def gallery():
    random = np.random.default_rng(2)
    truth, rows, _, control = scans.cave(random, length=60, scans=12, targets=26, seen=8)
    save("scans/targets.csv", rows)
    placed = {
        name: position + np.array([2000, 7000, 300]) + 0.003 * random.normal(size=3)
        for name, position in truth.items()
    }
    save("scans/control.csv", networks.points(placed, control, sigma_e=0.003, sigma_n=0.003, sigma_z=0.003))

    centres = np.array([[4.0, 2.0, 0.3], [-3.0, 7.5, -0.4], [9.0, -11.0, 1.1], [-5.0, -2.5, 0.8]])
    cloud = [scans.checkerboard_points(centres[3], random, spacing=0.007)]
    for centre, count in zip(centres, (400, 150, 45)):
        positions = np.vstack(
            [scans.sphere_points(centre, count, random), scans.clutter(centre, count // 3, random)]
        )
        cloud.append(np.column_stack([positions, random.uniform(0.6, 0.9, len(positions))]))
    np.savetxt(EXAMPLES / "scans/scan.xyz", np.vstack(cloud), "%.4f %.4f %.4f %.2f")
    kinds = [{"type": "sphere", "radius": scans.RADIUS}] * 3 + [{"type": "checkerboard"}]
    rough = (centres + random.uniform(-0.04, 0.04, centres.shape)).round(2).tolist()
    save(
        "scans/rough-targets.csv",
        [{"id": f"T{i + 1}", **dict(zip("xyz", rough[i])), **kind} for i, kind in enumerate(kinds)],
    )


def houses():
    _, points, walls, distances = buildings.town(3, np.random.default_rng(1))
    save("buildings/base-points.csv", points)
    save("buildings/walls.csv", walls)
    save("buildings/anchor-distances.csv", distances)
    known = {"A": (500.0, 800.0), "B": (504.0, 803.0), "C": (510.0, 807.5)}
    save("buildings/known-corners.csv", networks.points(known, known, sigma_e=0.01, sigma_n=0.01))
    ties = [
        ("1", "A", 3.0, "B", 4.0, "left"),
        ("2", "B", 6.0, "C", 4.5, "right"),
        ("3", "2", 2.0, "C", 4.92, "right"),
    ]
    save(
        "buildings/ties.csv",
        [dict(zip(("id", "from1", "length1", "from2", "length2", "side"), tie)) for tie in ties],
    )


def levelling():
    random = np.random.default_rng(4)
    heights = {
        "BM1": 100.0,
        "K1": 100.42,
        "TP1": 101.31,
        "TP2": 102.05,
        "K2": 101.6,
        "K3": 102.4,
        "N1": 103.12,
    }
    heights |= {"TP3": 102.48, "BM2": 101.874}
    rows, collimation = [], 0.0
    for name, height in heights.items():
        row = {"point": name, **dict.fromkeys(("backsight", "intermediate", "foresight", "distance"), "")}
        if rows:
            row["intermediate" if name[0] == "K" else "foresight"] = (
                collimation - height + 0.0004 * random.normal()
            )
            row["distance"] = int(random.integers(30, 50) if name[0] == "K" else random.integers(70, 100))
        if name[0] != "K" and name != "BM2":
            collimation = height + random.uniform(1.4, 1.9)
            row["backsight"] = collimation - height + 0.0004 * random.normal()
        rows.append(row)
    (EXAMPLES / "levelling").mkdir(exist_ok=True)
    save("levelling/book.csv", rows)
    save("levelling/benchmarks.csv", [{"id": name, "z": heights[name]} for name in ("BM1", "BM2")])


def traverse():
    """From A to C, oriented on B and D. The distance from T2 to T3 is 8 cm too long."""
    truth = {
        "B": (1930.0, 7120.0, 52.1),
        "A": (2000.0, 7000.0, 50.0),
        "T1": (2104.2, 7046.9, 51.3),
        "T2": (2197.6, 6988.4, 53.0),
        "T3": (2311.8, 7031.5, 52.2),
        "T4": (2386.3, 7118.7, 54.6),
        "C": (2497.5, 7084.2, 55.4),
        "D": (2552.0, 6961.0, 53.8),
    }
    ids = list(truth)
    pairs = [(ids[at], ids[at + step]) for at in range(1, len(ids) - 1) for step in (-1, 1)]
    random, rows = np.random.default_rng(5), []
    for station in ids[1:-1]:
        # Tripods are centred to 1.5 mm, and their heights taped to 2 mm.
        stood = {
            name: place + random.normal(size=3) * (0.0015, 0.0015, 0.002) for name, place in truth.items()
        }
        rows += networks.observe(stood, [p for p in pairs if p[0] == station], random=random, heights=True)
    rows[pairs.index(("T2", "T3"))]["slope_distance"] += 0.08
    (EXAMPLES / "traverse").mkdir(exist_ok=True)
    save("traverse/control.csv", networks.points(truth, "ABCD"))
    (EXAMPLES / "traverse/traverse.gsi").write_text(networks.gsi16(rows))


def gnss():
    """Geocentric vectors in Recife, over a geoid 5.5 m below the ellipsoid that rises 3 cm/km eastwards."""
    random = np.random.default_rng(6)
    truth = {
        "RN1": (284000.0, 9108000.0, 8.412),
        "RN2": (288200.0, 9108500.0, 4.168),
        "RN3": (287700.0, 9111900.0, 11.905),
        "RN4": (283600.0, 9111400.0, 23.557),
        "G1": (285200.0, 9109900.0, 9.730),
        "G2": (286700.0, 9110300.0, 7.240),
    }
    grid = pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +inv +proj=utm +zone=25 +south +ellps=GRS80 +step +proj=cart +ellps=GRS80"
    )
    xyz = {
        name: np.array(grid.transform(e, n, z - 5.5 + 3e-5 * (e - 286000)))
        for name, (e, n, z) in truth.items()
    }
    pairs = [*((new, f"RN{number}") for new in ("G1", "G2") for number in range(1, 5)), ("G1", "G2")]
    sigmas = dict.fromkeys(("sigma_dx", "sigma_dy", "sigma_dz"), 0.004)
    rows = [
        {"station": a, "target": b, **dict(zip(("dx", "dy", "dz"), vector.tolist())), **sigmas}
        for a, b in pairs
        for vector in [xyz[b] - xyz[a] + 0.004 * random.normal(size=3)]
    ]
    (EXAMPLES / "gnss").mkdir(exist_ok=True)
    benchmarks = networks.points(truth, list(truth)[:4], h="")
    benchmarks[0]["h"] = 8.412 - 5.5 - 0.06
    save("gnss/benchmarks.csv", benchmarks)
    save("gnss/vectors.csv", rows)


def dam():
    """Four epochs. The crest yields downstream and sinks; the pillar R4 slides before the third."""
    random = np.random.default_rng(7)
    pillars = {
        "R1": (1868.0, 3985.0, 216.2),
        "R2": (1905.0, 3868.0, 203.5),
        "R3": (2004.0, 3832.0, 188.4),
        "R4": (2098.0, 3874.0, 201.7),
        "R5": (2135.0, 3990.0, 217.9),
        "R6": (2010.0, 3925.0, 181.0),
    }
    crest = {f"D{n + 4}": (2000.0 + 30 * n, 4040.0 - 4 * n * n, 212.0) for n in range(-3, 4)}
    truth = {name: np.array(place) for name, place in (pillars | crest).items()}
    pairs = [(station, name) for station in ("R1", "R2", "R4", "R5") for name in truth if name != station]
    site = monitoring.Site(truth, list(pillars), list(crest), pairs, networks.POLAR)
    yielding = {"D3": (0.001, -0.006, -0.002), "D4": (0, -0.011, -0.004), "D5": (-0.001, -0.007, -0.002)}
    rows = []
    for epoch, share in (("2025-03-10", 0), ("2025-06-16", 0.5), ("2025-12-08", 0.8), ("2026-03-09", 1)):
        moves = {name: share * np.array(move) for name, move in yielding.items()}
        moves["R4"] = np.array([-0.005, -0.003, -0.002]) * (share > 0.5)
        rows += site.epoch(epoch, random, moves, noise=0.2)
    (EXAMPLES / "monitoring").mkdir(exist_ok=True)
    save(
        "monitoring/points.csv",
        networks.points(truth, pillars, role="datum") + networks.points(truth, crest, role="free"),
    )
    save("monitoring/epochs.csv", rows)


def site_grid():
    """A site's own grid onto a map's. K4's easting there is 6 cm too large, and RN is a benchmark."""
    random = np.random.default_rng(9)
    places = {
        "K1": (1000.0, 5000.0, 100.0),
        "K2": (1212.4, 5031.8, 103.2),
        "K3": (1188.1, 5176.5, 108.9),
        "K4": (1022.8, 5194.9, 106.0),
        "K5": (1098.5, 5085.3, 104.3),
        "RN": (1141.9, 4988.2, 99.1),
        "P1": (1071.3, 5012.7, 101.4),
        "P2": (1166.0, 5102.6, 105.7),
        "P3": (1083.6, 5150.2, 107.1),
    }
    turn = np.radians(-32.5)
    matrix = np.eye(3)
    matrix[:2, :2] = 0.99982 * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    systems = transformations.Systems.of(places, matrix, [281_500, 9_105_300, -88.25])
    source, target = systems.tables(random, list(places)[:6], (0.002, 0.005))
    target[3]["e"] += 0.06
    target[5] |= {**dict.fromkeys(("e", "n", "sigma_e", "sigma_n"), ""), "z": 99.1 - 88.25, "sigma_z": 0.002}
    (EXAMPLES / "transformation").mkdir(exist_ok=True)
    save("transformation/site.csv", source)
    save("transformation/grid.csv", target)


if __name__ == "__main__":
    site()
    gallery()
    houses()
    levelling()
    traverse()
    gnss()
    dam()
    site_grid()

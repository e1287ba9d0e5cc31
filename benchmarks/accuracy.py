"""Real errors beside claimed ones, by seeded simulation: the tables of docs/validation.md."""

import numpy as np

from estimate3d import api
from estimate3d.core.scans.fitted import NotFound
from estimate3d.core.scans.spheres import fit_sphere
from simulation import buildings, networks, scans

from .mistakes import mistakes
from .monitoring import monitoring_figures
from .transformations import transformation_figures


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def position(row):
    return np.array([row[axis] for axis in "enz"])


def covered(result, truth):
    """Whether each point's 95 % ellipse holds its truth."""
    found = {row["id"]: row for row in result.records()}
    for ellipse in result.records("ELLIPSES"):
        east, north, _ = position(found[ellipse["id"]]) - truth[ellipse["id"]]
        local = complex(north, east) * np.exp(-1j * np.radians(ellipse["azimuth"]))
        yield np.hypot(local.real / ellipse["semi_major"], local.imag / ellipse["semi_minor"]) <= 1


def regions(random):
    control = networks.named([[-60, -50, 0], [160, -40, 25], [150, 170, 5], [-40, 150, 30]], "C")
    truth = control | networks.named(random.uniform(0, 100, (10_000, 3)))
    known, new = networks.points(truth, control), list(truth)[4:]
    rays = networks.observe(truth, [(c, p) for p in new for c in control], ["azimuth", "zenith"], random)
    polar = networks.observe(truth, [(p, c) for p in new for c in control], random=random)
    print("\nShare of 95 % ellipses that hold the truth")
    for method in range(3):
        print(
            f"  intersection, method {method}: "
            f"{np.mean(list(covered(api.intersection(known, rays, method=method), truth))):.3f}"
        )
    print(f"  resection: {np.mean(list(covered(api.resection(known, polar), truth))):.3f}")
    hits = []
    for _ in range(400):
        site, corners = networks.grid(25, random)
        rows = networks.observe(site, networks.nearest_pairs(site, 5), random=random)
        hits += covered(api.adjustnetwork(networks.points(site, corners), rows), site)
    print(f"  networks: {np.mean(hits):.3f}")

    sizes = [row["mdb"] for row in api.resection(known, polar).records("RESIDUALS")[2::12]]
    for row, size in zip(polar[::4], sizes):
        row["slope_distance"] += size
    spoiled = api.resection(known, polar).records("RESIDUALS")[2::12]
    found = np.mean([abs(row["w"]) > 3.2905 for row in spoiled])
    blamed = np.mean([row["status"] == "suspect" for row in spoiled])
    print(f"Share of minimal detectable errors over the limit, and named: {found:.3f}, {blamed:.3f}")


def spheres(random):
    print("\nSphere centres, 1000 trials: share within 1 mm; real and claimed RMS in mm")
    centre = np.array([6.0, 4.0, 0.5])
    for count, clutter in ((55, 0), (160, 40)):
        errors, claimed = [], []
        for _ in range(1000):
            cloud = np.vstack(
                [scans.sphere_points(centre, count, random), scans.clutter(centre, clutter, random)]
            )
            try:
                fitted = fit_sphere(cloud, centre + random.uniform(-0.05, 0.05, 3), 0.2, scans.RADIUS)
            except NotFound:
                continue
            errors.append(1000 * np.linalg.norm(fitted.centre - centre))
            claimed.append(1000 * np.sqrt(np.trace(fitted.covariance)))
        print(
            f"  {count} + {clutter} clutter: {np.sum(np.array(errors) < 1) / 1000:.3f}; "
            f"{rms(errors):.2f}, {rms(claimed):.2f}"
        )


def caves(random):
    print(
        "\nThe cave, 40 trials: real and claimed RMS position error in mm; mean variance factor; degrees "
        "of freedom"
    )
    figures = {"adjustscans": [], "scansides and adjustnetwork": [], "adjustscans, levelled": []}
    for _ in range(40):
        truth, rows, _, names = scans.cave(random, levelled=True)
        shaken = {name: truth[name] + random.normal(0, 0.005, 3) for name in names}
        control = networks.points(shaken, names, sigma_e=0.005, sigma_n=0.005, sigma_z=0.005)
        results = (
            api.adjustscans(rows, control),
            api.adjustnetwork(control, api.scansides(rows).records()),
            api.adjustscans(rows, control, levelled=True),
        )
        for trials, result in zip(figures.values(), results):
            real = rms([np.linalg.norm(position(row) - truth[row["id"]]) for row in result.records()])
            trials.append(
                (
                    real,
                    rms([row["sigma_3d"] for row in result.records()]),
                    result.values["VARIANCE_FACTOR"],
                    result.values["DOF"],
                )
            )
    for route, trials in figures.items():
        real, claimed, factor, dof = np.transpose(trials)
        print(
            f"  {route}: {1000 * rms(real):.0f}, {1000 * rms(claimed):.0f}; {factor.mean():.2f}; "
            f"{dof.mean():.0f}"
        )


def corners(random):
    print("\nBuilding corners, 1000 buildings of each shape: real and claimed RMS position error in mm")
    for shape in buildings.SHAPES:
        truth, *tables = buildings.town(1000, random, [shape])
        for method, name in enumerate(("least squares", "line-line", "vectors translation")):
            rows = [
                row
                for row in api.buildingcorners(*tables, method=method).records()
                if row["status"] != "failed"
            ]
            real = rms([abs(complex(row["e"], row["n"]) - truth[row["id"]]) for row in rows])
            print(
                f"  {shape}, {name}: {1000 * real:.1f}, "
                f"{1000 * rms([row['sigma_3d'] for row in rows]):.1f} ({len(rows)} corners)"
            )


if __name__ == "__main__":
    for part in (regions, spheres, caves, corners, mistakes, monitoring_figures, transformation_figures):
        part(np.random.default_rng(1))

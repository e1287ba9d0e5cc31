"""Displacements and their tests, against a published case, a dense solution and simulated truth."""

import numpy as np
import pyproj
import pytest
from scipy import linalg, stats

from estimate3d import api
from simulation import monitoring, networks
from simulation.tables import read_csv

from ..helpers import by_id, position, share_is, verdict


def moved(result):
    return {row["id"] for row in result.records() if row["moved"]}


def shift(row):
    return position(row, "d")


def exact(site, moves, **style):
    return [*site.epoch("0", None, **style), *site.epoch("1", None, moves, **style)]


def test_the_published_levelling(cases):
    case = cases / "deformation-levelling-4"
    result = api.compareepochs(case / "points.csv", case / "epoch1.csv", more=[case / "epoch2.csv"])
    found = by_id(result)
    for expected in read_csv(case / "expected.csv"):
        row = found[expected["id"]]
        assert row["dz"] == pytest.approx(float(expected["dz"]), abs=1e-6)
        assert row["sigma_dz"] == pytest.approx(float(expected["sigma_dz_apriori"]), abs=1e-6)
        assert (row["epoch"], row["de"], str(row["moved"])) == ("epoch2", None, expected["moved"])
    steps = [(row["f"], row["dof"], row["f_dof"], row["f_limit"]) for row in result.records("CONGRUENCE")]
    names = ("F", "dof_1", "dof_2", "critical_95")
    tests = [[float(row[name]) for name in names] for row in read_csv(case / "expected-tests.csv")]
    assert np.array(steps) == pytest.approx(np.array(tests), rel=1e-4)
    assert result.values["MOVED"] == 1


def dense_epoch(site, rows, weighted=()):
    """Coordinates, and their response to each standardised value, by numerical derivatives."""
    names, stations = list(site.truth), sorted({row["station"] for row in rows})
    ends = np.array([[names.index(row[end]) for end in ("station", "target")] for row in rows])
    setup = [stations.index(row["station"]) for row in rows]
    start = np.array(list(site.truth.values()))

    def misfits(unknowns):
        places = start + unknowns[: start.size].reshape(-1, 3)
        east, north, up = (places[ends[:, 1]] - places[ends[:, 0]]).T
        level, bearing = np.hypot(east, north), np.degrees(np.arctan2(east, north))
        computed = {
            "azimuth": bearing,
            "direction": bearing - unknowns[start.size :][setup] - (137.5 * np.array(setup) + 20),
            "zenith": np.degrees(np.arctan2(level, up)),
            "slope_distance": np.hypot(level, up),
        }
        parts = [
            (computed[kind] - values) / (0.002 + 2e-6 * values)
            if kind == "slope_distance"
            else ((computed[kind] - values + 180) % 360 - 180) / (5 / 3600)
            for kind in site.kinds
            for values in [np.array([row[kind] for row in rows])]
        ]
        given = [(places[names.index(row["id"])] - position(row)) / row["sigma_e"] for row in weighted]
        return np.concatenate([*parts, *given])

    unknowns = np.zeros(start.size + len(stations))
    for _ in range(4):
        design = (
            np.column_stack(
                [misfits(unknowns + h) - misfits(unknowns - h) for h in 1e-4 * np.eye(len(unknowns))]
            )
            / 2e-4
        )
        response = np.linalg.pinv(design, 1e-9)
        unknowns -= response @ misfits(unknowns)
    return start.ravel() + unknowns[: start.size], response[: start.size]


def assert_agrees(result, site, displacements, covariance):
    for at, name in enumerate(site.truth):
        if name not in site.control:
            row, own = by_id(result)[name], slice(3 * at, 3 * at + 3)
            assert shift(row) == pytest.approx(displacements[own], abs=3e-6)
            assert position(row, "sigma_d") == pytest.approx(np.sqrt(covariance.diagonal()[own]), rel=1e-3)
            assert row["cov_nz"] == pytest.approx(covariance[own, own][1, 2], abs=1e-8)


def test_a_free_network_agrees_with_a_dense_s_transformation(random):
    site = monitoring.pillars(random)
    points, rows = site.tables(random, {"R3": np.array([0.02, 0, 0.01]), "W1": np.array([0, -0.03, 0])})
    result = api.compareepochs(points, rows, scale=1, confidence=0.999)
    (first, one), (later, other) = (
        dense_epoch(site, [row for row in rows if row["epoch"] == n]) for n in "01"
    )
    east, north, _ = (first.reshape(-1, 3) - [1000, 5000, 0]).T
    motions = np.column_stack(
        [np.tile(np.eye(3), (len(east), 1)), np.column_stack([north, -east, 0 * east]).ravel()]
    )
    stable = np.repeat([name in site.reference and name != "R3" for name in site.truth], 3)
    s = np.eye(len(first)) - motions @ np.linalg.pinv(motions * stable[:, None])
    covariance = one @ one.T + other @ other.T
    assert moved(result) == {"R3", "W1"}
    assert_agrees(result, site, s @ (later - first), s @ covariance @ s.T)
    shapes = linalg.null_space(motions[stable].T)
    difference = shapes.T @ (later - first)[stable]
    form = difference @ np.linalg.solve(shapes.T @ covariance[np.ix_(stable, stable)] @ shapes, difference)
    last = result.records("CONGRUENCE")[-1]
    assert (last["without"], last["dof"], last["statistic"]) == ("R3", 20, pytest.approx(form, rel=1e-3))


def test_weighted_control_cancels_though_one_epoch_is_noisier(random):
    site = monitoring.pillars(random)
    rows = [*site.epoch("0", random, noise=0.6), *site.epoch("1", random, noise=1.5)]
    free = api.compareepochs(site.points(random), rows)
    site.control, site.reference, site.control_sigma = site.reference, [], 0.05
    held = api.compareepochs(site.points(random), rows)
    assert by_id(held)["W0"]["sigma_dz"] == pytest.approx(by_id(free)["W0"]["sigma_dz"], rel=0.05)


def test_the_errors_of_weighted_control_cancel(random):
    site = monitoring.roof(random)
    points, rows = site.tables(random)
    (first, one), (later, other) = (
        dense_epoch(site, [row for row in rows if row["epoch"] == n], points[:3]) for n in "01"
    )
    response = np.hstack([-one[:, :-9], other[:, :-9], other[:, -9:] - one[:, -9:]])
    assert_agrees(api.compareepochs(points, rows, scale=1), site, later - first, response @ response.T)


@pytest.mark.parametrize("kind", monitoring.SITES)
@pytest.mark.parametrize("size", [0.05, 5.0])
def test_exact_data_give_the_true_movements(kind, size, random):
    site = monitoring.SITES[kind](random)
    moves = {name: size * site.direction(random) for name in (site.watched[1], *site.reference[2:4])}
    result = api.compareepochs(site.points(random), exact(site, moves), frame=1)
    assert moved(result) == set(moves)
    for name, row in by_id(result).items():
        truth = np.where([axis in site.axes for axis in "enz"], moves.get(name, 0), np.nan)
        # The axes are those of the approximate coordinates, which are a centimetre off.
        assert shift(row) == pytest.approx(
            truth, abs=1e-5 + 2e-5 * size + 1e-3 * np.linalg.norm(moves.get(name, 0)), nan_ok=True
        )


@pytest.mark.parametrize("kind", ["3D", "plan", "levelling", "distances"])
def test_no_coordinates_are_needed(kind, random):
    site = monitoring.SITES[kind](random)
    result = api.compareepochs(None, exact(site, {site.watched[0]: 0.05 * site.direction(random)}))
    assert moved(result) == {site.watched[0]}
    assert by_id(result)[site.watched[0]]["length"] == pytest.approx(0.05, abs=1e-5)
    assert "No point has the role datum" in verdict(result)


@pytest.mark.parametrize(
    ("first", "later"),
    [
        (networks.POLAR, ("direction", "zenith")),
        (("direction", "zenith"), networks.POLAR),
        (networks.POLAR, ("dx", "dy", "dz")),
        (("azimuth", "zenith", "slope_distance"), ("slope_distance", "direction", "zenith")),
    ],
)
@pytest.mark.parametrize("placed", [True, False])
def test_the_epochs_may_have_other_datum_defects(first, later, placed, random):
    site = monitoring.pillars(random, first)
    rows, site.kinds = site.epoch("0", None), later
    rows += site.epoch("1", None, {"W0": np.array([0.06, 0, 0.08]), "R1": np.array([0, 0.05, 0])})
    points = (
        site.points(random)
        if placed
        else [{"id": name, "z": site.truth[name][2], "role": "datum"} for name in site.reference]
    )
    result = api.compareepochs(points, rows, frame=1)
    assert moved(result) == {"W0", "R1"}
    if placed or "slope_distance" in first:
        assert by_id(result)["W0"]["length"] == pytest.approx(0.1, abs=1e-4)


@pytest.mark.parametrize(
    ("crs", "unit"), [("EPSG:31985", 1.0), ("EPSG:4674", 1.0), ("EPSG:2263", 1200 / 3937)]
)
def test_vectors_on_the_ellipsoid(crs, unit, random):
    """The movement is along true east, north and up, at a place where the grid's north is nearly that."""
    site, (longitude, latitude) = monitoring.gnss(random), (-74, 40.7) if unit < 1 else (-33, -8)
    local = pyproj.Transformer.from_pipeline(
        f"+inv +proj=topocentric +ellps=GRS80 +lon_0={longitude} +lat_0={latitude}"
    )
    to_crs = pyproj.Transformer.from_crs(
        "+proj=geocent +ellps=GRS80", pyproj.CRS(crs).to_3d(), always_xy=True
    )
    move, rows = np.array([0.03, -0.04, 0.02]), []
    for epoch in (0, 1):
        xyz = {
            name: np.array(local.transform(*(place - [1000, 5000, 0] + move * (epoch and name == "W0"))))
            for name, place in site.truth.items()
        }
        rows += [
            {
                "epoch": epoch,
                "station": a,
                "target": b,
                **dict(zip(("dx", "dy", "dz"), (xyz[b] - xyz[a]) / unit)),
            }
            for a, b in site.pairs
        ]
    places = {name: np.divide(to_crs.transform(*xyz[name]), [1, 1, unit]) for name in site.reference}
    result = api.compareepochs(networks.points(places, places, role="datum"), rows, crs=crs)
    assert moved(result) == {"W0"}
    assert shift(by_id(result)["W0"]) * unit == pytest.approx(move, abs=3e-5)


def small_levelling(random, count=3):
    marks = networks.named(random.uniform(0, 50, (count + 2, 3)), "R")
    names = list(marks)
    pairs = [(a, b) for at, a in enumerate(names) for b in names[:at]]
    return monitoring.Site(marks, names[:count], names[count:], pairs, ("height_difference",), "z")


@pytest.mark.parametrize("scale", [1, 2])
def test_false_alarms_are_as_rare_as_stated(scale, random):
    site = small_levelling(random)
    alarms = [
        bool(moved(api.compareepochs(*site.tables(random), scale=scale, confidence=0.7))) for _ in range(90)
    ]
    assert share_is(alarms, 0.3)


def test_one_point_has_the_textbook_limit_and_detectable_size():
    rows = [{"epoch": epoch, "station": "A", "target": "B", "height_difference": 1} for epoch in "ab"]
    (row,) = api.compareepochs([{"id": "A", "z": 0}], rows).records()
    assert row["limit"] == pytest.approx(stats.norm.ppf(0.975) ** 2)
    assert row["detectable"] == pytest.approx(0.002 * np.sqrt(2) * (1.96 + 0.8416), rel=1e-3)
    assert row["status"] == "unchecked"


@pytest.mark.parametrize("name", ["W2", "R4"])
def test_the_detectable_movement_has_the_stated_power_in_its_weakest_direction(name, random):
    """Without noise, the statistic is the test's non-centrality."""
    site = monitoring.plan(random)
    points = site.points(random)

    def row_after(move):
        return by_id(api.compareepochs(points, exact(site, {name: np.array([*move, 0])})))[name]

    still = row_after([0, 0])
    a, b, both = (
        row_after(still["detectable"] * np.array(way))["statistic"] for way in ([1, 0], [0, 1], [1, 1])
    )
    weakest = np.linalg.eigvalsh([[a, (both - a - b) / 2], [(both - a - b) / 2, b]])[0]
    assert stats.ncx2.sf(still["limit"], 2, weakest) == pytest.approx(0.8, abs=0.005)


def test_correlated_points_get_a_lower_limit_than_independent_ones():
    """Twenty marks that hang on one long line move as one, so they are hardly more than one test."""
    lines = [("A", "B", 0.01), *(("B", f"M{n}", 0.00001) for n in range(20))]
    rows = [
        {"epoch": epoch, "station": a, "target": b, "height_difference": 1, "sigma_height_difference": sigma}
        for epoch in "ab"
        for a, b, sigma in lines
    ]
    assert api.compareepochs([{"id": "A", "z": 0}], rows).records()[0]["limit"] == pytest.approx(
        3.84, abs=0.35
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_third_of_the_reference_points_move_as_one_block(seed):
    random = np.random.default_rng(seed)
    site = monitoring.pillars(random, count=12)
    moves = dict.fromkeys(site.reference[:4], 0.03 * site.direction(random))
    assert moved(api.compareepochs(*site.tables(random, moves), confidence=0.999)) == set(moves)


@pytest.mark.parametrize(
    ("count", "rises", "reason"),
    [
        (2, [0, 0.03], "moved against each other"),
        (4, [0, 0, 0.03, 0.03], "which may be chance"),
        (8, [0] * 4 + [0.03] * 4, "agree with each other, but so do"),
        (5, [0, 0.03, 0.06, -0.04, 0.1], "moved against each other"),
    ],
)
def test_no_stable_group(count, rises, reason, random):
    site = small_levelling(random, count)
    moves = {name: np.array([0, 0, rise]) for name, rise in zip(site.reference, rises)}
    result = api.compareepochs(*site.tables(random, moves))
    assert "No stable group of reference points can be told." in verdict(result)
    assert reason in verdict(result)
    assert {(row["moved"], row["status"]) for row in result.records()} == {(None, "ambiguous")}
    assert (result.values["MOVED"], result.level) == (None, 2)


def test_under_control_every_reference_point_may_move(random):
    site = small_levelling(random)
    site.control, site.watched = site.watched, []
    result = api.compareepochs(*site.tables(random, dict.fromkeys(site.reference, np.array([0, 0, 0.03]))))
    assert moved(result) == set(by_id(result)) == set(site.reference)


def test_too_few_reference_points_fix_only_the_heights(random):
    site = monitoring.pillars(random)
    site.reference, site.watched = site.reference[:1], site.reference[1:] + site.watched
    result = api.compareepochs(site.points(random), exact(site, {"W0": np.array([0.1, 0, -0.05])}))
    assert shift(by_id(result)["W0"]) == pytest.approx([np.nan, np.nan, -0.05], abs=1e-5, nan_ok=True)
    assert "only in plan or only in height" in verdict(result)
    assert "cannot check R0" in verdict(result)


def test_many_reference_points(random):
    truth = networks.grid(324, random)[0]
    site = monitoring.Site(truth, list(truth), [], networks.nearest_pairs(truth, 6), networks.POLAR)
    moves = {name: 0.06 * site.direction(random) for name in site.reference[::5]}
    result = api.compareepochs(*site.tables(random, moves), confidence=0.999)
    assert moved(result) == set(moves)
    stable = [shift(row) for row in result.records() if row["in_datum"]]
    assert len(stable) == len(truth) - len(moves)
    assert np.mean(stable, axis=0) == pytest.approx(np.zeros(3), abs=1e-9)


def test_the_order_of_the_rows_changes_nothing(random):
    site = monitoring.pillars(random)
    points, rows = site.tables(random, {"R1": np.array([0.02, 0, 0])})
    one = api.compareepochs(points, rows).records()
    other = api.compareepochs(points[::-1], rows[::-1], reference="0").records()
    for name in ("de", "sigma_dz", "detectable", "statistic"):
        assert [row[name] for row in other] == pytest.approx([row[name] for row in one], rel=1e-4, abs=1e-7)


def test_noisier_data_than_stated_raise_the_sigmas_and_not_the_alarms(random):
    site = monitoring.pillars(random)
    rows = [*site.epoch("0", random), *site.epoch("1", random, noise=1.8)]
    points = site.points(random)
    stated, scaled = (by_id(api.compareepochs(points, rows, scale=scale))["W0"] for scale in (1, 0))
    assert scaled["sigma_de"] / stated["sigma_de"] == pytest.approx(np.sqrt((1 + 1.8**2) / 2), rel=0.12)

import numpy as np
import pytest

from estimate3d import api
from simulation.networks import POLAR, named, observe, points
from simulation.tables import read_csv

from ..helpers import EXAMPLES, by_id, position, worst_error

CONTROL, DISTANCES = EXAMPLES / "resection/control.csv", EXAMPLES / "resection/distances.csv"
UPPER, LOWER = [228.5620, 340.1465, 210.2648], [228.2915, 340.2329, 70.9894]
SITE = named([[0, 0, 0], [150, 10, 22], [120, 160, 5], [-30, 110, 41]], "C") | {"S": np.array([60.0, 55, 12])}
KNOWN = list(SITE)[:4]


def test_bektas_with_its_iterations():
    result = api.resection(CONTROL, DISTANCES)
    (point,) = result.records()
    assert (position(point), point["status"]) == (pytest.approx(UPPER, abs=5e-5), "unchecked")
    first, second = result.records("ITERATIONS")[:2]
    assert position(first) == pytest.approx([228.5547, 340.1493, 210.2781], abs=5e-5)
    assert position(second) == pytest.approx(UPPER, abs=1e-4)


@pytest.mark.parametrize(("side", "expected"), [(0, [LOWER, UPPER]), (1, [UPPER]), (2, [LOWER])])
def test_mirror_solutions(side, expected):
    rows = sorted(
        api.resection(read_csv(CONTROL)[:3], DISTANCES, side=side).records(), key=lambda row: row["z"]
    )
    assert np.array([position(row) for row in rows]) == pytest.approx(np.array(expected), abs=5e-5)
    assert {row["status"] for row in rows} == {"unchecked" if side else "ambiguous"}


@pytest.mark.parametrize(("relief", "statuses"), [(0.002, ["ambiguous"] * 2), (5.0, ["ok"])])
def test_a_fourth_distance_decides_only_off_the_plane(relief, statuses, random):
    truth = named([[0, 0, 0], [100, 0, relief], [100, 100, 0], [0, 100, 0], [40, 50, 20]])
    rows = observe(truth, [("P4", f"P{i}") for i in range(4)], ["slope_distance"], random)
    found = api.resection(points(truth, list(truth)[:4]), rows).records()
    assert [row["status"] for row in found] == statuses
    assert min(np.abs(position(row) - truth["P4"]).max() for row in found) < 0.02


@pytest.mark.parametrize(
    ("kinds", "count", "axes"),
    [
        (POLAR, 2, "enz"),
        (["slope_distance"], 4, "enz"),
        (["direction"], 3, "en"),
        (["direction", "zenith"], 3, "enz"),
        (["direction", "slope_distance"], 3, "enz"),
        (["zenith", "slope_distance"], 3, "enz"),
        (["zenith"], 4, "enz"),
        (["horizontal_distance"], 3, "en"),
        (["azimuth", "zenith"], 2, "enz"),
    ],
)
def test_any_sufficient_mix_gives_the_ground_mark(kinds, count, axes):
    rows = observe(SITE, [("S", name) for name in KNOWN[:count]], kinds, heights=True)
    assert worst_error(api.resection(points(SITE, KNOWN), rows), SITE, axes) < 1e-6


def test_a_distance_may_be_booked_from_either_end():
    rows = observe(
        SITE, [("S", "C0"), ("C1", "S"), ("C2", "S"), ("S", "C3")], ["slope_distance"], heights=True
    )
    assert worst_error(api.resection(points(SITE, KNOWN), rows), SITE) < 1e-6


def on_circle(*degrees):
    return [[100 * np.sin(angle), 100 * np.cos(angle), 0] for angle in np.radians(degrees)]


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize(
    ("layout", "kind", "reason"),
    [
        ([[0, 0, 0], [50, 50, 1], [100, 100, 2], [80, 10, 20]], "slope_distance", "collinear"),
        (on_circle(0, 70, 150, 250), "direction", "danger circle"),
    ],
)
def test_singular_geometry_is_explained(layout, kind, reason, noisy, random):
    truth = SITE | named(layout)
    rows = observe(truth, [("P3", f"P{i}") for i in range(3)], [kind], random if noisy else None)
    rows += observe(truth, [("S", name) for name in KNOWN])
    found = by_id(api.resection(points(truth, [*KNOWN, "P0", "P1", "P2"]), rows))
    assert (found["P3"]["status"], found["S"]["status"]) == ("failed", "ok")
    assert reason in found["P3"]["message"]


def test_spheres_that_do_not_meet_give_no_point():
    rows = [{**row, "slope_distance": 50} for row in read_csv(DISTANCES)]
    with pytest.raises(api.Estimate3dError, match="too short to meet"):
        api.resection(CONTROL, rows)


def test_each_station_is_tested_by_itself(random):
    truth = SITE | named(random.uniform(20, 100, (30, 3)))
    rows = observe(truth, [(f"P{i}", name) for i in range(30) for name in KNOWN])
    rows[0]["slope_distance"] += 0.3
    found = api.resection(points(truth, KNOWN), rows).records()
    assert [row["status"] for row in found] == ["suspect"] + ["ok"] * 29
    assert found[0]["sigma_3d"] > 10 * max(row["sigma_3d"] for row in found[1:])

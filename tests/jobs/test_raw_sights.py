"""Field readings given straight to an adjustment, and results that rest on too few of them."""

import numpy as np
import pytest

from estimate3d import api
from simulation.networks import points

from ..helpers import position, verdict, worst_error

TRUTH = {
    name: np.array(where, float)
    for name, where in {
        "A": (1000, 2000, 10),
        "B": (1100, 2010, 12),
        "C": (1060, 1950, 9),
        "R": (900, 2300, 20),
        "Q": (1040, 2090, 45),
    }.items()
}
CONTROL = points(TRUTH, "ABCR")


def reading(station, target, zero=0.0, face=0, collimation=0.0):
    east, north, up = TRUTH[target] - TRUTH[station]
    zenith, sign = np.arctan2(np.hypot(east, north), up), 1 - 2 * face
    direction = np.degrees(np.arctan2(east, north)) + zero + 180 * face + sign * collimation / np.sin(zenith)
    zenith = np.degrees(zenith) * sign + collimation
    return {"station": station, "target": target, "direction": direction % 360, "zenith": zenith % 360}


@pytest.mark.parametrize("job", [api.intersection, api.adjustnetwork])
@pytest.mark.parametrize("step", [0, 60, 180])
def test_rounds_and_faces_need_no_reduction(job, step):
    rows = [
        reading(station, target, zero, face, collimation=25 / 3600)
        for station in "ABC"
        for zero in (0, step)
        for face in (0, 1)
        for target in "RQ"
    ]
    result = job(CONTROL, rows, outliers=1)
    assert worst_error(result, TRUTH) < 1e-5
    assert {row["status"] for row in result.records("RESIDUALS")} <= {"ok", "unchecked"}
    assert "+25.0″ in direction" in verdict(result)


@pytest.mark.parametrize(("backsights", "status"), [("R", "unchecked"), ("RC", "ok")])
def test_two_stations_with_single_backsights(backsights, status):
    rows = [
        reading(station, target, face=face)
        for station in "AB"
        for target in backsights + "Q"
        for face in (0, 1)
    ]
    result = api.intersection(CONTROL, rows)
    assert result.records()[0]["status"] == status
    assert "sigmas are too small" in verdict(result)


def test_no_good_sight_goes_for_a_bad_backsight(random):
    for _ in range(20):
        rows = [reading(*pair) for pair in ("AR", "AQ", "AB", "BR", "BQ", "BA", "CR", "CQ", "CB")]
        for row in rows:
            row["direction"] += random.normal() * 5 / 3600
            row["zenith"] += random.normal() * 5 / 3600
        rows[0]["direction"] += 0.05
        residuals = api.intersection(CONTROL, rows, outliers=1).records("RESIDUALS")
        assert {row["station"] for row in residuals if row["status"] == "removed"} <= {"A"}


def test_heights_that_are_not_reported_make_no_ambiguity():
    control = [{"id": name, "e": TRUTH[name][0], "n": TRUTH[name][1]} for name in "ABR"]
    rows = [
        reading("Q", name) | {"zenith": None, "slope_distance": np.linalg.norm(TRUTH[name] - TRUTH["Q"])}
        for name in "ABR"
    ]
    (station,) = api.resection(control, rows).records()
    assert position(station, axes="en") == pytest.approx(TRUTH["Q"][:2], abs=1e-5)

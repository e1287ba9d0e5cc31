"""Starting coordinates are found wherever the observations decide the answer."""

import numpy as np
import pytest

from estimate3d import api
from estimate3d.core.engine import solve
from estimate3d.core.start import search
from simulation.networks import POLAR, gama_xml, grid, named, nearest_pairs, observe, points, railway

from ..helpers import by_id, position, verdict, worst_error

MIXES = [
    POLAR,
    ["direction"],
    ["direction", "zenith"],
    ["horizontal_distance"],
    ["slope_distance"],
    ["azimuth"],
    ["slope_distance", "zenith"],
]


def same(first, second, tolerance=1e-5):
    assert first.values["DOF"] == second.values["DOF"]
    others = by_id(second)
    for row in first.records():
        assert position(row) == pytest.approx(position(others[row["id"]]), abs=tolerance, nan_ok=True)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kinds", MIXES, ids="+".join)
def test_the_answer_does_not_depend_on_the_start(kinds, seed):
    random = np.random.default_rng(seed)
    truth = named(random.uniform(0, 1, (25, 3)) * [300, 300, 120])
    rows, control = observe(truth, nearest_pairs(truth, 9), kinds, random), points(truth, list(truth)[:4])
    told = api.adjustnetwork(control + points(truth, list(truth)[4:], role="free"), rows)
    assert 0.6 < told.values["VARIANCE_FACTOR"] < 1.4
    same(api.adjustnetwork(control, rows), told)
    nonsense = named(random.uniform(0, 300, (25, 3)))
    same(api.adjustnetwork(control + points(nonsense, list(truth)[4:], role="free"), rows), told)


def test_a_traverse_without_a_backsight():
    truth = named([[0, 0, 0], [80, 40, 1], [150, -10, 3], [240, 30, 2], [330, 0, 0]])
    pairs = [(f"P{i}", f"P{j}") for i in (1, 2, 3) for j in (i - 1, i + 1)]
    assert worst_error(api.adjustnetwork(points(truth, ["P0", "P4"]), observe(truth, pairs)), truth) < 1e-7


def test_hansens_problem():
    truth = named([[0, 200, 0], [150, 220, 0], [20, 0, 0], [140, -20, 0]])
    rows = observe(truth, [(a, b) for a in ("P2", "P3") for b in truth if a != b], ["direction"])
    assert worst_error(api.adjustnetwork(points(truth, ["P0", "P1"]), rows), truth, "en") < 1e-7


def test_a_distant_mark_orients_a_station_without_being_located():
    truth = named([[0, 0, 0], [3000, 4000, 0], [60, 20, 0], [120, -30, 0]])
    rows = observe(truth, [("P0", "P1")], ["azimuth", "direction"])
    rows += observe(truth, [("P0", "P2"), ("P2", "P0"), ("P2", "P3")], ["direction", "horizontal_distance"])
    result = api.adjustnetwork(points(truth, ["P0"]), rows)
    assert position(by_id(result)["P3"], axes="en") == pytest.approx([120, -30])
    assert (by_id(result)["P1"]["e"], result.values["DOF"], len(result.records("RESIDUALS"))) == (None, 1, 8)


def test_a_piece_held_by_one_point_and_one_distant_sight():
    truth = named([[0, 0, 0], [500, 300, 0], [60, 20, 0], [120, -30, 0]])
    rows = observe(
        truth, [("P2", "P0"), ("P2", "P3"), ("P3", "P2"), ("P3", "P1")], ["direction", "horizontal_distance"]
    )
    del rows[3]["horizontal_distance"]
    found = api.adjustnetwork(points(truth, ["P0", "P1"]), rows).records()
    assert max(np.abs(position(row) - truth[row["id"]])[:2].max() for row in found) < 1e-6


@pytest.mark.parametrize("kinds", [["direction"], ["horizontal_distance"]], ids="+".join)
def test_errors_do_not_run_away_across_a_large_grid(kinds, random):
    truth, corners = grid(400, random)
    result = api.adjustnetwork(points(truth, corners), observe(truth, nearest_pairs(truth, 8), kinds, random))
    assert worst_error(result, truth, "en") < 0.03
    assert "ambiguous" not in {row["status"] for row in result.records()}


def test_a_free_railway_survey(random, tmp_path):
    truth, pairs = railway(115, random)
    rows = observe(truth, pairs, random=random)
    datum = [name for name in truth if name.endswith("0L")]
    others = [{"id": name} for name in truth if name not in datum]
    (tmp_path / "rail.gkf").write_text(gama_xml([], points(truth, datum, role="datum") + others, rows))
    result = api.adjustgama(tmp_path / "rail.gkf")
    assert result.values["DOF"] == 3 * len(rows) - (3 * len(truth) + 115) + 4
    assert result.values["VARIANCE_FACTOR"] == pytest.approx(1, abs=0.1)
    assert (
        max(
            np.abs((position(row) - truth[row["id"]]) / position(row, "sigma_")).max()
            for row in result.records()
        )
        < 5
    )


def test_a_network_that_can_fold():
    truth = named([[0, 0, 0], [100, 0, 0], [50, 80, 0], [150, 90, 0], [200, 10, 0], [-20, 90, 0]])
    pairs = [
        ("P0", "P2"),
        ("P1", "P2"),
        ("P5", "P2"),
        ("P1", "P3"),
        ("P2", "P3"),
        ("P1", "P4"),
        ("P2", "P4"),
        ("P3", "P4"),
    ]
    rows, control = observe(truth, pairs, ["horizontal_distance"]), points(truth, ["P0", "P1", "P5"])
    found = api.adjustnetwork(control, rows).records()
    assert [(row["id"], row["status"]) for row in found] == [("P2", "ok")] + [("P3", "ambiguous")] * 2 + [
        ("P4", "ambiguous")
    ] * 2
    rough = points({"P3": truth["P3"] + 10}, ["P3"], role="free")
    assert worst_error(api.adjustnetwork(control + rough, rows), truth, "en") < 1e-7


def test_more_folds_than_can_be_tried_are_never_passed_as_certain():
    truth = named([[30.0 * i, 50.0 * (i % 2), 0] for i in range(14)])
    pairs = [(f"P{i}", f"P{i + step}") for i in range(12) for step in (1, 2)] + [("P12", "P13")]
    found = api.adjustnetwork(
        points(truth, ["P0", "P1"]), observe(truth, pairs, ["horizontal_distance"])
    ).records()
    assert {row["status"] for row in found} == {"ambiguous"}


def test_a_free_trilateration_warns_of_its_mirror_image(random):
    truth = named(random.uniform(0, 100, (8, 3)))
    assert "may be mirrored" in verdict(
        api.adjustnetwork(None, observe(truth, nearest_pairs(truth, 7), ["slope_distance"]))
    )


def test_divergence_is_a_failure(random, monkeypatch):
    truth, corners = grid(16, random)
    iterate = solve.iterate
    monkeypatch.setattr(
        solve, "iterate", lambda *arguments, **named: iterate(*arguments, **{**named, "limit": 1})
    )
    with pytest.raises(api.Estimate3dError, match="diverged"):
        api.adjustnetwork(points(truth, corners), observe(truth, nearest_pairs(truth, 5), random=random))


def test_a_free_polar_network_is_not_searched_by_its_distances(random, monkeypatch):
    truth, bases, seeds = grid(36, random)[0], set(), search.seeds
    monkeypatch.setattr(
        search, "seeds", lambda world, basis, tried: bases.add(basis.name) or seeds(world, basis, tried)
    )
    result = api.adjustnetwork(None, observe(truth, nearest_pairs(truth, 6), random=random))
    assert result.values["TEST_PASSED"]
    assert "TILTED" not in bases

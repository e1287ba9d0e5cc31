import numpy as np
import pytest

from estimate3d import api
from simulation.buildings import SHAPES, building, town
from simulation.networks import points
from simulation.tables import read_csv

from ..helpers import by_id, verdict

AREAS = {"rectangle": 126, "L": 160, "U": 222}


def errors(result, truth):
    return np.array([abs(complex(row["e"], row["n"]) - truth[row["id"]]) for row in result.records()])


@pytest.mark.parametrize("method", range(3))
@pytest.mark.parametrize("shape", SHAPES)
def test_error_free_input_gives_the_true_corners(shape, method):
    for turn, clockwise in ((0, False), (np.pi / 2, True), (0.7, True), (4.1, False)):
        truth, *tables = building("B", shape, origin=5e5 + 9e6j, turn=turn, clockwise=clockwise)
        result = api.buildingcorners(*tables, method=method)
        assert errors(result, truth).max() < 1e-7
        (outline,) = result.records("OUTLINES")
        assert [outline["area"], outline["perimeter"]] == pytest.approx(
            [AREAS[shape], sum(wall["length"] for wall in tables[1])]
        )


@pytest.mark.parametrize("method", range(3))
def test_claimed_sigmas_are_the_real_ones(method, random):
    truth, *tables = town(240, random)
    result = api.buildingcorners(*tables, method=method, scale=1)
    claimed = np.array([row["sigma_3d"] for row in result.records()])
    assert np.sqrt(np.mean(errors(result, truth) ** 2) / np.mean(claimed**2)) == pytest.approx(1, abs=0.1)
    areas = [
        (row["area"] - list(AREAS.values())[i % 3]) / row["sigma_area"]
        for i, row in enumerate(result.records("OUTLINES"))
    ]
    assert np.std(areas) == pytest.approx(1, abs=0.15)
    assert result.values["VARIANCE_FACTOR"] == pytest.approx(1, abs=0.07)


def test_vectors_translation_keeps_the_anchor_and_the_taped_lengths(random):
    truth, bases, walls, _ = building("B", "U", random)
    exact = building("B", "U")
    result = api.buildingcorners(bases[:-3] + exact[1][-3:], walls, exact[3], method=2)
    assert errors(result, truth)[0] < 1e-9
    assert [row["adjusted"] for row in result.records("WALLS")] == pytest.approx(
        [wall["length"] for wall in walls], abs=1e-7
    )


def test_a_corner_that_is_not_square(random):
    truth, *tables = building("B", [0, 14, 12 + 9j, 9j], random)
    result = api.buildingcorners(*tables)
    assert errors(result, truth).max() < 0.06
    assert [row["square"] for row in result.records("WALLS")] == [True, False, False, True]
    assert "left free: B/B-2, B/B-3" in verdict(result)
    with pytest.raises(api.Estimate3dError, match="B-2, B-3 are not square"):
        api.buildingcorners(*tables, method=2)


def test_a_mistyped_length_is_flagged_and_can_be_removed(random):
    truth, bases, walls, distances = town(3, random)
    walls[5]["length"] += 0.9
    result = api.buildingcorners(bases, walls, distances)
    assert [row["status"] for row in result.records("OUTLINES")] == ["ok", "suspect", "ok"]
    assert (result.records("SUSPECTS")[0]["kind"], result.records("SUSPECTS")[0]["row"]) == (
        "horizontal_distance",
        6,
    )
    assert errors(api.buildingcorners(bases, walls, distances, outliers=1), truth).max() < 0.05


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"base1": "nowhere"}, "'nowhere' of row 2"),
        ({"to": "B1-1"}, "does not end where"),
        ({"base1": "B1-A1", "base2": "B1-B1"}, "parallel"),
        ({"base1": "B1-B2"}, "coincide"),
    ],
)
def test_a_faulty_building_fails_alone(change, reason, random):
    _, bases, walls, _ = town(2, random)
    walls[1].update(change)
    result = api.buildingcorners(bases, walls)
    assert reason in by_id(result)["B1-2"]["message"]
    assert (result.values["FAILED"], [row["building"] for row in result.records("OUTLINES")]) == (4, ["B2"])


def test_taped_lengths_are_reduced_to_the_grid():
    # On the central meridian of a UTM zone, the grid is 0.9996 of the ground.
    truth, bases, walls, _ = building("B", "rectangle", origin=500_000 + 9_000_000j)
    walls = [{**wall, "length": wall["length"] / 0.9996} for wall in walls]
    for method in range(3):
        assert errors(api.buildingcorners(bases, walls, crs="EPSG:31985", method=method), truth).max() < 1e-6


def tie(name, first, l1, second, l2, side="left"):
    return {"id": name, "from1": first, "length1": l1, "from2": second, "length2": l2, "side": side}


def right_angled(rows):
    known, ties = [], []
    for index, (sigma, l1, l2) in enumerate(rows):
        ends = {f"A{index}": (0, 0), f"B{index}": (np.hypot(l1, l2), 0)}
        known += points(ends, ends, sigma_e=sigma, sigma_n=sigma)
        ties.append(tie(index, f"A{index}", l1, f"B{index}", l2))
    return api.tiedistances(known, ties).records()


def test_the_strict_figure_decides_and_the_published_one_stands_beside_it():
    first, second = right_angled([(0.01, 8, 15), (0.02, 3, 2)])
    assert [first["mp_published"], second["mp_published"]] == pytest.approx([0.102, 0.059], abs=5e-4)
    assert [first["sigma_2d"], second["sigma_2d"]] == pytest.approx(np.sqrt(2 * np.array([2e-4, 5e-4])))
    assert first["within_tolerance"]


def test_all_260_published_cells(cases):
    cells = np.array(
        [list(map(float, row.values())) for row in read_csv(cases / "tie-distances-published.csv")]
    )
    assert len(cells) == 260
    found = np.array([row["mp_published"] for row in right_angled(cells[:, :3])])
    # One cell was rounded twice: 0.061498 is printed as 0.062.
    assert np.abs(found - cells[:, 3]).max() < 5.03e-4


def test_covariance_is_carried_along_the_chain(random):
    truth = {"A": 0j, "B": 8 + 0j, "1": 3 + 5j, "2": 10 + 7j, "3": 5 + 12j}
    chain = [("3", "1", "2", "left"), ("1", "A", "B", "left"), ("2", "B", "1", "right")]
    known, ties = [], []
    for copy in range(1000):
        shaken = {
            f"{name}/{copy}": np.array([truth[name].real, truth[name].imag]) + random.normal(0, 0.02, 2)
            for name in "AB"
        }
        known += points(shaken, shaken, sigma_e=0.02, sigma_n=0.02)
        for name, first, second, side in chain:
            l1, l2 = (abs(truth[name] - truth[end]) + random.normal(0, 0.01) for end in (first, second))
            ties.append(tie(f"{name}/{copy}", f"{first}/{copy}", l1, f"{second}/{copy}", l2, side))
    last = api.tiedistances(known, ties).records()[::3]
    real = np.sqrt(np.mean([abs(complex(row["e"], row["n"]) - truth["3"]) ** 2 for row in last]))
    assert (last[0]["sigma_2d"], last[0]["mp_published"]) == (pytest.approx(real, rel=0.07), None)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (tie("X", "A", 2, "B", 2), "do not meet"),
        (tie("X", "A", 2.5, "B", 2.52), "barely meet"),
        (tie("X", "A", 3, "B", 4, ""), "side is missing"),
        (tie("X", "A", 3, "Q", 4), "tied to Q"),
    ],
)
def test_a_corner_fails_with_its_reason(row, reason):
    known = points({"A": (0, 0), "B": (5, 0)}, "AB", sigma_e=0.01, sigma_n=0.01)
    found = by_id(api.tiedistances(known, [row, tie("Y", "A", 3, "X", 4), tie("Z", "A", 3, "B", 4, "right")]))
    assert reason in found["X"]["message"]
    assert (found["X"]["status"], found["Y"]["status"]) == ("failed", "failed")
    assert [found["Z"]["e"], found["Z"]["n"]] == pytest.approx([1.8, -2.4])

"""Fitted transformations, against a published case, a general optimiser, PROJ and simulated truth."""

import numpy as np
import pyproj
import pytest
from scipy import optimize
from scipy.spatial.transform import Rotation

from estimate3d import api
from simulation import networks
from simulation.tables import read_csv
from simulation.transformations import Systems, systems

from ..helpers import by_id, covariance, position, verdict, worst_error

MODELS = range(4)
EXACT = {"sigmas": (0, 0)}


def named(result):
    return {
        name for name, row in by_id(result, "RESIDUALS").items() if row["status"] in ("suspect", "removed")
    }


def statuses(result):
    return {row["status"] for row in result.records()}


def assert_proj_agrees(result, source):
    pipeline, found = pyproj.Transformer.from_pipeline(result.values["PROJ"]), by_id(result)
    for row in source:
        assert pipeline.transform(*position(row)) == pytest.approx(position(found[row["id"]]), abs=1e-7)


def test_the_published_lidar_case(cases):
    case = cases / "helmert-lidar"
    result = api.fittransformation(case / "source.csv", case / "target.csv")
    values = result.values
    assert [round(values[name], 4) for name in ("TX", "TY", "TZ", "SIGMA_0")] == [
        -22.9656,
        29.3962,
        -2.2652,
        0.0301,
    ]
    assert [round(values[name], 10) for name in ("RX", "RY", "RZ")] == [
        1.0733634149,
        -12.5189170709,
        -29.4100148194,
    ]
    assert (round(1 + 1e-6 * values["SCALE_PPM"], 9), values["DOF"], result.level) == (1.000385442, 47, 0)
    for row in read_csv(case / "expected.csv"):
        found = by_id(result, "RESIDUALS")[row["id"]]
        assert position(found, "residual_") == pytest.approx(position(row, "residual_"), abs=1e-6)
    assert_proj_agrees(result, read_csv(case / "source.csv"))


@pytest.mark.parametrize("model", MODELS)
def test_errors_in_both_tables_agree_with_a_general_optimiser(model, random):
    """It has the true source points among its unknowns, and the angles as the report defines them."""
    truth, common = systems(random, model, common=6, others=2)
    # Numerical derivatives need small coordinates.
    truth = Systems.of(
        {name: place - [1900, 2900, 0] for name, place in truth.source.items()}, truth.matrix, np.zeros(3)
    )
    source, target = truth.tables(random, common, (0.01, 0.02))
    for row in (*source[::2], *target[::3]):
        row["sigma_e"] *= 4
    result = api.fittransformation(source, target, model=model, scale=1)
    parameters = {row["name"]: row for row in result.records("PARAMETERS")}
    given, sigmas = (
        [np.array([position(row, prefix) for row in rows]) for rows in (source, target)]
        for prefix in ("", "sigma_")
    )

    def transformed(steps, points):
        own = {name: row["value"] + step for (name, row), step in zip(parameters.items(), steps)}
        rotation = Rotation.from_euler(
            "xyz", [-own.get(name, 0) for name in ("RX", "RY", "RZ")], degrees=True
        )
        scale = 1 + 1e-6 * own.get("SCALE_PPM", 0) * np.array([1, 1, model < 2])
        return rotation.apply(points) * scale + [own[name] for name in ("TX", "TY", "TZ")]

    def misfits(unknowns):
        corrections = unknowns[len(parameters) :].reshape(-1, 3)
        misses = transformed(unknowns, given[0][:6] + corrections) - given[1]
        return np.concatenate([corrections / sigmas[0][:6], misses / sigmas[1]]).ravel()

    def derivatives(function, at):
        return np.column_stack([function(at + h) - function(at - h) for h in 1e-3 * np.eye(len(at))]) / 2e-3

    fit = optimize.least_squares(
        misfits, np.zeros(len(parameters) + 18), lambda at: derivatives(misfits, at), method="lm"
    )
    response = np.linalg.inv(fit.jac.T @ fit.jac)[: len(parameters)] @ fit.jac.T
    expected = np.sqrt(np.diag(response @ response.T))
    assert np.abs(fit.x[: len(parameters)] / expected).max() < 1e-3
    found = [row["sigma"] / (3600 if name[0] == "R" else 1) for name, row in parameters.items()]
    assert found == pytest.approx(expected, rel=1e-3)
    assert result.values["VARIANCE_FACTOR"] * result.values["DOF"] == pytest.approx(2 * fit.cost, rel=1e-5)
    for at in (0, 7):
        steps = np.zeros(len(parameters))
        errors = np.hstack(
            [
                derivatives(lambda own, at=at: transformed(own, given[0][at]), steps) @ response,
                np.zeros((3, 3)),
            ]
        )
        own = slice(0, 3) if at == 0 else slice(-3, None)
        errors[:, own] += (
            derivatives(lambda point, steps=steps: transformed(steps, point), given[0][at]) * sigmas[0][at]
        )
        assert covariance(result.records()[at]) == pytest.approx(errors @ errors.T, rel=2e-3, abs=2e-7)
    assert_proj_agrees(result, source)


@pytest.mark.parametrize(
    "angles", [(0, 0, 0), (180, 0, 0), (0, 90, 0), (30, -90, 10), (0, 180, 0), (0, 0, 180), (90, 90, 90)]
)
def test_any_rotation(angles, random):
    truth = systems(random)[0]
    truth = Systems.of(
        truth.source, Rotation.from_euler("xyz", angles, degrees=True).as_matrix(), truth.shift
    )
    source, target = truth.tables(random, ["K0", "K1", "K2", "K3", "K4"], **EXACT)
    result = api.fittransformation(source, target)
    assert worst_error(result, truth.target) < 1e-7
    assert not result.records("CAUSES")
    terms = dict(zip("xyz", ("TX", "TY", "TZ"))) | {"s": "SCALE_PPM"}
    helmert = " ".join(
        [
            "+proj=helmert +exact +convention=coordinate_frame",
            *(f"+{name}={result.values[value]!r}" for name, value in terms.items()),
            *(f"+r{axis}={3600 * result.values['R' + axis.upper()]!r}" for axis in "xyz"),
        ]
    )
    assert pyproj.Transformer.from_pipeline(helmert).transform(*truth.source["P0"]) == pytest.approx(
        truth.target["P0"], abs=1e-4
    )


def without(row, axes):
    row.update(dict.fromkeys(axes))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("table", [0, 1])
def test_common_points_may_lack_a_height_or_a_position(model, table, random):
    truth, common = systems(random, model, common=7)
    tables = truth.tables(random, common, **EXACT)
    for row, axes in zip(tables[table], ("z", "z", "z", "en", "en", "en", "en")):
        without(row, axes)
    result = api.fittransformation(*tables, model=model)
    assert result.values["DOF"] == 10 - [7, 6, 5, 4][model]
    for name in ("P0", "P1"):
        assert position(by_id(result)[name]) == pytest.approx(truth.target[name], abs=1e-5)


def test_a_point_without_a_height_is_placed_only_by_a_level_system(random):
    for angles, status in (((1e-4, 0, 40), "ok"), ((10, 0, 40), "failed")):
        truth, common = systems(random)
        truth = Systems.of(
            truth.source, Rotation.from_euler("xyz", angles, degrees=True).as_matrix(), truth.shift
        )
        source, target = truth.tables(random, common, **EXACT)
        without(source[-1], "z")
        row = api.fittransformation(source, target).records()[-1]
        expected = truth.target[row["id"]] * [1, 1, np.nan] if status == "ok" else [np.nan] * 3
        assert (row["status"], position(row)) == (status, pytest.approx(expected, abs=1e-4, nan_ok=True))


@pytest.mark.parametrize("height", [None, 0])
def test_without_a_common_height_no_heights_are_given(height, random):
    truth, common = systems(random, 2)
    source, target = truth.tables(random, common)
    for row in target:
        row["z"] = height
    result = api.fittransformation(source, target, model=2)
    assert {row["z"] for row in result.records()} == {None}
    assert "no heights are given" in verdict(result)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("size", [0.1, 300])
def test_bad_points_are_named_and_removed(model, stated, size, random):
    truth, common = systems(random, model, common=9)
    source, target = truth.tables(random, common, stated=stated)
    target[2]["e"] += size
    source[5]["z"] -= 1.5 * size
    flagged, removed = (api.fittransformation(source, target, model=model, outliers=n) for n in (0, 1))
    assert named(flagged) == named(removed) == {"K2", "K5"}
    assert (flagged.level, removed.level, by_id(removed)["K5"]["status"]) == (2, 1, "suspect")
    assert {row["point"] for row in flagged.records("CAUSES")} == {"K2", "K5"}
    left_out = by_id(api.fittransformation(source, target, model=model, exclude="K2; K5"))
    assert position(by_id(removed)["P0"]) == pytest.approx(position(left_out["P0"]), abs=1e-6)
    for row in flagged.records():
        assert row["status"] != "ok" or np.abs(position(row) - truth.target[row["id"]]).max() < 0.03


def test_a_bad_point_that_cannot_be_told_is_not_removed(random):
    truth, common = systems(random, 3, common=2)
    source, target = truth.tables(random, common)
    target[0]["z"] += 0.5
    result = api.fittransformation(source, target, model=3, outliers=1)
    assert {(row["rank"], row["point"]) for row in result.records("CAUSES")} == {(1, "K0"), (1, "K1")}
    assert statuses(result) == {"suspect"}


def test_exchanged_ids(random):
    truth, common = systems(random)
    source, target = truth.tables(random, common)
    target[0]["id"], target[1]["id"] = "K1", "K0"
    result = api.fittransformation(source, target)
    assert {(row["cause"], row["point"]) for row in result.records("CAUSES")} == {("id", "K0"), ("id", "K1")}
    assert worst_error(result, truth.target) < 0.03


@pytest.mark.parametrize("model", [0, 1])
@pytest.mark.parametrize("noise", [0, 0.003])
def test_collinear_points_are_refused(model, noise, random):
    truth = systems(random, model)[0]
    line = networks.named(np.outer([0, 30, 70, 120, 200], [0.6, 0.7, 0.1]), "K")
    tables = Systems.of(line, truth.matrix, truth.shift).tables(random, line, (noise, noise), stated=False)
    with pytest.raises(api.ComputationError, match="K0, K1, K2, K3, K4 are collinear"):
        api.fittransformation(*tables, model=model)


def test_in_plan_two_points_do_with_a_warning(random):
    truth, common = systems(random, 2, common=2)
    result = api.fittransformation(*truth.tables(random, common, **EXACT), model=2)
    assert worst_error(result, truth.target) < 1e-6
    assert "would fit a mirrored source as well" in verdict(result)
    assert statuses(result) == {"unchecked"}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("count", "relief"), [(3, 0.5), (4, 20), (8, 0), (8, 20)])
@pytest.mark.parametrize("stated", [True, False])
def test_a_mirrored_system_is_refused(model, count, relief, stated, random):
    truth, common = systems(random, 3, count, size=(100, 80, relief))
    source, target = truth.tables(random, common, stated=stated)
    with pytest.raises(api.ComputationError, match="mirror image") as raised:
        api.fittransformation([{**row, "e": row["n"], "n": row["e"]} for row in source], target, model=model)
    assert raised.value.causes[0]["cause"] == "axes"


@pytest.mark.parametrize(
    ("truth_model", "model", "cause"), [(0, 1, "scale"), (2, 3, "scale"), (1, 3, "orientation")]
)
@pytest.mark.parametrize("stated", [True, False])
def test_a_model_that_is_too_plain_is_blamed_and_not_the_points(truth_model, model, cause, stated, random):
    truth, common = systems(random, 3, size=(500, 400, 20))
    change = {
        0: 1.0004 * np.eye(3),
        2: np.diag([1.0004, 1.0004, 1]),
        1: Rotation.from_euler("x", 4e-4).as_matrix(),
    }
    truth = Systems.of(truth.source, change[truth_model] @ truth.matrix, truth.shift)
    result = api.fittransformation(*truth.tables(random, common, stated=stated), model=model, outliers=1)
    assert [row["cause"] for row in result.records("CAUSES")] == [cause]
    assert f"Set MODEL to {truth_model}" in verdict(result)
    assert statuses(result) == {"suspect"}


def test_feet_are_named_or_converted(random):
    truth, common = systems(random, 3)
    source, target = truth.tables(random, common, **EXACT)
    feet = [{"id": row["id"], **dict(zip("enz", position(row) * 3937 / 1200))} for row in source]
    assert "unit" in [row["cause"] for row in api.fittransformation(feet, target, model=2).records("CAUSES")]
    result = api.fittransformation(feet, target, model=3, source_crs="EPSG:2263")
    assert worst_error(result, truth.target) < 1e-6
    assert_proj_agrees(result, feet)
    assert_proj_agrees(api.fittransformation(source, feet[:5], model=3, crs="EPSG:2263"), source)


@pytest.mark.parametrize(("unit", "size"), [("ft", 0.3048), ("mm", 0.001)])
def test_the_pipeline_takes_the_numbers_as_they_are_written(unit, size, random):
    truth, common = systems(random, 1)
    source, target = truth.tables(random, common, **EXACT)
    numbers = [{"id": row["id"], **dict(zip("enz", position(row) / size))} for row in source]
    headed = [
        {name if name == "id" else f"{name} ({unit})": cell for name, cell in row.items()} for row in numbers
    ]
    assert_proj_agrees(api.fittransformation(headed, target, model=1), numbers)


def swapped(rows):
    return [{**row, "e": row["n"], "n": row["e"]} for row in rows]


@pytest.mark.parametrize("seed", range(8))
def test_a_wrong_height_on_a_flat_site_neither_hides_a_mirror_image_nor_makes_one(seed):
    random = np.random.default_rng(seed)
    truth, common = systems(random, 3, size=(100, 100, 0.01))
    source, target = truth.tables(random, common, stated=bool(seed % 2))
    target[0]["z"] += 0.05
    with pytest.raises(api.ComputationError, match="mirror image"):
        api.fittransformation(swapped(source), target, outliers=1)
    assert worst_error(api.fittransformation(source, target, outliers=1), truth.target) < 0.06


def test_points_off_a_wall_of_common_points_are_not_vouched_for(random):
    wall = networks.named([[x, 0, z] for x in (0, 10, 20) for z in (0, 8)], "K")
    truth = Systems.of({**wall, "on": [5, 0, 4], "off": [5, 3, 4]}, np.eye(3), np.zeros(3))
    found = by_id(api.fittransformation(*truth.tables(random, wall)))
    assert (found["on"]["status"], found["off"]["status"]) == ("ok", "unchecked")
    assert "mirrored" in found["off"]["message"]


@pytest.mark.parametrize("model", MODELS)
def test_heights_that_point_down_are_refused(model, random):
    truth, common = systems(random, 3, common=5)
    source, target = truth.tables(random, common)
    with pytest.raises(api.ComputationError, match="z points down"):
        api.fittransformation([{**row, "z": -row["z"]} for row in source], target, model=model, outliers=1)


@pytest.mark.parametrize("model", [0, 2])
def test_exchanged_ids_among_few_points_are_named(model, random):
    truth, common = systems(random, 3, common=4)
    source, target = truth.tables(random, common, stated=False)
    target[0]["id"], target[2]["id"] = "K2", "K0"
    with pytest.raises(api.ComputationError, match="the ids K0, K2 change places"):
        api.fittransformation(source, target, model=model)


def test_sigmas_on_some_axes_hold_at_any_rotation(random):
    truth, common = systems(random)
    truth = Systems.of(truth.source, Rotation.from_euler("x", 90, degrees=True).as_matrix(), truth.shift)
    source, target = truth.tables(random, common, (0.002, 0))
    result = api.fittransformation([{**row, "sigma_z": None} for row in source], target)
    assert worst_error(result, truth.target) < 0.02
    assert "they got the usual one of the others, 0.0020 m" in verdict(result)


def test_a_scale_that_heights_should_not_have_or_should_have(random):
    truth, common = systems(random, 3, size=(100, 100, 0.5))
    points = {**truth.source, "top": [2000, 3000, 200]}
    grid = Systems.of(points, truth.matrix * [0.9996, 0.9996, 1], truth.shift).tables(random, common, **EXACT)
    assert "by up to 0.040 m at top" in verdict(api.fittransformation(*grid))
    feet = Systems.of(points, 0.3048 * truth.matrix, truth.shift).tables(random, common[:2], **EXACT)
    assert by_id(api.fittransformation(*feet, model=2))["top"]["status"] == "suspect"


def test_far_points_are_flagged(random):
    truth, common = systems(random, size=(100, 3, 3))
    more = {"along": [2600, 3000, 100], "across": [2000, 3060, 100]}
    truth = Systems.of(truth.source | more, truth.matrix, truth.shift)
    result = api.fittransformation(*truth.tables(random, common))
    assert {name for name, row in by_id(result).items() if row["outside"]} == set(more)
    assert "across, along" in verdict(result) or "along, across" in verdict(result)


def test_points_left_out_are_checks(random):
    truth, common = systems(random)
    source, target = truth.tables(random, common, **EXACT)
    for row, change in zip(target, ({"use": 0}, {"role": "free"}, {})):
        row.update(change, n=row["n"] + 0.25)
    result = api.fittransformation(source, target, exclude="K2")
    assert worst_error(result, truth.target) < 1e-6
    checks = [(row["status"], row["residual_n"]) for row in result.records("RESIDUALS")[:3]]
    assert ([row["status"] for row in result.records()[:4]], result.level) == (["suspect"] * 3 + ["ok"], 1)
    assert checks == [("excluded", pytest.approx(-0.25))] * 3


def test_bad_input_names_its_remedy(random):
    truth, common = systems(random)
    source, target = truth.tables(random, common)
    degrees = [
        {"id": name, "lon": -34.9 + n / 1e3, "lat": -8 + n * n / 1e3, "z": 5} for n, name in enumerate(common)
    ]
    for rows, settings, problem in (
        ([{**row, "id": "x" + row["id"]} for row in target], {}, "no id in common"),
        (target[:2], {}, "Too few common points: 2 in plan and 2 in height"),
        (target[:1], {"model": 3}, "1 in plan, where two are needed"),
        ([{**target[0], "id": name} for name in common], {"model": 2}, "at one place"),
        (degrees, {}, "holds longitudes and latitudes"),
        (target, {"exclude": "K99"}, "'K99' is no point"),
    ):
        with pytest.raises(api.Estimate3dError, match=problem):
            api.fittransformation(source, rows, **settings)
    target[0]["id"] = "k00"
    assert "K0 / k00" in verdict(api.fittransformation(source, target))


@pytest.mark.parametrize("seed", range(8))
def test_a_corridor_with_sigmas_in_a_source_that_lacks_some_heights(seed):
    random = np.random.default_rng(seed)
    truth, common = systems(random, 3, 6, size=(400, 6, 2))
    source, target = truth.tables(random, common, (0.002, 0))
    for row in source[:2]:
        del row["z"], row["sigma_z"]
    found = by_id(api.fittransformation(source, target, model=3))
    assert position(found["P0"]) == pytest.approx(truth.target["P0"], abs=0.02)


@pytest.mark.parametrize(("model", "count"), [(0, 4), (2, 3), (3, 3)])
@pytest.mark.parametrize("seed", range(4))
def test_an_estimated_sigma_does_not_hide_a_mistake_among_few_points(model, count, seed):
    random = np.random.default_rng(seed)
    truth, common = systems(random, model, count)
    source, target = truth.tables(random, common, (0, 0.003), stated=False)
    target[0]["e"] += 0.15
    for name, row in by_id(api.fittransformation(source, target, model=model)).items():
        error = np.linalg.norm(position(row) - truth.target[name])
        assert row["status"] != "ok" or error < max(0.03, 5 * row["sigma_3d"])


@pytest.mark.parametrize("count", [5, 12])
@pytest.mark.parametrize("seed", range(8))
def test_of_two_heights_that_disagree_neither_is_removed(count, seed):
    random = np.random.default_rng(seed)
    truth, common = systems(random, 3, count)
    source, target = truth.tables(random, common)
    for row in target[2:]:
        del row["z"], row["sigma_z"]
    target[0]["z"] += 1
    result = api.fittransformation(source, target, model=3, outliers=1)
    assert named(result) == {"K0", "K1"}
    assert statuses(result) == {"suspect"}


def test_two_placeholder_heights_among_five_are_named(random):
    truth, common = systems(random, 2, 5)
    source, target = truth.tables(random, common)
    target[0]["z"] = target[1]["z"] = 0
    assert named(api.fittransformation(source, target, model=2)) == {"K0", "K1"}


def test_geocentric_numbers_need_no_crs(random):
    places = networks.named(random.uniform(-1, 1, (5, 3)) * 500 + [4_020_800, -4_251_900, -2_527_800], "K")
    truth = Systems.of(places, np.eye(3), [60, -4, 38])
    source, target = (
        [{"id": row["id"], "X": row["e"], "Y": row["n"], "Z": row["z"]} for row in table]
        for table in truth.tables(random, list(places), (0, 0))
    )
    assert position(by_id(api.fittransformation(source, target, axes=1))["K0"]) == pytest.approx(
        truth.target["K0"], abs=1e-6
    )
    with pytest.raises(api.InputError, match="Geocentric"):
        api.fittransformation(source, target, model=2)


def test_every_point_that_only_the_target_has_is_named(random, tmp_path):
    truth, common = systems(random)
    source, target = truth.tables(random, common)
    target += [{**target[0], "id": name} for name in ("Q01", "Q1")]
    api.fittransformation(source, target).write_html(tmp_path / "report.html")
    assert "alone has Q01, Q1." in (tmp_path / "report.html").read_text(encoding="utf-8")

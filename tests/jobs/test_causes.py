"""One ordinary mistake in a job whose truth is simulated: it is named, and no wrong point is ok."""

import re
from contextlib import suppress

import numpy as np
import pytest

from benchmarks.mistakes import score
from estimate3d import api
from simulation.jobs import JOBS
from simulation.mistakes import NotPossible
from simulation.networks import grid, named, nearest_pairs, observe, points

from ..helpers import SIGHTS, STATIONS, by_id, position, verdict, worst_error

FLAT = ("direction", "horizontal_distance")
SITE = {
    "K1": (4900.0, 1940.0, 101.0),
    "K2": (5000.0, 2000.0, 100.0),
    "T1": (5090.0, 2070.0, 106.0),
    "T2": (5210.0, 2060.0, 101.0),
    "T3": (5320.0, 2140.0, 119.0),
    "K3": (5420.0, 2090.0, 104.0),
    "K4": (5560.0, 2060.0, 102.0),
}
KNOWN = ["K1", "K2", "K3", "K4"]


def along(*route):
    """Back and fore sights from each station of a route."""
    return [
        (station, end) for back, station, fore in zip(route, route[1:], route[2:]) for end in (back, fore)
    ]


LINK = along(*SITE)


def braced(random, count=9, **columns):
    truth, corners = grid(count, random)
    return (
        truth,
        points(truth, corners, **columns),
        observe(truth, nearest_pairs(truth, 5), random=random, heights=True),
    )


def first(result):
    return [(row["cause"], row["point"], row["rows"]) for row in result.records("CAUSES") if row["rank"] == 1]


def statuses(result):
    return {row["id"]: row["status"] for row in result.records()}


def removed(result):
    return {(row["row"], row["kind"]) for row in result.records("RESIDUALS") if row["status"] == "removed"}


@pytest.mark.parametrize(
    ("job", "mistake"),
    [
        ("link_traverse", "control_exchanged"),
        ("link_traverse", "mislabelled_target"),
        ("link_traverse", "half_turn"),
        ("loop_traverse", "look_alike_id"),
        ("unoriented_traverse", "control_plan_gross"),
        ("tunnel", "instrument_height_empty"),
        ("free_stations", "target_height_gross"),
        ("free_stations", "circle_turned_gross"),
        ("braced_quadrilateral", "prism_constant_gross"),
        ("braced_quadrilateral", "horizontal_as_slope"),
        ("braced_quadrilateral", "swapped_targets"),
        ("trilateration_2d", "scale_gross"),
        ("trilateration_3d", "one_prism"),
        ("triangulation", "value_gross"),
        ("levelling", "sign"),
        ("gnss_and_traverse", "feet"),
        ("mixed_control", "control_height_gross"),
        ("intersections", "orientation_gross"),
        ("resections", "transposed_digits"),
    ],
)
@pytest.mark.parametrize("outliers", [0, 1])
def test_everyday_mistakes_are_named_and_mislead_nobody(job, mistake, outliers):
    outcome = possible(job, mistake, outliers)
    assert (outcome.error, outcome.named, outcome.wrong_but_ok) == ("", True, {})


def test_control_is_not_removed_where_its_prism_may_be_at_fault():
    outcome = score("trilateration_2d", "one_prism", 5, 1)
    assert (len(outcome.first_causes), outcome.wrong_but_ok) == (2, {})


def possible(job, mistake, outliers):
    """The first seed whose job allows the mistake, and shows it."""
    for seed in range(1, 20):
        with suppress(NotPossible):
            outcome = score(job, mistake, seed, outliers)
            if outcome.objected:
                return outcome
    pytest.fail("no seed gives such a job")


def test_clean_jobs_stay_quiet():
    outcomes = [score(job, "clean", seed) for job in JOBS for seed in (1, 2)]
    assert np.mean([bool(outcome.causes) for outcome in outcomes]) < 0.15
    assert np.mean([ok for outcome in outcomes for ok in outcome.points_ok]) > 0.9


def test_a_cause_gains_what_an_adjustment_with_its_unknown_gains(random):
    """The statistic of a constant against the engine's own parameter, which shares no code with it."""
    _, control, rows = braced(random)
    for row in rows:
        row["slope_distance"] += 0.004
    plain, freed = (api.adjustnetwork(control, rows, estimate_constant=on) for on in (False, True))
    (cause,) = [row for row in plain.records("CAUSES") if row["cause"] == "constant"]
    assert cause["size"] == pytest.approx(freed.values["CONSTANT"], rel=1e-3)
    (guess,) = [g for g in plain.view.diagnosis.standing[0].causes if g.cause.name == "constant"]
    before, after = (result.values["DOF"] * result.values["VARIANCE_FACTOR"] for result in (plain, freed))
    assert guess.gain == pytest.approx(before - after, rel=1e-3)


@pytest.mark.parametrize("columns", [{}, {"sigma_e": 0.003, "sigma_n": 0.003, "sigma_z": 0.003}])
@pytest.mark.parametrize("error", [0.3, 1000.0])
def test_a_control_point_is_named_with_its_error(error, columns, random):
    truth, control, rows = braced(random, **columns)
    control[1]["e"] += error
    result = api.adjustnetwork(control, rows)
    cause = result.records("CAUSES")[0]
    assert (cause["cause"], cause["point"], cause["unit"]) == ("control", control[1]["id"], "m")
    assert cause["size"] == pytest.approx(error, abs=0.02)
    assert result.verdict[0].text == cause["message"]
    assert by_id(result, "CONTROL")[control[1]["id"]]["status"] == "suspect"
    assert (result.values["TEST_PASSED"], "ok" in statuses(result).values()) == (False, False)
    assert error < 1 or worst_error(result, truth) < 0.02


@pytest.mark.parametrize("outliers", [0, 1])
def test_a_free_network_survives_a_wrong_target(outliers, random):
    truth, _, rows = braced(random, 16)
    rows[40]["target"] = next(name for name in truth if name not in (rows[40]["station"], rows[40]["target"]))
    result = api.adjustnetwork(None, rows, outliers=outliers)
    assert first(result)[0][::2] == ("id", "41")
    found = by_id(result)
    side = np.linalg.norm(position(found["P0"]) - position(found["P15"]))
    assert side == pytest.approx(np.linalg.norm(truth["P0"] - truth["P15"]), abs=0.01)
    assert set(statuses(result).values()) == {("suspect", "ok")[outliers]}


def test_a_fixed_point_is_not_blamed_on_its_sights(random):
    _, control, rows = braced(random)
    control[1]["z"] += 0.2
    result = api.adjustnetwork(control, rows, outliers=1)
    assert first(result)[0][:2] == ("control", control[1]["id"])
    assert (removed(result), result.level) == (set(), 2)


def test_a_second_mistake_has_the_next_rank(random):
    _, control, rows = braced(random, 25)
    rows[7]["slope_distance"] += 12.0
    for row in rows:
        row["hi"] += 0.1 * (row["station"] == "P20")
    causes = api.adjustnetwork(control, rows).records("CAUSES")
    assert [(row["rank"], row["cause"]) for row in causes[:2]] == [
        (1, "observation"),
        (2, "instrument_height"),
    ]
    assert [causes[0]["rows"], causes[1]["point"]] == ["8", "P20"]
    assert [row["size"] for row in causes[:2]] == pytest.approx([12.0, 0.1], abs=0.01)


@pytest.mark.parametrize(
    ("column", "spoil", "words"),
    [
        ("direction", lambda value: (value + 180) % 360, "half turn"),
        ("slope_distance", lambda value: 10 * (value // 1 % 10) + value // 10 + value % 1, "transposed"),
        ("zenith", lambda value: value + 0.05, "m of height"),
    ],
)
def test_the_form_of_a_slip_is_told(column, spoil, words, random):
    _, control, rows = braced(random)
    number = next(
        n for n, row in enumerate(rows) if row["slope_distance"] // 10 != row["slope_distance"] // 1 % 10
    )
    rows[number][column] = spoil(rows[number][column])
    cause = api.adjustnetwork(control, rows).records("CAUSES")[0]
    assert (cause["cause"], cause["rows"]) == ("observation", str(number + 1))
    assert words in cause["message"]


def test_equal_sections_share_a_rank_and_the_sign_comes_first(random):
    truth = named([[0, 0, 10], [1, 0, 11.2], [2, 0, 13.9], [3, 0, 11.4], [4, 0, 10.6]])
    rows = observe(truth, [(f"P{i}", f"P{(i + 1) % 5}") for i in range(5)], ["height_difference"], random)
    rows[2]["height_difference"] *= -1
    result = api.adjustnetwork(points(truth, ["P0"]), rows, outliers=1)
    assert sorted(rows for _, _, rows in first(result)) == list("12345")
    assert first(result)[0][2] == "3" and "sign" in result.verdict[0].text
    assert (removed(result), set(statuses(result).values())) == (set(), {"suspect"})


def test_nothing_is_removed_with_one_degree_of_freedom(random):
    rows = observe(SITE, [("K2", "T1"), *along("K2", "T1", "T2", "T3", "K3")], FLAT, random)
    for row in rows[1::2]:
        del row["horizontal_distance"]
    rows[4]["direction"] = (rows[4]["direction"] + 180) % 360
    result = api.adjustnetwork(points(SITE, ["K2", "K3"]), rows, outliers=1)
    assert (result.values["DOF"], removed(result), set(statuses(result).values())) == (1, set(), {"suspect"})


def test_the_only_check_on_a_backsight_is_not_removed(random):
    rows = observe(SITE, [("K2", "K1"), *along("T3", "K2", "T1", "T2", "T3", "K2")], FLAT, random)
    control = points(SITE, ["K1", "K2"])
    control[0]["n"] += 30
    result = api.adjustnetwork(control, rows, outliers=1)
    assert ("control", "K1") in [cause[:2] for cause in first(result)]
    assert (removed(result), set(statuses(result).values())) == (set(), {"suspect"})


def test_two_heights_that_differ_are_both_named(random):
    truth = {**SITE, "W": (5150.0, 2120.0, 110.0)}
    pairs = [("T1", "K1"), ("T1", "K2"), ("T1", "W"), ("T3", "W"), ("T3", "K3"), ("T3", "K4")]
    rows = observe(truth, pairs, random=random, heights=True)
    rows[2]["ht"] -= 0.7
    result = api.adjustnetwork(points(truth, KNOWN), rows, outliers=1)
    assert ("target_height", "W", "3") in first(result)
    assert statuses(result)["W"] == "suspect" or abs(by_id(result)["W"]["z"] - 110) < 0.02


def test_what_loses_its_check_is_unchecked(random):
    truth = {**SITE, "S": (5030.0, 2100.0, 103.0)}
    rows = observe(truth, [*LINK, ("K2", "S"), ("T1", "S")], FLAT, random)
    assert statuses(api.adjustnetwork(points(truth, KNOWN), rows))["S"] == "ok"
    result = api.adjustnetwork(points(truth, KNOWN), rows, exclude="T1>S")
    assert statuses(result)["S"] == "unchecked"


def test_a_turned_circle_costs_the_points_after_it(random):
    truth = {**SITE, "D": (5100.0, 2150.0, 100.0)}
    rows = observe(truth, [("T1", name) for name in ("K1", "K2", "K3", "K1", "D")], random=random)
    for row in rows[3:]:
        row["direction"] = (row["direction"] + 77) % 360
    result = api.adjustnetwork(points(truth, KNOWN), rows, outliers=1)
    assert first(result)[0] == ("orientation", "T1", "4,5")
    assert statuses(result)["D"] == "failed" and "see the causes" in by_id(result)["D"]["message"]
    assert position(by_id(result)["T1"]) == pytest.approx(truth["T1"], abs=0.02)


def test_removing_much_is_red(random):
    _, control, rows = braced(random, 16)
    for row in rows[::2]:
        row["slope_distance"] += random.choice([-1, 1]) * random.uniform(0.1, 3)
    result = api.adjustnetwork(control, rows, outliers=1)
    assert (result.level, "ok" in statuses(result).values()) == (2, False)


@pytest.mark.parametrize("outliers", [0, 1])
def test_sigmas_that_are_too_small_are_not_blunders(outliers, random):
    _, control, rows = braced(random, 25)
    result = api.adjustnetwork(
        control, rows, outliers=outliers, sigma_angle=5 / 3, sigma_distance=0.002 / 3, sigma_ppm=2 / 3
    )
    (cause,) = result.records("CAUSES")
    assert (cause["cause"], removed(result)) == ("sigmas", set())
    assert cause["size"] == pytest.approx(3, rel=0.15)
    assert "swapped" not in verdict(result)


def test_azimuths_from_another_north(random):
    truth, control, _ = braced(random)
    rows = observe(truth, nearest_pairs(truth, 4), ("azimuth", "horizontal_distance"), random)
    for row in rows:
        row["azimuth"] = (row["azimuth"] + 1.5) % 360
    cause = api.adjustnetwork(control, rows).records("CAUSES")[0]
    assert (cause["cause"], cause["unit"], cause["size"]) == ("north", "°", pytest.approx(1.5, abs=0.005))


def test_an_error_carries_the_cause_and_the_warnings(random):
    rows = observe(SITE, [("K2", "T1"), *along("K2", "T1", "T2", "T3", "K3")], FLAT, random)
    rows = [{**row, "temperature": 20} for row in rows]
    for row in rows[1::2]:
        del row["horizontal_distance"]
    rows[2]["target"] = "t2"
    with pytest.raises(api.ComputationError) as caught:
        api.adjustnetwork(points(SITE, ["K2", "K3"]), rows)
    (cause,) = caught.value.causes
    assert (cause["rank"], cause["cause"], cause["point"], cause["rows"]) == (1, "id", "t2", "3")
    assert cause["message"] in str(caught.value) and "temperature" in str(caught.value)


@pytest.mark.parametrize("slip", ["K 3", "K03", "k3", "K-3"])
def test_look_alike_ids_at_one_place(slip, random):
    rows = observe(SITE, LINK, FLAT, random)
    rows[7]["target"] = slip
    assert first(api.adjustnetwork(points(SITE, KNOWN), rows)) == [("id", slip, "8")]


def test_look_alike_ids_at_two_places_are_two_points(random):
    truth = {**SITE, "k3": (5300.0, 2200.0, 100.0)}
    assert (
        first(api.adjustnetwork(points(truth, KNOWN), observe(truth, [*LINK, ("T3", "k3")], FLAT, random)))
        == []
    )


def test_an_empty_hi_is_remarked_on(random):
    rows = observe(SITE, [("T1", name) for name in KNOWN], random=random, heights=True)
    assert "hi is empty at T1" in verdict(
        api.resection(points(SITE, KNOWN), [{**row, "hi": None} for row in rows])
    )
    assert "hi is empty" not in verdict(
        api.resection(points(SITE, KNOWN), [{**row, "hi": 0} for row in rows])
    )


def test_the_text_that_a_cause_offers_leaves_the_mistake_out():
    message = api.intersection(STATIONS, SIGHTS).records("CAUSES")[0]["message"]
    (text,) = re.findall(r"'(.*)' in EXCLUDE", message)
    result = api.intersection(STATIONS, SIGHTS, exclude=text)
    assert text == "P6>Q6:azimuth"
    assert position(result.records()[0]) == pytest.approx([149986.236, 249932.184, 54.213], abs=5e-4)
    assert result.records("CAUSES") == []


def test_two_stations_never_claim_less_than_their_angles_promise(random):
    truth = named([[0, 0, 0], [120, 0, 2]], "S") | named(
        random.uniform([20, 60, 10], [100, 120, 40], (40, 3))
    )
    rows = observe(
        truth, [(s, p) for s in ("S0", "S1") for p in list(truth)[2:]], ("azimuth", "zenith"), random
    )
    floored, paper = (
        api.intersection(points(truth, ["S0", "S1"]), rows, scale=scale).records() for scale in (0, 2)
    )
    for own, published in zip(floored, paper):
        promised = [own[f"sigma_{axis}_apriori"] for axis in "enz"]
        assert position(own, "sigma_") == pytest.approx(np.maximum(promised, position(published, "sigma_")))
    assert any(row["sigma_3d"] < row["sigma_3d_apriori"] / 3 for row in paper)


def test_a_bad_station_spoils_targets_beyond_the_sample(random):
    stations = named([[-60, -50, 0], [160, -40, 25], [150, 170, 5], [-40, 150, 30]], "C")
    truth = stations | named(random.uniform([0, 0, 40], [100, 100, 60], (150, 3)))
    rows = observe(truth, [(c, p) for c in stations for p in list(truth)[4:]], ("azimuth", "zenith"), random)
    control = points(truth, stations)
    control[2]["e"] += 0.3
    result = api.intersection(control, rows, outliers=1)
    assert (first(result)[0][:2], removed(result)) == (("control", "C2"), set())
    assert set(statuses(result).values()) == {"suspect"}


def _exchange_a_corner(given, rows):
    given[1]["e"], given[1]["n"] = given[1]["n"], given[1]["e"]
    return "control", given[1]["id"]


def _give_two_marks_one_id(given, rows):
    for row in rows:
        row.update({end: "P30" for end in ("station", "target") if row[end] == "P125"})
    return "id", "P30"


def _book_a_far_target(given, rows):
    rows[len(rows) // 3]["target"] = "P160"
    return "id", "P160"


@pytest.mark.parametrize("spoil", [_exchange_a_corner, _give_two_marks_one_id, _book_a_far_target])
def test_a_gross_mistake_in_a_network_too_large_to_try_whole(spoil, random):
    truth, corners = grid(169, random)
    given, rows = points(truth, corners), observe(truth, nearest_pairs(truth, 5), FLAT, random)
    cause = spoil(given, rows)
    assert cause in [found[:2] for found in first(api.adjustnetwork(given, rows))]


def test_ids_that_look_alike_are_told_though_a_second_mistake_spoils_their_trial(random):
    given, rows = points(SITE, KNOWN), observe(SITE, LINK, FLAT, random)
    given[3]["e"] += 10
    for row in rows:
        row["station"] = row["station"].replace("T2", "T 2")
    assert "look alike" in verdict(api.adjustnetwork(given, rows))


def test_the_last_control_that_holds_a_job_is_not_offered_for_exclusion(random):
    given, rows = points(SITE, ["K2", "K3"]), observe(SITE, LINK[2:-2], FLAT, random)
    given[0]["e"] += 1
    offered = [
        row["message"]
        for row in api.adjustnetwork(given, rows).records("CAUSES")
        if row["cause"] == "control"
    ]
    assert offered and not any("EXCLUDE" in message for message in offered)

"""Comparisons in which every epoch fits, and that still must not be green."""

import numpy as np
import pytest

from estimate3d import api
from simulation import monitoring, networks

from ..helpers import by_id, verdict
from .test_epoch_mistakes import MOVE, rows_of
from .test_epochs import exact, moved, shift


def statuses(result, names):
    return {by_id(result)[name]["status"] for name in names}


def exchange_axes(points):
    for row in points:
        row["e"], row["n"] = row["n"], row["e"]


def mistype(points):
    points[2]["e"] += 1000


@pytest.mark.parametrize("spoil", [exchange_axes, mistype])
@pytest.mark.parametrize("kinds", [networks.POLAR, ("direction", "zenith")])
def test_rough_coordinates_of_another_shape_are_named(spoil, kinds, random):
    site = monitoring.pillars(random, kinds)
    points, rows = site.points(random)[: len(site.reference)], exact(site, MOVE)
    assert "shape that was measured" not in verdict(api.compareepochs(points, rows))
    spoil(points)
    result = api.compareepochs(points, rows)
    assert "ok" not in statuses(result, site.truth)
    assert "shape that was measured" in verdict(result)
    assert "shape that was measured" in verdict(api.adjustnetwork(points, rows_of(rows, "0")))


@pytest.mark.parametrize(("sinking", "doubted"), [(slice(1, None), True), (slice(0), False)])
def test_watched_points_that_go_with_one_benchmark_speak_against_the_others(sinking, doubted, random):
    """Where the building settles alone, nothing speaks against any benchmark."""
    site = monitoring.levelling(random)
    names = site.reference[sinking] or site.watched
    result = api.compareepochs(
        site.points(random), exact(site, dict.fromkeys(names, np.array([0, 0, -0.04])))
    )
    assert moved(result) >= set(site.watched)
    assert ("Far fewer points" in verdict(result)) == doubted
    assert ("ok" not in statuses(result, site.watched)) == doubted


def test_a_ring_that_slides_at_the_end_of_a_tunnel_is_not_only_a_turn(random):
    profile = {"L": (-2, 1), "C": (0, 4), "R": (2, 1)}
    marks = {f"{side}{n}": np.array([25.0 * n, y, z]) for n in range(9) for side, (y, z) in profile.items()}
    stations = {f"S{n}": np.array([20.0 + 40 * n, 0.5, 1.5]) for n in range(5)}
    pairs = [(a, b) for a in stations for b in marks if abs(stations[a][0] - marks[b][0]) < 90]
    ends = [name for name in marks if name[1] in "08"]
    site = monitoring.Site(
        marks | stations, ends, [name for name in marks if name not in ends], pairs, networks.POLAR
    )
    result = api.compareepochs(
        site.points(random), exact(site, dict.fromkeys(ends[3:], np.array([0, 0.04, 0])))
    )
    assert "if the reference points C8, L8, R8 had" in verdict(result)
    assert statuses(result, moved(result) | set(ends[3:])) == {"unchecked"}


def test_a_station_that_rose_may_have_a_wrong_hi(random):
    site = monitoring.pillars(random)
    site.pairs = [("R0", name) for name in site.truth if name != "R0"] * 2
    rows = exact(site, {"R0": np.array([0, 0, 0.07])}, heights=True)
    for row in rows_of(rows, "1"):
        row["hi"] += 0.17
    row = by_id(api.compareepochs(site.points(random), rows))["R0"]
    assert (row["dz"], row["status"]) == (pytest.approx(-0.1, abs=1e-4), "unchecked")
    assert "one hi or ht" in row["message"]


@pytest.mark.parametrize("seed", range(6))
def test_one_of_two_readings_a_degree_off_is_never_a_movement(seed):
    random = np.random.default_rng(seed)
    site = monitoring.pillars(random)
    site.pairs = [("R0", name) for name in site.truth if name != "R0"] * 2
    points, rows = site.tables(random)
    rows_of(rows, "1", target="W2")[seed % 2]["zenith"] += 1
    assert by_id(api.compareepochs(points, rows))["W2"]["moved"] is None


@pytest.mark.parametrize(("listed", "status"), [([], "excluded"), ([{"id": "TP1", "role": "free"}], "ok")])
def test_a_turning_point_is_a_mark_only_if_it_is_listed(listed, status):
    route = ["A", "B", "C", "TP1", "W", "A"]
    rows = [
        {"epoch": epoch, "station": a, "target": b, "height_difference": turn * ((b == "TP1") - (a == "TP1"))}
        for epoch, turn in (("May", 0.2), ("June", 0.5))
        for a, b in list(zip(route, route[1:])) * 2
    ]
    points = [{"id": name, "z": 10, "role": "datum"} for name in "ABC"]
    result = api.compareepochs(points + listed, rows)
    assert (by_id(result)["TP1"]["status"], result.values["MOVED"]) == (status, len(listed))


def test_an_error_of_the_instrument_in_both_epochs_is_no_change(random):
    site = monitoring.pillars(random)
    rows = exact(site, MOVE)
    for row in rows:
        row["zenith"] += 6 / 3600
    result = api.compareepochs(site.points(random), rows)
    assert "taken out" not in verdict(result)
    assert moved(result) == {"W0"}


@pytest.mark.parametrize(("names", "last"), [(["1", "10", "2"], "10"), (["11", "12", "1"], "1")])
def test_numbered_epochs_that_were_sorted_as_text_are_put_in_order(names, last, random):
    site = monitoring.levelling(random)
    result = api.compareepochs(site.points(random), [row for name in names for row in site.epoch(name, None)])
    assert {row["epoch"] for row in result.records() if row["latest"]} == {last}


def test_lists_without_names_are_numbered(random):
    site = monitoring.levelling(random)
    first, later = (networks.observe(site.truth, site.pairs, site.kinds, random) for _ in range(2))
    assert {
        row["epoch"] for row in api.compareepochs(site.points(random), first, more=[later]).records()
    } == {"2"}


def test_a_level_book_of_several_epochs_draws_a_warning():
    book = [
        {"epoch": epoch, "point": point, "backsight": back, "foresight": fore}
        for epoch in ("May", "June")
        for point, back, fore in (("A", 1.5, ""), ("B", 1.2, 1.1), ("A", "", 1.6))
    ]
    assert "several epochs" in verdict(api.reducelevels(book))


def test_a_new_pole_is_not_vouched_for_without_a_plumb_line(random):
    site = monitoring.cave(random)
    rows = exact(site, {})
    site.truth["T14"] = site.truth["T14"] + [0, 0, 2]
    for row, raised in zip(rows_of(rows, "1"), site.epoch("1", None)):
        row.update(raised, hi=2 * (row["station"] == "T14"), ht=0)
    site.truth["T14"] = site.truth["T14"] - [0, 0, 2]
    row = by_id(api.compareepochs(site.points(random), rows))["T14"]
    assert (row["status"], "only rough coordinates" in row["message"]) == ("unchecked", True)


def test_a_misfit_of_heights_is_traced_to_a_rough_scale(random):
    site = monitoring.pillars(random, ("direction", "zenith"))
    points = [{**row, "e": 1.05 * row["e"], "n": 1.05 * row["n"]} for row in site.points(random)]
    result = api.adjustnetwork(points, site.epoch("0", None, heights=True))
    assert "hi and ht cannot fit" in verdict(result)


def test_a_held_pillar_and_one_reference_point_give_a_verdict(random):
    site = monitoring.pillars(random)
    site.control, site.reference = ["R0"], ["R4"]
    result = api.compareepochs(site.points(random), exact(site, MOVE))
    assert (moved(result), result.level) == ({"W0"}, 1)


def test_a_settlement_may_equal_a_change_of_hi_at_one_of_its_stations(random):
    site = monitoring.pillars(random)
    rows = exact(site, {"W0": np.array([0, 0, -0.05])})
    lowered = site.epoch("1", None, {"W0": np.array([0, 0, -0.05]), "R3": np.array([0, 0, -0.05])})
    for row, low in zip(rows_of(rows, "1"), lowered):
        row.update({**low, "hi": -0.05} if row["station"] == "R3" else {"hi": 0})
    row = by_id(api.compareepochs(site.points(random), rows))["W0"]
    assert (row["moved"], row["status"]) == (True, "ok")


@pytest.mark.parametrize("turn", [0.01, 0.5, -20, 179])
def test_another_north_of_any_size_is_taken_out(turn, random):
    site = monitoring.pillars(random, ("azimuth", "zenith", "slope_distance"))
    rows = exact(site, MOVE)
    for row in rows_of(rows, "1"):
        row["azimuth"] = (row["azimuth"] + turn) % 360
    result = api.compareepochs(site.points(random), rows)
    assert f"Every azimuth changed by {3600 * turn:+.1f}″" in verdict(result)
    assert moved(result) == {"W0"}
    assert shift(by_id(result)["W0"]) == pytest.approx(MOVE["W0"], abs=1e-4)


def test_a_structure_that_turns_is_not_taken_for_another_north(random):
    site = monitoring.roof(random)
    site.pairs, site.kinds = [("S0", name) for name in site.watched], ("azimuth", "zenith", "slope_distance")
    site.control = ["S0"]
    moves = {name: np.cross([0, 0, 0.002], site.truth[name] - [1000, 5000, 0]) for name in site.watched}
    found = by_id(api.compareepochs(site.points(random), exact(site, moves)))
    assert shift(found["W1"]) == pytest.approx(moves["W1"], abs=1e-4)


def test_two_reference_points_do_not_hold_a_network_of_distances(random):
    site = monitoring.cave(random)
    site.reference, site.watched = site.reference[:2], site.reference[2:] + site.watched
    assert "too few to fix the datum" in verdict(api.compareepochs(site.points(random), exact(site, {})))


def test_points_that_hang_on_one_line_are_unchecked_whichever_side_an_epoch_favours():
    """In May, only the loop of U, V and W closes, and the stable points hang from it."""
    lines = {"May": "AB BC CU UV VW WU", "June": "AB BC CA CU UV VU VA"}
    rows = [
        {"epoch": epoch, "station": a, "target": b, "height_difference": 0.0, "length": 30}
        for epoch, names in lines.items()
        for a, b in names.split()
    ]
    rows[2]["height_difference"] = 0.1
    result = api.compareepochs([{"id": name, "z": 0, "role": "free"} for name in "ABCUVW"], rows)
    assert (moved(result), statuses(result, "UV")) == ({"U", "V"}, {"unchecked"})


def test_a_blunder_that_is_left_out_is_not_said_to_scale_the_sigmas(random):
    site = monitoring.pillars(random)
    rows = exact(site, {})
    rows_of(rows, "1", target="W2")[0]["slope_distance"] += 0.2
    result = api.compareepochs(site.points(random), rows)
    assert "The global test fails: " in verdict(result)
    assert "scaled up" not in verdict(result)


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("rise", [0, 0.04])
def test_two_halves_are_both_named_and_the_figures_promise_nothing(rise, placed, random, tmp_path):
    site = monitoring.levelling(random)
    points = [row if placed else {**row, "e": None, "n": None} for row in site.points(random)]
    moves = dict.fromkeys(site.reference[:3], np.array([0, 0, rise]))
    result = api.compareepochs(points, exact(site, moves))
    result.write_html(tmp_path / "report.html")
    assert ("all true" in (tmp_path / "report.html").read_text(encoding="utf-8")) == (not rise)
    assert all(half in verdict(result) for half in ("R0, R1, R2", "R3, R4, R5"))

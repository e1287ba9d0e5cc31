"""No mistake may pass for a movement, and no point may vanish."""

import datetime

import numpy as np
import openpyxl
import pytest

from estimate3d import api
from simulation import monitoring, networks
from simulation.tables import write_csv

from ..helpers import by_id, verdict
from .test_epochs import exact, moved, shift

MOVE = {"W0": np.array([0.03, 0.02, -0.02])}


def rows_of(rows, epoch, **cells):
    return [row for row in rows if row["epoch"] == epoch and cells.items() <= row.items()]


def add(column, size, **cells):
    def spoil(rows, epoch):
        for row in rows_of(rows, epoch, **cells):
            row[column] = (row[column] + size) % (360 if column == "direction" else np.inf)

    return spoil


def wrong_target(rows, epoch):
    rows_of(rows, epoch, station="R2", target="W2")[0]["target"] = "W3"


SPOILERS = {
    "distance": (add("slope_distance", 0.06, station="R2", target="W2"), "observation"),
    "direction": (add("direction", 0.03, station="R2", target="W2"), "observation"),
    "half turn": (add("direction", 180, station="R2", target="R3"), "observation"),
    "hi": (add("hi", 0.1, station="R4"), "instrument_height"),
    "ht": (add("ht", 0.3, station="R2", target="W2"), "target_height"),
    "id": (wrong_target, "id"),
    "constant": (add("slope_distance", 0.03), "constant"),
    "one prism": (add("slope_distance", 0.0344, target="W2"), "constant"),
}


@pytest.mark.parametrize("mistake", SPOILERS)
@pytest.mark.parametrize(("epoch", "outliers"), [("0", 0), ("1", 0), ("1", 1)])
def test_a_blunder_is_named_and_is_no_movement(mistake, epoch, outliers, random):
    site, (spoil, cause) = monitoring.pillars(random), SPOILERS[mistake]
    rows = exact(site, MOVE, heights=True)
    spoil(rows, epoch)
    result = api.compareepochs(site.points(random), rows, outliers=outliers)
    assert (epoch, cause) in {(row["epoch"], row["cause"]) for row in result.records("CAUSES")}
    assert moved(result) == {"W0"}
    assert shift(by_id(result)["W0"]) == pytest.approx(MOVE["W0"], abs=1e-4)
    assert result.level == 2 or outliers


def test_a_value_that_its_epoch_cannot_single_out_is_no_plain_movement():
    """B hangs on a good line and a poor one. A mistake in the first moves it, and hardly shows."""

    def row_after(error, rise):
        lines = [("A", "B", 0.001, 1.0), ("A", "B", 0.002, 1.0), *[("A", "C", 0.001, 1.0)] * 10]
        rows = [
            {
                "epoch": epoch,
                "station": a,
                "target": b,
                "height_difference": dh,
                "sigma_height_difference": sigma,
            }
            for epoch in "ab"
            for a, b, sigma, dh in lines
        ]
        rows[12]["height_difference"] += error + rise
        rows[13]["height_difference"] += rise
        return api.compareepochs([{"id": "A", "z": 0}], rows).records()[0]

    wrong, sunk = row_after(0.0068, 0), row_after(0, -0.0054)
    assert "A mistake in the height difference from A to B (row 13)" in wrong["message"]
    assert wrong["status"] != "ok"
    assert (sunk["moved"], sunk["status"]) == (True, "ok")


def test_a_mistake_that_cannot_be_located_widens_the_sigmas(random):
    """In a single loop, any section may hold the misclosure."""
    marks = networks.named(random.uniform(0, 50, (8, 3)))
    names = list(marks)
    site = monitoring.Site(
        marks, [], names[1:], list(zip(names, np.roll(names, 1))), ("height_difference",), "z", names[:1]
    )
    for wrong in range(8):
        rows = exact(site, {"P4": np.array([0, 0, 0.5])})
        rows[8 + wrong]["height_difference"] += 0.04
        result = api.compareepochs(site.points(random), rows)
        assert moved(result) == {"P4"}
        assert {row["status"] for row in result.records()} == {"suspect"}


@pytest.mark.parametrize("move", [(0.04, 0, 0.03), (0.5, 0, 0.001)])
def test_a_held_point_that_moved_is_released(move, random):
    site = monitoring.pillars(random)
    site.control, site.reference = site.reference, []
    result = api.compareepochs(site.points(random), exact(site, {"R3": np.array(move)}))
    assert moved(result) == {"R3"}
    assert shift(by_id(result)["R3"]) == pytest.approx(move, abs=1e-5)
    assert by_id(result)["R3"]["status"] == "suspect"


def robot(random):
    """One station, not over any mark, that sights every prism once."""
    site = monitoring.pillars(random, count=6)
    site.truth["S"] = np.array([1040.0, 4930.0, 100.0])
    site.pairs = [("S", name) for name in (*site.reference, *site.watched)]
    return site


def test_a_free_station_is_not_a_movement(random):
    site = robot(random)
    result = api.compareepochs(site.points(random), exact(site, {**MOVE, "S": np.array([7.0, -12, 0.3])}))
    assert moved(result) == {"W0"}
    assert shift(by_id(result)["W0"]) == pytest.approx(MOVE["W0"], abs=1e-5)
    assert (by_id(result)["S"]["status"], by_id(result)["W0"]["status"]) == ("excluded", "unchecked")
    assert "S" not in by_id(result, "VECTORS")


@pytest.mark.parametrize(
    ("column", "change", "said"),
    [
        ("slope_distance", lambda length: length + 0.0344, "Every distance changed by +34.4 mm"),
        ("slope_distance", lambda length: length * 1.0002, "The distances changed by +200.0"),
        (
            "zenith",
            lambda angle: angle + 40 / 3600,
            "which of these changed: the vertical index, the refraction",
        ),
    ],
)
def test_a_change_of_the_instrument_is_named_and_taken_out(column, change, said, random):
    site = robot(random)
    site.truth["S"] += [70, 0, 0]
    points, rows = site.points(random), exact(site, MOVE)
    for row in rows_of(rows, "1"):
        row[column] = change(row[column])
    result = api.compareepochs(points, rows)
    assert [finding.level for finding in result.verdict if said in finding.text] == [1]
    assert moved(result) == {"W0"}
    assert shift(by_id(result)["W0"]) == pytest.approx(MOVE["W0"], abs=5e-5)
    expected = api.compareepochs(points, rows, estimate_scale=True, estimate_constant=True)
    assert [finding.level for finding in expected.verdict if said in finding.text] == [column == "zenith"]


def test_a_held_station_that_moved_is_not_taken_for_a_prism_constant(random):
    site = robot(random)
    site.control = ["S"]
    result = api.compareepochs(site.points(random), exact(site, {"S": np.array([0.02, 0.02, -0.01])}))
    assert "the held point S moved by 30.0 mm" in verdict(result)
    assert (result.values["MOVED"], result.level) == (None, 2)


@pytest.mark.parametrize("seed", range(4))
def test_sigmas_that_are_far_too_small_still_give_a_verdict(seed):
    random = np.random.default_rng(seed)
    site = monitoring.pillars(random, count=6)
    rows = [
        *site.epoch("0", random, noise=2.2),
        *site.epoch("1", random, {"W0": np.array([0.15, 0, 0])}, noise=2.2),
    ]
    result = api.compareepochs(site.points(random), rows, confidence=0.99)
    assert moved(result) == {"W0"}
    assert "sigmas" in {row["cause"] for row in result.records("CAUSES")}


def test_watched_points_never_stand_in_for_control_that_an_epoch_misses(random):
    site = robot(random)
    site.control, site.reference = site.reference, []
    rows = [row for row in exact(site, {}) if row["epoch"] == "0" or row["target"] in site.watched]
    with pytest.raises(api.ComputationError, match="too few to fix the datum"):
        api.compareepochs(site.points(random), rows)


def test_two_reference_points_vouch_for_nothing(random):
    site = monitoring.plan(random)
    site.reference, site.watched = site.reference[:2], site.reference[2:] + site.watched
    result = api.compareepochs(*site.tables(random))
    assert {row["status"] for row in result.records()} == {"unchecked"}
    assert "cannot check R0, R1 in every direction" in verdict(result)


def test_displacements_without_axes_or_a_scale_are_refused(random):
    with pytest.raises(api.InputError, match="only at a known place"):
        api.compareepochs(None, exact(monitoring.gnss(random), {}), crs="EPSG:31985")
    with pytest.raises(api.InputError, match="have no scale"):
        api.compareepochs(None, exact(monitoring.pillars(random, ("direction", "zenith")), {}))


def test_one_held_point_and_nothing_else(random):
    site = monitoring.pillars(random)
    result = api.compareepochs(networks.points(site.truth, ["R0"]), exact(site, MOVE))
    assert moved(result) == {"W0"}
    assert by_id(result)["W0"]["length"] == pytest.approx(np.linalg.norm(MOVE["W0"]), abs=1e-5)


def test_slips_of_names_are_pointed_out(random):
    site = monitoring.pillars(random)
    rows = [{**row, "use": 1} for row in exact(site, {})] + [
        {**row, "use": 0} for row in site.epoch("2", None)
    ]
    for row in rows_of(rows, "1", target="W1"):
        row["target"] = "w1"
    rows_of(rows, "1")[0]["epoch"] = "l"
    said = verdict(api.compareepochs([{"id": name, "role": "datum"} for name in site.reference], rows))
    assert "W1: The other epoch has w1." in said
    assert "the epoch 'l' has only row 79" in said
    assert "leaves out all of epoch 2" in said


@pytest.mark.parametrize("make", [robot, monitoring.pillars])
def test_slips_in_all_the_sights_of_a_point_show_between_the_epochs(make, random):
    site = make(random)
    rows = exact(site, MOVE, heights=True)
    for row in rows_of(rows, "1"):
        row["ht"] += 0.1 * (row["target"] == "W1")
        row["target"] = {"W2": "W3", "W3": "W2"}.get(row["target"], row["target"])
    found = by_id(api.compareepochs(site.points(random), rows))
    assert {name for name, row in found.items() if row["moved"]} == {"W0"}
    assert "as much as ht" in found["W1"]["message"]
    assert "where W3 was" in found["W2"]["message"]


def test_a_wrong_angle_unit_gives_no_verdict(random):
    site = monitoring.plan(random)
    rows = [{**row, "direction": row["direction"] / 0.9} for row in exact(site, {})]
    with pytest.raises(api.Estimate3dError, match="ANGLE_UNIT"):
        api.compareepochs(site.points(random), rows)


def test_missing_points_are_named(random):
    site = monitoring.pillars(random)
    gone = {"0": "W1", "1": "R0"}
    rows = [row for row in exact(site, MOVE) if gone[row["epoch"]] not in (row["station"], row["target"])]
    result = api.compareepochs([*site.points(random), {"id": "X", "z": 1, "role": "datum"}], rows)
    missing = {
        name
        for name, row in by_id(result).items()
        if (row["status"], row["dz"], row["moved"]) == ("missing", None, None)
    }
    assert (missing, moved(result), result.values["UNDECIDED"]) == ({"W1", "R0", "X"}, {"W0"}, 3)
    assert "W1: It was not observed in the reference epoch." in verdict(result)
    assert "R0: It was not observed in the later epoch." in verdict(result)


def test_an_epoch_that_shares_nothing_does_not_stop_the_others(random):
    site = monitoring.levelling(random)
    stray = [{"epoch": "2", "station": "X", "target": "Y", "height_difference": 1.0}]
    points, rows = site.points(random), exact(site, {"W0": np.array([0, 0, 0.05])})
    result = api.compareepochs(points, rows + stray)
    assert moved(result) == {"W0"}
    assert {row["status"] for row in result.records() if row["epoch"] == "2"} == {"missing"}
    with pytest.raises(api.ComputationError, match="No point could be compared"):
        api.compareepochs(points, rows_of(rows, "0") + stray)


def test_the_advice_on_exclude_holds_for_one_epoch(random):
    site = monitoring.pillars(random)
    points, rows = site.points(random), exact(site, MOVE, heights=True)
    SPOILERS["distance"][0](rows, "1")
    advice = api.compareepochs(points, rows).records("CAUSES")[0]["exclude"]
    result = api.compareepochs(points, rows, exclude=advice)
    assert advice == "[1] R2>W2:slope_distance"
    assert not result.records("CAUSES")
    assert [row["epoch"] for row in result.records("RESIDUALS") if row["status"] == "excluded"] == ["1"]


def test_an_entry_for_all_epochs_need_match_in_only_one(random):
    site = monitoring.levelling(random)
    points, rows = site.points(random), exact(site, {})
    rows.append({"epoch": "1", "station": "R0", "target": "W9", "height_difference": 7.0})
    assert not api.compareepochs(points, rows, exclude="R0>W9").records("CAUSES")
    for entry, problem in (
        ("R0>W8", "neither a given point"),
        ("[0] R0>W9", "neither"),
        ("[7] R0>W9", "no epoch"),
    ):
        with pytest.raises(api.InputError, match=problem):
            api.compareepochs(points, rows, exclude=entry)


def test_instrument_files_as_epochs(random, tmp_path):
    site, paths = monitoring.pillars(random), []
    for name, moves in (("2025-03", {}), ("2025-09", MOVE)):
        paths.append(tmp_path / f"{name}.gsi")
        paths[-1].write_text(
            networks.gsi16(networks.in_rounds(site.epoch(name, None, moves, heights=True), random))
        )
    for points in (site.points(random), None):
        result = api.compareepochs(points, more=paths)
        assert moved(result) == {"W0"}
        assert by_id(result)["W0"]["length"] == pytest.approx(np.linalg.norm(MOVE["W0"]), abs=0.002)
        assert {row["epoch"] for row in result.records()} == {"2025-09"}


def test_dates_in_a_workbook_written_once_and_out_of_order(random, tmp_path):
    site, book = monitoring.levelling(random), openpyxl.Workbook()
    book.active.append(["Época", "de", "para", "desnível"])
    for month, sunk in ((6, 0.05), (12, 0.1), (3, 0.0)):
        for at, row in enumerate(site.epoch("", None, {"W0": np.array([0, 0, -sunk])})):
            date = None if at else datetime.datetime(2025, month, 1)
            book.active.append([date, row["station"], row["target"], row["height_difference"]])
    book.save(tmp_path / "epochs.xlsx")
    tables = site.points(random), tmp_path / "epochs.xlsx"
    assert "2025-03-01 is earlier" in verdict(api.compareepochs(*tables))
    rows = [row for row in api.compareepochs(*tables, reference="2025-03-01").records() if row["id"] == "W0"]
    assert [(row["epoch"], row["dz"], row["latest"]) for row in rows] == [
        ("2025-06-01", pytest.approx(-0.05), False),
        ("2025-12-01", pytest.approx(-0.1), True),
    ]


def test_bad_input_names_its_remedy(random, tmp_path):
    site = monitoring.levelling(random)
    points, rows = site.points(random), exact(site, {})
    plain = write_csv(tmp_path / "a.csv", [{**row, "epoch": ""} for row in rows])
    gap = write_csv(tmp_path / "b.csv", [*rows[:5], {**rows[5], "epoch": ""}, *rows[6:]])
    for arguments, settings, problem in (
        ((points, plain), {}, "a.csv holds only one epoch"),
        ((points, plain), {"more": [plain]}, "/a is in a.csv and in a.csv"),
        ((points, gap), {}, "b.csv, row 7, column epoch: the cell is empty"),
        ((points, rows), {"reference": "9"}, "The epochs are 0, 1"),
        ((points,), {}, "No observations were given"),
        ((networks.points(site.truth, site.truth), rows), {}, "Every point is control"),
    ):
        with pytest.raises(api.Estimate3dError, match=problem):
            api.compareepochs(*arguments, **settings)


def test_a_single_adjustment_warns_of_several_epochs(random):
    site = monitoring.levelling(random)
    assert "holds the epochs 0, 1" in verdict(api.adjustnetwork(*site.tables(random)))


def test_the_report_keeps_names_as_text_and_has_a_series_for_each_point(random, tmp_path):
    site = monitoring.pillars(random)
    points, rows = site.tables(random, MOVE, MOVE)
    for row in rows:
        row.update(epoch=f"<b>{row['epoch']}", target=row["target"].replace("W0", "<i>"))
    result = api.compareepochs(points, rows)
    result.write_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "<i>" not in page
    assert all(f"<title>{name}</title>" in page for name in ["&lt;i&gt;", *site.reference, *site.watched[1:]])


def test_arrows_end_in_their_ellipses(random):
    site = monitoring.pillars(random)
    result = api.compareepochs(site.points(random), exact(site, MOVE), ellipse_scale=500)
    at = list(by_id(result, "VECTORS")).index("W0")
    foot, tip = result.table("VECTORS").geometry[at]
    assert (tip - foot) / 500 == pytest.approx(MOVE["W0"], abs=1e-5)
    assert result.table("ELLIPSES").geometry[at][:-1].mean(axis=0) == pytest.approx(tip[:2])

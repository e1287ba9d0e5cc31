"""Closures and adjusted bearings, against hand calculations and simulated truth."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from estimate3d import api
from estimate3d.core import kinds
from estimate3d.core.arrays import ARC_SECOND
from estimate3d.core.fieldwork.closures import find_closures
from estimate3d.core.options import Options
from estimate3d.errors import Cancelled
from estimate3d.progress import Progress
from estimate3d.reports.closures import (
    bearings_sheet,
    closure_findings,
    closures_of,
    closures_sheet,
    describe_closures,
)
from estimate3d.reports.document import Level
from simulation.networks import POLAR, grid, named, nearest_pairs, observe, points

from ..helpers import share_is
from .test_causes import SITE
from .test_frames import US_FOOT, apart

TRUTH = {**SITE, "K5": (5230.0, 1850.0, 95.0), "S": (5150.0, 2200.0, 99.0)}
CONTROL = points(TRUTH, ["K1", "K2", "K3", "K4", "K5"])
FLAT = ("direction", "horizontal_distance")
VECTOR = ("dx", "dy", "dz")
LINK = "K2-T1-T2-T3-K3"


def forward(route):
    stops = route.split("-")
    return list(zip(stops, stops[1:]))


def both_ways(route):
    return [pair for a, b in forward(route) for pair in ((a, b), (b, a))]


ORIENTED = [("K2", "K1"), *both_ways(LINK), ("K3", "K4")]


def closures(control, rows, **settings):
    return closures_sheet(api.adjustnetwork(control, rows, **settings).view).records()


def spoilt(rows, pair, name, error):
    return [{**r, name: r[name] + error} if (r["station"], r["target"]) == pair else r for r in rows]


def with_values(view, values):
    """The same view with other observations, whether or not they could be adjusted."""
    rows = replace(view.network.observations, value=values)
    return replace(view, network=replace(view.network, observations=rows))


def with_error(view, station, target, kind, error):
    rows, ids = view.network.observations, view.ids
    hit = (ids[rows.station] == station) & (ids[rows.target] == target) & (rows.kind == kind.code)
    return with_values(view, rows.value + error * hit)


def as_angles(rows):
    """Each station's directions as angles from its first."""
    first, angles = {}, []
    for row in rows:
        back = first.setdefault(row["station"], row)
        angle = {"backsight": back["target"], "angle": (row["direction"] - back["direction"]) % 360}
        angles.append({**row, "direction": None, **({} if back is row else angle)})
    return angles


#: The sights; and for each closure its route and whether it closes in angle.
SHAPES = {
    "oriented at both ends": (ORIENTED, {LINK: True}),
    "oriented at the start": (ORIENTED[:-1], {LINK: False}),
    "oriented at the end": (ORIENTED[1:], {LINK: False}),
    "not oriented": (both_ways(LINK), {LINK: False}),
    "end only sighted": (ORIENTED[:-2], {LINK: False}),
    "middle only sighted": ([p for p in ORIENTED if p[0] != "T2"], {LINK: False}),
    "loop": ([("K2", "K1"), *both_ways("K2-T1-S-T2-K2")], {"K2-T1-S-T2-K2": True}),
    "loop with a station left out": (
        [("K2", "K1"), *(p for p in both_ways("K2-T1-S-T2-K2") if p[0] != "S")],
        {"K2-T1-S-T2-K2": False},
    ),
    "free station": ([("S", "K2"), ("S", "K3")], {"K2-S-K3": False}),
    "through control": (
        [("K2", "K1"), *both_ways("K2-T1-K5-T3-K3"), ("K3", "K4")],
        {"K2-T1-K5": False, "K5-T3-K3": False},
    ),
    "side shots": ([*ORIENTED, ("T1", "S")], {LINK: True}),
    "open": (ORIENTED[:6], {}),
}


@pytest.mark.parametrize("booking", ["polar", "flat", "angles"])
@pytest.mark.parametrize("shape", SHAPES)
def test_error_free_traverses_close(shape, booking):
    pairs, expected = SHAPES[shape]
    rows = observe(TRUTH, pairs, FLAT if booking == "flat" else POLAR, heights=True)
    found = closures(CONTROL, as_angles(rows) if booking == "angles" else rows)
    assert {row["route"]: row["angular"] is not None for row in found} == expected
    for row in found:
        length = sum(math.dist(TRUTH[a][:2], TRUTH[b][:2]) for a, b in forward(row["route"]))
        assert row["length"] == pytest.approx(length)
        assert row["linear"] < 1e-7 and abs(row["angular"] or 0) < 1e-5 and row["passed"]
        assert row["dz"] is None if booking == "flat" else abs(row["dz"]) < 1e-7


def test_a_link_traverse_agrees_with_its_sheet(random):
    rows = observe(TRUTH, ORIENTED, POLAR, random, heights=True)
    sight, stops = {(r["station"], r["target"]): r for r in rows}, ["K1", *LINK.split("-"), "K4"]

    def bearing(a, b):
        return math.degrees(math.atan2(TRUTH[b][0] - TRUTH[a][0], TRUTH[b][1] - TRUTH[a][1]))

    def reduced(a, b):
        row = sight[a, b]
        slope, zenith = row["slope_distance"], math.radians(row["zenith"])
        return np.array([slope * math.sin(zenith), slope * math.cos(zenith) + row["hi"] - row["ht"]])

    angles = [
        sight[b, c]["direction"] - sight[b, a]["direction"] for a, b, c in zip(stops, stops[1:], stops[2:])
    ]
    carried = bearing("K1", "K2") + np.cumsum(np.array(angles) + 180)
    angular = (carried[-1] - bearing("K3", "K4") + 180) % 360 - 180
    bearings = np.radians(carried - angular * np.arange(1, 6) / 5)[:-1]
    level, rise = np.array([(reduced(a, b) + reduced(b, a) * [1, -1]) / 2 for a, b in forward(LINK)]).T
    miss = [level @ np.sin(bearings), level @ np.cos(bearings), rise.sum()] - np.subtract(
        TRUTH["K3"], TRUTH["K2"]
    )
    (row,) = closures(CONTROL, rows)
    assert row["angular"] == pytest.approx(3600 * angular)
    assert [row["de"], row["dn"], row["dz"]] == pytest.approx(miss, abs=2e-5)
    assert row["ratio"] == pytest.approx(level.sum() / math.hypot(*miss[:2]), rel=0.01)
    assert row["angular_limit"] == pytest.approx(3.2905 * 5 * math.sqrt(10), rel=1e-4)


def test_a_junction_and_a_loop_without_control():
    junction = closures(CONTROL, observe(TRUTH, [*ORIENTED, *both_ways("T2-K5"), ("K5", "K1")], FLAT))
    assert len(junction) == 2
    assert all(row["linear"] < 1e-7 and abs(row["angular"]) < 1e-5 for row in junction)
    rows = spoilt(observe(TRUTH, both_ways("T1-S-T3-T2-T1"), FLAT), ("S", "T3"), "direction", 10 / 3600)
    (loop,) = closures(None, rows)
    assert (loop["route"], loop["angular"]) == ("T1-S-T3-T2-T1", pytest.approx(10))


def test_azimuths_close_a_traverse_and_a_distant_mark_orients_one():
    rows = observe(TRUTH, forward(LINK), ("azimuth", "horizontal_distance"))
    (row,) = closures(CONTROL, spoilt(rows, ("K2", "T1"), "horizontal_distance", 0.01))
    assert row["angular"] is None
    assert [row["de"], row["dn"]] == pytest.approx(0.01 * np.array([90, 70]) / math.hypot(90, 70))
    rows = observe(TRUTH, [("K2", "S"), *ORIENTED[1:]], FLAT) + observe(TRUTH, [("K2", "S")], ["azimuth"])
    rows[0]["horizontal_distance"] = None
    rows[-1]["azimuth"] += 7 / 3600
    assert closures(CONTROL, rows)[0]["angular"] == pytest.approx(7)


def test_setups_on_one_station_are_averaged():
    first = [{**row, "setup": "a"} for row in observe(TRUTH, ORIENTED, FLAT)]
    again = [
        {**r, "setup": "b", "direction": (r["direction"] + 77) % 360} for r in first if r["station"] == "T2"
    ]
    (row,) = closures(CONTROL, first + spoilt(again, ("T2", "T3"), "direction", 12 / 3600))
    assert row["angular"] == pytest.approx(6)


def test_slope_distances_are_reduced_by_whatever_their_leg_has():
    rows = observe(TRUTH, ORIENTED, POLAR, heights=True)
    for row in rows[1:-1:2]:
        row["zenith"] = None
    for row in rows[2:-1:2]:
        row["slope_distance"] = None
    (row,) = closures(CONTROL, rows)
    assert row["linear"] < 1e-7 and abs(row["dz"]) < 1e-7
    rows = observe(TRUTH, ORIENTED, ("direction", "slope_distance", "height_difference"), heights=True)
    assert [row["linear"] < 1e-7 for row in closures(CONTROL, rows) if row["kind"] == "traverse"] == [True]


def test_an_unoriented_traverse_misses_along_its_line():
    moved = {**TRUTH, "K3": (5420.3, 2090.4, 104.0)}
    (row,) = closures(points(moved, ["K2", "K3"]), observe(TRUTH, both_ways(LINK), FLAT))
    known = np.array([420.3, 90.4])
    assert [row["de"], row["dn"]] == pytest.approx((math.hypot(420, 90) / math.hypot(*known) - 1) * known)


def test_a_gross_angle_is_not_spread_and_is_told_in_degrees():
    view = api.adjustnetwork(
        CONTROL, spoilt(observe(TRUTH, ORIENTED, FLAT), ("T2", "T3"), "direction", 1)
    ).view
    arm = math.dist(TRUTH["T2"][:2], TRUTH["K3"][:2])
    assert closures_of(view)[0].linear == pytest.approx(2 * arm * math.sin(math.radians(0.5)))
    ((level, words),) = closure_findings(view)
    assert level == Level.BAD
    assert str(words) == f"The traverse {LINK} miscloses in angle by 1°00′00.00″ (limit 52.0″)."


def test_findings_grade_a_misclosure_and_sum_up_a_clean_job(random):
    for error, expected in ((0.07, Level.CAUTION), (1000, Level.BAD)):
        rows = observe(TRUTH, [("K2", "K1"), *both_ways(LINK)[:-1]], FLAT)
        view = api.adjustnetwork(CONTROL, spoilt(rows, ("T3", "K3"), "horizontal_distance", error)).view
        ((level, words),) = closure_findings(view)
        assert level == expected
        assert str(words).startswith(f"The traverse {LINK} misses by {error:.3f} m (limit 0.")
    content = describe_closures(api.adjustnetwork(CONTROL, observe(TRUTH, ORIENTED, POLAR, random)).view)
    ((level, words),) = content.findings
    assert level == Level.GOOD and "1 of 1. The worst is 1:" in str(words)
    assert content.builders["CLOSURES"]().geometry[0] == pytest.approx(
        np.array([TRUTH[name] for name in LINK.split("-")]), abs=0.02
    )


def test_excluded_values_do_not_count_but_removed_ones_do():
    rows = spoilt(observe(TRUTH, ORIENTED, FLAT), ("T1", "T2"), "horizontal_distance", 0.4)
    view = api.adjustnetwork(CONTROL, rows, outliers=1).view
    (blunder,) = view.adjustment.removed
    (closure,) = closures_of(view)
    assert closure.linear == pytest.approx(0.2, abs=1e-3) and blunder.entry in closure.entries
    result = api.adjustnetwork(CONTROL, rows, exclude="T1>T2:horizontal_distance")
    assert result.records("CLOSURES")[0]["linear"] < 1e-7


def levelled(*sections):
    return [{"station": a, "target": b, "height_difference": rise} for a, b, rise in sections]


def test_levelling_lines_loops_and_sections_run_twice():
    rows = levelled(
        *[("A", "L1", 1.002), ("L1", "A", -1.004), ("L1", "B", 0.999)],
        *[("B", "L2", 0.500), ("L2", "B", -0.497)],
        *[("L2", "L3", 1.0), ("L3", "L4", 1.0), ("L4", "L2", 2.0), ("L4", "L5", 3.0)],
    )
    view = api.adjustnetwork([{"id": "A", "z": 10}, {"id": "B", "z": 12}], rows).view
    found = {row["route"]: row for row in closures_sheet(view).records()}
    assert {route: row["dz"] for route, row in found.items()} == pytest.approx(
        {"A-L1-B": 0.002, "B-L2-B": 0.003, "L2-L3-L4-L2": 4.0}
    )
    assert found["A-L1-B"]["limit"] == pytest.approx(3.2905 * 0.002 * math.sqrt(1.5), rel=1e-4)
    assert [str(f.text) for f in closure_findings(view)] == [
        "The loop L2-L3-L4-L2 miscloses by 4.000 m (limit 0.011 m)."
    ]


@pytest.mark.parametrize("seed", range(8))
def test_there_are_as_many_independent_levelling_loops_as_degrees_of_freedom(seed):
    random = np.random.default_rng(seed)
    truth = named(random.uniform(0, 500, (25, 3)))
    ids = list(truth)
    pairs = {(ids[random.integers(i)], ids[i]) for i in range(1, 25)}
    pairs |= {pair for pair in combinations(ids, 2) if random.random() < 0.05}
    rows = observe(truth, sorted(pairs), ["height_difference"], random)
    view = api.adjustnetwork([{"id": name, "z": truth[name][2]} for name in ids[: 1 + seed % 4]], rows).view
    found = closures_of(view)
    incidence = [np.isin(np.arange(len(rows)), closure.entries) for closure in found]
    assert (
        len(found) == np.linalg.matrix_rank(np.array(incidence, float)) == view.adjustment.tests.total().dof
    )


def test_the_loops_of_a_grid_are_its_cells():
    truth = named([(row, column, row * column) for row in range(7) for column in range(7)])
    pairs = [(a, b) for a, b in combinations(truth, 2) if math.dist(truth[a][:2], truth[b][:2]) == 1]
    view = api.adjustnetwork([{"id": "P10", "z": 3}], observe(truth, pairs, ["height_difference"])).view
    assert [len(closure.points) for closure in closures_of(view)] == [5] * 36


def test_gnss_lines_reach_control_that_is_known_in_plan_or_height_alone():
    control = [
        *points(TRUTH, ["K2"]),
        {"id": "K3", "e": 5420.01, "n": 2090.0},
        {"id": "K5", "z": 95.02},
    ]
    rows = observe(TRUTH, [*forward("K2-T1-T2-K2"), ("T1", "K3"), ("T2", "K5")], VECTOR)
    found = {row["route"]: [row[name] for name in ("de", "dn", "dz")] for row in closures(control, rows)}
    assert found == {
        "K2-T1-T2-K2": pytest.approx([0, 0, 0], abs=1e-9),
        "K2-T1-K3": pytest.approx([-0.01, 0, None], abs=1e-9),
        "K2-T2-K5": pytest.approx([None, None, -0.02], abs=1e-9),
    }


def noisy_closures(view, random, trials):
    """Errors drawn from the stated covariance, in the observations and the weighted control."""
    network, rows = view.network, view.network.observations
    covariance = np.diag(rows.sigma**2) + (0 if rows.covariance is None else rows.covariance.toarray())
    control = np.flatnonzero(kinds.is_kind(rows, *kinds.CONTROL))
    for errors in random.normal(size=(trials, len(rows))) @ np.linalg.cholesky(covariance).T:
        given = network.coordinates.copy()
        given[rows.station[control], rows.kind[control] - kinds.CONTROL[0].code] += errors[control]
        noisy = replace(network, coordinates=given, observations=replace(rows, value=rows.value + errors))
        yield find_closures(noisy, np.ones(len(rows), bool), given, Options(significance=0.2))[0]


def correlated_vectors():
    sigmas = {"sigma_dx": 0.01, "sigma_dy": 0.01, "sigma_dz": 0.02, "cov_xy": 9e-5, "cov_xz": 5e-5}
    return [{**row, **sigmas} for row in observe(TRUTH, forward(LINK), VECTOR)]


@pytest.mark.parametrize(
    "shape", ["oriented at both ends", "oriented at the end", "not oriented", "loop", "vectors"]
)
def test_clean_jobs_fail_at_the_stated_rate(shape, random):
    rows = correlated_vectors() if shape == "vectors" else observe(TRUTH, SHAPES[shape][0], heights=True)
    control = points(TRUTH, ["K1", "K2", "K3", "K4"], sigma_e=0.003, sigma_n=0.002, sigma_z=0.003)
    excesses = np.array(
        [c.excesses for c in noisy_closures(api.adjustnetwork(control, rows).view, random, 400)]
    )
    for excess in excesses.T[excesses.any(axis=0)]:
        assert share_is(excess > 1, 0.2)
    # 1.2816 is the normal quantile of that significance.
    assert np.var(1.2816 * excesses[:, 2] * random.choice([-1, 1], 400)) == pytest.approx(1, abs=0.25)


def on_the_ellipsoid(crs, longitude, latitude, unit=1.0):
    """A traverse of 6 km at 1,000 m, by pyproj's geocentric coordinates. Refraction is left out."""
    import pyproj

    system = pyproj.CRS(crs)
    east, north, up = ((np.array(list(TRUTH.values())) - TRUTH["K2"]) * [12, 12, 10] + [0, 0, 1000]).T
    lon, lat, _ = system.get_geod().fwd(
        [longitude] * 9,
        [latitude] * 9,
        list(np.degrees(np.arctan2(east, north))),
        list(np.hypot(east, north)),
    )
    to_grid = pyproj.Transformer.from_crs(system.geodetic_crs, system, always_xy=True)
    cartesian = pyproj.Transformer.from_pipeline(
        f"+proj=cart +a={system.ellipsoid.semi_major_metre} +b={system.ellipsoid.semi_minor_metre}"
    )
    index, sights = {name: i for i, name in enumerate(TRUTH)}, {}

    def place(name, above, north=0.0):
        i = index[name]
        return np.array(cartesian.transform(lon[i], lat[i] + north, up[i] + above))

    for a, b in ((a, b) for a in TRUTH for b in TRUTH if a != b):
        zenith, ahead = (place(a, 1000) - place(a, 0)) / 1000, place(a, 0, 1e-3) - place(a, 0, -1e-3)
        ahead, sight = ahead / np.linalg.norm(ahead), place(b, 2) - place(a, 1.5)
        x, y, z = sight @ np.cross(ahead, zenith), sight @ ahead, sight @ zenith
        sights[a, b] = {
            "azimuth": np.degrees(np.arctan2(x, y)) % 360,
            "direction": (np.degrees(np.arctan2(x, y)) + 33 * index[a]) % 360,
            "zenith": np.degrees(np.arctan2(np.hypot(x, y), z)),
            "slope_distance": np.linalg.norm(sight) / unit,
            "horizontal_distance": np.hypot(x, y) / unit,
            **dict(zip(VECTOR, (place(b, 0) - place(a, 0)) / unit)),
        }

    def rows(pairs, names):
        heights = {"hi": 1.5 / unit, "ht": 2 / unit}
        return [
            {"station": a, "target": b, **heights, **{n: sights[a, b][n] for n in names}} for a, b in pairs
        ]

    return dict(zip(TRUTH, np.column_stack([*to_grid.transform(lon, lat), up / unit]))), rows


SYSTEMS = [
    ("EPSG:31985", -35.9, -8.2, 1.0),
    ("EPSG:4258", 10.0, 47.0, 1.0),
    ("EPSG:2263", -73.8, 40.7, US_FOOT),
]


@pytest.mark.parametrize("system", SYSTEMS, ids=lambda system: system[0])
@pytest.mark.parametrize(
    ("pairs", "names"),
    [
        (ORIENTED, POLAR),
        (both_ways(LINK), POLAR),
        (SHAPES["loop"][0], POLAR),
        (forward(LINK), ("azimuth", "zenith", "horizontal_distance")),
        (forward(LINK), VECTOR),
    ],
    ids=["link", "unoriented", "loop", "azimuths", "vectors"],
)
def test_error_free_data_close_on_the_ellipsoid_from_any_approximations(system, pairs, names, random):
    truth, rows = apart(lambda: on_the_ellipsoid(*system))
    control = points(truth, ["K1", "K2", "K3", "K4"])
    view = api.adjustnetwork(control, rows(pairs, names), crs=system[0], refraction=0, north=1).view
    used, good = np.ones(len(view.network.observations), bool), view.adjustment.coordinates
    for near in (good, good * np.nan, good + 1000 * random.normal(size=good.shape)):
        (closure,) = find_closures(view.network, used, near)
        assert closure.linear < 1e-4 and abs(closure.dz) < 2e-4
        assert not abs(closure.angular) > 0.01 * ARC_SECOND


def test_geocentric_vectors_close_on_partial_control_along_the_grid():
    truth, rows = apart(lambda: on_the_ellipsoid(*SYSTEMS[0]))
    east, north, _ = truth["K3"]
    control = [
        {"id": "K2", "e": truth["K2"][0], "n": truth["K2"][1]},
        {"id": "K3", "e": east + 0.5, "n": north},
        *({"id": name, "z": truth[name][2]} for name in ("K5", "S")),
    ]
    plan, height = closures(control, rows([*forward(LINK), *forward("K5-T2-S")], VECTOR), crs="EPSG:31985")
    # Half a metre of this grid is 0.3 mm less on the ground.
    assert [plan["de"], plan["dn"], plan["dz"]] == pytest.approx([-0.4997, 0, None], abs=1e-4)
    assert (height["route"], height["de"]) == ("K5-T2-S", None) and abs(height["dz"]) < 3e-4


@pytest.mark.parametrize("system", SYSTEMS, ids=lambda system: system[0])
def test_bearings_and_distances_in_a_crs(system):
    truth, rows = apart(lambda: on_the_ellipsoid(*system))
    control = points(truth, ["K1", "K2", "K3", "K4"])
    view = api.adjustnetwork(control, rows(ORIENTED, POLAR), crs=system[0], refraction=0).view
    found = bearings_sheet(view).records()
    assert len(found) == 6
    for row in found:
        a, b = row["station"], row["target"]
        east, north, rise = truth[b] - truth[a]
        fore, back = rows([(a, b), (b, a)], ["azimuth", "horizontal_distance"])
        geographic = view.reference.geographic
        bearing = fore["azimuth"] if geographic else math.degrees(math.atan2(east, north)) % 360
        assert row["bearing"] == pytest.approx(bearing, abs=1e-5)
        assert row["grid_distance"] == (
            None if geographic else pytest.approx(math.hypot(east, north), abs=1e-3)
        )
        mean = (fore["horizontal_distance"] + back["horizontal_distance"]) / 2
        assert (row["distance"], row["dz"]) == pytest.approx((mean, rise), rel=5e-7, abs=1e-3)


def test_a_side_shot_keeps_the_sigmas_of_its_sight_and_levelling_has_no_bearing():
    rows = observe(TRUTH, [("K2", "K1"), ("K2", "T1")], FLAT) + levelled(("K2", "T2", 1.0))
    control = CONTROL + points(TRUTH, ["T2"], role="free")
    fixed, shot, section = bearings_sheet(api.adjustnetwork(control, rows).view).records()
    length = math.hypot(90, 70)
    assert (fixed["sigma_bearing"], fixed["sigma_distance"], fixed["dz"]) == (0, 0, 1)
    assert (shot["bearing"], shot["distance"]) == pytest.approx((math.degrees(math.atan2(90, 70)), length))
    assert (shot["sigma_bearing"], shot["sigma_distance"]) == pytest.approx(
        (5 * 2**0.5, 0.002 + 2e-6 * length)
    )
    assert shot["dz"] is shot["sigma_dz"] is shot["grid_distance"] is None
    assert section["bearing"] is section["distance"] is section["sigma_distance"] is None
    assert (section["dz"], section["sigma_dz"]) == pytest.approx((1, 0.002))


def test_a_large_job_has_the_table_but_no_finding_and_can_be_cancelled(random):
    truth, corners = grid(100, random)
    view = api.adjustnetwork(points(truth, corners), observe(truth, nearest_pairs(truth, 8))).view
    content = describe_closures(view)
    found = content.builders["CLOSURES"]().records()
    assert not content.findings and len(found) > 300
    assert max(row["linear"] for row in found) < 1e-7
    with pytest.raises(Cancelled):
        closures_of(view, Progress(cancelled=lambda: True))

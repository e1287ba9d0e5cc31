import laspy
import numpy as np
import pytest

from estimate3d import api
from estimate3d.core.scans.fitted import Fitted, NotFound, usable_range
from estimate3d.core.scans.spheres import fit_sphere
from simulation import scans

from ..helpers import EXAMPLES, position, verdict

CENTRE = np.array([6.0, 4.0, 0.5])


def rough(centre=CENTRE, **columns):
    return [{"id": "T", **dict(zip("xyz", centre + 0.03)), **columns}]


def cloud(*parts):
    positions = np.vstack(parts)
    return np.column_stack([positions, np.full(len(positions), np.nan)])


@pytest.mark.parametrize(("count", "clutter"), [(55, 0), (160, 40)])
def test_centres_within_a_millimetre_with_honest_sigmas(count, clutter, random):
    errors, distances = [], []
    for _ in range(100):
        points = np.vstack(
            [scans.sphere_points(CENTRE, count, random), scans.clutter(CENTRE, clutter, random)]
        )
        fitted = fit_sphere(points, CENTRE + random.uniform(-0.05, 0.05, 3), 0.2, scans.RADIUS)
        error = fitted.centre - CENTRE
        errors.append(np.linalg.norm(error))
        distances.append(error @ np.linalg.solve(fitted.covariance, error))
    assert np.mean(np.array(errors) < 0.001) >= 0.95
    assert np.mean(distances) == pytest.approx(3, rel=0.3)


@pytest.mark.parametrize("radius", [0.035, 0.0725, 0.15])
def test_a_free_radius_before_a_dense_wall(radius, random):
    points = cloud(
        scans.sphere_points(CENTRE, 400, random, radius=radius),
        scans.wall_points(CENTRE, 6000, random, radius + 0.02),
    )
    (target,) = api.fittargets(points, rough()).records()
    assert [*position(target, axes="xyz"), target["radius"]] == pytest.approx([*CENTRE, radius], abs=0.001)
    assert (target["quality"], target["rms"]) == ("green", pytest.approx(0.001, rel=0.15))


def corner(random, count):
    faces = random.uniform(0, 0.25, (count, 3))
    faces[np.arange(count), np.arange(count) % 3] = 0
    return CENTRE + 0.04 - faces + random.normal(0, 0.001, faces.shape)


ABSENT = {
    "wall": lambda random, count: scans.wall_points(CENTRE, count, random, 0.03),
    "rough wall": lambda random, count: scans.wall_points(CENTRE, count, random, 0.03, noise=0.01),
    "pipe": lambda random, count: scans.pipe_points(CENTRE + [0, 0, 0.2], count, random, scans.RADIUS, 0.4),
    "corner": corner,
    "bush": lambda random, count: CENTRE + random.uniform(-0.15, 0.15, (count, 3)),
    "empty stand": lambda random, count: scans.clutter(CENTRE, count, random),
}


@pytest.mark.parametrize("radius", [scans.RADIUS, None])
@pytest.mark.parametrize("scene", ABSENT)
def test_clutter_is_never_a_sphere(scene, radius, random):
    for count in (30, 60, 150, 400, 3000):
        with pytest.raises(NotFound):
            fit_sphere(ABSENT[scene](random, count), CENTRE, 0.2, radius)


def test_a_missing_target_is_reported_and_does_not_borrow_its_neighbour(random):
    targets = (
        rough(radius=scans.RADIUS)
        + rough(CENTRE + 0.06, id="gone", radius=scans.RADIUS)
        + rough(CENTRE + 9, id="far")
    )
    result = api.fittargets(cloud(scans.sphere_points(CENTRE, 200, random)), targets)
    assert [(row["quality"], row["x"] is None) for row in result.records()] == [
        ("green", False),
        ("not found", True),
        ("not found", True),
    ]
    assert result.values["FAILED"] == 2


def test_checkerboard_centres_with_honest_sigmas(random):
    ratios = []
    for turn in np.linspace(0, 3, 20):
        board = scans.checkerboard_points(CENTRE, random, 0.004, turn)
        wall = np.column_stack([scans.wall_points(CENTRE, 4000, random), random.uniform(0.3, 0.6, 4000)])
        (target,) = api.fittargets(np.vstack([board, wall]), rough(type="checkerboard")).records()
        error = np.linalg.norm(position(target, axes="xyz") - CENTRE)
        assert error < 0.001
        ratios.append(error / target["sigma_3d"])
    assert 0.3 < np.sqrt(np.mean(np.square(ratios))) < 1.5


@pytest.mark.parametrize(
    "shade",
    [
        lambda p, r: r.uniform(0, 1, len(p)),
        lambda p, r: (p[:, 2] > CENTRE[2]) * 1.0,
        lambda p, r: np.ones(len(p)),
    ],
)
def test_a_plain_or_half_painted_wall_is_no_checkerboard(shade, random):
    wall = scans.wall_points(CENTRE, 4000, random, 0)
    with pytest.raises(api.Estimate3dError, match="no checkerboard"):
        api.fittargets(np.column_stack([wall, shade(wall, random)]), rough(type="checkerboard"))


@pytest.mark.parametrize(
    ("points", "sigma", "grade"),
    [(56, 0.9, "green"), (55, 0.9, "yellow"), (56, 1.1, "yellow"), (19, 1.1, "red"), (18, 0.9, "red")],
)
def test_the_papers_grades(points, sigma, grade):
    assert Fitted(CENTRE, np.eye(3) * (sigma / 1000) ** 2 / 3, scans.RADIUS, points, 0.001).grade == grade


def test_usable_range():
    assert [usable_range(0.0725, 1), usable_range(0.0725, 4)] == pytest.approx([82.7, 20.7], abs=0.05)
    assert "up to 20.7 m" in verdict(
        api.fittargets(EXAMPLES / "scans/scan.xyz", EXAMPLES / "scans/rough-targets.csv", resolution=4)
    )


def write_las(path, points):
    header = laspy.LasHeader(point_format=3)
    header.scales = [1e-5] * 3
    data = laspy.LasData(header)
    data.x, data.y, data.z = points.T
    data.write(path)


FORMATS = {
    "scan.xyz": lambda path, p: np.savetxt(path, p, "%.5f"),
    "scan.pts": lambda path, p: np.savetxt(
        path, p, "%.5f %.5f %.5f -1200 10 20 30", header=str(len(p)), comments=""
    ),
    "scan.csv": lambda path, p: np.savetxt(
        path, p[:, ::-1], "7,%.5f,%.5f,%.5f", header="id,Z,Y,X", comments="", encoding="utf-16"
    ),
    "commas.txt": lambda path, p: path.write_text(
        "".join(f"{x:.5f};{y:.5f};{z:.5f}\r\n" for x, y, z in p).replace(".", ",")
    ),
    "scan.las": write_las,
}


@pytest.mark.parametrize("name", FORMATS)
def test_scan_formats(name, tmp_path, random):
    FORMATS[name](tmp_path / name, scans.sphere_points(CENTRE, 300, random, noise=0))
    (target,) = api.fittargets(tmp_path / name, rough()).records()
    assert position(target, axes="xyz") == pytest.approx(CENTRE, abs=1e-5)
    assert (target["scan"], target["points"] > 295) == (name.partition(".")[0], True)


def test_damaged_scans_are_refused(tmp_path, random):
    (tmp_path / "bad.xyz").write_text("1 2 3\n" * 300 + "1 2 x\n")
    with pytest.raises(api.Estimate3dError, match="row 301"):
        api.fittargets(tmp_path / "bad.xyz", rough())
    write_las(tmp_path / "cut.las", scans.sphere_points(CENTRE, 300, random))
    whole = bytearray((tmp_path / "cut.las").read_bytes())
    (tmp_path / "cut.las").write_bytes(whole[:-3400])
    with pytest.raises(api.Estimate3dError, match="cut short"):
        api.fittargets(tmp_path / "cut.las", rough())
    whole[104] |= 0x80
    (tmp_path / "scan.laz").write_bytes(whole)
    with pytest.raises(api.Estimate3dError, match=r"lazrs|cut short"):
        api.fittargets(tmp_path / "scan.laz", rough())


def test_a_wrong_radius_is_named(random):
    points = cloud(scans.sphere_points(CENTRE, 150, random, radius=0.0695))
    try:
        result = api.fittargets(points, rough(radius=0.0725))
        said = verdict(result)
        assert result.records()[0]["quality"] == "red"
    except api.ComputationError as error:
        said = str(error)
    assert float(said.split("has a radius of ")[1][:6]) == pytest.approx(0.0695, abs=0.001)

"""Layers in and out, through Processing in real QGIS."""

import itertools
import math

import pytest
from qgis import core
from qgis.PyQt.QtCore import QCoreApplication

from estimate3d.algorithms.loadexample import _OFFERED
from estimate3d.algorithms.processing import compat
from simulation.scans import sphere_points
from simulation.tables import read_csv

from ..helpers import EXAMPLES, SIGHTS, STATIONS, position

SUDENE = {"POINTS": STATIONS, "OBSERVATIONS": SIGHTS}
Q6 = [149986.244, 249932.221, 54.225]


def memory_layer(kind, features, *fields):
    layer = core.QgsVectorLayer(
        f"{kind}&" + "&".join(f"field={field}" for field in fields), "layer", "memory"
    )
    for wkt, attributes in features:
        feature = core.QgsFeature(layer.fields())
        feature.setGeometry(core.QgsGeometry.fromWkt(wkt))
        feature.setAttributes(attributes)
        assert layer.dataProvider().addFeature(feature)
    return layer


def stations_layer(crs=""):
    features = [
        (f"Point Z ({row['e']} {row['n']} {row['z']})", [row["id"], None]) for row in read_csv(STATIONS)
    ]
    return memory_layer(f"PointZ?crs={crs}", features, "Ponto:string", "sigma_e:double")


def vertex(feature):
    point = feature.geometry().vertexAt(0)
    return [point.x(), point.y(), point.z()]


@pytest.mark.parametrize("crs", ["", "EPSG:4326"])
def test_a_point_layer_in_and_three_layers_out(crs, run):
    outputs = dict.fromkeys(("OUTPUT", "RESIDUALS", "ELLIPSES"), "memory:")
    result = run("intersection", POINTS=stations_layer(crs), OBSERVATIONS=SIGHTS, **outputs)
    (point,), (ellipse,) = result["OUTPUT"].getFeatures(), result["ELLIPSES"].getFeatures()
    assert vertex(point) == list(position(point)) == pytest.approx(Q6, abs=5e-4)
    assert not result["OUTPUT"].crs().isValid()
    assert (result["DOF"], result["TEST_PASSED"], result["FAILED"]) == (5, False, 0)
    assert ellipse.geometry().isGeosValid()
    area = 3.14159 * ellipse["semi_major"] * ellipse["semi_minor"] * ellipse["enlargement"] ** 2
    assert ellipse.geometry().area() == pytest.approx(area, rel=0.01)
    assert [vertex(line)[0] for line in result["RESIDUALS"].getFeatures()][:2] == [149867.058] * 2


def test_only_the_selected_rows_count(run):
    sights = core.QgsVectorLayer(str(SIGHTS), "sights", "ogr")
    core.QgsProject.instance().addMapLayer(sights)
    sights.selectByExpression("station != 'P6'")
    selected = core.QgsProcessingFeatureSourceDefinition(sights.id(), True)
    (point,) = run("intersection", POINTS=STATIONS, OBSERVATIONS=selected, OUTPUT="memory:")[
        "OUTPUT"
    ].getFeatures()
    assert position(point) == pytest.approx([149986.236, 249932.184, 54.213], abs=5e-4)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "csv", "xlsx", "ods"])
def test_one_algorithms_file_is_the_next_ones_input(suffix, run, tmp_path):
    means = run(
        "reducesets", OBSERVATIONS=EXAMPLES / "network/rounds.csv", OUTPUT=tmp_path / f"means.{suffix}"
    )["OUTPUT"]
    control = EXAMPLES / "network/control.csv"
    first = run("adjustnetwork", POINTS=control, OBSERVATIONS=means, OUTPUT=tmp_path / f"points.{suffix}")
    second = run("adjustnetwork", POINTS=first["OUTPUT"], OBSERVATIONS=means, OUTPUT="memory:")
    found = {feature["id"]: feature for feature in second["OUTPUT"].getFeatures()}
    assert position(found["B"]) == pytest.approx(position(read_csv(control)[1]), abs=0.005)
    assert first["DOF"] == 73
    assert not [path for path in tmp_path.iterdir() if path.name.startswith(".")]


@pytest.mark.parametrize("destination", ["memory:", "points.gpkg", "points.geojson"])
def test_points_without_heights_keep_their_geometry(destination, run, tmp_path):
    tables = {"POINTS": EXAMPLES / "buildings/known-corners.csv", "TIES": EXAMPLES / "buildings/ties.csv"}
    layer = run(
        "tiedistances", **tables, OUTPUT=destination if ":" in destination else tmp_path / destination
    )["OUTPUT"]
    first = next((core.QgsVectorLayer(layer) if isinstance(layer, str) else layer).getFeatures())
    assert (vertex(first)[:2], first["z"]) == (pytest.approx([500, 803]), core.NULL)


def test_outlines_are_valid_polygons(run):
    tables = {"POINTS": EXAMPLES / "buildings/base-points.csv", "WALLS": EXAMPLES / "buildings/walls.csv"}
    outlines = list(
        run("buildingcorners", **tables, OUTPUT="memory:", OUTLINES="memory:")["OUTLINES"].getFeatures()
    )
    assert [outline.geometry().isGeosValid() for outline in outlines] == [True] * 3
    assert [outline["area"] for outline in outlines] == pytest.approx(
        [outline.geometry().area() for outline in outlines]
    )


def test_a_scan_as_a_point_layer(run, random):
    cloud = [
        ("Point Z ({} {} {})".format(*point), [1])
        for point in sphere_points(position({"e": 5, "n": 2, "z": 1}), 200, random)
    ]
    rough = memory_layer("PointZ?crs=", [("Point Z (5.02 2.03 1)", ["T"])], "id:string")
    result = run(
        "fittargets",
        INPUT=memory_layer("PointZ?crs=", cloud, "intensity:int"),
        TARGETS=rough,
        OUTPUT="memory:",
    )
    assert vertex(next(result["OUTPUT"].getFeatures())) == pytest.approx([5, 2, 1], abs=0.001)


@pytest.mark.parametrize(
    ("kind", "names", "size", "columns"),
    [
        ("None", ["a", "b", "c"], 1, "x=b; y=a; z=c"),
        ("None", ["a", "b", "c"], 1, "NEZ"),
        ("None", ["y_mm", "x_mm", "z_mm"], 0.001, ""),
        ("PointZ?crs=EPSG:2222", ["a", "b", "c"], 0.3048, ""),
    ],
)
def test_a_scan_layer_obeys_columns_and_units(run, kind, names, size, columns):
    layer = core.QgsVectorLayer(kind, "scan", "memory")
    layer.dataProvider().addAttributes([compat.field(name, "number") for name in names])
    layer.updateFields()
    for across, up in itertools.product(range(-9, 10), repeat=2):
        # The near side of a ball of radius 0.07 at (5, 2, 1).
        a, b = math.atan2(-2, -5) + across / 9, up / 9
        ray = math.cos(a) * math.cos(b), math.sin(a) * math.cos(b), math.sin(b)
        x, y, z = ((centre + 0.07 * step) / size for centre, step in zip((5, 2, 1), ray))
        feature = core.QgsFeature(layer.fields())
        feature.setAttributes([y, x, z])
        if kind != "None":
            feature.setGeometry(core.QgsGeometry(core.QgsPoint(x, y, z)))
        layer.dataProvider().addFeature(feature)
    rough = memory_layer("PointZ?crs=", [("Point Z (5.02 2.03 1)", ["T"])], "id:string")
    result = run("fittargets", INPUT=layer, TARGETS=rough, COLUMNS=columns, OUTPUT="memory:")
    assert vertex(next(result["OUTPUT"].getFeatures())) == pytest.approx([5, 2, 1], abs=0.001)


def test_a_cancelled_or_failed_run_leaves_earlier_files_whole(run, tmp_path):
    outputs = {
        "OUTPUT": tmp_path / "p.gpkg",
        "RESIDUALS": tmp_path / "r.shp",
        "XLS": tmp_path / "w.xls",
        "HTML": tmp_path / "r.html",
    }
    run("intersection", **SUDENE, **outputs)
    earlier = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    for stop_at in (10, 75, 99):
        feedback = core.QgsProcessingFeedback()
        feedback.progressChanged.connect(
            lambda done, f=feedback, stop_at=stop_at: done >= stop_at and f.cancel()
        )
        with pytest.raises(core.QgsProcessingException):
            run("intersection", feedback, **SUDENE, OUTLIERS=1, **outputs)
    with pytest.raises(core.QgsProcessingException, match="already an input or another output"):
        run("intersection", **SUDENE, OUTLIERS=1, **outputs, ELLIPSES=outputs["OUTPUT"])
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == earlier


def test_repeated_background_runs_with_pyproj(create, context):
    parameters = {
        "POINTS": str(EXAMPLES / "sudene/stations-geodetic.csv"),
        "CRS": "EPSG:4674",
        "OUTPUT": "memory:",
    }
    origins = []
    for _ in range(15):
        algorithm, feedback, count = create("tolocal"), core.QgsProcessingFeedback(), len(origins)
        task = core.QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
        task.executed.connect(lambda _, results: origins.append(results.get("ORIGIN_H")))
        core.QgsApplication.taskManager().addTask(task)
        while len(origins) == count:
            QCoreApplication.processEvents()
    assert origins == pytest.approx([2.6] * 15, abs=0.001)


def test_results_load_styled(plugin):
    import processing

    outputs = dict.fromkeys(("OUTPUT", "RESIDUALS", "ELLIPSES"), "TEMPORARY_OUTPUT")
    processing.runAndLoadResults(
        "estimate3d:intersection", {"POINTS": str(STATIONS), "OBSERVATIONS": str(SIGHTS), **outputs}
    )
    layers = {layer.name(): layer for layer in core.QgsProject.instance().mapLayers().values()}
    assert layers["Computed points"].renderer().classAttribute() == "status"
    assert layers["Computed points"].labeling().settings().fieldName == "id"
    rules = layers["Residuals"].renderer().rootRule().children()
    matched = [len(list(layers["Residuals"].getFeatures(rule.filterExpression()))) for rule in rules]
    assert (sum(matched), matched[-1] > 0) == (8, True)


def test_the_papers_dialog_loads_its_point(plugin, tmp_path):
    import processing

    for load in (False, True):
        processing.runAndLoadResults(
            "estimate3d:estimate3dcoord", {"OUTPUT": str(tmp_path / "q6.csv"), "OPEN": load}
        )
        assert core.QgsProject.instance().count() == load
    assert list(read_csv(tmp_path / "q6.csv")[0]) == ["X", "Y", "Z", "type"]


@pytest.mark.parametrize("index", range(len(_OFFERED)), ids=[algorithm.key for algorithm in _OFFERED])
def test_every_example_loads_and_runs_from_its_layers(index, run, tmp_path):
    import processing

    algorithm = _OFFERED[index]
    processing.runAndLoadResults("estimate3d:loadexample", {"EXAMPLE": index, "OUTPUT": str(tmp_path)})
    parameters = dict(algorithm.example)
    for declared in (one for one in algorithm.inputs if one.name in parameters):
        path = tmp_path / parameters[declared.name]
        parameters[declared.name] = (
            core.QgsProject.instance().mapLayersByName(path.name)[0] if path.suffix == ".csv" else path
        )
    first = algorithm.layers[0].name
    assert run(algorithm.key, **parameters, **{first: "memory:"})[first].featureCount() > 0


def test_a_report_can_be_listed_the_way_the_batch_dialog_does_it(plugin):
    from processing.core.ProcessingResults import resultsList

    resultsList.addResult(icon=None, name="Report [0]", result="report.html")
    assert resultsList.getResults()[-1].filename == "report.html"
    plugin.unload()
    assert "addResult" not in vars(resultsList)


def test_unloading_leaves_nothing_behind(plugin):
    registry = core.QgsApplication.processingRegistry()
    before = len(registry.providerById("estimate3d").algorithms())
    plugin.unload()
    assert not [algorithm for algorithm in registry.algorithms() if "estimate3d" in algorithm.id()]
    plugin.initGui()
    assert len(registry.providerById("estimate3d").algorithms()) == before == 23


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp"])
@pytest.mark.parametrize(("crs", "step"), [("", 10), ("EPSG:4326", 10 / 111_319.49)])
def test_a_small_result_is_read_back_in_its_own_unit(suffix, crs, step, run, tmp_path):
    (tmp_path / "a.csv").write_text("id,e,n,z\nA,3.25,0,0\n")
    points = tmp_path / "a.csv"
    for station, target in ("AB", "BC"):
        sights, saved = tmp_path / "sights.csv", tmp_path / f"{target}.{suffix}"
        sights.write_text(f"station,target,azimuth,zenith,slope_distance\n{station},{target},90,90,10\n")
        given = {"CRS": crs} if crs and station == "A" else {}
        run("adjustnetwork", POINTS=points, OBSERVATIONS=sights, OUTPUT=saved, **given)
        points = saved
    found = {f["id"]: f["e"] for f in core.QgsVectorLayer(str(saved), "result").getFeatures()}
    assert found["C"] - 3.25 == pytest.approx(2 * step, rel=1e-4)


def test_an_empty_z_cell_beside_a_geometry_height_is_named(run):
    features = [("Point Z (0 0 7)", ["A", 7.0]), ("Point Z (50 0 9)", ["B", None])]
    feedback = core.QgsProcessingFeedback()
    layer = memory_layer("PointZ?crs=EPSG:3857", features, "id:string", "z:double")
    run("tolocal", feedback, POINTS=layer, OUTPUT="memory:")
    assert "z is empty in row 2" in feedback.textLog()


def test_dialogs_follow_the_translation_that_the_desktop_loaded(create, qgis_app):
    earlier = qgis_app.translation()
    qgis_app.setTranslation("pt_BR")
    try:
        assert create("intersection").displayName() == "Interseção à vante"
    finally:
        qgis_app.setTranslation(earlier or "en_US")
    assert create("intersection").displayName() == "Forward intersection"

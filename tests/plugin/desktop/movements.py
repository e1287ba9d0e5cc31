"""Inside the QGIS desktop: the tutorial's dam and its site grid, by mouse."""

from mouse import FOLDER, click, look, pause, press, start
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtGui import QColor
from screen import Level, action_button, canvas, click_map, layer, open_example, project, ready, verdict


def run(title, dialog_title, level):
    dialog = yield from open_example(title, dialog_title)
    yield pause(0.3)
    look(f"dialog-{title}")
    yield from press(dialog, "Run")
    yield project.layerTreeRoot().findGroups
    yield from press(dialog, "Close")
    return (yield from verdict(level))


def is_red(picture, east, north):
    """Whether a pixel near this place has the colour of a movement."""
    at = canvas.getCoordinateTransform().transform(east, north)
    near = (
        QColor(picture.pixel(round(at.x()) + i, round(at.y()) + j)) for i in (-1, 0, 1) for j in (-1, 0, 1)
    )
    return any(colour.red() > colour.green() + 50 for colour in near)


def dam():
    assert "4 of 13 points moved" in (yield from run("Compare epochs", "Compare Epochs", Level.Success))
    look("dam")
    picture = canvas.grab().toImage()
    picture.save(str(FOLDER / "dam-map.png"))
    for arrow in layer("Arrows").getFeatures('"latest"'):
        foot, tip = arrow.geometry().asPolyline()
        assert is_red(picture, (foot.x() + 2 * tip.x()) / 3, (foot.y() + 2 * tip.y()) / 3) == arrow["moved"]


def site_grid():
    assert "K4" in (yield from run("Fit a transformation", "Fit a Transformation", Level.Critical))
    look("site-grid")
    (ring,) = layer("Causes").getFeatures()
    place = ring.geometry().asPoint()
    yield from click(action_button(), QPoint(10, 12))
    yield from click_map(place.x(), place.y())
    yield from verdict(Level.Warning)
    look("site-grid-mended")
    assert [point["id"] for point in layer("Transformed points").getFeatures("status != 'ok'")] == ["K4"]


def walk():
    errors = yield from ready()
    yield from dam()
    project.clear()
    yield from site_grid()
    assert not errors


start(walk())

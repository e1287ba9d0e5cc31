"""Inside the QGIS desktop: the parts of its window."""

import sys

from mouse import click, pause, pick, press, window
from qgis import core, utils
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import QPoint, Qt

iface, project = utils.iface, core.QgsProject.instance()
main, canvas, bar, tree = iface.mainWindow(), iface.mapCanvas(), iface.messageBar(), iface.layerTreeView()
Level = core.Qgis.MessageLevel


def layer(name):
    (found,) = [one for one in project.mapLayers().values() if one.name().startswith(name)]
    return found


def verdict(level):
    item = yield lambda: (item := bar.currentItem()) and item.level() == level and item
    yield pause(0.3)
    yield lambda: not canvas.isDrawing()
    yield pause(0.1)
    return item.text()


def ready():
    """Returns the list of Python errors, which grows as they happen."""
    errors = []
    sys.excepthook = lambda *error: errors.append(error) or sys.__excepthook__(*error)
    yield lambda: main.isVisible() and "estimate3d" in utils.plugins
    main.setGeometry(0, 0, 1400, 900)
    main.findChild(widgets.QDockWidget, "Browser").hide()
    yield pause(0.5)
    return errors


def click_map(east, north):
    pixel = canvas.getCoordinateTransform().transform(east, north)
    yield from click(canvas.viewport(), QPoint(round(pixel.x()), round(pixel.y())))


def action_button():
    buttons = iface.attributesToolBar().findChildren(widgets.QToolButton)
    return next(
        b for b in buttons if b.defaultAction() and b.defaultAction().objectName() == "mActionFeatureAction"
    )


def open_example(title, dialog_title):
    """Returns the example's own dialog."""
    view = main.findChild(widgets.QDockWidget, "ProcessingToolbox").findChild(widgets.QTreeView)
    if not view.isVisible():
        toolbox = main.findChild(widgets.QAction, "toolboxAction")
        yield from click(iface.attributesToolBar().widgetForAction(toolbox))
    yield view.isVisible
    for text in ("estimate3d", "Whole workflows", "Load example data"):
        model = view.model()
        (index,) = model.match(
            model.index(0, 0), Qt.DisplayRole, text, 1, Qt.MatchExactly | Qt.MatchRecursive
        )
        if not view.isExpanded(index):
            yield from pick(view, index, times=2)
    dialog = yield window("Load Example Data")
    box = dialog.mainWidget().wrappers["EXAMPLE"].wrappedWidget()
    yield from click(box)
    yield pause(0.4)
    yield from pick(box.view(), box.model().index(box.findText(title), 0))
    yield from press(dialog, "Run")
    return (yield window(dialog_title))

"""Inside the QGIS desktop: from a spoilt instrument file to a green report and a DXF, by mouse."""

import sys
from pathlib import Path

from mouse import FOLDER, choose, click, look, pause, pick, press, scroll_to, start, window
from qgis import core, gui, utils
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import QObject, QPoint, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from screen import (
    Level,
    action_button,
    bar,
    canvas,
    click_map,
    iface,
    layer,
    open_example,
    project,
    ready,
    tree,
    verdict,
)

JOB, DIALOG = "Adjust instrument files: traverse.gsi", "Adjust Instrument Files"


class Browser(QObject):
    """Takes the files that QGIS hands to the system."""

    opened = None

    @pyqtSlot(QUrl)
    def open(self, url):
        self.opened = Path(url.toLocalFile())


def select(name, **how):
    index = tree.node2index(project.layerTreeRoot().findLayer(layer(name).id()))
    yield from pick(tree, index, **how)


def see_the_cause(dialog):
    yield pause(0.3)
    look("1-dialog")
    yield from press(dialog, "Run")
    yield lambda: project.layerTreeRoot().findGroup(JOB)
    yield from press(dialog, "Close")
    text = yield from verdict(Level.Critical)
    look("2-spoilt")
    assert "from T2 to T3" in text
    assert "'Leave out' (EXCLUDE)" in text
    names = [node.name().split(" ×")[0] for node in project.layerTreeRoot().findGroup(JOB).children()]
    assert names == ["Causes of the misfit", "Computed points", "Control", "Residuals", "Ellipses"]
    assert not [one.name() for one in project.mapLayers().values() if one.crs().isValid()]
    # The traverse is 620 m long, and the canvas some 20 cm wide.
    assert 1500 < canvas.scale() < 15_000
    assert canvas.extent().contains(layer("Control").extent())


def leave_it_out():
    ellipses, area = layer("Ellipses").name(), next(layer("Ellipses").getFeatures()).geometry().area()
    yield from click(action_button(), QPoint(10, 12))
    yield from click_map(2254.7, 7010.0)
    yield from verdict(Level.Success)
    look("3-mended")
    assert [group.name() for group in project.layerTreeRoot().findGroups()] == [JOB]
    assert layer("Ellipses").name() == ellipses
    assert next(layer("Ellipses").getFeatures()).geometry().area() < area / 4
    (t3,) = layer("Computed points").getFeatures("id = 'T3'")
    assert abs(t3["e"] - 2311.8) < 0.01
    assert abs(t3["n"] - 7031.5) < 0.01


def read_the_report():
    from processing.core.ProcessingResults import resultsList

    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser.open)
    yield from press(bar, "Open the report")
    report = yield lambda: browser.opened
    QDesktopServices.unsetUrlHandler("file")
    assert "The global test passes" in report.read_text(encoding="utf-8")
    assert [result.name for result in resultsList.getResults()] == [JOB]


def deliver():
    yield from press(bar, "Open this job")
    dialog = yield window(DIALOG)
    wrappers = dialog.mainWidget().wrappers
    assert wrappers["EXCLUDE"].parameterValue() == "T2>T3:slope_distance"
    offered = {box.itemText(i) for box in dialog.findChildren(widgets.QComboBox) for i in range(box.count())}
    assert [name for name in offered if name.startswith("Computed points")]
    assert not [name for name in offered if name.startswith(("Residuals", "Ellipses"))]
    yield from press(dialog, "Help")
    manual = yield window("Manual of estimate3d")
    yield pause(0.2)
    look("4-manual")
    assert manual.findChild(widgets.QTextBrowser).textCursor().block().text() == "adjustfieldbook"
    # Without a window manager it has no frame to click.
    manual.close()
    drawing = wrappers["DXF"].wrappedWidget()
    scroll_to(dialog, drawing)
    yield from click(drawing.findChild(widgets.QToolButton, "mSelectButton"))
    yield from choose("Save to a Temporary File")
    look("5-drawing")
    earlier = layer("Control").id()
    yield from press(dialog, "Run")
    yield lambda: not project.mapLayer(earlier)
    drawn = core.QgsVectorLayer(dialog.results()["DXF"])
    assert {feature["Text"] for feature in drawn.getFeatures()} >= {
        "A",
        "B",
        "C",
        "D",
        "T1",
        "T2",
        "T3",
        "T4",
    }
    yield from press(dialog, "Close")
    assert len(project.mapLayers()) == 6


def come_back_another_day():
    saved = str(FOLDER / "job.qgz")
    assert project.write(saved)
    project.clear()
    assert iface.addProject(saved)
    yield pause(0.3)
    yield from select("Control", button=3)
    look("6-menu")
    yield from choose("Run this job again")
    yield from verdict(Level.Success)


def put_it_back():
    yield from select("Residuals")
    yield from click(action_button(), QPoint(action_button().width() - 4, 12))
    yield from choose("Put back and adjust again")
    yield from click_map(2230.0, 7000.6)
    yield widgets.QApplication.activePopupWidget
    look("7-choice")
    yield from choose("T2 > T3: slope distance (excluded)")
    yield from verdict(Level.Critical)
    yield from select("Residuals")
    yield from click(iface.attributesToolBar().widgetForAction(iface.actionOpenTable()) or table_button())
    table = yield window("Residuals —")
    yield pause(0.4)
    look("8-table")
    model = table.findChild(widgets.QTableView, "mTableView").model()
    cells = {model.headerData(i, Qt.Horizontal): model.index(0, i).data() for i in range(model.columnCount())}
    assert len(cells["r"]) == len("0.12")
    assert cells["Instrument height [m]"] == "1.4000"
    assert len(str(next(layer("Residuals").getFeatures())["redundancy"])) > 8
    table.close()


def table_button():
    buttons = iface.attributesToolBar().findChildren(widgets.QToolButton)
    return next(button for button in buttons if button.defaultAction() == iface.actionOpenTable())


def walk():
    errors = yield from ready()
    assert "estimate3d.algorithms.desktop.workbench" not in sys.modules
    yield from see_the_cause((yield from open_example("Tutorial: a traverse with a mistake", DIALOG)))
    for step in (leave_it_out, read_the_report, deliver, come_back_another_day, put_it_back):
        yield from step()
    assert utils.unloadPlugin("estimate3d")
    assert not gui.QgsGui.mapLayerActionRegistry().mapLayerActions(layer("Residuals"))
    yield pause()
    assert not errors


start(walk())

"""The real QGIS desktop with the ZIP installed, on a screen of its own. Its screenshots stay in tmp_path."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from scripts.profile import Profile

HERE = Path(__file__).parent
SETTINGS = """[PythonPlugins]
estimate3d=true
processing=true
db_manager=false
MetaSearch=false
grassprovider=false
sagaprovider=false
otbprovider=false
[qgis]
checkVersion=false
askToSaveMemoryLayers=false
[fonts]
downloadMissingFonts=false
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
NewsFeed\\httpfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
"""


@pytest.fixture
def display():
    if not shutil.which("Xvfb") or not shutil.which("xdotool"):
        pytest.skip("needs Xvfb and xdotool, which make setup installs")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


def test_a_spoilt_job_is_mended_and_delivered_by_mouse(display, archive, tmp_path):
    in_desktop("walk", display, archive, tmp_path)


def test_reruns_keep_what_is_the_users(display, archive, tmp_path):
    in_desktop("reruns", display, archive, tmp_path)


def test_movements_are_drawn_and_a_bad_common_point_is_left_out_by_mouse(display, archive, tmp_path):
    in_desktop("movements", display, archive, tmp_path)


def in_desktop(module, display, archive, tmp_path):
    profile = Profile(tmp_path, archive)
    settings = profile.plugin.parents[2] / "QGIS/QGIS3.ini"
    settings.parent.mkdir(exist_ok=True)
    settings.write_text(SETTINGS)
    program = shutil.which("qgis.bin") or shutil.which("qgis")
    script = tmp_path / "start.py"
    script.write_text(f"import sys\nsys.path.append({str(HERE)!r})\nimport {module}\n")
    environment = {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb", "WALK_FOLDER": tmp_path, "TMPDIR": tmp_path}
    done = subprocess.run(
        [program, "--nologo", "--noversioncheck", "--lang", "en_US", "--code", script],
        env={**profile.environment, **{name: os.fspath(value) for name, value in environment.items()}},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=400,
    )
    outcome = tmp_path / "outcome.txt"
    assert outcome.exists(), f"QGIS ended with {done.returncode}: {done.stderr}"
    if outcome.read_text() != "done":
        pytest.fail(outcome.read_text() + done.stderr[-3000:], pytrace=False)

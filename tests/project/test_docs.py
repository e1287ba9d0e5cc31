"""The commands and code that the manual shows are run as they stand."""

import re
import shlex
import shutil

import pytest

from scripts import reference

from ..helpers import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    """Each block, and the text block straight after it that shows what it prints."""
    pattern = re.compile(rf"```{language}\n(.*?)```(?:\s*```text\n(.*?)```)?", re.DOTALL)
    return [
        pytest.param(*found, id=page.name)
        for page in PAGES
        for found in pattern.findall(page.read_text(encoding="utf-8"))
    ]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(("code", "printed"), blocks("python"))
def test_python(code, printed, folder, capsys):
    exec(code, {})
    assert capsys.readouterr().out == printed


@pytest.mark.parametrize(("script", "printed"), blocks("sh"))
def test_commands(script, printed, folder, installed):
    output = ""
    for program, *arguments in filter(
        None, (shlex.split(line, comments=True) for line in script.replace("\\\n", "").splitlines())
    ):
        if program == "make":
            # CI itself runs demo, lint and test; the tests cannot call themselves.
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
        elif program == "pip":
            assert arguments == ["install", "."], "test_packaging covers only this form"
        else:
            assert program == "qgis_process"
            done = installed.call(*arguments, cwd=folder)
            assert done.returncode == 0, done.stderr
            output += done.stdout
    assert [line for line in printed.splitlines() if line not in output] == []


def test_the_reference_is_up_to_date():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []

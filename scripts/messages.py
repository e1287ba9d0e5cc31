"""Bring the Portuguese catalogue in line with the code: new messages are added empty, old ones go."""

import ast

import jinja2
import polib

from .package import ROOT

PACKAGE = ROOT / "estimate3d"
CATALOGUE = PACKAGE / "locale" / "pt_BR.po"


def _in_code(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr":
            yield ast.literal_eval(node.args[0])


def _in_template(path):
    for node in jinja2.Environment().parse(path.read_text(encoding="utf-8")).find_all(jinja2.nodes.Call):
        if getattr(node.node, "name", "") == "tr":
            yield node.args[0].as_const()


def messages():
    """Every template given to `tr`, with the file that first has it."""
    found = {}
    for pattern, extract in (("*.py", _in_code), ("*.html", _in_template)):
        for path in sorted(PACKAGE.rglob(pattern)):
            for message in extract(path):
                found.setdefault(message, path.relative_to(PACKAGE).as_posix())
    return found


def main():
    known = (
        {entry.msgid: entry.msgstr for entry in polib.pofile(str(CATALOGUE))} if CATALOGUE.exists() else {}
    )
    catalogue = polib.POFile(wrapwidth=110)
    catalogue.header = "Brazilian Portuguese for estimate3d. The translation is model-made."
    catalogue.metadata = {"Language": "pt_BR", "Content-Type": "text/plain; charset=UTF-8"}
    for message, path in messages().items():
        catalogue.append(
            polib.POEntry(msgid=message, msgstr=known.get(message, ""), occurrences=[(path, "")])
        )
    catalogue.save(str(CATALOGUE))
    print(f"{len(catalogue.untranslated_entries())} of {len(catalogue)} messages await translation.")


if __name__ == "__main__":
    main()

"""Write docs/algorithms.md from the algorithms' own declarations."""

import inspect

from estimate3d import api
from estimate3d.algorithms.loadexample import LoadExample
from estimate3d.algorithms.processing.catalogue import ALGORITHMS
from estimate3d.algorithms.processing.help import example_settings
from estimate3d.algorithms.processing.models import MODELS
from estimate3d.settings import OPTIONS

from .package import ROOT

PAGE = ROOT / "docs" / "algorithms.md"
INTRODUCTION = """# Algorithms

`make docs` writes this page from the code. Each id is used as `estimate3d:<id>`. The columns of the
tables are in [Input formats](formats.md), and the fields of the layers in [Reading the results](results.md).
"""


def _table(*rows):
    return "\n".join(
        "| " + " | ".join(map(str, row)) + " |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])
    )


def _option(option):
    choices = "; ".join(f"{index} {choice}" for index, choice in enumerate(option.choices))
    default = option.default if option.choices else option.shown(option.default)
    return f"`{option.name}`", f"{option.label}: {choices}" if choices else option.label, default


def _shared_options():
    """Those that three or more algorithms have in the same form."""
    rows = [_option(option) for options in OPTIONS.values() for option in options]
    rows = [tuple(map(str, row)) for row in rows]
    return [row for row in dict.fromkeys(rows) if rows.count(row) >= 3]


def _section(algorithm, shared):
    rows = [
        (f"`{i.name}`", f"{i.label}{' (optional)' * i.optional}: {i.needs}", "") for i in algorithm.inputs
    ]
    options = [tuple(map(str, _option(option))) for option in OPTIONS[algorithm.key]]
    rows += [row for row in options if row not in shared]
    rows += [
        (f"`{output.name}`", f"Output: {output.label}", "")
        for output in (*algorithm.layers, *algorithm.files)
    ]
    rows += [(f"`{name}`", f"Value: {algorithm.value_labels[name]}", "") for name in algorithm.values]
    arguments = ", ".join(
        name
        for name in inspect.signature(getattr(api, algorithm.key)).parameters
        if name not in ("progress", "settings")
    )
    example = f"{example_settings(algorithm.example)}. " if algorithm.example else ""
    return "\n\n".join(
        [
            f"## {algorithm.key}",
            f"**{algorithm.title}.** {algorithm.summary}",
            _table(("Name", "Meaning", "Default"), *rows),
            f"Shared settings: {', '.join(row[0] for row in options if row in shared)}.",
            f"Example: {example}{algorithm.outcome}",
            f"In Python: `api.{algorithm.key}({arguments}, **settings)`.",
        ]
    )


def page():
    shared = _shared_options()
    models = _table(
        ("Id", "Model"),
        *((f"`{key}`", f"**{title}.** {summary}") for key, (title, _, summary) in MODELS.items()),
    )
    parts = [
        INTRODUCTION.rstrip(),
        "## Shared settings\n\n" + _table(("Name", "Meaning", "Default"), *shared),
        *(_section(algorithm, shared) for algorithm in ALGORITHMS),
        f"## {LoadExample.key}\n\n**{LoadExample.title}.** {LoadExample.summary} `EXAMPLE` chooses the "
        "algorithm, and `OUTPUT` the folder.",
        "## Models\n\nTheir outputs are named after the step that makes them, as in `adjustnetwork:OUTPUT`. "
        "To change one, open its file from the plugin's `models` folder in the graphical modeler.\n\n"
        + models,
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

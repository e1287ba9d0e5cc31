"""The inputs of a function of the API: which files they are, so that the writers spare them."""

from __future__ import annotations

import inspect
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, Callable, TypeVar, cast

from ..formats.tables.table import Excerpt, Source, Table
from ..reports.result import Result

_Function = TypeVar("_Function", bound=Callable[..., Result])


def spares_inputs(function: _Function) -> _Function:
    """For a function of the API: any of its named arguments may be a path or several, as may `geoid`."""

    @wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Result:
        given = inspect.signature(function).bind(*arguments, **keywords).arguments
        files = [path for value in (*given.values(), keywords.get("geoid")) for path in _paths(value)]
        return replace(function(*arguments, **keywords), files_read=files)

    return cast(_Function, run)


def _paths(value: object) -> Iterator[str]:
    """Absolute, as the working folder may change. What is no file is ignored later."""
    if isinstance(value, (str, os.PathLike)):
        text = os.fspath(value)
        yield from (os.path.abspath(path) for path in {text, text.partition("|")[0].strip()} if path)
    elif isinstance(value, Sequence) and value and isinstance(value[0], (str, os.PathLike)):
        for item in value:
            yield from _paths(item)


def repeatable(source: Source | None) -> Source | None:
    """A table that can be read again, as rows from an iterator cannot."""
    if source is None or isinstance(source, (str, os.PathLike, Excerpt, Table)):
        return source
    return list(source) or None

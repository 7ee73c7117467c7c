"""Calling the native part, whose choices cross as JSON."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from . import _native
from ._console import Console

PathLike = str | os.PathLike[str]

Span = str | slice | range
"""Frames from A up to but not including B: `"A..B"`, `slice(A, B)` or `range(A, B)`."""

ENVIRONMENT = {"data_dir": "MESHBENCH_DATA", "mirror": "MESHBENCH_MIRROR"}


def _plain(value: Any) -> Any:
    """For what `json` does not know."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, slice | range):
        if value.step not in (None, 1):
            raise ValueError(f"a range of frames takes no step, but {value} has one")
        return f"{value.start or 0}..{'' if value.stop is None else value.stop}"
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{value!r} is not a number, a text, a path or a list of them")


def keys(**choices: Any) -> str:
    """Those that are None are left to their defaults."""
    given = {key: value for key, value in choices.items() if value is not None}
    return json.dumps(given, default=_plain, allow_nan=False)


def listed(value: Any) -> list[Any] | None:
    """One value stands for a list of one."""
    if value is None:
        return None
    is_several = isinstance(value, Iterable) and not isinstance(value, str | dict)
    return list(value) if is_several else [value]


def size_text(size: int | str) -> str:
    """A number is in bytes."""
    return size if isinstance(size, str) else f"{size / 1000}k"


@contextmanager
def task(
    adapters: Iterable[object] = (),
    progress: bool | None = None,
    memory: int | str | None = None,
    **options: Any,
) -> Iterator[_native.Task]:
    """The environment's variables are read as the command line reads them."""
    for option, variable in ENVIRONMENT.items():
        options[option] = options.get(option) or os.environ.get(variable) or None
    options["catalogues"] = listed(os.environ.get("MESHBENCH_CATALOGUE") or None)
    options["memory"] = None if memory is None else size_text(memory)
    console = Console(progress)
    try:
        yield _native.Task(keys(**options), console, list(adapters))
    finally:
        console.clear()

"""Names for the values in a codec's grid. They identify jobs, so all processes give the same."""

import re
from collections.abc import Iterable
from typing import Any

_WITHOUT_ADDRESSES = [
    (r"<function (?:\S*\.)?(\S+) at 0x[0-9a-fA-F]+>", r"\1"),
    (r"<(?:\S*\.)?(\S+) object at 0x[0-9a-fA-F]+>", r"\1"),
    (r" at 0x[0-9a-fA-F]+", ""),
]


def _name(value: object) -> str:
    text = str(value)
    if isinstance(value, set | frozenset):
        # A set's order changes from one process to the next.
        text = "{" + " ".join(sorted(map(_name, value))) + "}"
    if not isinstance(value, str):
        for pattern, replacement in _WITHOUT_ADDRESSES:
            text = re.sub(pattern, replacement, text)
    # In a SPEC, a comma ends a setting and a bar ends a value.
    return (
        re.sub(r"\s*[,|]\s*", " ", text).replace(" )", ")").strip()
        if re.search("[,|]", text)
        else text.strip()
    )


def _is_same(a: object, b: object) -> bool:
    try:
        return a is b or (type(a) is type(b) and bool(a == b))
    except (TypeError, ValueError, RuntimeError):
        # Arrays have no single answer.
        return False


def by_name(values: Iterable[Any]) -> dict[str, Any]:
    """Different values that would share a name are numbered, so that none is lost."""
    named: dict[str, Any] = {}
    for value in values:
        name = plain = _name(value)
        number = 1
        while name in named and not _is_same(named[name], value):
            number += 1
            name = f"{plain} #{number}"
        named[name] = value
    return named

"""A copy of a codec for its decoder, which shares none of the encoder's state."""

import copy
import threading
import types
import warnings
from collections import deque
from collections.abc import Mapping
from typing import Any

# These cannot be copied, and hold nothing of the object's own.
_STATELESS = (types.ModuleType, type(threading.Lock()), type(threading.RLock()))


def _can_copy(value: object, shared: dict[int, Any]) -> bool:
    try:
        copy.deepcopy(value, dict(shared))
    except Exception:
        return False
    return True


def _attributes(value: object) -> dict[str, Any]:
    found = dict(getattr(value, "__dict__", {}))
    for kind in type(value).__mro__:
        for name, slot in vars(kind).items():
            if (
                isinstance(slot, types.MemberDescriptorType)
                and "__slots__" in vars(kind)
                and hasattr(value, name)
            ):
                found[name] = getattr(value, name)
    return found


def _parts(value: object) -> list[Any]:
    if isinstance(value, Mapping):
        return [*value.keys(), *value.values()]
    if isinstance(value, list | tuple | set | frozenset | deque):
        return list(value)
    return [] if isinstance(value, _STATELESS) else list(_attributes(value).values())


def _uncopyable(codec: object) -> dict[int, Any]:
    """The smallest things in it that cannot be copied, in the form of `deepcopy`'s memo."""
    shared: dict[int, Any] = {}
    # Parts may refer back to what holds them.
    holders = {id(codec): codec}

    def visit(value: object) -> None:
        if _can_copy(value, shared | holders):
            return
        holders[id(value)] = value
        for part in _parts(value):
            visit(part)
        del holders[id(value)]
        if not _can_copy(value, shared | holders):
            shared[id(value)] = value

    for part in _attributes(codec).values():
        visit(part)
    return shared


def twin_of(codec: Any, name: str) -> Any:
    """What cannot be copied, such as an open file, is shared, and a warning names it."""
    try:
        return copy.deepcopy(codec)
    except Exception:
        shared = _uncopyable(codec)
    kind: Any = type(codec)
    twin = kind.__new__(kind)
    memo = shared | {id(codec): twin}
    for attribute, value in _attributes(codec).items():
        object.__setattr__(twin, attribute, copy.deepcopy(value, memo))
    kinds = {type(value).__name__ for value in shared.values() if not isinstance(value, _STATELESS)}
    if kinds:
        warnings.warn(
            f"the decoder of `{name}` shares its {' and '.join(sorted(kinds))} with the encoder, "
            "since that cannot be copied; whatever passes through it is not counted in the rate",
            stacklevel=4,
        )
    return twin

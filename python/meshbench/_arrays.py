"""Checking users' arrays, and bringing them to the types that the native part takes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native

Part = tuple[NDArray[np.float32], NDArray[np.uint32]]

FORMS = "a name or a path, a pair of positions and triangles, or a list of such pairs"


def numbers(value: Any, what: str) -> NDArray[Any]:
    """An array, a tensor on the CPU, or nested lists of these or of numbers."""
    if isinstance(value, list | tuple) and value and hasattr(value[0], "detach"):
        value = [numbers(item, what) for item in value]
    try:
        if hasattr(value, "detach"):
            value = value.detach()
            # NumPy has no such type, and 32 bits hold it exactly.
            value = value.float() if "bfloat16" in str(value.dtype) else value
        is_foreign = hasattr(value, "__dlpack__") and not hasattr(value, "__array__")
        array = np.from_dlpack(value) if is_foreign else np.asarray(value)
    except (TypeError, ValueError, RuntimeError, BufferError) as error:
        raise ValueError(f"{what} cannot be read as an array on the CPU: {error}") from error
    if array.dtype.kind not in "fiu":
        raise ValueError(f"{what} must be floats or integers, not {array.dtype}")
    if type(value) is not np.ndarray and np.ma.is_masked(value):
        raise ValueError(f"{what} have masked entries")
    return array


def _positions(value: Any) -> NDArray[np.float32]:
    array = numbers(value, "positions")
    array = array.reshape(0, 3) if array.shape == (0,) else array
    if array.ndim not in (2, 3) or array.shape[-1] != 3:
        raise ValueError(f"positions must have the shape V×3 or F×V×3, not {array.shape}")
    try:
        with np.errstate(over="raise"):
            narrowed: NDArray[np.float32] = np.require(array, np.float32, ["C", "A"])
    except FloatingPointError:
        raise ValueError("positions have a coordinate that is too large for 32 bits") from None
    return narrowed if narrowed.ndim == 3 else narrowed[None]


def indices(array: NDArray[Any], count: int, what: str) -> NDArray[np.uint32]:
    """Checked before the conversion, which would wrap a wrong index into a valid one."""
    if array.dtype.kind == "f" and not (array == np.floor(array)).all():
        raise ValueError(f"{what} must hold whole numbers, and no fractions or NaN")
    if array.size and (array.min() < 0 or array.max().item() >= count):
        place = np.argwhere((array < 0) | (array.astype(np.float64) >= count))[0]
        raise ValueError(
            f"row {place[0]} of {what} has the index {array[tuple(place)]}, which is out of range: "
            f"there are {count} vertices, counted from 0"
        )
    converted: NDArray[np.uint32] = np.require(array, np.uint32, ["C", "A"])
    return converted


def _part(positions: Any, triangles: Any) -> Part:
    points, corners = _positions(positions), numbers(triangles, "triangles")
    corners = corners.reshape(0, 3) if corners.shape == (0,) else corners
    if corners.ndim != 2 or corners.shape[1] != 3:
        raise ValueError(f"triangles must have the shape T×3, not {corners.shape}")
    return points, indices(corners, points.shape[1], "triangles")


def _is_pair(items: Any) -> bool:
    return isinstance(items, list | tuple) and len(items) == 2


def _is_list_of_pairs(items: list[Any]) -> bool:
    """Two frames are also a pair, so the second item decides: rows of triangles are not pairs."""
    if len(items) != 2:
        return True
    if not _is_pair(items[1]):
        return False
    first = items[1][0]
    if isinstance(first, list | tuple):
        return not first or isinstance(first[0], Iterable)
    return bool(getattr(first, "ndim", 0) >= 2)


def frames_of(data: Any) -> _native.Frames:
    """From a pair of positions and triangles, or from any number of such pairs."""
    if hasattr(data, "shape"):
        raise ValueError(f"an array alone is no sequence; give {FORMS}")
    if not isinstance(data, Iterable) or isinstance(data, str | bytes | dict):
        raise TypeError(f"a {type(data).__name__} is no sequence; give {FORMS}")
    items = list(data)
    if not _is_list_of_pairs(items):
        parts = [_part(*items)]
    else:
        parts = []
        for number, item in enumerate(items):
            if not _is_pair(item):
                raise ValueError(f"item {number} is not a pair of positions and triangles")
            try:
                parts.append(_part(*item))
            except ValueError as error:
                raise ValueError(f"item {number}: {error}") from None
    frames = _native.Frames(parts)
    if len(frames) == 0:
        raise ValueError("a sequence needs at least one frame")
    return frames

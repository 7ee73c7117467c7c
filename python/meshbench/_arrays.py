"""Checking users' arrays, and bringing them to the types that the native part takes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._numbers import indices, numbers
from ._textured import Appearance, Handles, TexturedFrame, appearance_of

Part = tuple[NDArray[np.float32], NDArray[np.uint32], Appearance | None]

FORMS = "a name or a path, a pair of positions and triangles, or a list of such pairs"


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


def _part(positions: Any, triangles: Any) -> Part:
    points, corners = _positions(positions), numbers(triangles, "triangles")
    corners = corners.reshape(0, 3) if corners.shape == (0,) else corners
    if corners.ndim != 2 or corners.shape[1] != 3:
        raise ValueError(f"triangles must have the shape T×3, not {corners.shape}")
    return points, indices(corners, points.shape[1], "triangles"), None


def _textured_part(frame: TexturedFrame, handles: Handles) -> Part:
    points, corners, _ = _part(frame.positions, frame.triangles)
    return points, corners, appearance_of(frame, handles)


def _is_pair(items: Any) -> bool:
    return isinstance(items, list | tuple) and len(items) == 2


def _is_list_of_pairs(items: list[Any]) -> bool:
    """Two frames are also a pair, so the second item decides: rows of triangles are not pairs."""
    if len(items) != 2:
        return True
    if any(isinstance(item, TexturedFrame) for item in items):
        return True
    if not _is_pair(items[1]):
        return False
    first = items[1][0]
    if isinstance(first, list | tuple):
        return not first or isinstance(first[0], Iterable)
    return bool(getattr(first, "ndim", 0) >= 2)


def frames_of(data: Any) -> _native.Frames:
    """From a pair of positions and triangles, or any number of such pairs or textured frames."""
    if hasattr(data, "shape"):
        raise ValueError(f"an array alone is no sequence; give {FORMS}")
    if not isinstance(data, Iterable) or isinstance(data, str | bytes | dict):
        raise TypeError(f"a {type(data).__name__} is no sequence; give {FORMS}")
    items = [data] if isinstance(data, TexturedFrame) else list(data)
    if not _is_list_of_pairs(items):
        parts = [_part(*items)]
    else:
        parts = []
        handles: Handles = {}
        for number, item in enumerate(items):
            is_textured = isinstance(item, TexturedFrame)
            if not (is_textured or _is_pair(item)):
                raise ValueError(f"item {number} is not a pair of positions and triangles")
            try:
                parts.append(_textured_part(item, handles) if is_textured else _part(*item))
            except ValueError as error:
                raise ValueError(f"item {number}: {error}") from None
    frames = _native.Frames(parts)
    if len(frames) == 0:
        raise ValueError("a sequence needs at least one frame")
    return frames

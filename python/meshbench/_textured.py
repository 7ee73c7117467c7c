"""Frames with textures or colours."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._numbers import indices, numbers

Atlas = tuple[NDArray[np.float32], NDArray[np.uint32], NDArray[np.uint16], list[_native.Image]]
Appearance = Atlas | NDArray[np.uint8]

Handles = dict[int, _native.Image]
"""By the `id` of their arrays, so that an array which serves many frames is held once."""


class TexturedFrame(NamedTuple):
    """One mesh with either images and their coordinates, or vertex colours.

    Attributes:
        positions: V×3.
        triangles: T×3 indices into the positions.
        coordinates: C×2 texture coordinates, from (0, 0) at an image's bottom left to (1, 1).
        corners: T×3 indices into the coordinates; by default the triangles themselves.
        images: Each is H×W×3 with values from 0 to 255, and has its top row first.
        image_indices: Each triangle's place among the images; by default 0.
        colours: V×3, from 0 to 255.
    """

    positions: NDArray[np.float32]
    triangles: NDArray[np.int64]
    coordinates: NDArray[np.float32] | None = None
    corners: NDArray[np.int64] | None = None
    images: tuple[NDArray[np.uint8], ...] = ()
    image_indices: NDArray[np.int64] | None = None
    colours: NDArray[np.uint8] | None = None


def _shaped(value: Any, what: str, shape: str) -> NDArray[Any]:
    """The last side of the shape is a number."""
    array, sides = numbers(value, what), shape.split("×")
    if array.ndim != len(sides) or array.shape[-1] != int(sides[-1]):
        raise ValueError(f"{what} must have the shape {shape}, not {array.shape}")
    return array


def _levels(value: Any, what: str, shape: str) -> NDArray[np.uint8]:
    """Floats are refused, since nothing tells whether they run to 1 or to 255."""
    array = _shaped(value, what, shape)
    if array.dtype.kind == "f" or (array.size and not 0 <= array.min() <= array.max() <= 255):
        raise ValueError(f"{what} must be integers from 0 to 255; round and clip them")
    levels: NDArray[np.uint8] = np.require(array, np.uint8, ["C", "A"])
    return levels


def appearance_of(frame: TexturedFrame, handles: Handles) -> Appearance | None:
    if not isinstance(frame.images, list | tuple):
        raise ValueError("images must be a list or a tuple, also of one image")
    if (frame.coordinates is None) != (len(frame.images) == 0):
        raise ValueError("coordinates and images go together")
    if frame.coordinates is None:
        return None if frame.colours is None else _levels(frame.colours, "colours", "V×3")
    if frame.colours is not None:
        raise ValueError("a frame has images or vertex colours, not both")
    coordinates = np.require(
        _shaped(frame.coordinates, "coordinates", "C×2"), np.float32, ["C", "A"]
    )
    given = _shaped(frame.triangles if frame.corners is None else frame.corners, "corners", "T×3")
    corners = indices(given, len(coordinates), "corners", "coordinates")
    places = numbers([] if frame.image_indices is None else frame.image_indices, "image_indices")
    places = indices(places.ravel(), len(frame.images), "image_indices", "images")
    for image in frame.images:
        if id(image) not in handles:
            handles[id(image)] = _native.Image(_levels(image, "an image", "H×W×3"))
    images = [handles[id(image)] for image in frame.images]
    return coordinates, corners, places.astype(np.uint16), images

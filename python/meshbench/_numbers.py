"""Checking one array of a user's."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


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


def indices(array: NDArray[Any], count: int, what: str, of: str = "vertices") -> NDArray[np.uint32]:
    """Checked before the conversion, which would wrap a wrong index into a valid one."""
    if array.dtype.kind == "f" and not (array == np.floor(array)).all():
        raise ValueError(f"{what} must hold whole numbers, and no fractions or NaN")
    if array.size and (array.min() < 0 or array.max().item() >= count):
        place = np.argwhere((array < 0) | (array.astype(np.float64) >= count))[0]
        raise ValueError(
            f"row {place[0]} of {what} has the index {array[tuple(place)]}, which is out of range: "
            f"there are {count} {of}, counted from 0"
        )
    converted: NDArray[np.uint32] = np.require(array, np.uint32, ["C", "A"])
    return converted

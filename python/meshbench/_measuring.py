"""Errors between sequences, and BD-rate between curves."""

import json
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._numbers import numbers
from ._sequence import SequenceLike, at_hand
from ._task import keys, listed, task


def measure(
    original: SequenceLike,
    other: SequenceLike,
    metrics: str | Iterable[str] | None = None,
    *,
    samples: int | None = None,
    precision: float | None = None,
    hausdorff_tolerance: float | None = None,
    peak: float | None = None,
    fscore_distance: float | str | None = None,
    by_vertex: bool = False,
    jobs: int | None = None,
    progress: bool | None = None,
) -> dict[str, Any]:
    """Measures the errors between two meshes or sequences, as `meshbench measure --json` does.

    Args:
        original: Anything that `load` takes.
        other: The distorted one, with as many frames.
        metrics: Any of kg, rmse, surface, metro, hausdorff-bound, sted, mpeg, seams, chamfer,
            fscore, p95, colour and image; by default the first three. For the last two, a name or
            a path is read with its textures.
        samples: Surface samples a frame and direction, in place of a precision.
        precision: The relative standard error of the surface's mean and RMS; by default 0.001.
        hausdorff_tolerance: The relative width at which hausdorff-bound stops.
        peak: The peak length of mpeg; by default the longest side of the original's box.
        fscore_distance: The distance of fscore, in model units or such as "0.5%" of the
            diagonal; by default "1%".
        by_vertex: Also give each vertex's distance.
        jobs: Threads; by default all.
        progress: Show progress; by default only in a terminal or a notebook.

    Returns:
        Each column by name, such as "kg", "surface_rms" or "d1_db". One that is undefined is None,
        and "note" says why. "a_to_b" and "b_to_a" hold the two directions, and "by_frame" holds an
        array for each column. "standard_error" holds that of each column which was sampled to a
        precision, in the column's unit. "by_vertex" has the distance from each vertex of `other`
        to the original surface: an F×V array, or a list of arrays if V changes.
    """
    if samples is not None and precision is not None:
        raise ValueError("give `samples` or `precision`, not both")
    names = metrics.split(",") if isinstance(metrics, str) else listed(metrics)
    textures = any(str(name).strip() in ("colour", "color", "image") for name in names or [])
    a, b = at_hand(original, textures)._frames, at_hand(other, textures)._frames
    choices = keys(
        metrics=names,
        samples=samples,
        precision=precision,
        hausdorff_tolerance=hausdorff_tolerance,
        peak=peak,
        fscore_distance=fscore_distance,
    )
    with task(progress=progress, jobs=jobs) as native:
        values: dict[str, Any] = json.loads(native.measure(a, b, choices))
        if by_vertex:
            distances = native.vertex_distances(a, b)
            is_even = len({len(frame) for frame in distances}) == 1
            values["by_vertex"] = np.stack(distances) if is_even else distances
    for column, errors in values["by_frame"].items():
        values["by_frame"][column] = np.array(errors or [None] * len(a), np.float64)
    return values


def _curve(rates: ArrayLike, errors: ArrayLike, is_psnr: bool) -> list[list[float]]:
    if is_psnr and isinstance(errors, list | tuple):
        # A run's cell is empty where the PSNR is infinite.
        errors = [np.inf if error is None else error for error in errors]
    x, y = numbers(rates, "rates"), numbers(errors, "errors")
    if x.ndim != 1 or x.shape != y.shape:
        raise ValueError(f"a curve needs as many rates as errors, not {x.shape} and {y.shape}")
    # A lossless point has no place on a curve of log errors.
    is_lossy = y != (np.inf if is_psnr else 0)
    x, y = x[is_lossy], y[is_lossy]
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ValueError("a curve has a rate or an error that is NaN or infinite")
    if (x <= 0).any() or (not is_psnr and (y < 0).any()):
        raise ValueError("rates must be above zero, and errors not below it")
    if len(x) > 1 and (y[x.argmax()] > y[x.argmin()]) != is_psnr:
        way = "falls" if is_psnr else "rises"
        raise ValueError(f"a curve {way} with its rate; `psnr=True` is for a PSNR, and only that")
    return [[float(rate), float(error)] for rate, error in zip(x, y, strict=True)]


def bd_rate(
    anchor_rates: ArrayLike,
    anchor_errors: ArrayLike,
    rates: ArrayLike,
    errors: ArrayLike,
    *,
    psnr: bool = False,
) -> float:
    """The extra rate in percent that a curve needs for the anchor's error; negative is better.

    It is the BD-rate of the reports: over the errors that both Pareto fronts cover, with monotone
    cubic interpolation. The rates may be in any one unit. With `psnr`, the errors are in decibels.
    A lossless point, whose error is 0 or whose PSNR is infinite or None, is left out. Where a
    report would star the value, because the curves share only a sliver of their errors, it warns.

    Raises:
        ValueError: A curve has under two points, or the two share no range of errors.
    """
    percent, is_sliver = _native.bd_rate(
        _curve(anchor_rates, anchor_errors, psnr), _curve(rates, errors, psnr), psnr
    )
    if is_sliver:
        message = "the curves' overlap is too short to rank by, so a report would star this BD-rate"
        warnings.warn(message, stacklevel=2)
    return percent

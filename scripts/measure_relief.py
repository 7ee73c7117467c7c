"""The figures on the page of `relief`.

Usage: measure_relief.py [PART...]

The parts are curves, shapes, tools and drift; by default all run, which takes about ten minutes.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from bd import Curve, bd_rate
from common import data_folder, meshbench, read_rows

Row = dict[str, str]

DRACO = "draco:bits=9|10,simplify=0.005|0.01|0.02|0.04|0.08|0.16|0.32"
TOOLS = ["subdivision", "fit", "coarseness", "detail", "pricing", "patches", "mends"]

# For the shapes: Draco's best of many settings, and our grid carried on to reach its coarse end.
SHAPES = {"prism": "10..18", "flag": "0..8"}
SHARES = "0.01|0.02|0.03|0.04|0.05|0.06|0.07|0.085|0.1|0.15|0.2|0.3|0.5|1"
BEST_DRACO = f"draco:bits=8|9|10|11|12|13,simplify={SHARES}"
SHAPE_STEPS = (
    "relief:step=0.008|0.0056|0.004|0.003|0.0024|0.0017|0.0012|0.0009|0.00065|0.0005|0.00035"
)


def run(name: str, frames: int, metrics: str, spec: str, table: str = "results") -> list[Row]:
    return run_on(f"sequences/{name}", f"0..{frames}", metrics, spec, table)


def run_on(path: str, frames: str, metrics: str, spec: str, table: str = "results") -> list[Row]:
    with tempfile.TemporaryDirectory() as out:
        sequence = ["--seq", data_folder() / path, "--frames", frames]
        meshbench("run", *sequence, "--metrics", metrics, "--codec", spec, "--out", out)
        return read_rows(Path(out) / f"{table}.csv")


def curve(rows: list[Row], column: str) -> Curve:
    """Kbit a frame and the column, by rising rate."""
    return sorted(
        (int(row["bytes"]) * 0.008 / int(row["frames"]), float(row[column])) for row in rows
    )


def best_of(points: Curve) -> Curve:
    """The points that have less error than every cheaper one."""
    return [point for at, point in enumerate(points) if all(point[1] < p[1] for p in points[:at])]


def least_at(rate: float, points: Curve) -> float | None:
    """The error of the best settings at a rate, between their points on logarithmic axes."""
    rates, errors = np.log(best_of(points)).T
    if not rates[0] <= np.log(rate) <= np.log(points[-1][0]):
        return None
    return float(np.exp(np.interp(np.log(rate), rates, errors)))


def step_of(row: Row) -> float:
    return float(dict(pair.split("=") for pair in row["params"].split(","))["step"])


def curves() -> None:
    for name in ("basketball", "mitch", "liam"):
        rows = run(name, 10, "surface,mpeg", "relief")
        print(name, ", ".join(f"{rate:.1f} kbit {db:.1f} dB" for rate, db in curve(rows, "d1_db")))
        steps = [float(row["hausdorff"]) / float(row["diagonal"]) / step_of(row) for row in rows]
        print("  Hausdorff in steps:", ", ".join(f"{count:.1f}" for count in steps))
        draco = curve(run(name, 10, "surface", DRACO), "hausdorff")
        pairs = [(error, least_at(rate, draco)) for rate, error in curve(rows, "hausdorff")]
        ratios = [f"{ours / theirs:.2f}" if theirs else "none" for ours, theirs in pairs]
        print("  Hausdorff over simplified Draco's at equal rate:", ", ".join(ratios), flush=True)


def rate_at(error: float, points: Curve) -> float | None:
    """The rate of the best settings at an error, between their points on logarithmic axes."""
    rates, errors = np.log(best_of(points)[::-1]).T
    if not errors[0] <= np.log(error) <= errors[-1]:
        return None
    return float(np.exp(np.interp(np.log(error), errors, rates)))


def shapes() -> None:
    for name, frames in SHAPES.items():
        path = f"more/{name}"
        draco = curve(run_on(path, frames, "surface", BEST_DRACO), "surface_rms")
        for spec in (SHAPE_STEPS, f"{SHAPE_STEPS},without=facets"):
            ours = curve(run_on(path, frames, "surface", spec), "surface_rms")
            pairs = [(rate, rate_at(error, draco)) for rate, error in ours]
            ratios = [f"{rate / theirs:.2f} at {rate:.1f} kbit" for rate, theirs in pairs if theirs]
            option = spec.removeprefix(SHAPE_STEPS)
            print(f"{name}{option}, our rate over Draco's:", ", ".join(ratios), flush=True)


def tools() -> None:
    def d1(name: str, option: str) -> Curve:
        return curve(run(name, 10, "mpeg", f"relief:step=0.0024|0.0014|0.0008,{option}"), "d1_db")

    for name in ("basketball", "mitch"):
        whole = d1(name, "without=nothing")
        for option in ["group=1", *(f"without={tool}" for tool in TOOLS)]:
            print(f"{name}, {option}: {bd_rate(whole, d1(name, option)):+.0f} %", flush=True)


def drift() -> None:
    rows = run("liam", 250, "surface", "relief:step=0.001", "frames")
    errors = np.array([float(row["surface_rms"]) for row in rows])
    errors /= errors.mean()
    print("liam, RMS over its mean, by 50 frames:", errors.reshape(5, 50).mean(axis=1).round(3))
    print(f"  least {errors.min():.2f}, most {errors.max():.2f}")


def main() -> None:
    parts = {"curves": curves, "shapes": shapes, "tools": tools, "drift": drift}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()

"""The figures on the page of `relief`.

Usage: measure_relief.py [PART...]

The parts are curves, tools and drift; by default all run, which takes about a quarter of an hour.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from bd import Curve, bd_rate
from common import data_folder, meshbench, read_rows

Row = dict[str, str]

DRACO = "draco:bits=9|10,simplify=0.005|0.01|0.02|0.04|0.08|0.16|0.32"
TOOLS = ["subdivision", "fit", "coarseness", "detail", "pricing"]


def run(name: str, frames: int, metrics: str, spec: str, table: str = "results") -> list[Row]:
    with tempfile.TemporaryDirectory() as out:
        sequence = ["--seq", data_folder() / "sequences" / name, "--frames", f"0..{frames}"]
        meshbench("run", *sequence, "--metrics", metrics, "--codec", spec, "--out", out)
        return read_rows(Path(out) / f"{table}.csv")


def curve(rows: list[Row], column: str) -> Curve:
    """Kbit a frame and the column, by rising rate."""
    return sorted(
        (int(row["bytes"]) * 0.008 / int(row["frames"]), float(row[column])) for row in rows
    )


def least_at(rate: float, points: Curve) -> float | None:
    """The error of the best settings at a rate, between their points on logarithmic axes."""
    front = [point for at, point in enumerate(points) if all(point[1] < p[1] for p in points[:at])]
    rates, errors = np.log(front).T
    if not rates[0] <= np.log(rate) <= np.log(points[-1][0]):
        return None
    return float(np.exp(np.interp(np.log(rate), rates, errors)))


def curves() -> None:
    for name in ("basketball", "mitch", "liam"):
        rows = run(name, 10, "surface,mpeg", "relief")
        print(name, ", ".join(f"{rate:.1f} kbit {db:.1f} dB" for rate, db in curve(rows, "d1_db")))
        draco = curve(run(name, 10, "surface", DRACO), "hausdorff")
        pairs = [(error, least_at(rate, draco)) for rate, error in curve(rows, "hausdorff")]
        ratios = [f"{ours / theirs:.2f}" if theirs else "none" for ours, theirs in pairs]
        print("  Hausdorff over simplified Draco's at equal rate:", ", ".join(ratios), flush=True)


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
    parts = {"curves": curves, "tools": tools, "drift": drift}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()

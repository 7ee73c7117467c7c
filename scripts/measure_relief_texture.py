"""The figures for textures on the page of `relief`.

Usage: measure_relief_texture.py [PART...]

The parts are vdmc, draco and tools; by default all run, which takes about ten minutes.
"""

import sys
import tempfile
from pathlib import Path

from bd import Curve, bd_rate
from common import data_folder, meshbench, read_rows

Row = dict[str, str]

STEPS = "step=0.0024|0.0017|0.0012|0.0009|0.00065"


def run(name: str, frames: int, metrics: str, spec: str) -> list[Row]:
    folder = data_folder()
    sequence = ["--seq", f"{folder}/textured/{name}", "--textures"]
    if name == "liam":
        images = f"{folder}/textured/liam/textures"
        sequence = ["--seq", f"{folder}/sequences/liam", "--images", images]
    with tempfile.TemporaryDirectory() as out:
        options = ["--frames", f"0..{frames}", "--metrics", metrics, "--codec", spec]
        meshbench("run", *sequence, *options, "--out", out)
        rows = read_rows(Path(out) / "results.csv")
    return [row | {"kbit_per_frame": str(int(row["bytes"]) * 0.008 / frames)} for row in rows]


def curve(rows: list[Row], column: str) -> Curve:
    """The points that no cheaper one beats, by rising rate."""
    points = sorted((float(row["kbit_per_frame"]), float(row[column])) for row in rows)
    return [point for at, point in enumerate(points) if all(point[1] > p[1] for p in points[:at])]


def described(points: Curve) -> str:
    return ", ".join(f"{rate:.0f} kbit {decibels:.1f} dB" for rate, decibels in points)


def vdmc() -> None:
    points = read_rows(data_folder() / "reference/vdmc-textured.csv")
    theirs = [row for row in points if row["curve"].startswith("V-DMC")]
    for coder in ("hevc", "av1", "hevc,group=1"):
        spec = f"relief:step=0.0012|0.0009|0.00065|0.0005|0.00035,texture={coder}"
        rows = run("basketball", 3, "mpeg,colour,image", spec)
        print(f"basketball, {coder}: {described(curve(rows, 'y_db'))}")
        for column in ("y_db", "u_db", "v_db", "ibsm_y_db", "d1_db"):
            change = bd_rate(curve(theirs, column), curve(rows, column))
            print(f"  {column}: {change:+.0f} %", flush=True)


def draco() -> None:
    """Its best of all these settings, simplified or not."""
    rivals = ["bits=7|8|9|10|11", "bits=9|11,simplify=0.1|0.3"]
    for name in ("card", "liam"):
        ours = curve(run(name, 10, "colour", f"relief:{STEPS},texture=hevc"), "y_db")
        runs = [run(name, 10, "colour", f"draco:{spec},texture=hevc") for spec in rivals]
        plain, best = curve(runs[0], "y_db"), curve(runs[0] + runs[1], "y_db")
        print(f"{name}, relief: {described(ours)}\n  draco at best: {described(best)}")
        changes = bd_rate(plain, ours), bd_rate(best, ours)
        print("  against draco {:+.0f} %, and at best {:+.0f} %".format(*changes), flush=True)


def tools() -> None:
    spec = "relief:step=0.0024|0.0017|0.0012,texture=hevc"
    whole = curve(run("card", 16, "colour", spec), "y_db")
    for option in ("group=1", "without=following"):
        other = curve(run("card", 16, "colour", f"{spec},{option}"), "y_db")
        print(f"card, {option}: {bd_rate(whole, other):+.0f} %", flush=True)


def main() -> None:
    parts = {"vdmc": vdmc, "draco": draco, "tools": tools}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()

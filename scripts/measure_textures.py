"""The figures for textures in the manual.

Usage: measure_textures.py [PART...]

The parts are metrics, coders and memory; by default all run. The last needs Linux.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bjontegaard
from common import PROGRAM, data_folder, meshbench, meshbench_json, read_rows

CODERS = ["hevc", "av1", "svt-av1", "jpeg"]


def liam() -> list[str]:
    folder = data_folder()
    return ["--seq", f"{folder}/sequences/liam", "--images", f"{folder}/textured/liam/textures"]


def time_metrics() -> None:
    pair = [data_folder() / f"reference/colour/{name}.obj" for name in ("player", "all")]
    times: dict[str, list[float]] = {"mpeg": [], "colour": [], "image": []}
    for _ in range(9):
        for metric, seconds in times.items():
            result = meshbench_json("measure", *pair, "--metrics", metric, "--jobs", 1)
            seconds.append(result["measure_s"])
    for metric, seconds in times.items():
        print(f"{metric}: {min(seconds):.3f} s, {min(seconds) / min(times['mpeg']):.2f} times mpeg")


def compare_coders(out: Path) -> None:
    """On a fine mesh, so that nearly all of the error is the texture's."""
    spec = f"draco:bits=13,coordinate_bits=13,texture_qp=20|29|38,texture={'|'.join(CODERS)}"
    basketball = ["--seq", f"{data_folder()}/textured/basketball", "--textures"]
    for sequence in (basketball, [*liam(), "--frames", "0..16"]):
        meshbench("run", *sequence, "--codec", spec, "--metrics", "colour", "--out", out)
        rows = read_rows(out / "results.csv")
        curves = {}
        for coder in CODERS:
            own = [row for row in reversed(rows) if row["texture_coder"] == coder]
            rates = [float(row["bytes"]) * float(row["texture_share"]) for row in own]
            curves[coder] = rates, [float(row["y_db"]) for row in own]
            change = bjontegaard.bd_rate(*curves["hevc"], *curves[coder], "pchip", min_overlap=0)
            seconds = float(own[1]["encode_cpu_s"]) / float(own[1]["frames"])
            print(f"{own[0]['sequence']}, {coder}: {change:+.0f} %, {seconds:.2f} s a frame")


def resident_bytes(process: str) -> int:
    """With those of all that it started."""
    try:
        own = int(Path(f"/proc/{process}/statm").read_text().split()[1]) * 4096
        lists = [file.read_text() for file in Path(f"/proc/{process}/task").glob("*/children")]
    except OSError:
        return 0
    return own + sum(map(resident_bytes, " ".join(lists).split()))


def watch_memory(out: Path) -> None:
    options = ["--codec", "draco:bits=9|11", "--metrics", "mpeg,colour,image", "--memory", "1G"]
    start = time.perf_counter()
    child = subprocess.Popen([PROGRAM, "run", "--offline", *liam(), *options, "--out", out])
    peak = 0
    while child.poll() is None:
        peak = max(peak, resident_bytes(str(child.pid)))
        time.sleep(0.05)
    print(f"peak {peak / 1e6:.0f} MB, {time.perf_counter() - start:.0f} s")


def main() -> None:
    parts = sys.argv[1:] or ["metrics", "coders", "memory"]
    with tempfile.TemporaryDirectory() as name:
        if "metrics" in parts:
            time_metrics()
        if "coders" in parts:
            compare_coders(Path(name, "coders"))
        if "memory" in parts:
            watch_memory(Path(name, "memory"))


if __name__ == "__main__":
    main()

"""How often the time gate errs on a busy machine, and how `check` and `history` scale."""

import csv
import json
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import PROGRAM, fastest, meshbench
from made_up_history import make_history

TRIALS = 20
TOLERANCE = "50"

# The codec stores the frame as it is, after work that the file `work` sets.
SUITE = """
sequences = ["synth:cloth:vertices=100,frames=1"]
codecs = ["mine", "reference"]
metrics = ["rmse"]
"""
EXTERNAL = """
[[external]]
name = "{name}"
per = "frame"
encode = ["sh", "{{suite}}/codec.sh", "{{input}}", "{{stream}}", "{{suite}}/{name}.work"]
decode = ["cp", "{{stream}}", "{{output}}"]
params = {{ level = [1, 2, 3] }}
"""
CODEC = """awk -v n="$(cat "$3")" 'BEGIN { for (i = 0; i < n; i++) a[i % 50000] += sqrt(i) }'
cp "$1" "$2"
"""
WORK = 1_000_000


def disturb(seed: int) -> None:
    """Bursts of work that also sweep the caches, with pauses between them."""
    draw, block = random.Random(seed), bytearray(64 << 20)
    while True:
        end = time.monotonic() + draw.uniform(0.1, 2)
        while time.monotonic() < end:
            bytes(block)
        time.sleep(draw.uniform(0, 1))


def count_alarms(folder: Path, work: int, reference: str) -> int:
    (folder / "mine.work").write_text(str(work))
    command = [PROGRAM, "--offline", "check", str(folder / "baseline")]
    command += ["--time-tolerance", TOLERANCE, "--time-reference", reference]
    runs = [subprocess.run(command, capture_output=True, check=False) for _ in range(TRIALS)]
    if any(run.returncode > 1 for run in runs):
        raise SystemExit(f"{command} could not judge")
    return sum(run.returncode for run in runs)


def measure_time_gate(folder: Path) -> None:
    names = ["mine", "reference"]
    (folder / "suite.toml").write_text(SUITE + "".join(EXTERNAL.format(name=n) for n in names))
    (folder / "codec.sh").write_text(CODEC)
    for name in names:
        (folder / f"{name}.work").write_text(str(WORK))
    meshbench("run", folder / "suite.toml", "--out", folder / "baseline")
    for seed in range(2 * len(os.sched_getaffinity(0))):
        multiprocessing.Process(target=disturb, args=[seed], daemon=True).start()
    for reference in ("reference", "none"):
        false, caught = (count_alarms(folder, work, reference) for work in (WORK, 2 * WORK))
        print(f"against {reference}: of {TRIALS}, {false} false alarms and {caught} caught")
    for process in multiprocessing.active_children():
        process.kill()


def write_run(folder: Path, sequences: int, seed: int) -> None:
    """A saved run with 20 made-up curves of 24 points on each sequence."""
    folder.mkdir()
    names, draw = [f"s{number}" for number in range(sequences)], random.Random(seed)
    shape = {"frames": 100, "vertices": 1000, "diagonal": 2}
    rows = []
    for name in names:
        for curve in range(20):
            for point in range(24):
                size = round((2500 + 4000 * point) * (1 + curve / 40) * draw.uniform(1, 1.005))
                job = f"step={0.1 * 0.75**point:g},block={curve + 8}"
                row = {"sequence": name, "codec": "harmonic", "params": job, "job": job}
                row |= {"curve": f"harmonic:block={curve + 8}", "status": "ok", "note": ""}
                rows.append(row | shape | {"bytes": size, "bpvf": size / 12500, "kg": 0.75**point})
    with (folder / "results.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    sources = [{"source": "synth:cloth", "name": name} for name in names]
    run = {
        "format_version": 1,
        "program_version": "0.1.0",
        "jobs": len(rows),
        "machine": {"cpu": "none", "os": "linux", "architecture": "x86_64", "threads": 1},
        "sequences": [{"name": name, "digest": "0" * 64} | shape for name in names],
        "suite": {"name": "made-up", "metrics": ["kg"], "sequences": sources},
    }
    (folder / "run.json").write_text(json.dumps(run))


def time_check(folder: Path, sequences: int) -> float:
    old, new = folder / f"old{sequences}", folder / f"new{sequences}"
    write_run(old, sequences, 1)
    write_run(new, sequences, 2)
    return fastest(lambda: meshbench("check", old, "--against", new), 7)


def measure_rows(folder: Path) -> None:
    small, large = time_check(folder, 3), time_check(folder, 30)
    print(f"check: 1440 rows {small:.2f} s, 14,400 rows {large:.2f} s, ratio {large / small:.1f}")


def measure_history(folder: Path) -> None:
    factors: list[float | None] = [1 + number // 50 % 2 / 10 for number in range(1000)]
    command = make_history(folder, [f"Change {number}" for number in range(1000)], factors)
    seconds = fastest(lambda: meshbench(*command))
    size = (folder / "history/index.html").stat().st_size
    print(f"history of 1000 finished commits: {seconds:.1f} s, a page of {size / 1e6:.1f} MB")


def main() -> None:
    parts = {"rows": measure_rows, "history": measure_history, "time": measure_time_gate}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()

"""The speed of whole commands, and their results, against another build of meshbench.

Usage: compare_release.py OTHER_PROGRAM [PART...]

The two programs take turns. The parts are horse-gallop, cow, commands, surface and relief;
by default all run.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import PROGRAM, data_folder, meshbench, read_rows

EXACT = ["bytes", "kg"]
SAMPLED = ["surface_mean", "surface_rms", "hausdorff"]
RELIEF_STEPS = [0.0024, 0.0017, 0.0012, 0.0009, 0.00065, 0.0005, 0.00035]
COPIES = [
    ("cow", "wavelet"),
    ("chicken", "draco:bits=9"),
    ("dance", "draco:bits=11"),
    ("samba", "harmonic"),
    ("horse-gallop", "predictive:step=0.0064"),
    ("basketball", "draco:bits=14"),
    ("basketball", "relief"),
    ("mitch", "draco:bits=8"),
    ("liam", "draco:bits=10"),
    ("liam", "draco:bits=11,simplify=0.1"),
]


def timed(program: str, arguments: list[object]) -> tuple[float, str]:
    command = [program, "--offline", "--data-dir", data_folder() / "sequences", *arguments]
    start = time.perf_counter()
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True)
    return time.perf_counter() - start, result.stdout


def report(title: str, theirs: float, ours: float) -> None:
    print(
        f"{title}: {theirs:.1f} s and {ours:.1f} s, {theirs / ours:.1f} times as fast", flush=True
    )


def whole_run(other: str, sequence: str, folder: Path) -> None:
    seconds, rows = [], []
    for name, program in [("theirs", other), ("ours", PROGRAM)]:
        out = folder / f"{sequence}-{name}"
        seconds.append(timed(program, ["run", "--seq", sequence, "--out", out])[0])
        done = [row for row in read_rows(out / "results.csv") if row["status"] == "ok"]
        rows.append({(row["codec"], row["job"]): row for row in done})
    report(f"run --seq {sequence}", *seconds)
    pairs = [(row, rows[1][key]) for key, row in rows[0].items() if key in rows[1]]
    changed = {old["codec"] for old, new in pairs if any(old[key] != new[key] for key in EXACT)}
    print(f"  {len(pairs)} jobs in both; rate or KG error changed for: {sorted(changed) or 'none'}")
    for column in SAMPLED:
        same = [(old, new) for old, new in pairs if old["codec"] not in changed]
        ratios = [float(new[column]) / float(old[column]) for old, new in same]
        print(f"  {column}: {min(ratios):.4f} to {max(ratios):.4f} times theirs", flush=True)


def in_turns(title: str, other: str, arguments: list[object]) -> list[str]:
    """Reports the faster of two turns each, and gives both programs' output."""
    turns = [[timed(program, arguments) for program in (other, PROGRAM)] for _ in range(2)]
    report(title, *(min(turn[side][0] for turn in turns) for side in range(2)))
    return [output for _, output in turns[0]]


def commands(other: str, folder: Path) -> None:
    stream, decoded = folder / "stream", folder / "decoded.ply"
    for sequence in ("samba", "dance", "cow"):
        arguments: list[object] = ["encode", sequence, stream, "--codec", "harmonic"]
        in_turns(f"harmonic to KG 0.1 on {sequence}", other, [*arguments, "--target-kg", 0.1])
    arguments = ["encode", "basketball", stream, "--codec", "deformation"]
    for output in in_turns("deformation on basketball", other, arguments):
        print("  " + output.split("  ")[1])
    meshbench("encode", data_folder() / "sequences/basketball", stream, "--codec", "draco:bits=10")
    meshbench("decode", stream, decoded)
    arguments = ["measure", "basketball", decoded, "--metrics", "mpeg", "--json"]
    for values in map(json.loads, in_turns("mpeg on basketball", other, arguments)):
        print(f"  D1 {values['d1_db']:.4f} dB, D2 {values['d2_db']:.4f} dB")


def cpu_seconds(program: str, arguments: list[object]) -> float:
    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = spent()
    timed(program, arguments)
    return spent() - before


def surface(other: str, folder: Path) -> None:
    """The CPU time of the default `surface`, with the reading of its files."""

    def compare(title: str, a: Path, b: Path, turns: int) -> None:
        arguments: list[object] = ["measure", a, b, "--metrics", "surface", "--jobs", 1]
        times = [[cpu_seconds(one, arguments) for one in (other, PROGRAM)] for _ in range(turns)]
        theirs, ours = (min(turn[side] for turn in times) for side in range(2))
        print(f"{title}: {theirs:.3f} s and {ours:.3f} s, {ours / theirs:.2f} times", flush=True)

    for a in sorted((data_folder() / "reference/pairs").glob("*-a.ply")):
        name = a.name.removesuffix("-a.ply")
        compare(name, a, a.with_name(f"{name}-b.ply"), turns=25)
    for number, (sequence, codec) in enumerate(COPIES):
        original, copy = (folder / f"{side}{number}/%04d.ply" for side in "ab")
        source = data_folder() / "sequences" / sequence
        meshbench(
            "data", "convert", source, original, *(["--frames", "0..50"] * (sequence == "liam"))
        )
        meshbench("encode", original, folder / "stream", "--codec", codec)
        meshbench("decode", folder / "stream", copy)
        compare(f"{sequence} with {codec}", original, copy, turns=5)


def relief(other: str, folder: Path) -> None:
    """The CPU time to encode ten frames of each scan on one thread, over the default grid."""
    totals = [0.0, 0.0]
    for sequence in ("basketball", "mitch", "liam"):
        seconds = [0.0, 0.0]
        for step in RELIEF_STEPS:
            options = ["--codec", f"relief:step={step}", "--frames", "0..10", "--any-order"]
            arguments: list[object] = ["encode", sequence, folder / "stream", *options, "--jobs", 1]
            for side, program in enumerate((other, str(PROGRAM))):
                seconds[side] += cpu_seconds(program, arguments)
        report(f"relief on {sequence}", *seconds)
        totals = [total + more for total, more in zip(totals, seconds, strict=True)]
    report("relief on all three", *totals)


def main() -> None:
    other, *parts = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        for part in parts or ["horse-gallop", "cow", "commands", "surface", "relief"]:
            if part == "commands":
                commands(other, Path(folder))
            elif part == "surface":
                surface(other, Path(folder))
            elif part == "relief":
                relief(other, Path(folder))
            else:
                whole_run(other, part, Path(folder))


if __name__ == "__main__":
    main()

"""The figures on the page of `harmonic`, as BD-rates in KG error from 1 % to 0.05 %.

Usage: measure_harmonic.py OTHER [PART...]

OTHER is a build of commit 8d945cb, which writes version 1. The parts are versions, assets and
tools; by default all run.
"""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

from bd import Curve, bd_rate
from common import PROGRAM, data_folder, meshbench, read_rows

CATALOGUE = ["cow", "dance", "horse-gallop", "chicken", "samba"]
TOOLS = "hierarchy|targets|learning|regions|prediction|rounding|reduction|dct|denoising"
DECIBELS = (0.0, -20 * math.log10(0.05))


def curves(program: str, sequence: object, *options: str) -> dict[str, Curve]:
    with tempfile.TemporaryDirectory() as out:
        command = [program, "--offline", "run", "--seq", str(sequence), "--metrics", "kg"]
        subprocess.run([*command, *options, "--out", out], check=True, capture_output=True)
        rows = [row for row in read_rows(Path(out) / "results.csv") if row["kg"]]
    found: dict[str, Curve] = {}
    for row in sorted(rows, key=lambda row: int(row["bytes"])):
        curve, decibels = found.setdefault(row["curve"], []), -20 * math.log10(float(row["kg"]))
        if not curve or decibels > curve[-1][1]:
            curve.append((int(row["bytes"]), decibels))
    return found


def against_version_1(other: str, sequence: object, *options: str) -> float:
    old, new = (curves(p, sequence, "--codec", "harmonic", *options) for p in (other, PROGRAM))
    return bd_rate(old["harmonic"], new["harmonic"], DECIBELS)


def versions(other: str) -> None:
    for name in CATALOGUE:
        print(f"{name}: {against_version_1(other, data_folder() / 'sequences' / name):.1f} %")


def assets(other: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = [data_folder() / f"formats/gltf/{n}/{n}.gltf" for n in ("Fox", "MorphStressTest")]
        for kind in ("debris", "seamed"):
            paths.append(Path(folder) / f"{kind}.pc2")
            meshbench("data", "convert", f"synth:{kind}", paths[-1])
        for path in paths:
            found = curves(PROGRAM, path)
            ours = found.pop("harmonic")
            lead, rival = max(
                (bd_rate(curve, ours, DECIBELS), name) for name, curve in found.items()
            )
            old, kept = (against_version_1(other, path, *more) for more in ([], ["--keep-order"]))
            print(f"{path.stem}: {lead:.1f} % against {rival}, {old:.1f} % against version 1,")
            print(f"  {kept:.1f} % against it with the order kept", flush=True)


def tools(_: str) -> None:
    spec = f"harmonic:step=0.05|0.012|0.003|0.0006,without=nothing|{TOOLS}"
    for name in CATALOGUE:
        found = curves(PROGRAM, data_folder() / "sequences" / name, "--codec", spec)
        tool_of = {label: label.partition("without=")[2].split()[:1] for label in found}
        by_tool = {"".join(tool) or "nothing": found[label] for label, tool in tool_of.items()}
        gains = [bd_rate(by_tool["nothing"], by_tool[tool], DECIBELS) for tool in TOOLS.split("|")]
        print(name, " ".join(f"{gain:.1f}" for gain in gains), flush=True)


def main() -> None:
    other, *names = sys.argv[1:]
    parts = {"versions": versions, "assets": assets, "tools": tools}
    for name in names or parts:
        parts[name](other)


if __name__ == "__main__":
    main()

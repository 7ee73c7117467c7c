"""Reruns a paper with every grid shifted by half a step, and compares the verdicts.

Usage: shift_grids.py PAPER_FOLDER OUT_FOLDER [OPTION...]

The first folder is from `meshbench reproduce`, and the options go to `meshbench run`.
It exits with 1 if a verdict differs.
"""

import csv
import json
import math
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

from common import PROGRAM

# Shorter lists are settings that a paper names, and not grids.
SHORTEST_GRID = 4
ALREADY_LOGARITHMIC = {"sm", "bits"}
WHOLE = {"nodes"}
# A claim is about these very values.
NAMED_SETTINGS = {"clusters"}


def shifted(name: str, texts: list[str]) -> list[str]:
    """Each value moved halfway to the next, and the last as far as the one before it."""
    is_linear = name in ALREADY_LOGARITHMIC
    places = [float(text) if is_linear else math.log(float(text)) for text in texts]
    moves = [(after - before) / 2 for before, after in pairwise(places)]
    moved = [place + move for place, move in zip(places, [*moves, moves[-1]], strict=True)]
    values = moved if is_linear else [math.exp(place) for place in moved]
    return [str(round(value)) if name in WHOLE else f"{value:.4g}" for value in values]


def verdicts(folder: Path) -> list[tuple[str, str, str]]:
    with (folder / "verdicts.csv").open(encoding="utf-8") as file:
        return [(row["claim"], row["verdict"], row["today"]) for row in csv.DictReader(file)]


def main() -> int:
    source, out = Path(sys.argv[1]), Path(sys.argv[2])
    run = json.loads((source / "run.json").read_text(encoding="utf-8"))
    for entry in run["suite"]["codecs"]:
        for name, texts in entry["params"].items():
            if len(texts) >= SHORTEST_GRID and name not in NAMED_SETTINGS:
                entry["params"][name] = shifted(name, texts)
    out.mkdir(parents=True, exist_ok=True)
    suite = out / "shifted.json"
    suite.write_text(json.dumps(run), encoding="utf-8")
    command = [PROGRAM, "run", str(suite), "--out", str(out), *sys.argv[3:]]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

    pairs = list(zip(verdicts(source), verdicts(out), strict=True))
    turned = [(before, after) for before, after in pairs if before != after]
    for before, after in turned:
        print(f"{before[0]} {before[1:]} became {after[1:]}")
    print(f"{len(pairs) - len(turned)} of {len(pairs)} claims keep both verdicts")
    return 1 if turned else 0


if __name__ == "__main__":
    sys.exit(main())

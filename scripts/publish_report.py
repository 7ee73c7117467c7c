"""Stages the files of saved runs that the repository publishes.

Usage: publish_report.py FOLDER...

These are the rows, the verdicts with their evidence, and what `report.md` links to. The
leaderboard's rows are also copied into the program's source, for `--with leaderboard`.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from common import ROOT

RECORDED = ["run.json", "results.csv", "bits.csv"]
ALWAYS = [*RECORDED, "report.md", "verdicts.csv"]
# What further verdicts rest on.
EVIDENCE = {
    "predictive": ["traces.csv"],
    "wavelet-gc": ["traces.csv"],
    "wavelet-affine": ["traces.csv"],
    "deformation": ["traces.csv", "frames.csv"],
}


def linked(page: Path) -> list[str]:
    """What a page links to, and what its further pages do."""
    names = re.findall(r"\]\(([^)]+\.(?:md|svg))\)", page.read_text(encoding="utf-8"))
    pages = [name for name in names if "/" not in name]
    return names + [name for further in pages for name in linked(page.parent / further)]


def main() -> None:
    for folder in map(Path, sys.argv[1:]):
        names = ALWAYS + EVIDENCE.get(folder.name, []) + linked(folder / "report.md")
        files = [folder / name for name in names]
        files += folder.glob("tables/evidence-*.csv")
        if folder.name == "leaderboard":
            files += [
                Path(shutil.copy(folder / one, ROOT / "harness/recorded")) for one in RECORDED
            ]
        subprocess.run(["git", "rm", "-rqf", "--cached", "--ignore-unmatch", folder], check=True)
        subprocess.run(["git", "add", "-f", *[file for file in files if file.exists()]], check=True)


if __name__ == "__main__":
    main()

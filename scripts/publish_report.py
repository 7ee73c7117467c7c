"""Stages the files of saved runs that the repository publishes.

Usage: publish_report.py FOLDER...

These are the rows, the verdicts with their evidence, and what `report.md` links to.
"""

import re
import subprocess
import sys
from pathlib import Path

ALWAYS = ["run.json", "results.csv", "bits.csv", "report.md", "verdicts.csv"]
# Some verdicts and figures rest on them.
FOR_PAPERS = ["traces.csv"]
BY_FRAME = {"deformation": ["frames.csv"]}


def linked(page: Path) -> list[str]:
    """What a page links to, and what its further pages do."""
    names = re.findall(r"\]\(([^)]+\.(?:md|svg))\)", page.read_text(encoding="utf-8"))
    pages = [name for name in names if "/" not in name]
    return names + [name for further in pages for name in linked(page.parent / further)]


def main() -> None:
    for folder in map(Path, sys.argv[1:]):
        names = ALWAYS + BY_FRAME.get(folder.name, []) + linked(folder / "report.md")
        names += FOR_PAPERS if (folder / "verdicts.csv").exists() else []
        files = [folder / name for name in names]
        files += folder.glob("tables/evidence-*.csv")
        subprocess.run(["git", "rm", "-rqf", "--cached", "--ignore-unmatch", folder], check=True)
        subprocess.run(["git", "add", "-f", *[file for file in files if file.exists()]], check=True)


if __name__ == "__main__":
    main()

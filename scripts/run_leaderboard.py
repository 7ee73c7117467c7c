"""Runs both suites of the leaderboard, and merges them into `reports/leaderboard`.

Usage: run_leaderboard.py WORK_FOLDER [OPTION...]

The two runs are kept in the work folder, so they can be resumed. The options go to `meshbench run`.
"""

import json
import subprocess
import sys
from pathlib import Path

from common import PROGRAM, ROOT

SUITES = ["leaderboard", "leaderboard-textured"]


def main() -> None:
    work, *options = sys.argv[1:]
    runs = [Path(work) / suite for suite in SUITES]
    for suite, out in zip(SUITES, runs, strict=True):
        subprocess.run([PROGRAM, "run", suite, "--out", out, *options], check=True)
    board = ROOT / "reports/leaderboard"
    subprocess.run([PROGRAM, "report", *runs, "--out", board], check=True)
    # Runs of two names are merged under the name "merged".
    manifest = json.loads((board / "run.json").read_text(encoding="utf-8"))
    manifest["suite"]["name"] = SUITES[0]
    (board / "run.json").write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
    subprocess.run([PROGRAM, "report", board], check=True)


if __name__ == "__main__":
    main()

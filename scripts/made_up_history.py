"""A repository and its history of any length, with made-up results and nothing run."""

import csv
import json
import random
import subprocess
from pathlib import Path

from common import meshbench, read_rows

SUITE = """
sequences = [
    { source = "synth:cloth:vertices=100,frames=3", name = "flag" },
    { source = "synth:cloth:vertices=150,frames=3", name = "sail" },
]
codecs = ["draco:bits=8|10|12|14", "predictive"]
metrics = ["kg"]
"""
TIMES = ["encode_s", "decode_s", "encode_cpu_s", "decode_cpu_s"]


def git(folder: Path, *arguments: str, text: str = "") -> str:
    command = ["git", "-C", str(folder), *arguments]
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout


def commit_all(folder: Path, subjects: list[str]) -> list[str]:
    """Makes a repository with a commit for each subject, and gives their hashes."""

    def data(text: str) -> str:
        return f"data {len(text.encode())}\n{text}\n"

    head = "commit refs/heads/main\ncommitter Test <test@example.org> 0 +0000\n"
    commits = [f"{head}{data(line)}M 644 inline suite.toml\n{data(SUITE)}" for line in subjects]
    git(folder, "init", "--quiet", "--initial-branch=main")
    git(folder, "fast-import", "--quiet", text="".join(commits))
    git(folder, "reset", "--quiet", "--hard")
    return git(folder, "rev-list", "--reverse", "main").split()


def make_history(folder: Path, subjects: list[str], factors: list[float | None]) -> list[str]:
    """Marks every commit as done. Its factor scales the rates of `predictive`, or it has failed.

    Gives the command that writes `folder/history/index.html`.
    """
    hashes = commit_all(folder, subjects)
    command = ["history", str(folder / "suite.toml"), "--out", str(folder / "history"), "--commits"]
    meshbench(*command, f"{hashes[0]}..{hashes[0]}")
    first = folder / "history/commits" / hashes[0]
    record = json.loads((first / "record.json").read_text())
    rows, noise = read_rows(first / "results.csv"), random.Random(1)
    for commit, factor in list(zip(hashes, factors, strict=True))[1:]:
        here = first.with_name(commit)
        here.mkdir()
        failure = None if factor else "the build failed"
        (here / "record.json").write_text(json.dumps(record | {"failure": failure}))
        if not factor:
            continue
        (here / "run.json").write_text((first / "run.json").read_text())
        with (here / "results.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            for row in rows:
                scale = factor if row["codec"] == "predictive" else 1
                changed = {name: float(row[name]) * noise.uniform(1, 1.1) for name in TIMES}
                changed["bytes"] = round(int(row["bytes"]) * scale)
                changed["bpvf"] = float(row["bpvf"]) * scale
                writer.writerow(row | changed)
    return [*command, f"{hashes[0]}.."]

"""What the scripts share: the program, the test data and timing."""

import csv
import json
import os
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = os.environ.get("MESHBENCH", str(ROOT / "target/release/meshbench"))


def data_folder() -> Path:
    """The folder that holds `sequences/`, `reference/` and `formats/`."""
    if "MESHBENCH_TEST_DATA" not in os.environ:
        raise SystemExit("set MESHBENCH_TEST_DATA; CONTRIBUTING.md says to what")
    return Path(os.environ["MESHBENCH_TEST_DATA"]).resolve()


def meshbench(*arguments: object) -> str:
    """Runs a command offline and gives its stdout."""
    command = [PROGRAM, "--offline", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        raise SystemExit(f"{command} exited with {result.returncode}:\n{result.stderr}")
    return result.stdout


def meshbench_json(*arguments: object) -> Any:
    return json.loads(meshbench(*arguments, "--json"))


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of a few runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def use_one_core() -> None:
    """Holds this process and its children to one core, whatever threads they start."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

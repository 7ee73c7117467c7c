"""These tests run against the installed package, from any folder."""

import os
import subprocess
import sys
from pathlib import Path

import meshbench
import pytest


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MESHBENCH_DATA", str(tmp_path / "data"))


@pytest.fixture
def command():
    """Runs the program in `MESHBENCH`, or else the `meshbench` that the package installed."""

    def run(*arguments, status=0, program=None):
        program = (
            program or os.environ.get("MESHBENCH") or Path(sys.executable).with_name("meshbench")
        )
        line = [program, "--offline", *map(str, arguments)]
        result = subprocess.run(line, capture_output=True, text=True, check=False)
        assert result.returncode == status, result.stderr
        return result.stderr if status else result.stdout

    return run


@pytest.fixture
def cloth():
    return meshbench.load("synth:cloth:vertices=150,frames=6")


@pytest.fixture
def scan():
    return meshbench.load("synth:remeshed:vertices=200,frames=3")

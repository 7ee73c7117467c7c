"""Programs written against a release keep working."""

import os
import runpy
from pathlib import Path

import pytest

DATA = os.environ.get("MESHBENCH_TEST_DATA")


@pytest.mark.skipif(not DATA, reason="needs the test data")
def test_the_program_of_each_release_still_runs():
    programs = sorted(Path(DATA, "released").glob("*/program.py"))
    assert programs
    for program in programs:
        runpy.run_path(str(program), run_name="__main__")
    assert Path("rd.svg").exists()

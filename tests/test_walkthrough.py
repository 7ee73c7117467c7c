"""The walk-through works as it is written, and ends in a page of LaTeX."""

import re
import shutil
import subprocess

from common import ROOT, data_folder, read_rows


def test_the_walk_through_takes_a_codec_to_a_table_and_three_figures(tmp_path, shell):
    shutil.copytree(ROOT / "examples/python-codec", tmp_path / "examples/python-codec")
    page = (ROOT / "docs/walkthrough.md").read_text(encoding="utf-8")
    steps = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    shell(steps, tmp_path, MESHBENCH_DATA=data_folder() / "sequences")

    study = tmp_path / "study"
    rows = read_rows(study / "results/results.csv")
    assert {row["codec"] for row in rows if not row["recorded"]} == {"mine"}
    assert len({row["codec"] for row in rows if row["recorded"] == "leaderboard"}) >= 18
    log = (study / "paper.log").read_text(errors="replace")
    assert not re.search("Overfull|too large|Missing character", log), log
    text = subprocess.check_output(["pdftotext", "paper.pdf", "-"], cwd=study, text=True)
    assert all(f"{name}:" in text for name in ("Table 1", "Figure 1", "Figure 2", "Figure 3"))
    assert text.count("Proposed") == 4 and text.count("CoDDyaC") == 2
    assert "mine:bits=10" in (study / "cow.html").read_text(encoding="utf-8")

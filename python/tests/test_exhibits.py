"""Tables, figures, pages and recorded rows, from Python."""

import inspect
import os
import pydoc
from pathlib import Path

import meshbench
import numpy as np
import pytest


class Coarse:
    grid = {"bits": [6, 8, 10]}
    fingerprint = "1"

    def __init__(self):
        self.calls = 0

    def encode(self, sequence, bits):
        self.calls += 1
        return meshbench.encode(sequence, "meshopt", step=2**-bits)

    def decode(self, stream):
        return meshbench.decode(stream)


@pytest.mark.filterwarnings("ignore:`predictive` has improvements")
def test_a_table_and_the_figures_are_those_of_the_commands(cloth, command):
    run = meshbench.run([cloth], ["draco", "predictive"], out="run")
    (caption,) = run.table("a.tex", curves="predictive=P", anchor="draco", digits=2)
    assert "against draco" in caption
    command("table", "run", "--curve=predictive=P", "--anchor=draco", "--digits=2", "--out=b.tex")
    assert Path("a.tex").read_bytes() == Path("b.tex").read_bytes()
    for kind in ("frames", "meshes"):
        run.plot("a.svg", kind=kind, jobs="draco:bits=8", curves="predictive")
        choices = [f"--kind={kind}", "--job=draco:bits=8", "--curve=predictive"]
        command("plot", "run", *choices, "--out=b.svg")
        assert Path("a.svg").read_bytes() == Path("b.svg").read_bytes()
    with pytest.raises(ValueError, match="nobody"):
        run.table("a.md", anchor="nobody")


def test_a_python_codecs_kept_streams_are_played_without_encoding(cloth):
    meshbench.run([cloth], [Coarse()], out="run", keep_streams=True)
    run, codec = meshbench.read_run("run"), Coarse()
    with pytest.raises(ValueError, match="codecs="):
        run.view("page.html", "Coarse:bits=6")
    run.view("page.html", ["Coarse:bits=6=Rough", "Coarse:bits=10"], codecs=[codec])
    assert codec.calls == 0 and "Rough" in Path("page.html").read_text(encoding="utf-8")


def test_arrays_are_played_as_the_command_plays_their_files(cloth):
    lifted = (cloth.positions + np.float32(0.01), cloth.triangles)
    meshbench.view("page.html", cloth, {"lifted by a hair": lifted}, frames=range(4))
    assert "lifted by a hair" in Path("page.html").read_text(encoding="utf-8")
    with pytest.raises(TypeError, match="captions"):
        meshbench.view("page.html", cloth, [lifted])


def test_another_runs_rows_are_added(cloth):
    rivals = meshbench.run([cloth], ["draco:bits=8|10"], out="rivals")
    for source in (rivals, "rivals", [Path("rivals")]):
        rows = meshbench.run([cloth], [Coarse()], with_=source).rows
        assert [row["codec"] for row in rows if row["recorded"] == "rivals"] == ["draco"] * 2
        assert [row["status"] for row in rows] == ["ok"] * 5


@pytest.mark.skipif("MESHBENCH_TEST_DATA" not in os.environ, reason="needs the test data")
def test_the_leaderboard_travels_in_the_wheel():
    data = Path(os.environ["MESHBENCH_TEST_DATA"], "sequences")
    options = {"with_": "leaderboard", "data_dir": data, "offline": True}
    rows = meshbench.run(["horse-gallop"], ["meshopt:step=0.001"], **options).rows
    assert len({row["codec"] for row in rows if row["recorded"] == "leaderboard"}) >= 17


def test_help_names_and_explains_every_argument():
    functions = [getattr(meshbench, name) for name in meshbench.__all__]
    functions = [one for one in functions if inspect.isfunction(one)]
    for function in [*functions, meshbench.Run.plot, meshbench.Run.table, meshbench.Run.view]:
        text = pydoc.render_doc(function, renderer=pydoc.plaintext)
        if "Args:" in text:
            names = set(inspect.signature(function).parameters) - {"self"}
            assert [name for name in names if name not in text.split("Args:")[1]] == []


def test_every_key_of_a_figure_and_of_a_table_is_an_argument():
    manual = (Path(__file__).resolve().parents[2] / "docs/figures.md").read_text(encoding="utf-8")
    figures, tables = manual.split("## Tables")
    for text, method in [(figures, meshbench.Run.plot), (tables, meshbench.Run.table)]:
        cells = [line.split("|")[2] for line in text.splitlines() if line.startswith("| `--")]
        keys = {key.strip(" `") for cell in cells for key in cell.split(",")}
        assert len(keys) > 3 and keys <= set(inspect.signature(method).parameters)

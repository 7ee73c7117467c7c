"""A Python object is held to the rules of every other codec."""

import pickle
import threading
from pathlib import Path

import meshbench
import numpy as np
import pytest


class Rounding:
    grid = {"step": [0.001, 0.01, 0.1], "padding": [0]}

    def encode(self, sequence, step, padding):
        assert threading.current_thread() is threading.main_thread()
        levels = np.rint(sequence.positions / step).astype(np.int32)
        return pickle.dumps((levels, step, sequence.triangles, bytes(padding)), protocol=4)

    def decode(self, stream):
        levels, step, triangles, _ = pickle.loads(stream)
        return levels * step, triangles


def only_row(sequence, codec, **options):
    codec.grid = {"step": 0.01, "padding": 0} | options.pop("grid", {})
    (row,) = meshbench.run([sequence], [codec], **options).rows
    return row


def test_the_rate_is_its_bytes_and_the_errors_are_of_what_it_decodes(cloth):
    plain, padded = (only_row(cloth, Rounding(), grid={"padding": size}) for size in (1000, 3000))
    assert padded["bytes"] - plain["bytes"] == 2000
    assert 0 < plain["bytes"] - len(Rounding().encode(cloth, 0.01, 1000)) < 40
    offsets = np.rint(cloth.positions / 0.01) * 0.01 - cloth.positions
    assert plain["rmse"] == pytest.approx(np.sqrt((offsets**2).sum(axis=2).mean()), rel=1e-4)
    assert plain["encode_s"] > 0 and plain["peak_memory"] is None


class Raising(Rounding):
    def encode(self, sequence, **parameters):
        return 1 / 0


class Exiting(Rounding):
    def decode(self, stream):
        raise SystemExit(3)


class Remembering(Rounding):
    def encode(self, sequence, **parameters):
        self.kept = sequence
        return b""

    def decode(self, stream):
        return self.kept


class Short(Rounding):
    def decode(self, stream):
        positions, triangles = super().decode(stream)
        return positions[1:], triangles


class Diverging(Rounding):
    def decode(self, stream):
        positions, triangles = super().decode(stream)
        return positions * np.nan, triangles


class Wordy(Rounding):
    def encode(self, sequence, **parameters):
        return "text"


@pytest.mark.parametrize(
    ("codec", "words"),
    [
        (Raising, ["Traceback", "return 1 / 0", "ZeroDivisionError"]),
        (Exiting, ["SystemExit"]),
        (Remembering, ["the decoder raised", "kept"]),
        (Short, ["5 frames in place of 6"]),
        (Diverging, ["output is wrong", "NaN"]),
        (Wordy, ["must give bytes"]),
    ],
)
def test_a_fault_is_a_failed_row_and_the_others_go_on(cloth, codec, words):
    with pytest.warns(UserWarning, match="3 of the jobs failed"):
        meshbench.run([cloth], [codec(), "draco:bits=8"], out="out")
    rows = meshbench.read_run("out").rows
    assert [row["status"] for row in rows] == ["failed"] * 3 + ["ok"]
    assert all(word in rows[0]["note"] for word in words), rows[0]["note"]


def test_a_codec_for_one_connectivity_skips_a_scan(scan):
    row = only_row(scan, Rounding())
    assert row["status"] == "skipped" and "connectivity" in row["note"]


class Reversing(Rounding):
    def encode(self, sequence, **parameters):
        order = np.arange(sequence.positions.shape[1])[::-1]
        turned = meshbench.load((sequence.positions[:, order], order[sequence.triangles]))
        return super().encode(turned, **parameters), order


def test_a_vertex_map_gives_the_kg_error_back(cloth):
    assert only_row(cloth, Reversing())["kg"] == only_row(cloth, Rounding())["kg"] > 0
    stream = meshbench.encode(cloth, Reversing(), step=0.01)
    assert (
        np.abs(meshbench.decode(stream, codec=Reversing()).positions - cloth.positions).max()
        < 0.0051
    )


def test_a_target_searches_its_knob(cloth):
    (row,) = meshbench.run([cloth], [Rounding()], target_kg=1).rows
    assert row["kg"] == pytest.approx(1, rel=0.02)


def test_a_changed_object_is_never_given_its_old_results(cloth):
    class Changed(Rounding):
        name = "Rounding"

        def encode(self, sequence, step, padding):
            return super().encode(sequence, 2 * step, padding)

    assert (
        only_row(cloth, Rounding(), out="out")["kg"] < only_row(cloth, Changed(), out="out")["kg"]
    )


def test_check_says_how_to_repeat_it_and_that_works(command, cloth):
    meshbench.run((cloth.positions, cloth.triangles), [Rounding(), "draco:bits=8"], out="first")
    Path("first").rename("moved")
    complaint = command("check", "moved", status=2)
    assert "test_own_codec.Rounding" in complaint
    python, shell = (line.strip() for line in complaint.splitlines()[-2:])
    with pytest.raises(ValueError, match="test_own_codec.Rounding"):
        meshbench.read_run("moved").repeat()
    exec(python.replace("(...)", "()"), {"meshbench": meshbench, "Rounding": Rounding})
    command(*shell.split()[1:])
    command(
        "view",
        "moved",
        "--job",
        "draco:" + meshbench.read_run("moved").rows[-1]["job"],
        "--out=a.html",
    )


def test_what_is_no_codec_is_refused(cloth):
    for codec, cause in [(Rounding, r"Rounding\(\)"), (object(), "`encode` and `decode`")]:
        with pytest.raises(TypeError, match=cause):
            meshbench.run([cloth], [codec])
    with pytest.raises(ValueError, match="already a codec named `Rounding`"):
        meshbench.run([cloth], [Rounding(), Rounding()])


class Counting(Rounding):
    grid = {"step": [0.01, 0.1], "padding": [0]}

    def __init__(self, fingerprint):
        self.fingerprint, self.calls = fingerprint, 0

    def encode(self, sequence, step, padding):
        self.calls += 1
        return super().encode(sequence, step, padding)


def test_only_an_unchanged_fingerprint_lets_streams_be_reused(cloth):
    def calls(fingerprint, metric):
        codec = Counting(fingerprint)
        run = meshbench.run([cloth], [codec], metrics=[metric], out="out", keep_streams=True)
        assert all(row[metric] > 0 for row in run.rows)
        return codec.calls

    assert [calls("1", "kg"), calls("1", "rmse"), calls("2", "rmse")] == [2, 0, 2]
    with pytest.warns(UserWarning, match="no `fingerprint`"):
        assert [calls(None, "kg"), calls(None, "kg")] == [2, 2]
    with pytest.raises(TypeError, match="fingerprint"):
        calls(3, "kg")


class Leaning:
    """It cannot be copied as a whole, and its decoder looks for what the encoder saw."""

    def __init__(self, handle):
        self.parts = {"handle": handle, "seen": []}

    def encode(self, sequence):
        self.parts["seen"].append(sequence)
        return b""

    def decode(self, stream):
        return self.parts["seen"][0]


def test_a_codec_that_cannot_be_copied_still_cannot_lean_on_its_encoder(cloth):
    with pytest.warns(UserWarning) as caught, open("log", "w") as file:
        (row,) = meshbench.run([cloth], [Leaning(file)]).rows
    assert any("shares its TextIOWrapper" in str(one.message) for one in caught)
    assert row["status"] == "failed" and "IndexError" in row["note"]
    with pytest.warns(UserWarning):
        (row,) = meshbench.run([cloth], [Leaning(threading.Lock())]).rows
    assert row["status"] == "failed" and "IndexError" in row["note"]


def test_a_grid_of_functions_and_tuples_names_its_jobs_alike_every_time(cloth, command):
    class Shaped(Rounding):
        def encode(self, sequence, scale, steps):
            return super().encode(sequence, scale(steps[1]), 0)

    kept = []
    for out in ("a", "b"):
        codec = Shaped()
        codec.grid = {"scale": [lambda x: x, lambda x: 3 * x], "steps": [(1, 0.01), (1, 0.002)]}
        kept.append(codec)
        rows = meshbench.run([cloth], [codec], metrics=["kg"], out=out).rows
        assert len({row["job"] for row in rows}) == len({row["kg"] for row in rows}) == 4
        assert all(row["status"] == "ok" and "0x" not in row["job"] for row in rows)
    assert "unchanged" in command("check", "a", "--against", "b")

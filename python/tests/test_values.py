"""The package's values are the command's, to the last digit."""

import csv
import json
import warnings
from pathlib import Path

import meshbench
import numpy as np
import pytest

METRICS = "kg,rmse,surface,metro,hausdorff-bound,sted,mpeg,seams"


def read_rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_measure(command, cloth):
    original = cloth[:2]
    noisy = original.positions + np.random.default_rng(1).normal(0, 0.002, original.positions.shape)
    original.save("a.pc2")
    meshbench.load((noisy, cloth.triangles)).save("b.pc2")
    options = ["--metrics", METRICS, "--json", "--per-frame=frames.csv", "--error-ply=errors.ply"]
    theirs = json.loads(command("measure", "a.pc2", "b.pc2", *options))
    ours = meshbench.measure(original, (noisy, cloth.triangles), METRICS, by_vertex=True)
    assert theirs.pop("measure_s") > 0 and theirs["d1_db"] > 0
    assert {key: ours[key] for key in theirs} == theirs
    for column in ("rmse", "surface_rms", "d2_db"):
        assert ours["by_frame"][column].tolist() == [
            float(row[column]) for row in read_rows("frames.csv")
        ]
    vertex = [("place", "<f4", 3), ("distance", "<f4"), ("colour", "u1", 3)]
    body = Path("errors.ply").read_bytes().split(b"end_header\n")[1]
    distances = np.frombuffer(body, vertex, noisy.shape[1])["distance"]
    assert np.array_equal(ours["by_vertex"][0].astype("f"), distances)


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ({"codec": "harmonic", "target_kg": 0.1}, ["--codec=harmonic", "--target-kg=0.1"]),
        ({"codec": "draco:level=5", "bits": np.int64(9)}, ["--codec=draco:level=5,bits=9"]),
        ({"codec": "predictive", "keep_order": False}, ["--codec=predictive", "--any-order"]),
    ],
)
def test_encode_and_decode(command, cloth, arguments, options):
    meshbench.load(cloth, fps=24).save("cloth.abc")
    command("encode", "cloth.abc", "cloth.mbs", *options)
    stream = meshbench.encode(Path("cloth.abc"), **arguments)
    assert stream == Path("cloth.mbs").read_bytes()
    command("decode", "cloth.mbs", "theirs.usda")
    meshbench.decode(bytearray(stream)).save("ours.usda")
    assert Path("ours.usda").read_text() == Path("theirs.usda").read_text()
    part = meshbench.decode("cloth.mbs", frames=range(2, 4))
    assert part.fps == 24 and np.array_equal(
        part.positions, meshbench.load("theirs.usda").positions[2:4]
    )


def test_run_and_bd_rate(command, cloth, scan):
    run = meshbench.run(
        {"a": (cloth.positions, cloth.triangles), "b": list(scan)}, ["draco", "wavelet"]
    )
    command(
        "run",
        "--seq=synth:cloth:vertices=150,frames=6",
        "--seq=synth:remeshed:vertices=200,frames=3",
        "--codec=draco",
        "--codec=wavelet",
        "--out=theirs",
    )
    saved = meshbench.read_run("theirs")
    rows = read_rows("theirs/results.csv")
    assert list(run.results) == list(rows[0]) and {"ok", "skipped"} == set(run.results["status"])
    usage = {"encode_s", "decode_s", "encode_cpu_s", "decode_cpu_s", "peak_memory"}
    for column in set(run.results) - usage - {"sequence"}:
        assert run.results[column] == saved.results[column], column
    assert run.results["kg"] == [float(row["kg"]) if row["kg"] else None for row in rows]

    def curve(name):
        own = [row for row in run.rows if (row["sequence"], row["curve"]) == ("a", name)]
        return [row["bpvf"] for row in own], [row["kg"] for row in own]

    theirs = float(read_rows("theirs/tables/bd-rate-overlaps.csv")[0]["BD-rate %"])
    assert meshbench.bd_rate(*curve("draco"), *curve("wavelet")) == theirs


def test_bd_rate_by_hand():
    assert meshbench.bd_rate([2, 8], [60, 70], [1, 4], [60, 70], psnr=True) == pytest.approx(-50)
    for curves, cause in [
        (([2, 8], [60, 70], [1, 4], [60, 70]), "psnr=True"),
        (([2, 8], [2, 1], [1, 4], [9, 8]), "no range"),
        (([2, 8], [2, np.nan], [1, 4], [2, 1]), "NaN"),
        (([2, 8], [2], [1, 4], [2, 1]), "as many"),
    ]:
        with pytest.raises(ValueError, match=cause):
            meshbench.bd_rate(*curves)


def test_bd_rate_leaves_out_lossless_points_and_warns_of_a_sliver():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert meshbench.bd_rate([2, 8, 30], [2, 1, 0], [1, 4], [2, 1]) == pytest.approx(-50)
        for lossless in (np.inf, None):
            anchor = [2, 8, 30], [60, 70, lossless]
            assert meshbench.bd_rate(*anchor, [1, 4], [60, 70], psnr=True) == pytest.approx(-50)
    with pytest.warns(UserWarning, match="too short to rank by"):
        assert meshbench.bd_rate([1, 4], [4, 1], [2, 8], [1.05, 0.2625]) == pytest.approx(-47.5)


def test_measure_states_its_standard_error_and_takes_the_distance_of_the_f_score():
    square = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]), [[0, 1, 2], [0, 2, 3]]
    half = square[0], [[0, 1, 2]]
    values = meshbench.measure(square, half, ["surface", "fscore"], fscore_distance="25%")
    error = values["standard_error"]["surface_mean"]
    assert 0 < error < 1e-3 * values["surface_mean"]
    assert abs(values["surface_mean"] - 0.5**0.5 / 6) < 3 * error
    # Half of the lost triangle's height is within reach, and that is three quarters of its area.
    assert values["a_to_b"]["fscore"] == pytest.approx(7 / 8, abs=1e-3)


def test_wrong_choices_raise_with_their_causes(cloth, scan):
    stream = meshbench.encode(cloth, "draco")
    for call, cause in [
        (lambda: meshbench.measure(cloth, cloth, ["psnr"]), "`psnr`.*mpeg"),
        (lambda: meshbench.measure(cloth, cloth, samples=-1), "`samples`"),
        (lambda: meshbench.measure(cloth, scan), "6 frames.*has 3"),
        (lambda: meshbench.encode(cloth, "nobody"), "`nobody`.*harmonic"),
        (lambda: meshbench.encode(cloth, "draco", bits=99), "`bits` must be"),
        (lambda: meshbench.encode(cloth, "draco", target_kg=1, target_bpvf=1), "not both"),
        (lambda: meshbench.encode(scan, "harmonic"), "one connectivity"),
        (lambda: meshbench.encode(cloth, "harmonic", memory="1M"), "memory"),
        (lambda: meshbench.decode(stream[:-1]), "truncated"),
        (lambda: meshbench.decode(stream, memory="1M"), "memory"),
        (lambda: meshbench.run([cloth], ["draco"], ancor="draco"), "`ancor`"),
        (lambda: meshbench.read_run("."), "no saved run"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
    Path("file").touch()
    with pytest.raises(OSError, match="file"):
        cloth.save("file/inside/cloth.abc")

"""Holds every BD-rate of a real report against PyPI's `bjontegaard`."""

import math

import bjontegaard
from common import data_folder, meshbench, read_rows


def front(rows, sequence, curve):
    ours = [row for row in rows if (row["sequence"], row["curve"]) == (sequence, curve)]
    points = [(float(row["bpvf"]), -math.log10(float(row["kg"]))) for row in ours]
    kept = [p for p in points if not any(q != p and q[0] <= p[0] and q[1] >= p[1] for q in points)]
    return zip(*sorted(set(kept)), strict=True)


def test_bd_rates_agree_to_a_tenth_of_a_point(tmp_path):
    sequences = [f"--seq=synth:{kind}:vertices=600,frames=24" for kind in ("figure", "soft-body")]
    names = ("predictive", "draco", "meshopt", "wavelet", "pca", "coddyac", "sgwt", "harmonic")
    codecs = [f"--codec={name}" for name in names]
    meshbench("run", *sequences, *codecs, "--metrics=kg", "--anchor=predictive", "--out", tmp_path)
    rows = read_rows(tmp_path / "results.csv")
    results = read_rows(tmp_path / "tables/bd-rate-overlaps.csv")
    assert len(results) == 14
    for result in results:
        theirs = bjontegaard.bd_rate(
            *front(rows, result["sequence"], "predictive"),
            *front(rows, result["sequence"], result["curve"]),
            method="pchip",
            require_matching_points=False,
            min_overlap=0,
        )
        assert abs(float(result["BD-rate %"]) - theirs) <= 0.1, result


def test_bd_rates_against_published_points_agree(tmp_path):
    points = data_folder() / "reference/vdmc.csv"
    anchor = "V-DMC 4.0 inter"
    run = [
        "run",
        "--seq",
        data_folder() / "sequences/basketball",
        "--frames=0..1",
        "--metrics=mpeg",
    ]
    run += ["--codec=draco:bits=8|9|10|11|12", "--codec=relief", "--out", tmp_path]
    meshbench(*run, "--points", points, "--anchor", anchor)
    rows = read_rows(tmp_path / "results.csv")
    for row in rows:
        row["kbit_per_frame"] = int(row["bytes"]) * 8 / 1000
    rows += [row for row in read_rows(points) if row["sequence"] == "basketball"]

    def curve(name, column):
        own = [row for row in rows if row["curve"] == name]
        pairs = sorted((float(row["kbit_per_frame"]), float(row[column])) for row in own)
        return zip(*pairs, strict=True)

    results = read_rows(tmp_path / "tables/bd-rate-overlaps.csv")
    assert len(results) == 6
    for result in results:
        column = {"D1 PSNR (dB)": "d1_db", "D2 PSNR (dB)": "d2_db"}[result["metric"]]
        theirs = bjontegaard.bd_rate(
            *curve(anchor, column),
            *curve(result["curve"], column),
            method="pchip",
            require_matching_points=False,
            min_overlap=0,
        )
        assert abs(float(result["BD-rate %"]) - theirs) <= 0.01, result

"""Baked glTF against three.js on Khronos' samples, and our GLB files against their validator."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from common import ROOT, data_folder, meshbench, read_rows

FPS = 24
CLIPS = {"Fox": 3, "AnimatedMorphSphere": 1, "InterpolationTest": 9}


@pytest.fixture(scope="module")
def baker(tmp_path_factory):
    folder = tmp_path_factory.mktemp("three")
    subprocess.run(
        ["npm", "install", "--prefix", folder, "three@0.170.0", "gltf-validator@2.0.0-dev.3.10"],
        check=True,
    )
    return Path(shutil.copy(ROOT / "tests/bake_gltf.mjs", folder))


def sample(name):
    return next((data_folder() / "formats/gltf" / name).rglob("*.gltf"))


@pytest.mark.parametrize(
    ("name", "clip"), [(name, clip) for name, count in CLIPS.items() for clip in range(count)]
)
def test_positions_agree_with_three_js(baker, tmp_path, name, clip):
    cache = tmp_path / "baked.pc2"
    meshbench("data", "convert", sample(name), cache, "--clip", clip, "--fps", FPS)
    vertices, frames = np.fromfile(cache, "<i4", 8)[[4, 7]]
    ours = np.fromfile(cache, "<f4", offset=32).reshape(frames, vertices, 3)
    command = ["node", baker, sample(name), str(clip), str(FPS), str(frames)]
    theirs = np.array(json.loads(subprocess.check_output(command)))
    diagonal = np.linalg.norm(np.ptp(theirs[0], axis=0))
    assert np.ptp(theirs, axis=0).max() > 0.01 * diagonal, "the clip moves"
    worst = np.linalg.norm(ours - theirs, axis=2).max() / diagonal
    print(f"{name} clip {clip}: {frames} frames, off by {worst:.1e} of the diagonal")
    assert worst <= 1e-4


def test_fox_gives_a_report(tmp_path):
    meshbench("run", "--seq", sample("Fox"), "--weld", "--frames", "0..20", "--out", tmp_path)
    rows = read_rows(tmp_path / "results.csv")
    assert all(row["status"] == "ok" or "no KG error" in row["note"] for row in rows)
    assert "% less rate" in (tmp_path / "index.html").read_text()


def validate(path, baker):
    script = """require("gltf-validator")
        .validateBytes(new Uint8Array(require("fs").readFileSync(process.argv[1])))
        .then((report) => console.log(JSON.stringify(report)))"""
    return json.loads(subprocess.check_output(["node", "-e", script, path], cwd=baker.parent))


@pytest.mark.parametrize("kind", ["textured", "coloured"])
def test_what_we_write_with_an_appearance_is_valid(baker, tmp_path, kind):
    path = tmp_path / "written.glb"
    meshbench("data", "convert", f"synth:{kind}:vertices=300,frames=1", path, "--textures")
    report = validate(path, baker)
    # It remarks on an image whose sides are no powers of two, which glTF allows.
    assert {message["code"] for message in report["issues"]["messages"]} <= {
        "IMAGE_NPOT_DIMENSIONS"
    }
    assert report["info"]["hasTextures"] == (kind == "textured")


@pytest.mark.parametrize("options", [[], ["--up", "z", "--fps", 24], ["--frames", "3..4"]])
def test_what_we_write_is_valid(baker, tmp_path, options):
    path = tmp_path / "written.glb"
    meshbench("data", "convert", "synth:figure:vertices=300,frames=12", path, *options)
    report = validate(path, baker)
    assert report["issues"]["messages"] == []
    assert report["info"]["animationCount"] == (0 if "--frames" in options else 1)

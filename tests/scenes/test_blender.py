"""Blender's exports read as Blender shows them, and what we write played in Blender."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from agreement import assert_same_frames
from common import meshbench, meshbench_json
from scenes import Polygons, our_frames

# Blender has Z up, and turns the formats that have Y up.
TO_Y_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])


def blender(*arguments):
    script = Path(__file__).with_name("blender.py")
    subprocess.run([sys.executable, script, *map(str, arguments)], check=True, timeout=300)


def meshes_of(frames, name, axes):
    for frame in frames:
        points, counts, indices = frame[name] if name else frame.popitem()[1]
        yield [Polygons(points @ axes, counts, indices)]


def played(path, fps, first, count):
    blender("play", path, fps, first, count)
    return pickle.loads(Path(f"{path}.pickle").read_bytes())


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("blender")
    blender("export", folder)
    return folder


@pytest.mark.parametrize("name", ["deforming", "rigid", "skinned", "changing"])
@pytest.mark.parametrize("form", ["abc", "usdc", "usda"])
def test_an_export_is_read_as_blender_shows_it(exports, form, name, tmp_path):
    path = exports / f"scene.{form}"
    facts = meshbench_json("data", "info", path)
    assert (facts["frame_rate"], facts["first_frame"], len(facts["objects"])) == (25, 3, 4)
    assert facts["up_axis"] == ("y" if form == "abc" else "z")
    [picked] = [found for found in facts["objects"] if f"/{name}/" in found]
    frames = pickle.loads((exports / "blender.pickle").read_bytes())
    theirs = meshes_of(frames, name, TO_Y_UP if form == "abc" else np.identity(3))
    assert_same_frames(our_frames(path, tmp_path / "ours", "--object", picked), theirs)


@pytest.mark.parametrize(
    ("kind", "form", "up"),
    [
        ("cloth", "abc", "z"),
        ("remeshed", "abc", "y"),
        ("cloth", "usdz", "y"),
        ("remeshed", "usdc", "z"),
        ("remeshed", "usda", "z"),
        ("cloth", "glb", "y"),
        ("cloth", "glb", "z"),
    ],
)
def test_what_we_write_plays_upright(kind, form, up, tmp_path):
    source, path = f"synth:{kind}:vertices=150,frames=6", tmp_path / f"written.{form}"
    meshbench("data", "convert", source, path, "--fps", 50, "--up", up)
    _, frames = played(path, 50, 0, 6)
    theirs = meshes_of(frames, None, TO_Y_UP if up == "y" else np.identity(3))
    assert_same_frames(our_frames(source, tmp_path / "ours"), theirs)


def test_a_cache_comes_back_from_a_stream_at_its_own_rate(exports, tmp_path):
    stream, decoded = tmp_path / "stream.mbs", tmp_path / "decoded.abc"
    picks = ["--object", "/parent", "--object", "/rig", "--object", "/rigid"]
    meshbench("encode", exports / "scene.abc", stream, "--codec", "harmonic:step=0.0001", *picks)
    meshbench("decode", stream, decoded)
    span, frames = played(decoded, 25, 3, 9)
    assert span == (3, 11)
    original = our_frames(exports / "scene.abc", tmp_path / "original", *picks)
    for (positions, _), [mesh] in zip(original, meshes_of(frames, None, TO_Y_UP), strict=True):
        assert np.abs(positions - mesh.points).max() < 5e-4 * np.linalg.norm(np.ptp(positions, 0))

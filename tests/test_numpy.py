"""`.npy` and `.npz` files, read and written, against NumPy."""

import numpy as np
import pytest
from common import meshbench
from scenes import our_frames


@pytest.mark.parametrize("seed", range(40))
def test_arrays_of_any_type_order_and_shape(seed, tmp_path):
    random = np.random.default_rng(seed)
    frames, vertices = random.integers(1, 5), random.integers(4, 40)
    real, whole = random.choice(["f2", "f4", "f8"]), random.choice(["i1", "u2", "i4", "u8", "i8"])

    def stored(array, kind):
        return array.astype(random.choice(["<", ">"]) + kind, order=random.choice(["C", "F"]))

    triangles = np.array([random.choice(vertices, 3, replace=False) for _ in range(2 * vertices)])
    positions = random.normal(size=(frames, vertices, 3)).astype(real)
    shape = [positions.shape, (frames, -1), (1, *positions.shape)][random.integers(3)]
    arrays = stored(positions.reshape(shape), real), stored(triangles, whole)
    path = tmp_path / ("a.npy" if seed % 4 == 0 else "a.npz")
    if seed % 4 == 0:
        np.save(path, arrays[0])
        np.save(tmp_path / "faces.npy", arrays[1])
    elif seed % 4 == 1:
        np.savez(path, *arrays, {"pickled": "notes"}, np.array(["a name"]), 30.0)
    else:
        save = np.savez if seed % 4 == 2 else np.savez_compressed
        save(path, verts=arrays[0], faces=arrays[1], normals=-positions)

    ours = our_frames(path, tmp_path / "ours")
    assert np.array_equal([points for points, _ in ours], positions.astype("f4"))
    assert np.array_equal(ours[-1][1], triangles)


def test_what_we_write(tmp_path):
    source = "synth:cloth:vertices=100,frames=3"
    expected = our_frames(source, tmp_path / "frames")
    for name in ("a.npz", "b.npy"):
        meshbench("data", "convert", source, tmp_path / name)
    archive = np.load(tmp_path / "a.npz")
    assert np.array_equal(archive["faces"], expected[0][1])
    for positions in (archive["vertices"], np.load(tmp_path / "b.npy", mmap_mode="r")):
        assert positions.dtype == "f4"
        assert np.array_equal(positions, [points for points, _ in expected])

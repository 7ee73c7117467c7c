"""Surface error and its speed: meshbench against libigl, FCPW and PyMeshLab, in one run.

All four get the same pairs and sample counts on one core. Every time includes building the
index and leaves out reading files; those of libigl and FCPW also leave out drawing the samples.
"""

import os
import tempfile
import time
from pathlib import Path
from typing import Any

import fcpw
import igl
import numpy as np
import pymeshlab
from common import data_folder, fastest, meshbench, meshbench_json, use_one_core

SAMPLES_PER_TRIANGLE = 10


def ten_bit_copy(source: Path, folder: Path) -> Path:
    vertices, triangles = igl.read_triangle_mesh(str(source))
    low = vertices.min(axis=0)
    step = (vertices.max(axis=0) - low).max() / 1023
    copy = folder / "ten-bit.obj"
    igl.write_triangle_mesh(str(copy), np.round((vertices - low) / step) * step + low, triangles)
    meshbench("data", "convert", copy, copy.with_suffix(".ply"))
    return copy.with_suffix(".ply")


def ours(a: Path, b: Path, samples: int, threads: int, repeats: int) -> tuple[float, float]:
    options = ["--metrics", "surface", "--samples", samples, "--jobs", threads]
    runs = [meshbench_json("measure", a, b, *options) for _ in range(repeats)]
    return runs[0]["surface_rms"], min(run["measure_s"] for run in runs)


def gain_of_two_threads(a: Path, b: Path, samples: int) -> float:
    """Taking turns gives both thread counts the same share of a busy machine."""
    times = [[ours(a, b, samples, threads, 1)[1] for threads in (1, 2)] for _ in range(40)]
    return min(one for one, _ in times) / min(two for _, two in times)


def random_points(vertices: Any, triangles: Any, count: int) -> Any:
    """Uniform by area, and in the order of the triangles, which suits libigl's caches."""
    random = np.random.default_rng(1)
    areas = igl.doublearea(vertices, triangles)
    chosen = np.sort(random.choice(len(triangles), count, p=areas / areas.sum()))
    weights = random.dirichlet([1, 1, 1], count)
    return np.einsum("sc,scx->sx", weights, vertices[triangles[chosen]])


def libigl(a: Path, b: Path, samples: int) -> tuple[float, float]:
    meshes = [igl.read_triangle_mesh(str(path)) for path in (a, b)]
    points = [random_points(vertices, triangles, samples) for vertices, triangles in meshes]

    def measure() -> float:
        pairs = zip(points, reversed(meshes), strict=True)
        squares = [igl.point_mesh_squared_distance(p, *mesh)[0] for p, mesh in pairs]
        return max(float(np.sqrt(values.mean())) for values in squares)

    return measure(), fastest(measure)


def fcpw_distances(points: Any, vertices: Any, triangles: Any) -> tuple[Any, float]:
    """The seconds leave out turning FCPW's answers into an array, which only its binding needs."""
    radii = np.full(len(points), np.inf, dtype=np.float32)
    start = time.perf_counter()
    scene = fcpw.scene_3D()
    scene.set_object_count(1)
    scene.set_object_vertices(vertices, 0)
    scene.set_object_triangles(triangles, 0)
    scene.build(fcpw.aggregate_type.bvh_surface_area, True)
    found = fcpw.interaction_3D_list()
    scene.find_closest_points(points, radii, found)
    seconds = time.perf_counter() - start
    return np.array([one.d for one in found]), seconds


def with_fcpw(a: Path, b: Path, samples: int) -> tuple[float, float]:
    meshes = [igl.read_triangle_mesh(str(path)) for path in (a, b)]
    rms, seconds = 0.0, 0.0
    for source, (vertices, triangles) in zip(meshes, reversed(meshes), strict=True):
        points = np.asfortranarray(random_points(source[0], source[1], samples), dtype=np.float32)
        arrays = np.asfortranarray(vertices, np.float32), np.asfortranarray(triangles, np.int32)
        runs = [fcpw_distances(points, *arrays) for _ in range(3)]
        rms = max(rms, float(np.sqrt((runs[0][0] ** 2).mean())))
        seconds += min(taken for _, taken in runs)
    return rms, seconds


def meshlab(a: Path, b: Path, samples: int) -> tuple[float, float]:
    meshes = pymeshlab.MeshSet()
    for path in (a, b):
        meshes.load_new_mesh(str(path))
    options = {"samplevert": False, "sampleface": True, "samplenum": samples}

    def measure() -> float:
        filter_ = meshes.get_hausdorff_distance
        results = [filter_(sampledmesh=i, targetmesh=1 - i, **options) for i in (0, 1)]
        return max(float(result["RMS"]) for result in results)

    return measure(), fastest(measure, repeats=1)


def compare(name: str, a: Path, b: Path, cores: set[int]) -> None:
    samples = SAMPLES_PER_TRIANGLE * meshbench_json("data", "info", a)["triangles"]
    os.sched_setaffinity(0, cores)
    gain = gain_of_two_threads(a, b, samples)
    use_one_core()
    results = {
        "meshbench": ours(a, b, samples, threads=1, repeats=15),
        "libigl": libigl(a, b, samples),
        "FCPW": with_fcpw(a, b, samples),
        "PyMeshLab": meshlab(a, b, samples),
    }
    own = results["meshbench"][1]
    print(f"{name}: {samples} samples each way; two threads give {gain:.2f} times one")
    for program, (rms, seconds) in results.items():
        speed = 2 * samples / seconds / 1e6
        print(
            f"  {program:10} RMS {rms:.6f}  {speed:6.2f} M/s  {seconds / own:5.1f} times our time"
        )


def main() -> None:
    pairs, cores = data_folder() / "reference/pairs", os.sched_getaffinity(0)
    with tempfile.TemporaryDirectory() as folder:
        dance = Path(folder) / "dance.ply"
        meshbench("data", "convert", data_folder() / "sequences/dance", dance, "--frames", "0..1")
        compare("dance against 10 bits", dance, ten_bit_copy(dance, Path(folder)), cores)
    for name in ("basketball-draco10", "basketball-next-frame"):
        compare(name, pairs / f"{name}-a.ply", pairs / f"{name}-b.ply", cores)


if __name__ == "__main__":
    main()

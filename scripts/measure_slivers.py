"""How the time of `surface` and `mpeg` grows on meshes that defeat a plain search tree."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common import meshbench_json, use_one_core

Shape = tuple[Any, Any]
SIZES = [2000, 20_000]
NOISE = 1e-3


def circle(count: int) -> Any:
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])


def tube(triangles: int) -> Shape:
    """Each triangle runs the whole length of a tube that follows no axis."""
    count = triangles // 2
    ring, here = 0.2 * circle(count), np.arange(count)
    after = np.roll(here, -1)
    faces = [[here, after, after + count], [here, after + count, here + count]]
    return np.vstack([ring, ring + 1]), np.vstack([np.column_stack(face) for face in faces])


def fan(triangles: int) -> Shape:
    here = np.arange(triangles)
    faces = np.column_stack([np.full(triangles, triangles), here, np.roll(here, -1)])
    return np.vstack([circle(triangles), [0, 0, 0.3]]), faces


def stack(triangles: int) -> Shape:
    """Copies of one triangle, each with vertices of its own."""
    return np.tile(np.eye(3), (triangles, 1)), np.arange(3 * triangles).reshape(-1, 3)


def write(path: Path, vertices: Any, faces: Any) -> None:
    with path.open("w") as file:
        np.savetxt(file, vertices, "v %.7g %.7g %.7g")
        np.savetxt(file, faces + 1, "f %d %d %d")


def seconds(make: Callable[[int], Shape], triangles: int, metric: str, folder: Path) -> float:
    vertices, faces = make(triangles)
    noise = np.random.default_rng(1).uniform(-NOISE / 2, NOISE / 2, vertices.shape)
    write(folder / "a.obj", vertices, faces)
    write(folder / "b.obj", vertices + noise, faces)
    arguments = ["measure", folder / "a.obj", folder / "b.obj", "--metrics", metric]
    return min(float(meshbench_json(*arguments)["measure_s"]) for _ in range(2))


def main() -> None:
    use_one_core()
    with tempfile.TemporaryDirectory() as folder:
        for make in (tube, fan, stack):
            for metric in ("surface", "mpeg"):
                small, large = (seconds(make, size, metric, Path(folder)) for size in SIZES)
                times = f"{small:.2f} s and {large:.2f} s, {large / small:.1f} times"
                print(f"{make.__name__}, {metric}: {times}", flush=True)


if __name__ == "__main__":
    main()

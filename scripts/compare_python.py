"""The speed of `meshbench.measure` on arrays, against libigl's Python binding, in one run.

Both get the same pairs and sample counts on one core. Our time is the whole call, and libigl's
leaves out drawing the samples. It needs the Python package installed.
"""

from pathlib import Path

import igl
import meshbench
from common import data_folder, fastest, use_one_core
from compare_surface import SAMPLES_PER_TRIANGLE, libigl


def compare(a: Path, b: Path) -> None:
    meshes = [igl.read_triangle_mesh(str(path)) for path in (a, b)]
    samples = SAMPLES_PER_TRIANGLE * len(meshes[0][1])

    def measure() -> float:
        return float(
            meshbench.measure(meshes[0], meshes[1], ["surface"], samples=samples)["surface_rms"]
        )

    ours = fastest(measure, repeats=15)
    rms, theirs = libigl(a, b, samples)
    print(f"{a.stem[:-2]}: RMS {measure():.6f} and {rms:.6f}, {theirs / ours:.1f} times as fast")


def main() -> None:
    use_one_core()
    for a in sorted((data_folder() / "reference/pairs").glob("*-a.ply")):
        compare(a, a.with_name(a.name.replace("-a.ply", "-b.ply")))


if __name__ == "__main__":
    main()

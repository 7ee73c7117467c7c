"""The speed of reading folders of OBJ frames: meshbench against libigl, on one core in one run.

meshbench's time is that of the whole `data info` command, digest and start-up included.
"""

import tempfile
from pathlib import Path

import igl
from common import data_folder, fastest, meshbench, use_one_core


def compare(name: str, folder: Path) -> None:
    files = sorted(folder.glob("*.obj"))
    megabytes = sum(file.stat().st_size for file in files) / 1e6
    ours = fastest(lambda: meshbench("data", "info", folder), repeats=7)
    theirs = fastest(lambda: [igl.read_triangle_mesh(str(file)) for file in files])
    print(
        f"{name}: {megabytes:.0f} MB; meshbench {megabytes / ours:.0f} MB/s, "
        f"libigl {megabytes / theirs:.0f} MB/s, ratio {theirs / ours:.1f}"
    )


def main() -> None:
    use_one_core()
    sequences = data_folder() / "sequences"
    with tempfile.TemporaryDirectory() as folder:
        meshbench("data", "convert", sequences / "dance", folder)
        compare("dance", Path(folder))
    with tempfile.TemporaryDirectory() as folder:
        # Ten frames are too few to outweigh the start-up, so each stands in for ten.
        for number, file in enumerate(sorted((sequences / "basketball").iterdir()) * 10):
            (Path(folder) / f"{number}.obj").symlink_to(file)
        compare("basketball", Path(folder))


if __name__ == "__main__":
    main()

"""Reading Alembic and USD: meshbench against alembic3d and usd-core, on one core in one run.

It needs the packages of `requirements-scenes.txt`. Each library writes its own caches. Every
reader opens the file and puts each frame's points in world space. meshbench's time is that of the
whole command `data convert` to a PC2 file in memory, start-up and writing included. On stages of
many prims it is that of `data info`, and usd-core only fetches each mesh's points and matrix.
"""

import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import imath
import numpy as np
from alembic3d import Abc, AbcGeom
from alembic3d.AbcCoreAbstract import TimeSampling
from common import PROGRAM, fastest, meshbench, use_one_core
from pxr import Sdf, Usd, UsdGeom, Vt
from scenes import placed

SIDE = 150
PRIMS = 10_000

QUAD = """point3f[] points = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
int[] faceVertexCounts = [4]
int[] faceVertexIndices = [0, 1, 2, 3]
"""


def sheet(frame: int) -> tuple[Any, Any, Any]:
    """Its points, indices and counts."""
    x, y = np.mgrid[:SIDE, :SIDE].reshape(2, -1)
    corners = np.flatnonzero((x < SIDE - 1) & (y < SIDE - 1))
    indices = (corners[:, None] + [0, SIDE, SIDE + 1, 1]).ravel().astype("i4")
    points = np.stack([x, y, 9 * np.sin(0.1 * (x + y + frame))], axis=1).astype("f4") / 7
    return points, indices, np.full(len(corners), 4, "i4")


def write_alembic(path: Path, frames: int) -> None:
    archive = Abc.OArchive(str(path))
    sampling = archive.addTimeSampling(TimeSampling(1 / 24, 0))
    parent = AbcGeom.OXform(archive.getTop(), "parent", sampling)
    mesh = AbcGeom.OPolyMesh(parent, "sheet", sampling)
    for frame in range(frames):
        pose = AbcGeom.XformSample()
        pose.setYRotation(frame)
        parent.getSchema().set(pose)
        points, *faces = sheet(frame)
        arrays = imath.V3fArrayFromBuffer(points), *map(imath.IntArrayFromBuffer, faces)
        mesh.getSchema().set(AbcGeom.OPolyMeshSchemaSample(*arrays))


def read_alembic(path: Path) -> None:
    parent = AbcGeom.IXform(Abc.IArchive(str(path)).getTop(), "parent")
    poses, points = parent.getSchema(), AbcGeom.IPolyMesh(parent, "sheet").getSchema()
    for frame in range(points.getNumSamples()):
        matrix = [list(row) for row in poses.getValue(frame).getMatrix()]
        placed(memoryview(points.getPositionsProperty().getValue(frame)), matrix)


def write_usd(path: Path, frames: int) -> None:
    stage = Usd.Stage.CreateNew(str(path))
    turn = UsdGeom.Xform.Define(stage, "/parent").AddRotateYOp()
    mesh = UsdGeom.Mesh.Define(stage, "/parent/sheet")
    mesh.GetFaceVertexIndicesAttr().Set(Vt.IntArray.FromNumpy(sheet(0)[1]))
    mesh.GetFaceVertexCountsAttr().Set(Vt.IntArray.FromNumpy(sheet(0)[2]))
    for frame in range(frames):
        turn.Set(frame, frame)
        mesh.GetPointsAttr().Set(Vt.Vec3fArray.FromNumpy(sheet(frame)[0]), frame)
    stage.Save()


def read_usd(path: Path) -> None:
    stage = Usd.Stage.Open(str(path))
    mesh = UsdGeom.Mesh.Get(stage, "/parent/sheet")
    for time in mesh.GetPointsAttr().GetTimeSamples():
        placed(mesh.GetPointsAttr().Get(time), mesh.ComputeLocalToWorldTransform(time))


def peak_megabytes(path: Path) -> float:
    """`time` is small, whereas a child of this process would start with this one's peak."""
    command = ["/usr/bin/time", "-f", "%M", PROGRAM, "--offline", "data", "info", str(path)]
    return int(subprocess.run(command, capture_output=True, check=True).stderr) * 1024 / 1e6


def compare(
    path: Path, frames: int, write: Callable[[Path, int], None], read: Callable[[Path], None]
) -> None:
    short = path.with_stem("short")
    write(short, frames // 10)
    write(path, frames)
    ours = fastest(lambda: meshbench("data", "convert", path, path.with_suffix(".pc2")), 5)
    theirs = fastest(lambda: read(path), 5)
    print(
        f"{path.suffix}, {frames} frames, {path.stat().st_size / 1e6:.0f} MB: {ours:.2f} s against "
        f"{theirs:.2f} s, {theirs / ours:.1f} times as fast; peak {peak_megabytes(path):.1f} MB, "
        f"and {peak_megabytes(short):.1f} MB for a tenth of the frames",
        flush=True,
    )


def crowded_stage(kind: str) -> str:
    """So many quads, each in its own place. `nested` has groups of ten in groups of ten."""

    def placed_at(index: int) -> str:
        shift = f"double3 xformOp:translate = ({index % 100}, {index // 100}, 0)\n"
        return shift + 'uniform token[] xformOpOrder = ["xformOp:translate"]\n'

    def copies(count: int, source: str) -> str:
        arc = f"references = </{source}>" + "\ninstanceable = true" * (kind == "instanced")
        return "".join(f'def "p{at}" (\n{arc}\n) {{\n{placed_at(at)}}}\n' for at in range(count))

    text = f'#usda 1.0\nclass Xform "level0" {{\ndef Mesh "quad" {{\n{QUAD}}}\n}}\n'
    if kind == "flat":
        body = "".join(f'def Mesh "p{at}" {{\n{placed_at(at)}{QUAD}}}\n' for at in range(PRIMS))
    elif kind == "nested":
        for level in (1, 2, 3):
            text += f'class Xform "level{level}" {{\n{copies(10, f"level{level - 1}")}}}\n'
        body = copies(PRIMS // 1000, "level3")
    else:
        body = copies(PRIMS, "level0")
    return f'{text}def Xform "all" {{\n{body}}}\n'


def fetch_meshes(path: Path) -> None:
    stage, matrices = Usd.Stage.Open(str(path)), UsdGeom.XformCache()
    for prim in stage.Traverse(Usd.TraverseInstanceProxies()):
        if prim.IsA(UsdGeom.Mesh):
            UsdGeom.Mesh(prim).GetPointsAttr().Get()
            matrices.GetLocalToWorldTransform(prim)


def compare_crowded(kind: str, path: Path) -> None:
    layer = Sdf.Layer.CreateAnonymous(".usda")
    layer.ImportFromString(crowded_stage(kind))
    layer.Export(str(path))
    ours = fastest(lambda: meshbench("data", "info", path), 5)
    theirs = fastest(lambda: fetch_meshes(path), 5)
    print(
        f"{PRIMS} meshes, {kind}, {path.suffix}: {ours:.2f} s against {theirs:.2f} s, "
        f"{theirs / ours:.1f} times as fast",
        flush=True,
    )


def main() -> None:
    use_one_core()
    for kind in ("flat", "referenced", "instanced", "nested"):
        for name in ("stage.usda", "stage.usdc"):
            with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
                compare_crowded(kind, Path(folder) / name)
    for name, frames, write, read in [
        ("cache.abc", 1000, write_alembic, read_alembic),
        ("cache.usdc", 1000, write_usd, read_usd),
        ("cache.usda", 100, write_usd, read_usd),
    ]:
        with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
            compare(Path(folder) / name, frames, write, read)


if __name__ == "__main__":
    main()

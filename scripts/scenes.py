"""Frames of Alembic and USD files as their own libraries give them, and as meshbench does."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from common import meshbench


@dataclass
class Polygons:
    """One mesh in world space. With `is_clockwise`, each face's corners go the other way round."""

    points: Any
    counts: Any
    indices: Any
    is_clockwise: bool = False
    holes: Any = ()


def placed(points: Any, matrix: Any) -> Any:
    """Both formats multiply a row from the left."""
    matrix = np.array(matrix)
    return np.asarray(points).reshape(-1, 3) @ matrix[:3, :3] + matrix[3, :3]


def is_mirror(matrix: Any) -> bool:
    return bool(np.linalg.det(np.array(matrix)[:3, :3]) < 0)


def our_frames(source: object, folder: Path, *options: object) -> list[tuple[Any, Any]]:
    """Each frame's positions and triangles. The folder must be new."""
    meshbench("data", "convert", source, folder / "%06d.ply", *options)
    frames = []
    for file in sorted(folder.iterdir()):
        header, body = file.read_bytes().split(b"end_header\n", 1)
        vertices = int(re.findall(rb"element vertex (\d+)", header)[0])
        faces = np.frombuffer(body, [("count", "u1"), ("corners", "<i4", 3)], offset=12 * vertices)
        frames.append((np.frombuffer(body, "<f4", 3 * vertices).reshape(-1, 3), faces["corners"]))
    return frames


def usd_frames(path: Path) -> Iterator[list[Polygons]]:
    """The meshes that a render would show, at each whole time code."""
    from pxr import Usd, UsdGeom, UsdSkel

    stage = Usd.Stage.Open(str(path))
    first, last = round(stage.GetStartTimeCode()), round(stage.GetEndTimeCode())
    skeletons = UsdSkel.Cache()
    everything = Usd.TraverseInstanceProxies()

    def meshes_under(root: Any, time: float) -> Iterator[tuple[Any, Any, Any]]:
        """Each with its points, and a matrix for each of its copies."""
        prims = iter(Usd.PrimRange(root, everything))
        for prim in prims:
            shown = UsdGeom.Imageable(prim)
            is_aid = shown and shown.ComputePurpose() in ("proxy", "guide")
            if shown and shown.GetVisibilityAttr().Get(time) == "invisible":
                prims.PruneChildren()
            elif prim.IsA(UsdSkel.Root):
                skeletons.Populate(UsdSkel.Root(prim), everything)
            elif prim.IsA(UsdGeom.PointInstancer):
                prims.PruneChildren()
                yield from () if is_aid else scattered(UsdGeom.PointInstancer(prim), time)
            elif prim.IsA(UsdGeom.Mesh) and not is_aid:
                if UsdGeom.Mesh(prim).GetPointsAttr().Get(time):
                    points, matrix = usd_pose(UsdGeom.Mesh(prim), skeletons, time)
                    yield UsdGeom.Mesh(prim), points, [matrix]

    def scattered(instancer: Any, time: float) -> Iterator[tuple[Any, Any, Any]]:
        kinds = np.array(instancer.GetProtoIndicesAttr().Get(time) or [])
        kinds = kinds[np.array(instancer.ComputeMaskAtTime(time) or [True] * len(kinds), bool)]
        poses = instancer.ComputeInstanceTransformsAtTime(time, time, instancer.ExcludeProtoXform)
        world = instancer.ComputeLocalToWorldTransform(time)
        for kind, target in enumerate(instancer.GetPrototypesRel().GetTargets()):
            prototype = stage.GetPrimAtPath(target)
            matrices_of = UsdGeom.XformCache(time)
            own, _ = matrices_of.GetLocalTransformation(prototype)
            outside = matrices_of.GetLocalToWorldTransform(prototype).GetInverse() * own
            places = [outside * poses[int(at)] * world for at in np.flatnonzero(kinds == kind)]
            for mesh, points, matrices in meshes_under(prototype, time):
                yield mesh, points, [matrix * place for place in places for matrix in matrices]

    for time in range(first, last + 1):
        yield [
            Polygons(
                placed(points, matrix),
                np.array(mesh.GetFaceVertexCountsAttr().Get(time) or (), int),
                np.array(mesh.GetFaceVertexIndicesAttr().Get(time) or (), int),
                (mesh.GetOrientationAttr().Get() == "leftHanded") != is_mirror(matrix),
                list(mesh.GetHoleIndicesAttr().Get(time) or ()),
            )
            for mesh, points, matrices in meshes_under(stage.GetPseudoRoot(), time)
            for matrix in matrices
        ]


def usd_pose(mesh: Any, skeletons: Any, time: float) -> tuple[Any, Any]:
    """A mesh's points after blend shapes and skinning, and the matrix that places them."""
    from pxr import UsdSkel

    points, own = mesh.GetPointsAttr().Get(time), mesh.ComputeLocalToWorldTransform(time)
    skinning = skeletons.GetSkinningQuery(mesh.GetPrim())
    binding = UsdSkel.BindingAPI(mesh)
    skeleton = binding.GetInheritedSkeleton()
    if not skinning.GetPrim() or not skeleton:
        return points, own
    rig = skeletons.GetSkelQuery(skeleton)
    if skinning.HasBlendShapes() and (motion := rig.GetAnimQuery()):
        shapes, names = UsdSkel.BlendShapeQuery(binding), motion.GetBlendShapeOrder()
        weights = dict(zip(names, motion.ComputeBlendShapeWeights(time) or (), strict=False))
        shapes.ComputeDeformedPoints(
            *shapes.ComputeSubShapeWeights(
                [weights.get(name, 0) for name in skinning.GetBlendShapeOrder()]
            ),
            shapes.ComputeBlendShapePointIndices(),
            shapes.ComputeSubShapePointOffsets(),
            points,
        )
    if not skinning.HasJointInfluences():
        return points, own
    skinning.ComputeSkinnedPoints(rig.ComputeSkinningTransforms(time), points, time)
    return points, skeleton.ComputeLocalToWorldTransform(time)


def alembic_frames(path: Path, times: list[float]) -> Iterator[list[Polygons]]:
    """The visible meshes, each property with its last sample at or before each time."""
    from alembic3d import Abc, AbcGeom

    as_it_is = Abc.WrapExistingFlag.kWrapExisting

    def meshes_under(node: Any, matrix: Any, is_shown: bool, at: Any) -> Iterator[Polygons]:
        visibility = AbcGeom.GetVisibility(node, at)
        if visibility != AbcGeom.ObjectVisibility.kVisibilityDeferred:
            is_shown = visibility == AbcGeom.ObjectVisibility.kVisibilityVisible
        if AbcGeom.IXform.matches(node.getHeader()):
            sample = AbcGeom.IXform(node, as_it_is).getSchema().getValue(at)
            local = np.array([list(row) for row in sample.getMatrix()])
            matrix = local @ matrix if sample.getInheritsXforms() else local
        for kind in (AbcGeom.IPolyMesh, AbcGeom.ISubD):
            if is_shown and kind.matches(node.getHeader()):
                sample = kind(node, as_it_is).getSchema().getValue(at)
                arrays = sample.getPositions(), sample.getFaceCounts(), sample.getFaceIndices()
                if len(arrays[0]):
                    points, counts, indices = (np.array(memoryview(array)) for array in arrays)
                    holes = sample.getHoles() if kind is AbcGeom.ISubD else None
                    is_clockwise = not is_mirror(matrix)
                    yield Polygons(
                        placed(points, matrix), counts, indices, is_clockwise, list(holes or ())
                    )
        for child in node.children:
            yield from meshes_under(child, matrix, is_shown, at)

    top = Abc.IArchive(str(path)).getTop()
    for time in times:
        at = Abc.ISampleSelector(time + 1e-9, Abc.ISampleSelector.TimeIndexType.kFloorIndex)
        yield list(meshes_under(top, np.identity(4), True, at))

"""Blender's side of the tests. It has a USD of its own, so it runs in a process of its own.

blender.py export FOLDER              writes scene.abc, scene.usdc, scene.usda and blender.pickle
blender.py play FILE FPS FIRST COUNT  imports a file, and writes FILE.pickle
"""

import math
import os
import pickle
import sys
from pathlib import Path

import bpy
import numpy as np

FRAMES = range(3, 12)
FPS = 25


def snapshot(frame):
    """Each mesh's world points, face counts and indices, by name."""
    bpy.context.scene.frame_set(frame)
    graph, meshes = bpy.context.evaluated_depsgraph_get(), {}
    for item in graph.objects:
        if item.type == "MESH":
            meshes[item.name] = (
                np.array([item.matrix_world @ vertex.co for vertex in item.data.vertices]),
                np.array([len(face.vertices) for face in item.data.polygons]),
                np.array([corner for face in item.data.polygons for corner in face.vertices]),
            )
    return meshes


def animate(target, name, first, last):
    for frame, value in ((FRAMES[0], first), (FRAMES[-1], last)):
        setattr(target, name, value)
        target.keyframe_insert(name, frame=frame)


def added(operator, name, **options):
    operator(**options)
    bpy.context.object.name = name
    return bpy.context.object


def build_scene():
    parent = added(bpy.ops.object.empty_add, "parent")
    animate(parent, "location", (0, 0, 0), (1, 2, 0.5))
    animate(parent, "rotation_euler", (0, 0, 0), (0.3, 0.8, -0.5))
    deforming = added(bpy.ops.mesh.primitive_grid_add, "deforming", location=(3, 0, 0))
    deforming.parent = parent
    deforming.modifiers.new("wave", "WAVE").width = 0.6

    rigid = added(bpy.ops.mesh.primitive_monkey_add, "rigid", location=(-3, 0, 0))
    rigid.scale = (1, 0.5, 2)
    animate(rigid, "rotation_euler", (0, 0, 0), (2, 0, 1))

    rig = added(bpy.ops.object.armature_add, "rig", location=(0, 4, 0), enter_editmode=True)
    upper = rig.data.edit_bones.new("upper")
    upper.head, upper.tail, upper.parent = (0, 0, 1), (0, 0, 2), rig.data.edit_bones["Bone"]
    bpy.ops.object.mode_set(mode="OBJECT")
    animate(rig.pose.bones["upper"], "rotation_quaternion", (1, 0, 0, 0), (0.8, 0.6, 0, 0))
    animate(rig.pose.bones["Bone"], "location", (0, 0, 0), (0.5, 0, 0.2))
    skinned = added(bpy.ops.mesh.primitive_uv_sphere_add, "skinned", segments=8, ring_count=6)
    skinned.parent = rig
    skinned.location = (0, 0, 1)
    groups = [skinned.vertex_groups.new(name=name) for name in ("Bone", "upper")]
    skinned.shape_key_add()
    swollen = skinned.shape_key_add(name="swollen")
    for vertex in skinned.data.vertices:
        groups[0].add([vertex.index], (1 - vertex.co.z) / 2, "REPLACE")
        groups[1].add([vertex.index], (1 + vertex.co.z) / 2, "REPLACE")
        swollen.data[vertex.index].co.x *= 1.5
    animate(swollen, "value", 0, 1)
    skinned.modifiers.new("skin", "ARMATURE").object = rig

    changing = added(bpy.ops.mesh.primitive_cone_add, "changing", vertices=7, location=(0, -4, 0))
    animate(changing.modifiers.new("copies", "ARRAY"), "count", 1, 4)


def export(folder):
    scene = bpy.context.scene
    scene.frame_start, scene.frame_end, scene.render.fps = FRAMES[0], FRAMES[-1], FPS
    build_scene()
    (folder / "blender.pickle").write_bytes(pickle.dumps([snapshot(frame) for frame in FRAMES]))
    bpy.ops.wm.alembic_export(filepath=str(folder / "scene.abc"), as_background_job=False)
    for name in ("scene.usdc", "scene.usda"):
        bpy.ops.wm.usd_export(filepath=str(folder / name), export_animation=True)


def play(file, fps, first, count):
    render = bpy.context.scene.render
    render.fps = math.ceil(fps)
    render.fps_base = render.fps / fps
    if file.suffix == ".abc":
        bpy.ops.wm.alembic_import(filepath=str(file), as_background_job=False)
    elif file.suffix == ".glb":
        bpy.ops.import_scene.gltf(filepath=str(file))
    else:
        bpy.ops.wm.usd_import(filepath=str(file))
    span = bpy.context.scene.frame_start, bpy.context.scene.frame_end
    frames = [snapshot(frame) for frame in range(first, first + count)]
    Path(f"{file}.pickle").write_bytes(pickle.dumps((span, frames)))


if __name__ == "__main__":
    bpy.ops.wm.read_factory_settings(use_empty=True)
    command, path, *numbers = sys.argv[1:]
    if command == "export":
        export(Path(path))
    else:
        play(Path(path), float(numbers[0]), *map(int, numbers[1:]))
    # Blender as a module can hang on its way out.
    os._exit(0)

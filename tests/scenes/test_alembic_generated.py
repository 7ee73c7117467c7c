"""Archives drawn from a seed, against Alembic's own library."""

from itertools import count
from random import Random

import imath
import numpy as np
from alembic3d import Abc, AbcGeom
from alembic3d.AbcCoreAbstract import TimeSampling
from drawing import Part, hold_to_library, verdict
from scenes import alembic_frames
from test_alembic import OPERATION, integers, strip
from usd_values import Values

FRAMES = 5
RATE = 24

# Our frames are the times of all samples, so all lie on those of the mesh that is always there.
FIRST_FRAMES = [0, 0, 0, 1, 2]


def draw_archive(seed):
    """An object's content is its kind, its name and the seed of its samples."""
    random, names = Random(seed), (f"n{number}" for number in count())

    def draw(depth):
        kind = random.choice(
            ["xform"] * (5 - depth) + ["mesh", "mesh", "subd", "group", "instance"]
        )
        children = random.randint(0, 3) if depth < 4 and kind != "instance" else 0
        content = (kind, next(names), random.randrange(10**9))
        return Part(content, [draw(depth + 1) for _ in range(children)])

    return Part(seed, [draw(1) for _ in range(random.randint(1, 3))])


def show(part, indent=""):
    return "\n".join([f"{indent}{part.content}", *(show(own, indent + "  ") for own in part.parts)])


def add_transforms(schema, values, samples):
    operations = values.random.choices(range(7), k=values.random.randint(0, 4))
    inherits = values.chance(0.9)
    for _ in range(samples):
        sample = AbcGeom.XformSample()
        for kind in operations:
            name, *arguments = [
                ("Translate", imath.V3d(*values.vector())),
                ("Scale", imath.V3d(*values.factors())),
                ("Rotate", imath.V3d(*values.vector()), values.number(180.0)),
                ("Matrix", imath.M44d(*values.matrix())),
                *((f"Rotate{axis}", values.number(180.0)) for axis in "XYZ"),
            ][kind]
            sample.addOp(AbcGeom.XformOp(getattr(OPERATION, f"k{name}Operation"), 0), *arguments)
        sample.setInheritsXforms(inherits != values.chance(0.1))
        schema.set(sample)


def add_shapes(mesh, values, samples):
    faces, changes = values.random.randint(1, 3), values.chance(0.3)
    holes = integers([0] if values.chance(0.3) else [])
    for _ in range(samples):
        faces = values.random.randint(1, 3) if changes else faces
        # Equal samples are stored once, and a sample only borrows its arrays.
        arrays = strip(faces, values.random.randrange(3))
        if isinstance(mesh, AbcGeom.OSubD):
            mesh.getSchema().set(AbcGeom.OSubDSchemaSample(*arrays, holes=holes))
        else:
            mesh.getSchema().set(AbcGeom.OPolyMeshSchemaSample(*arrays))


def write(scene, path):
    archive = Abc.OArchive(str(path))
    samplings = [archive.addTimeSampling(TimeSampling(1 / RATE, at / RATE)) for at in range(3)]
    finished, kept = [], []

    def add(part, parent):
        kind, name, seed = part.content
        values = Values(Random(seed))
        first = values.random.choice(FIRST_FRAMES)
        samples = values.random.choice([1, 1, 2, FRAMES - first])
        if kind == "instance":
            if finished:
                parent.addChildInstance(values.random.choice(finished), name)
            return
        if kind == "group":
            node = Abc.OObject(parent, name)
        elif kind == "xform":
            node = AbcGeom.OXform(parent, name, samplings[first])
            add_transforms(node.getSchema(), values, samples)
        else:
            schema = AbcGeom.OPolyMesh if kind == "mesh" else AbcGeom.OSubD
            node = schema(parent, name, samplings[first])
            add_shapes(node, values, samples)
        if values.chance(0.3):
            kept.append(AbcGeom.CreateVisibilityProperty(node, samplings[first]))
            for _ in range(samples):
                kept[-1].setValue(values.random.choice([-1, 0, 1]))
        for child in part.parts:
            add(child, node)
        finished.append(node)

    always = AbcGeom.OPolyMesh(archive.getTop(), "always", samplings[0])
    add_shapes(always, Values(Random(scene.content)), FRAMES)
    for part in scene.parts:
        add(part, archive.getTop())
    # The archive is only written out once nothing holds its objects.
    finished.clear()
    kept.clear()


def test_generated_archives(tmp_path):
    paths = (tmp_path / f"{number}.abc" for number in count())

    def judge(scene):
        write(scene, path := next(paths))
        return verdict(path, list(alembic_frames(path, np.arange(FRAMES) / RATE)))

    hold_to_library(60, draw_archive, judge, show)

"""Alembic, read and written, against the format's own library."""

import imath
import numpy as np
import pytest
from agreement import assert_same_frames
from alembic3d import Abc, AbcGeom
from alembic3d.AbcCoreAbstract import AcyclicFlag, TimeSampling, TimeSamplingType, TimeVector
from common import meshbench, meshbench_json
from scenes import alembic_frames, our_frames

OPERATION = AbcGeom.XformOperationType
HIDDEN, DEFERRED = 0, -1


def sampling_of(kind, times):
    stored = TimeVector()
    stored[:] = times
    return TimeSampling(kind, stored)


# Each with the times of its first six samples.
SAMPLINGS = {
    "uniform": (TimeSampling(1 / 25, 1001 / 25), [(1001 + frame) / 25 for frame in range(6)]),
    "cyclic": (
        sampling_of(TimeSamplingType(3, 1.0), [-0.25, 0, 0.25]),
        [-0.25, 0, 0.25, 0.75, 1, 1.25],
    ),
    "acyclic": (
        sampling_of(TimeSamplingType(AcyclicFlag.kAcyclic), [0.5, 0.6, 1, 2, 2.25, 7]),
        [0.5, 0.6, 1, 2, 2.25, 7],
    ),
}


def integers(values):
    return imath.IntArrayFromBuffer(np.array(values, "i4"))


def strip(faces, phase):
    """The points, indices and counts of a row of quads."""
    x, y = np.mgrid[: faces + 1, :2].reshape(2, -1)
    points = np.stack([x, y, np.sin(x + y + phase)], axis=1).astype("f4")
    indices = (2 * np.arange(faces)[:, None] + [0, 2, 3, 1]).ravel()
    return imath.V3fArrayFromBuffer(points), integers(indices), integers([4] * faces)


def add_sample(mesh, arrays):
    mesh.getSchema().set(AbcGeom.OPolyMeshSchemaSample(*arrays))


def maya_stack(frame):
    sample = AbcGeom.XformSample()
    pivot = imath.V3d(0.5, 0.25, 0)
    sample.addOp(AbcGeom.XformOp(OPERATION.kTranslateOperation, 0), imath.V3d(frame, 2, 0))
    sample.addOp(AbcGeom.XformOp(OPERATION.kTranslateOperation, 3), pivot)
    sample.addOp(AbcGeom.XformOp(OPERATION.kRotateZOperation, 0), 20.0 * frame)
    sample.addOp(AbcGeom.XformOp(OPERATION.kRotateYOperation, 0), -35.0)
    sample.addOp(AbcGeom.XformOp(OPERATION.kRotateXOperation, 0), 7.0 * frame)
    sample.addOp(AbcGeom.XformOp(OPERATION.kRotateOperation, 1), imath.V3d(1, 2, 3), 40.0)
    sample.addOp(AbcGeom.XformOp(OPERATION.kTranslateOperation, 3), -pivot)
    sample.addOp(AbcGeom.XformOp(OPERATION.kScaleOperation, 0), imath.V3d(1, 2, 0.5))
    return sample


def write_scene(path, sampling):
    archive = Abc.OArchive(str(path))
    top, sampling = archive.getTop(), archive.addTimeSampling(sampling)
    root = AbcGeom.OXform(top, "root", sampling)
    group, mirror, detached = (
        AbcGeom.OXform(root, name, sampling) for name in ("group", "mirror", "detached")
    )
    wave = AbcGeom.OPolyMesh(group, "wave", sampling)
    cage = AbcGeom.OSubD(group, "cage", sampling)
    fluid = AbcGeom.OPolyMesh(detached, "fluid", sampling)
    mirror.addChildInstance(group, "copy")
    visibility = AbcGeom.CreateVisibilityProperty(mirror, sampling)
    flipped, own = AbcGeom.XformSample(), AbcGeom.XformSample()
    flipped.setMatrix(imath.M44d((-1, 0, 0, 0), (0, 1, 0.5, 0), (0, 0, 1, 0), (3, 0, 0, 1)))
    mirror.getSchema().set(flipped)
    own.setTranslation(imath.V3d(0, -5, 0))
    own.setInheritsXforms(False)
    detached.getSchema().set(own)
    # A sample only borrows its arrays.
    arrays, holes = strip(3, 9), integers([1])
    cage.getSchema().set(AbcGeom.OSubDSchemaSample(*arrays, holes=holes))
    for frame in range(6):
        root.getSchema().set(maya_stack(frame))
        visibility.setValue(HIDDEN if frame in (2, 3) else DEFERRED)
        # Samples that repeat at the start and the end are not stored.
        add_sample(wave, strip(2, np.clip(frame, 1, 4)))
        add_sample(fluid, strip(1 + frame % 3, frame))


@pytest.mark.parametrize("kind", SAMPLINGS)
def test_each_feature_with_each_sampling(kind, tmp_path):
    sampling, times = SAMPLINGS[kind]
    path = tmp_path / "scene.abc"
    write_scene(path, sampling)
    assert_same_frames(our_frames(path, tmp_path / "ours"), alembic_frames(path, times))
    facts = meshbench_json("data", "info", path)
    assert facts["objects"][:3] == [
        "/root/group/wave",
        "/root/group/cage",
        "/root/mirror/copy/wave",
    ]
    if kind == "uniform":
        assert (facts["frame_rate"], facts["first_frame"]) == (25, 1001)


def test_what_is_never_shown_does_no_harm_and_sets_no_frames(tmp_path):
    def write(path):
        archive = Abc.OArchive(str(path))
        usual, other = (archive.addTimeSampling(TimeSampling(1 / rate, 0)) for rate in (24, 30))
        shown = AbcGeom.OPolyMesh(archive.getTop(), "shown", usual)
        AbcGeom.OPolyMesh(archive.getTop(), "without_samples", other)
        hidden = AbcGeom.OXform(archive.getTop(), "hidden")
        AbcGeom.CreateVisibilityProperty(hidden, 0).setValue(HIDDEN)
        AbcGeom.ONuPatch(hidden, "patch")
        moving = AbcGeom.OPolyMesh(hidden, "moving", other)
        for frame in range(4):
            add_sample(shown, strip(1, frame))
            add_sample(moving, strip(1, frame))

    write(path := tmp_path / "hidden.abc")
    facts = meshbench_json("data", "info", path)
    assert (facts["frames"], facts["frame_rate"], facts["objects"]) == (4, 24, ["/shown"])


def test_a_long_archive_has_wider_headers(tmp_path):
    def write(path):
        archive = Abc.OArchive(str(path))
        sampling = archive.addTimeSampling(TimeSampling(1 / 30, 0))
        mesh = AbcGeom.OPolyMesh(archive.getTop(), "n" * 300, sampling)
        for frame in range(300):
            add_sample(mesh, strip(1, frame))

    write(path := tmp_path / "long.abc")
    times = [frame / 30 for frame in range(300)]
    assert_same_frames(our_frames(path, tmp_path / "ours"), alembic_frames(path, times), 0)


@pytest.mark.parametrize("kind", ["cloth", "remeshed"])
def test_what_we_write(kind, tmp_path):
    source, path = f"synth:{kind}:vertices=150,frames=7", tmp_path / "written.abc"
    options = ["--fps", 23.976, "--frames", "2.."]
    meshbench("data", "convert", source, path, *options)
    times = [frame / 23.976 for frame in range(2, 7)]
    ours = our_frames(source, tmp_path / "ours", *options)
    assert_same_frames(ours, alembic_frames(path, times), 0)
    archive = Abc.IArchive(str(path))
    schema = AbcGeom.IPolyMesh(archive.getTop().getChild(0), "meshShape").getSchema()
    stored = [schema.getTimeSampling().getSampleTime(i) for i in range(schema.getNumSamples())]
    assert stored == pytest.approx(times)
    assert Abc.GetArchiveStartAndEndTime(archive) == pytest.approx((times[0], times[-1]))
    variance = "kHomogenousTopology" if kind == "cloth" else "kHeterogenousTopology"
    assert str(schema.getTopologyVariance()).replace("eous", "ous") == variance
    box = schema.getSelfBoundsProperty().getValue(4)
    assert list(box.max()) == list(ours[4][0].max(axis=0))

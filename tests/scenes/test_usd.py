"""USD, read and written, against Pixar's usd-core."""

import shutil

import numpy as np
import pytest
from agreement import assert_same_frame, assert_same_frames
from common import ROOT, data_folder, meshbench, meshbench_json
from pxr import Sdf, Usd, UsdGeom, UsdUtils, UsdValidation, Vt
from scenes import our_frames, usd_frames

STAGES = ROOT / "datasets/tests/samples/usd"


def assert_read_alike(path, tmp_path):
    assert_same_frames(our_frames(path, tmp_path / "ours"), usd_frames(path))


@pytest.mark.parametrize("name", ["pointCache.usda", "RiggedFigure.usdz"])
def test_public_files(name, tmp_path):
    assert_read_alike(data_folder() / "formats/usd" / name, tmp_path)


@pytest.mark.parametrize("form", ["usda", "usdc", "flat.usdc", "usdz"])
@pytest.mark.parametrize("name", ["transforms", "composed", "scattered", "skinned", "clipped"])
def test_each_feature_in_each_form(name, form, tmp_path):
    folder = shutil.copytree(STAGES, tmp_path / "stages")
    text, path = str(folder / f"{name}.usda"), folder / f"{name}.{form}"
    if form == "usdz":
        assert UsdUtils.CreateNewUsdzPackage(text, str(path))
    elif form == "flat.usdc":
        Usd.Stage.Open(text).Export(str(path))
    elif form == "usdc":
        Sdf.Layer.FindOrOpen(text).Export(str(path))
    assert_read_alike(path, tmp_path)


def write_sheet(path, times, side=9):
    """Large enough for USD to compress its arrays."""
    stage = Usd.Stage.CreateNew(str(path))
    mesh = UsdGeom.Mesh.Define(stage, "/cache/sheet")
    for time, columns in times.items():
        x, y = np.mgrid[:side, :columns].reshape(2, -1)
        corners = np.flatnonzero((x < side - 1) & (y < columns - 1))
        faces = corners[:, None] + [0, columns, columns + 1, 1]
        points = np.stack([x, y, np.sin(x + y + time)], axis=1)
        mesh.GetPointsAttr().Set(Vt.Vec3fArray.FromNumpy(points), time)
        mesh.GetFaceVertexCountsAttr().Set([4] * len(faces), time)
        mesh.GetFaceVertexIndicesAttr().Set(faces.ravel().tolist(), time)
    stage.SetStartTimeCode(min(times))
    stage.SetEndTimeCode(max(times))
    stage.Save()


@pytest.mark.parametrize("form", ["usda", "usdc"])
@pytest.mark.parametrize("kind", ["listed", "retimed", "template", "stitched"])
def test_value_clips(kind, form, tmp_path):
    clips = [tmp_path / f"clip.{number:03}.{form}" for number in range(1, 5)]
    for number, clip in enumerate(clips, 1):
        is_long = kind == "retimed"
        write_sheet(clip, {0: 5, 10: 5} if is_long else {number: 4 + number // 2})
    path = tmp_path / f"shot.{form}"
    if kind == "stitched":
        assert UsdUtils.StitchClips(
            Sdf.Layer.CreateNew(str(path)), list(map(str, clips)), Sdf.Path("/cache"), 1, 4
        )
    else:
        stage = Usd.Stage.CreateNew(str(path))
        UsdGeom.Mesh.Define(stage, "/shot/sheet")
        clipped = Usd.ClipsAPI(stage.GetPrimAtPath("/shot"))
        clipped.SetClipPrimPath("/cache")
        if kind == "template":
            clipped.SetClipTemplateAssetPath(f"./clip.###.{form}")
            clipped.SetClipTemplateStartTime(1)
            clipped.SetClipTemplateEndTime(4)
            clipped.SetClipTemplateStride(1)
        else:
            clipped.SetClipAssetPaths([f"./{clip.name}" for clip in clips])
            clipped.SetClipActive([(number + 1, number) for number in range(4)])
        if kind == "retimed":
            clipped.SetClipActive([(1, 0), (6, 1)])
            clipped.SetClipTimes([(1, 2), (4, 12), (6, 7), (6, 1), (9, 4)])
        stage.SetStartTimeCode(1)
        stage.SetEndTimeCode(9 if kind == "retimed" else 4)
        stage.Save()
    assert_read_alike(path, tmp_path)


def test_a_file_for_each_frame(tmp_path):
    files = [tmp_path / f"frames/sheet.{number}.usdc" for number in (9, 10, 11)]
    for number, file in enumerate(files, 9):
        write_sheet(file, {number: number})
    ours = our_frames(tmp_path / "frames", tmp_path / "ours")
    assert_same_frames(ours, [next(usd_frames(file)) for file in files])


@pytest.mark.parametrize("form", ["usd", "usda", "usdc", "usdz"])
@pytest.mark.parametrize("kind", ["cloth", "remeshed"])
def test_what_we_write(kind, form, tmp_path):
    source, path = f"synth:{kind}:vertices=150,frames=7", tmp_path / f"written.{form}"
    options = ["--fps", 23.976, "--up", "z", "--frames", "2.."]
    meshbench("data", "convert", source, path, *options)
    assert_same_frames(our_frames(source, tmp_path / "ours", *options), usd_frames(path), 0)
    stage = Usd.Stage.Open(str(path))
    assert (stage.GetStartTimeCode(), stage.GetEndTimeCode()) == (2, 6)
    assert stage.GetTimeCodesPerSecond() == stage.GetFramesPerSecond() == 23.976
    assert UsdGeom.GetStageUpAxis(stage) == "Z"
    validators = UsdValidation.ValidationRegistry().GetOrLoadAllValidators()
    errors = UsdValidation.ValidationContext(validators).Validate(stage)
    assert [error.GetMessage() for error in errors] == []


def test_a_stage_keeps_its_timing_and_units_through_a_stream(tmp_path):
    stream, decoded = tmp_path / "stream.mbs", tmp_path / "decoded.usdc"
    source = data_folder() / "formats/usd/pointCache.usda"
    meshbench("encode", source, stream, "--codec", "harmonic:step=0.00001")
    meshbench("decode", stream, decoded)
    before, after = (Usd.Stage.Open(str(path)) for path in (source, decoded))
    for key in ("startTimeCode", "endTimeCode", "timeCodesPerSecond", "upAxis", "metersPerUnit"):
        assert before.GetMetadata(key) == after.GetMetadata(key)
    assert meshbench_json("measure", source, decoded)["rmse"] < 1e-3


def test_a_proxy_is_read_when_it_is_picked(tmp_path):
    path = STAGES / "transforms.usda"
    proxy = our_frames(path, tmp_path / "ours", "--object", "/root/stand_in")
    assert_same_frame(proxy[0], next(usd_frames(path))[-2:-1])


@pytest.mark.parametrize("form", ["usda", "usdc"])
def test_attributes_of_every_other_type_do_no_harm(form, tmp_path):
    layer = Sdf.Layer.OpenAsAnonymous(str(STAGES / "part.usda"))
    mesh = layer.GetPrimAtPath("/part/shape")
    mesh.payloadList.ClearEditsAndMakeExplicit()
    for name in dir(Sdf.ValueTypeNames):
        kind = getattr(Sdf.ValueTypeNames, name)
        if isinstance(kind, Sdf.ValueTypeName) and name not in ("Group", "Opaque"):
            value = kind.scalarType.defaultValue
            value = type(kind.defaultValue)([value] * 99) if kind.isArray else value
            attribute = Sdf.AttributeSpec(mesh, f"größe:{name}", kind)
            attribute.default = value
            layer.SetTimeSample(attribute.path, 50, value)
    layer.Export(str(path := tmp_path / f"crowded.{form}"))
    plain = meshbench_json("data", "info", STAGES / "part.usda")
    assert meshbench_json("data", "info", path) == plain

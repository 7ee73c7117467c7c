"""Textures and colours as arrays."""

import pickle

import meshbench
import numpy as np
import pytest

BODY = "synth:textured:vertices=80,frames=3"
SQUARE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], [[0, 1, 2], [0, 2, 3]]
CORNERS = [[0, 0], [1, 0], [1, 1], [0, 1]]


def luma(a, b):
    return meshbench.measure(a, b, "colour", peak=20)["y_db"]


def test_an_image_has_its_top_row_first_and_floats_are_refused():
    rows = np.repeat(np.arange(250, -1, -1)[:, None, None], 3, axis=2)
    textured = meshbench.TexturedFrame(*SQUARE, CORNERS, images=[rows])
    rising = meshbench.TexturedFrame(*SQUARE, colours=[[1] * 3] * 2 + [[250] * 3] * 2)
    assert luma(textured, rising) > 45
    for wrong, words in [
        (textured._replace(images=[rows / 255]), "integers from 0 to 255"),
        (textured._replace(images=[rows[..., 0]]), "H×W×3"),
        (textured._replace(corners=[[0, 1, 4]] * 2), "4 coordinates"),
        (textured._replace(image_indices=[0, 1]), "1 images"),
        (textured._replace(images=()), "go together"),
        (rising._replace(colours=[[0] * 3]), "1 colours"),
    ]:
        with pytest.raises(ValueError, match=words):
            meshbench.load([wrong, wrong])


def test_textures_are_a_choice_and_outlive_slices_pickles_and_streams():
    bare, body = meshbench.load(BODY), meshbench.load(BODY, textures=True)
    assert body.has_textures and not bare.has_textures and bare.textured(0).images == ()
    for copy in (body[1:], pickle.loads(pickle.dumps(body))[1:]):
        assert np.array_equal(copy.textured(0).images[0], body.textured(1).images[0])
    stream = meshbench.encode(body, "draco", bits=9, texture="jpeg")
    assert stream == meshbench.encode(BODY, "draco:bits=9,texture=jpeg", textures=True)
    assert 30 < luma(bare, meshbench.decode(stream)) < 60


class Darker:
    def encode(self, sequence):
        return pickle.dumps([sequence.textured(index) for index in range(len(sequence))])

    def decode(self, stream):
        frames = pickle.loads(stream)
        return [frame._replace(images=[frame.images[0] - np.uint8(10)]) for frame in frames]


class Bare:
    def encode(self, sequence):
        return pickle.dumps(list(sequence))

    def decode(self, stream):
        return pickle.loads(stream)


class Shared(Bare):
    shared_textures = True


def test_a_codec_gets_and_returns_textures_or_leaves_them_to_meshbench():
    grey = np.full((32, 32, 3), 99)
    square = meshbench.TexturedFrame(*SQUARE, CORNERS, images=[grey])
    with pytest.warns(UserWarning, match="fail"):
        run = meshbench.run({"square": [square, square]}, [Darker(), Shared(), Bare()], peak=20)
    darker, shared, bare = run.rows
    assert darker["y_db"] == pytest.approx(20 * np.log10(25.5))
    assert shared["status"] == "ok" and shared["texture_share"] > 0
    assert bare["status"] == "failed" and "shared_textures" in bare["note"]

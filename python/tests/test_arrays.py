"""What is taken as a sequence, and what is refused."""

import pickle

import meshbench
import numpy as np
import pytest

SQUARE = np.array([[0, 0, 0], [4, 0, 0], [4, 4, 0], [0, 4, 0]])
TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]])
LIFTED = SQUARE + [0, 0, 3]


class Tensor:
    """Like PyTorch's while it needs a gradient: it gives an array only once it is detached."""

    dtype, shape, ndim = "float32", (4, 3), 2

    def __init__(self, values, is_detached=False):
        self.values, self.is_detached = values, is_detached

    def detach(self):
        return Tensor(self.values, True)

    def __array__(self, dtype=None, copy=None):
        if not self.is_detached:
            raise RuntimeError("it requires grad")
        return self.values


def unaligned(array):
    return np.frombuffer(b"x" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


FORMS = [
    lambda array, kind=kind: array.astype(kind)
    for kind in "e f d g b B h H i I q Q >f4 >i8".split()
]
FORMS += [
    np.asfortranarray,
    lambda array: np.repeat(array, 2, axis=1)[:, ::2],
    lambda array: array[::-1].copy()[::-1],
    lambda array: unaligned(array.astype("f")),
    lambda array: unaligned(array.astype("I")),
    np.ndarray.tolist,
    Tensor,
]


@pytest.mark.parametrize("form", FORMS)
def test_any_type_and_layout_gives_the_hand_worked_distance(form):
    errors = meshbench.measure(
        (form(SQUARE), form(TRIANGLES)), [(form(LIFTED), form(TRIANGLES))], by_vertex=True
    )
    assert errors["rmse"] == 3 and errors["surface_rms"] == pytest.approx(3)
    assert errors["by_vertex"].tolist() == [[3] * 4]


def test_every_way_to_give_two_frames_gives_the_same_two():
    frames = np.stack([SQUARE, LIFTED])
    pairs = [(frame, TRIANGLES) for frame in frames]
    as_lists = [[frame.tolist(), TRIANGLES.tolist()] for frame in frames]
    ways = [(frames, TRIANGLES), [list(frames), TRIANGLES], (frames.tolist(), TRIANGLES.tolist())]
    ways += [
        ([Tensor(frame) for frame in frames], TRIANGLES),
        pairs,
        tuple(pairs),
        iter(pairs),
        as_lists,
    ]
    for way in ways:
        sequence = meshbench.load(way)
        assert np.array_equal(sequence.positions, frames)
        assert np.array_equal(sequence.triangles, TRIANGLES)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ((SQUARE.T, TRIANGLES), r"V×3 or F×V×3, not \(3, 4\)"),
        ((SQUARE, [[0, 1, 2, 3]]), r"T×3, not \(1, 4\)"),
        ((SQUARE, TRIANGLES + 1), "row 1 of triangles has the index 4.*4 vertices"),
        ((SQUARE, TRIANGLES - 1), "index -1"),
        ((SQUARE, TRIANGLES + 2**32), "index 4294967296"),
        ((SQUARE, TRIANGLES / 2), "whole numbers"),
        ((SQUARE, TRIANGLES * np.nan), "NaN"),
        (
            (np.stack([SQUARE, np.where(SQUARE == 4, np.nan, 0)]), TRIANGLES),
            "frame 1: vertex 1.*NaN",
        ),
        ((SQUARE * 1e300, TRIANGLES), "too large"),
        ((SQUARE * 1j, TRIANGLES), "not complex"),
        ((np.ma.masked_equal(SQUARE, 4), TRIANGLES), "masked"),
        (([[0, 0, 0], [1, 1]], TRIANGLES), "cannot be read"),
        ([(SQUARE, TRIANGLES), (SQUARE[:3], TRIANGLES)], "item 1: row 1"),
        ([SQUARE, SQUARE, SQUARE], "item 0 is not a pair"),
        ((np.empty((0, 4, 3)), TRIANGLES), "at least one frame"),
        ([], "at least one frame"),
        (SQUARE, "an array alone"),
        ("nowhere.abc", "nowhere.abc"),
        ("cow", "offline"),
    ],
)
def test_wrong_input_raises_with_its_cause(data, cause):
    with pytest.raises(ValueError, match=cause):
        meshbench.measure(data, data)


def test_a_sequence_is_a_copy_that_never_changes():
    positions = np.stack([SQUARE, LIFTED, SQUARE]).astype(np.float32)
    sequence = meshbench.load((positions, TRIANGLES), fps=24, up="z", name="square")
    positions[:] = sequence[1].positions[:] = 7
    assert np.array_equal(sequence[-2].positions, LIFTED)
    with pytest.raises(ValueError, match="read-only"):
        sequence.positions[0] = 1
    with pytest.raises(IndexError):
        sequence[3]
    part = pickle.loads(pickle.dumps(sequence[1:]))
    assert (len(part), part.fps, part.up, part.name) == (2, 24, "z", "square")
    assert np.array_equal(part[0].positions, LIFTED)


def test_changing_triangles_come_frame_by_frame(scan):
    assert len({frame.triangles.tobytes() for frame in scan}) == 3
    with pytest.raises(meshbench.Unsupported, match="frame 1"):
        _ = scan.positions
    with_gap = [(np.empty((0, 3)), []), (SQUARE, TRIANGLES)]
    with pytest.warns(UserWarning, match="empty"):
        errors = meshbench.measure(
            with_gap, [(SQUARE, TRIANGLES), (LIFTED, TRIANGLES)], by_vertex=True
        )
    assert np.array_equal(errors["by_frame"]["hausdorff"], [np.nan, 3], equal_nan=True)
    assert np.isnan(errors["by_vertex"][0]).all()

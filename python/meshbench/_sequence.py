"""Sequences, and opening them."""

import operator
import os
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import frames_of
from ._task import PathLike, Span, keys, listed, task
from ._textured import TexturedFrame


class Frame(NamedTuple):
    """One mesh: V×3 positions, and T×3 indices into them, counted from 0."""

    positions: NDArray[np.float32]
    triangles: NDArray[np.int64]


class Sequence:
    """An animated mesh, as `load` and `decode` give it. It never changes.

    Indexing and iterating give each `Frame` as new arrays, and a slice gives a sequence. A file's
    frames are read only as they are asked for.
    """

    def __init__(
        self, frames: _native.Frames, name: str | None = None, entry: dict[str, Any] | None = None
    ) -> None:
        self._frames = frames
        # How a suite would name it, unless it exists only in memory.
        self._entry = entry
        # Those of the last textured frame, which the next may share.
        self._images: list[tuple[_native.Image, NDArray[np.uint8]]] = []
        self.name = name
        """What a run calls it, if that was chosen."""

    @property
    def fps(self) -> float | None:
        """Frames a second, if known."""
        return self._frames.playback()[0]

    @property
    def up(self) -> str | None:
        """The axis that points up, "y" or "z", if known."""
        return self._frames.playback()[1]

    @property
    def positions(self) -> NDArray[np.float32]:
        """All frames as one read-only F×V×3 array. Raises `Unsupported` if the triangles change."""
        return self._stacked.positions

    @property
    def triangles(self) -> NDArray[np.int64]:
        """The read-only T×3 triangles of every frame. Raises `Unsupported` if they change."""
        return self._stacked.triangles

    @cached_property
    def has_textures(self) -> bool:
        """Whether its frames have textures or colours, judged by the first that is not empty."""
        return self._frames.has_appearance()

    def textured(self, index: int) -> TexturedFrame:
        """A frame with its textures or colours. Its images are read-only, as frames share them."""
        frame = self[operator.index(index)]
        fields = self._frames.appearance(index % len(self))
        self._images = [(image, self._texels_of(image)) for image in fields["images"]]
        fields["images"] = tuple(texels for _, texels in self._images)
        return TexturedFrame(frame.positions, frame.triangles, **fields)

    def _texels_of(self, image: _native.Image) -> NDArray[np.uint8]:
        for known, texels in self._images:
            if known.is_same(image):
                return texels
        texels = image.texels()
        texels.flags.writeable = False
        return texels

    @cached_property
    def _stacked(self) -> Frame:
        first = self[0]
        positions = np.empty((len(self), *first.positions.shape), np.float32)
        for number, frame in enumerate(self):
            is_alike = frame.positions.shape == first.positions.shape
            if not (is_alike and np.array_equal(frame.triangles, first.triangles)):
                raise _native.Unsupported(
                    f"frame {number} has another connectivity than frame 0, so the frames make no "
                    "single array; take them one by one"
                )
            positions[number] = frame.positions
        positions.flags.writeable = first.triangles.flags.writeable = False
        return Frame(positions, first.triangles)

    def save(self, path: PathLike) -> None:
        """Writes .abc, .usd[acz], .glb, .npz, .npy or .pc2 by the ending, or else a folder."""
        with task() as native:
            native.save(self._frames, path)

    def __len__(self) -> int:
        return len(self._frames)

    def __iter__(self) -> Iterator[Frame]:
        return (self[number] for number in range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Frame: ...
    @overload
    def __getitem__(self, index: slice) -> "Sequence": ...
    def __getitem__(self, index: int | slice) -> "Frame | Sequence":
        if isinstance(index, slice):
            picked = list(range(len(self))[index])
            if not picked:
                raise ValueError("a sequence needs at least one frame")
            fps = self.fps and self.fps / abs(index.step or 1)
            return _in_memory(Sequence(self._frames.picked(picked)), self.name, fps, self.up)
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no frame {index} among {len(self)}")
        return Frame(*self._frames.frame(index % len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        frames = [self.textured(number) for number in range(len(self))]
        return _in_memory, (frames, self.name, self.fps, self.up)

    def __repr__(self) -> str:
        name = self.name or (self._entry or {}).get("source", "in memory")
        return f"<meshbench.Sequence {name}: {len(self)} frames>"


Pair = tuple[ArrayLike, ArrayLike]
SequenceLike = Sequence | PathLike | Pair | TexturedFrame | Iterable[Pair | TexturedFrame]


def _in_memory(data: Any, name: str | None, fps: float | None, up: str | None) -> Sequence:
    frames = data._frames if isinstance(data, Sequence) else frames_of(data)
    return Sequence(frames.played(keys(source="", fps=fps, up=up)), name)


def load(
    source: SequenceLike,
    *,
    frames: Span | None = None,
    weld: bool = False,
    clip: str | int | None = None,
    objects: str | Iterable[str] | None = None,
    fps: float | None = None,
    up: str | None = None,
    textures: bool = False,
    images: PathLike | None = None,
    name: str | None = None,
    data_dir: PathLike | None = None,
    offline: bool = False,
) -> Sequence:
    """Opens a sequence, or makes one from arrays.

    Args:
        source: A path, a catalogue name or `synth:KIND`; a pair of positions (V×3 or F×V×3) and
            triangles (T×3); a `TexturedFrame`; or a list of such pairs or frames. Arrays are
            copied, and positions are rounded to 32 bits.
        frames: Only these frames of a name or path, such as `range(100)` or `"0..100"`.
        weld: Join vertices that coincide in every frame.
        clip: For glTF, the animation's name or index. For USD, "samples" reads the span of the
            samples in place of the stage's range.
        objects: For Alembic and USD, only the meshes at or under these paths. For NumPy files,
            the names of the arrays.
        fps: Frames a second. glTF, Alembic and USD are sampled at this rate.
        up: The axis that points up, "y" or "z".
        textures: Read the textures or vertex colours of a name or path too. Codecs then code them.
        images: The file, folder or pattern of the images, in place of any that the frames name.
        name: What a run calls it.
        data_dir: The folder of catalogue sequences; by default that of the command line.
        offline: Do not download a catalogue sequence that is not there yet.

    Raises:
        ValueError: The file or the arrays are wrong. The message has the cause.
    """
    if not isinstance(source, str | os.PathLike):
        if weld or any(choice is not None for choice in (frames, clip, objects, images)):
            raise ValueError(
                "`frames`, `weld`, `clip`, `objects` and `images` need a name or a path"
            )
        if textures and isinstance(source, Sequence):
            source = at_hand(source, textures=True)
        if isinstance(source, Sequence) and fps is None and up is None:
            return Sequence(source._frames, name or source.name, source._entry)
        return _in_memory(source, name or getattr(source, "name", None), fps, up)
    # A path object is never a catalogue name.
    text = source if isinstance(source, str) else os.path.abspath(source)
    entry: dict[str, Any] = {"source": text, "frames": frames, "weld": weld, "fps": fps, "up": up}
    entry |= {"objects": listed(objects), "clip": None if clip is None else str(clip)}
    entry |= {"textures": textures or None, "images": images and os.path.abspath(images)}
    with task(data_dir=data_dir, offline=offline) as native:
        opened, entry["source"] = native.open(keys(**entry))
    if data_dir is not None and not os.path.isabs(entry["source"]):
        # A run might look for the name in another data folder, so it gets the frames themselves.
        return Sequence(opened, name or text)
    return Sequence(opened, name, {key: entry[key] for key in entry if entry[key] is not None})


def at_hand(source: SequenceLike, textures: bool = False) -> Sequence:
    """As on the command line, only `load` and `run` download."""
    if not isinstance(source, Sequence):
        return load(source, textures=textures, offline=True)
    if textures and source._entry is not None and not source.has_textures:
        entry: dict[str, Any] = {**source._entry, "textures": True}
        return load(**entry, name=source.name, offline=True)
    return source

"""One sequence to bytes, and back."""

import os
from pathlib import Path
from typing import Any

from ._own_codec import Adapter, Codec
from ._sequence import Sequence, SequenceLike, at_hand
from ._task import PathLike, Span, keys, listed, task


def _spec(codec: str, parameters: dict[str, Any]) -> str:
    name, _, settings = codec.partition(":")
    for key, value in parameters.items():
        settings += f",{key}={str(value).lower() if isinstance(value, bool) else value}"
    return f"{name}:{settings.lstrip(',')}"


def encode(
    sequence: SequenceLike,
    codec: str | Codec,
    *,
    target_kg: float | None = None,
    target_bpvf: float | None = None,
    keep_order: bool = True,
    textures: bool | None = None,
    jobs: int | None = None,
    memory: int | str | None = None,
    progress: bool | None = None,
    **parameters: Any,
) -> bytes:
    """Compresses a sequence into the very bytes that `meshbench encode` writes.

    Args:
        sequence: Anything that `load` takes.
        codec: A SPEC such as `"draco:bits=10"`, or a `Codec` of your own.
        target_kg: Search the codec's knob for this KG error, in percent.
        target_bpvf: Search it for this rate, in bits per vertex per frame.
        keep_order: Store the vertex order. Without it, some codecs renumber and save bytes.
        textures: Read a name or a path with its textures. Those that frames have are always coded.
        jobs: Threads; by default all.
        memory: The budget, in bytes or such as `"8G"`.
        progress: Show progress; by default only in a terminal or a notebook.
        **parameters: The codec's parameters, as in `bits=10`.

    Raises:
        ValueError: The sequence or a parameter is wrong, or the codec does not take the sequence.
        RuntimeError: The codec broke down, or cannot reach the target.
    """
    if (
        textures is not None
        and not isinstance(codec, str)
        and "textures" in getattr(codec, "grid", {})
    ):
        # A codec of the user's may have a parameter of this name.
        parameters, textures = parameters | {"textures": textures}, False
    adapters = [] if isinstance(codec, str) else [Adapter(codec, parameters)]
    spec = _spec(codec, parameters) if isinstance(codec, str) else adapters[0].name
    choices = keys(
        target_kg=listed(target_kg), target_bpvf=listed(target_bpvf), keep_order=keep_order
    )
    with task(adapters, progress, memory, jobs=jobs) as native:
        return native.encode(at_hand(sequence, bool(textures))._frames, spec, choices)


def decode(
    stream: bytes | bytearray | memoryview | PathLike,
    *,
    codec: Codec | None = None,
    frames: Span | None = None,
    layers: int | None = None,
    partial: bool = False,
    jobs: int | None = None,
    memory: int | str | None = None,
    progress: bool | None = None,
) -> Sequence:
    """Turns a stream back into frames, which are held in memory.

    Args:
        stream: The bytes, or the path of a file of them.
        codec: Your own codec, if that wrote the stream.
        frames: Only these frames, such as `range(100, 200)`.
        layers: For a progressive codec, use only so many layers.
        partial: For a progressive codec, accept a stream that is cut short.
        jobs: Threads; by default all.
        memory: The most that the frames may take, in bytes or such as `"8G"`.
        progress: Show progress; by default only in a terminal or a notebook.

    Raises:
        ValueError: The stream is damaged, or needs another codec.
    """
    if isinstance(stream, str | os.PathLike):
        stream = Path(stream).read_bytes()
    data = memoryview(stream).tobytes()
    with task([] if codec is None else [Adapter(codec)], progress, memory, jobs=jobs) as native:
        return Sequence(native.decode(data, keys(frames=frames, layers=layers, partial=partial)))

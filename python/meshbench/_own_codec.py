"""Users' codecs, held to the harness's rules."""

import json
import numbers as number_types
import time
import traceback
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol

from . import _native
from ._arrays import frames_of
from ._grid_names import by_name
from ._numbers import indices, numbers
from ._sequence import Sequence
from ._task import listed
from ._twin import twin_of


class Codec(Protocol):
    """What a codec of your own has. It needs no base class.

    Attributes:
        grid: Each parameter's name with the values to run, such as `{"bits": [8, 10, 12]}`. Every
            combination is a job. Without a grid there is one job.
        name: Optional. By default it is the name of the class.
        knob: Optional. The parameter that a target searches, between the ends of its values. By
            default it is the only one that has several numbers.
        fingerprint: Optional. A text that changes whenever the codec or its weights do. With it, a
            run in the same folder reuses finished jobs and kept streams. Without it, all run again.
        shared_textures: Optional. If it is true, the codec gets bare frames and meshbench codes any
            textures. Otherwise the codec gets them, and must give them back as `TexturedFrame`s.

    `encode(sequence, **parameters)` gets a `Sequence` and gives bytes, all of which count. If it
    renumbers the vertices, it may give the bytes and each decoded vertex's original index.

    `decode(stream)` gives the frames as arrays, in any form that `load` takes. It is called on a
    copy of the object that has never encoded, so it has only those bytes to go on.
    """

    @property
    def encode(self) -> Callable[..., Any]: ...

    @property
    def decode(self) -> Callable[[bytes], Any]: ...


def _is_number(value: object) -> bool:
    return isinstance(value, number_types.Real) and not isinstance(value, bool)


def _timed(what: str, call: Callable[[], Any]) -> tuple[Any, float]:
    """An exception comes out with its traceback as its message."""
    start = time.perf_counter()
    try:
        return call(), time.perf_counter() - start
    except _native.Unsupported:
        raise
    except (Exception, SystemExit) as error:
        own = error.__traceback__
        while own and own.tb_frame.f_globals is globals():
            own = own.tb_next
        lines = traceback.format_exception(type(error), error, own)
        raise RuntimeError(f"the {what} raised {error!r}\n{''.join(lines).rstrip()}") from None


class Adapter:
    """`src/codec.rs` calls this, always on the thread that started the work."""

    def __init__(self, codec: Codec, settings: Mapping[str, Any] | None = None) -> None:
        kind = type(codec)
        if isinstance(codec, type):
            raise TypeError(f"give an object of the codec's class: {codec.__name__}()")
        if not all(callable(getattr(codec, method, None)) for method in ("encode", "decode")):
            raise TypeError(
                f"a codec is a SPEC, or has `encode` and `decode`; {codec!r} is neither"
            )
        self.name = str(getattr(codec, "name", kind.__name__))
        self.entry = {"name": self.name, "module": kind.__module__, "class": kind.__qualname__}
        self._encoder = codec
        self._decoder = twin_of(codec, self.name)
        self.fingerprint = getattr(codec, "fingerprint", None)
        if not isinstance(self.fingerprint, str | None):
            raise TypeError(f"{self.name}.fingerprint must be a text, such as a version or a hash")
        self.shared_textures = bool(getattr(codec, "shared_textures", False))
        grid = getattr(codec, "grid", {})
        if not isinstance(grid, Mapping):
            raise TypeError(f"{self.name}.grid must map each parameter's name to a list of values")
        lists = {key: listed(values) or [] for key, values in grid.items()}
        lists |= {key: [value] for key, value in (settings or {}).items()}
        self._grid = {key: by_name(values) for key, values in lists.items()}
        knobs = [
            key for key, values in lists.items() if len(values) > 1 and all(map(_is_number, values))
        ]
        self._knob = getattr(codec, "knob", knobs[0] if len(knobs) == 1 else None)

    def declaration(self) -> tuple[str, str, str | None]:
        texts = {key: list(values) for key, values in self._grid.items()}
        return self.name, json.dumps(texts), self._knob

    def _value(self, key: str, text: str) -> Any:
        """A search sets the knob between its listed values, to whole numbers if they all are."""
        if key != self._knob:
            return self._grid[key][text]
        is_whole = all(isinstance(one, number_types.Integral) for one in self._grid[key].values())
        return round(float(text)) if is_whole else float(text)

    def encode(
        self, frames: _native.Frames, settings: Iterable[tuple[str, str]]
    ) -> tuple[tuple[bytes, list[int] | None], float]:
        values = {key: self._value(key, text) for key, text in settings}
        result, seconds = _timed(
            "encoder", lambda: self._encoder.encode(Sequence(frames), **values)
        )
        stream, order = result if isinstance(result, tuple) and len(result) == 2 else (result, None)
        if not isinstance(stream, bytes | bytearray | memoryview):
            raise TypeError(f"the encoder must give bytes, not {type(stream).__name__}")
        if order is not None:
            order = numbers(order, "the vertex map").ravel()
            order = indices(order, len(order), "the vertex map").tolist()
        return (bytes(stream), order), seconds

    def decode(self, stream: bytes) -> tuple[_native.Frames, float]:
        def whole() -> Any:
            result = self._decoder.decode(stream)
            # A generator does its work only as it is read.
            return list(result) if hasattr(result, "__next__") else result

        result, seconds = _timed("decoder", whole)
        try:
            return result._frames if isinstance(result, Sequence) else frames_of(result), seconds
        except (TypeError, ValueError) as error:
            raise ValueError(f"the decoder's output is wrong: {error}") from None

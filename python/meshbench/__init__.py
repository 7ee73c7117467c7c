"""Metrics, codecs and a benchmark for compressing animated 3D meshes.

    walk = meshbench.load("walk.abc")
    stream = meshbench.encode(walk, "harmonic", target_kg=0.1)
    meshbench.measure(walk, meshbench.decode(stream))["surface_rms"]
    meshbench.run([walk], [MyCodec(), "draco"], out="results")

Wherever a sequence is taken, so is anything that `load` takes.
"""

import importlib
import os
import sys
from typing import TYPE_CHECKING

from . import _native
from ._native import Unsupported

# The command line runs in this package too. It starts faster without NumPy, and external codecs
# would count NumPy's memory as theirs. So these are imported on first use.
if TYPE_CHECKING:
    from ._coding import decode, encode
    from ._measuring import bd_rate, measure
    from ._own_codec import Codec
    from ._running import run
    from ._saved_run import Run, read_run
    from ._sequence import Frame, Sequence, load
    from ._textured import TexturedFrame
    from ._viewing import view
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        homes = "_sequence _own_codec _coding _measuring _viewing _saved_run _running"
        for home in homes.split():
            found = vars(importlib.import_module(f".{home}", __name__))
            globals().update({key: found[key] for key in __all__ if key in found})
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__all__ = [
    "Codec",
    "Frame",
    "Run",
    "Sequence",
    "TexturedFrame",
    "Unsupported",
    "bd_rate",
    "decode",
    "encode",
    "load",
    "measure",
    "read_run",
    "run",
    "view",
]
__version__ = _native.VERSION

_native.set_host([sys.executable, os.path.join(__path__[0], "__main__.py")], _native.__file__)

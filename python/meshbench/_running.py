"""Runs: making them, reading them and drawing them."""

import json
import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from . import _native
from ._own_codec import Adapter, Codec
from ._sequence import Sequence, SequenceLike, load
from ._task import PathLike, keys, listed, task


class _Scratch:
    """A temporary folder that lasts as long as this object."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="meshbench-"))
        weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(folder: Path, owner: int) -> None:
    """A forked child must leave its parent's folder alone."""
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def _fingerprints(adapters: Iterable[Adapter]) -> dict[str, str]:
    return {one.name: one.fingerprint for one in adapters if one.fingerprint is not None}


class Run:
    """The results of a run. A notebook shows its charts."""

    def __init__(
        self, results: _native.Results, folder: PathLike | None, scratch: object = None
    ) -> None:
        self._results = results
        # Where sequences from memory lie, if the run has no folder.
        self._scratch = scratch
        with task() as native:
            self._views = json.loads(native.describe(results))
        self.folder = None if folder is None else Path(folder)
        """Where it is saved, with its report in `index.html`."""
        self.results: dict[str, list[Any]] = self._views["columns"]
        """The columns of `results.csv`, ready for `polars.DataFrame` or `pandas.DataFrame`."""

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The same results, with a dictionary for each row."""
        lines = zip(*self.results.values(), strict=True)
        return [dict(zip(self.results, line, strict=True)) for line in lines]

    def plot(
        self, path: PathLike, *, points: PathLike | Iterable[PathLike] = (), **figure: Any
    ) -> None:
        """Draws one figure as .svg, .pdf, .png or .tex, as `meshbench plot` does.

        Args:
            path: The file to write.
            points: CSV files of published results.
            **figure: The keys of a suite's figure, such as `curves=["mine=Ours", "draco"]`,
                `rate="kbit_per_frame"` or `x_range="0.1..20"`.
        """
        with task() as native:
            native.plot(self._results, keys(**figure), listed(points) or [], path)

    def repeat(
        self,
        codecs: Iterable[Codec] = (),
        *,
        out: PathLike | None = None,
        jobs: int | None = None,
        memory: int | str | None = None,
        data_dir: PathLike | None = None,
        offline: bool = False,
        progress: bool | None = None,
    ) -> "Run":
        """Runs the same jobs again, for `meshbench check OLD --against NEW`.

        `codecs` are the objects for its Python codecs. The other arguments are those of `run`.
        """
        adapters = [Adapter(codec) for codec in listed(codecs) or []]
        with task(
            adapters,
            progress,
            memory,
            out=out,
            jobs=jobs,
            data_dir=data_dir,
            offline=offline,
            fingerprints=_fingerprints(adapters),
        ) as native:
            return _finished(Run(native.repeat(self._results), out, self._scratch))

    def __repr__(self) -> str:
        return str(self._views["summary"])

    def _repr_html_(self) -> str:
        return str(self._views["overview"])


def _finished(run: Run) -> Run:
    """A failed job is a row and no exception, but should not go unseen."""
    failed = [row for row in run.rows if row["status"] == "failed"]
    if failed:
        first = "{codec}:{job} on {sequence}: {note}".format(**failed[0])
        warnings.warn(f"{len(failed)} of the jobs failed. The first is {first}", stacklevel=3)
    return run


def read_run(folder: PathLike) -> Run:
    """Reads a saved run, whether Python or the command line made it."""
    with task() as native:
        return Run(native.read(folder), folder)


def _stored(sequence: Sequence, folder: Path) -> dict[str, Any]:
    """Writes frames that exist only in memory, so that the run can be checked and repeated."""
    with task() as native:
        digest, is_fixed = native.inspect(sequence._frames)
    home = folder.absolute() / digest[:16]
    source = home / ("frames.pc2" if is_fixed else "%06d.ply")
    if not home.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as staging:
            sequence.save(Path(staging, "new", source.name))
            try:
                Path(staging, "new").rename(home)
            except OSError:
                # Another run may have stored the same frames meanwhile.
                if not home.exists():
                    raise
    entry = {"source": source, "fps": sequence.fps, "up": sequence.up}
    return {key: value for key, value in entry.items() if value is not None}


def _named(sequences: Any) -> list[tuple[str | None, Any]]:
    if isinstance(sequences, Mapping):
        return list(sequences.items())
    is_pair = (
        isinstance(sequences, tuple | list)
        and len(sequences) == 2
        and hasattr(sequences[1], "shape")
    )
    if is_pair or isinstance(sequences, str | os.PathLike | Sequence):
        return [(None, sequences)]
    return [(None, sequence) for sequence in sequences]


def _sequence_entries(sequences: Any, folder: Path) -> list[dict[str, Any]]:
    # All are checked before any is written.
    given = [
        (name, source if isinstance(source, str) else load(source, offline=True))
        for name, source in _named(sequences)
    ]
    entries = []
    for number, (name, source) in enumerate(given, 1):
        if isinstance(source, str):
            entries.append({"source": source, "name": name})
        elif source._entry is not None:
            entries.append(source._entry | {"name": name or source.name})
        else:
            entries.append(
                _stored(source, folder) | {"name": name or source.name or f"sequence {number}"}
            )
    return entries


def run(
    sequences: Iterable[SequenceLike] | Mapping[str, SequenceLike] | SequenceLike,
    codecs: Iterable[str | Codec | dict[str, Any]] | None = None,
    *,
    out: PathLike | None = None,
    metrics: Iterable[str] | None = None,
    target_kg: float | Iterable[float] | None = None,
    target_bpvf: float | Iterable[float] | None = None,
    keep_streams: bool = False,
    jobs: int | None = None,
    memory: int | str | None = None,
    data_dir: PathLike | None = None,
    offline: bool = False,
    progress: bool | None = None,
    **suite: Any,
) -> Run:
    """Runs codecs over their grids on sequences, as `meshbench run` does.

    Args:
        sequences: A list of whatever `load` takes, or a dictionary of those by name.
        codecs: SPECs such as `"draco:bits=8|10"`, objects of your own `Codec`, or a suite's tables
            as dictionaries; by default every built-in codec.
        out: The folder for the results and the report. Sequences from memory are saved in it too.
        metrics: As for `measure`.
        target_kg: Search each codec's knob for these KG errors, in place of its grid.
        target_bpvf: Search it for these rates.
        keep_streams: Save each job's stream in `out`, to be measured again without encoding.
        jobs: Threads; by default all.
        memory: The budget, in bytes or such as `"8G"`.
        data_dir: The folder of catalogue sequences.
        offline: Do not download a catalogue sequence that is not there yet.
        progress: Show progress; by default only in a terminal or a notebook.
        **suite: Any other key of a suite, such as `anchor`, `keep_order`, `samples` or `points`.

    Raises:
        ValueError: A sequence, a codec or a key is wrong. A job that fails is a row and a warning.
    """
    chosen = listed(codecs)
    if chosen == []:
        raise ValueError("the list of codecs is empty; leave it out to run every built-in one")
    entries = [codec if isinstance(codec, str | dict) else Adapter(codec) for codec in chosen or []]
    adapters = [entry for entry in entries if isinstance(entry, Adapter)]
    for adapter in adapters:
        if keep_streams and adapter.fingerprint is None:
            warnings.warn(
                f"`{adapter.name}` has no `fingerprint`, so a later run encodes its streams again",
                stacklevel=2,
            )
    scratch = _Scratch() if out is None else None
    inputs = scratch.path if scratch else Path(out or "", "inputs")
    text = keys(
        sequences=_sequence_entries(sequences, inputs),
        codecs=[entry.name if isinstance(entry, Adapter) else entry for entry in entries],
        python=[adapter.entry for adapter in adapters],
        metrics=listed(metrics),
        target_kg=listed(target_kg),
        target_bpvf=listed(target_bpvf),
        points=listed(suite.pop("points", None)),
        **suite,
    )
    with task(
        adapters,
        progress,
        memory,
        out=out,
        jobs=jobs,
        data_dir=data_dir,
        offline=offline,
        keep_streams=keep_streams,
        fingerprints=_fingerprints(adapters),
    ) as native:
        return _finished(Run(native.run(text), out, scratch))

"""Running codecs on sequences."""

import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ._own_codec import Adapter, Codec
from ._saved_run import Run, fingerprints, finished
from ._sequence import Sequence, SequenceLike, load
from ._task import PathLike, Span, keys, listed, task
from ._textured import TexturedFrame


class _Scratch:
    """A temporary folder that lasts as long as this object."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="meshbench-"))
        weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(folder: Path, owner: int) -> None:
    """A forked child must leave its parent's folder alone."""
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def _stored(sequence: Sequence, folder: Path) -> dict[str, Any]:
    """Writes frames that exist only in memory, so that the run can be checked and repeated."""
    with task() as native:
        digest, is_fixed, has_textures = native.inspect(sequence._frames)
    home = folder.absolute() / digest[:16]
    source = home / ("frames.pc2" if is_fixed and not has_textures else "%06d.ply")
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
    entry = {
        "source": source,
        "fps": sequence.fps,
        "up": sequence.up,
        "textures": has_textures or None,
    }
    return {key: value for key, value in entry.items() if value is not None}


def _named(sequences: Any) -> list[tuple[str | None, Any]]:
    if isinstance(sequences, Mapping):
        return list(sequences.items())
    is_pair = (
        isinstance(sequences, tuple | list)
        and len(sequences) == 2
        and hasattr(sequences[1], "shape")
    )
    if is_pair or isinstance(sequences, str | os.PathLike | Sequence | TexturedFrame):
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


def _rivals(source: PathLike | Run) -> str:
    """Only the text "leaderboard" names the rows that come with meshbench."""
    if not isinstance(source, Run):
        return source if isinstance(source, str) else os.path.abspath(source)
    if source.folder is None:
        raise ValueError("`with_` takes saved runs; make this one with `out`")
    return os.path.abspath(source.folder)


def run(
    sequences: Iterable[SequenceLike] | Mapping[str, SequenceLike] | SequenceLike,
    codecs: Iterable[str | Codec | dict[str, Any]] | None = None,
    *,
    out: PathLike | None = None,
    with_: PathLike | Run | Iterable[PathLike | Run] | None = None,
    metrics: Iterable[str] | None = None,
    target_kg: float | Iterable[float] | None = None,
    target_bpvf: float | Iterable[float] | None = None,
    frames: Span | None = None,
    textures: bool = False,
    keep_order: bool = False,
    prefixes: int | None = None,
    samples: int | None = None,
    precision: float | None = None,
    hausdorff_tolerance: float | None = None,
    peak: float | None = None,
    fscore_distance: float | str | None = None,
    name: str | None = None,
    anchor: str | None = None,
    points: PathLike | dict[str, Any] | Iterable[PathLike | dict[str, Any]] | None = None,
    picture_frames: Iterable[int] | None = None,
    picture_bpvf: Iterable[float] | None = None,
    figure: Iterable[dict[str, Any]] | None = None,
    table: Iterable[dict[str, Any]] | None = None,
    external: Iterable[dict[str, Any]] | None = None,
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
        with_: Add recorded rows of other codecs: `"leaderboard"`, a saved run, or its folder.
        metrics: As for `measure`.
        target_kg: Search each codec's knob for these KG errors, in place of its grid.
        target_bpvf: Search it for these rates.
        frames: Only these frames of every sequence.
        textures: Read and code the textures or colours of every sequence.
        keep_order: Code the original order of the vertices, and count it.
        prefixes: Measure this many growing prefixes of a progressive codec's stream.
        samples, precision, hausdorff_tolerance, peak, fscore_distance: As for `measure`.
        name: The title of the report.
        anchor: The curve that BD-rates are against; by default `draco`, or the first.
        points: CSV files of published results.
        picture_frames, picture_bpvf: The frames and rates that the report pictures.
        figure, table, external: A suite's tables of these names, as dictionaries.
        keep_streams: Save each job's stream in `out`, to be measured again without encoding.
        jobs: Threads; by default all.
        memory: The budget, in bytes or such as `"8G"`.
        data_dir: The folder of catalogue sequences.
        offline: Do not download a catalogue sequence that is not there yet.
        progress: Show progress; by default only in a terminal or a notebook.
        **suite: The keys of a suite that only other commands read, such as `tolerances`.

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
        frames=frames,
        textures=textures,
        keep_order=keep_order,
        prefixes=prefixes,
        samples=samples,
        precision=precision,
        hausdorff_tolerance=hausdorff_tolerance,
        peak=peak,
        fscore_distance=fscore_distance,
        name=name,
        anchor=anchor,
        points=listed(points),
        picture_frames=listed(picture_frames),
        picture_bpvf=listed(picture_bpvf),
        figure=listed(figure),
        table=listed(table),
        external=listed(external),
        **{"with": [_rivals(source) for source in listed(with_) or []]} | suite,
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
        fingerprints=fingerprints(adapters),
    ) as native:
        return finished(Run(native.run(text), out, scratch, adapters))

"""A run's results, and the figures, tables and pages that are made of them."""

import json
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from . import _native
from ._own_codec import Adapter, Codec
from ._task import PathLike, Span, keys, listed, task
from ._viewing import page_keys

Names = str | Iterable[str]


def fingerprints(adapters: Iterable[Adapter]) -> dict[str, str]:
    return {one.name: one.fingerprint for one in adapters if one.fingerprint is not None}


class Run:
    """The results of a run, as `run` and `read_run` give them. A notebook shows its charts."""

    def __init__(
        self,
        results: _native.Results,
        folder: PathLike | None,
        scratch: object = None,
        adapters: Iterable[Adapter] = (),
    ) -> None:
        self._results = results
        # Where sequences from memory lie, if the run has no folder.
        self._scratch = scratch
        self._adapters = list(adapters)
        # The working folder may change before the kept streams are read.
        self._saved = (results, None if folder is None else Path(folder).absolute())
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
        self,
        path: PathLike,
        *,
        kind: str = "curves",
        sequences: Names | None = None,
        curves: Names | None = None,
        metrics: Names | None = None,
        points: PathLike | Iterable[PathLike] = (),
        jobs: Names | None = None,
        at_rate: float | None = None,
        frame: int | None = None,
        turn: float | None = None,
        rate: str = "bpvf",
        fps: float | None = None,
        model_units: bool = False,
        x_scale: str | None = None,
        y_scale: str | None = None,
        x_range: str | None = None,
        y_range: str | None = None,
        x_label: str | None = None,
        y_label: str | None = None,
        size: str | None = None,
        font_size: float | None = None,
        across: int | None = None,
        latex_labels: bool = False,
        codecs: Iterable[Codec] = (),
        data_dir: PathLike | None = None,
        offline: bool = False,
    ) -> list[str]:
        """Draws one figure, as `meshbench plot` does, and gives any notes for its caption.

        Args:
            path: The file to write, ending in .svg, .pdf, .png or .tex.
            kind: "curves" for error against rate, "frames" for error by frame, or "meshes" for
                meshes coloured by error.
            sequences: Each `"NAME"` or `"NAME=TITLE"`; by default all.
            curves: Each `"NAME"` or `"NAME=LABEL"`; by default all, as they rank.
            metrics: Columns of the results, with a panel each.
            points: CSV files of published results.
            jobs: For frames and meshes, single jobs as `"SPEC"` or `"SPEC=LABEL"`.
            at_rate: For frames and meshes, the rate at which the curves are shown.
            frame: The frame of the meshes; by default the middle one.
            turn: Degrees by which the meshes are turned about the axis that points up.
            rate: "bpvf", "kbit_per_frame", "mbit_per_s" or "ratio".
            fps: Frames a second, for "mbit_per_s".
            model_units: Give distances in the model's units, and not in percent of its diagonal.
            x_scale, y_scale: "linear" or "log".
            x_range, y_range: The ends of an axis or of the colours, such as `"0.1..20"`.
            x_label, y_label: The titles of the axes.
            size: "column", "page", or such as "88mm" or "3.5x2.5in".
            font_size: In points; by default 8.
            across: Panels in a row.
            latex_labels: In a .tex file, pass your labels on as LaTeX.
            codecs: The objects of the Python codecs to decode with, if `read_run` gave this run.
            data_dir, offline: As for `run`.
        """
        figure = keys(
            kind=kind,
            sequences=listed(sequences),
            curves=listed(curves),
            metrics=listed(metrics),
            jobs=listed(jobs),
            at_rate=at_rate,
            frame=frame,
            turn=turn,
            rate=rate,
            fps=fps,
            model_units=model_units,
            x_scale=x_scale,
            y_scale=y_scale,
            x_range=x_range,
            y_range=y_range,
            x_label=x_label,
            y_label=y_label,
            size=size,
            font_size=font_size,
            across=across,
            latex_labels=latex_labels,
        )
        with task(self._with_own(codecs), data_dir=data_dir, offline=offline) as native:
            return native.exhibit(self._saved, False, figure, listed(points) or [], path)

    def table(
        self,
        path: PathLike,
        *,
        sequences: Names | None = None,
        curves: Names | None = None,
        metrics: Names | None = None,
        points: PathLike | Iterable[PathLike] = (),
        anchor: str | None = None,
        error_range: str | None = None,
        at: float | Iterable[float] | None = None,
        rate: str = "bpvf",
        fps: float | None = None,
        model_units: bool = False,
        digits: int | None = None,
        latex_labels: bool = False,
    ) -> list[str]:
        """Writes one table, as `meshbench table` does, and gives any notes for its caption.

        Args:
            path: The file to write, ending in .tex, .md or .csv.
            sequences, curves, metrics, points: As for `plot`.
            anchor: The curve that BD-rates are against; by default the report's.
            error_range: The errors that BD-rates cover, as `"A..B"`, or "common" for those that all
                the curves reach.
            at: Give the rates that these errors take, in place of BD-rates.
            rate, fps, model_units, latex_labels: As for `plot`.
            digits: Decimals of a BD-rate, or significant digits of a rate.
        """
        table = keys(
            sequences=listed(sequences),
            curves=listed(curves),
            metrics=listed(metrics),
            anchor=anchor,
            error_range=error_range,
            at=listed(at),
            rate=rate,
            fps=fps,
            model_units=model_units,
            digits=digits,
            latex_labels=latex_labels,
        )
        with task() as native:
            return native.exhibit(self._saved, True, table, listed(points) or [], path)

    def view(
        self,
        path: PathLike,
        jobs: Names,
        *,
        sequence: str | None = None,
        frames: Span | None = None,
        max_size: int | str = "100M",
        fps: float | None = None,
        up: str | None = None,
        codecs: Iterable[Codec] = (),
        data_dir: PathLike | None = None,
        offline: bool = False,
    ) -> None:
        """Writes the page that plays some jobs beside the original, as `meshbench view` does.

        A job's kept stream is decoded if there is one, and otherwise the job is coded again.

        Args:
            path: The page to write.
            jobs: Each `"SPEC"` or `"SPEC=LABEL"`, where the SPEC matches one job.
            sequence: Its name; by default the run's only one.
            frames, max_size, fps, up: As for `meshbench.view`.
            codecs: The objects of the Python codecs to decode with, if `read_run` gave this run.
            data_dir, offline: As for `run`.
        """
        page = page_keys(path, frames, max_size, fps, up)
        with task(self._with_own(codecs), data_dir=data_dir, offline=offline) as native:
            native.view_jobs(self._saved, sequence, listed(jobs) or [], page)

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
            fingerprints=fingerprints(adapters),
        ) as native:
            return finished(Run(native.repeat(self._results), out, self._scratch, adapters))

    def _with_own(self, codecs: Iterable[Codec]) -> list[Adapter]:
        """These codecs, and those of the run that they do not replace."""
        given = [Adapter(codec) for codec in listed(codecs) or []]
        return list({adapter.name: adapter for adapter in self._adapters + given}.values())

    def __repr__(self) -> str:
        return str(self._views["summary"])

    def _repr_html_(self) -> str:
        return str(self._views["overview"])


def finished(run: Run) -> Run:
    """A failed job is a row and no exception, but should not go unseen."""
    failed = [row for row in run.rows if row["status"] == "failed" and not row["recorded"]]
    if failed:
        first = "{codec}:{job} on {sequence}: {note}".format(**failed[0])
        warnings.warn(f"{len(failed)} of the jobs failed. The first is {first}", stacklevel=3)
    return run


def read_run(folder: PathLike) -> Run:
    """Reads a saved run, whether Python or the command line made it."""
    with task() as native:
        return Run(native.read(folder), folder)

"""Showing warnings and progress, in a terminal or a notebook."""

import shutil
import sys
import time
import warnings

# In seconds. A call that ends sooner shows no progress.
FIRST_LINE = 0.5
LINE_INTERVAL = 0.2

BAR_WIDTH = 20


def _fitted(text: str) -> str:
    """One line of the terminal. A long one loses its middle, since both ends have counts."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    half = max(shutil.get_terminal_size().columns - 4, 2) // 2
    return text if len(text) <= 2 * half + 3 else f"{text[:half]}...{text[-half:]}"


class Console:
    """Progress is one line, which is written over and at last cleared."""

    def __init__(self, shows_progress: bool | None) -> None:
        in_notebook = "ipykernel" in sys.modules
        self._file = sys.stdout if in_notebook else sys.stderr
        is_watched = in_notebook or (self._file is not None and self._file.isatty())
        self._shows_progress = is_watched if shows_progress is None else shows_progress
        self._is_quiet = shows_progress is False
        self._due = time.monotonic() + FIRST_LINE
        self._width = 0

    def warn(self, text: str) -> None:
        self.clear()
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__package__") == __package__:
            frame, level = frame.f_back, level + 1
        warnings.warn(text, stacklevel=level)

    def inform(self, text: str) -> None:
        if not self._is_quiet:
            self.clear()
            print(text, file=self._file)

    def progress(self, tasks: list[tuple[str, int, int]]) -> None:
        """The oldest task gets the bar, and the newest says what is being done."""
        if not self._shows_progress or not tasks or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + LINE_INTERVAL
        _, done, total = tasks[0]
        bar = "#" * (BAR_WIDTH * done // max(total, 1))
        shown = tasks[:1] + tasks[1:][-1:]
        steps = "; ".join(f"{label} {done}/{total}" for label, done, total in shown)
        line = _fitted(f"[{bar:{BAR_WIDTH}}] {steps}")
        print(f"\r{line:{self._width}}", end="", file=self._file, flush=True)
        self._width = len(line)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=self._file, flush=True)
        self._width = 0

"""The page that plays a sequence beside its decoded copies."""

from collections.abc import Mapping

from ._sequence import SequenceLike, at_hand
from ._task import PathLike, Span, keys, size_text, task


def page_keys(
    path: PathLike, frames: Span | None, max_size: int | str, fps: float | None, up: str | None
) -> str:
    return keys(path=path, frames=frames, max_size=size_text(max_size), fps=fps, up=up)


def view(
    path: PathLike,
    original: SequenceLike,
    copies: Mapping[str, SequenceLike] | None = None,
    *,
    frames: Span | None = None,
    max_size: int | str = "100M",
    fps: float | None = None,
    up: str | None = None,
    textures: bool = False,
    progress: bool | None = None,
) -> None:
    """Writes one page that plays a sequence beside decoded copies, as `meshbench view` does.

    Args:
        path: The page to write.
        original: Whatever `load` takes.
        copies: The decoded sequences, by their captions.
        frames: Only these frames, such as `range(100)` or `"0..100"`.
        max_size: The largest page, in bytes or such as `"20M"`. Of a longer sequence, the page
            takes the frames around the worst one.
        fps: Frames a second; by default the original's, or 30.
        up: The axis that points up, "y" or "z"; by default the original's.
        textures: Read names and paths with their textures. Those that frames have always show.
        progress: Show progress; by default only in a terminal or a notebook.
    """
    if not isinstance(copies, Mapping | None):
        raise TypeError('give the copies by their captions, as in {"mine": decoded}')
    first = at_hand(original, textures)
    named = [(first.name or "original", first._frames)]
    named += [(str(name), at_hand(copy, textures)._frames) for name, copy in (copies or {}).items()]
    with task(progress=progress) as native:
        native.view(named, page_keys(path, frames, max_size, fps, up))

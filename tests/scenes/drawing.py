"""What the generated tests share: the cases to draw, the verdicts, and shrinking a failure."""

import os
import shutil
from collections import Counter
from dataclasses import dataclass, field

from agreement import assert_same_frame
from scenes import our_frames

# Our positions have single precision, and a drawn scene can be tiny beside its offset.
ROUNDING = 2e-7


@dataclass
class Part:
    """A piece of a scene that shrinking may take away, with the pieces inside it."""

    content: object
    parts: list = field(default_factory=list)
    is_needed: bool = False


def seeds(usual_count):
    """`MESHBENCH_CASES` and `MESHBENCH_SEED` ask for a longer run, or for other cases."""
    first = int(os.environ.get("MESHBENCH_SEED", 1)) * 1_000_000
    return range(first, first + int(os.environ.get("MESHBENCH_CASES", usual_count)))


def verdict(path, theirs):
    """`same`, `refused` or `wrong`, and the details."""
    folder = path.parent / "ours"
    try:
        ours = our_frames(path, folder)
    except SystemExit as refusal:
        is_clean = "exited with 2:" in str(refusal)
        return "refused" if is_clean else "wrong", str(refusal).strip().splitlines()[-1]
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    if len(ours) != len(theirs):
        return "wrong", f"{len(ours)} frames in place of {len(theirs)}"
    for index, (frame, meshes) in enumerate(zip(ours, theirs, strict=True)):
        try:
            assert_same_frame(frame, meshes, rounding=ROUNDING)
        except AssertionError:
            return (
                "wrong",
                f"frame {index} has\n{frame[0]}\nfor\n{[mesh.points for mesh in meshes]}",
            )
    return "same", ""


def shrink(scene, still_fails):
    """Takes parts out of a scene for as long as it keeps failing."""

    def pass_over(parts):
        has_shrunk = False
        for index in reversed(range(len(parts))):
            part = parts.pop(index)
            if not part.is_needed and still_fails():
                has_shrunk = True
            else:
                parts.insert(index, part)
                has_shrunk |= pass_over(part.parts)
        return has_shrunk

    while pass_over(scene.parts):
        pass


def hold_to_library(usual_count, draw, judge, show):
    """No scene may be read wrongly, and at most one in twenty refused.

    `judge` gives a verdict, or `invalid` for a scene that the library itself finds fault with.
    """
    verdicts, causes = Counter(), Counter()
    for seed in seeds(usual_count):
        scene = draw(seed)
        outcome, details = judge(scene)
        if outcome == "wrong":
            shrink(scene, lambda scene=scene: judge(scene)[0] == "wrong")
            raise AssertionError(f"seed {seed}, shrunk:\n{show(scene)}\n{judge(scene)[1]}")
        verdicts[outcome] += 1
        if outcome != "same":
            causes[f"{outcome}: {details.rsplit(': ', 1)[-1]}"] += 1
    print(dict(verdicts), *(f"{count} × {why}" for why, count in causes.most_common()), sep="\n")
    assert verdicts["refused"] <= 0.05 * (verdicts["same"] + verdicts["refused"])
    assert verdicts["invalid"] <= 0.1 * verdicts.total()

"""Stages drawn from a seed, against usd-core."""

import os
import shutil
import signal
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from itertools import count
from multiprocessing import get_context

from drawing import hold_to_library, verdict
from pxr import Sdf, Tf, Usd
from scenes import usd_frames
from usd_stages import draw_stage, text_of

# The seconds after which usd-core is taken to hang. CPU time does not grow on a busy machine.
PATIENCE = {signal.ITIMER_PROF: 2, signal.ITIMER_REAL: 60}


class LibraryFault(Exception):
    pass


def layer_text(file):
    return "\n".join(["#usda 1.0", *map(text_of, file.parts), ""])


def show(stage):
    return "\n".join(f"# {file.content}\n{layer_text(file)}" for file in stage.parts)


def write(stage, folder):
    folder.mkdir()
    for file in stage.parts:
        name, form = file.content
        if form != "ours":
            layer = Sdf.Layer.CreateAnonymous(".usda")
            layer.ImportFromString(layer_text(file))
            layer.Export(str(folder / name), args={"format": form})
        else:
            (folder / name).write_text(layer_text(file))
    return folder / "layer0.usd"


def hush():
    """usd-core prints thousands of lines on one tangled stage."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)


def library_frames(stage, folder):
    """Also says whether the library finds a cycle of arcs."""
    for timer, seconds in PATIENCE.items():
        signal.setitimer(timer, seconds)
    try:
        path = write(stage, folder)
        opened = Usd.Stage.Open(str(path))
        has_cycle = any("Cycle" in str(error) for error in opened.GetCompositionErrors())
        return path, list(usd_frames(path)), has_cycle
    except (Tf.ErrorException, RuntimeError, IndexError) as fault:
        raise LibraryFault(repr(fault)) from None
    finally:
        for timer in PATIENCE:
            signal.setitimer(timer, 0)


def shares_unlike_instances(path):
    """usd-core takes some unlike instances for alike, and gives all the one that it meets first."""

    def contents(instance):
        prims = list(
            Usd.PrimRange(instance, Usd.TraverseInstanceProxies(Usd.PrimAllPrimsPredicate))
        )
        return [
            (prim.GetPath(), [(spec.layer.identifier, spec.path) for spec in prim.GetPrimStack()])
            for prim in prims[1:]
        ]

    whole = Usd.Stage.Open(str(path))
    for prim in whole.Traverse(Usd.TraverseInstanceProxies()):
        if prim.IsInstance():
            alone = Usd.Stage.OpenMasked(str(path), Usd.StagePopulationMask([prim.GetPath()]))
            if contents(alone.GetPrimAtPath(prim.GetPath())) != contents(prim):
                return True
    return False


class Judge:
    """usd-core runs in a process of its own, as some tangled stages crash or hang it."""

    def __init__(self, scratch):
        # It remembers a layer by its path, so each try has a folder of its own.
        self.folders = (scratch / str(number) for number in count())
        self.library = None

    def __call__(self, stage):
        folder = next(self.folders)
        self.library = self.library or ProcessPoolExecutor(1, get_context("spawn"), hush)
        try:
            path, frames, has_cycle = self.library.submit(library_frames, stage, folder).result()
            outcome, details = verdict(path, frames)
            if outcome == "wrong" and self.library.submit(shares_unlike_instances, path).result():
                return "invalid", "usd-core shares a prototype among unlike instances"
            if outcome == "refused" and has_cycle:
                return "invalid", "usd-core reports a cycle, and we refuse the stage"
            return outcome, details
        except BrokenProcessPool:
            self.library = None
            return "invalid", "usd-core crashed or hung"
        except LibraryFault:
            return "invalid", "usd-core raised an error"
        finally:
            shutil.rmtree(folder)


def test_generated_stages(tmp_path, monkeypatch):
    monkeypatch.setenv("PXR_WORK_THREAD_LIMIT", "1")
    monkeypatch.setenv("TF_ENV_SETTING_ALERTS_ENABLED", "0")
    hold_to_library(100, draw_stage, Judge(tmp_path), show)

"""Living inside an interpreter: threads, signals, progress, forks and the command."""

import multiprocessing
import signal
import subprocess
import sys
import threading
from pathlib import Path

import meshbench
import pytest

LONG = "synth:figure:vertices=3000,frames=3000"
INSTALLED = Path(sys.executable).with_name("meshbench")

# Each call would take minutes. Once it is stopped, its threads must end and the package still work.
INTERRUPTED = """
import os, time, meshbench

class Endless:
    def encode(self, sequence):
        print("encoding", flush=True)
        while True:
            pass
    decode = encode

small = meshbench.load("synth:cloth:vertices=50,frames=2")
meshbench.run([small], ["draco:bits=8"])
time.sleep(0.2)
threads = len(os.listdir("/proc/self/task"))
long, other = meshbench.load("{long}"), meshbench.load("{long}".replace("figure", "cloth"))
try:
    {call}
except KeyboardInterrupt:
    while len(os.listdir("/proc/self/task")) > threads:
        time.sleep(0.05)
    assert meshbench.measure(small, small)["rmse"] == 0 and not os.path.exists("out/run.json")
    raise SystemExit(42)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it counts threads in /proc")
@pytest.mark.parametrize(
    "call",
    [
        "meshbench.measure(long, other, samples=3_000_000, progress=True)",
        "meshbench.run([long], samples=3_000_000, out='out', progress=True)",
        "meshbench.run([small], [Endless()], out='out')",
    ],
)
def test_progress_shows_and_ctrl_c_stops_the_work(call):
    script = INTERRUPTED.format(long=LONG, call=call)
    process = subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        shown = b""
        while not any(word in shown for word in (b"measuring", b"encoding")):
            more = process.stdout.read1()
            assert more, shown
            shown += more
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=120) == 42, process.stdout.read()
    finally:
        process.kill()


def test_other_threads_run_during_the_work(cloth):
    """With the switch interval this long, the other thread runs only while the GIL is released."""
    during, is_working, is_done = [], False, threading.Event()
    # Equal meshes need no search, and would be done before the other thread wakes.
    decoded = meshbench.decode(meshbench.encode(cloth, "predictive"))

    def watch():
        while not is_done.wait(0.001):
            during.append(is_working)

    interval = sys.getswitchinterval()
    watcher = threading.Thread(target=watch)
    watcher.start()
    sys.setswitchinterval(100)
    try:
        is_working = True
        meshbench.measure(cloth, decoded, ["metro"], samples=500_000, jobs=1)
        is_working = False
    finally:
        sys.setswitchinterval(interval)
        is_done.set()
        watcher.join()
    assert any(during)


def round_trip(sequence):
    return meshbench.measure(sequence, meshbench.decode(meshbench.encode(sequence, "harmonic")))[
        "kg"
    ]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_gives_the_same_value(cloth):
    expected = round_trip(cloth)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(round_trip, [cloth]).get(timeout=120) == expected


def test_a_notebook_gets_the_chart_with_names_as_text(cloth):
    html = meshbench.run({"<b>": cloth}, ["draco", "harmonic"])._repr_html_()
    assert html.count("<svg") == 1 and 'data-curve="harmonic"' in html
    assert "&lt;b&gt;" in html and "<b>" not in html


def test_the_command_is_installed_and_runs_external_codecs(command):
    Path("suite.toml").write_text("""
        sequences = ["synth:cloth:vertices=50,frames=2"]
        codecs = ["copy"]
        [[external]]
        name = "copy"
        per = "frame"
        format = "ply"
        encode = ["cp", "{input}", "{stream}"]
        decode = ["cp", "{stream}", "{output}"]
    """)
    assert command("--version", program=INSTALLED) == f"meshbench {meshbench.__version__}\n"
    command("run", "suite.toml", "--out=out", program=INSTALLED)
    assert meshbench.read_run("out").repeat().results["rmse"] == [0]
    assert "nowhere" in command("measure", "nowhere", "nowhere", status=2, program=INSTALLED)


def test_every_public_name_has_a_docstring_and_the_types_are_shipped():
    assert all(getattr(meshbench, name).__doc__ for name in meshbench.__all__)
    folder = Path(meshbench.__file__).parent
    assert (folder / "py.typed").exists() and (folder / "_native.pyi").exists()


def rows_in_a_child(out):
    again = meshbench.run(["synth:cloth:vertices=50,frames=2"], ["draco:bits=9"], out=out)
    again.plot(f"{out}.svg")
    return len(meshbench.read_run("parent").rows) + len(again.rows)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_run_and_read_after_its_parent_has(cloth):
    scratch = meshbench.run([cloth], ["draco:bits=8|9"])
    meshbench.run([cloth], ["draco:bits=8|9"], out="parent")
    meshbench.read_run("parent")
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(rows_in_a_child, ["a", "b"]).get(timeout=120) == [3, 3]
    assert len(scratch.repeat([]).rows) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="it asks glibc")
def test_the_allocator_of_the_host_keeps_its_settings():
    # By default glibc serves a second block of a size that it has just unmapped from the heap.
    program = """
import ctypes, sys, meshbench
if sys.argv[1] == "run":
    meshbench.run(["synth:cloth:vertices=50,frames=2"], ["draco:bits=8"], memory="50M")
libc = ctypes.CDLL(None)
libc.malloc.restype, libc.free.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
for size in (20 << 20, 20 << 20):
    block = libc.malloc(size)
    print("mapped" if ctypes.c_size_t.from_address(block - 8).value & 2 else "heap")
    libc.free(block)
"""
    idle, after_run = (
        subprocess.check_output([sys.executable, "-c", program, mode]) for mode in ("idle", "run")
    )
    assert after_run == idle == b"mapped\nheap\n"

"""Every example command in the manual and in `--help` works, on small stand-in data."""

import json
import re
import shutil

import pytest
from common import ROOT, meshbench, meshbench_json
from made_up_history import git

FIXED = ["cow", "dance", "chicken", "samba", "horse-gallop"]
FIXED += ["crane", "jump", "horse-collapse", "elephant-gallop"]
CHANGING = ["basketball", "mitch", "liam", "dancer", "thomas", "gears", "collision"]
TEXTURED = ["basketball-textured", "liam-textured"]
# Some suites take a range of their frames.
LONGER = {"samba": 102, "liam": 20}
SUITE = """
sequences = ["cow"]
codecs = ["mine", "draco:bits=8|10"]

[[external]]
name = "mine"
encode = ["python3", "codec.py", "encode", "{input}", "{stream}", "{bits}"]
decode = ["python3", "codec.py", "decode", "{stream}", "{output}"]
format = "pc2"
params = { bits = [6, 8, 10] }
knob = "bits"
"""
RIVALS = """sequence,curve,kbit_per_frame,surface_rms
basketball,Rival,2,0.02
basketball,Rival,5,0.002
"""
SHOT = """#usda 1.0
(
    startTimeCode = 0
    endTimeCode = 1
)
def Xform "World" {
    def Mesh "hero" {
        int[] faceVertexCounts = [4]
        int[] faceVertexIndices = [0, 1, 2, 3]
        point3f[] points.timeSamples = {
            0: [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)],
            1: [(0, 0, 0), (1, 0, 1), (1, 1, 1), (0, 1, 0)],
        }
    }
}
"""
FILES = """
meshbench data convert synth:figure:vertices=500,frames=16 frames
meshbench data convert cow 'scans/take2_%04d.ply'
meshbench data convert frames walk.abc
meshbench data convert cow Fox.glb
cp walk.abc shot.abc
meshbench data convert basketball scan
meshbench data convert synth:textured:vertices=30,frames=1 capture --textures
cp -r frames original
meshbench encode frames walk.mbs --codec sgwt
meshbench decode walk.mbs decoded
for name in original.obj decoded.obj b.obj; do cp "$(ls frames/* | head -1)" $name; done
for name in original decoded simplified a; do cp "$(ls scans/* | head -1)" $name.ply; done
meshbench encode synth:rigid:vertices=30,frames=1100 long.mbs --codec predictive
meshbench run suite.toml --seq cow --seq dance --seq basketball --out results \
    --codec mine --codec draco --codec harmonic
meshbench run --seq cow --codec draco --codec predictive --out reports/quick
meshbench run suite.toml --out reports/baseline
for name in again last-week today reports/custom history/v1 history/v2 history/v3; do
    mkdir -p "$(dirname $name)" && cp -r reports/baseline $name
done
rm -r again && cp -r results again
n=0; for name in a b c; do n=$((n + 1))
    meshbench run suite.toml --shard $n/3 --out $name && cp -r $name shard-$n
done
"""
# What an example takes for granted, where the common files will not do.
BEFORE = {
    "measure capture/ restored/": "[[ -d restored ]] || cp -r capture restored",
    "--frames 1000..1100": "cp long.mbs walk.mbs",
    "decode walk.mbs frames/": "rm -r frames",
    "decode walk.mbs decoded/": "rm -r decoded",
    "--out history": "rm -r history",
    "--object /root/group": f"cp '{ROOT}/datasets/tests/samples/scene.abc' shot.abc",
    "encode shot.abc": "cp walk.abc shot.abc",
}
# The built-in suites have every codec, which would take minutes. Other tests run their grids.
SHORTER = {
    "meshbench run": "--codec draco",
    "meshbench run leaderboard": "--codec draco",
    "meshbench run leaderboard-textured": "--codec draco:bits=9",
    "meshbench run held-out": "--codec draco",
}


def examples_of_the_manual():
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]:
        if page.name == "walkthrough.md":
            continue
        for block in re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
            lines = block.replace("\\\n", "").splitlines()
            yield "\n".join(line for line in lines if line.startswith("meshbench "))


def examples_of_the_help(*command):
    text = meshbench(*command, "--help")
    for line in re.findall(r"^  (meshbench .*)", text, re.MULTILINE):
        yield line.split("   ")[0]
    listed = re.search(r"^Commands:\n(.*?)\n\n", text, re.MULTILINE | re.DOTALL)
    for name in re.findall(r"^  (\w+)", listed[1], re.MULTILINE) if listed else []:
        if name != "help":
            yield from examples_of_the_help(*command, name)


def distinct(examples):
    """An example is left out if earlier ones have all of its commands."""
    seen = set()
    for example in examples:
        commands = {line.split("#")[0].strip() for line in example.splitlines()}
        if not commands <= seen:
            yield example
        seen |= commands


BLOCKS = list(distinct(examples_of_the_manual()))
EXAMPLES = list(distinct([*BLOCKS, *examples_of_the_help()]))
REPRODUCTION = next(block for block in BLOCKS if "meshbench reproduce " in block)


def unpack(glb, clip):
    """Writes the same scene as `.gltf` and `.bin`, with this name for its animation."""
    data = glb.read_bytes()
    end = 20 + int.from_bytes(data[12:16], "little")
    scene = json.loads(data[20:end])
    scene["animations"][0]["name"] = clip
    scene["buffers"][0]["uri"] = glb.with_suffix(".bin").name
    glb.with_suffix(".bin").write_bytes(data[end + 8 :])
    glb.with_suffix(".gltf").write_text(json.dumps(scene))


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    """The variables under which the catalogue's names stand for small sequences."""
    folder = tmp_path_factory.mktemp("data")
    entries = ["version = 1"]
    for seed, name in enumerate(FIXED + CHANGING + TEXTURED):
        kind, frames = ("figure", 16) if name in FIXED else ("remeshed", 3)
        if name in TEXTURED:
            kind, frames = "textured", 10
        frames = LONGER.get(name, frames)
        source = f"synth:{kind}:vertices=100,frames={frames},seed={seed}"
        meshbench("data", "convert", source, folder / name, *["--textures"] * (name in TEXTURED))
        digest = meshbench_json("data", "info", folder / name)["digest"]
        entries.append(
            f'[[sequence]]\nname = "{name}"\ndescription = ""\ncredit = ""\nterms = ""\n'
            f'url = "http://127.0.0.1:9/{name}.zip"\ndigest = "{digest}"'
        )
    (folder / "catalogue.toml").write_text("\n".join(entries))
    return {"MESHBENCH_DATA": folder, "MESHBENCH_CATALOGUE": folder / "catalogue.toml"}


@pytest.fixture(scope="module")
def files(tmp_path_factory, catalogue, shell):
    """A repository with every file that the examples name."""
    folder = tmp_path_factory.mktemp("files")
    shutil.copy(ROOT / "examples/python-codec/codec.py", folder)
    shutil.copytree(ROOT / "reports/leaderboard", folder / "reports/leaderboard")
    (folder / "suite.toml").write_text(SUITE)
    (folder / "rivals.csv").write_text(RIVALS)
    (folder / "shot.usd").write_text(SHOT)
    shell(FILES, folder, **catalogue)
    unpack(folder / "Fox.glb", clip="Run")

    git(folder, "init", "--quiet", "--initial-branch=main")
    git(folder, "add", "suite.toml", "codec.py")
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for number in range(21):
        git(folder, *author, "commit", "--quiet", "--allow-empty", f"--message=Change {number}")
    git(folder, "tag", "v1.0", "HEAD~1")
    return folder


def test_the_examples_are_found():
    assert len(BLOCKS) >= 15 and len(EXAMPLES) - len(BLOCKS) >= 30


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda text: text[10:70])
def test_an_example_works(example, files, catalogue, shell, tmp_path):
    folder = shutil.copytree(files, tmp_path / "work")
    (tmp_path / ".local/share/bash-completion/completions").mkdir(parents=True)
    script = ""
    for line in example.splitlines():
        command = line.split("#")[0].strip()
        # It takes a minute and makes nothing that another line needs.
        if command == "meshbench reproduce" and example != REPRODUCTION:
            continue
        script += "".join(f"{step}\n" for words, step in BEFORE.items() if words in line)
        script += f"{command} {SHORTER.get(command, '')}\n"
    shell(script, folder, HOME=tmp_path, **catalogue)

#!/usr/bin/env python3
"""Stands in for the two programs of MPEG's V-DMC, by the name that it is called under.

It takes their command lines and nothing else, and logs to stdout as they do. Its coding only drops
the lowest `droppedBits` of each coordinate, so that a test can work out the error.
"""

import argparse
import json
import sys
import zlib
from pathlib import Path


def fail(reason):
    print(f"Error: {reason}")
    sys.exit(1)


def parse(*names):
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name in names:
        parser.add_argument(name, required=True)
    return parser.parse_args()


def read_frame(path, dropped_bits):
    lines = [line.split() for line in Path(path).read_text().splitlines()]
    points = [line[1:] for line in lines if line[0] == "v"]
    if not all(value.isdigit() and int(value) < 4096 for point in points for value in point):
        fail(f"{path} does not hold whole numbers from 0 to 4095")
    levels = [[int(value) >> dropped_bits for value in point] for point in points]
    return levels, [line[1:] for line in lines if line[0] == "f"]


def encode():
    options = parse(
        "-c",
        "--srcMesh",
        "--startFrameIndex",
        "--frameCount",
        "--compressed",
        "--encodeTextureVideo",
        "--textureParameterizationType",
    )
    if (options.encodeTextureVideo, options.textureParameterizationType) != ("0", "-1"):
        fail("there is no texture to code")
    config = dict(line.split(":") for line in Path(options.c).read_text().splitlines())
    if "droppedBits" not in config:
        fail("the configuration sets no droppedBits")
    dropped_bits = int(config["droppedBits"])
    first = int(options.startFrameIndex)
    indices = range(first, first + int(options.frameCount))
    frames = [read_frame(options.srcMesh % index, dropped_bits) for index in indices]
    Path(options.compressed).write_bytes(zlib.compress(json.dumps([dropped_bits, frames]).encode()))
    print(f"Encoded {len(frames)} frames")


def decode():
    options = parse("--compressed", "--startFrameIndex", "--decMesh", "--decMat", "--decTex")
    dropped_bits, frames = json.loads(zlib.decompress(Path(options.compressed).read_bytes()))
    step = 1 << dropped_bits
    for index, (levels, triangles) in enumerate(frames, int(options.startFrameIndex)):
        lines = [f"mtllib {Path(options.decMat % index).name}"]
        for point in levels:
            lines.append("v " + " ".join(str(level * step + (step - 1) / 2) for level in point))
        # The real decoder gives a new mesh, so this one must not return the original's triangles.
        lines += ["f " + " ".join(triangle) for triangle in reversed(triangles)]
        Path(options.decMesh % index).write_text("\n".join(lines) + "\n")
        Path(options.decMat % index).write_text("newmtl material\n")
        Path(options.decTex % index).write_bytes(b"")
    print(f"Decoded {len(frames)} frames")


{"encode": encode, "decode": decode}[Path(sys.argv[0]).name]()

"""A codec of your own, in Python: quantised frame differences under zlib.

codec.py encode INPUT.pc2 STREAM BITS
codec.py decode STREAM OUTPUT.pc2

A PC2 file holds only positions. Its triangles are in the OBJ file of the same name.
"""

import struct
import sys
import zlib
from array import array
from pathlib import Path

PC2_HEADER = struct.Struct("<12siiffi")
STREAM_HEADER = struct.Struct("<IIIff")


def encode(source: Path, stream: Path, bits: int) -> None:
    data = source.read_bytes()
    _, _, vertices, _, _, frames = PC2_HEADER.unpack_from(data)
    values = array("f", data[PC2_HEADER.size :])
    lines = source.with_suffix(".obj").read_text().splitlines()
    corners = [int(word) for line in lines if line.startswith("f ") for word in line.split()[1:]]

    low = min(values)
    step = (max(values) - low) / (2**bits - 1) or 1.0
    whole = [round((value - low) / step) for value in values]
    changes = [now - before for now, before in zip(whole, [0] * 3 * vertices + whole, strict=False)]
    header = STREAM_HEADER.pack(vertices, frames, len(corners), low, step)
    stream.write_bytes(header + zlib.compress(array("i", corners + changes).tobytes(), 9))


def decode(stream: Path, output: Path) -> None:
    data = stream.read_bytes()
    vertices, frames, corner_count, low, step = STREAM_HEADER.unpack_from(data)
    numbers = array("i", zlib.decompress(data[STREAM_HEADER.size :]))
    corners, whole = numbers[:corner_count], numbers[corner_count:]
    for index in range(3 * vertices, len(whole)):
        whole[index] += whole[index - 3 * vertices]

    header = PC2_HEADER.pack(b"POINTCACHE2", 1, vertices, 0, 1, frames)
    output.write_bytes(header + array("f", [low + value * step for value in whole]).tobytes())
    faces = "f {} {} {}\n" * (corner_count // 3)
    output.with_suffix(".obj").write_text("v 0 0 0\n" * vertices + faces.format(*corners))


if __name__ == "__main__":
    if sys.argv[1] == "encode":
        encode(Path(sys.argv[2]), Path(sys.argv[3]), int(sys.argv[4]))
    else:
        decode(Path(sys.argv[2]), Path(sys.argv[3]))

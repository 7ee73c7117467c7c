"""A decoder that follows docs/streams/harmonic.md, to prove that page."""

import numpy as np

from .block import decode_block, decode_regions
from .connectivity import decode_connectivity
from .entropy import Bit, Integer, Reader
from .seams import decode_order, decode_seams


def decode(stream):
    """Gives the frames' positions and the triangles."""
    reader = Reader(stream)
    assert reader.take(5) == b"MBSQ\x01"
    reader.count(), reader.take(4)
    assert (reader.section(), reader.count()) == (b"harmonic", 2)
    frames = reader.count()
    assert (reader.section(), reader.take(1)) == (b"", b"\x00")

    count, welded_triangles = decode_connectivity(reader.coded())
    channel = reader.coded()
    welded, triangles = decode_seams(channel, count, welded_triangles)
    welded, triangles = decode_order(channel, welded, triangles, welded_triangles)
    origin, step = np.array([reader.float() for _ in range(3)]), reader.float()
    assert reader.count() == 0
    blocks, lattice = -(-frames // reader.count()), reader.float()
    regions = decode_regions(reader.coded(), count, welded_triangles, frames)
    positions = []
    for number in range(blocks):
        length = (number + 1) * frames // blocks - number * frames // blocks
        block = decode_block(reader.coded(), reader.coded(), regions, length, count)
        if lattice:
            correct(reader.coded(), block, lattice)
        positions.append(block)
    return origin + step * np.concatenate(positions)[:, welded], triangles


def correct(channel, block, lattice):
    offsets, was_corrected = Integer(), [0] * block.shape[1]
    models = Bit.many()
    for frame in block:
        last = 0
        for vertex, position in enumerate(frame):
            last = was_corrected[vertex] = models[was_corrected[vertex], last].read(channel)
            if last:
                position += lattice * np.array([offsets.signed(channel) for _ in range(3)])

"""The regions, and what they do in one block."""

import numpy as np

from .connectivity import decode_labels, neighbours_of
from .entropy import Bit, Run
from .fields import Fields
from .residuals import Residuals
from .rest import decode_rest
from .signals import Paths, Predictor, Trail

STILL, ANCHORED, RIGID, AFFINE = range(4)


class Region:
    def __init__(self, kind, vertices, rest, neighbours, frames):
        self.kind, self.vertices, self.rest = kind, vertices, rest[vertices]
        places = {vertex: place for place, vertex in enumerate(vertices)}
        self.edges = [
            (places[a], places[b]) for a in vertices for b in neighbours[a] if b in places
        ]
        self.shape = self.rest / (1 if kind == AFFINE else np.sqrt(frames))
        self.pivot = self.shape.mean(axis=0) * (kind >= RIGID)
        self.shape -= self.pivot
        for axis, column in enumerate(self.shape.T if kind == AFFINE else []):
            column -= self.shape[:, :axis] @ (column @ self.shape[:, :axis])
            length = np.linalg.norm(column)
            column /= length if length > 1 else np.inf


def decode_regions(channel, count, triangles, frames):
    neighbours, models, kinds = neighbours_of(count, triangles), Bit.many(), []
    labels = decode_labels(channel, neighbours)
    for _ in range(max(labels) + 1):
        high = models["first"].read(channel)
        kinds.append(2 * high + models[high].read(channel))
    spaces = [label if kinds[label] == AFFINE else None for label in labels]
    rest = decode_rest(channel, triangles, neighbours, spaces)
    members = [[at for at in range(count) if labels[at] == label] for label in range(len(kinds))]
    return [Region(*pair, rest, neighbours, frames) for pair in zip(kinds, members, strict=True)]


def rotation(turn):
    quaternion = np.array([16 - turn @ turn, *(8 * turn)]) / (16 + turn @ turn)
    cross = np.cross(np.eye(3), quaternion[1:])
    return np.eye(3) + 2 * quaternion[0] * cross + 2 * cross @ cross


class Block:
    def __init__(self, side, geometry):
        self.side, self.geometry, self.bits = side, geometry, Bit.many()
        self.paths, self.shifts, self.turns, self.run = Paths(), Predictor(), Predictor(), Run()
        self.residuals = Residuals([0, 0.2, 0.2, 0.3, -0.1, 0.2, -0.2, 0.5, -0.1, 0], 2)

    def poses(self, length):
        moves = [1, 1]
        for _ in range(1, length):
            moves.append(self.bits["moves", *moves[-2:]].read(self.side))
        return np.cumsum([0, *moves[2:]])

    def moved(self, region, count, trails):
        """The shape under each pose's map."""
        shape, weight = region.shape, np.sqrt(len(region.vertices))
        if region.kind == AFFINE:
            points = self.paths.read(self.side, trails)[:, None] / weight + 0 * shape
            for column in filter(np.any, shape.T):
                points += self.paths.read(self.side, trails)[:, None] * column[:, None]
            return points
        if region.kind == RIGID:
            trail, matrix, points = Trail(count), np.eye(3), []
            shifts = self.shifts.read(self.side, trail) / weight + region.pivot
            sums = self.turns.read(self.side, trail, False) / np.sqrt(
                2 / 3 * (shape**2).sum() + 0.01
            )
            for shift, turn in zip(shifts, np.diff(sums, axis=0, prepend=0), strict=True):
                matrix = rotation(turn) @ matrix
                points.append(shape @ matrix.T + shift)
            return np.array(points)
        return np.array([shape] * count)

    def positions(self, region, length):
        poses = self.poses(length)
        trails = [Trail(poses[-1] + 1) for _ in range(2)]
        points = self.moved(region, poses[-1] + 1, trails)[poses]
        coder, vectors, fields, is_full = Fields(region.edges, region.rest), [], [], True
        while is_full:
            full = min(1 + len(vectors) // 3, 16)
            is_full = self.bits["is full", bool(vectors)].read(self.side)
            width = full if is_full else self.side.index(full)
            for _ in range(width):
                vector = self.paths.read(self.side, trails)[poses]
                for earlier in vectors:
                    vector -= earlier * (earlier * vector).sum()
                vectors.append(vector / np.linalg.norm(vector))
            if width:
                fields += coder.read_pass(self.geometry, self.run, self.residuals, width)
        for vector, field in zip(vectors, fields, strict=True):
            points += vector[:, None] * field[:, None]
        return points


def decode_block(side, geometry, regions, length, count):
    block, frames = Block(side, geometry), np.zeros((length, count, 3))
    for region in regions:
        is_still = region.kind == STILL
        frames[:, region.vertices] = region.shape if is_still else block.positions(region, length)
    return frames

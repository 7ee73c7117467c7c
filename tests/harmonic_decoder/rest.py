"""The rest shape."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from numpy.linalg import norm

from .entropy import Integer
from .residuals import Residuals

FIRST_WEIGHTS = [
    [0.6, 0, 0, 0, 0.1, 0, 0, 0, 0, -0.3, 0, 0],
    [0.7, 0, 0, 0, 0, 0.1, -0.1, 0, 0, 0, 0.05, -0.05],
    [0, 0, 0, 0, 0, 0, 0, 0, 0.2, 0, 0, 0],
    [0.6, 0.35, 0.15, 0, 0, 0, 0.2, 0, 0, -0.2, 0.1, 0],
    [0.6, 0.3, 0.2, 0, 0, 0, 0.1, 0, 0, -0.1, 0, -0.1],
    [0, 0.2, 0.25, 0.05, -0.1, 0, -0.1, -0.25, 0.1, 0, 0, 0],
]
COEFFICIENTS = [-0.2, 0.1, 0.2, 0.05, 0.25, 0.25, 0.25, -0.35, -0.35, -0.05]


def mean(vectors):
    return sum(vectors, np.zeros(3)) / max(len(vectors), 1)


def wings_of(count, triangles):
    proper = [corners for corners in triangles if len(set(corners)) == 3]
    sides = sorted((*sorted([c[at - 1], c[at - 2]]), c[at]) for c in proper for at in range(3))
    wings = [[] for _ in range(count)]
    for (*edge, one), (*other_edge, other) in pairwise(sides):
        if edge == other_edge:
            wings[one].append((*edge, other))
            wings[other].append((*edge, one))
    return wings


class Regression:
    def __init__(self, weights):
        self.weights, self.seen = np.array(weights), 0
        self.matrix, self.vector = 20 * np.eye(12), 20 * self.weights

    def learn(self, clues, value, weight):
        self.matrix += weight * np.outer(clues, clues)
        self.vector += weight * value * clues
        self.seen += 1
        if self.seen % min(1 << max(self.seen // 16 - 1, 1).bit_length(), 64) == 0:
            self.weights = np.linalg.solve(self.matrix, self.vector)


class Rest:
    def __init__(self, neighbours, spaces):
        self.neighbours, self.spaces, self.points, self.sizes = neighbours, spaces, [], []
        self.recent, self.regressions = np.full(3, 4.0), {}
        self.coders = [Residuals(COEFFICIENTS, 2) for _ in range(2)]

    def is_known(self, vertex):
        return vertex < len(self.points) and self.spaces[vertex] == self.spaces[len(self.points)]

    def around(self, vertex):
        return [other for other in self.neighbours[vertex][:16] if self.is_known(other)]

    def ring(self, vertex):
        at, valence = self.points[vertex], len(self.neighbours[vertex])
        offsets = [self.points[other] - at for other in self.around(vertex)]
        reach = np.sqrt(mean([offset**2 for offset in offsets]).sum())
        closeness, alpha = 1 / max(valence - len(offsets), 1), 6 / valence - 1
        pull = -closeness * sum(offsets, np.zeros(3))
        return SimpleNamespace(
            at=at, pull=pull, mean=mean(offsets), reach=reach, closeness=closeness, alpha=alpha
        )

    def beyond(self, channel, ready):
        p, vertex = self.points, len(self.points)
        gate = min(ready, key=lambda wing: (p[wing[0]] - p[wing[2]]) @ (p[wing[1]] - p[wing[2]]))
        ready.remove(gate)
        left, right, behind = map(self.ring, gate)
        if right.closeness > left.closeness:
            left, right = right, left
        origin, edge = (left.at + right.at) / 2, right.at - left.at
        normal, length, axes = np.cross(edge, origin - behind.at), norm(edge), np.eye(3)
        if norm(normal) > 0.001:
            axes = np.array([axis / norm(axis) for axis in (edge, np.cross(normal, edge), normal)])
        size = (length + left.reach + right.reach) / 3
        rings = [self.ring(other) for other in self.around(vertex) if other not in gate[:2]]
        closing = sum((r.closeness * (r.at + r.pull - origin) for r in rings), np.zeros(3))
        places = [
            origin - behind.at,
            mean([p[one] + p[other] - p[third] - origin for one, other, third in ready]),
            mean([p[other] - origin for other in self.around(vertex)]),
            closing / (1e-9 + sum(ring.closeness for ring in rings)),
            *(left.pull, right.pull, left.mean, right.mean, behind.mean),
        ]
        by_valence = np.array([left.alpha - right.alpha, left.alpha + right.alpha, 0]) * length
        own = np.array([length, size, 0]) * (6 / len(self.neighbours[vertex]) - 1)
        clues = np.array(
            [*(axes @ place for place in places), by_valence, [length, length, 0], own]
        )
        has_others = bool(ready)
        is_longest = all(edge @ edge > ((end.at - behind.at) ** 2).sum() for end in (left, right))
        doubt = abs(clues[0] - (clues[1] if has_others else clues[4] - axes @ edge / 2))
        near, sizes, offset = mean([self.sizes[other] for other in self.around(vertex)]), [], []
        for axis in range(3):
            first = Regression(FIRST_WEIGHTS[3 * has_others + axis])
            regression = self.regressions.setdefault((has_others, is_longest, axis), first)
            features = [
                2,
                near[axis] + 0.3,
                near.mean() + 0.3,
                size / 4 + 0.3,
                self.recent[axis] + 0.3,
            ]
            features += [
                doubt[axis] + 0.1 * size + 0.3,
                (np.mean(sizes) if axis else near[0]) + 0.5,
            ]
            features += [1 + has_others, 1 + is_longest, 1 + (axis == 1)]
            residual, expected = np.float64(self.coders[axis // 2].read(channel, features, 1))[:, 0]
            offset.append(regression.weights @ clues[:, axis] + residual)
            sizes.append(abs(residual))
            weight = 1 / ((expected + 0.5) * (expected + abs(residual) / 2 + 0.5))
            regression.learn(clues[:, axis], offset[axis], weight)
        self.recent = self.recent + (sizes - self.recent) / 16
        self.sizes.append(np.array(sizes))
        return origin + offset @ axes


def decode_rest(channel, triangles, neighbours, spaces):
    rest, jumps = Rest(neighbours, spaces), [Integer(), Integer()]
    for vertex, wings in enumerate(wings_of(len(spaces), triangles)):
        if ready := [wing for wing in wings[:24] if all(map(rest.is_known, wing))]:
            point = rest.beyond(channel, ready)
        else:
            around = rest.around(vertex)
            start = rest.points[around[-1] if around else -1] if vertex else np.zeros(3)
            point = start + [jumps[bool(around)].signed(channel) for _ in range(3)]
            rest.sizes.append(rest.recent)
        rest.points.append(np.round(point * 64) / 64)
    return smoothed(channel, np.array(rest.points), triangles, neighbours, spaces)


def smoothed(channel, points, triangles, neighbours, spaces):
    def laplacian(values):
        alike = [
            [o for o in others if spaces[o] == spaces[at]] for at, others in enumerate(neighbours)
        ]
        return np.array(
            [mean(list(values[others] - values[at])) for at, others in enumerate(alike)]
        )

    normals = np.zeros_like(points)
    for a, b, c in triangles:
        normals[[a, b, c]] += np.cross(points[b] - points[a], points[c] - points[a])
    lengths = norm(normals, axis=1, keepdims=True)
    normals /= np.where(lengths > 0.001, lengths, np.inf)
    for whole in (laplacian(points), -laplacian(laplacian(points))):
        across = normals * (normals * whole).sum(axis=1, keepdims=True)
        for move in (across, whole - across):
            strength = (channel.plain(5) - 16) / 16
            points = points + strength * move / (1 + (move**2).sum(axis=1, keepdims=True))
    return np.round(points * 64) / 64

"""A region's hierarchy, its weights, and the passes of its fields."""

import math
from itertools import pairwise

import numpy as np

from .connectivity import neighbours_of
from .residuals import f32, lane_sum

NEARNESS = f32([0.22, 0.2, 0.17, 0.13, 0.1, 0.08, 0.06, 0.04])


def squared(vector):
    return sum(vector * vector)


def with_links(edges, rest):
    labels = list(range(len(rest)))
    for a, b in edges:
        labels = [labels[a] if label == labels[b] else label for label in labels]
    low = rest.min(axis=0)
    cells = ((rest - low) * (65535 / max((rest - low).max(), 1e-9))).astype(int)
    codes = sum((cells[:, bit % 3] >> bit // 3 & 1) << bit for bit in range(48))
    curve = np.argsort(codes, kind="stable").tolist()
    return edges + [(a, b) for a, b in pairwise(curve) if labels[a] != labels[b]]


def merge(edges, vertices, centres, masses, rest):
    """Gives each leaver's keeper. A cluster goes by its vertex, which keeps their order."""

    def cost(edge):
        a, b = edge
        return f32(
            squared(centres[a] - centres[b]) * masses[a] * masses[b] / (masses[a] + masses[b])
        )

    keepers, touched, edges = {}, set(), sorted(edges, key=cost)
    for most_touched, goal in ((0, math.ceil(len(vertices) / 3)), (1, len(vertices) // 6)):
        for edge in edges:
            if len(keepers) >= goal or len(touched & set(edge)) > most_touched:
                continue
            ends = [keepers.get(end, end) for end in edge]
            mass = masses[ends[0]] + masses[ends[1]]
            centre = sum(centres[end] * masses[end] for end in ends) / mass
            keeper, leaver = sorted(
                ends, key=lambda end: (end not in touched, squared(rest[end] - centre))
            )
            centres[keeper], masses[keeper], keepers[leaver] = centre, mass, keeper
            touched |= {keeper, leaver}
    return keepers


def stencil_of(leaver, keepers, graph, rest):
    queue, found, expanded = [leaver, keepers[leaver]], [keepers[leaver]], 0
    while len(found) < 28 and expanded < min(len(queue), 112):
        new = [other for other in graph[queue[expanded]][:32] if other not in queue]
        queue += new
        found += [other for other in new if other not in keepers or other < leaver]
        expanded += 1
    found.sort(key=lambda other: (f32(squared(rest[other] - rest[leaver])), other))
    return (found * 16)[:16]


def hierarchy(edges, rest):
    """Gives the levels' vertices, and each vertex's stencil."""
    vertices, edges = set(range(len(rest))), with_links(edges, rest)
    centres, masses, levels, stencils = list(rest), [1] * len(rest), [], {}
    while len(vertices) > 1:
        edges = sorted({(min(edge), max(edge)) for edge in edges if edge[0] != edge[1]})
        keepers, graph = (
            merge(edges, vertices, centres, masses, rest),
            neighbours_of(len(rest), edges),
        )
        stencils |= {leaver: stencil_of(leaver, keepers, graph, rest) for leaver in keepers}
        levels.insert(0, sorted(keepers))
        vertices -= set(keepers)
        edges = [[keepers.get(end, end) for end in edge] for edge in edges]
    stencils = [stencils.get(vertex, [vertex] * 16) for vertex in range(len(rest))]
    return [list(vertices), *levels], np.array(stencils)


def solve(matrix):
    """The weights, with a last axis over the vertices."""
    lower, pivots, weights = np.zeros_like(matrix), [], np.ones_like(matrix[0])
    for i in range(16):
        scaled = matrix[i].copy()
        for j in range(i + 1):
            for k in range(j):
                scaled[j] -= scaled[k] * lower[j, k]
            if j < i:
                lower[i, j] = scaled[j] * pivots[j]
                weights[i] -= lower[i, j] * weights[j]
        pivots.append(1 / np.maximum(scaled[i], 1e-4))
    for i in reversed(range(16)):
        weights[i] *= pivots[i]
        for k in range(i + 1, 16):
            weights[i] -= lower[k, i] * weights[k]
    return weights / sum(weights[::-1])


class Fields:
    def __init__(self, edges, rest):
        self.levels, self.stencils = hierarchy(edges, rest)
        self.last, self.learnt, self.finenesses = f32(rest), 0, [0] * len(self.levels)
        self.plain, self.whitened = np.zeros((2, 16, 16, len(rest)), f32)
        self.noise, self.sizes, self.spreads = np.zeros((3, len(rest)), f32)

    def weights(self):
        for field in self.last.T:
            differences = field[self.stencils.T] - field
            scale = 1 / (sum(differences * differences) / 16 + 1)
            self.plain += differences[:, None] * differences
            self.whitened += differences[:, None] * differences * scale
            self.noise += scale
            self.learnt += 1
        diagonal = (range(16), range(16))
        own, per_plain = self.plain[diagonal], 16 / sum(self.plain[diagonal], f32(0.001))
        per_whitened = 128 * self.learnt / sum(self.whitened[diagonal], f32(0.001))
        apart = np.maximum(own[:, None] + own - self.plain * 2, 0)
        to_vertex, between = (np.sqrt(x * per_plain + 1.5) for x in (own, apart))
        matrix = to_vertex[:, None] + to_vertex - between - np.sqrt(f32(1.5))
        matrix += self.whitened * per_whitened
        matrix[diagonal] += (self.noise * per_whitened + 1) * 0.003
        weights = solve(matrix).T
        weights[self.levels[0]] = 0
        return weights

    def read_pass(self, channel, run, coder, width):
        weights, change = self.weights(), 0
        for level, fineness in enumerate(self.finenesses):
            change += run.read(channel)
            self.finenesses[level] = min(max(fineness + change, -16), 64)
        values, sizes, spreads = np.zeros((3, len(weights), width), f32)
        recent, recent_history, rank = f32(4), f32(0), 0
        for level, fineness in zip(self.levels, self.finenesses, strict=True):
            step = f32(2 ** (-fineness / 4))
            per_step = 1 / step
            for vertex in level:
                stencil, history = self.stencils[vertex], self.sizes[vertex]
                predicted, near = sum(values[stencil] * weights[vertex][:, None]), stencil[:8]
                spreads[vertex] = sum(abs(values[near] - predicted) * NEARNESS[:, None])
                same = NEARNESS * np.isin(near, level)
                beside = sum(sizes[near] * same[:, None], recent * 0.06)
                above = sum(sizes[near] * (NEARNESS - same)[:, None])
                features = [
                    2,
                    beside * (per_step / sum(same, f32(0.06))) + 0.02,
                    above * (per_step / sum(NEARNESS - same, f32(1e-4))) + 0.02,
                    history * per_step + 0.01,
                    sum(self.sizes[near] * NEARNESS) * per_step + 0.01,
                    spreads[vertex] * per_step + 0.04,
                    self.spreads[vertex] * per_step + 0.04,
                    recent * per_step + 0.002,
                    recent_history * per_step + 0.002,
                    step,
                ]
                residuals, _ = coder.read(channel, features, width)
                values[vertex], sizes[vertex] = predicted + residuals * step, abs(residuals) * step
                pace = 1 / f32(2 + min(rank / 4, 62))
                recent = np.maximum(recent + (sizes[vertex] - recent) * pace, 1e-12)
                recent_history = np.maximum(
                    recent_history + (history - recent_history) * pace, 1e-12
                )
                rank += 1
        self.sizes = 0.4 * self.sizes + 0.6 * lane_sum(sizes) / width
        self.spreads = 0.4 * self.spreads + 0.6 * lane_sum(spreads) / width
        self.last = values
        return list(values.T)

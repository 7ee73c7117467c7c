"""The seams and the vertex order."""

import math
from collections import Counter, defaultdict

from .connectivity import neighbours_of
from .entropy import Bit, Integer


def decode_seams(channel, count, triangles):
    """Gives each vertex's welded one, and the triangles."""
    if not channel.plain(1):
        return list(range(count)), triangles
    corners = [corner for triangle in triangles for corner in triangle]
    after = [at - at % 3 + (at + 1) % 3 for at in range(len(corners))]
    unpaired, pairs = {}, []
    for at, start in enumerate(corners):
        twin = unpaired.pop((corners[after[at]], start), None)
        if twin is None:
            unpaired[start, corners[after[at]]] = at
        else:
            pairs.append([(at, after[twin]), (after[at], twin)])
    left, cuts = Counter(corners[one] for pair in pairs for one, _ in pair), Counter()
    models, fans = Bit.many(), list(range(len(corners)))
    for pair in pairs:
        states = tuple((min(cuts[corners[one]], 2), left[corners[one]] == 1) for one, _ in pair)
        is_cut = None
        for one, other in pair:
            is_cut = models[states, is_cut].read(channel)
            left[corners[one]] -= 1
            cuts[corners[one]] += is_cut
            if not is_cut:
                low, high = sorted([fans[one], fans[other]])
                fans = [low if fan == high else fan for fan in fans]
    welded, copies = [], {}
    for vertex in range(count):
        start = len(welded)
        for fan in sorted({fan for fan in fans if corners[fan] == vertex}):
            if len(welded) == start or models["new"].read(channel):
                copies[fan] = len(welded)
                welded.append(vertex)
            else:
                copies[fan] = start + channel.index(len(welded) - start)
        while len(welded) == start or models["more"].read(channel):
            welded.append(vertex)
    return welded, [[copies[fan] for fan in fans[at : at + 3]] for at in range(0, len(fans), 3)]


class Walk:
    def __init__(self, welded, triangles, welded_triangles):
        vertices, count = range(len(welded)), max(welded) + 1
        sides = [(corners[at], corners[(at + 1) % 3]) for corners in triangles for at in range(3)]
        self.neighbours = [some[:12] for some in neighbours_of(len(welded), triangles)]
        self.around = [some[:12] for some in neighbours_of(count, welded_triangles)]
        self.copies = [[at for at in vertices if welded[at] == one][:12] for one in range(count)]
        self.successors = [[end for start, end in sides if start == at][:12] for at in vertices]
        self.welded, self.order, self.places = welded, [], {}

    def placed(self, vertices):
        return [self.places[vertex] for vertex in vertices if vertex in self.places]

    def candidates(self, lowest):
        picked, centres = self.order[::-1][:8], []
        if self.order:
            if places := self.placed(self.neighbours[picked[0]]):
                picked += self.order[min(places) :][:3]
            centres = [self.welded[at] for at in picked] + self.around[self.welded[picked[0]]]
        near = [one for centre in centres for one in [centre, *self.around[centre]]]
        found = dict.fromkeys([lowest] + [at for one in near for at in self.copies[one]])
        return [vertex for vertex in found if vertex not in self.places][:64]

    def features(self, vertex, is_first):
        now, last = len(self.order), self.order[-1] if self.order else vertex

        def mask(places, *bits):
            return tuple(now - 1 - bit in places for bit in bits)

        def age(places, pick):
            return min((now - pick(places)).bit_length() - 1, 6) if places else 7

        def gap(one, other):
            return min(max(min(one) - min(other) + 2, 0), 6) if one and other else 7

        own, own_last = (self.placed(self.neighbours[at]) for at in (vertex, last))
        twins, twins_last = (self.placed(self.copies[self.welded[at]]) for at in (vertex, last))
        near = self.placed(
            at for one in self.around[self.welded[vertex]] for at in self.copies[one]
        )
        leads = [
            (at is not None and vertex in self.successors[at], at in self.successors[vertex])
            for at in [None, None, *self.order][-2:]
        ]
        return [
            (mask(own, 0, 1, 2), mask(near, 0, 1, 2)),
            (age(twins, max), min(len(own), 3), is_first),
            (gap(own, own_last), gap(twins, twins_last)),
            (*leads, mask(near, 3, 4)),
            (min(len(own), 7), min(len(self.neighbours[vertex]) - len(own), 7)),
            (age(own, max), age(own, min)),
        ]

    def relation(self, vertex):
        if self.order and self.welded[vertex] == self.welded[self.order[-1]]:
            return "copy"
        return "neighbour" if self.order and self.order[-1] in self.neighbours[vertex] else "other"


def escape(channel, models, below, count):
    is_near, distances = models
    if is_near.read(channel):
        return below + distances.signed(channel)
    ranks = range(count)
    while len(ranks) > 1:
        half = len(ranks) // 2
        ranks = ranks[:half] if channel.bit(65536 * half // len(ranks)) else ranks[half:]
    return ranks[0]


def decode_order(channel, welded, triangles, welded_triangles):
    if not channel.plain(1):
        return welded, triangles
    walk, unplaced = Walk(welded, triangles, welded_triangles), list(range(len(welded)))
    weights, sums, models = defaultdict(float), defaultdict(lambda: 0.5), (Bit(), Integer())
    history = ("neighbour", "neighbour")
    while unplaced:
        candidates = walk.candidates(unplaced[0])
        options = [list(enumerate(walk.features(at, at == unplaced[0]))) for at in candidates]
        options = [
            [(value, when) for value in values for when in (history, "all")]
            for values in [*options, ["escape"]]
        ]
        odds = [
            math.exp(min(max(sum(weights[cell] for cell in cells), -20), 20)) for cells in options
        ]
        choice = 0
        while choice < len(candidates):
            probability = int(65536 * odds[choice] / sum(odds[choice:]) + 0.5)
            if channel.bit(min(max(probability, 1), 65504)):
                break
            choice += 1
        for option, cells in enumerate(options):
            slope = (option == choice) - odds[option] / sum(odds)
            for cell in cells if abs(slope) > 0.001 else []:
                sums[cell] += slope**2
                weights[cell] += 0.35 * slope / math.sqrt(sums[cell])
        if choice < len(candidates):
            vertex, how = candidates[choice], walk.relation(candidates[choice])
        else:
            below = sum(other < walk.order[-1] for other in unplaced) if walk.order else 0
            vertex, how = unplaced[escape(channel, models, below, len(unplaced))], "escape"
        history = (history[1], how)
        unplaced.remove(vertex)
        walk.places[vertex] = len(walk.order)
        walk.order.append(vertex)
    renumbered = [[walk.places[corner] for corner in corners] for corners in triangles]
    return [welded[vertex] for vertex in walk.order], renumbered

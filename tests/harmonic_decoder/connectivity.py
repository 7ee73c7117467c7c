"""The triangles, and labels on their vertices."""

import copy
from collections import Counter, defaultdict, deque
from dataclasses import dataclass

from .entropy import Bit, Integer, Table


def neighbours_of(count, polygons):
    lists = [set() for _ in range(count)]
    for corners in polygons:
        for corner in corners:
            lists[corner] |= set(corners) - {corner}
    return [sorted(others) for others in lists]


@dataclass(eq=False)
class Node:
    vertex: int | None
    valence: int
    free: int
    is_live: bool = True


def link(node, following):
    node.next, following.previous = following, node


class Growth:
    def __init__(self, channel):
        self.channel, self.count, self.triangles, self.nodes = channel, 0, [], []
        self.queues = [deque() for _ in range(8)]
        self.tables, self.all_symbols = {}, Table()
        self.integers, self.bits = defaultdict(Integer), Bit.many()

    def integer(self, kind):
        return self.integers[kind].read(self.channel)

    def bit(self, kind):
        return self.bits[kind].read(self.channel)

    def use(self, edges, *nodes):
        for node in nodes:
            node.free -= edges
            self.queues[min(node.free, 7)].append(node)

    def add(self, node):
        self.nodes.append(node)
        self.use(0, node)
        return node

    def focus(self):
        for level, queue in enumerate(self.queues):
            while queue:
                node = queue.popleft()
                if node.is_live and min(node.free, 7) == level:
                    return node
        return None

    def meet(self, context, used):
        symbol = self.tables.setdefault(context, copy.deepcopy(self.all_symbols)).read(self.channel)
        self.all_symbols.learn(symbol)
        if symbol == 0:
            return None
        vertex = None if symbol == 1 else self.count - (self.integer("copy") if symbol == 2 else 0)
        self.count += symbol > 2
        valence = symbol if 3 <= symbol <= 14 else self.integer("valence")
        return self.add(Node(vertex, valence, valence - used))

    def split(self, focus):
        if self.bit("is near"):
            steps = self.integer("distance")
            old = focus.next if steps % 2 else focus
            for _ in range(steps // 2 + 1):
                old = old.next if steps % 2 else old.previous
        else:
            old = self.nodes[self.channel.index(len(self.nodes))]
        free = self.integer("free")
        self.use(free + 2, old)
        new = self.add(Node(old.vertex, old.valence, free))
        link(new, old.next)
        return new, old

    def next_triangle(self, focus):
        ahead = focus.next
        if focus.free == 0 or ahead.free == 0:
            node = ahead if focus.free else focus
            behind, ahead, node.is_live = node.previous, node.next, False
            if ahead.free == 0 and ahead.next is behind:
                behind.is_live = ahead.is_live = False
            else:
                link(behind, ahead)
                self.use(1, behind, ahead)
            return behind, node, ahead
        apex = self.meet(min(max(focus.valence + ahead.valence, 10), 15) - 9, 2)
        first, second = (apex, apex) if apex else self.split(focus)
        link(focus, first)
        link(second, ahead)
        self.use(1, focus, ahead)
        return focus, ahead, first


def decode_connectivity(channel):
    growth = Growth(channel)
    while growth.bit("component"):
        one, other = growth.meet(0, 1), growth.meet(0, 1)
        link(one, other)
        link(other, one)
        while focus := growth.focus():
            while focus.is_live:
                corners = [node.vertex for node in growth.next_triangle(focus)]
                if None not in corners:
                    growth.triangles.append(corners)
    while growth.bit("unused"):
        growth.count += 1
    while growth.bit("degenerate"):
        growth.triangles.append([channel.index(max(growth.count, 2)) for _ in range(3)])
    return growth.count, growth.triangles


def decode_labels(channel, neighbours):
    labels, models = [0] * len(neighbours), Bit.many()
    if not channel.plain(1):
        return labels
    for vertex in range(1, len(labels)):
        votes = Counter(labels[other] for other in neighbours[vertex][:16] if other < vertex)
        votes.setdefault(labels[vertex - 1], 0)
        for rank, (label, count) in enumerate(votes.most_common()):
            if models[min(count, 3), min(rank, 1), len(votes) > 1].read(channel):
                labels[vertex] = label
                break
        else:
            count = max(labels) + 1
            labels[vertex] = count if models["new"].read(channel) else channel.index(count)
    return labels

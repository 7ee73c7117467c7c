"""Random values and attributes, as USD's text writes them."""

import math
import re

from drawing import Part

LAST_FRAME = 8

# Each fits four points or more.
FACES = [
    ([4], [0, 1, 2, 3]),
    ([3, 3], [0, 1, 2, 0, 2, 3]),
    ([3, 3, 3], [0, 1, 2, 3, 2, 1, 0, 3, 1]),
]


def quoted(words):
    return "[" + ", ".join(f'"{word}"' for word in words) + "]"


class Values:
    def __init__(self, random):
        self.random = random

    def chance(self, share):
        return self.random.random() < share

    def number(self, reach=3):
        return round(self.random.uniform(-reach, reach), 3)

    def vector(self, reach=3):
        return tuple(self.number(reach) for _ in range(3))

    def factor(self):
        return round(self.random.uniform(0.5, 1.6), 3) * (-1 if self.chance(0.1) else 1)

    def factors(self):
        return tuple(self.factor() for _ in range(3))

    def quaternion(self):
        parts = [self.random.gauss() for _ in range(4)]
        return tuple(round(part / math.hypot(*parts), 6) for part in parts)

    def matrix(self):
        rows = [[self.number(0.3) for _ in range(3)] + [0] for _ in range(3)]
        for axis in range(3):
            rows[axis][axis] = round(1.5 * self.factor(), 3)
        return (*map(tuple, rows), (*self.vector(), 1))

    def points(self, count=4):
        return [self.vector() for _ in range(count)]

    def times(self):
        """Some lie outside the frames, and some between them."""
        halves = self.random.sample(range(-2, 2 * LAST_FRAME + 4), self.random.randint(1, 4))
        return sorted({half / 2 if self.chance(0.3) else half // 2 for half in halves})

    def samples(self, head, draw, blocks=0.06):
        pairs = [f"{time}: {None if self.chance(blocks) else draw()}" for time in self.times()]
        return f"{head}.timeSamples = {{{', '.join(pairs)}}}"

    def attribute(self, head, draw, blocks=0.06, moves=0.5):
        """A default, samples or both."""
        lines = [self.samples(head, draw, blocks)] if self.chance(moves) else []
        if not lines or self.chance(0.25):
            block = self.random.choice(["None", "None", "AnimationBlock"])
            lines.append(f"{head} = {block if self.chance(blocks) else draw()}")
        return [Part(line) for line in lines]

    def operations(self):
        """The types and names of transforms, each with what draws its values."""
        precision = self.random.choice(["double", "float", "half"])
        order = "".join(self.random.sample("XYZ", 3))
        return [
            ("double3", "xformOp:translate", self.vector),
            ("float3", "xformOp:translate:pivot", self.vector),
            ("float3", "xformOp:scale", self.factors),
            ("float", "xformOp:rotateZ", lambda: self.number(180)),
            (f"{precision}3", f"xformOp:rotate{order}:{precision}", lambda: self.vector(180)),
            (f"quat{precision[0]}", f"xformOp:orient:{precision}", self.quaternion),
            ("matrix4d", "xformOp:transform", self.matrix),
            ("double", f"xformOp:translate{order[0]}", self.number),
            (precision, f"xformOp:scale{order[1]}:{precision}", self.factor),
        ]

    def transform(self, may_reset=True):
        """Often only the values or only their order, so that layers have to work together."""
        operations = self.operations()
        chosen = [operations[0]] if self.chance(0.5) else self.random.sample(operations, 3)
        parts = []
        for kind, name, draw in chosen:
            parts += self.attribute(f"{kind} {name}", draw) if self.chance(0.85) else []
        order = [name for _, name, _ in chosen]
        if self.chance(0.15):
            # The inverse of a scale along one axis is refused, as usd-core gets it wrong.
            invertible = [name for name in order if not re.match("xformOp:scale[XYZ]", name)]
            order.append(f"!invert!{self.random.choice(invertible)}")
        if may_reset and self.chance(0.04):
            order.insert(self.random.randint(0, len(order)), "!resetXformStack!")
        if self.chance(0.8):
            parts.append(Part(f"uniform token[] xformOpOrder = {quoted(order)}"))
        return parts

    def faces(self):
        if self.chance(0.85):
            counts, indices = self.random.choice(FACES)
            return Part(f"int[] faceVertexCounts = {counts}\nint[] faceVertexIndices = {indices}")
        samples = [(time, *self.random.choice(FACES)) for time in self.times()]
        counts = ", ".join(f"{time}: {counts}" for time, counts, _ in samples)
        indices = ", ".join(f"{time}: {indices}" for time, _, indices in samples)
        return Part(
            f"int[] faceVertexCounts.timeSamples = {{{counts}}}\n"
            f"int[] faceVertexIndices.timeSamples = {{{indices}}}"
        )

    def visibility(self):
        def draw():
            return '"invisible"' if self.chance(0.4) else '"inherited"'

        return self.attribute("token visibility", draw, moves=0.7)

    def purpose(self):
        purpose = self.random.choice(["default", "render", "render", "proxy", "guide"])
        return Part(f'uniform token purpose = "{purpose}"')

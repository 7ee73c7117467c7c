"""Random USD stages.

All layers draw their prims' names from the same few, so that opinions meet. An arc only leads to a
later file or to a later root prim, which rules out nearly every cycle.
"""

from random import Random

from drawing import Part
from usd_rigs import block, instancer, skel_root
from usd_values import LAST_FRAME, Values, quoted

ROOTS = "ABCD"
CHILDREN = "xyz"
# Text as we write it, or text or binary as usd-core does.
FORMS = ["ours", "usda", "usdc"]
TYPES = (
    ["Mesh"] * 6 + ["Xform"] * 5 + [""] * 5 + ["Scope", "Scope", "Camera", "Material", "Unknown"]
)


def text_of(part):
    if isinstance(part.content, str):
        return part.content
    opening, closing = part.content
    return "\n".join(filter(None, [opening, *map(text_of, part.parts), closing]))


def draw_stage(seed):
    """Each of its parts is a file, whose content is its name and its form."""
    return StageDrawing(Random(seed)).stage()


class StageDrawing(Values):
    def __init__(self, random):
        super().__init__(random)
        self.files = []
        # The prims' paths in each layer stack. Later ones are drawn first, for arcs to lead to.
        self.paths = {}
        # Some stages have few arcs, and some have many.
        self.tangle = random.choice([0.4, 1, 1, 1.6])
        self.stack = 0
        self.prims_left = 0

    def stage(self):
        for stack in reversed(range(self.random.randint(1, 3))):
            self.stack = stack
            self.paths[stack] = set()
            self.layer(f"layer{stack}.usd", 0)
        return Part("stage", self.files)

    def add_file(self, name, parts, is_needed=False):
        self.files.append(Part((name, self.random.choice(FORMS)), parts, is_needed))

    def offset(self):
        if self.chance(0.6):
            return ""
        shift, scale = (
            self.random.choice([-3, -2, -1, 1, 2, 3]),
            self.random.choice([1, 1, 2, 0.5, 1.5]),
        )
        return f" (offset = {shift + self.random.choice([0, 0, 0.5])}; scale = {scale})"

    def layer(self, name, depth):
        is_root = self.stack == depth == 0
        count = self.random.choice([[0, 0, 1, 2], [0, 0, 0, 1], [0]][depth])
        sublayers = [f"{name[:-4]}_{index}.usd" for index in range(count)]
        for sublayer in sublayers:
            self.layer(sublayer, depth + 1)
        self.prims_left = self.random.choice([4, 8, 12])
        roots = sorted(self.random.sample(ROOTS, self.random.randint(1 + (depth == 0), 4)))
        prims = [self.prim(f"/{root}") for root in reversed(roots)]
        self.random.shuffle(prims)
        entries = [Part(f"@{name}@{self.offset()},") for name in sublayers]
        metadata = [Part(("subLayers = [", "]"), entries), Part(f'defaultPrim = "{roots[0]}"')]
        if self.chance(0.15):
            keys = ["timeCodesPerSecond", "framesPerSecond"]
            rate = self.random.choice([12, 25, 30, 48])
            metadata.append(Part(f"{self.random.choice(keys)} = {rate}"))
        if self.chance(0.05):
            prims.append(Part(f"reorder rootPrims = {quoted(self.random.sample(ROOTS, 3))}"))
        if is_root:
            metadata.append(Part(f"startTimeCode = 0\nendTimeCode = {LAST_FRAME}", is_needed=True))
            always = f"point3f[] points = {self.points()}\n{text_of(self.faces())}"
            prims.append(Part(f'def Mesh "always" {{\n{always}\n}}', is_needed=True))
        self.add_file(name, [Part(("(", ")"), metadata, True), *prims], is_root)

    def prim(self, path, in_variants=0):
        self.paths[self.stack].add(path)
        self.prims_left -= 1
        specifier = self.random.choice(
            ["def"] * 14 + ["over"] * 4 + ["class"] * (path.count("/") == 1) * 3 + ["class"]
        )
        kind = self.random.choice(TYPES)
        metadata, parts = self.opinions(path, kind, in_variants)
        return block(f'{specifier} {kind} "{path.rsplit("/", 1)[1]}"', parts, metadata)

    def opinions(self, path, kind, in_variants):
        """The metadata and the body of a prim or a variant."""
        depth = path.count("/") + in_variants
        parts = self.attributes(kind)
        for name in reversed(CHILDREN):
            if self.prims_left > 0 and self.chance([0, 0.45, 0.2, 0.08, 0][min(depth, 4)]):
                parts.append(self.prim(f"{path}/{name}", in_variants))
        if self.chance(0.02):
            parts.append(skel_root(self, f"{path}/rig"))
        if self.chance(0.02):
            parts.append(instancer(self, f"{path}/crowd", self.prototype))
        if self.chance(0.04):
            parts.append(Part(f"reorder nameChildren = {quoted(self.random.sample(CHILDREN, 2))}"))
        metadata = self.arcs(path)
        for name in "vw":
            if in_variants < 2 and self.prims_left > -4 and self.chance(0.06 * self.tangle):
                edit = self.random.choice(["", "prepend ", "prepend ", "append "])
                metadata.append(Part(f'{edit}variantSets = "{name}"'))
                parts.append(self.variant_set(path, name, in_variants))
        offered = "".join(part.content for part in metadata if "variantSets" in part.content)
        selections = [
            Part(f'string {name} = "{self.random.choice(["one", "two", "one", "two", ""])}"')
            for name in "vw"
            if self.chance(0.8 if f'"{name}"' in offered else 0.1)
        ]
        metadata += [Part(("variants = {", "}"), selections)] if selections else []
        if self.chance(0.04):
            metadata.append(Part(f"active = {str(self.chance(0.4)).lower()}"))
        if self.chance(0.06):
            metadata += self.clips(path)
        return metadata, parts

    def variant_set(self, path, name, in_variants):
        self.prims_left -= 2
        variants = []
        for choice in ("one", "two"):
            metadata, parts = self.opinions(path, "", in_variants + 1)
            variants.append(block(f'"{choice}"', parts, metadata))
        return Part((f'variantSet "{name}" = {{', "}"), variants)

    def prototype(self, path):
        kind = self.random.choice(["Mesh", "Mesh", "Xform"])
        parts = self.attributes(kind, may_reset=False)
        if kind == "Xform":
            parts.append(block('def Mesh "part"', self.attributes("Mesh", may_reset=False)))
        if path.count("crowd") == 1 and self.chance(0.1):
            parts.append(instancer(self, f"{path}/crowd", self.prototype))
        metadata = self.arcs(path) if self.chance(0.5) else []
        return block(f'def {kind} "{path.rsplit("/", 1)[1]}"', parts, metadata)

    def attributes(self, kind, may_reset=True):
        parts = self.transform(may_reset) if self.chance(0.55) else []
        if kind == "Mesh" or self.chance(0.15):
            parts.append(self.faces())
        if kind == "Mesh" or self.chance(0.35):
            parts += self.attribute("point3f[] points", lambda: self.points(4 + self.chance(0.1)))
        if self.chance(0.1):
            parts += self.visibility()
        if self.chance(0.08):
            parts.append(self.purpose())
        if self.chance(0.05):
            parts.append(Part('uniform token orientation = "leftHanded"'))
        if self.chance(0.04):
            parts.append(Part(f"int[] holeIndices = [{self.random.randrange(2)}]"))
        return parts

    def target(self, path, stack, is_class):
        """A prim in a later root, or a later sibling, or any prim of another layer stack."""
        paths = sorted(self.paths[stack])
        if stack == self.stack:
            parent, name = path.rsplit("/", 1)
            siblings = [f"{parent}/{other}" for other in CHILDREN if parent and other > name]
            paths = [other for other in paths if other[1] > path[1]]
            paths += [other for other in siblings if is_class or other in self.paths[stack]] * 3
            paths += [f"/{root}" for root in ROOTS if is_class and root > path[1]]
        roots = [other for other in paths if other.count("/") == 1]
        paths = roots if roots and self.chance(0.4) else paths
        return self.random.choice(paths) if paths else None

    def arcs(self, path):
        parts = []
        shares = {"references": 0.3, "payload": 0.07, "inherits": 0.12, "specializes": 0.06}
        for key, share in shares.items():
            if not self.chance(share * self.tangle):
                continue
            count = self.random.choice([1, 1, 1, 2])
            items = filter(
                None, (self.arc(path, key in ("inherits", "specializes")) for _ in range(count))
            )
            if items := list(dict.fromkeys(items)):
                edit = self.random.choice(
                    ["", "", "prepend ", "prepend ", "append ", "add ", "delete "]
                )
                parts.append(Part(f"{edit}{key} = [{', '.join(items)}]"))
        if self.chance(0.3 if parts else 0.03):
            parts.append(Part(f"instanceable = {str(self.chance(0.85)).lower()}"))
        return parts

    def arc(self, path, is_class):
        stack = self.stack if is_class else self.random.randint(self.stack, max(self.paths))
        if not (target := self.target(path, stack, is_class)):
            return None
        if is_class:
            return f"<{target}>"
        if stack == self.stack:
            return f"<{target}>{self.offset()}"
        prim = "" if self.chance(0.3) else f"<{target}>"
        return f"@{self.random.choice(['', './'])}layer{stack}.usd@{prim}{self.offset()}"

    def clips(self, path):
        names = self.random.sample(["default", "extra"], self.random.choice([1, 1, 1, 2]))
        sets = [Part((f"dictionary {name} = {{", "}"), self.clip_set()) for name in names]
        parts = [Part(("clips = {", "}"), sets)]
        if self.chance(0.2):
            edit = self.random.choice(["", "prepend ", "append ", "delete "])
            parts.append(Part(f"{edit}clipSets = {quoted(self.random.sample(names, 1))}"))
        return parts

    def clip_set(self):
        stem = f"clip{len(self.files)}"
        lines = ['string primPath = "/cache"']
        if self.chance(0.3):
            stride = self.random.randint(1, 3)
            numbers = [step * stride for step in range(4) if step == 1 or self.chance(0.8)]
            lines.append(
                f'string templateAssetPath = "./{stem}.##.usd"\ndouble templateStartTime = 0\n'
                f"double templateEndTime = {3 * stride}\ndouble templateStride = {stride}"
            )
            if self.chance(0.3):
                lines.append(f"double templateActiveOffset = {self.random.choice([-0.5, 0.5, 1])}")
        else:
            numbers = range(self.random.randint(1, 3))
            assets = ", ".join(f"@{stem}.{number:02}.usd@" for number in numbers)
            active = [(time, self.random.choice(numbers)) for time in self.times()]
            lines.append(f"asset[] assetPaths = [{assets}]\ndouble2[] active = {active}")
            if self.chance(0.6):
                times = self.times()
                jump = [self.random.choice(times)] if self.chance(0.3) else []
                knots = [(time, self.random.randint(-1, 9)) for time in sorted(times + jump)]
                lines.append(f"double2[] times = {knots}")
        for number in numbers:
            self.add_file(f"{stem}.{number:02}.usd", [self.clip_prim("cache", 0, False)])
        if self.chance(0.3):
            self.add_file(f"{stem}.manifest.usd", [self.clip_prim("cache", 0, True)])
            lines.append(f"asset manifestAssetPath = @{stem}.manifest.usd@")
        if self.chance(0.25):
            lines.append("bool interpolateMissingClipValues = true")
        # A set may have its other fields in another layer.
        return [Part(line) for line in lines if self.chance(0.95)]

    def clip_prim(self, name, depth, is_manifest):
        parts = []
        for head, draw, share in [
            ("point3f[] points", self.points, 0.75),
            ("double3 xformOp:translate", self.vector, 0.5),
            ("token visibility", lambda: self.random.choice(['"invisible"', '"inherited"']), 0.1),
        ]:
            if not self.chance(share):
                continue
            if is_manifest or self.chance(0.05):
                parts.append(Part(f"{head} = {draw()}" if self.chance(0.4) else head))
            else:
                parts.append(Part(self.samples(head, draw)))
        for child in CHILDREN:
            if depth < 2 and self.chance(0.6 - 0.4 * depth):
                parts.append(self.clip_prim(child, depth + 1, is_manifest))
        return block(f'over "{name}"', parts)

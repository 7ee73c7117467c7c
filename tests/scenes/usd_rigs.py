"""Random skinned meshes and point instancers.

Their arrays have one length everywhere, so that any two compose into a valid one.
"""

from drawing import Part
from usd_values import quoted

JOINTS = ["hip", "hip/knee", "hip/arm"]
SHAPES = ["smile", "frown"]
INSTANCES = 4
BINDING = 'prepend apiSchemas = ["SkelBindingAPI"]'


def block(head, parts, metadata=()):
    inside = [Part((f"{head} (", ")"), list(metadata), True), Part(("{", "}"), parts, True)]
    return Part(("", ""), inside)


def several(draw, count):
    return lambda: [draw() for _ in range(count)]


def skel_root(values, path):
    """A rig, with its bindings on the root or on the mesh."""
    random = values.random
    on_root, on_mesh = [], [values.faces(), *values.attribute("point3f[] points", values.points)]
    for part in [Part(f"rel skel:skeleton = <{path}/bones>"), *influences(values)]:
        (on_root if values.chance(0.3) else on_mesh).append(part)
    if values.chance(0.5):
        on_mesh += blend_shapes(values, path)
        on_root += [blend_shape(values, name) for name in SHAPES]
    on_bones = [
        Part(f"uniform token[] joints = {quoted(JOINTS)}", is_needed=True),
        Part(f"uniform matrix4d[] bindTransforms = {several(values.matrix, 3)()}", is_needed=True),
        Part(f"uniform matrix4d[] restTransforms = {several(values.matrix, 3)()}", is_needed=True),
    ]
    source = Part(f"rel skel:animationSource = <{path}/motion>")
    (on_root if values.chance(0.3) else on_bones).append(source)

    def metadata():
        return [Part(BINDING)] if values.chance(0.9) else []

    mesh = block('def Mesh "skin"', on_mesh + values.transform(), metadata())
    if values.chance(0.3):
        mesh = block(f'def {random.choice(["Xform", "Scope", ""])} "group"', [mesh])
    bones = block('def Skeleton "bones"', on_bones + values.transform(), metadata())
    motion = block('def SkelAnimation "motion"', animation(values))
    parts = [*on_root, *values.transform(), bones, motion, mesh]
    return block(f'def SkelRoot "{path.rsplit("/", 1)[1]}"', parts, metadata())


def influences(values):
    random = values.random
    interpolation, points = ("constant", 1) if values.chance(0.2) else ("vertex", 4)
    layout = f'(\nelementSize = 2\ninterpolation = "{interpolation}"\n)'
    indices = [random.randrange(3) for _ in range(2 * points)]
    shares = [round(random.random(), 3) for _ in range(points)]
    weights = [weight for share in shares for weight in (share, round(1 - share, 3))]
    options = [
        f"matrix4d primvars:skel:geomBindTransform = {values.matrix()}",
        f"uniform token[] skel:joints = {quoted(random.sample(JOINTS, 3))}",
        'uniform token primvars:skel:skinningMethod = "dualQuaternion"',
    ]
    lists = (
        f"int[] primvars:skel:jointIndices = {indices} {layout}\n"
        f"float[] primvars:skel:jointWeights = {weights} {layout}"
    )
    return [
        Part(line) for line in [lists, *options] if values.chance(0.9 if line == lists else 0.3)
    ]


def blend_shape(values, name):
    parts = [Part(f"uniform vector3f[] offsets = {values.points(2)}", is_needed=True)]
    indices = values.random.sample(range(4), 2)
    parts.append(Part(f"uniform int[] pointIndices = {indices}", is_needed=True))
    if values.chance(0.4):
        weight = values.random.choice([0.25, 0.5, -0.5, 1.5])
        line = f"uniform vector3f[] inbetweens:part = {values.points(2)} (weight = {weight})"
        parts.append(Part(line))
    return block(f'def BlendShape "{name}"', parts)


def blend_shapes(values, rig):
    names = values.random.sample(SHAPES, 2)
    targets = ", ".join(f"<{rig}/{name}>" for name in names)
    lists = f"uniform token[] skel:blendShapes = {quoted(names)}\n"
    return [Part(f"{lists}rel skel:blendShapeTargets = [{targets}]")]


def animation(values):
    """It moves two of the three joints."""
    parts = [
        Part(f"uniform token[] joints = {quoted(values.random.sample(JOINTS, 2))}"),
        Part(f"uniform token[] blendShapes = {quoted([values.random.choice(SHAPES), 'unused'])}"),
    ]
    for head, draw in [
        ("float3[] translations", values.vector),
        ("quatf[] rotations", values.quaternion),
        ("half3[] scales", values.factors),
        ("float[] blendShapeWeights", lambda: values.number(1.8)),
    ]:
        parts += values.attribute(head, several(draw, 2), blocks=0.03, moves=0.7)
    return parts


def instancer(values, path, prototype):
    """`prototype` draws a prim of a given name."""
    random = values.random
    holder = random.choice(["", "/shelf"])
    targets = ", ".join(f"<{path}{holder}/{name}>" for name in random.sample("pq", 2))
    kinds = values.attribute("int[] protoIndices", several(lambda: random.randrange(2), 4), 0, 0.2)
    places = values.attribute("point3f[] positions", several(values.vector, INSTANCES), 0)
    parts = [
        Part(f"rel prototypes = [{targets}]"),
        *kinds,
        *places,
        *values.transform("crowd/" not in path),
    ]
    for head, draw in [
        (random.choice(["quath[] orientations", "quatf[] orientationsf"]), values.quaternion),
        ("float3[] scales", values.factors),
        ("int64[] ids", lambda: random.randrange(6)),
    ]:
        parts += values.attribute(head, several(draw, INSTANCES), 0) if values.chance(0.4) else []
    if values.chance(0.3):
        parts += values.attribute("int64[] invisibleIds", lambda: [random.randrange(6)])
    prototypes = [prototype(f"{path}{holder}/{name}") for name in "pq"]
    parts += [block('def Scope "shelf"', prototypes)] if holder else prototypes
    edit = random.choice(["", "append ", "prepend ", "delete "])
    inactive = [Part(f"{edit}inactiveIds = [{random.randrange(4)}]")] if values.chance(0.3) else []
    return block(f'def PointInstancer "{path.rsplit("/", 1)[1]}"', parts, inactive)

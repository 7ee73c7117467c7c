//! The attributes that geometry depends on. All others are left out of a layer before it is composed.

const NAMES: [&str; 22] = [
    "points",
    "faceVertexCounts",
    "faceVertexIndices",
    "holeIndices",
    "orientation",
    "purpose",
    "visibility",
    "xformOpOrder",
    "joints",
    "bindTransforms",
    "restTransforms",
    "translations",
    "rotations",
    "scales",
    "blendShapes",
    "blendShapeWeights",
    "offsets",
    "pointIndices",
    "protoIndices",
    "positions",
    "ids",
    "invisibleIds",
];
const PREFIXES: [&str; 5] = ["xformOp:", "skel:", "primvars:skel:", "inbetweens:", "orientations"];

/// These are not read, but a user is told that they are dropped.
pub(super) const NORMALS: [&str; 2] = ["normals", "primvars:normals"];
pub(super) const TEXTURE: &str = "primvars:st";

pub(super) fn is_wanted(name: &str) -> bool {
    NAMES.contains(&name) || PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}

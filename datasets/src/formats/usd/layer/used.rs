//! The attributes that geometry depends on. All others are passed over as a layer is read.

const NAMES: [&str; 24] = [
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
    "velocities",
    "angularVelocities",
    "ids",
    "invisibleIds",
];
const PREFIXES: [&str; 5] = ["xformOp:", "skel:", "primvars:skel:", "inbetweens:", "orientations"];

/// These are not read, but a user is told that they are dropped.
pub(crate) const NORMALS: [&str; 2] = ["normals", "primvars:normals"];
pub(crate) const TEXTURE: &str = "primvars:st";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Use {
    Values,
    /// Only that it exists.
    Presence,
    None,
}

pub(crate) fn use_of(name: &str) -> Use {
    if NAMES.contains(&name) || PREFIXES.iter().any(|prefix| name.starts_with(prefix)) {
        Use::Values
    } else if name == TEXTURE || NORMALS.contains(&name) {
        Use::Presence
    } else {
        Use::None
    }
}

//! What a prim's type means for its geometry. The types are those that `usd-core` 26.11 knows.

use crate::formats::usd::layer::Layer;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Schema {
    Mesh,
    PointInstancer,
    SkelRoot,
    Skeleton,
    SkelAnimation,
    BlendShape,
    /// Such as a sphere.
    OtherSurface,
    /// Such as hair.
    NoSurface,
    /// It has a transform, and nothing to draw.
    Xformable,
    /// It has a visibility and a purpose, but no transform.
    Imageable,
    /// Or a part of one.
    Material,
    /// Of no type, or of one that USD does not know. Its transform, visibility and purpose do not count.
    Other,
}

impl Schema {
    /// A stage may name known types that stand in for its unknown ones.
    pub(super) fn of(type_name: &str, root: &Layer) -> Self {
        let stand_in = || {
            let all = root.metadata.get("fallbackPrimTypes")?.dictionary()?;
            all.get(type_name)?.words()?.iter().find_map(|name| Self::named(name))
        };
        Self::named(type_name).or_else(stand_in).unwrap_or(Self::Other)
    }

    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "Mesh" => Self::Mesh,
            "PointInstancer" => Self::PointInstancer,
            "SkelRoot" => Self::SkelRoot,
            "Skeleton" => Self::Skeleton,
            "SkelAnimation" => Self::SkelAnimation,
            "BlendShape" => Self::BlendShape,
            "Cube"
            | "Sphere"
            | "Cylinder"
            | "Cylinder_1"
            | "Cone"
            | "Capsule"
            | "Capsule_1"
            | "Plane"
            | "NurbsPatch"
            | "TetMesh"
            | "GenerativeProcedural" => Self::OtherSurface,
            "BasisCurves"
            | "NurbsCurves"
            | "HermiteCurves"
            | "Points"
            | "Volume"
            | "ParticleField"
            | "ParticleField3DGaussianSplat" => Self::NoSurface,
            "Xform" | "Camera" | "CylinderLight" | "DiskLight" | "DistantLight" | "DomeLight"
            | "DomeLight_1" | "GeometryLight" | "PluginLight" | "PortalLight" | "RectLight"
            | "SphereLight" | "LightFilter" | "PluginLightFilter" | "Field3DAsset"
            | "OpenVDBAsset" | "SpatialAudio" => Self::Xformable,
            "Scope"
            | "PhysicsJoint"
            | "PhysicsDistanceJoint"
            | "PhysicsFixedJoint"
            | "PhysicsPrismaticJoint"
            | "PhysicsRevoluteJoint"
            | "PhysicsSphericalJoint" => Self::Imageable,
            "Material" | "Shader" | "NodeGraph" => Self::Material,
            _ => return None,
        })
    }

    pub fn is_imageable(self) -> bool {
        !matches!(self, Self::SkelAnimation | Self::BlendShape | Self::Material | Self::Other)
    }

    pub fn is_xformable(self) -> bool {
        self.is_imageable() && self != Self::Imageable
    }
}

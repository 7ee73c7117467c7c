//! The names of the types of values in a text layer.

use crate::formats::usd::layer::{Scalar, Shape};

#[derive(Clone, Copy)]
pub(super) enum Type {
    Numbers(Shape),
    Word,
    Words,
    Bool,
    Dictionary,
    /// One that geometry does not use, or that USD does not know.
    Other,
}

/// Each has three numbers, and says what they stand for.
const ROLES: [&str; 6] = ["point3", "vector3", "normal3", "color3", "texCoord3", "Vec3"];

impl Type {
    pub const DOUBLE: Self = Self::single(Scalar::Double);

    const fn single(scalar: Scalar) -> Self {
        Self::Numbers(Shape { scalar, width: 1, is_array: false })
    }

    pub fn named(name: &str, is_array: bool) -> Self {
        match name {
            "token" | "string" | "asset" if is_array => Self::Words,
            "token" | "string" | "asset" => Self::Word,
            "bool" if !is_array => Self::Bool,
            "dictionary" => Self::Dictionary,
            _ => match element(name) {
                Some((scalar, width)) => Self::Numbers(Shape { scalar, width, is_array }),
                None => Self::Other,
            },
        }
    }

    /// The type of the metadata that a layer keeps under this key.
    pub fn of_metadata(key: &str) -> Self {
        match key {
            "defaultPrim" | "upAxis" | "interpolation" => Self::Word,
            "active" | "instanceable" => Self::Bool,
            "clips" | "fallbackPrimTypes" => Self::Dictionary,
            "weight" => Self::single(Scalar::Float),
            _ => Self::DOUBLE,
        }
    }
}

/// The names with a capital are from before 2016, and USD still reads them.
fn element(name: &str) -> Option<(Scalar, usize)> {
    Some(match name {
        "int" | "PointIndex" | "EdgeIndex" | "FaceIndex" => (Scalar::Int, 1),
        "int64" => (Scalar::Int64, 1),
        "half" => (Scalar::Half, 1),
        "float" => (Scalar::Float, 1),
        "double" => (Scalar::Double, 1),
        "double2" | "Vec2d" => (Scalar::Double, 2),
        "half3" => (Scalar::Half, 3),
        "float3" | "PointFloat" | "NormalFloat" | "VectorFloat" | "ColorFloat" => {
            (Scalar::Float, 3)
        }
        "double3" | "Point" | "Normal" | "Vector" | "Color" => (Scalar::Double, 3),
        "matrix4d" | "frame4d" | "Matrix4d" | "Frame" | "Transform" => {
            (Scalar::Double, Shape::MATRIX)
        }
        _ => {
            let (stem, letter) = name.split_at_checked(name.len().checked_sub(1)?)?;
            let scalar = match letter {
                "h" => Scalar::Half,
                "f" => Scalar::Float,
                "d" => Scalar::Double,
                _ => return None,
            };
            match stem {
                "quat" | "Quat" => (scalar, Shape::QUATERNION),
                _ if ROLES.contains(&stem) => (scalar, 3),
                _ => return None,
            }
        }
    })
}

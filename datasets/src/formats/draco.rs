//! Draco's `.drc` meshes.

use std::collections::HashMap;

use draco_core::{
    DecodeLimits, DecoderBuffer, ErrorKind, GeometryAttributeType, MeshDecoder, PointIndex,
};
use meshbench_mesh::{MAX_TRIANGLES, MAX_VERTICES};

use super::{Attributes, Parsed};
use crate::error::{Fault, refuse};

/// The byte after the magic and the version: zero for a point cloud.
const GEOMETRY_TYPE_OFFSET: usize = 7;

pub(super) fn decode(bytes: &[u8]) -> Result<draco_core::Mesh, Fault> {
    if bytes.starts_with(b"DRACO") && bytes.get(GEOMETRY_TYPE_OFFSET) == Some(&0) {
        refuse!("this is a point cloud, but a surface is needed");
    }
    let (vertices, triangles) = crate::system::memory_limit::most_in_frame();
    let limits = DecodeLimits::default()
        .with_max_points(vertices.min(MAX_VERTICES as u64))
        .with_max_faces(triangles.min(MAX_TRIANGLES as u64));
    let mut buffer = DecoderBuffer::new(bytes).with_limits(limits);
    let mut decoded = draco_core::Mesh::new();
    if let Err(error) = MeshDecoder::new().decode(&mut buffer, &mut decoded) {
        if error.kind() == ErrorKind::LimitExceeded && triangles < MAX_TRIANGLES as u64 {
            refuse!("the mesh needs more memory than the budget leaves for reading ({error})");
        }
        refuse!(
            "offset {}: not a valid Draco mesh, or a truncated one ({error})",
            buffer.position()
        );
    }
    Ok(decoded)
}

pub(super) fn parse(bytes: &[u8]) -> Result<Parsed, Fault> {
    let decoded = decode(bytes)?;
    let attribute = decoded.named_attribute(GeometryAttributeType::Position);
    let Some(attribute) = attribute.filter(|attribute| attribute.num_components() == 3) else {
        refuse!("the Draco mesh has no 3D positions");
    };

    // Draco splits a vertex into several points along seams of other attributes. Vertices take
    // the order of their first points, which is the order that other programs show.
    let mut positions = Vec::new();
    let mut vertex_of_value = HashMap::new();
    let coordinates = attribute.read_f32s(decoded.num_points(), 3);
    let vertex_of_point: Vec<u32> = (0..)
        .zip(coordinates.as_chunks::<3>().0)
        .map(|(point, &position)| {
            *vertex_of_value.entry(attribute.mapped_index(PointIndex(point)).0).or_insert_with(
                || {
                    positions.push(position);
                    positions.len() as u32 - 1
                },
            )
        })
        .collect();
    let vertex = |point: PointIndex| vertex_of_point.get(point.0 as usize).map_or(u32::MAX, |&v| v);
    let triangles = decoded.faces().iter().map(|face| face.map(vertex)).collect();
    let has = |kind| decoded.named_attribute(kind).is_some();
    let attributes = Attributes {
        texture: has(GeometryAttributeType::TexCoord),
        normals: has(GeometryAttributeType::Normal),
        colours: has(GeometryAttributeType::Color),
    };
    Ok(Parsed { attributes, ..Parsed::of(positions, triangles) })
}

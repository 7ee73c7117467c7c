//! Draco's `.drc` meshes.

use std::collections::HashMap;

use draco_core::{
    DataType, DecodeLimits, DecoderBuffer, ErrorKind, GeometryAttributeType, MeshDecoder,
    PointIndex,
};
use meshbench_mesh::{MAX_TRIANGLES, MAX_VERTICES};

use super::materials::Materials;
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

pub(super) fn parse(bytes: &[u8], with_appearance: bool) -> Result<Parsed, Fault> {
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
    let mut parsed = Parsed { attributes, ..Parsed::of(positions, triangles) };
    if with_appearance {
        read_coordinates(&decoded, &mut parsed);
        read_colours(&decoded, &vertex_of_point, &mut parsed);
    }
    Ok(parsed)
}

fn read_coordinates(decoded: &draco_core::Mesh, parsed: &mut Parsed) {
    let Some(attribute) = decoded.named_attribute(GeometryAttributeType::TexCoord) else { return };
    let values = attribute.read_f32s(decoded.num_points(), 2);
    let full_scale = full_scale_of(attribute.data_type()).filter(|_| attribute.normalized());
    let scaled = |pair: &[f32; 2]| pair.map(|value| value / full_scale.unwrap_or(1.0));
    parsed.appearance.coordinates = values.as_chunks().0.iter().map(scaled).collect();
    parsed.appearance.materials = Materials::Beside;
    parsed.faces.coordinates = decoded.faces().iter().map(|face| face.map(|it| it.0)).collect();
}

fn read_colours(decoded: &draco_core::Mesh, vertex_of_point: &[u32], parsed: &mut Parsed) {
    let attribute = decoded.named_attribute(GeometryAttributeType::Color);
    let Some(attribute) = attribute.filter(|attribute| attribute.num_components() >= 3) else {
        return;
    };
    let width = usize::from(attribute.num_components());
    let values = attribute.read_f32s(decoded.num_points(), width);
    let mut colours = vec![None; parsed.positions.len()];
    for (&vertex, value) in vertex_of_point.iter().zip(values.chunks_exact(width)) {
        let colour = [value[0], value[1], value[2]];
        if *colours[vertex as usize].get_or_insert(colour) != colour {
            parsed.remark("a vertex has several colours, and keeps only the first");
        }
    }
    parsed.appearance.colours = colours.into_iter().map(Option::unwrap_or_default).collect();
    parsed.appearance.full_scale = full_scale_of(attribute.data_type());
}

fn full_scale_of(data_type: DataType) -> Option<f32> {
    match data_type {
        DataType::Uint8 => Some(u8::MAX.into()),
        DataType::Uint16 => Some(u16::MAX.into()),
        _ => None,
    }
}

//! Texture coordinates and vertex colours as Draco's own attributes.
//!
//! A Draco mesh is made of *points*, each of which has one value of every attribute. So a vertex on a seam is
//! several points that share a position.

use std::collections::HashMap;
use std::hash::Hash;

use draco_core::{
    AttributeValueIndex, DataType, EncoderOptions, GeometryAttributeType, PointAttribute,
    PointIndex,
};
use meshbench_mesh::{Atlas, Image, MAX_IMAGES, Mesh, Rgb, Texture};

use crate::CodecError;
use crate::appearance::Precision;
use crate::error::{Result, ensure};

/// The most bits that Draco rounds an attribute to.
const MOST_BITS: f64 = 30.0;

/// Draco's number for its Edgebreaker, which alone keeps positions apart from the seams of other attributes.
const EDGEBREAKER: i32 = 1;

/// Each channel from 0 to 1.
pub(super) fn to_shares(colour: Rgb) -> [f32; 3] {
    colour.map(|channel| f32::from(channel) / f32::from(u8::MAX))
}

pub(super) fn from_shares(shares: [f32; 3]) -> Rgb {
    shares.map(|share| (share * f32::from(u8::MAX) + 0.5) as u8)
}

/// Gives each item the index of the first that has its key, counted among the distinct ones, and those firsts.
pub(super) fn distinct<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> (Vec<u32>, Vec<usize>) {
    let mut known = HashMap::new();
    let mut firsts = Vec::new();
    let index_of = |(item, key)| {
        *known.entry(key).or_insert_with(|| {
            firsts.push(item);
            firsts.len() as u32 - 1
        })
    };
    (keys.enumerate().map(index_of).collect(), firsts)
}

pub(super) fn of_floats(
    kind: GeometryAttributeType,
    width: usize,
    values: &[f32],
) -> PointAttribute {
    let mut attribute = PointAttribute::new();
    attribute.init(kind, width as u8, DataType::Float32, false, values.len() / width);
    attribute.buffer_mut().update_f32s_le(0, values);
    attribute
}

/// An attribute on a grid of this step, with that grid's bits. Two more values pin the grid, as for positions.
fn on_grid<const N: usize>(
    kind: GeometryAttributeType,
    mut values: Vec<[f32; N]>,
    step: f64,
) -> (PointAttribute, i32) {
    let low = values.as_flattened().iter().fold(0.0, |low: f32, &value| low.min(value));
    let high = values.as_flattened().iter().fold(1.0, |high: f32, &value| high.max(value));
    // The slack keeps a step that whole bits give from taking one bit more through rounding.
    let bits =
        (libm::log2((f64::from(high) - f64::from(low)) / step + 1.0) - 1e-9).ceil().min(MOST_BITS);
    let far = (f64::from(low) + step * (libm::exp2(bits) - 1.0)) as f32;
    values.extend([[low; N], [far.max(high); N]]);
    (of_floats(kind, N, values.as_flattened()), bits as i32)
}

/// Adds a frame's appearance to a Draco mesh that so far has its positions and triangles.
pub(super) fn add(
    mesh: &mut draco_core::Mesh,
    options: &mut EncoderOptions,
    frame: &Mesh,
    precision: Precision,
) {
    options.set_encoding_method(EDGEBREAKER);
    options.set_global_int("split_mesh_on_seams", 0);
    if let Some(colours) = frame.colours() {
        let shares = colours.iter().copied().map(to_shares);
        let (attribute, bits) =
            on_grid(GeometryAttributeType::Color, shares.collect(), precision.colour_step);
        options.set_attribute_quantization(mesh.add_attribute(attribute), bits);
    }
    let Some(atlas) = frame.atlas() else { return };
    let vertices = frame.triangles().as_flattened();
    let value_at = |corner: usize| atlas.coordinates_of(corner / 3)[corner % 3];
    let (value_indices, firsts) =
        distinct((0..vertices.len()).map(|corner| value_at(corner).map(f32::to_bits)));
    let values = firsts.into_iter().map(value_at).collect();
    let point_at = |corner: usize| {
        [vertices[corner], value_indices[corner], atlas.image_of(corner / 3) as u32]
    };
    let (corners, firsts) = distinct((0..vertices.len()).map(point_at));
    let points: Vec<[u32; 3]> = firsts.into_iter().map(point_at).collect();
    mesh.set_num_points(points.len());
    mesh.set_faces_from_flat_indices(&corners);
    let (coordinates, bits) =
        on_grid(GeometryAttributeType::TexCoord, values, precision.coordinate_step);
    options.set_attribute_quantization(mesh.add_attribute(coordinates), bits);
    if atlas.images().len() > 1 {
        mesh.add_attribute(image_numbers(atlas.images().len()));
    }
    for id in 0..mesh.num_attributes() {
        let mapping: Vec<_> =
            points.iter().map(|point| AttributeValueIndex(point[id as usize])).collect();
        mesh.attribute_mut(id).set_explicit_mapping_from(&mapping);
    }
}

fn image_numbers(count: usize) -> PointAttribute {
    let mut attribute = PointAttribute::new();
    attribute.init(GeometryAttributeType::Generic, 1, DataType::Uint16, false, count);
    let bytes: Vec<u8> = (0..count as u16).flat_map(u16::to_le_bytes).collect();
    attribute.buffer_mut().write(0, &bytes);
    attribute
}

/// A decoded mesh that has an appearance. Its vertices are Draco's position values, whose order does not depend
/// on the seams. An atlas gets blank images.
pub(super) fn mesh_of(decoded: &draco_core::Mesh, positions: &PointAttribute) -> Result<Mesh> {
    let count = decoded.num_points();
    let index_in = |attribute: &PointAttribute, point: PointIndex| attribute.mapped_index(point).0;
    let faces_in = |attribute| {
        decoded.faces().iter().map(|face| face.map(|it| index_in(attribute, it))).collect()
    };
    let mesh = Mesh::new(by_value_of(positions, positions, count)?, faces_in(positions))?;
    if let Some(colours) = decoded.named_attribute(GeometryAttributeType::Color) {
        let colours = by_value_of(positions, colours, count)?.into_iter().map(from_shares);
        return mesh.with_colours(colours.collect()).map_err(CodecError::corrupt);
    }
    let Some(coordinates) = decoded.named_attribute(GeometryAttributeType::TexCoord) else {
        return Ok(mesh);
    };
    let numbers =
        decoded.named_attribute(GeometryAttributeType::Generic).map(|it| it.read_f32s(count, 1));
    let number_of =
        |face: &[PointIndex; 3]| Some(*numbers.as_ref()?.get(face[0].0 as usize)? as u16);
    let image_indices: Vec<u16> = decoded.faces().iter().filter_map(number_of).collect();
    let images =
        (usize::from(image_indices.iter().copied().max().unwrap_or(0)) + 1).min(MAX_IMAGES);
    let blank = vec![Texture::from(Image::plain([0; 3])); images];
    let values = by_value_of(coordinates, coordinates, count)?;
    let atlas = Atlas::new(values, faces_in(coordinates), image_indices, blank);
    atlas.and_then(|atlas| mesh.with_atlas(atlas)).map_err(CodecError::corrupt)
}

/// For each value of `key`, the value that `attribute` has at the same point.
fn by_value_of<const N: usize>(
    key: &PointAttribute,
    attribute: &PointAttribute,
    points: usize,
) -> Result<Vec<[f32; N]>> {
    let mut values = vec![[0.0; N]; key.size()];
    for (point, value) in (0..).zip(attribute.read_f32s(points, N).as_chunks().0) {
        let index = key.mapped_index(PointIndex(point)).0 as usize;
        ensure(index < values.len(), "a point has no value")?;
        values[index] = *value;
    }
    Ok(values)
}

/// Only these of its triangles, in this order.
pub(super) fn with_triangles(mesh: &Mesh, picks: &[usize]) -> Result<Mesh> {
    let triangles = picks.iter().map(|&triangle| mesh.triangles()[triangle]).collect();
    let picked = Mesh::new(mesh.positions().to_vec(), triangles)?;
    Ok(match (mesh.atlas(), mesh.colours()) {
        (Some(atlas), _) => picked.with_atlas(atlas.picked(picks.iter().map(|&it| (it, 0))))?,
        (_, Some(colours)) => picked.with_colours(colours.to_vec())?,
        _ => picked,
    })
}

/// The triangles that have three distinct vertices.
pub(super) fn proper_triangles(mesh: &Mesh) -> Vec<usize> {
    let is_proper = |&triangle: &usize| matches!(mesh.triangles()[triangle], [a, b, c] if a != b && b != c && c != a);
    (0..mesh.triangles().len()).filter(is_proper).collect()
}

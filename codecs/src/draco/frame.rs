//! One mesh as one Draco file. An empty frame, which Draco has no file for, is no bytes.

use draco_core::{
    DecodeLimits, DecoderBuffer, EncoderBuffer, EncoderOptions, GeometryAttributeType, MeshDecoder,
    MeshEncoder,
};
use meshbench_mesh::{Bounds, MAX_TRIANGLES, MAX_VERTICES, Mesh, Point};

use super::attributes;
use crate::CodecError;
use crate::appearance::Precision;
use crate::error::Result;

pub(crate) struct Settings {
    /// The box that the quantisation grid covers.
    pub bounds: Bounds,
    pub bits: f64,
    pub level: usize,
}

impl Settings {
    /// The grid's step, in model units.
    pub fn step(&self) -> f64 {
        self.bounds.sides().max() / (libm::exp2(self.bits) - 1.0)
    }
    /// The far corner of a cube whose whole-bit grid has the step of the fractional bits.
    fn far_corner(&self) -> Point {
        let steps = |bits: f64| libm::exp2(bits) - 1.0;
        let side = self.bounds.sides().max() * steps(self.bits.ceil()) / steps(self.bits);
        std::array::from_fn(|axis| {
            ((f64::from(self.bounds.low[axis]) + side) as f32).max(self.bounds.high[axis])
        })
    }
}

/// Of its geometry alone.
pub(crate) fn encode(frame: &Mesh, settings: &Settings) -> Result<Vec<u8>> {
    encode_with(frame, settings, None)
}

/// With a precision, its coordinates or colours are coded too.
pub(super) fn encode_with(
    frame: &Mesh,
    settings: &Settings,
    precision: Option<Precision>,
) -> Result<Vec<u8>> {
    if frame.is_empty() {
        return Ok(Vec::new());
    }
    if frame.triangles().iter().all(|[a, b, c]| a == b || b == c || c == a) {
        return Err(CodecError::Unsupported(
            "Draco needs a triangle with three distinct corners".into(),
        ));
    }
    // Draco fits its grid to all stored values but codes only those of its points. Two more values
    // therefore pin the grid, for which the library has no setting.
    let (low, far) = (settings.bounds.low, settings.far_corner());
    let inside =
        |point: &Point| std::array::from_fn(|axis| point[axis].clamp(low[axis], far[axis]));
    let values: Vec<Point> = frame.positions().iter().map(inside).chain([low, far]).collect();
    let attribute =
        attributes::of_floats(GeometryAttributeType::Position, 3, values.as_flattened());

    let mut mesh = draco_core::Mesh::new();
    mesh.set_num_points(frame.positions().len());
    mesh.add_attribute(attribute);
    mesh.set_num_faces(frame.triangles().len());
    mesh.set_faces_from_flat_indices(frame.triangles().as_flattened());

    let mut options = EncoderOptions::new();
    options.set_compression_level(settings.level as i32);
    options.set_attribute_quantization(0, settings.bits.ceil() as i32);
    if let Some(precision) = precision.filter(|_| frame.has_appearance()) {
        attributes::add(&mut mesh, &mut options, frame, precision);
    }
    let mut encoder = MeshEncoder::new();
    let mut buffer = EncoderBuffer::new();
    encoder.set_mesh(mesh);
    encoder
        .encode(&options, &mut buffer)
        .map_err(|error| CodecError::Failed(format!("Draco: {error}")))?;
    Ok(buffer.data().to_vec())
}

pub(crate) fn decode(bytes: &[u8]) -> Result<Mesh> {
    if bytes.is_empty() {
        return Ok(Mesh::empty());
    }
    let limits = DecodeLimits::default()
        .with_max_points(MAX_VERTICES as u64)
        .with_max_faces(MAX_TRIANGLES as u64);
    let mut mesh = draco_core::Mesh::new();
    MeshDecoder::new()
        .decode(&mut DecoderBuffer::new(bytes).with_limits(limits), &mut mesh)
        .map_err(CodecError::corrupt)?;
    let attribute = mesh.named_attribute(GeometryAttributeType::Position);
    let attribute = attribute.ok_or_else(|| CodecError::corrupt("a frame has no positions"))?;
    if mesh.num_attributes() > 1 {
        return attributes::mesh_of(&mesh, attribute);
    }
    let coordinates = attribute.read_f32s(mesh.num_points(), 3);
    let triangles = mesh.faces().iter().map(|face| face.map(|point| point.0)).collect();
    Ok(Mesh::new(coordinates.as_chunks().0.to_vec(), triangles)?)
}

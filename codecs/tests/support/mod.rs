//! Shorthands for the codec tests.
#![allow(dead_code, reason = "each test program uses a part")]

pub mod solids;

use std::sync::Arc;

use meshbench_codecs::{Codec, CodecError, Input, Params, Registry, Stream, encode};
use meshbench_mesh::{Mesh, Sequence, Vec3, narrow, widen};
use meshbench_metrics::{Column, Metric, Settings, measure};

pub fn synth(recipe: &str) -> Sequence {
    Sequence::load(&*meshbench_datasets::synthesize(recipe).unwrap()).unwrap()
}

pub fn spec(text: &str) -> (Arc<dyn Codec>, Params) {
    let (codec, grid) = Registry::default().parse_spec(text).unwrap();
    (codec, grid.single().unwrap())
}

/// A stream that keeps the vertex order.
pub fn stream(text: &str, original: &Sequence) -> Vec<u8> {
    let (codec, params) = spec(text);
    encode(&*codec, &params, &Input::new(original).unwrap(), true).unwrap().bytes
}

pub fn decode(bytes: &[u8]) -> Result<Sequence, CodecError> {
    let (stream, mut decoded) = (Stream::open(bytes)?, Sequence::default());
    stream.decode(&*Registry::default().get(stream.codec())?, &mut decoded)?;
    Ok(decoded)
}

pub fn kg(original: &Sequence, decoded: &Sequence) -> f64 {
    measure(original, decoded, &Settings::of(&[Metric::Kg])).unwrap().value(Column::Kg).unwrap()
}

pub fn moved(mesh: &Mesh, motion: impl Fn(Vec3) -> Vec3) -> Mesh {
    mesh.with_positions(
        mesh.positions().iter().map(|&point| narrow(motion(widen(point)))).collect(),
    )
    .unwrap()
}

pub fn largest_miss(a: &Sequence, b: &Sequence, size: fn(Vec3) -> f64) -> f64 {
    let points = |sequence: &Sequence| {
        sequence
            .frames()
            .iter()
            .flat_map(|frame| frame.positions().to_vec())
            .map(widen)
            .collect::<Vec<_>>()
    };
    points(a).into_iter().zip(points(b)).map(|(a, b)| size(a - b)).fold(0.0, f64::max)
}

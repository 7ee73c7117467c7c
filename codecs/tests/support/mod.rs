//! Shorthands for the codec tests.
#![allow(dead_code, reason = "each test program uses a part")]

use std::sync::Arc;

use meshbench_codecs::{Codec, CodecError, Input, Params, Registry, Stream, encode};
use meshbench_mesh::Sequence;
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

//! meshoptimizer's index and vertex codecs on quantised frame differences, then zstd if asked.

use std::io::{Read, Write};

use meshbench_mesh::{FrameSink, MAX_TRIANGLES, MAX_VERTICES, Mesh, Vec3};

use crate::error::{Result, ensure, truncated};
use crate::memory::bits_at;
use crate::tools::bytes::Reader;
use crate::tools::scale::{POSITION_STEPS, Scale, nearest, step_parameter};
use crate::{
    Codec, CodecError, Correspondence, Declaration, Input, Memory, Parameter, Params, Part,
    Payload, Workload,
};

/// The vertex codec's best level, in its newer format.
const LEVEL: i32 = 3;
const VERSION: Option<i32> = Some(1);

/// The vertex codec spends at least a byte on each block of this many vertices.
const BLOCK: usize = 256;

/// zstd's highest level without its large windows.
const HIGHEST_LEVEL: usize = 19;

/// The bytes a vertex, to encode and to decode, and the bits that it may take beyond an entropy coder.
const BYTES: [f64; 2] = [250.0, 250.0];
const EXTRA_BITS: f64 = 20.0;

pub(crate) struct Meshopt;

impl Codec for Meshopt {
    fn declaration(&self) -> Declaration {
        Declaration::new("meshopt", "meshoptimizer's codecs on quantised frame differences")
            .with_knob(step_parameter(0.0004, &POSITION_STEPS))
            .with(Parameter::whole("zstd", 3, [0, 19], "level of the zstd pass; 0 leaves it out"))
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        workload.per_vertex(BYTES, bits_at(params.real("step")) + EXTRA_BITS)
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let mut payload = Payload::default();
        let scale = Scale::write(&mut payload, &input.survey, params.real("step"))?;
        let (indices, order) = optimise_order(&input.survey.first);
        let level = params.whole("zstd");
        [order.len(), indices.len() / 3, level]
            .into_iter()
            .for_each(|count| payload.put_count(count));

        let mut packed = Vec::new();
        pack(&mut packed, level, |out| {
            put_chunk(out, &meshopt::encode_index_buffer(&indices, order.len()).map_err(failed)?)
        })?;
        payload.put_section(Part::Connectivity, &packed);

        let start = payload.bytes.len();
        let mut previous = vec![[0i64; 3]; order.len()];
        pack(&mut payload.bytes, level, |out| {
            for index in 0..input.survey.frames {
                let frame = input.frames.frame(index)?;
                let difference = |(&vertex, previous): (&u32, &mut [i64; 3])| {
                    let now: [i64; 3] =
                        scale.to_steps(frame.positions()[vertex as usize]).map(nearest).into();
                    let before = std::mem::replace(previous, now);
                    [now[0] - before[0], now[1] - before[1], now[2] - before[2]]
                };
                put_chunk(
                    out,
                    &encode_differences(
                        &order.iter().zip(&mut previous).map(difference).collect::<Vec<_>>(),
                    )?,
                )?;
            }
            Ok(())
        })?;
        payload.by_part[Part::Geometry as usize] += payload.bytes.len() - start;
        payload.correspondence = Correspondence::Renumbered(order);
        Ok(payload)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        let mut reader = Reader::new(payload);
        let scale = Scale::read(&mut reader)?;
        let vertices = reader.count(MAX_VERTICES)?;
        let triangles = reader.count(MAX_TRIANGLES)?;
        let level = reader.count(HIGHEST_LEVEL)?;
        let chunk = take_chunk(&mut unpack(reader.section()?, level)?)?;
        ensure(triangles <= chunk.len(), "it claims more triangles than it holds")?;
        let indices: Vec<u32> =
            meshopt::decode_index_buffer(&chunk, 3 * triangles).map_err(CodecError::corrupt)?;

        let mut source = unpack(reader.rest(), level)?;
        let mut positions = decode_differences(&take_chunk(&mut source)?, vertices)?;
        let mesh = Mesh::new(vec![[0.0; 3]; vertices], indices.as_chunks().0.to_vec())?;
        for index in 0..frames {
            if index > 0 {
                let differences = decode_differences(&take_chunk(&mut source)?, vertices)?;
                positions
                    .iter_mut()
                    .zip(differences)
                    .for_each(|(position, difference)| *position += difference);
            }
            sink.push(
                mesh.with_positions(
                    positions.iter().map(|&steps| scale.to_point(steps)).collect(),
                )?,
            )?;
        }
        Ok(())
    }
}

/// The triangles in strip order with vertices numbered by first use, and each one's original index.
fn optimise_order(mesh: &Mesh) -> (Vec<u32>, Vec<u32>) {
    let count = mesh.positions().len();
    let mut indices = meshopt::optimize_vertex_cache_strip(mesh.triangles().as_flattened(), count);
    let mut order =
        meshopt::optimize_vertex_fetch(&mut indices, &(0..count as u32).collect::<Vec<_>>());
    let mut is_used = vec![false; count];
    order.iter().for_each(|&vertex| is_used[vertex as usize] = true);
    order.extend((0..count as u32).filter(|&vertex| !is_used[vertex as usize]));
    (indices, order)
}

/// Sixteen bits a coordinate where they suffice, and otherwise 64. The last byte says which.
fn encode_differences(differences: &[[i64; 3]]) -> Result<Vec<u8>> {
    let is_wide = differences.as_flattened().iter().any(|&value| i16::try_from(value).is_err());
    let mut chunk = if is_wide {
        let wide: Vec<_> = differences.iter().map(|vector| vector.map(i64::to_le_bytes)).collect();
        meshopt::encode_vertex_buffer_level(&wide, LEVEL, VERSION)
    } else {
        let short: Vec<_> = differences
            .iter()
            .map(|&[x, y, z]| [x, y, z, 0].map(|value| (value as i16).to_le_bytes()))
            .collect();
        meshopt::encode_vertex_buffer_level(&short, LEVEL, VERSION)
    }
    .map_err(failed)?;
    chunk.push(is_wide.into());
    Ok(chunk)
}

fn decode_differences(chunk: &[u8], vertices: usize) -> Result<Vec<Vec3>> {
    ensure(vertices <= BLOCK * chunk.len(), "it claims more vertices than it holds")?;
    Ok(match chunk.split_last().ok_or_else(truncated)? {
        (0, encoded) => {
            let short: Vec<[[u8; 2]; 4]> =
                meshopt::decode_vertex_buffer(encoded, vertices).map_err(CodecError::corrupt)?;
            short
                .into_iter()
                .map(|[x, y, z, _]| {
                    [x, y, z].map(|bytes| f64::from(i16::from_le_bytes(bytes))).into()
                })
                .collect()
        }
        (_, encoded) => {
            let wide: Vec<[[u8; 8]; 3]> =
                meshopt::decode_vertex_buffer(encoded, vertices).map_err(CodecError::corrupt)?;
            wide.into_iter()
                .map(|vector| vector.map(|bytes| i64::from_le_bytes(bytes) as f64).into())
                .collect()
        }
    })
}

fn pack(
    out: &mut Vec<u8>,
    level: usize,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    if level == 0 {
        return write(out);
    }
    let mut encoder = zstd::Encoder::new(out, level as i32).map_err(failed)?;
    write(&mut encoder)?;
    encoder.finish().map(drop).map_err(failed)
}

fn unpack(bytes: &[u8], level: usize) -> Result<Box<dyn Read + '_>> {
    Ok(if level == 0 {
        Box::new(bytes)
    } else {
        Box::new(zstd::Decoder::with_buffer(bytes).map_err(failed)?)
    })
}

fn put_chunk(out: &mut dyn Write, chunk: &[u8]) -> Result<()> {
    out.write_all(&(chunk.len() as u32).to_le_bytes())
        .and_then(|()| out.write_all(chunk))
        .map_err(failed)
}

fn take_chunk(source: &mut dyn Read) -> Result<Vec<u8>> {
    let mut length = [0; 4];
    let mut chunk = Vec::new();
    source.read_exact(&mut length).map_err(CodecError::corrupt)?;
    let length = u32::from_le_bytes(length);
    source.take(length.into()).read_to_end(&mut chunk).map_err(CodecError::corrupt)?;
    if chunk.len() == length as usize { Ok(chunk) } else { Err(truncated()) }
}

fn failed(error: impl std::fmt::Display) -> CodecError {
    CodecError::Failed(error.to_string())
}

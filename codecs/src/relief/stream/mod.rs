//! The stream's syntax, and with it the whole decoder. `docs/streams/relief.md` specifies it.
//!
//! The encoder writes through the same functions that the decoder reads through.

mod base;
pub(crate) mod frame;
pub(crate) mod motion;
pub(crate) mod offsets;
pub(crate) mod surface;

use std::ops::Range;

use meshbench_mesh::{FrameSink, Mesh, Vec3};

use crate::CodecError;
use crate::error::Result;
use crate::tools::bytes::Reader;
use crate::tools::connectivity;
use crate::tools::entropy::Decoder;
use crate::tools::layout::blocks;
use crate::tools::scale::Scale;
use frame::{Coder, Kind, Pending, Style};
use surface::Surface;

/// In frames.
pub(super) const LONGEST_GROUP: u32 = 1024;

/// Keeps the sums of a damaged stream in range.
const MOST_EXPECTED: u64 = 1 << 40;

/// A share of the last frame's motion or offsets is sent in quarters.
pub(super) const QUARTERS: u32 = 4;

/// The last frame with a surface.
struct Last {
    surface: Surface,
    mesh: Mesh,
}

struct Layer<'a> {
    /// At the next fresh base's triangles.
    reader: Reader<'a>,
    coder: Coder<Decoder<'a>>,
    last: Option<Last>,
}

/// Pushes the `requested` frames, and skips the groups that have none of them.
pub(super) fn decode(
    payload: &[u8],
    frames: usize,
    requested: Range<usize>,
    sink: &mut dyn FrameSink,
) -> Result<()> {
    let mut reader = Reader::new(payload);
    let scale = Scale::read(&mut reader)?;
    for group in blocks(frames, reader.count(LONGEST_GROUP as usize)?) {
        let layers = [reader.section()?, reader.section()?];
        let first = requested.start.max(group.start);
        let end = requested.end.min(group.end);
        if first < end {
            decode_group(layers, first - group.start..end - group.start, scale, sink)?;
        }
    }
    Ok(())
}

fn decode_group(
    layers: [&[u8]; 2],
    requested: Range<usize>,
    scale: Scale,
    sink: &mut dyn FrameSink,
) -> Result<()> {
    let used = layers.into_iter().filter(|bytes| !bytes.is_empty());
    let mut layers: Vec<Layer> = used.map(Layer::open).collect::<Result<_>>()?;
    for index in 0..requested.end {
        let mut frame = Mesh::empty();
        for layer in &mut layers {
            frame = joined(frame, layer.next_frame(scale)?)?;
        }
        if requested.contains(&index) {
            sink.push(frame)?;
        }
    }
    Ok(())
}

fn joined(first: Mesh, second: Mesh) -> Result<Mesh> {
    if first.is_empty() || second.is_empty() {
        return Ok(if first.is_empty() { second } else { first });
    }
    let shift = first.positions().len() as u32;
    let mut triangles = first.triangles().to_vec();
    triangles.extend(second.triangles().iter().map(|corners| corners.map(|index| index + shift)));
    Ok(Mesh::new([first.positions(), second.positions()].concat(), triangles)?)
}

impl<'a> Layer<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self> {
        let mut reader = Reader::new(bytes);
        let coder = Coder::new(Decoder::new(reader.section()?), Decoder::new(reader.section()?));
        Ok(Self { reader, coder, last: None })
    }

    fn next_frame(&mut self, scale: Scale) -> Result<Mesh> {
        let Self { reader, coder, last } = self;
        let mesh = match coder.kind(Kind::Fresh) {
            Kind::Empty => Mesh::empty(),
            Kind::Point => {
                let point = scale.to_point(coder.point(Vec3::zeros()));
                Mesh::new(vec![point; 3], vec![[0, 1, 2]])?
            }
            Kind::Fresh => {
                let base = connectivity::decode(reader.section()?)?;
                let pending = coder.fresh(&base, Style::default(), None)?;
                last.insert(finish(coder, pending, scale, None)?).mesh.clone()
            }
            Kind::Predicted => {
                let Last { surface, mesh } =
                    last.take().ok_or_else(|| CodecError::corrupt("a frame has none to follow"))?;
                let moved = coder.motion(&surface, 0, |_, _| Default::default());
                let pending = coder.carry(moved, &[]);
                last.insert(finish(coder, pending, scale, Some(mesh))?).mesh.clone()
            }
        };
        coder.check()?;
        Ok(mesh)
    }
}

/// A predicted frame shares the triangles of the one before it.
fn finish(
    coder: &mut Coder<Decoder>,
    pending: Pending,
    scale: Scale,
    before: Option<Mesh>,
) -> Result<Last> {
    let (surface, points) = coder.finish(pending, |_, _, _| 0)?;
    let positions = points.into_iter().map(|steps| scale.to_point(steps)).collect();
    let mesh = match before {
        Some(mesh) => mesh.with_positions(positions)?,
        None => Mesh::new(positions, surface.hierarchy.finest().triangles.clone())?,
    };
    Ok(Last { surface, mesh })
}

//! The decoder of version 1 of the payload, which has one region, no seams, and a rough shape in each block.

use std::ops::Range;

use meshbench_mesh::{FrameSink, Vec3};

use super::components::PASS_GROWTH;
use super::corrections::Corrector;
use super::fields::hierarchy::Hierarchy;
use super::fields::kriging::Kriging;
use super::fields::pass::{PassCoder, PassModel};
use super::temporal::signal::{SignalModel, Trail};
use crate::error::{Result, ensure};
use crate::harmonic::ablation::{TOOLS, Without};
use crate::harmonic::tools::dct::Dct;
use crate::harmonic::tools::lanes::WIDTH;
use crate::tools::bytes::Reader;
use crate::tools::entropy::{Channel, Decoder};
use crate::tools::field::{Field, FieldModel, Stencils, Wings};
use crate::tools::layout::{LONGEST_BLOCK, Layout, blocks};
use crate::tools::motion::code_centroids;
use crate::tools::product::combine;
use crate::tools::traversal::breadth_first;

/// The components that give the rough shape, from which the hierarchy is built.
const BASE: usize = 3;

/// Each tap is sent in so many bits, counted from its lowest value.
const TAP_BITS: u32 = 6;
const LOWEST_TAPS: [i64; 4] = [-31, -24, -28, -32];

const LAST_TOOL: usize = 6;

pub(super) fn decode(
    payload: &[u8],
    frames: usize,
    requested: Range<usize>,
    sink: &mut dyn FrameSink,
) -> Result<()> {
    let mut reader = Reader::new(payload);
    let layout = Layout::read(&mut reader, breadth_first)?;
    let without = TOOLS[reader.count(LAST_TOOL)?].1;
    let longest = reader.count(LONGEST_BLOCK)?;
    let lattice = reader.float()?;
    let wings = Wings::of(&layout.mesh);
    let vertices = layout.vertex_count();
    let stencils = wings.stencils_of_all();
    for range in blocks(frames, longest) {
        let mut side = Decoder::new(reader.section()?);
        let geometry = reader.section()?;
        let mut corrections =
            if lattice > 0.0 { Some(Decoder::new(reader.section()?)) } else { None };
        if range.end <= requested.start || requested.end <= range.start {
            continue;
        }
        let length = range.len();
        let centroids = code_centroids(&mut side, &[], length, vertices);
        let vectors = vectors(&mut side, length, vertices)?;
        let fields = fields(geometry, (&wings, &stencils), vectors.len(), without)?;
        let columns = combine(&vectors, &fields, 3 * length, vertices);
        let mut corrector = Corrector::new(layout.scale, lattice, vertices);
        for ((time, centroid), index) in centroids.iter().enumerate().zip(range) {
            let position = |vertex: usize| {
                Vec3::from_fn(|axis, _| columns[axis * length + time][vertex].into()) + centroid
            };
            let mut frame: Vec<Vec3> = (0..vertices).map(position).collect();
            if let Some(channel) = &mut corrections {
                corrector.code_frame(channel, &mut frame, None)?;
            }
            if requested.contains(&index) {
                layout.emit(sink, frame)?;
            }
        }
    }
    Ok(())
}

/// Each has all x, then all y, then all z.
fn vectors(side: &mut Decoder, frames: usize, vertices: usize) -> Result<Vec<Vec<f32>>> {
    let count = side.gamma(0);
    ensure(count <= vertices.min(3 * frames) as u64, "it has more components than dimensions")?;
    let mut domains = [(); 2].map(|()| (SignalModel::new(0, Without::Nothing), Trail::new(frames)));
    let dct = Dct::new(frames);
    let mut vectors = Vec::new();
    for _ in 0..count {
        let is_spectrum = side.flag(false);
        let (model, trail) = &mut domains[usize::from(is_spectrum)];
        let path = if is_spectrum {
            dct.inverse(&model.code(side, trail, [0; 4], None).values)
        } else {
            let taps = LOWEST_TAPS.map(|lowest| lowest + side.bits(TAP_BITS, 0) as i64);
            model.code(side, trail, taps, None).values
        };
        side.check()?;
        let length = path.iter().map(Vec3::norm_squared).sum::<f64>().sqrt();
        ensure(length.is_normal(), "a basis vector is zero")?;
        let along = |axis: usize| path.iter().map(move |value| (value[axis] / length) as f32);
        vectors.push((0..3).flat_map(along).collect());
    }
    side.check()?;
    Ok(vectors)
}

fn fields(
    bytes: &[u8],
    (wings, stencils): (&Wings, &Stencils),
    count: usize,
    without: Without,
) -> Result<Vec<Vec<f32>>> {
    let mut channel = Decoder::new(bytes);
    let mut model = FieldModel::default();
    let mut fields: Vec<Vec<f32>> = Vec::new();
    for _ in 0..if without == Without::Hierarchy { count } else { count.min(BASE) } {
        let values = stencils.values(&model.code(&mut channel, stencils, &Field::default()));
        fields.push(values.into_iter().map(|value| value as f32).collect());
        channel.check()?;
    }
    if fields.len() == count {
        return Ok(fields);
    }
    let shape: Vec<Vec3> = (0..fields[0].len())
        .map(|vertex| Vec3::from_fn(|axis, _| fields[axis][vertex].into()))
        .collect();
    let hierarchy = Hierarchy::new(&wings.neighbours, &shape);
    let mut kriging = Kriging::new(&hierarchy, without != Without::Learning);
    let mut coder = PassCoder::new(&hierarchy);
    let mut model = PassModel::new(without);
    let mut last = hierarchy.by_rank(&fields);
    let mut width = BASE;
    while fields.len() < count {
        kriging.learn(&last, width);
        width = (fields.len() / PASS_GROWTH).min(WIDTH).min(count - fields.len());
        last = coder.code(&mut channel, &mut model, &kriging, width, None).values;
        channel.check()?;
        fields.extend(hierarchy.by_vertex(&last, width));
    }
    Ok(fields)
}

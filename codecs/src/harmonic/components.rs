//! All spatial fields of a block: the first few along the connectivity, the rest in stages.

use faer::Mat;
use meshbench_mesh::Vec3;

use super::Without;
use super::hierarchy::Hierarchy;
use super::kriging::Kriging;
use super::lanes::{Lanes, WIDTH};
use super::stage::StageCoder;
use super::targets::Targets;
use crate::error::Result;
use crate::tools::entropy::Channel;
use crate::tools::field::{Field, FieldModel, Stencils, Wings};

/// The components that give the rough shape, from which the hierarchy is built.
const BASE: usize = 3;

pub(super) struct Surface {
    pub wings: Wings,
    pub stencils: Stencils,
    pub without: Without,
}

#[derive(Default)]
pub(super) struct Fields {
    /// By component, then by vertex.
    pub values: Vec<Vec<f32>>,
    /// An encoder's estimate for each component.
    pub bits: Vec<f64>,
}

/// Column `k` of an encoder's `exact` is the field of component `k`.
pub(super) fn code(
    channel: &mut impl Channel,
    surface: &Surface,
    count: usize,
    exact: Option<&Mat<f64>>,
) -> Result<Fields> {
    let (mut fields, mut model) = (Fields::default(), FieldModel::default());
    let base = if surface.without == Without::Hierarchy { count } else { count.min(BASE) };
    for component in 0..base {
        let field = exact.map_or_else(Field::default, |exact| {
            surface.stencils.quantise(exact.col_as_slice(component)).0
        });
        fields.bits.push(exact.map_or(0.0, |_| model.bits_of(&surface.stencils, &field)));
        fields.values.push(
            surface
                .stencils
                .values(&model.code(channel, &surface.stencils, &field))
                .into_iter()
                .map(|value| value as f32)
                .collect(),
        );
        channel.check()?;
    }
    if count == base {
        return Ok(fields);
    }

    let shape: Vec<Vec3> = (0..fields.values[0].len())
        .map(|vertex| Vec3::from_fn(|axis, _| fields.values[axis][vertex].into()))
        .collect();
    let hierarchy = Hierarchy::new(&surface.wings.neighbours, &shape);
    let by_rank = |width: usize, value: &dyn Fn(usize, usize) -> f32| -> Vec<Lanes> {
        let lanes = |&vertex: &u32| {
            Lanes(std::array::from_fn(|lane| {
                if lane < width { value(vertex as usize, lane) } else { 0.0 }
            }))
        };
        hierarchy.vertices.iter().map(lanes).collect()
    };
    let (mut kriging, mut coder) = (
        Kriging::new(&hierarchy, surface.without != Without::Learning),
        StageCoder::new(&hierarchy, surface.without),
    );
    let mut last = (by_rank(BASE, &|vertex, lane| fields.values[lane][vertex]), BASE);
    while fields.values.len() < count {
        kriging.learn(&last.0, last.1);
        let done = fields.values.len();
        // Early components teach the most, so early stages are narrow.
        let width = (done / 3).min(WIDTH).min(count - done);
        let targets = exact.map(|exact| {
            Targets::plain(
                &hierarchy,
                by_rank(width, &|vertex, lane| exact[(vertex, done + lane)] as f32),
            )
        });
        let targets = targets.map(|plain| {
            if surface.without == Without::Targets {
                plain
            } else {
                plain.passed_upward(&hierarchy, &kriging)
            }
        });
        let coded = coder.code(channel, &kriging, width, targets.as_ref());
        channel.check()?;
        fields.values.resize(done + width, vec![0.0; shape.len()]);
        for (&vertex, values) in hierarchy.vertices.iter().zip(&coded.values) {
            fields.values[done..]
                .iter_mut()
                .zip(values.0)
                .for_each(|(field, value)| field[vertex as usize] = value);
        }
        fields.bits.extend(coded.bits.0[..width].iter().map(|&bits| f64::from(bits)));
        last = (coded.values, width);
    }
    Ok(fields)
}

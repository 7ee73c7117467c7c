//! The syntax of a region's components: each is a temporal vector and a field, and they come in passes.

use meshbench_mesh::{Adjacency, Vec3};

use super::fields::hierarchy::{Hierarchy, STENCIL};
use super::fields::kriging::Kriging;
use super::fields::pass::{PassCoder, PassModel, Targets};
use super::motion::MotionCoder;
use super::region::Region;
use super::temporal::{Choice, TemporalCoder};
use super::timeline::{Timeline, TimelineModel};
use crate::error::{Result, ensure};
use crate::harmonic::ablation::Without;
use crate::harmonic::tools::lanes::{Lanes, WIDTH};
use crate::tools::entropy::{BitModel, Channel};

/// A pass holds one more component for each so many before it.
pub(super) const PASS_GROWTH: usize = 3;

/// A basis vector must keep more than this length once the earlier ones are taken out.
const LEAST_LENGTH: f64 = 0.01;

/// A block's side section, and the models that its regions share there.
#[derive(Clone)]
pub(crate) struct Side<C> {
    pub channel: C,
    pub timelines: TimelineModel,
    pub motions: MotionCoder,
    pub temporal: TemporalCoder,
    /// For a region's first pass, and for its later ones.
    is_full: [BitModel; 2],
}

/// Likewise for its fields.
#[derive(Clone)]
pub(crate) struct Geometry<C> {
    pub channel: C,
    model: PassModel,
}

pub(crate) struct Coder<C> {
    pub side: Side<C>,
    pub geometry: Geometry<C>,
    pub without: Without,
}

impl<C: Channel> Coder<C> {
    pub fn new([side, geometry]: [C; 2], without: Without) -> Self {
        let side = Side {
            channel: side,
            timelines: TimelineModel::default(),
            motions: MotionCoder::new(without),
            temporal: TemporalCoder::new(without),
            is_full: Default::default(),
        };
        Self {
            side,
            geometry: Geometry { channel: geometry, model: PassModel::new(without) },
            without,
        }
    }
}

impl<C: Channel> Side<C> {
    /// A pass with fewer than [`full_width`] components is a region's last.
    pub fn width(&mut self, done: usize, width: usize) -> usize {
        let full = full_width(done);
        if self.channel.bit(&mut self.is_full[usize::from(done > 0)], width == full) {
            return full;
        }
        self.channel.index(full, width).min(full - 1)
    }

    pub fn vector(&mut self, choice: Option<&Choice>) -> Vec<Vec3> {
        self.temporal.code(&mut self.channel, choice)
    }
}

/// Early components teach the most, so early passes are narrow.
pub(crate) fn full_width(done: usize) -> usize {
    (1 + done / PASS_GROWTH).min(WIDTH)
}

#[derive(Default)]
pub(crate) struct Components {
    /// Orthonormal over the frames; by component, then by pose.
    pub vectors: Vec<Vec<Vec3>>,
    /// By component, then by vertex.
    pub fields: Vec<Vec<f32>>,
}

impl Components {
    /// Adds what the earlier vectors leave of this one, scaled to length 1. False if that is nothing.
    pub fn add_vector(&mut self, mut vector: Vec<Vec3>, timeline: &Timeline) -> bool {
        let product = |a: &[Vec3], b: &[Vec3]| -> f64 {
            a.iter().zip(b).zip(&timeline.weights).map(|((a, b), weight)| a.dot(b) * weight).sum()
        };
        for earlier in &self.vectors {
            let share = product(&vector, earlier);
            for (value, earlier) in vector.iter_mut().zip(earlier) {
                *value -= earlier * share;
            }
        }
        let length = product(&vector, &vector).sqrt();
        let is_proper = length.is_finite() && length > LEAST_LENGTH;
        if is_proper {
            self.vectors.push(vector.into_iter().map(|value| value / length).collect());
        }
        is_proper
    }
}

/// Codes one region's fields, pass by pass.
pub(crate) struct FieldCoder<'a> {
    pub hierarchy: &'a Hierarchy,
    pub kriging: Kriging<'a>,
    pass: PassCoder<'a>,
    /// The fields that the weights have yet to learn from, and their number.
    last: (Vec<Lanes>, usize),
}

/// Enough to code a pass again.
pub(crate) struct Bookmark<'a> {
    weights: Vec<[f32; STENCIL]>,
    pass: PassCoder<'a>,
}

impl<'a> FieldCoder<'a> {
    pub fn new(region: &'a Region, neighbours: &Adjacency, without: Without) -> Self {
        let hierarchy = region.hierarchy(neighbours, without);
        let rest = hierarchy.vertices.iter().map(|&at| Lanes::of_axes(region.rest[at as usize]));
        Self {
            hierarchy,
            kriging: Kriging::new(hierarchy, without != Without::Learning),
            pass: PassCoder::new(hierarchy),
            last: (rest.collect(), 3),
        }
    }

    /// To be called before each pass.
    pub fn learn(&mut self) {
        self.kriging.learn(&self.last.0, self.last.1);
    }

    pub fn bookmark(&self) -> Bookmark<'a> {
        Bookmark { weights: self.kriging.weights.clone(), pass: self.pass.clone() }
    }

    /// No further pass can follow the one that is then coded.
    pub fn go_back(&mut self, bookmark: Bookmark<'a>) {
        self.kriging.weights = bookmark.weights;
        self.pass = bookmark.pass;
    }

    /// Gives the decoded fields, and for an encoder the rough bits of each.
    pub fn code(
        &mut self,
        geometry: &mut Geometry<impl Channel>,
        width: usize,
        targets: Option<&Targets>,
    ) -> (Vec<Vec<f32>>, Lanes) {
        let Geometry { channel, model } = geometry;
        let coded = self.pass.code(channel, model, &self.kriging, width, targets);
        self.last = (coded.values, width);
        (self.hierarchy.by_vertex(&self.last.0, width), coded.bits)
    }
}

pub(crate) fn decode(
    coder: &mut Coder<impl Channel>,
    region: &Region,
    neighbours: &Adjacency,
    timeline: &Timeline,
) -> Result<Components> {
    let mut components = Components::default();
    let mut fields = None;
    loop {
        let done = components.vectors.len();
        let width = coder.side.width(done, 0);
        ensure(done + width <= region.vertices.len(), "it has more components than vertices")?;
        for _ in 0..width {
            let vector = coder.side.vector(None);
            coder.side.channel.check()?;
            ensure(components.add_vector(vector, timeline), "a basis vector is zero")?;
        }
        if width > 0 {
            let fields =
                fields.get_or_insert_with(|| FieldCoder::new(region, neighbours, coder.without));
            fields.learn();
            components.fields.extend(fields.code(&mut coder.geometry, width, None).0);
            coder.geometry.channel.check()?;
        }
        if width < full_width(done) {
            return Ok(components);
        }
    }
}

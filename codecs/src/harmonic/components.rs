//! The syntax of a region's components: each is a temporal vector and a field, and they come in stages.

use meshbench_mesh::{Adjacency, Vec3};

use super::Without;
use super::hierarchy::Hierarchy;
use super::kriging::Kriging;
use super::lanes::{Lanes, WIDTH};
use super::motion::MotionCoder;
use super::region::Region;
use super::stage::{StageCoder, StageModel};
use super::targets::Targets;
use super::temporal::{Choice, TemporalCoder};
use super::timeline::{Timeline, TimelineModel};
use crate::error::{Result, ensure};
use crate::tools::entropy::{BitModel, Channel};

/// A block's side section, and the models that its regions share there.
#[derive(Clone)]
pub(super) struct Side<C> {
    pub channel: C,
    pub timelines: TimelineModel,
    pub motions: MotionCoder,
    pub temporal: TemporalCoder,
    /// For a region's first stage, and for its later ones.
    is_full: [BitModel; 2],
}

/// Likewise for its fields.
#[derive(Clone)]
pub(super) struct Geometry<C> {
    pub channel: C,
    model: StageModel,
}

pub(super) struct Coder<C> {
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
            geometry: Geometry { channel: geometry, model: StageModel::new(without) },
            without,
        }
    }
}

impl<C: Channel> Side<C> {
    /// A stage with fewer than [`full_width`] components is a region's last.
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

/// Early components teach the most, so early stages are narrow.
pub(super) fn full_width(done: usize) -> usize {
    (1 + done / 3).min(WIDTH)
}

#[derive(Default)]
pub(super) struct Components {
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
        let is_proper = length.is_finite() && length > 0.01;
        if is_proper {
            self.vectors.push(vector.into_iter().map(|value| value / length).collect());
        }
        is_proper
    }
}

/// Codes one region's fields, stage by stage.
pub(super) struct FieldCoder<'a> {
    hierarchy: &'a Hierarchy,
    kriging: Kriging<'a>,
    stage: StageCoder<'a>,
    /// The fields that the weights have yet to learn from, and their number.
    last: (Vec<Lanes>, usize),
    has_targets: bool,
}

/// Enough to code a stage again.
pub(super) struct Bookmark<'a> {
    weights: Vec<[f32; 16]>,
    stage: StageCoder<'a>,
}

impl<'a> FieldCoder<'a> {
    pub fn new(region: &'a Region, neighbours: &Adjacency, without: Without) -> Self {
        let hierarchy = region.hierarchy(neighbours, without);
        let rest = hierarchy.vertices.iter().map(|&at| Lanes::of_axes(region.rest[at as usize]));
        Self {
            hierarchy,
            kriging: Kriging::new(hierarchy, without != Without::Learning),
            stage: StageCoder::new(hierarchy),
            last: (rest.collect(), 3),
            has_targets: without != Without::Targets,
        }
    }

    /// To be called before each stage.
    pub fn learn(&mut self) {
        self.kriging.learn(&self.last.0, self.last.1);
    }

    pub fn bookmark(&self) -> Bookmark<'a> {
        Bookmark { weights: self.kriging.weights.clone(), stage: self.stage.clone() }
    }

    /// No further stage can follow the one that is then coded.
    pub fn go_back(&mut self, bookmark: Bookmark<'a>) {
        self.kriging.weights = bookmark.weights;
        self.stage = bookmark.stage;
    }

    /// Gives the decoded fields, and for an encoder the rough bits of each.
    pub fn code(
        &mut self,
        geometry: &mut Geometry<impl Channel>,
        width: usize,
        exact: Option<&[Vec<f32>]>,
    ) -> (Vec<Vec<f32>>, Lanes) {
        let mut targets =
            exact.map(|exact| Targets::plain(self.hierarchy, self.hierarchy.by_rank(exact)));
        if self.has_targets {
            targets = targets.map(|plain| plain.passed_upward(self.hierarchy, &self.kriging));
        }
        let Geometry { channel, model } = geometry;
        let coded = self.stage.code(channel, model, &self.kriging, width, targets.as_ref());
        self.last = (coded.values, width);
        (self.hierarchy.by_vertex(&self.last.0, width), coded.bits)
    }
}

pub(super) fn decode(
    coder: &mut Coder<impl Channel>,
    region: &Region,
    neighbours: &Adjacency,
    timeline: &Timeline,
) -> Result<Components> {
    let (mut components, mut fields) = (Components::default(), None);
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

//! Encoding a region's components, for as long as they gain more than they cost.

use meshbench_mesh::{Adjacency, Vec3};

use super::reduction::{self, Earlier};
use super::targets;
use crate::harmonic::ablation::Without;
use crate::harmonic::stream::components::{
    Bookmark, Coder, Components, FieldCoder, Geometry, Side, full_width,
};
use crate::harmonic::stream::region::Region;
use crate::harmonic::stream::temporal::Choice;
use crate::harmonic::stream::timeline::Timeline;
use crate::harmonic::tools::lanes::Lanes;
use crate::tools::entropy::Encoder;
use crate::tools::scale::BIT_PRICE;

/// The fields' bits are estimates, and a little too low.
const COMPONENT_PRICE: f64 = 1.3 * BIT_PRICE;

type Projection<'a> = dyn Fn(&[Vec<Vec3>]) -> Vec<Vec<f32>> + Sync + 'a;

/// What the encoder knows of a region in one block.
pub(super) struct Candidates<'a> {
    pub region: &'a Region,
    pub neighbours: &'a Adjacency,
    pub timeline: &'a Timeline,
    /// By pose, strongest first, each as long as its singular value.
    pub directions: Vec<Vec<Vec3>>,
    /// The exact fields of some orthonormal vectors.
    pub project: &'a Projection<'a>,
}

/// One pass's vectors, and the side section as it was before them.
struct Batch {
    before: Side<Encoder>,
    done: usize,
    choices: Vec<Choice>,
    exact: Vec<Vec<f32>>,
}

/// All that is needed to code a pass again with fewer components.
struct Trial<'a> {
    batch: Batch,
    geometry: Geometry<Encoder>,
    bookmark: Bookmark<'a>,
}

/// The vectors so far. They do not depend on the fields, and so are coded one pass ahead of them.
struct Basis<'a> {
    candidates: &'a Candidates<'a>,
    components: Components,
    /// Stays empty if the vectors are to be sent as they are.
    earlier: Vec<Earlier>,
    reduces: bool,
}

impl Basis<'_> {
    fn next_batch(&mut self, side: &mut Side<Encoder>) -> Batch {
        let (done, before) = (self.components.vectors.len(), side.clone());
        let full = side.width(done, full_width(done));
        let mut choices = Vec::new();
        for direction in self.candidates.directions[done..].iter().take(full) {
            let choice = reduction::choose(&mut side.temporal, direction.clone(), &self.earlier);
            if !self.components.add_vector(side.vector(Some(&choice)), self.candidates.timeline) {
                break;
            }
            if self.reduces {
                let vector = &self.components.vectors[self.earlier.len()];
                self.earlier.push(Earlier::new(&mut side.temporal, vector));
            }
            choices.push(choice);
        }
        Batch {
            before,
            done,
            choices,
            exact: (self.candidates.project)(&self.components.vectors[done..]),
        }
    }
}

/// Also gives the squared error that they take away.
pub(super) fn encode(coder: &mut Coder<Encoder>, candidates: &Candidates) -> (Components, f64) {
    let Coder { side, geometry, without } = coder;
    if candidates.directions.is_empty() {
        side.width(0, 0);
        return (Components::default(), 0.0);
    }
    let reduces = *without != Without::Reduction;
    let mut basis =
        Basis { candidates, components: Components::default(), earlier: Vec::new(), reduces };
    let mut coder = FieldCoder::new(candidates.region, candidates.neighbours, *without);
    let mut fields = Vec::new();
    let mut gains = Vec::new();
    let mut profit = 0.0;
    let mut best_profit = 0.0;
    let mut kept = 0;
    let mut next = Some(basis.next_batch(side));
    let mut ending = None;
    while let Some(batch) = next {
        let done = batch.done;
        let width = batch.choices.len();
        let before = geometry.clone();
        let try_fields = || {
            coder.learn();
            (
                coder.bookmark(),
                (width > 0).then(|| code_fields(&mut coder, geometry, &batch.exact, *without)),
            )
        };
        let go_on = || (width == full_width(done)).then(|| basis.next_batch(side));
        let ((bookmark, coded), following) = rayon::join(try_fields, go_on);
        let (decoded, bits) = coded.unwrap_or_default();
        for (lane, (exact, decoded)) in batch.exact.iter().zip(&decoded).enumerate() {
            gains.push(gain(exact, decoded));
            let bits = f64::from(bits.0[lane]) + batch.choices[lane].cost.bits;
            profit += gains[done + lane] - COMPONENT_PRICE * bits;
            if profit > best_profit {
                best_profit = profit;
                kept = done + lane + 1;
            }
        }
        fields.extend(decoded);
        next = following.filter(|_| kept + width / 2 + 1 >= done + width);
        // The pass to end on holds the first component that is not kept.
        if kept >= done {
            ending = Some(Trial { batch, geometry: before, bookmark });
        }
    }

    let Trial { batch, geometry: before, bookmark } =
        ending.expect("the first pass can be the last");
    *side = batch.before;
    *geometry = before;
    coder.go_back(bookmark);
    let width = side.width(batch.done, kept - batch.done);
    for choice in &batch.choices[..width] {
        side.vector(Some(choice));
    }
    fields.truncate(batch.done);
    if width > 0 {
        fields.extend(code_fields(&mut coder, geometry, &batch.exact[..width], *without).0);
    }
    let mut vectors = basis.components.vectors;
    vectors.truncate(kept);
    (Components { vectors, fields }, gains[..kept].iter().sum())
}

/// Codes one pass's fields. Gives them as decoded, and the rough bits of each.
fn code_fields(
    coder: &mut FieldCoder,
    geometry: &mut Geometry<Encoder>,
    exact: &[Vec<f32>],
    without: Without,
) -> (Vec<Vec<f32>>, Lanes) {
    let mut targets = targets::plain(coder.hierarchy, exact);
    if without != Without::Targets {
        targets = targets::passed_upward(targets, coder.hierarchy, &coder.kriging);
    }
    coder.code(geometry, exact.len(), Some(&targets))
}

/// The squared error that a decoded field takes away.
fn gain(exact: &[f32], decoded: &[f32]) -> f64 {
    let of_vertex = |(&exact, &decoded): (&f32, &f32)| {
        f64::from(decoded) * (2.0 * f64::from(exact) - f64::from(decoded))
    };
    exact.iter().zip(decoded).map(of_vertex).sum()
}

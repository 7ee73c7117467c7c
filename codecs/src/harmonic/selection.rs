//! Encoding a region's components, for as long as they gain more than they cost.

use meshbench_mesh::{Adjacency, Vec3};

use super::Without;
use super::components::{Bookmark, Coder, Components, FieldCoder, Geometry, Side, full_width};
use super::region::Region;
use super::temporal::{Choice, Earlier};
use super::timeline::Timeline;
use crate::tools::entropy::Encoder;
use crate::tools::scale::BIT_PRICE;

/// The fields' bits are estimates, and a little too low.
const COMPONENT_PRICE: f64 = 1.3 * BIT_PRICE;

type Projection<'a> = dyn Fn(&[Vec<Vec3>]) -> Vec<Vec<f32>> + Sync + 'a;

/// What the encoder knows of a region in one block.
pub(super) struct Offer<'a> {
    pub region: &'a Region,
    pub neighbours: &'a Adjacency,
    pub timeline: &'a Timeline,
    /// By pose, strongest first, each as long as its singular value.
    pub directions: Vec<Vec<Vec3>>,
    /// The exact fields of some orthonormal vectors.
    pub project: &'a Projection<'a>,
}

/// One stage's vectors, and the side section as it was before them.
struct Batch {
    before: Side<Encoder>,
    done: usize,
    choices: Vec<Choice>,
    exact: Vec<Vec<f32>>,
}

/// All that is needed to code a stage again with fewer components.
struct Trial<'a> {
    batch: Batch,
    geometry: Geometry<Encoder>,
    bookmark: Bookmark<'a>,
}

/// The vectors so far. They do not depend on the fields, and so are coded one stage ahead of them.
struct Basis<'a> {
    offer: &'a Offer<'a>,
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
        for direction in self.offer.directions[done..].iter().take(full) {
            let choice = side.temporal.choose(direction.clone(), &self.earlier);
            if !self.components.add_vector(side.vector(Some(&choice)), self.offer.timeline) {
                break;
            }
            if self.reduces {
                self.earlier
                    .push(side.temporal.earlier(&self.components.vectors[self.earlier.len()]));
            }
            choices.push(choice);
        }
        Batch {
            before,
            done,
            choices,
            exact: (self.offer.project)(&self.components.vectors[done..]),
        }
    }
}

/// Also gives the squared error that they take away.
pub(super) fn encode(coder: &mut Coder<Encoder>, offer: &Offer) -> (Components, f64) {
    let Coder { side, geometry, without } = coder;
    if offer.directions.is_empty() {
        side.width(0, 0);
        return (Components::default(), 0.0);
    }
    let reduces = *without != Without::Reduction;
    let mut basis =
        Basis { offer, components: Components::default(), earlier: Vec::new(), reduces };
    let mut coder = FieldCoder::new(offer.region, offer.neighbours, *without);
    let (mut fields, mut gains) = (Vec::new(), Vec::new());
    let (mut profit, mut best_profit, mut kept) = (0.0, 0.0, 0);
    let (mut next, mut ending) = (Some(basis.next_batch(side)), None);
    while let Some(batch) = next {
        let (done, width, before) = (batch.done, batch.choices.len(), geometry.clone());
        let try_fields = || {
            coder.learn();
            (coder.bookmark(), (width > 0).then(|| coder.code(geometry, width, Some(&batch.exact))))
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
        // The stage to end on holds the first component that is not kept.
        if kept >= done {
            ending = Some(Trial { batch, geometry: before, bookmark });
        }
    }

    let Trial { batch, geometry: before, bookmark } =
        ending.expect("the first stage can be the last");
    *side = batch.before;
    *geometry = before;
    coder.go_back(bookmark);
    let width = side.width(batch.done, kept - batch.done);
    for choice in &batch.choices[..width] {
        side.vector(Some(choice));
    }
    fields.truncate(batch.done);
    if width > 0 {
        fields.extend(coder.code(geometry, width, Some(&batch.exact[..width])).0);
    }
    let mut vectors = basis.components.vectors;
    vectors.truncate(kept);
    (Components { vectors, fields }, gains[..kept].iter().sum())
}

/// The squared error that a decoded field takes away.
fn gain(exact: &[f32], decoded: &[f32]) -> f64 {
    let of_vertex = |(&exact, &decoded): (&f32, &f32)| {
        f64::from(decoded) * (2.0 * f64::from(exact) - f64::from(decoded))
    };
    exact.iter().zip(decoded).map(of_vertex).sum()
}

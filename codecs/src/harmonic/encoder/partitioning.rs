//! Choosing the regions. Each plausible way to group the pieces is coded on trial, at one step for all,
//! so that a curve's points have the same regions.

use std::ops::Range;

use meshbench_mesh::{Adjacency, Mesh};

use super::grouping::{GROUPINGS, Grouping, bounded, halved, partition};
use super::initial_shapes::initial_shapes;
use super::pieces::{Piece, Pieces};
use super::plan::{Plan, WEAKEST};
use super::source::Source;
use crate::Payload;
use crate::error::Result;
use crate::harmonic::ablation::Without;
use crate::harmonic::stream::header::Partition;
use crate::tools::layout::blocks;
use crate::tools::parallel::in_order;
use crate::tools::scale::BIT_PRICE;

/// The steps in the sequence's size during the trials.
const TRIAL_GAIN: f64 = 200.0;

/// A trial replaces an earlier one only under this share of its cost, as trials favour many regions a little.
const CLEARLY: f64 = 0.985;

/// Regions are halved again for as long as the last change left less than this share of the cost.
const PROMISING: f64 = 0.94;

const FEWEST_TO_HALVE: usize = 200;

struct Trial {
    name: String,
    partition: Partition,
    plan: Plan,
    cost: f64,
}

pub(super) fn plan(
    source: &Source,
    welded: &Mesh,
    longest: usize,
    has_regions: bool,
) -> Result<Plan> {
    let neighbours = Adjacency::of_vertices(welded.positions().len(), welded.triangles());
    let pieces = Pieces::of(source, &neighbours)?;
    let frames = source.frames();
    let least = WEAKEST * pieces.samples.len() as f64 / (frames as f64 * TRIAL_GAIN * TRIAL_GAIN);
    let plan_for = |partition: &Partition, name: &str, range: Range<usize>| {
        let mut partition = partition.clone();
        let rough = initial_shapes(&mut partition, &pieces.samples, least)?;
        // Keeping every block's analysis would make memory grow with the frames.
        let key = (frames <= longest).then(|| format!("harmonic partition {name}"));
        Plan::new(source, partition, &rough, range, key)
    };
    let halves = |partition: &Partition| halved(partition, &pieces.samples, FEWEST_TO_HALVE);
    let grouped_by = |grouping: &Grouping| bounded(partition(&pieces, *grouping), &pieces.samples);
    let whole = grouped_by(&GROUPINGS[0]);
    let mut candidates: Vec<(String, Partition)> = Vec::new();
    // One piece that deforms has only one grouping.
    let is_plain = matches!(&pieces.pieces[..], [Piece { rigid_with: None, .. }]);
    let others = GROUPINGS[1..].iter().filter(|_| !is_plain).map(grouped_by);
    let all = [whole.clone()].into_iter().chain(others).chain([halves(&whole)]);
    for (number, partition) in all.enumerate() {
        if candidates.iter().all(|(_, other)| *other != partition) {
            candidates.push((number.to_string(), partition));
        }
    }
    if !has_regions || candidates.len() == 1 {
        return plan_for(&whole, "0", 0..frames);
    }

    let activity = |range: &Range<usize>| pieces.activity[range.clone()].iter().sum::<f64>();
    let busiest = blocks(frames, longest).max_by(|a, b| activity(a).total_cmp(&activity(b)));
    let busiest = busiest.unwrap_or(0..frames);
    let try_out = |(name, partition): (String, Partition)| {
        let plan = plan_for(&partition, &name, busiest.clone())?;
        let cost = cost_of(&plan, source, welded, busiest.clone())?;
        Ok(Trial { name, partition, plan, cost })
    };
    let mut best: Option<Trial> = None;
    let mut first_cost = None;
    in_order(candidates.into_iter().map(Ok), try_out, |trial| {
        first_cost.get_or_insert(trial.cost);
        best = best.take().filter(|best| CLEARLY * best.cost <= trial.cost).or(Some(trial));
        Ok(())
    })?;
    let (mut best, mut cost_before) = best.zip(first_cost).expect("there are candidates");
    while best.cost < PROMISING * cost_before {
        cost_before = best.cost;
        let finer = halves(&best.partition);
        if finer != best.partition {
            let trial = try_out((format!("{} halved", best.name), finer))?;
            if trial.cost < CLEARLY * best.cost {
                best = trial;
            }
        }
    }
    if busiest.len() == frames {
        Ok(best.plan)
    } else {
        plan_for(&best.partition, &best.name, 0..frames)
    }
}

/// The squared error in steps, with the bits at their price.
fn cost_of(plan: &Plan, source: &Source, welded: &Mesh, range: Range<usize>) -> Result<f64> {
    let mut payload = Payload::default();
    // That tool is slow, and gains about as much under every partition.
    let header = plan.write_header(&mut payload, welded, TRIAL_GAIN, Without::Reduction)?;
    let (_, error) = plan.write_block(&mut payload, source, &header, range, TRIAL_GAIN)?;
    Ok(error + BIT_PRICE * 8.0 * payload.bytes.len() as f64)
}

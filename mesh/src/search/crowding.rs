//! Telling when axis-aligned boxes overlap so much that a search would open most of them, as those of
//! slivers, fans and stacked copies do.

use super::lanes::WIDTH;
use super::tree::Node;
use crate::Point;

/// A point of a scanned or modelled surface lies in about ten boxes, those of inner nodes included.
/// At this many, an oriented tree repays the time that it takes to build.
const MOST_OVERLAPS: usize = 100;

/// Probes by count, and as many again by the boxes' size, since samples fall by area.
const PROBES: usize = 16;

pub(super) fn is_crowded(nodes: &[Node]) -> bool {
    let leaves: Vec<&Node> = nodes.iter().filter(|node| node.is_leaf).collect();
    let mut total = 0.0;
    let mut ends = Vec::with_capacity(leaves.len());
    for leaf in &leaves {
        total += f64::from(sizes(leaf).iter().sum::<f32>());
        ends.push(total);
    }
    let mut allowance = 2 * PROBES * MOST_OVERLAPS;
    for probe in 0..PROBES {
        let share = (probe as f64 + 0.5) / PROBES as f64;
        let by_count = (share * leaves.len() as f64) as usize;
        let by_size = ends.partition_point(|&end| end < share * total).min(leaves.len() - 1);
        for leaf in [by_count, by_size] {
            match allowance.checked_sub(boxes_around(nodes, largest_centre(leaves[leaf]))) {
                Some(rest) => allowance = rest,
                None => return true,
            }
        }
    }
    false
}

/// The sum of each box's sides, or 0 for an unused lane.
fn sizes(node: &Node) -> [f32; WIDTH] {
    let mut sizes = [0.0; WIDTH];
    for axis in 0..3 {
        for (lane, size) in sizes.iter_mut().enumerate() {
            let side = node.high[axis].0[lane] - node.low[axis].0[lane];
            *size += if side > 0.0 { side } else { 0.0 };
        }
    }
    sizes
}

fn largest_centre(leaf: &Node) -> Point {
    let sizes = sizes(leaf);
    let lane = (0..leaf.count).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).unwrap_or(0);
    [0, 1, 2].map(|axis| leaf.low[axis].0[lane].midpoint(leaf.high[axis].0[lane]))
}

fn boxes_around(nodes: &[Node], point: Point) -> usize {
    let mut count = 0;
    let mut pending = vec![0];
    while let Some(index) = pending.pop() {
        let node: &Node = &nodes[index];
        for lane in 0..node.count {
            let is_within = |axis: usize| {
                (node.low[axis].0[lane]..=node.high[axis].0[lane]).contains(&point[axis])
            };
            if (0..3).all(is_within) {
                count += 1;
                if !node.is_leaf {
                    pending.push(node.first as usize + lane);
                }
            }
        }
    }
    count
}

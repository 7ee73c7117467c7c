//! The frames of a block in which a region moves. In the others it keeps its last pose exactly.

use crate::tools::entropy::{BitModel, Channel};

pub(crate) struct Timeline {
    /// The pose of each frame.
    pub poses: Vec<usize>,
    /// The first frame of each pose.
    pub firsts: Vec<usize>,
    /// The frames of each pose.
    pub weights: Vec<f64>,
}

/// By whether each of the last two frames moved.
#[derive(Clone, Default)]
pub(crate) struct TimelineModel([[BitModel; 2]; 2]);

impl TimelineModel {
    /// An encoder's `differ` compares two frames.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        frames: usize,
        differ: impl Fn(usize, usize) -> bool,
    ) -> Timeline {
        let mut timeline = Timeline { poses: vec![0], firsts: vec![0], weights: vec![1.0] };
        let mut moved = [1, 1];
        for frame in 1..frames {
            let last = timeline.firsts.len() - 1;
            let model = &mut self.0[moved[0]][moved[1]];
            let moves = channel.bit(model, differ(timeline.firsts[last], frame));
            if moves {
                timeline.firsts.push(frame);
                timeline.weights.push(1.0);
            } else {
                timeline.weights[last] += 1.0;
            }
            timeline.poses.push(timeline.firsts.len() - 1);
            moved = [moved[1], usize::from(moves)];
        }
        timeline
    }
}

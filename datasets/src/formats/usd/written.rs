//! What both of our writers say of a stage.

use meshbench_mesh::{Playback, UpAxis};

use crate::formats::animation::rate_of;

pub(super) fn stage_numbers(frames: usize, playback: Playback) -> [(&'static str, f64); 5] {
    let rate = rate_of(playback);
    [
        ("startTimeCode", playback.first_frame),
        ("endTimeCode", playback.first_frame + frames.saturating_sub(1) as f64),
        ("framesPerSecond", rate),
        ("timeCodesPerSecond", rate),
        ("metersPerUnit", playback.metres_per_unit.unwrap_or(1.0)),
    ]
}

pub(super) fn up_axis(playback: Playback) -> &'static str {
    if playback.up == Some(UpAxis::Z) { "Z" } else { "Y" }
}

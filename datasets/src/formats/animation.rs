//! What the writers of animated files have in common.

use std::io;

use meshbench_mesh::{Mesh, Playback};

/// Writes frames to one file as they come.
pub(crate) trait AnimationWriter: Send + Sync {
    fn push(&mut self, frame: &Mesh) -> io::Result<()>;

    fn finish(self: Box<Self>) -> io::Result<()>;
}

pub(crate) fn rate_of(playback: Playback) -> f64 {
    playback.frame_rate.unwrap_or(Playback::USUAL_FRAME_RATE)
}

/// Whether a frame's triangles are not those of the one before, which it then becomes.
pub(crate) fn has_new_triangles(last: &mut Option<Mesh>, frame: &Mesh) -> bool {
    last.replace(frame.clone()).is_none_or(|last| !frame.has_connectivity_of(&last))
}

/// The low and the high corner of a frame's box, or zeros.
pub(crate) fn extent_of(points: &[[f32; 3]]) -> [[f32; 3]; 2] {
    let mut extent = [points.first().copied().unwrap_or_default(); 2];
    for point in points {
        extent[0] = [0, 1, 2].map(|axis| extent[0][axis].min(point[axis]));
        extent[1] = [0, 1, 2].map(|axis| extent[1][axis].max(point[axis]));
    }
    extent
}

/// For a format that holds one connectivity.
pub(crate) fn check_connectivity(
    format: &str,
    first: &Mesh,
    frame: &Mesh,
    index: usize,
) -> io::Result<()> {
    if frame.has_connectivity_of(first) {
        return Ok(());
    }
    let how = frame.difference_from(first).unwrap_or_default();
    Err(io::Error::other(format!(
        "{format} holds one connectivity, but frame {index} {how}; write a folder, .abc or .usdc"
    )))
}

//! How a sequence is meant to be shown. No codec or metric depends on it.

/// The axis that points up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum UpAxis {
    /// As in glTF, Alembic and Maya.
    Y,
    /// As in Blender and 3ds Max.
    Z,
}

/// What a file says of its timing, its axes and its units. Most formats say nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Playback {
    /// Frames a second.
    pub frame_rate: Option<f64>,
    /// The first frame's time, counted in frames.
    pub first_frame: f64,
    /// Which way is up.
    pub up: Option<UpAxis>,
    /// The length of a unit.
    pub metres_per_unit: Option<f64>,
}

impl Playback {
    /// The frames a second of a sequence that states none.
    #[doc(hidden)]
    pub const USUAL_FRAME_RATE: f64 = 30.0;

    /// For the frames from this one on.
    pub fn skipping(self, frames: usize) -> Self {
        let first_frame =
            if self.frame_rate.is_some() { self.first_frame + frames as f64 } else { 0.0 };
        Self { first_frame, ..self }
    }
}

//! What one pass over a sequence tells about it.

use std::sync::Arc;

use crate::{Bounds, FrameError, FrameSource, Mesh, Seams, Strays};

/// The counts and sizes of a sequence.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Survey {
    /// The first frame that is not empty.
    pub first: Mesh,
    /// The frame count, at least one.
    pub frames: usize,
    /// Vertices summed over frames: the denominator of bits per vertex per frame.
    pub total_vertices: u64,
    /// The most vertices of any one frame.
    pub most_vertices: usize,
    /// The most triangles of any one frame.
    pub most_triangles: usize,
    /// Whether every frame has the first one's vertex count and triangles.
    pub fixed_connectivity: bool,
    /// Otherwise, the first frame that differs and how.
    pub first_change: Option<String>,
    /// How many frames have no vertices.
    pub empty_frames: usize,
    /// Set if a vertex in no triangle enlarges a frame's box.
    pub stray_warning: Option<String>,
    /// The box around all frames.
    pub bounds: Bounds,
    /// The longest box diagonal of any one frame.
    pub largest_diagonal: f64,
    /// With fixed connectivity, the vertices that coincide in every frame.
    pub seams: Option<Arc<Seams>>,
}

impl Survey {
    /// Reads each frame once and keeps only the first.
    pub fn of(source: &dyn FrameSource) -> Result<Self, FrameError> {
        Self::visiting(source, |_| ())
    }

    /// Like [`Survey::of`], and shows each frame to `visit` on the way.
    pub fn visiting(
        source: &dyn FrameSource,
        mut visit: impl FnMut(&Mesh),
    ) -> Result<Self, FrameError> {
        let opening = source.frame(0)?;
        let mut survey = Self {
            first: opening.clone(),
            frames: source.frame_count(),
            total_vertices: 0,
            most_vertices: 0,
            most_triangles: 0,
            fixed_connectivity: true,
            first_change: None,
            empty_frames: 0,
            stray_warning: None,
            bounds: Bounds::EMPTY,
            largest_diagonal: 0.0,
            seams: None,
        };
        let mut seams = Seams::of(&opening);
        let mut strays = Strays::default();
        for index in 0..survey.frames {
            let frame = if index == 0 { opening.clone() } else { source.frame(index)? };
            if survey.first.is_empty() {
                survey.first = frame.clone();
            }
            if survey.fixed_connectivity && !frame.has_connectivity_of(&opening) {
                survey.fixed_connectivity = false;
                let difference = frame.difference_from(&opening);
                survey.first_change = difference.map(|how| format!("frame {index} {how}"));
            }
            if survey.fixed_connectivity {
                seams.narrow(&frame);
            }
            survey.empty_frames += usize::from(frame.is_empty());
            let bounds = frame.bounds();
            survey.total_vertices += frame.positions().len() as u64;
            survey.most_vertices = survey.most_vertices.max(frame.positions().len());
            survey.most_triangles = survey.most_triangles.max(frame.triangles().len());
            survey.bounds = survey.bounds.union(bounds);
            survey.largest_diagonal = survey.largest_diagonal.max(bounds.diagonal());
            strays.watch(&frame);
            visit(&frame);
        }
        survey.seams = survey.fixed_connectivity.then(|| Arc::new(seams));
        survey.stray_warning = strays.warning();
        if survey.first.is_empty() {
            return Err(FrameError::new("every frame is empty"));
        }
        Ok(survey)
    }

    /// The positive length that codecs' steps are relative to: the longest diagonal of any frame,
    /// so that neither a collapsed first frame nor a long walk distorts it.
    pub fn size(&self) -> f64 {
        let candidates = [self.largest_diagonal, self.bounds.diagonal()];
        candidates.into_iter().find(|&length| length > 0.0).unwrap_or(1.0)
    }

    /// Bits per vertex per frame of a stream of this length.
    pub fn bpvf(&self, bytes: usize) -> f64 {
        8.0 * bytes as f64 / self.total_vertices as f64
    }
}

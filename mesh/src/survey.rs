//! What one pass over a sequence tells about it.

use std::sync::Arc;

use crate::{Atlas, Bounds, FrameError, FrameSource, Mesh, Seams, Strays};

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
    /// What its frames have beside their geometry.
    pub appearance: AppearanceSurvey,
}

/// The counts and sizes of a sequence's appearance. All are zero if it has none.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AppearanceSurvey {
    /// How many frames have an atlas.
    pub textured_frames: usize,
    /// How many frames have vertex colours.
    pub coloured_frames: usize,
    /// The most texels in all images of any one frame.
    pub most_texels: usize,
    /// The texels of all frames. An image that serves several in a row counts once.
    pub total_texels: u64,
    /// What it takes to hold all frames' appearance, without the images that are read on demand.
    pub held_bytes: u64,
}

impl AppearanceSurvey {
    /// Of one frame alone.
    pub fn of(frame: &Mesh) -> Self {
        let mut survey = Self::default();
        survey.add(frame, None);
        survey
    }

    /// Whether no frame has an appearance.
    pub fn is_empty(&self) -> bool {
        self.textured_frames + self.coloured_frames == 0
    }

    fn add(&mut self, frame: &Mesh, before: Option<&Mesh>) {
        self.textured_frames += usize::from(frame.atlas().is_some());
        self.coloured_frames += usize::from(frame.colours().is_some());
        let [images, earlier] = [Some(frame), before]
            .map(|mesh| mesh.and_then(Mesh::atlas).map_or(&[][..], Atlas::images));
        let mut in_frame = 0;
        for (place, image) in images.iter().enumerate() {
            let texels = image.size()[0] * image.size()[1];
            in_frame += texels;
            if !earlier.get(place).is_some_and(|known| known.is_clone_of(image)) {
                self.total_texels += texels as u64;
            }
        }
        self.most_texels = self.most_texels.max(in_frame);
        self.held_bytes += frame.appearance_bytes(before);
    }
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
            appearance: AppearanceSurvey::default(),
        };
        let mut seams = Seams::of(&opening);
        let mut strays = Strays::default();
        let mut last_with_appearance = None;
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
            survey.appearance.add(&frame, last_with_appearance.as_ref());
            visit(&frame);
            last_with_appearance = frame.has_appearance().then_some(frame);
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

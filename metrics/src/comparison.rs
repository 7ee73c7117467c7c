//! The chosen metrics on one pair of frames.

use std::cell::OnceCell;
use std::sync::Arc;

use meshbench_mesh::{Mesh, Seams, Strays, same_triangles};

use crate::column::Outcome;
use crate::hausdorff::{self, Interval};
use crate::matched::Matched;
use crate::mpeg::{self, Grid, SquaredErrors};
use crate::sted::Rings;
use crate::surface::{self, Pair, Sampling};
use crate::tally::Tally;
use crate::vertex::VertexSums;
use crate::{Metric, Settings, Undefined, metro, seams};

/// The relative standard error of one frame's figure, however many frames there are.
const COARSEST_PRECISION: f64 = 0.02;

/// One frame's share of each metric that was asked for.
pub(crate) struct FrameResults {
    pub vertex: Option<Outcome<VertexSums>>,
    /// STED's spatial part.
    pub deviation: Option<Outcome<f64>>,
    pub gap: Option<Outcome<f64>>,
    pub surface: Option<Outcome<[Tally; 2]>>,
    pub metro: Option<Outcome<[Tally; 2]>>,
    pub hausdorff: Option<Outcome<[Interval; 2]>>,
    pub mpeg: Option<Outcome<[SquaredErrors; 2]>>,
    pub stray_warning: Option<String>,
}

/// What is worked out on the first frames, and serves every later one with their triangles.
pub(crate) struct Comparison<'a> {
    pub firsts: [Mesh; 2],
    firsts_correspond: bool,
    strays: Strays,
    rings: Option<Rings>,
    settings: &'a Settings,
    whole: Whole,
}

/// What is known of the whole original before its frames are compared.
#[derive(Clone, Default)]
pub(crate) struct Whole {
    pub frames: usize,
    /// For `mpeg`.
    pub grid: Option<Outcome<Grid>>,
    pub seams: Option<Arc<Seams>>,
}

impl<'a> Comparison<'a> {
    pub fn new(firsts: [Mesh; 2], settings: &'a Settings, whole: Whole) -> Self {
        let firsts_correspond = (settings.needs_correspondence()
            || settings.wants(Metric::Surface))
            && settings.no_correspondence.is_none()
            && correspond(&firsts[0], &firsts[1]);
        let mut strays = Strays::default();
        strays.watch(&firsts[0]);
        let rings =
            (settings.wants(Metric::Sted) && firsts_correspond).then(|| Rings::of(&firsts[0]));
        Self { firsts, firsts_correspond, strays, rings, settings, whole }
    }

    /// Whether a frame's surface distance can draw on corresponding vertices.
    pub fn is_matched(&self, a: &Mesh, b: &Mesh) -> bool {
        let is_by_precision = matches!(self.sampling(0), Sampling::Precision { .. });
        self.settings.wants(Metric::Surface)
            && is_by_precision
            && self.firsts_correspond
            && self.is_like_firsts(a, b)
    }

    fn is_like_firsts(&self, a: &Mesh, b: &Mesh) -> bool {
        a.has_connectivity_of(&self.firsts[0]) && b.has_connectivity_of(&self.firsts[1])
    }

    fn sampling(&self, frame: usize) -> Sampling {
        // The frames' errors are independent, and so shrink in their mean.
        let share = self.settings.precision * (self.whole.frames as f64).sqrt();
        match self.settings.samples {
            Some(count) => Sampling::Count(count),
            None if share > 0.0 => {
                Sampling::Precision { share: share.min(COARSEST_PRECISION), frame: frame as u64 }
            }
            None => Sampling::TenATriangle,
        }
    }

    pub fn frame(
        &self,
        index: usize,
        [a, b]: &[Mesh; 2],
        matched: Option<&Matched>,
    ) -> FrameResults {
        let settings = self.settings;
        let estimate = match (matched, self.sampling(index)) {
            (Some(matched), Sampling::Precision { share, frame }) => {
                matched.measure(share, frame, self.whole.frames)
            }
            _ => None,
        };
        let indexed = OnceCell::new();
        let pair_for = |metric| {
            settings
                .wants(metric)
                .then(|| indexed.get_or_init(|| Pair::new(a, b)).as_ref().map_err(Clone::clone))
        };
        let sample =
            || pair_for(Metric::Surface).map(|pair| surface::measure(pair?, self.sampling(index)));
        let surface = estimate.map(Ok).or_else(sample);
        let sampled =
            surface.clone().and_then(Result::ok).unwrap_or_default().map(|tally| tally.max);
        let vertex = settings.needs_correspondence().then(|| self.vertex_sums(a, b));
        let deviation = vertex.clone().filter(|_| settings.wants(Metric::Sted));
        let gap = vertex.clone().filter(|_| settings.wants(Metric::Seams));
        let mut strays = self.strays.clone();
        strays.watch(a);
        FrameResults {
            vertex,
            deviation: deviation.map(|sums| sums.and_then(|_| self.deviation(a, b))),
            gap: gap
                .map(|sums| sums.and_then(|_| seams::widest_gap(self.whole.seams.as_deref(), b))),
            surface,
            metro: pair_for(Metric::Metro).map(|pair| metro::measure(pair?, settings.samples)),
            hausdorff: pair_for(Metric::HausdorffBound)
                .map(|pair| hausdorff::measure(pair?, sampled, settings.hausdorff_tolerance)),
            mpeg: self.whole.grid.clone().map(|grid| mpeg::measure(a, b, &grid?)),
            stray_warning: strays.warning(),
        }
    }

    fn vertex_sums(&self, a: &Mesh, b: &Mesh) -> Outcome<VertexSums> {
        if let Some(reason) = &self.settings.no_correspondence {
            return Err(Undefined::because(reason));
        }
        if if self.is_like_firsts(a, b) { self.firsts_correspond } else { correspond(a, b) } {
            return Ok(VertexSums::of(a, b));
        }
        Err(Undefined::because(
            "the meshes differ in vertex count or triangles, so their vertices do not correspond",
        ))
    }

    fn deviation(&self, a: &Mesh, b: &Mesh) -> Outcome<f64> {
        match &self.rings {
            Some(rings) if a.has_connectivity_of(&self.firsts[0]) => Ok(rings.mean_deviation(a, b)),
            _ => Err(Undefined::because("the connectivity changes between frames")),
        }
    }
}

fn correspond(a: &Mesh, b: &Mesh) -> bool {
    a.positions().len() == b.positions().len() && same_triangles(a.triangles(), b.triangles())
}

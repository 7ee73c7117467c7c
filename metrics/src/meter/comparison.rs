//! The chosen metrics on one pair of frames.

use std::cell::OnceCell;
use std::sync::Arc;

use meshbench_mesh::painter::Painter;
use meshbench_mesh::{FrameError, Mesh, Seams, Strays, same_triangles};

use super::hints::Signature;
use crate::column::Outcome;
use crate::distribution::{self, Distribution};
use crate::hausdorff::{self, Interval};
use crate::image::{self, PixelSums};
use crate::mpeg::{self, Grid, SquaredErrors};
use crate::sted::Rings;
use crate::surface::{self, Estimate, Matched, Sampling};
use crate::tools::pair::{Pair, has_area};
use crate::tools::tally::Distances;
use crate::vertex::VertexSums;
use crate::{Metric, Settings, Undefined, metro, seams};

/// One frame's share of each metric that was asked for.
pub(crate) struct FrameResults {
    pub vertex: Option<Outcome<VertexSums>>,
    /// STED's spatial part.
    pub deviation: Option<Outcome<f64>>,
    pub gap: Option<Outcome<f64>>,
    pub surface: Option<Outcome<[Estimate; 2]>>,
    pub distribution: Option<Outcome<[Distribution; 2]>>,
    pub metro: Option<Outcome<[Distances; 2]>>,
    pub hausdorff: Option<Outcome<[Interval; 2]>>,
    pub mpeg: Option<Outcome<[SquaredErrors; 2]>>,
    pub colour: Option<Outcome<[SquaredErrors; 2]>>,
    pub image: Option<Outcome<PixelSums>>,
    /// The same sums, if their colours count.
    pub image_colour: Option<Outcome<PixelSums>>,
    /// Why an image could not be decoded.
    pub fault: Option<String>,
    pub stray_warning: Option<String>,
    /// Of the original's box.
    pub diagonal: f64,
    /// For the original and the other.
    pub has_area: [bool; 2],
}

/// What is worked out on the first frames, and serves every later one with their triangles.
pub(crate) struct Comparison<'a> {
    pub firsts: [Mesh; 2],
    /// Of the box of the original's first frame.
    pub diagonal: f64,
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
    pub empty_frames: usize,
    /// For `mpeg` and `colour`.
    pub grid: Option<Outcome<Grid>>,
    pub seams: Option<Arc<Seams>>,
}

impl<'a> Comparison<'a> {
    pub fn new(firsts: [Mesh; 2], settings: &'a Settings, whole: Whole) -> Self {
        let firsts_correspond = (settings.needs_correspondence() || settings.needs_moments())
            && settings.no_correspondence.is_none()
            && correspond(&firsts[0], &firsts[1]);
        let mut strays = Strays::default();
        strays.watch(&firsts[0]);
        let rings =
            (settings.wants(Metric::Sted) && firsts_correspond).then(|| Rings::of(&firsts[0]));
        let diagonal = firsts[0].bounds().diagonal();
        Self { firsts, diagonal, firsts_correspond, strays, rings, settings, whole }
    }

    /// Whether a frame's surface distance can draw on corresponding vertices.
    pub fn is_matched(&self, a: &Mesh, b: &Mesh) -> bool {
        let is_by_precision = self.settings.samples.is_none() && self.settings.precision > 0.0;
        self.settings.needs_moments() && is_by_precision && self.corresponds_as_firsts(a, b)
    }

    fn corresponds_as_firsts(&self, a: &Mesh, b: &Mesh) -> bool {
        self.firsts_correspond && self.is_like_firsts(a, b)
    }

    pub fn signatures(&self, [a, b]: &[Mesh; 2]) -> [Signature; 2] {
        let of = if self.corresponds_as_firsts(a, b) {
            Signature::of_vertices
        } else {
            Signature::of_shape
        };
        [of(a), of(b)]
    }

    fn is_like_firsts(&self, a: &Mesh, b: &Mesh) -> bool {
        a.has_connectivity_of(&self.firsts[0]) && b.has_connectivity_of(&self.firsts[1])
    }

    pub fn frame(
        &self,
        index: usize,
        [a, b]: &[Mesh; 2],
        matched: Option<&Matched>,
    ) -> FrameResults {
        let settings = self.settings;
        let diagonal = a.bounds().diagonal();
        let indexed = OnceCell::new();
        let pair = || indexed.get_or_init(|| Pair::new(a, b)).as_ref().map_err(Clone::clone);
        // The first revision shared its samples out over the empty frames too.
        let filled = self.whole.frames - self.whole.empty_frames;
        let frames = if settings.sampling == 1 { self.whole.frames } else { filled };
        let sampling = Sampling::new(settings, index, frames, diagonal);
        let surface = settings.needs_moments().then(|| surface::measure(sampling, matched, pair));
        let sampled = surface.clone().and_then(Result::ok).unwrap_or_default();
        let sampled = sampled.map(|estimate| estimate.distances.max);
        let distribution = || {
            let threshold = settings.fscore_distance.in_units(self.diagonal);
            Ok(distribution::measure(pair()?, settings, [index, filled], threshold))
        };
        let mut strays = self.strays.clone();
        strays.watch(a);
        let vertex =
            settings.needs_correspondence().then(|| self.vertex_sums(a, b, strays.unused()));
        let deviation = vertex.clone().filter(|_| settings.wants(Metric::Sted));
        let gap = vertex.clone().filter(|_| settings.wants(Metric::Seams));
        let decoded = if settings.uses_appearance() { painters([a, b]) } else { Ok([None, None]) };
        let fault = decoded.as_ref().err().map(ToString::to_string);
        let decoded = decoded.unwrap_or_default();
        let painters = match &decoded {
            [Some(a), Some(b)] => Ok([a, b]),
            [None, _] => Err(Undefined::because("the original has no textures or colours")),
            _ => Err(Undefined::because("the other sequence has no textures or colours")),
        };
        let colours = painters.clone().ok();
        let on_grid = self.whole.grid.clone().map(|grid| {
            mpeg::measure([a, b], colours.filter(|_| settings.wants(Metric::Colour)), &grid?)
        });
        let colour = on_grid.clone().filter(|_| settings.wants(Metric::Colour));
        let image = settings.wants(Metric::Image).then(|| image::measure([a, b], colours));
        FrameResults {
            vertex,
            deviation: deviation.map(|sums| sums.and_then(|_| self.deviation(a, b))),
            gap: gap
                .map(|sums| sums.and_then(|_| seams::widest_gap(self.whole.seams.as_deref(), b))),
            surface,
            distribution: settings.needs_distribution().then(distribution),
            metro: settings
                .wants(Metric::Metro)
                .then(|| Ok(metro::measure(pair()?, settings.samples))),
            hausdorff: settings
                .wants(Metric::HausdorffBound)
                .then(|| Ok(hausdorff::measure(pair()?, sampled, settings.hausdorff_tolerance))),
            mpeg: on_grid.filter(|_| settings.wants(Metric::Mpeg)),
            colour: colour.map(|errors| painters.clone().and(errors).and_then(on_the_grid)),
            image_colour: image.clone().map(|sums| painters.and(sums)),
            image,
            fault,
            stray_warning: strays.warning(),
            diagonal,
            has_area: [has_area(a), has_area(b)],
        }
    }

    fn vertex_sums(&self, a: &Mesh, b: &Mesh, unused: &[usize]) -> Outcome<VertexSums> {
        if let Some(reason) = &self.settings.no_correspondence {
            return Err(Undefined::because(reason));
        }
        if if self.is_like_firsts(a, b) { self.firsts_correspond } else { correspond(a, b) } {
            return Ok(VertexSums::of(a, b, unused));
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

fn painters([a, b]: [&Mesh; 2]) -> Result<[Option<Painter>; 2], FrameError> {
    let (a, b) = rayon::join(|| Painter::of(a), || Painter::of(b));
    Ok([a?, b?])
}

/// Vertices can stand in for the grid's samples in D1 and D2, but have no one colour in an atlas.
fn on_the_grid(errors: [SquaredErrors; 2]) -> Outcome<[SquaredErrors; 2]> {
    if errors.iter().any(|one| one.is_off_grid) {
        return Err(Undefined::because("no line of the grid crosses the surface"));
    }
    Ok(errors)
}

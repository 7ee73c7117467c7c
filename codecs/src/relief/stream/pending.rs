//! A frame whose base is known, and whose coefficients are still to come.

use meshbench_mesh::Vec3;

use super::Version;
use super::slides::{Slide, slides_of};
use super::surface::{Bearings, Surface};

/// A frame's coefficients, in *bands*: one for each level with offsets, and then one for the slides.
pub(crate) type Coefficients = Vec<Vec<i32>>;

pub(crate) struct Pending {
    pub surface: Surface,
    pub bearings: Vec<Bearings>,
    pub slides: Vec<Slide>,
    /// The step at which each base vertex was just sent, or 0 if it was not.
    pub roughness: Vec<f64>,
    /// By level and vertex, whether it is a corner of a triangle that the last frame did not have.
    pub is_new: Vec<Vec<bool>>,
}

impl Pending {
    /// The base's first triangles, so many as are `kept`, come from the last frame.
    pub fn new(surface: Surface, (kept, roughness): (usize, Vec<f64>), fineness: u32) -> Self {
        let hierarchy = &surface.hierarchy;
        let bearings = surface.bearings(fineness);
        let slides = match hierarchy.style.version {
            Version::First => Vec::new(),
            Version::Second => {
                slides_of(hierarchy, &surface.control, &bearings[0].normals, fineness)
            }
        };
        let of_level = |depth: usize| {
            let level = &hierarchy.levels[depth];
            let mut is_new = vec![kept == 0; level.vertices];
            for &corner in level.triangles[kept << (2 * depth)..].as_flattened() {
                is_new[corner as usize] = true;
            }
            is_new
        };
        let is_new = (0..bearings.len()).map(of_level).collect();
        Self { surface, bearings, slides, roughness, is_new }
    }

    pub fn zeros(&self) -> Coefficients {
        let levels = self.bearings.iter().map(|level| level.steps.len());
        levels.chain([self.slides.len()]).map(|count| vec![0; count]).collect()
    }

    /// The frame's surface, and its finest vertices.
    pub fn with(&self, coefficients: &Coefficients) -> (Surface, Vec<Vec3>) {
        let (offsets, slides) = coefficients.split_at(self.bearings.len());
        let mut surface = self.surface.clone();
        for (slide, &value) in self.slides.iter().zip(&slides[0]) {
            surface.control[slide.vertex] += slide.direction * (slide.step * f64::from(value));
        }
        surface.add(&self.bearings, offsets.to_vec());
        let points = surface.points(&self.bearings);
        surface.settle(&self.bearings);
        (surface, points)
    }
}

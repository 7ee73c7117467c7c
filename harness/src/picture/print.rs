//! Pictures for print: at any size, and with the distance measured at every dot.

use anyhow::Result;
use meshbench_mesh::{Mesh, UpAxis, Vec3, narrow};
use meshbench_metrics::vertex_distances;

use super::camera::{Camera, Viewpoint};
use super::{PLAIN, error_colour, shaded};

/// The least and the most height of a picture over its width, so that a flat or thin mesh leaves room for a caption.
const ASPECTS: [f64; 2] = [0.3, 2.2];

/// Rows of red, green and blue, from the top.
#[derive(Clone)]
pub(crate) struct Bitmap {
    pub size: [usize; 2],
    pub pixels: Vec<[u8; 3]>,
}

/// Takes pictures that are all framed on one original.
pub(crate) struct Studio<'a> {
    original: &'a Mesh,
    viewpoint: Viewpoint,
}

pub(crate) struct Portrait {
    size: [usize; 2],
    /// Each dot's brightness, which is 0 for the background, and its distance to the original surface.
    dots: Vec<(u8, f64)>,
}

impl<'a> Studio<'a> {
    /// `turn` is in degrees about the axis that points up.
    pub fn new(original: &'a Mesh, up: Option<UpAxis>, turn: f64) -> Self {
        Self { original, viewpoint: Viewpoint::of(original, up, turn) }
    }

    pub fn aspect(&self) -> f64 {
        let aspect = self.viewpoint.aspect();
        if aspect.is_nan() { 1.0 } else { aspect.clamp(ASPECTS[0], ASPECTS[1]) }
    }

    pub fn portrait(&self, mesh: &Mesh, width: usize) -> Result<Portrait> {
        let size = [width, (width as f64 * self.aspect()).round() as usize];
        let point = |triangle: [u32; 3], weights: Vec3| {
            let corners = triangle.map(|vertex| mesh.vertex(vertex));
            narrow(corners[0] * weights.x + corners[1] * weights.y + corners[2] * weights.z)
        };
        let seen = Camera::at(&self.viewpoint, size).trace(mesh, point);
        // A coarse mesh can have its vertices on the original and its faces far from it.
        let points: Vec<_> = seen.iter().filter(|dot| dot.0 > 0).map(|dot| dot.1).collect();
        let mut distances = Vec::new().into_iter();
        if !points.is_empty() {
            let cloud = Mesh::new(points, vec![[0; 3]])?;
            distances = vertex_distances(&cloud, self.original)?.into_iter();
        }
        let dot = |&(brightness, _): &(u8, _)| match brightness {
            0 => (0, 0.0),
            _ => (brightness, distances.next().unwrap_or(0.0)),
        };
        Ok(Portrait { size, dots: seen.iter().map(dot).collect() })
    }
}

impl Portrait {
    /// The distance that this share of the portraits' dots stays within.
    pub fn quantile(all: &[&Self], share: f64) -> f64 {
        let dots = all.iter().flat_map(|portrait| &portrait.dots).filter(|dot| dot.0 > 0);
        let mut distances: Vec<f64> = dots.map(|dot| dot.1).collect();
        if distances.is_empty() {
            return 0.0;
        }
        let place = (distances.len() as f64 * share) as usize;
        *distances.select_nth_unstable_by(place, f64::total_cmp).1
    }

    pub fn plain(&self) -> Bitmap {
        self.painted(|_| PLAIN)
    }

    /// On a logarithmic scale between these distances.
    pub fn coloured(&self, [low, high]: [f64; 2]) -> Bitmap {
        self.painted(|distance| error_colour((distance / low).ln() / (high / low).ln()))
    }

    fn painted(&self, colour: impl Fn(f64) -> [u8; 3]) -> Bitmap {
        let paint = |&(brightness, distance): &(u8, f64)| shaded(brightness, colour(distance));
        Bitmap { size: self.size, pixels: self.dots.iter().map(paint).collect() }
    }
}

impl Bitmap {
    pub fn to_png(&self) -> Result<Vec<u8>> {
        super::to_png(self.size[0], self.size[1], self.pixels.iter().copied())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_face_is_coloured_by_its_own_distance_and_not_by_that_of_its_corners() {
        // A tent over a flat triangle with the same three corners. The apex is at 0.3.
        let corners = vec![[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [0.0, 4.0, 0.0], [1.0, 1.0, 0.3]];
        let tent = Mesh::new(corners.clone(), vec![[0, 1, 3], [1, 2, 3], [2, 0, 3]]).unwrap();
        let flat = Mesh::new(corners[..3].into(), vec![[0, 1, 2]]).unwrap();
        let portrait = Studio::new(&tent, Some(UpAxis::Y), 0.0).portrait(&flat, 300).unwrap();
        let largest = Portrait::quantile(&[&portrait], 0.9999);
        assert!((0.27..0.3).contains(&largest), "{largest}");
    }
}

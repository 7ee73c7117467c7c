//! The pairs of closest points that a matching finds, and what they add up to.

use meshbench_mesh::Vec3;

use super::springs::{Rules, Spring, padded};

/// A pair that is so many steps apart is a gap.
pub(crate) const GAP: f64 = 2.0;

pub(crate) struct Matches {
    /// Of each vertex. They are left out where only the gaps are asked for.
    pub springs: Vec<Spring>,
    /// The integral of squared distance in the worse direction.
    pub error: f64,
    /// The pairs that are more than [`GAP`] apart, unless pairs fade.
    pub gaps: Vec<Pair>,
}

#[derive(Clone, Copy)]
pub(crate) struct Pair {
    /// From the candidate to the scan.
    pub offset: Vec3,
    pub area: f64,
    /// Whether it started at a point of the scan.
    pub is_from_scan: bool,
    /// The candidate's triangle, and its vertices with their shares.
    pub triangle: u32,
    pub corners: [(u32, f64); 3],
}

/// Sums up the pairs of one matching.
pub(crate) struct Tally {
    /// Without rules it makes no springs.
    pub rules: Option<Rules>,
    pub mean_square: f64,
    /// The candidate's, if pairs that face apart are to be left out.
    pub normals: Option<Vec<Vec3>>,
    pub matches: Matches,
}

impl Tally {
    /// `normal` is the scan's. Gives the pair's error.
    #[inline(always)]
    pub fn add(&mut self, pair: Pair, normal: Vec3) -> f64 {
        let squared = pair.offset.norm_squared();
        let faces_apart = |normals: &Vec<Vec3>| {
            let facing = |&(at, share): &(u32, f64)| share * normals[at as usize].dot(&normal);
            pair.corners.iter().map(facing).sum::<f64>() < 0.0
        };
        let is_fading = self.rules.is_some_and(|rules| rules.fading.is_some());
        if let Some(rules) = self.rules
            && !self.normals.as_ref().is_some_and(faces_apart)
        {
            let spring = Spring::of_pair(
                [padded(pair.offset), padded(normal)],
                pair.area as f32,
                rules,
                self.mean_square as f32,
            );
            for &(vertex, share) in &pair.corners[..if pair.is_from_scan { 3 } else { 1 }] {
                self.matches.springs[vertex as usize] += spring * share;
            }
        }
        if !is_fading && squared > GAP * GAP {
            self.matches.gaps.push(pair);
        }
        pair.area * squared
    }
}

/// The point that has these shares of three vertices.
#[inline]
pub(crate) fn place_of([a, b, c]: [(u32, f64); 3], points: &[Vec3]) -> Vec3 {
    let origin = points[a.0 as usize];
    origin + (points[b.0 as usize] - origin) * b.1 + (points[c.0 as usize] - origin) * c.1
}

impl Matches {
    /// The greatest distance of any pair, but at least [`GAP`].
    pub fn farthest(&self) -> f64 {
        self.gaps.iter().map(|pair| pair.offset.norm()).fold(GAP, f64::max)
    }
}

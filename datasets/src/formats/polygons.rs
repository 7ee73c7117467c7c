//! Faces of any number of corners, as triangles.

use std::hash::{DefaultHasher, Hash, Hasher};

use meshbench_mesh::{Point, Triangle, Vec3, widen};

/// A fan triangle that faces backward with less than this share of its polygon's area is rounding noise.
const NEGLIGIBLE: f64 = 1e-5;

/// Faces, each split as a fan from its first corner.
#[derive(Default)]
pub(crate) struct Faces {
    pub triangles: Vec<Triangle>,
    /// Their corners' indices of texture coordinates, if those are read.
    pub coordinates: Vec<Triangle>,
    /// The first triangle and the corner count of each face of over four corners.
    large: Vec<(usize, usize)>,
    /// How many faces had under three corners.
    pub short: usize,
}

impl Faces {
    pub fn of(triangles: Vec<Triangle>) -> Self {
        Self { triangles, ..Self::default() }
    }

    #[inline]
    pub fn push(&mut self, corners: &[u32]) {
        if corners.len() < 3 {
            self.short += 1;
            return;
        }
        if corners.len() > 4 {
            self.large.push((self.triangles.len(), corners.len()));
        }
        self.triangles.extend(fan_of(corners));
    }

    /// Gives the face that was pushed last its indices of texture coordinates, one for each corner.
    pub fn push_coordinates(&mut self, indices: &[u32]) {
        if indices.len() >= 3 {
            self.coordinates.extend(fan_of(indices));
        }
    }

    /// The same for any order of the faces. `None` if positions play no part in splitting them.
    pub fn fingerprint(&self) -> Option<u64> {
        let hash = |&[a, b, c]: &Triangle| {
            let mut hasher = DefaultHasher::new();
            [a, b, c].min([b, c, a]).min([c, a, b]).hash(&mut hasher);
            hasher.finish()
        };
        (!self.large.is_empty()).then(|| self.triangles.iter().map(hash).fold(0, u64::wrapping_add))
    }

    pub fn into_triangles(self, positions: &[Point]) -> Vec<Triangle> {
        self.split(positions).triangles
    }

    /// Splits anew each large face whose fan leaves its outline.
    pub fn split(mut self, positions: &[Point]) -> Self {
        for &(first, count) in &self.large {
            let fan = first..first + count - 2;
            let corners = corners_of(&self.triangles[fan.clone()]);
            // The caller reports an index that is out of range.
            let point = |&corner: &u32| positions.get(corner as usize).copied().map(widen);
            let Some(points) = corners.iter().map(point).collect::<Option<Vec<Vec3>>>() else {
                continue;
            };
            let Some(outline) = Outline::unless_fan_fits(&points) else { continue };
            let ears = outline.ears();
            for list in [&mut self.triangles, &mut self.coordinates] {
                let Some(fan) = list.get_mut(fan.clone()) else { continue };
                let corners = corners_of(fan);
                for (slot, ear) in fan.iter_mut().zip(&ears) {
                    *slot = ear.map(|place| corners[place]);
                }
            }
        }
        self
    }
}

#[inline]
fn fan_of(corners: &[u32]) -> impl Iterator<Item = Triangle> {
    corners[1..].windows(2).map(|pair| [corners[0], pair[0], pair[1]])
}

fn corners_of(fan: &[Triangle]) -> Vec<u32> {
    fan[0][..2].iter().copied().chain(fan.iter().map(|triangle| triangle[2])).collect()
}

/// A polygon in its own plane, counter-clockwise.
struct Outline(Vec<[f64; 2]>);

impl Outline {
    fn unless_fan_fits(points: &[Vec3]) -> Option<Self> {
        let spans = || {
            points[1..].windows(2).map(|pair| (pair[0] - points[0]).cross(&(pair[1] - points[0])))
        };
        let normal: Vec3 = spans().sum();
        if spans().all(|span| span.dot(&normal) >= -NEGLIGIBLE * normal.norm_squared()) {
            return None;
        }
        let depth = normal.iamax();
        let (u, v) = ((depth + 1) % 3, (depth + 2) % 3);
        Some(Self(
            points.iter().map(|point| [point[u] * normal[depth].signum(), point[v]]).collect(),
        ))
    }

    /// Twice the signed area.
    fn turn(&self, corners: [usize; 3]) -> f64 {
        let [a, b, c] = corners.map(|corner| self.0[corner]);
        (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
    }

    /// Ear clipping that keeps every corner, so that n corners give n − 2 triangles and no T-junction.
    fn ears(&self) -> Vec<[usize; 3]> {
        let count = self.0.len();
        let mut next: Vec<usize> = (1..=count).map(|corner| corner % count).collect();
        // Only a corner that is not convex can lie in an ear, and no corner ever becomes one.
        let mut hollow: Vec<usize> = (0..count)
            .filter(|&corner| {
                self.turn([(corner + count - 1) % count, corner, next[corner]]) <= 0.0
            })
            .collect();
        let mut ears = Vec::new();
        let mut before = 0;
        let mut misses = 0;
        while ears.len() < count - 2 {
            let ear @ [a, b, c] = [before, next[before], next[next[before]]];
            let is_inside = |&other: &usize| {
                // The two banks of a cut to a hole share their end points.
                ear.iter().all(|&corner| self.0[corner] != self.0[other])
                    && [[a, b], [b, c], [c, a]]
                        .iter()
                        .all(|&[from, to]| self.turn([from, to, other]) >= 0.0)
            };
            // A whole round without an ear means corners in a line, and a second one an outline that crosses itself.
            let is_taken = match misses / (count - ears.len()) {
                0 => self.turn(ear) > 0.0 && !hollow.iter().any(is_inside),
                1 => self.turn(ear) == 0.0,
                _ => true,
            };
            if is_taken {
                ears.push(ear);
                hollow.retain(|&corner| corner != b);
                next[a] = c;
                // Once an outline has crossed itself no split is right, and the rest goes quickly.
                if misses < 2 * (count + 1 - ears.len()) {
                    misses = 0;
                }
            } else {
                misses += 1;
            }
            before = if is_taken { c } else { b };
        }
        ears
    }
}

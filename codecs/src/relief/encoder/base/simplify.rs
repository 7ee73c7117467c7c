//! The base mesh: edges collapse by quadric error (Garland and Heckbert 1997) until one more would
//! cost more error than a vertex costs bits. The topology is kept, so no part disappears.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use meshbench_mesh::{Triangle, Vec3};

use super::creases::Turns;
use super::quadric::Quadric;
use crate::relief::encoder::scan::shape::{Shape, across, side_of, sorted};
use crate::relief::tools::subdivision::{CROSS_PER_CORNER_AREA, LEAST_NORMAL};
use crate::tools::traversal::REGULAR_VALENCE;

/// Each end of a border's edge resists moving sideways like a strip of this width, in steps.
const BORDER_WIDTH: f64 = 2.0;

/// A collapse costs this share more for each square of the valence that it leaves above the regular one.
const VALENCE_PENALTY: f64 = 0.05;

/// A triangle has turned over if the cosine between its normals before and after is below this.
const LEAST_COSINE: f64 = 0.1;

/// A collapse is refused at a vertex with more triangles than this, which bounds the work at a hub.
const WIDEST_FAN: usize = 40;

/// A little resistance to sliding keeps triangles well shaped, which subdivision needs.
const SLIDING: f64 = 0.003;

#[derive(Clone)]
pub(crate) struct Collapser {
    /// With the triangles that are gone.
    shape: Shape,
    is_gone: Vec<bool>,
    /// So many of the first vertices stay where they are.
    fixed: u32,
    /// The triangles at each vertex.
    fans: Vec<Vec<u32>>,
    quadrics: Vec<Quadric>,
    sliding: f64,
    is_on_border: Vec<bool>,
    /// Raised whenever a vertex moves, which makes its entries in the queue stale.
    versions: Vec<u32>,
    turns: Turns,
    /// The neighbours of the two ends of the edge that is being looked at.
    rings: [Vec<u32>; 2],
}

impl Collapser {
    /// Edges that the `turns` lead to come out as creases.
    pub fn new(shape: Shape, fixed: usize, turns: Turns) -> Self {
        let count = shape.points.len();
        let mut fans: Vec<Vec<u32>> =
            (0..count).map(|_| Vec::with_capacity(2 * REGULAR_VALENCE as usize)).collect();
        let mut quadrics = vec![Quadric::default(); count];
        let mut is_on_border = vec![false; count];
        let mut add = |vertex: u32, normal: Vec3, weight: f64, area: f64| {
            let more = Quadric::new(shape.points[vertex as usize], normal, weight, area);
            quadrics[vertex as usize] = quadrics[vertex as usize].plus(&more);
        };
        for (index, others) in across(count, &shape.triangles).into_iter().enumerate() {
            let cross = shape.cross(index);
            let normal = cross.try_normalize(LEAST_NORMAL).unwrap_or_default();
            let area = cross.norm() / CROSS_PER_CORNER_AREA;
            for (corner, other) in others.into_iter().enumerate() {
                let ends @ [from, to] = side_of(shape.triangles[index], corner);
                fans[from as usize].push(index as u32);
                add(from, normal, area, area);
                // Where a back ends, the outline matters as it does at a border.
                let is_border = other as usize == index;
                if is_border || shape.marks[index].has_back && !shape.marks[other as usize].has_back
                {
                    let along = shape.points[to as usize] - shape.points[from as usize];
                    let outward =
                        along.cross(&normal).try_normalize(LEAST_NORMAL).unwrap_or_default();
                    for end in ends {
                        add(end, outward, along.norm() * BORDER_WIDTH, 0.0);
                        is_on_border[end as usize] |= is_border;
                    }
                }
            }
        }
        Self {
            is_gone: vec![false; shape.triangles.len()],
            shape,
            fixed: fixed as u32,
            fans,
            quadrics,
            sliding: SLIDING,
            is_on_border,
            versions: vec![0; count],
            turns,
            rings: Default::default(),
        }
    }

    /// From here on, sliding has this weight. The vertices move to suit it.
    pub fn slide(&mut self, sliding: f64) {
        self.sliding = sliding;
        for vertex in self.fixed..self.fans.len() as u32 {
            let place =
                self.quadrics[vertex as usize].least(self.shape.points[vertex as usize], sliding);
            if self.keeps_sides(vertex, None, place) {
                self.shape.points[vertex as usize] = place;
            }
        }
    }

    fn fan(&self, vertex: u32) -> impl Iterator<Item = Triangle> + Clone {
        self.fans[vertex as usize].iter().map(|&index| self.shape.triangles[index as usize])
    }

    /// Lists a vertex's neighbours in one of the rings.
    fn gather(&mut self, ring: usize, vertex: u32) {
        let ring = &mut self.rings[ring];
        ring.clear();
        for &index in &self.fans[vertex as usize] {
            for other in self.shape.triangles[index as usize] {
                if other != vertex && !ring.contains(&other) {
                    ring.push(other);
                }
            }
        }
    }

    /// Where the joined vertex goes, and the error there. `a` is the lower number.
    fn placement(&self, a: u32, b: u32) -> (Vec3, f64) {
        let sum = self.quadrics[a as usize].plus(&self.quadrics[b as usize]);
        let [from, to] = [self.shape.points[a as usize], self.shape.points[b as usize]];
        let place = if a < self.fixed { from } else { sum.least((from + to) / 2.0, self.sliding) };
        (place, sum.at(place, self.sliding))
    }

    /// An edge's entry in the queue, unless it may not collapse. Irregular valences cost bits, and subdivide badly.
    fn entry(&self, [a, b]: [u32; 2], limit: f64) -> Option<Reverse<u128>> {
        let valence = (self.fans[a as usize].len() + self.fans[b as usize].len()) as f64 - 4.0;
        let excess = (valence - REGULAR_VALENCE).max(0.0);
        let cost = self.placement(a, b).1 * (1.0 + VALENCE_PENALTY * excess * excess);
        let fields =
            [(cost as f32).to_bits(), a, b, self.versions[a as usize] + self.versions[b as usize]];
        let packed = fields.into_iter().fold(0, |all, field| all << u32::BITS | u128::from(field));
        (b >= self.fixed && cost <= limit).then_some(Reverse(packed))
    }

    /// `limit` is the integral of squared distance that one collapse may cost.
    pub fn collapse_up_to(&mut self, limit: f64) {
        // A collapse that was refused may become possible once its surroundings have changed.
        for _ in 0..2 {
            self.sweep(limit);
        }
    }

    pub fn triangles(&self) -> usize {
        self.is_gone.iter().filter(|&&is_gone| !is_gone).count()
    }

    /// What is left, in its old order. The vertices keep their numbers, so most are unused.
    pub fn remains(&self) -> Shape {
        let mut shape = Shape { points: self.shape.points.clone(), ..Shape::default() };
        for index in (0..self.is_gone.len()).filter(|&index| !self.is_gone[index]) {
            shape.push(self.shape.triangles[index], self.shape.marks[index]);
        }
        self.turns.mark(&mut shape);
        shape
    }

    fn sweep(&mut self, limit: f64) {
        let mut entries = Vec::new();
        for vertex in 0..self.fans.len() as u32 {
            if self.fans[vertex as usize].len() <= WIDEST_FAN {
                self.gather(0, vertex);
                let later = self.rings[0].iter().filter(|&&other| other > vertex);
                entries.extend(later.filter_map(|&other| self.entry([vertex, other], limit)));
            }
        }
        let mut queue = BinaryHeap::from(entries);
        while let Some(Reverse(packed)) = queue.pop() {
            let [a, b, versions] = [2, 1, 0].map(|field| (packed >> (field * u32::BITS)) as u32);
            if versions != self.versions[a as usize] + self.versions[b as usize] {
                continue;
            }
            let (place, _) = self.placement(a, b);
            if self.keeps_topology(a, b)
                && self.keeps_sides(a, Some(b), place)
                && self.keeps_sides(b, Some(a), place)
            {
                self.collapse(a, b, place);
                self.gather(0, a);
                queue.extend(
                    self.rings[0]
                        .iter()
                        .filter_map(|&other| self.entry([a.min(other), a.max(other)], limit)),
                );
            }
        }
    }

    /// The link condition (Dey et al. 1999). It also keeps a component's last triangle or tetrahedron.
    fn keeps_topology(&mut self, a: u32, b: u32) -> bool {
        if self.fans[a as usize].len().max(self.fans[b as usize].len()) > WIDEST_FAN {
            return false;
        }
        self.gather(0, a);
        self.gather(1, b);
        let shared = self.fan(a).filter(|triangle| triangle.contains(&b)).count();
        let mut common = self.rings[0].iter().filter(|other| self.rings[1].contains(other));
        let pinches = shared > 1 && self.is_on_border[a as usize] && self.is_on_border[b as usize];
        let is_opposite_both = |triangle: Triangle| {
            let is_near = |corner: &u32| *corner == b || self.rings[0].contains(corner);
            let moved = || sorted(triangle.map(|corner| if corner == b { a } else { corner }));
            triangle.iter().all(is_near) && self.fan(a).any(|other| sorted(other) == moved())
        };
        common.clone().count() == shared
            && !pinches
            && !self.fan(b).any(is_opposite_both)
            && !common.any(|&other| self.fans[other as usize].len() == 1)
    }

    /// Whether no triangle would turn over if the vertex moved. Those that it shares with `partner` do not count.
    fn keeps_sides(&self, vertex: u32, partner: Option<u32>, place: Vec3) -> bool {
        let points = &self.shape.points;
        self.fan(vertex).all(|[a, b, c]| {
            let [one, other] = if a == vertex {
                [b, c]
            } else if b == vertex {
                [c, a]
            } else {
                [a, b]
            };
            let normal =
                |apex: Vec3| (points[one as usize] - apex).cross(&(points[other as usize] - apex));
            let (before, after) = (normal(points[vertex as usize]), normal(place));
            partner == Some(one)
                || partner == Some(other)
                || before.dot(&after)
                    >= LEAST_COSINE * (before.norm_squared() * after.norm_squared()).sqrt()
        })
    }

    /// The rings must be those of `a` and `b`.
    fn collapse(&mut self, a: u32, b: u32, place: Vec3) {
        for &other in &self.rings[1] {
            self.turns.merge([a, b], other);
        }
        for index in std::mem::take(&mut self.fans[b as usize]) {
            let triangle = &mut self.shape.triangles[index as usize];
            if triangle.contains(&a) {
                self.is_gone[index as usize] = true;
                for corner in *triangle {
                    self.fans[corner as usize].retain(|&other| other != index);
                }
            } else {
                *triangle = triangle.map(|corner| if corner == b { a } else { corner });
                self.fans[a as usize].push(index);
            }
        }
        let (a, b) = (a as usize, b as usize);
        self.shape.points[a] = place;
        self.quadrics[a] = self.quadrics[a].plus(&self.quadrics[b]);
        self.is_on_border[a] |= self.is_on_border[b];
        self.versions[a] += 1;
        self.versions[b] += 1;
    }
}

//! Closest points both ways between a candidate surface and the scan.

use meshbench_mesh::{Vec3, with_widest_simd};

use super::pairs::{GAP, Matches, Pair, Tally, place_of};
use super::springs::{Rules, Spring};
use crate::relief::encoder::scan::target::Target;
use crate::relief::encoder::scan::walk::{Foot, Ground, Terrain, narrowed};
use crate::relief::tools::subdivision::Level;

/// While a pair stays as near as a walk is trusted, and within so many steps, it keeps its foot, and only its height along the scan's normal is worked out again.
const SETTLED: f64 = 0.75;

/// Only a tip's distance matters, and only if it is large. So it keeps its foot for longer.
const SETTLED_TIP: f64 = 1.5;

/// A walk is trusted if it ends within so many times the RMS distance. Up to a step, the second factor holds.
const TRUSTED_SHARE: f64 = 2.0;
const NEAR_TRUSTED_SHARE: f64 = 4.0;

/// So many samples estimate that RMS distance.
const PROBES: usize = 64;

/// Keeps a perfect match from dividing by zero.
const LEAST_MEAN_SQUARE: f64 = 1e-12;

/// A vertex of large triangles says little of their insides, so it counts as at most so many samples.
const MOST_SAMPLES_A_VERTEX: f64 = 8.0;

/// On a level with fewer triangles than this, the inside of each is looked at for gaps.
const FEW_TRIANGLES: usize = 4000;

/// The shares of the corners at the points that stand for a triangle's inside.
const INSIDES: [[f64; 3]; 4] = [[1.0 / 3.0; 3], [0.5, 0.5, 0.0], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5]];

/// Stands for the triangle of a point that has not been matched yet.
const UNKNOWN: u32 = u32::MAX;

/// A vertex of the candidate, with its foot on the scan.
struct VertexLink {
    /// Its index among the triangles' corners.
    corner: u32,
    area: f64,
    triangle: u32,
    foot: Vec3,
}

/// A point of the scan's foot on the candidate.
#[derive(Clone, Copy)]
struct ScanLink {
    triangle: u32,
    shares: [f32; 3],
    distance: f32,
}

/// Matches the poses of one level with the scan. Each search starts where the last one of that point ended.
pub(crate) struct Matcher<'a> {
    level: &'a Level,
    terrain: &'a Terrain,
    pub target: &'a Target,
    scan: Ground<'a>,
    vertices: Vec<VertexLink>,
    /// One in so many samples is matched, and stands for this area.
    stride: usize,
    area: f64,
    samples: Vec<ScanLink>,
    /// Of the scan's tips.
    tips: Vec<ScanLink>,
    /// For each of the scan's triangles, one of the level that has been found near it. First searches start there.
    opposites: Vec<u32>,
    /// Springs that are done with may be put here, which saves the next matching a large allocation.
    pub spare: Vec<Spring>,
}

/// Finds the feet of points that follow each other closely.
struct Follower<'a, 'b> {
    ground: &'a Ground<'b>,
    enough: f64,
    last: u32,
}

impl Follower<'_, '_> {
    /// The squared distance within which a pair keeps its foot.
    fn settled(&self) -> f64 {
        self.enough.min(SETTLED).powi(2)
    }

    #[inline(always)]
    fn foot(&mut self, query: Vec3, known: u32) -> Foot {
        let foot =
            self.ground.foot(query, if known == UNKNOWN { self.last } else { known }, self.enough);
        self.last = foot.triangle;
        foot
    }
}

impl ScanLink {
    const UNKNOWN: Self = Self { triangle: UNKNOWN, shares: [0.0; 3], distance: f32::INFINITY };

    fn of(foot: Foot) -> Self {
        Self {
            triangle: foot.triangle,
            shares: foot.shares.map(|it| it as f32),
            distance: foot.rise.norm() as f32,
        }
    }

    #[inline]
    fn corners(&self, terrain: &Terrain) -> [(u32, f64); 3] {
        let [a, b, c] = terrain.triangles[self.triangle as usize];
        [(a, self.shares[0].into()), (b, self.shares[1].into()), (c, self.shares[2].into())]
    }
}

impl<'a> Matcher<'a> {
    /// It matches about `most` points each way, or all if there are fewer. `points` are one pose.
    pub fn new(
        (level, terrain): (&'a Level, &'a Terrain),
        points: &[Vec3],
        target: &'a Target,
        most: usize,
    ) -> Self {
        let stride = target.samples.len().div_ceil(most).max(1);
        let samples = target.samples.len().div_ceil(stride);
        let area = target.area / samples.max(1) as f64;
        let (_, areas) = level.normals(points);
        let mut is_listed = vec![false; level.vertices];
        let corners = terrain.triangles.as_flattened().iter().zip(0..);
        let listed =
            corners.filter(|&(&at, _)| !std::mem::replace(&mut is_listed[at as usize], true));
        let gap = level.vertices.div_ceil(most);
        let link = |(&vertex, corner): (&u32, u32)| VertexLink {
            corner,
            area: (areas[vertex as usize] * gap as f64).min(MOST_SAMPLES_A_VERTEX * area),
            triangle: UNKNOWN,
            foot: Vec3::zeros(),
        };
        Self {
            level,
            terrain,
            target,
            scan: target.ground(),
            vertices: listed.step_by(gap).map(link).collect(),
            stride,
            area,
            samples: vec![ScanLink::UNKNOWN; samples],
            tips: Vec::new(),
            spare: Vec::new(),
            opposites: vec![UNKNOWN; target.normals.len()],
        }
    }

    /// `None` if the candidate is not finite.
    pub fn matches(&mut self, points: &[Vec3], rules: Rules) -> Option<Matches> {
        self.tally(points, Some(rules))
    }

    /// Only the error and the gaps, for which it looks more thoroughly. `suspects` are vertices whose triangles may span one.
    pub fn gaps(
        &mut self,
        points: &[Vec3],
        suspects: impl Iterator<Item = usize>,
    ) -> Option<Matches> {
        let mut matches = self.tally(points, None)?;
        let mut is_suspect = vec![self.terrain.triangles.len() < FEW_TRIANGLES; points.len()];
        let far = matches
            .gaps
            .iter()
            .filter(|pair| !pair.is_from_scan)
            .map(|pair| pair.corners[0].0 as usize);
        suspects.chain(far).for_each(|vertex| is_suspect[vertex] = true);
        let mut follower = Follower { ground: &self.scan, enough: GAP, last: 0 };
        for (triangle, vertices) in (0..).zip(&self.terrain.triangles) {
            if !vertices.iter().any(|&vertex| is_suspect[vertex as usize]) {
                continue;
            }
            for shares in INSIDES {
                let corners = [0, 1, 2].map(|corner| (vertices[corner], shares[corner]));
                let offset = -follower.foot(place_of(corners, points), UNKNOWN).rise;
                if offset.norm() > GAP {
                    matches.gaps.push(Pair {
                        offset,
                        area: 0.0,
                        is_from_scan: false,
                        triangle,
                        corners,
                    });
                }
            }
        }
        Some(matches)
    }

    fn tally(&mut self, points: &[Vec3], rules: Option<Rules>) -> Option<Matches> {
        let positions = narrowed(points)?;
        let ground = self.terrain.posed(points, &positions);
        let samples = &self.target.samples;
        let probes = samples.iter().step_by(samples.len().div_ceil(PROBES).max(1));
        let count = probes.len().max(1) as f64;
        let squares = probes.map(|&(point, _)| ground.foot(point, 0, 0.0).rise.norm_squared());
        let mean_square = squares.sum::<f64>() / count + LEAST_MEAN_SQUARE;
        let rms = mean_square.sqrt();
        let enough = (TRUSTED_SHARE * rms).max((NEAR_TRUSTED_SHARE * rms).min(1.0));

        let is_fading = rules.is_some_and(|rules| rules.fading.is_some());
        let normals =
            (is_fading && !self.target.is_two_sided).then(|| self.level.normals(points).0);
        let mut springs = Vec::new();
        if rules.is_some() {
            springs = std::mem::take(&mut self.spare);
            springs.clear();
            springs.resize(points.len(), Spring::default());
        }
        let mut tally = Tally {
            rules,
            mean_square,
            normals,
            matches: Matches { springs, error: 0.0, gaps: Vec::new() },
        };
        let mut follower = Follower { ground: &ground, enough, last: 0 };
        let error = with_widest_simd(
            #[inline(always)]
            || {
                let there = self.match_vertices(points, enough, &mut tally);
                there.max(self.match_samples(points, &mut follower, &mut tally))
            },
        );
        if !is_fading {
            follower.enough = enough.max(GAP);
            self.match_tips(&mut follower, &mut tally);
        }
        Some(Matches { error, ..tally.matches })
    }

    #[inline(always)]
    fn match_vertices(&mut self, points: &[Vec3], enough: f64, tally: &mut Tally) -> f64 {
        let mut follower = Follower { ground: &self.scan, enough, last: 0 };
        let mut error = 0.0;
        for link in &mut self.vertices {
            let vertex = self.terrain.triangles.as_flattened()[link.corner as usize];
            let point = points[vertex as usize];
            let mut offset = link.foot - point;
            if link.triangle != UNKNOWN && offset.norm_squared() < follower.settled() {
                let normal = self.target.normals[link.triangle as usize];
                offset = normal * normal.dot(&offset);
            } else {
                let foot = follower.foot(point, link.triangle);
                offset = -foot.rise;
                link.triangle = foot.triangle;
                link.foot = point + offset;
                self.opposites[foot.triangle as usize] = link.corner / 3;
            }
            let corners = [(vertex, 1.0), (vertex, 0.0), (vertex, 0.0)];
            let pair = Pair {
                offset,
                area: link.area,
                is_from_scan: false,
                triangle: link.corner / 3,
                corners,
            };
            error += tally.add(pair, self.target.normals[link.triangle as usize]);
        }
        error
    }

    #[inline(always)]
    fn match_samples(
        &mut self,
        points: &[Vec3],
        follower: &mut Follower,
        tally: &mut Tally,
    ) -> f64 {
        let mut error = 0.0;
        for (&(point, own), link) in
            self.target.samples.iter().step_by(self.stride).zip(&mut self.samples)
        {
            let normal = self.target.normals[own as usize];
            let kept = (link.triangle != UNKNOWN)
                .then(|| point - place_of(link.corners(self.terrain), points));
            let offset = match kept.filter(|offset| offset.norm_squared() < follower.settled()) {
                Some(offset) => normal * normal.dot(&offset),
                None => {
                    let opposite = &mut self.opposites[own as usize];
                    let foot = follower.foot(
                        point,
                        if link.triangle == UNKNOWN { *opposite } else { link.triangle },
                    );
                    *opposite = foot.triangle;
                    *link = ScanLink::of(foot);
                    foot.rise
                }
            };
            let corners = link.corners(self.terrain);
            error += tally.add(
                Pair {
                    offset,
                    area: self.area,
                    is_from_scan: true,
                    triangle: link.triangle,
                    corners,
                },
                normal,
            );
        }
        error
    }

    /// Samples overlook tips, the bottoms of folds and specks, so the scan's far vertices join them.
    fn match_tips(&mut self, follower: &mut Follower, tally: &mut Tally) {
        let scan = &self.target.tips;
        self.tips.resize(scan.len(), ScanLink::UNKNOWN);
        for (&(point, own), link) in scan.iter().zip(&mut self.tips) {
            if link.triangle != UNKNOWN {
                link.distance = (point
                    - place_of(link.corners(self.terrain), follower.ground.points))
                .norm() as f32;
            }
            if f64::from(link.distance) > SETTLED_TIP {
                let start = if link.triangle == UNKNOWN {
                    self.opposites[own as usize]
                } else {
                    link.triangle
                };
                let foot = follower.foot(point, start);
                *link = ScanLink::of(foot);
                if f64::from(link.distance) > GAP {
                    let corners = link.corners(self.terrain);
                    let pair = Pair {
                        offset: foot.rise,
                        area: self.area,
                        is_from_scan: true,
                        triangle: foot.triangle,
                        corners,
                    };
                    tally.add(pair, foot.rise.normalize());
                }
            }
        }
    }

    /// For each of the scan's vertices, the candidate's triangle at its last foot, and the shares of that one's corners.
    pub fn feet(&self) -> Vec<(u32, [f64; 3])> {
        self.tips[..self.target.shape.points.len()]
            .iter()
            .map(|link| (link.triangle, link.shares.map(f64::from)))
            .collect()
    }

    /// The distance at the last matching to the component of the scan that is served worst.
    pub fn farthest_component(&self) -> f64 {
        let mut nearest = vec![f32::INFINITY; self.tips.len()];
        for (link, &first) in self.tips.iter().zip(&self.target.components) {
            nearest[first as usize] = link.distance.min(nearest[first as usize]);
        }
        self.target
            .components
            .iter()
            .map(|&first| nearest[first as usize])
            .fold(0.0, f32::max)
            .into()
    }

    /// Each matched sample's triangle of the scan, with the candidate's that was found for it last.
    pub fn triangles(&self) -> impl ExactSizeIterator<Item = [u32; 2]> {
        let samples = self.target.samples.iter().step_by(self.stride);
        samples.zip(&self.samples).map(|(&(_, own), link)| [own, link.triangle])
    }
}

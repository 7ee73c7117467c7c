//! Choosing where a patch goes: the vertices that it removes from the base, and the part of the scan that takes their place.
//!
//! The region starts where prediction has failed. It grows until each seam of that part goes with one seam of the base's rim.

use meshbench_mesh::{Triangle, Vec3};

use super::seams::{Seam, seams, strip};
use crate::relief::encoder::detail::pursuit::Pursuit;
use crate::relief::encoder::distance::pairs::Pair;
use crate::relief::encoder::scan::shape::{Shape, across, firsts_of_components};
use crate::relief::encoder::scan::target::Target;
use crate::relief::stream::surface::Hierarchy;
use crate::relief::tools::subdivision::Level;

/// A pair says that prediction has failed if it is so many steps apart.
const FAILED: f64 = 2.5;

/// Failed pairs that lie together get a patch if they have this much error, or if one is so many steps apart: from the scan, or from the base.
/// Mends can reach out to a far point of the scan, but they cannot take away a bridge that the base has.
const WORTH_A_PATCH: f64 = 1000.0;
const GLARING_SCAN: f64 = 7.0;
const GLARING_BASE: f64 = 4.0;

/// The part of the scan stays this share of a triangle away from the rim, to leave room for a strip.
const INSET: f64 = 0.3;

/// A region grows at most so many times, and over at most this share of the base.
const MOST_GROWTHS: usize = 16;
const LARGEST_SHARE: f64 = 0.6;

/// An island or a hole of the part is an accident if it has less than this share of the mean area of the base's triangles.
const LEAST_ISLAND: f64 = 0.3;

/// A seam of the scan goes with a seam of the rim if more than this share of its vertices lie by that one.
const MAJORITY: f64 = 0.7;

pub(crate) struct Region {
    /// For each vertex of the base.
    pub is_removed: Vec<bool>,
    /// The scan's part and the strips that join it to the rim. Its points start with the base's, where they lie on the surface.
    pub filling: Shape,
}

/// A point of a base: its triangle, and the shares of that one's corners.
type Spot = (usize, [f64; 3]);

/// A triangle's four children are those at its corners, and then the one in the middle.
fn on_base(mut triangle: usize, mut shares: [f64; 3], depth: usize) -> Spot {
    for _ in 0..depth {
        let [a, b, c] = shares;
        shares = match triangle % 4 {
            3 => [(a + c) / 2.0, (a + b) / 2.0, (b + c) / 2.0],
            corner => {
                let mut turned = [a + (b + c) / 2.0, b / 2.0, c / 2.0];
                turned.rotate_right(corner);
                turned
            }
        };
        triangle /= 4;
    }
    (triangle, shares)
}

/// The base's vertices at which a patch would pay, if so many times the usual distances are put up with.
fn failures(hierarchy: &Hierarchy, far: &[Pair], leniency: f64) -> Vec<bool> {
    let base = &hierarchy.levels[0];
    let worth = WORTH_A_PATCH * leniency * leniency;
    let mut errors = vec![0.0; base.vertices];
    let mut has_failed = vec![false; base.vertices];
    for pair in far.iter().filter(|pair| pair.offset.norm() > FAILED) {
        let (triangle, shares) = on_base(pair.triangle as usize, [1.0 / 3.0; 3], hierarchy.depth());
        let vertex = base.triangles[triangle][Vec3::from(shares).imax()] as usize;
        has_failed[vertex] = true;
        let glaring = if pair.is_from_scan { GLARING_SCAN } else { GLARING_BASE };
        errors[vertex] += if pair.offset.norm() > leniency * glaring {
            worth
        } else {
            pair.area * pair.offset.norm_squared()
        };
    }
    let links = base.edges.iter().filter(|ends| ends.iter().all(|&end| has_failed[end as usize]));
    let firsts = firsts_of_components(base.vertices, links.copied());
    let mut sums = vec![0.0; base.vertices];
    firsts.iter().zip(errors).for_each(|(&first, error)| sums[first as usize] += error);
    firsts.iter().map(|&first| sums[first as usize] >= worth).collect()
}

struct Search<'a> {
    base: &'a [Triangle],
    across: Vec<[u32; 3]>,
    target: &'a Target,
    /// Of the scan's vertices.
    spots: Vec<Spot>,
    /// The base's on the surface, and then the scan's.
    points: Vec<Vec3>,
}

/// `pursuit` is that of the frame without a patch. `None` if no patch would pay, or none can be joined.
pub(crate) fn region(hierarchy: &Hierarchy, pursuit: &Pursuit, leniency: f64) -> Option<Region> {
    let mut is_removed = failures(hierarchy, &pursuit.matches.gaps, leniency);
    if !is_removed.contains(&true) {
        return None;
    }
    let base = &hierarchy.levels[0];
    let spot =
        |&(triangle, shares): &(u32, _)| on_base(triangle as usize, shares, hierarchy.depth());
    let target = pursuit.matcher.target;
    let search = Search {
        base: &base.triangles,
        across: across(base.vertices, &base.triangles),
        target,
        spots: pursuit.matcher.feet().iter().map(spot).collect(),
        points: [&pursuit.points[..base.vertices], &target.shape.points].concat(),
    };
    for _ in 0..MOST_GROWTHS {
        let count = is_removed.iter().filter(|&&it| it).count();
        if count as f64 > LARGEST_SHARE * base.vertices as f64 {
            break;
        }
        match search.filling(&is_removed) {
            Ok(filling) => return Some(Region { is_removed, filling }),
            Err(more) => grow(base, &mut is_removed, &more),
        }
    }
    None
}

/// Removes these vertices too. If they all are already, it takes the nearest ring around them that is not.
fn grow(base: &Level, is_removed: &mut [bool], more: &[u32]) {
    let mut is_added = vec![false; base.vertices];
    for &vertex in more {
        is_added[vertex as usize] = true;
    }
    for _ in 0..MOST_GROWTHS {
        if (0..base.vertices).any(|vertex| is_added[vertex] && !is_removed[vertex]) {
            break;
        }
        is_added = base.widened(&is_added);
    }
    for (is_removed, is_added) in is_removed.iter_mut().zip(is_added) {
        *is_removed |= is_added;
    }
}

impl Search<'_> {
    /// Fails with further vertices to remove.
    fn filling(&self, is_removed: &[bool]) -> Result<Shape, Vec<u32>> {
        let is_gone = |corners: &Triangle| corners.iter().any(|&at| is_removed[at as usize]);
        let is_gone: Vec<bool> = self.base.iter().map(is_gone).collect();
        let rims = seams(self.base, &self.across, &is_gone)?;
        let mut rim_of = vec![None; is_removed.len()];
        for (index, rim) in rims.iter().enumerate() {
            rim.vertices.iter().for_each(|&vertex| rim_of[vertex as usize] = Some(index));
        }
        let (is_in, cuts) = self.part(&is_gone, &rim_of)?;

        let scan = &self.target.shape;
        let first = is_removed.len() as u32;
        let mut filling = Shape { points: self.points.clone(), ..Shape::default() };
        let mut marks_at = vec![Default::default(); self.points.len()];
        for triangle in (0..is_in.len()).filter(|&at| is_in[at]) {
            let corners = scan.triangles[triangle].map(|corner| first + corner);
            corners.into_iter().for_each(|corner| marks_at[corner as usize] = scan.marks[triangle]);
            filling.push(corners, scan.marks[triangle]);
        }
        let mut is_joined = vec![false; rims.len()];
        let mut more = Vec::new();
        for cut in cuts {
            let inner =
                Seam { vertices: cut.vertices.iter().map(|at| first + at).collect(), ..cut };
            let rim = self.rim_by(&cut, &rim_of, rims.len()).filter(|&rim| !is_joined[rim]);
            match rim.and_then(|rim| Some((rim, strip(&rims[rim], &inner, &self.points)?))) {
                Some((rim, strip)) => {
                    is_joined[rim] = true;
                    for triangle @ [a, _, c] in strip {
                        // One of these two is a vertex of the scan, whose numbers are the higher ones.
                        filling.push(triangle, marks_at[a.max(c) as usize]);
                    }
                }
                None => more.extend(self.beside(&cut.vertices)),
            }
        }
        let loose = rims.iter().zip(is_joined).filter(|(_, is_joined)| !is_joined);
        more.extend(loose.flat_map(|(rim, _)| &rim.vertices));
        if more.is_empty() { Ok(filling) } else { Err(more) }
    }

    /// The corners of the base's triangles under these vertices of the scan, and under their neighbours.
    fn beside(&self, vertices: &[u32]) -> Vec<u32> {
        let mut is_given = vec![false; self.spots.len()];
        vertices.iter().for_each(|&vertex| is_given[vertex as usize] = true);
        let touching = self
            .target
            .shape
            .triangles
            .iter()
            .filter(|it| it.iter().any(|&at| is_given[at as usize]));
        touching.flatten().flat_map(|&vertex| self.base[self.spots[vertex as usize].0]).collect()
    }

    /// The seam of the rim that most of a seam of the scan lies by.
    fn rim_by(&self, cut: &Seam, rim_of: &[Option<usize>], rims: usize) -> Option<usize> {
        let mut votes = vec![0; rims];
        for &vertex in &cut.vertices {
            let (triangle, shares) = self.spots[vertex as usize];
            let by_rim = (0..3)
                .filter_map(|at| Some((shares[at], rim_of[self.base[triangle][at] as usize]?)));
            if let Some((_, rim)) = by_rim.max_by(|a, b| a.0.total_cmp(&b.0)) {
                votes[rim] += 1;
            }
        }
        votes.iter().position(|&count| f64::from(count) > MAJORITY * cut.vertices.len() as f64)
    }

    /// Which of the scan's triangles lie over the inside of the region, and their seams.
    fn part(
        &self,
        is_gone: &[bool],
        rim_of: &[Option<usize>],
    ) -> Result<(Vec<bool>, Vec<Seam>), Vec<u32>> {
        let is_inside = |&(triangle, shares): &Spot| {
            let is_clear = |corner: usize| {
                let is_at_rim = rim_of[self.base[triangle][corner] as usize].is_some();
                let faces_rim = !is_gone[self.across[triangle][(corner + 1) % 3] as usize];
                !(is_at_rim && shares[corner] > 1.0 - INSET || faces_rim && shares[corner] < INSET)
            };
            is_gone[triangle] && (0..3).all(is_clear)
        };
        let mut is_inside: Vec<bool> = self.spots.iter().map(is_inside).collect();
        let triangles = &self.target.shape.triangles;
        let mut is_in: Vec<bool> =
            triangles.iter().map(|it| it.iter().all(|&at| is_inside[at as usize])).collect();
        self.tidy(&mut is_in);
        let mut knots = Vec::new();
        for _ in 0..MOST_GROWTHS {
            knots = match seams(triangles, &self.target.terrain.across, &is_in) {
                Ok(cuts) => return Ok((is_in, cuts)),
                Err(knots) => knots,
            };
            is_inside.fill(false);
            knots.iter().for_each(|&knot| is_inside[knot as usize] = true);
            for (is_in, corners) in is_in.iter_mut().zip(triangles) {
                *is_in |= corners.iter().any(|&at| is_inside[at as usize]);
            }
        }
        Err(self.beside(&knots))
    }

    /// Takes away small islands, and then small holes.
    fn tidy(&self, is_in: &mut [bool]) {
        let Target { areas: own_areas, terrain, area, .. } = self.target;
        let least = LEAST_ISLAND * area / self.base.len() as f64;
        for side in [true, false] {
            let sides = (0..)
                .zip(&terrain.across)
                .flat_map(|(own, others)| others.map(|other| [own, other]));
            let links = sides
                .clone()
                .filter(|&[a, b]| a < b && is_in[a as usize] == side && is_in[b as usize] == side);
            let firsts = firsts_of_components(is_in.len(), links);
            let mut areas = vec![0.0; is_in.len()];
            firsts.iter().zip(own_areas).for_each(|(&first, area)| areas[first as usize] += area);
            let mut has_seam = vec![false; is_in.len()];
            for [own, other] in sides {
                has_seam[firsts[own as usize] as usize] |=
                    is_in[own as usize] != is_in[other as usize];
            }
            for (is_in, first) in is_in.iter_mut().zip(firsts) {
                if *is_in == side && has_seam[first as usize] && areas[first as usize] < least {
                    *is_in = !side;
                }
            }
        }
    }
}

//! Carrying a scan's colours over to the atlas of its decoded surface, between closest points both ways.

use meshbench_mesh::painter::{Painter, in_texels};
use meshbench_mesh::raster::{self, Facet};
use meshbench_mesh::search::{Index, closest_on_triangle};
use meshbench_mesh::{AppearanceSurvey, Image, Mesh, Vec3, widen};

use super::texels::TexelFit;
use crate::CodecError;
use crate::appearance::Mask;
use crate::error::Result;
use crate::relief::encoder::scan::shape::area_of;
use crate::relief::encoder::scan::welding::opposites;

/// Each surface gets at least and at most so many samples for each used texel. Between those, it gets this share of
/// the texels that the source has.
const FEWEST_SAMPLES: f64 = 1.5;
const MOST_SAMPLES: f64 = 4.0;
const SOURCE_SHARE: f64 = 0.4;

/// The samples that are searched for at once.
const BATCH: usize = 1 << 14;

/// A triangle that no line of the grid crosses gets a sample of this weight, so that a speck has its own colour.
const SPECK_WEIGHT: f64 = 0.1;

/// A point of a mesh: its triangle, and the weights of that one's second and third corner.
type Spot = (usize, [f64; 2]);

struct Sampled<'a> {
    mesh: &'a Mesh,
    index: Index,
    /// For each triangle of a two-sided sheet, its other side. The list ends with the last such triangle.
    opposites: Vec<Option<u32>>,
}

impl<'a> Sampled<'a> {
    fn new(mesh: &'a Mesh, may_have_backs: bool) -> Option<Self> {
        let mut found = Vec::new();
        if may_have_backs {
            let points: Vec<Vec3> = mesh.positions().iter().copied().map(widen).collect();
            found = opposites(&points, mesh.triangles());
        }
        found.truncate(found.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
        Some(Self { mesh, index: Index::of_any_triangles(mesh)?, opposites: found })
    }

    /// Both sides of a sheet are equally close, so this takes the one that faces like a triangle of the other mesh.
    fn facing(&self, triangle: usize, (other, theirs): (&Mesh, usize)) -> usize {
        let is_averted =
            || self.mesh.scaled_normal(triangle).dot(&other.scaled_normal(theirs)) < 0.0;
        match self.opposites.get(triangle) {
            Some(&Some(opposite)) if is_averted() => opposite as usize,
            _ => triangle,
        }
    }

    fn point_at(&self, (triangle, [second, third]): Spot) -> Vec3 {
        let [a, b, c] = self.mesh.corners(triangle);
        a + (b - a) * second + (c - a) * third
    }

    fn closest_on(&self, triangle: usize, point: Vec3) -> Spot {
        let corners @ [a, b, c] = self.mesh.corners(triangle);
        let lever = closest_on_triangle(point, corners) - a;
        let normal = (b - a).cross(&(c - a));
        let shares = [lever.cross(&(c - a)), (b - a).cross(&lever)];
        let per_area = 1.0 / (normal.norm_squared() + f64::MIN_POSITIVE);
        (triangle, shares.map(|share| (share.dot(&normal) * per_area).clamp(0.0, 1.0)))
    }

    /// Visits the crossings of a triangle with a grid's lines along the axis that it faces most, each with its weight.
    fn sample(&self, triangle: usize, spacing: f64, mut visit: impl FnMut(Spot, f64)) {
        let normal = self.mesh.scaled_normal(triangle);
        let axis = normal.iamax();
        let corners = self.mesh.corners(triangle).map(|corner| {
            Vec3::new(corner[(axis + 1) % 3] / spacing, corner[(axis + 2) % 3] / spacing, 0.0)
        });
        let origin = corners[0].inf(&corners[1]).inf(&corners[2]).map(f64::floor);
        let corners = corners.map(|corner| corner - origin);
        let mut is_crossed = false;
        if let Some(facet) = Facet::new(0, corners) {
            let weight = normal.norm() / normal[axis].abs();
            // Only a needle reaches beyond this.
            let window = [0..1 << 16, 0..1 << 16];
            raster::scan(corners.map(|corner| [corner.x, corner.y]), &window, |row, columns| {
                is_crossed |= !columns.is_empty();
                columns.for_each(|column| visit((triangle, facet.weights(column, row)), weight));
            });
        }
        if !is_crossed {
            visit((triangle, [1.0 / 3.0; 2]), SPECK_WEIGHT);
        }
    }

    /// Visits about `count` samples, each with the closest point of the other mesh and a weight of about 1.
    fn pair_with(&self, other: &Self, count: f64, mut visit: impl FnMut(Spot, Spot, f64)) {
        let spacing = (area_of(self.mesh) / count).sqrt().max(f64::MIN_POSITIVE);
        let mut pair_all = |samples: &mut Vec<(Spot, f64)>| {
            let points: Vec<Vec3> = samples.iter().map(|&(spot, _)| self.point_at(spot)).collect();
            let hits = other.index.closest(&points);
            for (((spot, weight), point), hit) in samples.drain(..).zip(points).zip(hits) {
                let triangle = other.facing(hit.index as usize, (self.mesh, spot.0));
                visit(spot, other.closest_on(triangle, point), weight);
            }
        };
        let mut samples = Vec::new();
        for &triangle in self.index.spatial_order() {
            self.sample(triangle as usize, spacing, |spot, weight| {
                samples.push((spot, weight));
                if samples.len() == BATCH {
                    pair_all(&mut samples);
                }
            });
        }
        pair_all(&mut samples);
    }
}

/// The image for the atlas of `decoded`, which has `density` texels to a unit of length, and the texels that count.
pub(super) fn transfer(
    source: &Mesh,
    decoded: &Mesh,
    size: [usize; 2],
    density: f64,
) -> Result<(Image, Mask)> {
    let scan = Sampled::new(source, true);
    let has_backs = scan.as_ref().is_some_and(|scan| !scan.opposites.is_empty());
    let parts = (Painter::of(source)?, decoded.atlas(), scan, Sampled::new(decoded, has_backs));
    let (Some(painter), Some(atlas), Some(scan), Some(surface)) = parts else {
        return Err(CodecError::Failed("a frame has no colours to transfer".into()));
    };
    let texels = (area_of(decoded) * density * density).max(1.0);
    let source_texels = AppearanceSurvey::of(source).most_texels as f64;
    let count =
        (SOURCE_SHARE * source_texels).clamp(FEWEST_SAMPLES * texels, MOST_SAMPLES * texels);
    let in_image = |triangle: usize| atlas.coordinates_of(triangle).map(|it| in_texels(it, size));
    let places: Vec<[[f64; 2]; 3]> = (0..decoded.triangles().len()).map(in_image).collect();
    let mut fit = TexelFit::new(size);
    let mut add = |from: Spot, (triangle, [second, third]): Spot, weight: f64| {
        let [a, b, c] = places[triangle];
        let place = [0, 1].map(|at| a[at] + second * (b[at] - a[at]) + third * (c[at] - a[at]));
        fit.add(place, painter.colour_at(from.0, from.1), (weight * texels / (2.0 * count)) as f32);
    };
    scan.pair_with(&surface, count, &mut add);
    surface.pair_with(&scan, count, |to, from, weight| add(from, to, weight));
    fit.solve()
}

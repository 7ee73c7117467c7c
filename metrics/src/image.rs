//! MPEG's image-based sampling metric (IBSM): both frames are rendered from 16 directions, and compared by pixel.
//!
//! The constants are those of the V-DMC test conditions.

use meshbench_mesh::painter::{BATCH, BT_709, Batch, Painter, Ramp};
use meshbench_mesh::raster::{Band, Facet, View, joined};
use meshbench_mesh::{Mesh, Triangle, Vec3, widen, with_widest_simd};
use rayon::prelude::*;

use crate::Undefined;
use crate::column::Outcome;
use crate::tools::pair::nothing_to_measure_to;
use crate::tools::psnr::Peak;

const VIEWS: usize = 16;

/// The pixels along each side of a view.
const SIDE: usize = 2048;

/// A view's radius is this many times half the diagonal of the box around both frames.
const MARGIN: f64 = 1.01;

/// Depths are measured in radii, and their peak is three of them. Below 150 dB of it lies only rounding.
pub(crate) const DEPTH_PEAK: Peak = Peak { squared: 9.0, rounding: 9e-15 };

/// Sums over the pixels of a frame's views.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct PixelSums {
    /// The pixels that both meshes cover, and those that only one does.
    matched: u64,
    unmatched: u64,
    /// Squared errors of depth in pixels, and of Y, U and V.
    depth: f64,
    colour: [f64; 3],
}

impl PixelSums {
    /// The mean squared error of depth, in radii.
    pub fn depth_error(self) -> f64 {
        self.depth / self.matched as f64 / (SIDE * SIDE / 4) as f64
    }

    pub fn colour_errors(self) -> [f64; 3] {
        self.colour.map(|sum| sum / self.matched as f64)
    }

    pub fn unmatched_percent(self) -> f64 {
        100.0 * self.unmatched as f64 / self.matched as f64
    }

    fn plus(self, other: Self) -> Self {
        Self {
            matched: self.matched + other.matched,
            unmatched: self.unmatched + other.unmatched,
            depth: self.depth + other.depth,
            colour: [0, 1, 2].map(|channel| self.colour[channel] + other.colour[channel]),
        }
    }
}

/// Without painters, the sums of colour stay zero.
pub(crate) fn measure(meshes: [&Mesh; 2], painters: Option<[&Painter; 2]>) -> Outcome<PixelSums> {
    if meshes[1].triangles().is_empty() {
        return Err(nothing_to_measure_to());
    }
    let bounds = meshes[0].bounds().union(meshes[1].bounds());
    let radius = MARGIN * bounds.diagonal() / 2.0;
    let orders = meshes.map(drawing_order);
    let compare_view = |view: usize| {
        let camera = Camera::of_view(view, bounds.centre(), radius);
        let views = [0, 1].map(|side| camera.view_of(meshes[side], &orders[side]));
        with_widest_simd(
            #[inline(always)]
            || compare(&views, painters),
        )
    };
    let by_view: Vec<PixelSums> = (0..VIEWS).into_par_iter().map(compare_view).collect();
    let sums = by_view.into_iter().fold(PixelSums::default(), PixelSums::plus);
    if sums.matched == 0 {
        return Err(Undefined::because("the two meshes cover no pixel in common"));
    }
    Ok(sums)
}

/// Of two triangles at one depth the first is seen, so they are sorted by their corners' coordinates.
fn drawing_order(mesh: &Mesh) -> Vec<(u32, Triangle)> {
    // The bits of a float, arranged so that they compare as the float does.
    let rank = |value: f32| {
        let bits = (value + 0.0).to_bits() as i32;
        bits ^ (bits >> 31 & i32::MAX)
    };
    let key = |(triangle, corners): (u32, &[u32; 3])| {
        let [a, b, c] = corners.map(|vertex| mesh.positions()[vertex as usize].map(rank));
        ([a, b, c].min([b, c, a]).min([c, a, b]), triangle)
    };
    let mut keys: Vec<_> = (0..).zip(mesh.triangles()).map(key).collect();
    keys.sort_unstable();
    keys.into_iter().map(|(_, triangle)| (triangle, mesh.triangles()[triangle as usize])).collect()
}

struct Camera {
    centre: Vec3,
    /// Right, up and towards the camera, scaled to pixels.
    axes: [Vec3; 3],
}

impl Camera {
    /// The directions spiral from pole to pole by the golden angle.
    fn of_view(view: usize, centre: Vec3, radius: f64) -> Self {
        let height = 1.0 - 2.0 * view as f64 / (VIEWS - 1) as f64;
        let width = (1.0 - height * height).sqrt();
        let angle = view as f64 * std::f64::consts::PI * (3.0 - 5f64.sqrt());
        let towards = Vec3::new(width * libm::cos(angle), height, width * libm::sin(angle));
        let up = if view == 0 || view == VIEWS - 1 { Vec3::z() } else { Vec3::y() };
        let right = up.cross(&towards).normalize();
        let scale = (SIDE / 2) as f64 / radius;
        Self { centre, axes: [right, towards.cross(&right), towards].map(|axis| axis * scale) }
    }

    /// Without the triangles that face away.
    fn view_of(&self, mesh: &Mesh, order: &[(u32, Triangle)]) -> View {
        let middle = Vec3::new((SIDE / 2) as f64, (SIDE / 2) as f64, 0.0);
        let project = |&point| {
            let offset = widen(point) - self.centre;
            middle + Vec3::from(self.axes.map(|axis| axis.dot(&offset)))
        };
        let points: Vec<Vec3> = mesh.positions().iter().map(project).collect();
        let facet = |&(triangle, corners): &(u32, Triangle)| {
            let [a, b, c] = corners.map(|at| points[at as usize]);
            let faces_camera = (b.x - a.x) * (c.y - a.y) > (b.y - a.y) * (c.x - a.x);
            faces_camera.then(|| Facet::new(triangle, [a, b, c]))?
        };
        let mut facets = Vec::with_capacity(order.len());
        facets.extend(order.iter().filter_map(facet));
        View::new(facets, [SIDE; 2])
    }
}

#[inline(always)]
fn compare([a, b]: &[View; 2], painters: Option<[&Painter; 2]>) -> PixelSums {
    let mut sums = PixelSums::default();
    let mut colours = painters.map(ColourSums::new);
    let mut band_a = a.blank_band();
    let mut band_b = b.blank_band();
    for band in 0..a.band_count() {
        a.draw(band, &mut band_a);
        b.draw(band, &mut band_b);
        if let Some(colours) = &mut colours {
            colours.start([&band_a, &band_b]);
        }
        for row in band_a.rows.clone() {
            for column in joined(band_a.columns.clone(), band_b.columns.clone()) {
                let seen = (band_a.seen(column, row), band_b.seen(column, row));
                let (Some((facet_a, height_a)), Some((facet_b, height_b))) = seen else {
                    sums.unmatched += u64::from(seen.0.is_some() || seen.1.is_some());
                    continue;
                };
                sums.matched += 1;
                sums.depth += (height_a - height_b) * (height_a - height_b);
                if let Some(colours) = &mut colours {
                    colours.push([facet_a, facet_b], column, row);
                }
            }
        }
    }
    if let Some(mut colours) = colours {
        colours.flush();
        sums.colour = colours.squared_errors.map(|lanes| lanes.iter().sum());
    }
    sums
}

/// Compares the colours of matched pixels, a batch at a time.
struct ColourSums<'a> {
    painters: [&'a Painter; 2],
    /// Those of the facets of the bands in hand.
    ramps: [Vec<Ramp>; 2],
    batches: [Batch; 2],
    waiting: usize,
    /// Of Y, U and V, for each place in a batch. So the order of the sum does not depend on the SIMD width.
    squared_errors: [[f64; BATCH]; 3],
}

impl<'a> ColourSums<'a> {
    fn new(painters: [&'a Painter; 2]) -> Self {
        Self {
            painters,
            ramps: Default::default(),
            batches: Default::default(),
            waiting: 0,
            squared_errors: [[0.0; BATCH]; 3],
        }
    }

    #[inline(always)]
    fn start(&mut self, bands: [&Band; 2]) {
        for (side, ramps) in self.ramps.iter_mut().enumerate() {
            ramps.clear();
            ramps.extend(bands[side].facets.iter().map(|facet| self.painters[side].ramp(facet)));
        }
    }

    #[inline(always)]
    fn push(&mut self, facets: [usize; 2], column: usize, row: usize) {
        let pixel = [f64::from(column as u32), f64::from(row as u32)];
        for (side, facet) in facets.into_iter().enumerate() {
            self.batches[side].set(self.waiting, &self.ramps[side][facet], pixel);
        }
        self.waiting += 1;
        if self.waiting == BATCH {
            self.flush();
        }
    }

    #[inline(always)]
    fn flush(&mut self) {
        let a = self.painters[0].colours_of(&self.batches[0]);
        let b = self.painters[1].colours_of(&self.batches[1]);
        let count = std::mem::take(&mut self.waiting);
        for (sums, weights) in self.squared_errors.iter_mut().zip(BT_709) {
            for (at, sum) in sums[..count].iter_mut().enumerate() {
                let change = |channel: usize| weights[channel] * (a[channel][at] - b[channel][at]);
                let difference = change(0) + change(1) + change(2);
                *sum += difference * difference;
            }
        }
    }
}

//! A moving pattern on the soft body, as an atlas of six charts or as vertex colours.

use std::collections::HashMap;
use std::sync::Arc;

use meshbench_mesh::{Atlas, FrameError, Image, ImageSource, Mesh, Rgb, Texture, Vec3};

use super::waves::Waves;
use super::{Random, Shape};

/// The charts are the faces of a cube around the body, in so many columns and rows.
const GRID: [usize; 2] = [3, 2];

/// A chart reaches this many times as far as its face, so that a triangle across the face's edge still fits.
const REACH: f64 = 1.5;

/// A chart's side has about this many texels for the root of the vertex count, in multiples of 8 between two limits.
const TEXELS_A_ROOT: f64 = 2.0;
const CHART_SIDES: [usize; 2] = [32, 1024];

/// The frequency and the strength of the broad colours, of the sharp stripes, and of the fine grain.
const BROAD: [f64; 2] = [1.2, 70.0];
const STRIPES: [f64; 2] = [4.0, 28.0];
const GRAIN: [f64; 2] = [14.0, 12.0];

/// The broad colours change at this share of the body's pace, and the rest stands still.
const PACE: f64 = 0.3;

const MID_GREY: f64 = 128.0;

pub(super) struct Pattern([Waves; 3]);

impl Pattern {
    pub fn new(random: &mut Random) -> Self {
        Self([(); 3].map(|()| Waves::new(3, random)))
    }

    /// In a direction from the body's centre at rest.
    pub fn colour(&self, direction: Vec3, time: f64) -> Rgb {
        let [broad, stripes, grain] = &self.0;
        let place = direction.normalize();
        let light = STRIPES[1] * stripes.at(place * STRIPES[0], 0.0).x.signum()
            + GRAIN[1] * grain.at(place * GRAIN[0], 0.0).x;
        let colour = broad.at(place * BROAD[0], PACE * time) * BROAD[1];
        colour.map(|channel| (MID_GREY + channel + light) as u8).into()
    }
}

/// Gives each frame the same coordinates and an image of its own.
pub(super) struct CubeAtlas {
    layout: Atlas,
    pattern: Arc<Pattern>,
    chart_side: usize,
}

/// A face's axis, the sign of that axis there, and the two axes across it.
fn axes_of(chart: usize) -> (usize, f64, [usize; 2]) {
    let axis = chart % 3;
    (axis, if chart < 3 { 1.0 } else { -1.0 }, [(axis + 1) % 3, (axis + 2) % 3])
}

impl CubeAtlas {
    pub fn new(shape: &Shape, pattern: Pattern) -> Result<Self, FrameError> {
        let mut coordinates = Vec::new();
        let mut indices = HashMap::new();
        let mut corners_of = |triangle: &[u32; 3]| {
            let middle: Vec3 = triangle.iter().map(|&at| shape.positions[at as usize]).sum();
            let chart = middle.iamax() + if middle[middle.iamax()] < 0.0 { 3 } else { 0 };
            triangle.map(|vertex| {
                *indices.entry((vertex, chart)).or_insert_with(|| {
                    coordinates.push(coordinate_of(shape.positions[vertex as usize], chart));
                    coordinates.len() as u32 - 1
                })
            })
        };
        let corners = shape.triangles.iter().map(&mut corners_of).collect();
        let layout =
            Atlas::new(coordinates, corners, Vec::new(), vec![Image::plain([0; 3]).into()])?;
        let side = (TEXELS_A_ROOT * (shape.positions.len() as f64).sqrt()) as usize;
        let chart_side = side.next_multiple_of(8).clamp(CHART_SIDES[0], CHART_SIDES[1]);
        Ok(Self { layout, pattern: Arc::new(pattern), chart_side })
    }

    pub fn dress(&self, mesh: &Mesh, time: f64) -> Result<Mesh, FrameError> {
        let picture =
            Picture { pattern: Arc::clone(&self.pattern), chart_side: self.chart_side, time };
        mesh.with_atlas(self.layout.with_images(vec![Texture::lazy(picture)])?)
    }
}

fn coordinate_of(point: Vec3, chart: usize) -> [f32; 2] {
    let (axis, sign, across) = axes_of(chart);
    let depth = (sign * point[axis]).max(f64::MIN_POSITIVE);
    let cell = [chart % GRID[0], chart / GRID[0]];
    [0, 1].map(|side| {
        let within = (point[across[side]] / depth / REACH).clamp(-1.0, 1.0);
        ((cell[side] as f64 + (1.0 + within) / 2.0) / GRID[side] as f64) as f32
    })
}

struct Picture {
    pattern: Arc<Pattern>,
    chart_side: usize,
    time: f64,
}

impl ImageSource for Picture {
    fn size(&self) -> [usize; 2] {
        GRID.map(|charts| charts * self.chart_side)
    }

    fn decode(&self) -> Result<Image, FrameError> {
        let ([width, height], side) = (self.size(), self.chart_side);
        let texel = |index: usize| {
            let place = [index % width, height - 1 - index / width];
            let (axis, sign, across) = axes_of(place[0] / side + GRID[0] * (place[1] / side));
            let mut direction = Vec3::zeros();
            direction[axis] = sign;
            for (along, place) in across.into_iter().zip(place) {
                direction[along] = REACH * ((2 * (place % side) + 1) as f64 / side as f64 - 1.0);
            }
            self.pattern.colour(direction, self.time)
        };
        Image::new([width, height], (0..width * height).map(texel).collect())
    }
}

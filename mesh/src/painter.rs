//! The colour at a point of a surface, as the test conditions of MPEG's V-DMC define it.

use std::sync::Arc;

use crate::raster::{Facet, to_integer};
use crate::{FrameError, Image, Mesh, Rgb, Texture};

/// Full-range BT.709: the weights of red, green and blue in Y, U and V.
pub const BT_709: [[f64; 3]; 3] =
    [[0.2126, 0.7152, 0.0722], [-0.1146, -0.3854, 0.5], [0.5, -0.4542, -0.0458]];

/// A half rounds up, also where rounding has left it just short.
const HALF_UP: f64 = 0.5 + 1e-9;

/// The points that [`Painter::colours_of`] takes at once.
pub const BATCH: usize = 64;

/// Points whose colours are yet to be looked up.
pub struct Batch {
    values: [[f64; BATCH]; 3],
    images: [usize; BATCH],
}

/// A triangle's colours or coordinates as they are seen: each value at the pixel (0, 0), and its change by column and by row.
pub struct Ramp {
    values: [[f64; 3]; 3],
    image: usize,
}

impl Batch {
    /// Puts a pixel into one of its places.
    #[inline(always)]
    pub fn set(&mut self, place: usize, ramp: &Ramp, [column, row]: [f64; 2]) {
        for (values, [start, by_column, by_row]) in self.values.iter_mut().zip(ramp.values) {
            values[place] = start + column * by_column + row * by_row;
        }
        self.images[place] = ramp.image;
    }
}

impl Default for Batch {
    fn default() -> Self {
        Self { values: [[0.0; BATCH]; 3], images: [0; BATCH] }
    }
}

/// A mesh's appearance, decoded and ready to be looked up.
pub struct Painter {
    /// Empty for vertex colours.
    images: Vec<Arc<Image>>,
    faces: Vec<Face>,
}

/// What is interpolated across a triangle: a colour, or a place in texels and a zero.
struct Face {
    first: [f64; 3],
    /// From the first corner to the second, and to the third.
    changes: [[f64; 3]; 2],
    image: usize,
}

impl Face {
    fn of([a, b, c]: [[f64; 3]; 3], image: usize) -> Self {
        let change_to = |other: [f64; 3]| [0, 1, 2].map(|channel| other[channel] - a[channel]);
        Self { first: a, changes: [change_to(b), change_to(c)], image }
    }
}

/// A texture coordinate in an image of this size, where each texel's centre is at its column and its row from the top.
#[inline]
pub fn in_texels([u, v]: [f32; 2], [width, height]: [usize; 2]) -> [f64; 2] {
    [f64::from(u) * width as f64 - 0.5, (1.0 - f64::from(v)) * height as f64 - 0.5]
}

/// The Y, U and V of the difference between two colours.
#[inline(always)]
pub fn yuv_difference(a: Rgb, b: Rgb) -> [f64; 3] {
    let change = |channel: usize| f64::from(i32::from(a[channel]) - i32::from(b[channel]));
    let (red, green, blue) = (change(0), change(1), change(2));
    let weighted =
        |row: usize| BT_709[row][0] * red + BT_709[row][1] * green + BT_709[row][2] * blue;
    [weighted(0), weighted(1), weighted(2)]
}

impl Painter {
    /// `None` if the mesh has no appearance.
    pub fn of(mesh: &Mesh) -> Result<Option<Self>, FrameError> {
        if let Some(colours) = mesh.colours() {
            let colour = |vertex: u32| colours[vertex as usize].map(f64::from);
            let faces = mesh.triangles().iter().map(|corners| Face::of(corners.map(colour), 0));
            return Ok(Some(Self { images: Vec::new(), faces: faces.collect() }));
        }
        let Some(atlas) = mesh.atlas() else { return Ok(None) };
        let images: Vec<_> = atlas.images().iter().map(Texture::image).collect::<Result<_, _>>()?;
        let face = |triangle: usize| {
            let image = atlas.image_of(triangle);
            let place = |coordinate| {
                let [x, y] = in_texels(coordinate, images[image].size());
                [x, y, 0.0]
            };
            Face::of(atlas.coordinates_of(triangle).map(place), image)
        };
        let faces = (0..mesh.triangles().len()).map(face).collect();
        Ok(Some(Self { images, faces }))
    }

    /// The weights are those of the triangle's second and third corner.
    #[inline(always)]
    pub fn colour_at(&self, triangle: usize, [second, third]: [f64; 2]) -> Rgb {
        let Face { first, changes, image } = &self.faces[triangle];
        let value = |at: usize| first[at] + second * changes[0][at] + third * changes[1][at];
        let colour = match self.images.get(*image) {
            Some(image) => bilinear(image, [value(0), value(1)]),
            None => [value(0), value(1), value(2)],
        };
        [(colour[0] + HALF_UP) as u8, (colour[1] + HALF_UP) as u8, (colour[2] + HALF_UP) as u8]
    }

    /// What it looks up across a facet.
    #[inline(always)]
    pub fn ramp(&self, facet: &Facet) -> Ramp {
        let Face { first, changes, image } = &self.faces[facet.triangle as usize];
        let along = |at: usize| {
            let [gained, by_column, by_row] = facet.gradient([changes[0][at], changes[1][at]]);
            [first[at] + gained, by_column, by_row]
        };
        Ramp { values: [along(0), along(1), along(2)], image: *image }
    }

    /// The reds, greens and blues that [`Self::colour_at`] gives. Each step takes all points, so that their texels
    /// are fetched side by side and blended with SIMD.
    #[inline(always)]
    pub fn colours_of(&self, batch: &Batch) -> [[f64; BATCH]; 3] {
        let mut colours = batch.values;
        if !self.images.is_empty() {
            let is_one = self.images.len() == 1 || batch.images == [batch.images[0]; BATCH];
            if is_one {
                colours = bilinear_batch(&self.images[batch.images[0]], &batch.values);
            }
            for place in (0..BATCH).filter(|_| !is_one) {
                let image = &self.images[batch.images[place]];
                let colour = bilinear(image, [batch.values[0][place], batch.values[1][place]]);
                (0..3).for_each(|channel| colours[channel][place] = colour[channel]);
            }
        }
        for value in colours.as_flattened_mut() {
            *value = (*value + HALF_UP).floor();
        }
        colours
    }
}

/// Like [`bilinear`], for the places in the first two rows.
#[inline(always)]
fn bilinear_batch(image: &Image, places: &[[f64; BATCH]; 3]) -> [[f64; BATCH]; 3] {
    let [width, height] = image.size();
    let mut before = [[0; BATCH]; 2];
    let mut beyond = [[0.0; BATCH]; 2];
    for (axis, count) in [width, height].into_iter().enumerate() {
        let last = (count - 1) as f64;
        for at in 0..BATCH {
            let place = if places[axis][at] > 0.0 { places[axis][at] } else { 0.0 };
            let place = if place < last { place } else { last };
            before[axis][at] = to_integer(place.floor());
            beyond[axis][at] = place - place.floor();
        }
    }
    // Beyond the last column or row a texel has no weight, so any will do there.
    let bytes = image.texels().as_flattened();
    let pair_at = |texel: usize| match bytes.get(3 * texel..3 * texel + 8) {
        Some(eight) => u64::from_le_bytes(eight.try_into().unwrap_or_default()),
        None => last_bytes(bytes, 3 * texel),
    };
    let mut pairs = [[0; BATCH]; 2];
    for at in 0..BATCH {
        let upper = before[1][at] as usize * width + before[0][at] as usize;
        pairs[0][at] = pair_at(upper);
        pairs[1][at] = pair_at(upper + width);
    }
    let mut around = [[0; BATCH]; 4];
    for (corner, texels) in around.iter_mut().enumerate() {
        for at in 0..BATCH {
            texels[at] = (pairs[corner / 2][at] >> (24 * (corner % 2))) as i32;
        }
    }
    let mut colours = [[0.0; BATCH]; 3];
    for (channel, colours) in colours.iter_mut().enumerate() {
        for at in 0..BATCH {
            let level = |corner: usize| f64::from(around[corner][at] >> (8 * channel) & 0xff);
            let upper = level(0) + beyond[0][at] * (level(1) - level(0));
            let lower = level(2) + beyond[0][at] * (level(3) - level(2));
            colours[at] = upper + beyond[1][at] * (lower - upper);
        }
    }
    colours
}

/// Those from `start` on as a number, where fewer than eight are left.
#[cold]
fn last_bytes(bytes: &[u8], start: usize) -> u64 {
    bytes.iter().skip(start).rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// A place outside the image takes the nearest edge, so nothing repeats.
#[inline(always)]
pub fn bilinear(image: &Image, [x, y]: [f64; 2]) -> [f64; 3] {
    let [width, height] = image.size();
    let around = |place: f64, count: usize| {
        let last = (count - 1) as i32;
        let place = if place > 0.0 { place } else { 0.0 };
        let place = if place < f64::from(last) { place } else { f64::from(last) };
        let before = place as i32;
        (before as usize, (before + 1).min(last) as usize, place - f64::from(before))
    };
    let (left, right, across) = around(x, width);
    let (upper, lower, down) = around(y, height);
    let texels = image.texels();
    let upper = (texels[upper * width + left], texels[upper * width + right]);
    let lower = (texels[lower * width + left], texels[lower * width + right]);
    let blend = |channel: usize| {
        let along = |(left, right): (Rgb, Rgb)| {
            let start = f64::from(left[channel]);
            start + across * (f64::from(right[channel]) - start)
        };
        along(upper) + down * (along(lower) - along(upper))
    };
    [blend(0), blend(1), blend(2)]
}

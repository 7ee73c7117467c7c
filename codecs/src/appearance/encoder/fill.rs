//! Finding the texels that no triangle uses, and giving them the values that cost a coder least.

use meshbench_mesh::painter::{bilinear, in_texels};
use meshbench_mesh::{Atlas, Image, raster};

use crate::error::Result;

/// A coordinate further outside its image than this may be meant to repeat it, and so to use all of it.
const OUTSIDE: f32 = 0.01;

/// The passes that smooth the filled texels at each level.
const SMOOTHING_PASSES: usize = 4;

/// Which texels of an image are used.
pub(crate) struct Mask {
    size: [usize; 2],
    pub is_used: Vec<bool>,
}

impl Mask {
    pub fn blank(size: [usize; 2]) -> Self {
        Self { size, is_used: vec![false; size[0] * size[1]] }
    }

    /// Adds each texel that a bilinear lookup within a triangle of this image can touch.
    pub fn cover(&mut self, atlas: &Atlas, image: usize) {
        let [width, height] = self.size;
        let is_inside = |value: &f32| (-OUTSIDE..=1.0 + OUTSIDE).contains(value);
        for triangle in (0..atlas.corners().len()).filter(|&it| atlas.image_of(it) == image) {
            let coordinates = atlas.coordinates_of(triangle);
            if !coordinates.as_flattened().iter().all(is_inside) {
                return self.is_used.fill(true);
            }
            let corners = coordinates.map(|coordinate| in_texels(coordinate, self.size));
            raster::scan(corners, &[0..width, 0..height], |row, columns| {
                self.is_used[row * width..][columns].fill(true);
            });
            for side in 0..3 {
                self.cover_edge(corners[side], corners[(side + 1) % 3]);
            }
        }
    }

    fn cover_edge(&mut self, from: [f64; 2], to: [f64; 2]) {
        let [width, height] = self.size;
        let steps = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()) as usize + 1;
        for step in 0..=steps {
            let share = step as f64 / steps as f64;
            let [x, y] = [0, 1].map(|axis| (from[axis] + share * (to[axis] - from[axis])) as usize);
            for (x, y) in [(x, y), (x + 1, y), (x, y + 1), (x + 1, y + 1)] {
                self.is_used[y.min(height - 1) * width + x.min(width - 1)] = true;
            }
        }
    }
}

/// One level of a pyramid: each cell's mean colour, and the count of used texels that it is the mean of.
struct Level {
    size: [usize; 2],
    cells: Vec<[f32; 4]>,
}

impl Level {
    /// Half the size of a level whose cells `cell` gives.
    fn above([width, height]: [usize; 2], cell: impl Fn(usize) -> [f32; 4]) -> Self {
        let size = [width.div_ceil(2), height.div_ceil(2)];
        let mut cells = vec![[0.0; 4]; size[0] * size[1]];
        for y in 0..height {
            for x in 0..width {
                let [red, green, blue, weight] = cell(y * width + x);
                let parts = [red * weight, green * weight, blue * weight, weight];
                let sum = &mut cells[y / 2 * size[0] + x / 2];
                *sum = std::array::from_fn(|at| sum[at] + parts[at]);
            }
        }
        for [red, green, blue, weight] in cells.iter_mut().filter(|cell| cell[3] > 0.0) {
            [red, green, blue].into_iter().for_each(|channel| *channel /= *weight);
        }
        Self { size, cells }
    }

    /// Its colour at a cell of the level below.
    #[inline]
    fn under(&self, x: usize, y: usize) -> [f32; 3] {
        let neighbours = |place: usize, count: usize| {
            let other = if place % 2 == 1 { place + 1 } else { place.saturating_sub(1) };
            [place / 2, (other / 2).min(count - 1)]
        };
        let [near_x, far_x] = neighbours(x, self.size[0]);
        let [near, far] = neighbours(y, self.size[1]).map(|row| &self.cells[row * self.size[0]..]);
        std::array::from_fn(|at| {
            (9.0 * near[near_x][at] + 3.0 * (near[far_x][at] + far[near_x][at]) + far[far_x][at])
                / 16.0
        })
    }

    /// Gives each empty cell the colour of the levels above, and then relaxes it towards its neighbours.
    fn fill(&mut self) {
        let [width, height] = self.size;
        if width * height == 1 {
            return;
        }
        let mut above = Self::above(self.size, |index| self.cells[index]);
        above.fill();
        let empty: Vec<[usize; 2]> = (0..height)
            .flat_map(|y| (0..width).map(move |x| [x, y]))
            .filter(|&[x, y]| self.cells[y * width + x][3] == 0.0)
            .collect();
        for &[x, y] in &empty {
            self.cells[y * width + x][..3].copy_from_slice(&above.under(x, y));
        }
        for &[x, y] in std::iter::repeat_n(&empty, SMOOTHING_PASSES).flatten() {
            let [left, right] =
                [x.saturating_sub(1), (x + 1).min(width - 1)].map(|x| self.cells[y * width + x]);
            let [up, down] =
                [y.saturating_sub(1), (y + 1).min(height - 1)].map(|y| self.cells[y * width + x]);
            let mean = |at: usize| (left[at] + right[at] + up[at] + down[at]) / 4.0;
            self.cells[y * width + x] = [mean(0), mean(1), mean(2), 0.0];
        }
    }
}

/// Continues the used texels smoothly into the others, by push and pull (Gortler et al. 1996).
pub(super) fn filled(image: &Image, mask: &Mask) -> Result<Image> {
    let mut texels = image.texels().to_vec();
    let mut above = Level::above(image.size(), |index| {
        let [red, green, blue] = texels[index].map(f32::from);
        [red, green, blue, f32::from(u8::from(mask.is_used[index]))]
    });
    above.fill();
    let rows = texels.chunks_mut(image.size()[0]).zip(mask.is_used.chunks(image.size()[0]));
    for (y, (row, are_used)) in rows.enumerate() {
        for (x, texel) in row.iter_mut().enumerate().filter(|&(x, _)| !are_used[x]) {
            *texel = above.under(x, y).map(|channel| (channel + 0.5) as u8);
        }
    }
    Ok(Image::new(image.size(), texels)?)
}

/// Each new texel is the mean of the area that it covers.
pub(super) fn shrunk(image: &Image, size: [usize; 2]) -> Result<Image> {
    let ratios = [0, 1].map(|axis| image.size()[axis] as f64 / size[axis] as f64);
    let taps = ratios[0].max(ratios[1]).ceil() as usize;
    let texel = |index: usize| {
        let mut sums = [0.0; 3];
        for tap in 0..taps * taps {
            let (cell, within) = ([index % size[0], index / size[0]], [tap % taps, tap / taps]);
            let place = [0, 1].map(|axis| {
                (cell[axis] as f64 + (within[axis] as f64 + 0.5) / taps as f64) * ratios[axis] - 0.5
            });
            let colour = bilinear(image, place);
            sums = [0, 1, 2].map(|at| sums[at] + colour[at]);
        }
        sums.map(|sum| (sum / (taps * taps) as f64 + 0.5) as u8)
    };
    Ok(Image::new(size, (0..size[0] * size[1]).map(texel).collect())?)
}

//! Between RGB and full-range BT.709 YUV, in whole numbers so that it is the same on any CPU.

use meshbench_mesh::{Image, Rgb};

use crate::error::Result;

/// The weights below are in units of 2⁻¹⁶.
const SHIFT: u32 = 16;
const HALF: i32 = 1 << (SHIFT - 1);

/// Of red, green and blue in Y, U and V.
const FORWARD: [[i32; 3]; 3] =
    [[13933, 46871, 4732], [-7509, -25259, 32768], [32768, -29763, -3005]];

/// Of U and V in red, green and blue.
const BACKWARD: [[i32; 2]; 3] = [[0, 103206], [-12276, -30679], [121609, 0]];

/// The stored value of no chroma.
const NEUTRAL: i32 = 128;

/// Video coders take sides that are multiples of the first, and at least the second.
const SIDE_UNIT: usize = 8;
const LEAST_SIDE: usize = 64;

#[inline(always)]
fn byte(scaled: i32) -> u8 {
    ((scaled + HALF) >> SHIFT).clamp(0, u8::MAX.into()) as u8
}

#[inline(always)]
fn weighted(row: usize, [red, green, blue]: [i32; 3]) -> i32 {
    FORWARD[row][0] * red + FORWARD[row][1] * green + FORWARD[row][2] * blue
}

#[inline(always)]
pub(crate) fn from_rgb(colour: Rgb) -> [u8; 3] {
    let colour = colour.map(i32::from);
    let chroma = |row: usize| byte(weighted(row, colour) + (NEUTRAL << SHIFT));
    [byte(weighted(0, colour)), chroma(1), chroma(2)]
}

/// The chroma is in sixteenths.
#[inline(always)]
pub(crate) fn to_rgb(luma: u8, [u, v]: [i32; 2]) -> Rgb {
    let (u, v) = (u - 16 * NEUTRAL, v - 16 * NEUTRAL);
    let channel =
        |[by_u, by_v]: [i32; 2]| byte((i32::from(luma) << SHIFT) + ((by_u * u + by_v * v) >> 4));
    [channel(BACKWARD[0]), channel(BACKWARD[1]), channel(BACKWARD[2])]
}

/// The size at which an image goes through a video coder.
pub(crate) fn padded(size: [usize; 2]) -> [usize; 2] {
    size.map(|side| side.next_multiple_of(SIDE_UNIT).max(LEAST_SIDE))
}

/// The bytes of the three planes, of which U and V have half the width and height.
pub(crate) fn length([width, height]: [usize; 2]) -> usize {
    width * height * 3 / 2
}

/// At the padded size, with the last row and column repeated. Chroma is the mean of four texels.
pub(crate) fn to_planes(image: &Image) -> Vec<u8> {
    let ([width, height], size @ [wide, high]) = (image.size(), padded(image.size()));
    let row = |y: usize| &image.texels()[y.min(height - 1) * width..][..width];
    let texel = |row: &[Rgb], x: usize| row[x.min(width - 1)].map(i32::from);
    let mut planes = Vec::with_capacity(length(size));
    for row in (0..high).map(row) {
        planes.extend((0..wide).map(|x| byte(weighted(0, texel(row, x)))));
    }
    for channel in [1, 2] {
        for y in (0..high).step_by(2) {
            let (upper, lower) = (row(y), row(y + 1));
            planes.extend((0..wide).step_by(2).map(|x| {
                let pair =
                    |row| weighted(channel, texel(row, x)) + weighted(channel, texel(row, x + 1));
                byte((pair(upper) + pair(lower)) / 4 + (NEUTRAL << SHIFT))
            }));
        }
    }
    planes
}

/// Undoes [`to_planes`] for an image of this size. Chroma is blended from the four nearest samples, as 9:3:3:1.
pub(crate) fn from_planes(planes: &[u8], size @ [width, height]: [usize; 2]) -> Result<Image> {
    let [wide, high] = padded(size);
    let (luma, chroma) = planes.split_at(wide * high);
    let neighbours = |place: usize, count: usize| {
        let other = if place % 2 == 1 { place + 1 } else { place.saturating_sub(1) };
        [place / 2, other.min(count - 1) / 2]
    };
    let mut texels = Vec::with_capacity(width * height);
    for y in 0..height {
        let [u, v] = [0, 1].map(|plane| -> Vec<i32> {
            let row = |at: usize| &chroma[(plane * high / 2 + at) * wide / 2..][..wide / 2];
            let [near, far] = neighbours(y, high).map(row);
            near.iter().zip(far).map(|(&near, &far)| 3 * i32::from(near) + i32::from(far)).collect()
        });
        texels.extend(luma[y * wide..][..width].iter().enumerate().map(|(x, &luma)| {
            let [near, far] = neighbours(x, wide);
            to_rgb(luma, [3 * u[near] + u[far], 3 * v[near] + v[far]])
        }));
    }
    Ok(Image::new(size, texels)?)
}

//! One cluster's affine map for each frame, quantised and coded.
//!
//! Encoders use the maps that come back from here, so quantising them adds no error of its own.

use meshbench_mesh::Vec3;
use nalgebra::Matrix3;

use super::affine::{Affine, Freedom, centroid};
use super::entropy::{Channel, IntegerModel};
use super::scale::nearest;
use super::series::SeriesModel;

/// Matrix entries get between this many fractional bits. The least keeps a fit invertible.
const MATRIX_BITS: [u32; 2] = [5, 31];

/// A matrix's entries get the power of two below this many times the precision that the cluster's radius calls for.
const PRECISION_MARGIN: f64 = 1.5;

/// The plain bits that give that power.
const EXPONENT_BITS: u32 = 5;

/// Of a shift and a 3 × 3 matrix.
const AFFINE_ENTRIES: usize = 12;

/// A cluster's motion in whole numbers.
#[derive(Default)]
pub(crate) struct Track {
    /// The point that the matrices turn about, in multiples of the precision.
    pivot: [i64; 3],
    matrix_bits: u32,
    /// The pivot's displacement, then the matrix less the identity; each over time.
    series: Vec<Vec<i64>>,
}

impl Track {
    /// The maps move the members of `rest`, which are then off by about `precision`.
    pub fn quantise(
        maps: &[Affine],
        freedom: Freedom,
        members: &[u32],
        rest: &[Vec3],
        precision: f64,
    ) -> Self {
        let centre = centroid(members, rest);
        let spread = members
            .iter()
            .map(|&vertex| (rest[vertex as usize] - centre).norm_squared())
            .sum::<f64>();
        let radius = (spread / (3 * members.len().max(1)) as f64).sqrt();
        let matrix_bits = (((PRECISION_MARGIN * radius / precision) as u64).max(1).ilog2())
            .clamp(MATRIX_BITS[0], MATRIX_BITS[1]);
        let pivot = if freedom == Freedom::Translation {
            [0; 3]
        } else {
            (centre / precision).map(nearest).into()
        };
        let at = Vec3::from(pivot.map(|value| value as f64)) * precision;
        let entry = |map: &Affine, index: usize| match index {
            0..3 => nearest((map.apply(at) - at)[index] / precision),
            _ => nearest(
                (map.linear - Matrix3::identity())[index - 3] * f64::from(1u32 << matrix_bits),
            ),
        };
        let series = (0..entries(freedom))
            .map(|index| maps.iter().map(|map| entry(map, index)).collect())
            .collect();
        Self { pivot, matrix_bits, series }
    }
}

fn entries(freedom: Freedom) -> usize {
    if freedom == Freedom::Translation { 3 } else { AFFINE_ENTRIES }
}

#[derive(Default)]
pub(crate) struct MotionModel {
    pivots: IntegerModel,
    series: SeriesModel,
}

impl MotionModel {
    /// A decoder passes an empty track.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        mut track: Track,
        freedom: Freedom,
        frames: usize,
        precision: f64,
    ) -> Vec<Affine> {
        if freedom != Freedom::Translation {
            track.pivot = track.pivot.map(|value| self.pivots.signed(channel, value));
            track.matrix_bits = channel.few_bits(EXPONENT_BITS, track.matrix_bits);
        }
        track.series.resize(entries(freedom), vec![0; frames]);
        track.series.iter_mut().for_each(|series| self.series.code(channel, series));
        let pivot = Vec3::from(track.pivot.map(|value| value as f64)) * precision;
        let map = |frame: usize| {
            let entry =
                |index: usize| track.series.get(index).map_or(0.0, |series| series[frame] as f64);
            let change = Matrix3::from_fn(|row, column| entry(3 + row + 3 * column))
                / f64::from(1u32 << track.matrix_bits);
            Affine {
                linear: Matrix3::identity() + change,
                shift: Vec3::from_fn(|axis, _| entry(axis)) * precision - change * pivot,
            }
        };
        (0..frames).map(map).collect()
    }
}

/// A map's step, in steps of one coordinate: finer the more vertices its error moves.
pub(crate) fn precision_for(vertices: usize) -> f64 {
    1.0 / (vertices as f64).sqrt()
}

/// Codes the path of a mesh's centroid. A decoder passes no shifts.
pub(crate) fn code_centroids(
    channel: &mut impl Channel,
    shifts: &[Affine],
    frames: usize,
    vertices: usize,
) -> Vec<Vec3> {
    let precision = precision_for(vertices);
    let track = (!shifts.is_empty())
        .then(|| Track::quantise(shifts, Freedom::Translation, &[], &[], precision));
    let maps = MotionModel::default().code(
        channel,
        track.unwrap_or_default(),
        Freedom::Translation,
        frames,
        precision,
    );
    maps.into_iter().map(|map| map.shift).collect()
}

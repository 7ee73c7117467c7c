//! From one frame cluster to signals on the mesh, and back: decorrelation, then a PCA for each axis.

use faer::Mat;
use meshbench_mesh::Vec3;
use nalgebra::{Matrix3, Quaternion, Rotation3, UnitQuaternion};

use crate::CodecError;
use crate::error::{Result, ensure};
use crate::tools::affine::{Affine, SVD_ITERATIONS};
use crate::tools::entropy::{Channel, Decoder, Encoder};
use crate::tools::motion::code_centroids;
use crate::tools::pca::basis::{BasisCoder, BasisCoding, Quantised};
use crate::tools::pca::principal;
use crate::tools::product::combine;

/// A component with less mean square than this, in final thresholds, costs more than it gains.
const WEAKEST: f64 = 4.0;

/// Each coordinate of a quaternion is sent in so many plain bits, and this is the middle of their range.
const QUATERNION_BITS: u32 = 10;
const QUATERNION_MIDDLE: f64 = ((1 << QUATERNION_BITS) - 1) as f64 / 2.0;

/// Everything of a cluster but the wavelet coefficients.
pub(super) struct Bases {
    rotation: Matrix3<f64>,
    /// The mean trajectory.
    means: Vec<Vec3>,
    vectors: [Vec<Vec<f32>>; 3],
}

impl Bases {
    /// Also gives each axis's signals. `components` is p, or 0 to choose it for each axis.
    pub fn encode(
        channel: &mut Encoder,
        frames: &[Vec<Vec3>],
        components: usize,
    ) -> Result<(Self, [Vec<Vec<f64>>; 3])> {
        let vertices = frames[0].len();
        let rotation = code_rotation(channel, decorrelation(frames));
        let shifts: Vec<Affine> = frames.iter().map(|frame| Affine::to_centroid(frame)).collect();
        let mut bases = Self {
            rotation,
            means: code_centroids(channel, &shifts, frames.len(), vertices),
            vectors: Default::default(),
        };

        let mut coder = BasisCoder::new(BasisCoding::Predicted, 1, frames.len());
        let mut signals: [Vec<Vec<f64>>; 3] = Default::default();
        for (axis, signals) in signals.iter_mut().enumerate() {
            let along: Vec3 = rotation.column(axis).into();
            let matrix = Mat::from_fn(vertices, frames.len(), |vertex, time| {
                along.dot(&(frames[time][vertex] - bases.means[time]))
            });
            let mut directions = principal::directions(
                &matrix,
                if components == 0 { WEAKEST * vertices as f64 } else { 0.0 },
            )?;
            directions.truncate(if components == 0 { usize::MAX } else { components });
            let (quantised, vectors) = coder.quantise_all(&directions);
            channel.gamma(quantised.len() as u64);
            quantised.iter().for_each(|vector| drop(coder.code(channel, vector)));
            let fitted = principal::fit(&matrix, &vectors);
            *signals = (0..vectors.len()).map(|rank| fitted.col_as_slice(rank).to_vec()).collect();
            bases.vectors[axis] = vectors;
        }
        Ok((bases, signals))
    }

    pub fn decode(bytes: &[u8], frames: usize, vertices: usize) -> Result<Self> {
        let channel = &mut Decoder::new(bytes);
        let rotation = code_rotation(channel, UnitQuaternion::identity());
        let mut bases = Self {
            rotation,
            means: code_centroids(channel, &[], frames, vertices),
            vectors: Default::default(),
        };
        let mut coder = BasisCoder::new(BasisCoding::Predicted, 1, frames);
        for vectors in &mut bases.vectors {
            let count = channel.gamma(0);
            ensure(count <= frames.min(vertices) as u64, "it has more components than dimensions")?;
            for _ in 0..count {
                let quantised = coder.code(channel, &Quantised::default());
                vectors.push(
                    coder
                        .direction(&quantised)
                        .ok_or_else(|| CodecError::corrupt("a basis vector is zero"))?,
                );
                channel.check()?;
            }
        }
        channel.check().map(|()| bases)
    }

    pub fn components(&self) -> [usize; 3] {
        self.vectors.each_ref().map(Vec::len)
    }

    /// t̄ᵢ = B̄ s̄ᵢ + t̄ₐ on each axis, turned back. `signals` has the three axes' one after another.
    pub fn reconstruct(
        &self,
        signals: Vec<Vec<f64>>,
        vertices: usize,
    ) -> impl Iterator<Item = Vec<Vec3>> {
        let mut signals = signals
            .into_iter()
            .map(|signal| signal.into_iter().map(|value| value as f32).collect::<Vec<f32>>());
        let axes = self.vectors.each_ref().map(|vectors| {
            combine(
                vectors,
                &signals.by_ref().take(vectors.len()).collect::<Vec<_>>(),
                self.means.len(),
                vertices,
            )
        });
        self.means.iter().enumerate().map(move |(time, mean)| {
            (0..vertices)
                .map(|vertex| {
                    self.rotation * Vec3::from_fn(|axis, _| axes[axis][time][vertex].into()) + mean
                })
                .collect()
        })
    }
}

/// Eq. 10: the principal axes of the vertices' mean positions.
fn decorrelation(frames: &[Vec<Vec3>]) -> UnitQuaternion<f64> {
    let centres: Vec<Vec3> = (0..frames[0].len())
        .map(|vertex| frames.iter().map(|frame| frame[vertex]).sum::<Vec3>() / frames.len() as f64)
        .collect();
    let middle = centres.iter().sum::<Vec3>() / centres.len() as f64;
    let spread: Matrix3<f64> =
        centres.iter().map(|centre| (centre - middle) * (centre - middle).transpose()).sum();
    let axes = spread
        .try_svd(true, false, f64::EPSILON, SVD_ITERATIONS)
        .and_then(|parts| parts.u)
        .unwrap_or_else(Matrix3::identity);
    Rotation3::from_matrix_unchecked(axes * axes.determinant().signum()).into()
}

/// As a quaternion, so that it is still a rotation after rounding.
fn code_rotation(channel: &mut impl Channel, rotation: UnitQuaternion<f64>) -> Matrix3<f64> {
    let coordinates = rotation.coords.map(|value| {
        f64::from(
            channel.few_bits(QUATERNION_BITS, (QUATERNION_MIDDLE * (value + 1.0)).round() as u32),
        ) - QUATERNION_MIDDLE
    });
    UnitQuaternion::new_normalize(Quaternion::from(coordinates)).to_rotation_matrix().into_inner()
}

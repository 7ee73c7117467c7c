//! Sixteen floats under plain arithmetic, which compiles to SIMD and rounds alike everywhere.

use std::ops::{Add, AddAssign, Div, Mul, Sub, SubAssign};

use meshbench_mesh::Vec3;

use crate::tools::float::EXPONENT_BIAS;

pub(crate) const WIDTH: usize = 16;

/// The exponents that [`rough_exp2`] keeps to.
const LOWEST_EXPONENT: f32 = -24.0;
const HIGHEST_EXPONENT: f32 = 40.0;

/// Adding this leaves the biased exponent in fixed point in a float's low bits, with no conversion to branch on.
const FIXED_POINT_SHIFT: f32 = 256.0 + EXPONENT_BIAS;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub(crate) struct Lanes(pub [f32; WIDTH]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; WIDTH]);

    #[inline(always)]
    pub fn splat(value: f32) -> Self {
        Self([value; WIDTH])
    }

    /// In the first three lanes.
    #[inline(always)]
    pub fn of_axes(axes: Vec3) -> Self {
        let mut lanes = Self::ZERO;
        lanes.0[..3].copy_from_slice(axes.cast::<f32>().as_slice());
        lanes
    }

    #[inline(always)]
    pub fn axes(self) -> Vec3 {
        Vec3::new(self.0[0].into(), self.0[1].into(), self.0[2].into())
    }

    /// One in the first `count` lanes, and zero in the rest.
    #[inline(always)]
    pub fn first(count: usize) -> Self {
        Self(std::array::from_fn(|lane| lane as f32))
            .map(|lane| if lane < count as f32 { 1.0 } else { 0.0 })
    }

    #[inline(always)]
    pub fn map(mut self, function: impl Fn(f32) -> f32) -> Self {
        for lane in 0..WIDTH {
            self.0[lane] = function(self.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub fn at_least(self, floor: f32) -> Self {
        self.map(|value| if value > floor { value } else { floor })
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.map(f32::sqrt)
    }

    /// By halves, in a fixed order.
    #[inline(always)]
    pub fn sum(mut self) -> f32 {
        for half in [8, 4, 2, 1] {
            for lane in 0..half {
                self.0[lane] += self.0[lane + half];
            }
        }
        self.0[0]
    }
}

/// The inverse of [`rough_log2`](crate::tools::float::rough_log2).
#[inline(always)]
pub(crate) fn rough_exp2(exponent: f32) -> f32 {
    let exponent = if exponent > LOWEST_EXPONENT { exponent } else { LOWEST_EXPONENT };
    let exponent = if exponent < HIGHEST_EXPONENT { exponent } else { HIGHEST_EXPONENT };
    f32::from_bits((exponent + FIXED_POINT_SHIFT).to_bits() << 8 & 0x7fff_ffff)
}

macro_rules! operator {
    ($trait:ident, $method:ident, $sign:tt) => {
        impl $trait for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..WIDTH {
                    self.0[lane] $sign other.0[lane];
                }
                self
            }
        }

        impl $trait<f32> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(Self::splat(other))
            }
        }
    };
}

operator!(Add, add, +=);
operator!(Sub, sub, -=);
operator!(Mul, mul, *=);
operator!(Div, div, /=);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Lanes {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

//! Sixteen floats, worked on in as many registers as the instruction set needs.
//!
//! Only correctly rounded operations are offered, so every instruction set gives the same bits.

use std::ops::{Add, Mul, Sub};

use pulp::Simd;

pub(super) const WIDTH: usize = 16;

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub(super) struct Lanes(pub [f32; WIDTH]);

impl Lanes {
    #[inline(always)]
    pub fn splat(value: f32) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, part: usize) -> Register<S> {
        Register(simd, S::as_simd_f32s(&self.0).0[part])
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, part: usize, value: Register<S>) {
        S::as_mut_simd_f32s(&mut self.0).0[part] = value.1;
    }

    #[inline(always)]
    pub fn max<S: Simd>(&self, simd: S) -> f32 {
        let mut all = self.load(simd, 0);
        for part in 1..parts::<S>() {
            all = all.max(self.load(simd, part));
        }
        simd.reduce_max_f32s(all.1)
    }

    #[inline(always)]
    pub fn min<S: Simd>(&self, simd: S) -> f32 {
        let mut all = self.load(simd, 0);
        for part in 1..parts::<S>() {
            all = all.min(self.load(simd, part));
        }
        simd.reduce_min_f32s(all.1)
    }

    /// One bit for each lane that is at most the same lane of `limit`.
    #[inline(always)]
    pub fn at_most<S: Simd>(&self, simd: S, limit: &Lanes) -> u32 {
        if const { S::F32_LANES == WIDTH && size_of::<S::m32s>() == 2 } {
            let mask = simd.less_than_or_equal_f32s(self.load(simd, 0).1, limit.load(simd, 0).1);
            let bytes = bytemuck::bytes_of(&mask);
            return u32::from(u16::from_ne_bytes([bytes[0], bytes[1]]));
        }
        let mut bits = 0;
        // The compiler turns the loop below into scalar code, which takes a quarter of a search.
        #[cfg(target_arch = "x86_64")]
        if const { S::F32_LANES == 8 }
            && let Some(avx2) = pulp::x86::V3::try_new()
        {
            for part in 0..parts::<S>() {
                let own = self.load(simd, part).1;
                let limit = limit.load(simd, part).1;
                let mask = bytemuck::cast(simd.less_than_or_equal_f32s(own, limit));
                bits |= (avx2.avx._mm256_movemask_ps(mask) as u32) << (8 * part);
            }
            return bits;
        }
        for lane in 0..WIDTH {
            bits |= u32::from(self.0[lane] <= limit.0[lane]) << lane;
        }
        bits
    }
}

/// How many registers hold one [`Lanes`].
pub(super) const fn parts<S: Simd>() -> usize {
    WIDTH / S::F32_LANES
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub(super) fn set_bits(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then_some(mask.trailing_zeros() as usize % WIDTH);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

#[derive(Clone, Copy)]
pub(super) struct Register<S: Simd>(S, S::f32s);

impl<S: Simd> Register<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self(simd, simd.splat_f32s(value))
    }

    /// `self * factor + term`, rounded once.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.mul_add_f32s(self.1, factor.1, term.1))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.0, self.0.min_f32s(self.1, other.1))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f32s(self.1, other.1))
    }

    /// `then` where `self < other`, and `otherwise` elsewhere.
    #[inline(always)]
    pub fn if_below(self, other: Self, then: Self, otherwise: Self) -> Self {
        let mask = self.0.less_than_f32s(self.1, other.1);
        Self(self.0, self.0.select_f32s(mask, then.1, otherwise.1))
    }

    #[inline(always)]
    pub fn dot(a: [Self; 3], b: [Self; 3]) -> Self {
        a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]))
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for Register<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    };
}

operator!(Add, add, add_f32s);
operator!(Sub, sub, sub_f32s);
operator!(Mul, mul, mul_f32s);

/// An array of an expression's values on the three axes. A closure would not be inlined into the
/// function that has the instruction set enabled.
macro_rules! per_axis {
    (|$axis:ident| $value:expr) => {
        [
            {
                let $axis = 0;
                $value
            },
            {
                let $axis = 1;
                $value
            },
            {
                let $axis = 2;
                $value
            },
        ]
    };
}

pub(super) use per_axis;

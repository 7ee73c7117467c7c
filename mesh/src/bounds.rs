//! Axis-aligned boxes.

use crate::{Point, Vec3, widen};

/// An axis-aligned box.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    /// The corner with the smallest coordinates.
    pub low: Point,
    /// The corner with the largest coordinates.
    pub high: Point,
}

impl Bounds {
    /// The box around nothing, which any union replaces.
    pub const EMPTY: Self = Self { low: [f32::INFINITY; 3], high: [f32::NEG_INFINITY; 3] };

    /// The box around these points.
    #[inline]
    pub fn of(points: &[Point]) -> Self {
        points.iter().fold(Self::EMPTY, |all, &point| all.union(Self { low: point, high: point }))
    }

    /// The box around both.
    #[inline]
    pub fn union(mut self, other: Self) -> Self {
        // Plain comparisons compile to one instruction; `f32::min` also handles NaN and does not.
        for axis in 0..3 {
            let (low, high) = (other.low[axis], other.high[axis]);
            self.low[axis] = if low < self.low[axis] { low } else { self.low[axis] };
            self.high[axis] = if high > self.high[axis] { high } else { self.high[axis] };
        }
        self
    }

    /// The side lengths; zero for the empty box.
    pub fn sides(&self) -> Vec3 {
        (widen(self.high) - widen(self.low)).map(|side| side.max(0.0))
    }

    /// The length of the diagonal.
    pub fn diagonal(&self) -> f64 {
        self.sides().norm()
    }

    /// The midpoint.
    #[inline]
    pub fn centre(&self) -> Vec3 {
        (widen(self.low) + widen(self.high)) * 0.5
    }
}

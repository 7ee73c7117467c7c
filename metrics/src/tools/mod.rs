//! What several metrics share.

pub(crate) mod diameter;
pub(crate) mod extremes;
pub(crate) mod notes;
pub(crate) mod pair;
pub(crate) mod polygon;
pub(crate) mod psnr;
pub(crate) mod tally;

/// Over a triangle, the mean square of a linear function with corner values a, b and c is
/// a² + b² + c² + (a + b + c)², divided by this.
pub(crate) const MEAN_SQUARE_DIVISOR: f64 = 12.0;

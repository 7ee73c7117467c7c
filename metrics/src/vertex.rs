//! KG error (Karni and Gotsman 2004) and RMSE, between corresponding vertices.

use meshbench_mesh::{Mesh, widen};

use crate::tools::notes::three_digits;
use crate::{Reading, Undefined};

/// One frame's sums of squares.
#[derive(Debug, Clone, Copy)]
pub(crate) struct VertexSums {
    error: f64,
    /// Of the original about its centroid.
    spread: f64,
    count: f64,
    /// The part of the error and of the count that vertices in no triangle make up.
    unused_error: f64,
    unused_count: f64,
}

/// Unused vertices that change RMSE by less than this share get no warning.
const HARMLESS_CHANGE: f64 = 0.01;

impl VertexSums {
    pub fn of(original: &Mesh, other: &Mesh, unused: &[usize]) -> Self {
        let centroid = original.centroid();
        let mut error = 0.0;
        let mut spread = 0.0;
        for (&a, &b) in original.positions().iter().zip(other.positions()) {
            error += (widen(a) - widen(b)).norm_squared();
            spread += (widen(a) - centroid).norm_squared();
        }
        let error_of = |&vertex: &usize| {
            (original.vertex(vertex as u32) - other.vertex(vertex as u32)).norm_squared()
        };
        Self {
            error,
            spread,
            count: original.positions().len() as f64,
            unused_error: unused.iter().map(error_of).sum(),
            unused_count: unused.len() as f64,
        }
    }
}

pub(crate) fn kg(frames: &[VertexSums]) -> Result<Reading, Undefined> {
    root_of_ratio(frames, 100.0, |sums| sums.spread)
        .ok_or(Undefined::because("the original has no extent"))
}

pub(crate) fn rmse(frames: &[VertexSums]) -> Result<Reading, Undefined> {
    root_of_ratio(frames, 1.0, |sums| sums.count).ok_or(Undefined::because("there are no vertices"))
}

/// Padding with vertices that are coded for nothing would flatter a codec, as they count in the mean.
pub(crate) fn padding_warning(frames: &[VertexSums]) -> Option<String> {
    let total = |field: fn(&VertexSums) -> f64| frames.iter().map(field).sum::<f64>();
    let error = total(|sums| sums.error);
    let count = total(|sums| sums.count);
    let used_count = count - total(|sums| sums.unused_count);
    let of_all = (error / count).sqrt();
    let of_used = ((error - total(|sums| sums.unused_error)).max(0.0) / used_count).sqrt();
    (used_count > 0.0 && (of_all - of_used).abs() > HARMLESS_CHANGE * of_all).then(|| {
        let verb = if of_all < of_used { "dilute" } else { "raise" };
        let share = 100.0 * (1.0 - used_count / count);
        format!(
            "{} % of the vertices are in no triangle, and they {verb} RMSE from {} to {}. They count in KG error too",
            three_digits(share),
            three_digits(of_used),
            three_digits(of_all)
        )
    })
}

fn root_of_ratio(
    frames: &[VertexSums],
    factor: f64,
    divisor: fn(&VertexSums) -> f64,
) -> Option<Reading> {
    let over = |frames: &[VertexSums]| {
        let divisor: f64 = frames.iter().map(divisor).sum();
        (divisor > 0.0)
            .then(|| factor * (frames.iter().map(|sums| sums.error).sum::<f64>() / divisor).sqrt())
    };
    Some(Reading::new(over(frames)?, frames.chunks(1).map(over).collect()))
}

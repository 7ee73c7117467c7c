//! KG error (Karni and Gotsman 2004) and RMSE, between corresponding vertices.

use meshbench_mesh::{Mesh, widen};

use crate::{Reading, Undefined};

/// One frame's sums of squares.
#[derive(Debug, Clone, Copy)]
pub(crate) struct VertexSums {
    error: f64,
    /// Of the original about its centroid.
    spread: f64,
    count: f64,
}

impl VertexSums {
    pub fn of(original: &Mesh, other: &Mesh) -> Self {
        let centroid = original.centroid();
        let (mut error, mut spread) = (0.0, 0.0);
        for (&a, &b) in original.positions().iter().zip(other.positions()) {
            error += (widen(a) - widen(b)).norm_squared();
            spread += (widen(a) - centroid).norm_squared();
        }
        Self { error, spread, count: original.positions().len() as f64 }
    }
}

pub(crate) fn kg(frames: &[VertexSums]) -> Result<Reading, Undefined> {
    root_of_ratio(frames, 100.0, |sums| sums.spread)
        .ok_or(Undefined::because("the original has no extent"))
}

pub(crate) fn rmse(frames: &[VertexSums]) -> Result<Reading, Undefined> {
    root_of_ratio(frames, 1.0, |sums| sums.count).ok_or(Undefined::because("there are no vertices"))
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
    Some(Reading {
        value: over(frames)?,
        directions: None,
        by_frame: frames.chunks(1).map(over).collect(),
    })
}

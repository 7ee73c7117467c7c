//! Cracks: how far vertices come apart that coincide throughout the original.

use meshbench_mesh::{Mesh, Point, Seams};

use crate::column::Outcome;
use crate::tools::diameter;
use crate::{Reading, Undefined};

/// `seams` are the original's, if it has one connectivity.
pub(crate) fn widest_gap(seams: Option<&Seams>, other: &Mesh) -> Outcome<f64> {
    let seams = seams.ok_or(Undefined::because("the connectivity changes between frames"))?;
    let gap = |group: &[u32]| {
        let points: Vec<Point> = group.iter().map(|&at| other.positions()[at as usize]).collect();
        if points.iter().all(|point| *point == points[0]) { 0.0 } else { diameter::of(&points) }
    };
    Ok(seams.groups().map(gap).fold(0.0, f64::max))
}

pub(crate) fn over_frames(gaps: &[f64]) -> Outcome<Reading> {
    let value = gaps.iter().copied().fold(0.0, f64::max);
    Ok(Reading::new(value, gaps.iter().copied().map(Some).collect()))
}

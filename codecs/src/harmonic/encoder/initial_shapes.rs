//! A first guess at each region's rest shape, from a few frames.

use meshbench_mesh::Vec3;

use super::trajectories::{Trajectories, energy};
use crate::error::Result;
use crate::harmonic::stream::header::Partition;
use crate::harmonic::stream::region::Kind;
use crate::tools::labels;
use crate::tools::pca::principal;

/// The first frame, but for an affine region its three strongest fields in the samples. Such a region
/// becomes anchored if an affine motion would explain nothing, counting components of more than `least`.
pub(super) fn initial_shapes(
    partition: &mut Partition,
    samples: &[Vec<Vec3>],
    least: f64,
) -> Result<Vec<Vec3>> {
    let mut rough = samples[0].clone();
    for (vertices, kind) in labels::members(&partition.labels).iter().zip(&mut partition.kinds) {
        if *kind != Kind::Affine {
            continue;
        }
        let paths_from = |origin: &dyn Fn(&[Vec3]) -> Vec<Vec3>| {
            let mut trajectories = Trajectories::new(vertices.len(), samples.len());
            let places: Vec<u32> = (0..vertices.len() as u32).collect();
            for (time, frame) in samples.iter().enumerate() {
                let positions: Vec<Vec3> = vertices.iter().map(|&at| frame[at as usize]).collect();
                let moved: Vec<Vec3> =
                    positions.iter().zip(origin(&positions)).map(|(to, from)| to - from).collect();
                trajectories.set(time, &places, &moved);
            }
            trajectories.0
        };
        let moves = paths_from(&|_| vertices.iter().map(|&at| samples[0][at as usize]).collect());
        let centred =
            paths_from(&|all| vec![all.iter().sum::<Vec3>() / all.len() as f64; all.len()]);
        let directions = principal::directions(&centred, 0.0)?;
        let affine_rank =
            directions.iter().skip(3).filter(|direction| energy(direction) > least).count();
        let anchored_rank = principal::directions(&moves, least)?.len();
        let is_anchored = anchored_rank <= affine_rank + 2
            && anchored_rank < 2 * samples.len()
            && moves.squared_norm_l2() < 0.5 * centred.squared_norm_l2();
        if is_anchored {
            *kind = Kind::Anchored;
            continue;
        }
        for (row, &vertex) in vertices.iter().enumerate() {
            let field = |direction: &Vec<f64>| {
                let sum: f64 = direction
                    .iter()
                    .enumerate()
                    .map(|(column, value)| centred[(row, column)] * value)
                    .sum();
                sum / energy(direction).sqrt()
            };
            rough[vertex as usize] =
                Vec3::from_fn(|axis, _| directions.get(axis).map_or(0.0, field));
        }
    }
    Ok(rough)
}

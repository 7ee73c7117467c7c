//! Lloyd's algorithm, with means or with affine motions as its models.

use meshbench_mesh::{Adjacency, Vec3};

use super::affine::{Affine, Freedom};
use super::labels;

/// Frames that stand for a whole sequence when its vertices are clustered.
const SAMPLED_FRAMES: usize = 16;

/// Alternately fits a model to each cluster and moves each item to the model that suits it best.
pub(crate) fn refine<M>(
    labels: &mut [u32],
    rounds: usize,
    fit: impl Fn(&[u32]) -> M,
    error: impl Fn(&M, usize) -> f64,
) {
    for _ in 0..rounds {
        labels::tidy(labels);
        let models: Vec<M> = labels::members(labels).iter().map(|members| fit(members)).collect();
        let mut has_changed = false;
        for (item, label) in labels.iter_mut().enumerate() {
            let errors = (0..).zip(&models).map(|(cluster, model)| (cluster, error(model, item)));
            let best = errors.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(cluster, _)| cluster);
            has_changed |= std::mem::replace(label, best) != best;
        }
        if !has_changed {
            break;
        }
    }
    labels::tidy(labels);
}

pub(crate) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

pub(crate) fn mean(members: &[u32], points: &[Vec<f64>]) -> Vec<f64> {
    let sum = |axis: usize| members.iter().map(|&item| points[item as usize][axis]).sum::<f64>();
    (0..points[0].len()).map(|axis| sum(axis) / members.len() as f64).collect()
}

/// At most `count` clusters, started from points far apart.
pub(crate) fn k_means(points: &[Vec<f64>], count: usize) -> Vec<u32> {
    let mut labels = vec![0; points.len()];
    let mut distances = vec![f64::MAX; points.len()];
    for cluster in 0..count.min(points.len()) as u32 {
        let seed =
            (0..points.len()).max_by(|&a, &b| distances[a].total_cmp(&distances[b])).unwrap_or(0);
        for (item, point) in points.iter().enumerate() {
            let distance = squared_distance(point, &points[seed]);
            if distance < distances[item] {
                (labels[item], distances[item]) = (cluster, distance);
            }
        }
    }
    refine(
        &mut labels,
        8,
        |members| mean(members, points),
        |centre, item| squared_distance(centre, &points[item]),
    );
    labels
}

pub(crate) fn sample(frames: &[Vec<Vec3>]) -> Vec<&[Vec3]> {
    frames.iter().step_by(frames.len().div_ceil(SAMPLED_FRAMES)).map(Vec::as_slice).collect()
}

/// Each vertex's coordinates in these frames, end to end.
pub(crate) fn trajectories(frames: &[&[Vec3]]) -> Vec<Vec<f64>> {
    (0..frames[0].len())
        .map(|vertex| frames.iter().flat_map(|frame| frame[vertex].iter().copied()).collect())
        .collect()
}

/// At most `count` clusters that each follow one map from the first frame.
pub(crate) fn by_motion(
    frames: &[Vec<Vec3>],
    freedom: Freedom,
    count: usize,
    neighbours: &Adjacency,
) -> Vec<u32> {
    let sampled = sample(frames);
    let mut labels = k_means(&trajectories(&sampled), count);
    let fit = |members: &[u32]| {
        sampled[1..].iter().map(|frame| Affine::fit(freedom, members, sampled[0], frame)).collect()
    };
    let error = |maps: &Vec<Affine>, vertex: usize| {
        maps.iter()
            .zip(&sampled[1..])
            .map(|(map, frame)| (map.apply(sampled[0][vertex]) - frame[vertex]).norm_squared())
            .sum()
    };
    refine(&mut labels, 8, fit, error);
    remove_specks(&mut labels, neighbours);
    labels
}

/// A vertex nearly surrounded by one other cluster costs more to label and predict than it gains.
pub(crate) fn remove_specks(labels: &mut [u32], neighbours: &Adjacency) {
    for vertex in 0..labels.len() {
        let around = neighbours.of(vertex);
        let votes =
            |label: u32| around.iter().filter(|&&other| labels[other as usize] == label).count();
        let offered = around
            .iter()
            .take(8)
            .map(|&other| labels[other as usize])
            .max_by_key(|&label| votes(label));
        labels[vertex] = offered
            .filter(|&label| votes(label) > 2 * votes(labels[vertex]))
            .unwrap_or(labels[vertex]);
    }
    labels::tidy(labels);
}

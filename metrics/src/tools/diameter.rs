//! The largest distance between two points, exactly, without trying most pairs.

use meshbench_mesh::{Bounds, Point, widen};

const GROUP: usize = 64;

pub(crate) fn of(points: &[Point]) -> f64 {
    let mut points = points.to_vec();
    let mut groups = Vec::new();
    split(&mut points, &mut groups);
    let mut best = 0.0f64;
    for (index, (bounds, group)) in groups.iter().enumerate() {
        for (other_bounds, other_group) in &groups[index..] {
            if bounds.union(*other_bounds).sides().norm_squared() > best {
                for &a in *group {
                    let distances =
                        other_group.iter().map(|&b| (widen(a) - widen(b)).norm_squared());
                    best = distances.fold(best, f64::max);
                }
            }
        }
    }
    best.sqrt()
}

/// Cuts the points into compact groups by halving along the longest side.
fn split<'a>(points: &'a mut [Point], groups: &mut Vec<(Bounds, &'a [Point])>) {
    let bounds = Bounds::of(points);
    if points.len() <= GROUP {
        return groups.push((bounds, points));
    }
    let (axis, middle) = (bounds.sides().imax(), points.len() / 2);
    points.select_nth_unstable_by(middle, |a, b| a[axis].total_cmp(&b[axis]));
    let (low, high) = points.split_at_mut(middle);
    split(low, groups);
    split(high, groups);
}

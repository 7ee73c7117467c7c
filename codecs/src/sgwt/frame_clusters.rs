//! Cutting a sequence where the path of its centroid bends most (Eq. 2 to 7).

use meshbench_mesh::Vec3;

/// A sideways acceleration under this share of the least movement is rounding, and no bend.
const LEAST_TURN: f64 = 0.1;

/// Eq. 4 by central differences. It is zero at both ends, and where the centroid moves less than `still`.
pub(super) fn curvatures(centroids: &[Vec3], still: f64) -> Vec<f64> {
    let at = |three: &[Vec3]| {
        let velocity = (three[2] - three[0]) / 2.0;
        let acceleration = three[2] - three[1] * 2.0 + three[0];
        let speed = velocity.norm();
        let turn = velocity.cross(&acceleration).norm();
        if speed > still && turn > LEAST_TURN * still * speed {
            turn / (speed * speed * speed)
        } else {
            0.0
        }
    };
    [0.0]
        .into_iter()
        .chain(centroids.windows(3).map(at))
        .chain([0.0])
        .take(centroids.len())
        .collect()
}

/// Where each cluster starts, and the frame count. The highest peaks are cut first, each keeping
/// others half a mean cluster away. When peaks run out, the longest cluster is halved.
pub(super) fn cuts(curvatures: &[f64], clusters: usize, longest: usize) -> Vec<usize> {
    let frames = curvatures.len();
    let count = clusters.min(frames);
    let mut cuts = vec![0, frames];
    let is_peak =
        |&at: &usize| curvatures[at] > curvatures[at - 1] && curvatures[at] >= curvatures[at + 1];
    let mut peaks: Vec<usize> = (1..frames.saturating_sub(1)).filter(is_peak).collect();
    peaks.sort_by(|&a, &b| curvatures[b].total_cmp(&curvatures[a]));
    for peak in peaks {
        if cuts.len() <= count
            && cuts.iter().all(|cut| cut.abs_diff(peak) >= frames.div_ceil(2 * count))
        {
            cuts.insert(cuts.partition_point(|&cut| cut < peak), peak);
        }
    }
    loop {
        let end = (1..cuts.len()).rev().max_by_key(|&end| cuts[end] - cuts[end - 1]).unwrap_or(1);
        if cuts.len() > count && cuts[end] - cuts[end - 1] <= longest {
            return cuts;
        }
        cuts.insert(end, (cuts[end - 1] + cuts[end]) / 2);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_circle_has_the_inverse_of_its_radius() {
        let circle: Vec<Vec3> = (0..9)
            .map(|step| f64::from(step) / 100.0)
            .map(|angle| Vec3::new(angle.cos(), angle.sin(), 0.0) * 4.0)
            .collect();
        assert!((curvatures(&circle, 1e-9)[4] - 0.25).abs() < 1e-4);
    }

    #[test]
    fn crowded_peaks_give_one_cut_and_a_still_centroid_gives_even_ones() {
        let mut peaks = vec![0.0; 60];
        (peaks[20], peaks[22], peaks[45]) = (9.0, 8.0, 1.0);
        assert_eq!(cuts(&peaks, 3, 100), [0, 20, 45, 60]);
        assert_eq!(cuts(&curvatures(&[Vec3::x(); 60], 1e-9), 4, 100), [0, 15, 30, 45, 60]);
        assert_eq!(cuts(&peaks, 1, 40), [0, 30, 60]);
        assert_eq!(cuts(&[0.0], 6, 40), [0, 1]);
    }
}

//! Meshes on which a metric could be wrong in silence, with answers worked on paper.

use std::f32::consts::TAU;

use meshbench_mesh::{Mesh, Point, Sequence};
use meshbench_metrics::Column::*;
use meshbench_metrics::{Length, Measurement, Metric, Settings, measure};

fn soup(triangles: &[[Point; 3]]) -> Mesh {
    let indices = (0..triangles.len() as u32).map(|t| [3 * t, 3 * t + 1, 3 * t + 2]);
    Mesh::new(triangles.as_flattened().to_vec(), indices.collect()).unwrap()
}

/// A square whose corners at x = 0 have the first height, and the others the second.
fn square(side: f32, [near, far]: [f32; 2]) -> [[Point; 3]; 2] {
    let [a, b, c, d] = [[0.0, 0.0, near], [side, 0.0, far], [side, side, far], [0.0, side, near]];
    [[a, b, c], [a, c, d]]
}

fn measured(a: &[Mesh], b: &[Mesh], settings: &Settings) -> Measurement {
    let [a, b] = [a, b].map(|frames| frames.iter().cloned().collect::<Sequence>());
    measure(&a, &b, settings).unwrap()
}

#[track_caller]
fn assert_near(found: Option<f64>, expected: f64, share: f64) {
    assert!((found.unwrap() - expected).abs() <= share * expected, "{found:?}, not {expected}");
}

#[track_caller]
fn assert_warns(result: &Measurement, words: &str) {
    assert!(result.warnings.iter().any(|warning| warning.contains(words)), "{:?}", result.warnings);
}

#[test]
fn a_speck_counts_by_its_area_whether_it_is_lost_or_thrown() {
    const SIDE: f32 = 1.0 / 4096.0;
    let with_speck = |height| soup(&[square(1.0, [0.0; 2]), square(SIDE, [height; 2])].concat());
    let share = f64::from(SIDE).powi(2) / (1.0 + f64::from(SIDE).powi(2));
    for other in [soup(&square(1.0, [0.0; 2])), with_speck(0.0)] {
        let result = measured(&[with_speck(3.0)], &[other], &Settings::default());
        assert_near(result.value(SurfaceMean), 3.0 * share, 3e-3);
        assert_near(result.value(SurfaceRms), 3.0 * share.sqrt(), 3e-3);
        assert_eq!((result.value(Hausdorff), result.warnings.len()), (Some(3.0), 0));
    }
}

#[test]
fn two_triangles_reach_any_precision() {
    // From the slope, the distance to the flat square is the height, which is uniform from 0 to 1/2.
    let [flat, slope] = [0.0, 0.5].map(|height| [soup(&square(1.0, [0.0, height]))]);
    for precision in [1e-2, 1e-3, 1e-5] {
        let mut settings = Settings::of(&[Metric::Surface]);
        settings.precision = precision;
        let result = measured(&flat, &slope, &settings);
        assert_near(result.value(SurfaceMean), 0.25, 3.0 * precision);
        assert_near(result.value(SurfaceRms), 0.5 / 3f64.sqrt(), 3.0 * precision);
        let stated = result.columns[&SurfaceRms].as_ref().unwrap().standard_error.unwrap();
        assert!(stated.value <= precision * 0.29 && result.warnings.is_empty());
    }
}

#[test]
fn the_f_score_and_the_percentile_of_a_slope() {
    let [flat, slope] = [0.0, 0.75].map(|height| [soup(&square(1.0, [0.0, height]))]);
    let mut settings = Settings::of(&[Metric::Fscore, Metric::P95, Metric::Chamfer]);
    settings.fscore_distance = Length::Units(0.3);
    let result = measured(&flat, &slope, &settings);
    // The distances are uniform up to 0.6 from the flat square, and up to 0.75 from the slope.
    let (recall, precision) = (0.3 / 0.6, 0.3 / 0.75);
    assert_near(result.value(Fscore), 2.0 * recall * precision / (recall + precision), 2e-3);
    assert_near(result.value(SurfaceP95), 0.95 * 0.75, 2e-3);
    assert_near(result.value(Chamfer), 0.3 + 0.375, 3e-3);
    assert_near(result.value(ChamferSquared), (0.36 + 0.5625) / 3.0, 6e-3);

    let by_default = measured(&flat, &slope, &Settings::of(&[Metric::Fscore]));
    assert_near(by_default.fscore_distance, 2f64.sqrt() / 100.0, 1e-12);
}

#[test]
fn a_frame_that_shrank_to_a_point_is_measured_and_named() {
    let whole = soup(&square(1.0, [0.0; 2]));
    let point = soup(&square(0.0, [0.0; 2]));
    let result = measured(&[whole.clone(), whole.clone()], &[whole, point], &Settings::default());
    // The mean squared distance from a corner of the unit square is 2/3.
    assert_near(result.value(SurfaceRms), (2.0f64 / 3.0).sqrt() / 2.0, 3e-3);
    assert_warns(&result, "the other sequence has no area in frame 1");
}

#[test]
fn vertices_in_no_triangle_that_dilute_rmse_are_warned_of() {
    let padded = |height| {
        let used = soup(&square(1.0, [height; 2]));
        let positions = [used.positions(), &[[0.5, 0.5, 0.0]; 18]].concat();
        [Mesh::new(positions, used.triangles().to_vec()).unwrap()]
    };
    let result = measured(&padded(0.0), &padded(0.25), &Settings::of(&[Metric::Rmse]));
    assert_eq!(result.value(Rmse), Some(0.125));
    assert_warns(
        &result,
        "75 % of the vertices are in no triangle, and they dilute RMSE from 0.25 to 0.125",
    );
}

#[test]
fn a_peak_that_thins_the_grid_is_warned_of() {
    let [a, b] = [0.0, 0.25].map(|height| [soup(&square(1.0, [height; 2]))]);
    let mut settings = Settings::of(&[Metric::Mpeg]);
    settings.peak = Some(100.0);
    assert_warns(&measured(&a, &b, &settings), "leave out the peak and add 40.00 dB");
    settings.peak = Some(1.4);
    assert_eq!(measured(&a, &b, &settings).warnings, [""; 0]);
}

#[test]
fn tubes_of_slivers_are_their_gap_apart() {
    const SIDES: u32 = 3000;
    let tube = |radius: f32| {
        let rim = |side: u32, along: f32| {
            let (sine, cosine) = (TAU * side as f32 / SIDES as f32).sin_cos();
            let [u, v] = [radius * cosine / 2f32.sqrt(), radius * sine / 6f32.sqrt()];
            [along + u + v, along - u + v, along - 2.0 * v]
        };
        let quad = |i| {
            [
                [rim(i, 0.0), rim(i + 1, 0.0), rim(i + 1, 1.0)],
                [rim(i, 0.0), rim(i + 1, 1.0), rim(i, 1.0)],
            ]
        };
        [soup(&(0..SIDES).flat_map(quad).collect::<Vec<_>>())]
    };
    let result =
        measured(&tube(0.05), &tube(0.06), &Settings::of(&[Metric::Surface, Metric::Mpeg]));
    assert_near(result.value(SurfaceRms), 0.01, 1e-3);
    let peak = result.peak.unwrap();
    assert_near(result.value(D2Db), 10.0 * (3.0 * peak * peak / 1e-4).log10(), 1e-3);
}

/// A sheet that bends and drifts. Other `cells` mesh the same shape anew.
fn sheet(time: i32, cells: u32, scale: f32) -> Mesh {
    let place = |[u, v]: [u32; 2]| {
        let [x, y] = [u, v].map(|line| line as f32 / cells as f32);
        let time = time as f32 / 10.0;
        [x + time, y, 0.1 * (3.0 * x + time).sin()].map(|place| place * scale)
    };
    let corners = (0..cells * cells).map(|cell| [cell % cells, cell / cells]);
    let quad = |[u, v]: [u32; 2]| {
        [[[u, v], [u + 1, v], [u, v + 1]], [[u + 1, v], [u + 1, v + 1], [u, v + 1]]]
    };
    soup(&corners.flat_map(quad).map(|triangle| triangle.map(place)).collect::<Vec<_>>())
}

#[test]
fn sequences_one_frame_apart_or_in_other_units_get_a_hint() {
    let frames = |delay: i32, cells, scale| {
        (0..6).map(|time| sheet(time - delay, cells, scale)).collect::<Vec<_>>()
    };
    let mut settings = Settings::default();
    settings.precision = 0.01;
    for cells in [8, 11] {
        let against =
            |delay, scale| measured(&frames(0, 8, 1.0), &frames(delay, cells, scale), &settings);
        assert_warns(&against(1, 1.0), "one frame late");
        assert_warns(&against(-1, 1.0), "one frame early");
        assert_warns(&against(0, 1000.0), "1000 times larger, as if in millimetres against metres");
        assert_warns(
            &against(0, 1.0 / 2.54),
            "2.54 times smaller, as if in inches against centimetres",
        );
        assert_eq!(against(0, 1.01).warnings, [""; 0]);
    }
}

//! Each metric against a slow and plain way to the same number.

use meshbench_mesh::{Mesh, Vec3, widen};
use meshbench_metrics::{Column, Length, Measurement, Metric, Settings, measure};

use crate::brute_force::{distance_to, grid_errors, grid_samples, integrate};
use crate::pairs::{coarse_peak, magnitude, recipes, still};
use crate::seeded::for_all;

fn measured([a, b]: &[Mesh; 2], settings: &Settings) -> Measurement {
    measure(&still(a), &still(b), settings).unwrap()
}

fn directions(result: &Measurement, column: Column) -> [f64; 2] {
    result.columns[&column].as_ref().unwrap().directions.unwrap()
}

/// The search works in single precision, about the size of the triangles.
fn rounding(meshes: &[Mesh; 2]) -> f64 {
    1e-6 * meshes.iter().map(|mesh| mesh.bounds().diagonal()).fold(0.0, f64::max)
}

#[test]
fn kg_and_rmse_follow_their_formulas() {
    for_all(100, recipes(), |mut recipe| {
        let damage = &mut recipe.damage;
        (damage.holes, damage.other_side) = (None, None);
        (damage.loses_specks, damage.flips_diagonals) = (false, false);
        let meshes = recipe.meshes();
        let [a, b] =
            meshes.each_ref().map(|mesh| mesh.positions().iter().map(|&point| widen(point)));
        let count = a.len() as f64;
        let centroid = a.clone().sum::<Vec3>() / count;
        let spread: f64 = a.clone().map(|point| (point - centroid).norm_squared()).sum();
        let error: f64 = a.zip(b).map(|(a, b)| (a - b).norm_squared()).sum();

        let result = measured(&meshes, &Settings::of(&[Metric::Kg, Metric::Rmse]));
        let expected =
            [(Column::Kg, 100.0 * (error / spread).sqrt()), (Column::Rmse, (error / count).sqrt())];
        for (column, expected) in expected {
            assert!((result.value(column).unwrap() - expected).abs() <= 1e-9 * expected);
        }
    });
}

#[test]
fn no_point_lies_beyond_the_hausdorff_interval_and_no_figure_does() {
    for_all(30, recipes(), |recipe| {
        let meshes = recipe.meshes();
        let bounded = measured(&meshes, &Settings::of(&[Metric::HausdorffBound]));
        let sampled = measured(&meshes, &Settings::of(&[Metric::Surface, Metric::Metro]));
        let slack = rounding(&meshes);
        for side in 0..2 {
            let (from, to) = (&meshes[side], &meshes[1 - side]);
            let Some(integral) = integrate(from, to, 4000) else { continue };
            let corners = from.triangles().as_flattened().iter();
            let at_corners =
                corners.map(|&vertex| distance_to(from.vertex(vertex), to)).fold(0.0, f64::max);
            let seen = integral.samples.iter().map(|sample| sample.0).fold(at_corners, f64::max);

            let [lower, upper] = [Column::Hausdorff, Column::HausdorffUpper]
                .map(|column| directions(&bounded, column)[side]);
            assert!(seen <= upper + slack, "{seen} {upper}");
            assert!(lower <= integral.ceiling + slack || has_flat_triangles(from), "{lower}");
            if !bounded.warnings.iter().any(|warning| warning.contains("work limit")) {
                assert!(
                    upper <= lower * 1.001 + 2e-6 * bounded.diagonal + slack,
                    "{lower} {upper}"
                );
            }
            for [mean, rms, max] in [Metric::Surface, Metric::Metro]
                .map(|metric| <[Column; 3]>::try_from(metric.columns()).unwrap())
            {
                let [mean, rms, max] =
                    [mean, rms, max].map(|column| directions(&sampled, column)[side]);
                assert!(
                    mean <= rms * 1.01 + slack && rms <= max * 1.01 + slack,
                    "{mean} {rms} {max}"
                );
                assert!(max <= upper + slack, "{max} {upper}");
            }
            assert!(at_corners <= directions(&sampled, Column::MetroMax)[side] + slack);
        }
    });
}

/// Brute force passes over them, but their points count for the Hausdorff distance.
fn has_flat_triangles(mesh: &Mesh) -> bool {
    (0..mesh.triangles().len()).any(|triangle| mesh.scaled_normal(triangle).norm() == 0.0)
}

#[test]
fn metro_without_a_budget_measures_the_vertices() {
    for_all(60, recipes(), |recipe| {
        let meshes = recipe.meshes();
        let mut settings = Settings::of(&[Metric::Metro]);
        settings.samples = Some(1);
        let result = measured(&meshes, &settings);
        for side in 0..2 {
            let mut used = meshes[side].triangles().as_flattened().to_vec();
            used.sort_unstable();
            used.dedup();
            let distances = used
                .iter()
                .map(|&vertex| distance_to(meshes[side].vertex(vertex), &meshes[1 - side]));
            let mean = distances.sum::<f64>() / used.len() as f64;
            assert!(
                (directions(&result, Column::MetroMean)[side] - mean).abs() <= rounding(&meshes)
            );
        }
    });
}

#[test]
fn chamfer_f_score_and_the_percentile_match_brute_force() {
    /// What brute force's own sampling leaves open of a share of the area.
    const DOUBT: f64 = 0.02;
    for_all(20, (recipes(), 0.3..3.0), |(recipe, factor)| {
        let meshes = recipe.meshes();
        let [a, b] = &meshes;
        let (Some(forward), Some(backward)) =
            rayon::join(|| integrate(a, b, 10_000), || integrate(b, a, 10_000))
        else {
            return;
        };
        let slack = rounding(&meshes);
        let threshold = factor * forward.figures[0] + slack;
        let mut settings = Settings::of(&[Metric::Chamfer, Metric::Fscore, Metric::P95]);
        settings.fscore_distance = Length::Units(threshold);
        settings.precision = 0.003;
        let result = measured(&meshes, &settings);

        let chamfer = result.columns[&Column::Chamfer].as_ref().unwrap();
        let error = chamfer.standard_error.unwrap().value + forward.errors[0] + backward.errors[0];
        let expected = forward.figures[0] + backward.figures[0];
        assert!(
            (chamfer.value - expected).abs() <= 5.0 * error + 1e-13 * magnitude(a),
            "{chamfer:?} and not {expected}"
        );

        let shares = directions(&result, Column::Fscore);
        for (side, truth) in [forward, backward].iter().enumerate() {
            let around = |distance: f64| {
                truth.share_within(distance - slack) - DOUBT
                    ..=truth.share_within(distance + slack) + DOUBT
            };
            assert!(
                around(threshold).contains(&shares[side]),
                "{shares:?} {:?}",
                around(threshold)
            );
            assert!(around(directions(&result, Column::SurfaceP95)[side]).contains(&0.95));
        }
        let harmonic_mean = 2.0 / (1.0 / shares[0] + 1.0 / shares[1]);
        assert!((result.value(Column::Fscore).unwrap() - harmonic_mean).abs() < 1e-12);
    });
}

#[test]
fn mpeg_matches_a_plain_scan_and_search() {
    for_all(60, (recipes(), 20.0..45.0), |(recipe, steps)| {
        let meshes = recipe.meshes();
        let peak = coarse_peak(&meshes, steps);
        let mut settings = Settings::of(&[Metric::Mpeg]);
        settings.peak = Some(peak);
        let result = measured(&meshes, &settings);

        let origin = widen(meshes[0].bounds().low);
        let [a, b] = meshes.each_ref().map(|mesh| grid_samples(mesh, origin, peak));
        if a.is_empty() || b.is_empty() {
            return;
        }
        let (forward, backward) = rayon::join(|| grid_errors(&a, &b), || grid_errors(&b, &a));
        let worse = [0, 1, 2].map(|kind| forward[kind].max(backward[kind]));
        let squared = |column| {
            result
                .value(column)
                .map_or(0.0, |decibels| 3.0 * 1023f64.powi(2) / 10f64.powf(decibels / 10.0))
        };
        let within = |low: f64, high: f64| 0.99 * low - 1e-8..=1.01 * high + 1e-8;
        assert!(
            within(worse[0], worse[0]).contains(&squared(Column::D1Db)),
            "{} {worse:?}",
            squared(Column::D1Db)
        );
        assert!(
            within(worse[1], worse[2]).contains(&squared(Column::D2Db)),
            "{} {worse:?}",
            squared(Column::D2Db)
        );
    });
}

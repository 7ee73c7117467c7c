//! What renumbering, scaling and swapping the two sides may change, and what they may not.

use fastrand::Rng;
use meshbench_mesh::Mesh;
use meshbench_metrics::Column::{self, *};
use meshbench_metrics::{Length, Measurement, Metric, Reading, Settings, measure};
use proptest::prelude::*;

use crate::pairs::{coarse_peak, recipes, still};
use crate::seeded::for_all;

/// Every metric, on few samples. `scale` is that of the meshes against those that set the lengths.
fn settings_for(meshes: &[Mesh; 2], scale: f64) -> Settings {
    let mut settings = Settings::of(&Metric::all().collect::<Vec<_>>());
    settings.precision = 0.005;
    settings.hausdorff_tolerance = 0.01;
    settings.peak = Some(scale * coarse_peak(meshes, 60.0));
    settings.fscore_distance = Length::Units(scale * meshes[0].bounds().diagonal() / 300.0);
    settings
}

fn measured([a, b]: [&Mesh; 2], settings: &Settings) -> Measurement {
    measure(&still(a), &still(b), settings).unwrap()
}

fn readings(results: [&Measurement; 2], column: Column) -> Option<[&Reading; 2]> {
    let [first, second] = results.map(|result| result.columns[&column].as_ref().ok());
    assert_eq!(first.is_some(), second.is_some(), "{column:?}");
    Some([first?, second?])
}

/// For two measurements that drew other samples of the same surfaces.
fn assert_alike(results: [&Measurement; 2], meshes: &[Mesh; 2]) {
    let rounding = 1e-6 * meshes.iter().map(|mesh| mesh.bounds().diagonal()).fold(0.0, f64::max);
    for column in [SurfaceMean, SurfaceRms, Chamfer, ChamferSquared, Rmse, Fscore] {
        let Some([first, second]) = readings(results, column) else { continue };
        let allowed = match (first.standard_error, second.standard_error) {
            (Some(first), Some(second)) => 5.0 * (first.value + second.value),
            _ if column == Fscore => 0.02,
            _ => 0.0,
        };
        let allowed =
            allowed + 1e-9 * first.value + if column.is_distance() { 1e-6 * rounding } else { 0.0 };
        assert!((first.value - second.value).abs() <= allowed, "{column:?}: {first:?} {second:?}");
    }
    for [lower, upper] in [results, [results[1], results[0]]] {
        assert!(lower.value(Hausdorff).unwrap() <= upper.value(HausdorffUpper).unwrap() + rounding);
    }
}

/// The same surface, with its vertices, triangles and corners in another order.
fn renumbered(mesh: &Mesh, seed: u64) -> Mesh {
    let mut rng = Rng::with_seed(seed);
    let mut places: Vec<u32> = (0..mesh.positions().len() as u32).collect();
    rng.shuffle(&mut places);
    let mut positions = mesh.positions().to_vec();
    for (&point, &place) in mesh.positions().iter().zip(&places) {
        positions[place as usize] = point;
    }
    let mut triangles = mesh.triangles().to_vec();
    for triangle in &mut triangles {
        *triangle = triangle.map(|vertex| places[vertex as usize]);
        triangle.rotate_left(rng.usize(..3));
    }
    rng.shuffle(&mut triangles);
    Mesh::new(positions, triangles).unwrap()
}

#[test]
fn renumbering_changes_only_the_samples() {
    for_all(30, (recipes(), any::<u64>()), |(recipe, seed)| {
        let meshes = recipe.meshes();
        let settings = settings_for(&meshes, 1.0);
        let before = measured(meshes.each_ref(), &settings);
        let after =
            measured(meshes.each_ref().map(|mesh| renumbered(mesh, seed)).each_ref(), &settings);
        assert_alike([&before, &after], &meshes);
        for (column, share) in [(Kg, 1e-9), (Sted, 1e-6), (Seams, 0.0), (D1Db, 1e-3)] {
            let Some([before, after]) = readings([&before, &after], column) else { continue };
            assert!(
                (before.value - after.value).abs() <= share * before.value + 1e-12,
                "{column:?}: {before:?} {after:?}"
            );
        }
    });
}

#[test]
fn swapping_the_sides_swaps_the_directions() {
    for_all(30, recipes(), |recipe| {
        let meshes = recipe.meshes();
        let settings = settings_for(&meshes, 1.0);
        let [a, b] = &meshes;
        let (straight, swapped) = (measured([a, b], &settings), measured([b, a], &settings));
        // An original without area is refused, while a copy without area is measured.
        if swapped.value(SurfaceRms).is_none() || straight.value(SurfaceRms).is_none() {
            return;
        }
        assert_alike([&straight, &swapped], &meshes);
        for column in [MetroMean, MetroRms, MetroMax, Fscore, SurfaceP95] {
            let [straight, swapped] = readings([&straight, &swapped], column).unwrap();
            let [forward, backward] = straight.directions.unwrap();
            assert_eq!(swapped.directions, Some([backward, forward]), "{column:?}");
        }
    });
}

/// A power of two changes no digit of a coordinate.
#[test]
fn scaling_scales_the_distances_and_leaves_the_rest() {
    for_all(30, (recipes(), -20..20), |(recipe, power)| {
        let meshes = recipe.meshes();
        let factor = 2f32.powi(power);
        let scaled = meshes.each_ref().map(|mesh| {
            let points = mesh.positions().iter().map(|point| point.map(|place| place * factor));
            mesh.with_positions(points.collect()).unwrap()
        });
        let before = measured(meshes.each_ref(), &settings_for(&meshes, 1.0));
        let after = measured(scaled.each_ref(), &settings_for(&meshes, factor.into()));
        for column in Column::all() {
            let Some([before, after]) = readings([&before, &after], column) else { continue };
            let dimension = if column == ChamferSquared { 2 } else { column.is_distance().into() };
            let expected = before.value * f64::from(factor).powi(dimension);
            let error = after.standard_error.map_or(0.0, |error| 5.0 * error.value);
            assert!(
                (after.value - expected).abs() <= error + 1e-6 * expected,
                "{column:?}: {after:?}, not {expected}"
            );
        }
    });
}

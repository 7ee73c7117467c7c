//! Metrics on seeded random terrain, against direct readings of their definitions.

use std::collections::BTreeSet;

use fastrand::Rng;
use meshbench_mesh::search::closest_on_triangle;
use meshbench_mesh::{Mesh, Sequence, Vec3, edges};
use meshbench_metrics::{Column, Metric, Settings, measure};

/// A rough grid on a lattice of 1/1024, so that shifting it loses no bits.
fn terrain(side: u32, seed: u64, shift: f32) -> Mesh {
    let mut rng = Rng::with_seed(seed);
    let mut noise = || f32::from(rng.u8(..)) / 1024.0 + shift;
    let positions = (0..side * side)
        .map(|i| [(i % side) as f32 + noise(), (i / side) as f32 + noise(), noise()]);
    let cells = (0..side * (side - 1)).filter(|i| i % side != side - 1);
    let triangles = cells.flat_map(|i| [[i, i + 1, i + side], [i + 1, i + side + 1, i + side]]);
    Mesh::new(positions.collect(), triangles.collect()).unwrap()
}

fn animation(side: u32, seeds: std::ops::Range<u64>, shift: f32) -> Sequence {
    seeds.map(|seed| terrain(side, seed, shift)).collect()
}

#[test]
fn values_do_not_depend_on_the_thread_count() {
    let coloured = |frame: &Mesh| {
        let colour = |point: &[f32; 3]| point.map(|value| (100.0 * value.fract().abs()) as u8);
        frame.with_colours(frame.positions().iter().map(colour).collect()).unwrap()
    };
    let [a, b]: [Sequence; 2] =
        [0..2, 2..4].map(|seeds| animation(40, seeds, 0.0).frames().iter().map(coloured).collect());
    let mut settings = Settings::of(&Metric::all().collect::<Vec<_>>());
    settings.peak = Some(200.0);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| measure(&a, &b, &settings).unwrap())
    };
    let alone = on(1);
    assert!(alone.columns.values().all(Result::is_ok));
    assert_eq!(alone, on(3));
}

#[test]
fn moving_both_meshes_far_from_the_origin_changes_nothing() {
    let settings = Settings::of(&[Metric::Surface, Metric::Metro, Metric::Kg]);
    let at = |shift| {
        measure(&animation(12, 0..1, shift), &animation(12, 1..2, shift), &settings).unwrap()
    };
    let (near, far) = (at(0.0), at(8192.0));
    for &column in near.columns.keys() {
        assert!(
            (far.value(column).unwrap() / near.value(column).unwrap() - 1.0).abs() < 1e-5,
            "{column:?}"
        );
    }
}

#[test]
fn sampling_and_the_hausdorff_interval_agree_with_a_dense_brute_force() {
    const STEPS: u32 = 40;
    for seed in 0..4 {
        let (a, b) = (animation(4, seed..seed + 1, 0.0), animation(4, seed + 9..seed + 10, 0.0));
        let (from, to) = (&a.frames()[0], &b.frames()[0]);
        let (mut largest, mut squares, mut area) = (0.0f64, 0.0, 0.0);
        for triangle in 0..from.triangles().len() {
            let ([p, q, r], weight) = (from.corners(triangle), from.scaled_normal(triangle).norm());
            for (i, j) in
                (0..STEPS).flat_map(|i| (0..STEPS).map(move |j| (f64::from(i), f64::from(j))))
            {
                let (u, v) =
                    ((i + 1.0 / 3.0) / f64::from(STEPS), (j + 1.0 / 3.0) / f64::from(STEPS));
                let (u, v) = if u + v > 1.0 { (1.0 - u, 1.0 - v) } else { (u, v) };
                let point = p + (q - p) * u + (r - p) * v;
                let all = (0..to.triangles().len())
                    .map(|t| (closest_on_triangle(point, to.corners(t)) - point).norm());
                let distance = all.fold(f64::MAX, f64::min);
                largest = largest.max(distance);
                squares += weight * distance * distance;
                area += weight;
            }
        }
        let mut settings = Settings::of(&[Metric::Surface, Metric::HausdorffBound]);
        settings.samples = Some(20_000);
        let result = measure(&a, &b, &settings).unwrap();
        let forward = |column| result.columns[&column].as_ref().unwrap().directions.unwrap()[0];
        assert!((forward(Column::SurfaceRms) / (squares / area).sqrt() - 1.0).abs() < 3e-3);
        assert!(largest <= forward(Column::HausdorffUpper));
        assert!(forward(Column::Hausdorff) <= largest + 1.0 / f64::from(STEPS));
        assert!(forward(Column::HausdorffUpper) <= forward(Column::Hausdorff) * 1.001);
    }
}

#[test]
fn sted_matches_a_direct_reading_of_its_definition() {
    let (a, b) = (animation(13, 0..14, 0.0), animation(13, 20..34, 0.0));
    let (first, frames) = (&a.frames()[0], a.frames().len());
    let (vertices, all_edges) = (first.positions().len() as u32, edges(first.triangles()));
    let at = |sequence: &Sequence, f: usize, v: u32| -> Vec3 { sequence.frames()[f].vertex(v) };
    let pairs = (0..vertices).flat_map(|v| (0..v).map(move |w| (v, w)));
    let diameter =
        pairs.map(|(v, w)| (first.vertex(v) - first.vertex(w)).norm()).fold(0.0, f64::max);

    let (mut spatial, mut temporal) = (0.0, 0.0);
    for v in 0..vertices {
        let near: BTreeSet<u32> =
            all_edges.iter().filter(|e| e.contains(&v)).flatten().copied().collect();
        let ring: Vec<_> =
            all_edges.iter().filter(|e| e.iter().any(|end| near.contains(end))).collect();
        let edge = |s, f: usize| {
            (((at(s, f, v) - at(s, f - 1, v)).norm() / diameter).powi(2) + 9e-8).sqrt()
        };
        for f in 0..frames {
            let lengths = |s| ring.iter().map(move |e| (at(s, f, e[0]) - at(s, f, e[1])).norm());
            let weighted = |term: &dyn Fn(f64) -> f64| {
                lengths(&a).zip(lengths(&b)).map(|(l, m)| l * term((l - m) / l)).sum::<f64>()
                    / lengths(&a).sum::<f64>()
            };
            let mean = weighted(&|r| r);
            spatial +=
                weighted(&|r| (r - mean).powi(2)).sqrt() / (frames as f64 * f64::from(vertices));
            if f > 0 {
                let window = f.saturating_sub(4).max(1)..(f + 6).min(frames);
                let speed = window.clone().map(|g| edge(&a, g)).sum::<f64>() / window.len() as f64;
                temporal += (edge(&b, f) - edge(&a, f)).abs()
                    / speed
                    / ((frames - 1) as f64 * f64::from(vertices));
            }
        }
    }
    let found =
        measure(&a, &b, &Settings::of(&[Metric::Sted])).unwrap().value(Column::Sted).unwrap();
    assert!((found / spatial.hypot(9.144e-5 * temporal) - 1.0).abs() < 1e-12);
}

/// A bumpy sheet whose vertices are shaken, or slid along it so that they move far and change little.
fn sheets(frames: usize, noise: f32, slide: f32) -> [Sequence; 2] {
    const SIDE: u32 = 40;
    let mut rng = fastrand::Rng::with_seed(9);
    let cells = (0..SIDE * (SIDE - 1)).filter(|corner| corner % SIDE != SIDE - 1);
    let triangles: Vec<[u32; 3]> = cells
        .flat_map(|at| [[at, at + 1, at + SIDE], [at + 1, at + SIDE + 1, at + SIDE]])
        .collect();
    [(0.0, 0.0), (noise, slide)].map(|(noise, slide)| {
        let frame = |time: usize| {
            let point = |vertex: u32| {
                let [x, y] = [vertex % SIDE, vertex / SIDE]
                    .map(|line| (line as f32 / SIDE as f32).powf(1.5));
                let x = x + slide * (std::f32::consts::PI * x).sin();
                [x, y, 0.1 * (9.0 * x + time as f32).sin() * (7.0 * y).cos()]
                    .map(|place| place + noise * (rng.f32() - 0.5))
            };
            Mesh::new((0..SIDE * SIDE).map(point).collect(), triangles.clone()).unwrap()
        };
        (0..frames).map(frame).collect()
    })
}

#[test]
fn sampling_for_a_precision_agrees_with_dense_sampling_and_the_hausdorff_interval() {
    for (noise, slide) in [(1e-4, 0.0), (0.004, 0.0), (0.05, 0.0), (0.0, 0.03)] {
        let [a, b] = sheets(20, noise, slide);
        let mut dense = Settings::of(&[Metric::Surface, Metric::HausdorffBound]);
        dense.samples = Some(150_000);
        let dense = measure(&a, &b, &dense).unwrap();
        for no_correspondence in [None, Some("for the test".to_owned())] {
            let mut settings = Settings::of(&[Metric::Surface]);
            settings.no_correspondence = no_correspondence;
            let on = |threads| {
                rayon::ThreadPoolBuilder::new()
                    .num_threads(threads)
                    .build()
                    .unwrap()
                    .install(|| measure(&a, &b, &settings).unwrap())
            };
            let found = on(1);
            assert_eq!(found, on(3));
            let ratio = |column| found.value(column).unwrap() / dense.value(column).unwrap();
            for column in [Column::SurfaceMean, Column::SurfaceRms] {
                assert!(
                    (ratio(column) - 1.0).abs() < 0.005,
                    "{noise} {slide} {column:?}: {}",
                    ratio(column)
                );
            }
            let least = if settings.no_correspondence.is_none() { 0.99 } else { 0.8 };
            assert!(
                (least..1.002).contains(&ratio(Column::Hausdorff)),
                "{noise} {slide}: {}",
                ratio(Column::Hausdorff)
            );
        }
    }
}

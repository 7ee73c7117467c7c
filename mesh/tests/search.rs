//! The tuned search against brute force, and the brute force against hand-worked answers.

use fastrand::Rng;
use meshbench_mesh::search::{Index, Instructions, closest_on_triangle};
use meshbench_mesh::{Mesh, Vec3, narrow, widen};

fn random_vector(rng: &mut Rng) -> Vec3 {
    Vec3::new(rng.f64(), rng.f64(), rng.f64()).add_scalar(-0.5)
}

/// A soup in which half the triangles are needles, segments or points.
fn awkward_soup(rng: &mut Rng, triangles: u32, scale: f64, shift: f64) -> Mesh {
    let mut positions = Vec::new();
    for _ in 0..triangles {
        let a = random_vector(rng);
        let b = a + random_vector(rng) * 0.2;
        let corners = match rng.u8(0..8) {
            0 => [a, a, a],
            1 => [a, b, b],
            2 => [a, (a + b) / 2.0, b],
            3 => [a, b, a.lerp(&b, rng.f64()) + random_vector(rng) * 1e-6],
            _ => [a, b, a + random_vector(rng) * 0.2],
        };
        positions.extend(corners.map(|corner| narrow(corner.add_scalar(shift) * scale)));
    }
    Mesh::new(positions, (0..triangles).map(|t| [3 * t, 3 * t + 1, 3 * t + 2]).collect()).unwrap()
}

fn distance_to(mesh: &Mesh, triangle: usize, query: Vec3) -> f64 {
    (closest_on_triangle(query, mesh.corners(triangle)) - query).norm()
}

#[test]
fn each_region_of_a_triangle_has_its_hand_worked_answer() {
    let triangle = [Vec3::zeros(), Vec3::new(4.0, 0.0, 0.0), Vec3::new(0.0, 4.0, 0.0)];
    for (query, expected) in [
        ([1.0, 1.0, 5.0], [1.0, 1.0, 0.0]),
        ([2.0, -3.0, 1.0], [2.0, 0.0, 0.0]),
        ([-2.0, 1.0, 1.0], [0.0, 1.0, 0.0]),
        ([4.0, 4.0, 0.0], [2.0, 2.0, 0.0]),
        ([-1.0, -1.0, -1.0], [0.0, 0.0, 0.0]),
        ([9.0, 1.0, 0.0], [4.0, 0.0, 0.0]),
        ([1.0, 9.0, 0.0], [0.0, 4.0, 0.0]),
    ] {
        assert_eq!(closest_on_triangle(query.into(), triangle), Vec3::from(expected));
    }
}

#[test]
fn triangle_search_matches_brute_force_with_the_same_bits_on_every_instruction_set() {
    let placements = [(1.0, 0.0), (1e-20, 0.0), (1e20, 0.0), (1.0, 1e4), (1e-6, -300.0)];
    for (seed, &(scale, shift)) in placements.iter().cycle().take(40).enumerate() {
        let mut rng = Rng::with_seed(seed as u64);
        let mesh = awkward_soup(&mut rng, [1, 7, 17, 300, 1500, 40][seed % 6], scale, shift);
        let mut queries = Vec::new();
        for _ in 0..30 {
            let [a, b, _] = mesh.corners(rng.usize(..mesh.triangles().len()));
            let (centre, spread) = (a.lerp(&b, rng.f64()), 10f64.powi(rng.i32(-4..=0)) * scale);
            queries.extend((0..rng.u8(1..40)).map(|_| centre + random_vector(&mut rng) * spread));
        }
        let search = |set| Index::of_triangles(&mesh).unwrap().using(set).closest(&queries);
        let hits = search(Instructions::Widest);
        assert_eq!(hits, search(Instructions::Scalar));
        assert_eq!(hits, search(Instructions::Avx2));
        assert_eq!(hits.len(), queries.len());
        for (&query, hit) in queries.iter().zip(hits) {
            let all = (0..mesh.triangles().len()).map(|t| distance_to(&mesh, t, query));
            let expected = all.fold(f64::INFINITY, f64::min);
            assert!(
                (hit.distance - expected).abs() < 4e-7 * scale,
                "seed {seed}: {hit:?} {expected}"
            );
            assert!(distance_to(&mesh, hit.index as usize, query) - expected < 4e-7 * scale);
        }
    }
}

/// Near zero, single precision holds a side that is far shorter than the others. Marching cubes makes such
/// needles where a face lies on the grid.
#[test]
fn a_needle_with_a_vanishing_side_is_as_far_away_as_its_long_side() {
    use meshbench_mesh::search::squared_distance;
    let mut rng = Rng::with_seed(3);
    for case in 0..2000 {
        let axis = rng.usize(..3);
        let mut corners = [random_vector(&mut rng), random_vector(&mut rng), Vec3::zeros()];
        corners[1][axis] = 0.0;
        corners[0][axis] *= f64::from(rng.u8(..2));
        corners[2] = corners[1] + Vec3::ith(axis, 10f64.powf(-4.0 - 26.0 * rng.f64()));
        let [start, end, _] = corners.map(|corner| widen(narrow(corner)));
        rng.shuffle(&mut corners);
        let needle = Mesh::new(corners.map(narrow).into(), vec![[0, 1, 2]]).unwrap();
        let queries = [(); 8].map(|()| random_vector(&mut rng) * 2.0);
        let hits = Index::of_triangles(&needle).unwrap().closest(&queries);
        for (query, hit) in queries.into_iter().zip(hits) {
            let share = (query - start).dot(&(end - start)) / (end - start).norm_squared();
            let expected = (start.lerp(&end, share.clamp(0.0, 1.0)) - query).norm();
            let exact = squared_distance(query, needle.corners(0)).sqrt();
            for found in [hit.distance, exact, distance_to(&needle, 0, query)] {
                assert!((found - expected).abs() < 1.1e-4, "case {case}: {found}, {expected}");
            }
        }
    }
}

#[test]
fn point_search_matches_brute_force_despite_duplicates_and_a_far_stray() {
    let mut rng = Rng::with_seed(1);
    let mut points: Vec<_> = (0..3000).map(|_| narrow(random_vector(&mut rng))).collect();
    points.extend([[0.25; 3]; 100]);
    points.push([1e7; 3]);
    let queries: Vec<_> = (0..500).map(|_| random_vector(&mut rng)).collect();
    for (query, hit) in queries.iter().zip(Index::of_points(&points).unwrap().closest(&queries)) {
        let expected = points.iter().map(|&p| (widen(p) - query).norm()).fold(f64::MAX, f64::min);
        assert!((hit.distance - expected).abs() < 2e-7);
        assert!((widen(points[hit.index as usize]) - query).norm() - expected < 2e-7);
    }
}

#[test]
fn a_grouping_finds_the_closest_triangle_in_any_pose_and_at_any_scale() {
    use meshbench_mesh::search::{Grouping, Hit};
    let mut rng = fastrand::Rng::with_seed(12);
    for scale in [1e-12, 1.0, 1e12] {
        let mut cloud =
            || (0..200).map(|_| [(); 3].map(|()| rng.u8(..9) as f32 * scale)).collect::<Vec<_>>();
        let (first, later) = (cloud(), cloud());
        let mesh =
            Mesh::new(first, (0..500).map(|_| [(); 3].map(|()| rng.u32(..200))).collect()).unwrap();
        let (grouping, moved) = (Grouping::of(&mesh).unwrap(), mesh.with_positions(later).unwrap());
        let posed = grouping.posed(moved.positions()).unwrap();
        for _ in 0..200 {
            let query = Vec3::from_fn(|_, _| (12.0 * rng.f64() - 2.0) * f64::from(scale));
            let to =
                |index: usize| (closest_on_triangle(query, moved.corners(index)) - query).norm();
            let hit = posed.closest(query, Hit { distance: to(0), index: 0 }, 0.0);
            let least = (0..500).map(to).fold(f64::MAX, f64::min);
            assert!(
                [hit.distance, to(hit.index as usize)]
                    .iter()
                    .all(|found| (found - least).abs() < 1e-9 * f64::from(scale))
            );
        }
    }
}

/// Long thin triangles in a bundle, a fan, or copies of one, which boxes along the axes cannot part.
fn crowded(kind: u64, count: u32, rng: &mut Rng) -> Mesh {
    let rim = |step: u32| {
        let turn = std::f64::consts::TAU * f64::from(step) / f64::from(count);
        Vec3::new(turn.cos(), turn.sin(), -turn.cos() - turn.sin()) * 0.3
    };
    let mut corners = |step: u32| match kind {
        0 => [rim(step), rim(step + 1), rim(step).add_scalar(1.0)],
        1 => [Vec3::repeat(0.2), rim(step), rim(step + 1)],
        2 => [Vec3::x(), Vec3::y(), Vec3::z()],
        _ => [Vec3::x(), Vec3::y(), Vec3::z()].map(|corner| corner + random_vector(rng) * 1e-3),
    };
    let positions = (0..count).flat_map(|step| corners(step).map(narrow)).collect();
    Mesh::new(positions, (0..count).map(|t| [3 * t, 3 * t + 1, 3 * t + 2]).collect()).unwrap()
}

#[test]
fn every_search_for_the_metrics_matches_brute_force_on_crowded_meshes_too() {
    for seed in 0..15 {
        let mut rng = Rng::with_seed(seed);
        let count = rng.u32(500..3000);
        let mesh = match seed % 5 {
            4 => awkward_soup(&mut rng, count, 1.0, 0.0),
            kind => crowded(kind, count, &mut rng),
        };
        let near_a_triangle = |_| {
            let [a, b, c] = mesh.corners(rng.usize(..count as usize));
            let spread = 10f64.powi(rng.i32(-5..=0));
            a.lerp(&b, rng.f64()).lerp(&c, rng.f64()) + random_vector(&mut rng) * spread
        };
        let queries: Vec<Vec3> = (0..150).map(near_a_triangle).collect();
        let search = |set| {
            let index = Index::of_any_triangles(&mesh).unwrap().using(set);
            let from_the_first = index.closest_from(&mesh, &queries, vec![0; queries.len()]);
            [index.closest(&queries), index.closest_along_curve(&queries), from_the_first]
        };
        let found = search(Instructions::Widest);
        assert!(found == search(Instructions::Scalar) && found == search(Instructions::Avx2));
        for (place, &query) in queries.iter().enumerate() {
            let all = (0..count as usize).map(|triangle| distance_to(&mesh, triangle, query));
            let expected = all.fold(f64::INFINITY, f64::min);
            for hit in found.iter().map(|hits| hits[place]) {
                assert!((hit.distance - expected).abs() < 1e-6, "seed {seed}: {hit:?} {expected}");
                assert!(distance_to(&mesh, hit.index as usize, query) - expected < 1e-6);
            }
        }
    }
}

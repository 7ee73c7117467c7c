//! What `relief` promises beyond conformance.

mod support;

use std::collections::HashMap;

use meshbench_mesh::{Adjacency, Mesh, Point, Sequence, Vec3, edges, narrow, widen};
use meshbench_metrics::{Column, Metric, Settings, measure};
use nalgebra::Rotation3;
use support::solids::{level_set, turned, with_backs};
use support::{decode, moved, stream, synth};

/// By frame, as a share of the diagonal.
fn errors(original: &Sequence, decoded: &Sequence, column: Column) -> Vec<f64> {
    let result = measure(original, decoded, &Settings::of(&[Metric::Surface])).unwrap();
    let by_frame = result.columns[&column].clone().unwrap().by_frame;
    by_frame.into_iter().map(|error| error.unwrap() / result.diagonal).collect()
}

fn worst(errors: Vec<f64>) -> f64 {
    errors.into_iter().fold(0.0, f64::max)
}

fn border_edges(mesh: &Mesh) -> usize {
    let mut counts: HashMap<[u32; 2], usize> = HashMap::new();
    for &[a, b, c] in mesh.triangles() {
        for [from, to] in [[a, b], [b, c], [c, a]] {
            *counts.entry([from.min(to), from.max(to)]).or_default() += 1;
        }
    }
    counts.values().filter(|&&count| count == 1).count()
}

fn components(mesh: &Mesh) -> u32 {
    let adjacency = Adjacency::of_edges(mesh.positions().len(), &edges(mesh.triangles()));
    adjacency.components().into_iter().max().unwrap() + 1
}

fn with_tetrahedron(mesh: &Mesh, corner: Vec3, size: f64) -> Mesh {
    let more =
        [Vec3::zeros(), Vec3::x(), Vec3::y(), Vec3::z()].map(|to| narrow(corner + to * size));
    let first = mesh.positions().len() as u32;
    let faces = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]].map(|face| face.map(|at| first + at));
    Mesh::new([mesh.positions(), &more].concat(), [mesh.triangles(), &faces].concat()).unwrap()
}

#[test]
fn prediction_pays_on_a_remeshed_figure_and_its_error_does_not_drift() {
    let original = synth("remeshed:vertices=1500,frames=16");
    let [tracked, alone] =
        ["relief:step=0.002", "relief:step=0.002,group=1"].map(|spec| stream(spec, &original));
    assert!(5 * tracked.len() < 4 * alone.len(), "{} and {}", tracked.len(), alone.len());
    let [tracked, alone] = [tracked, alone]
        .map(|bytes| worst(errors(&original, &decode(&bytes).unwrap(), Column::SurfaceRms)));
    assert!(tracked < 1.4 * alone && tracked < 0.001, "{tracked} and {alone}");
}

#[test]
fn a_surface_cut_along_every_edge_comes_back_closed() {
    let as_soup = |mesh: &Mesh| {
        let corners = mesh.triangles().as_flattened();
        let positions: Vec<Point> =
            corners.iter().map(|&at| mesh.positions()[at as usize]).collect();
        let triangles = (0..corners.len() as u32 / 3).map(|at| [3 * at, 3 * at + 1, 3 * at + 2]);
        Mesh::new(positions, triangles.collect()).unwrap()
    };
    let original: Sequence =
        synth("soft-body:vertices=500,frames=3").frames().iter().map(as_soup).collect();
    for frame in decode(&stream("relief", &original)).unwrap().frames() {
        assert_eq!((border_edges(frame), components(frame)), (0, 1));
    }
}

#[test]
fn specks_that_come_and_go_are_all_kept_and_cost_little() {
    let body = synth("rigid:vertices=1500,frames=6");
    let size = body.frames()[0].bounds().diagonal();
    let mut rng = fastrand::Rng::with_seed(5);
    let counts = [1, 0, 3, 3, 0, 2];
    let speckle = |(frame, count): (&Mesh, u32)| {
        let mut mesh = frame.clone();
        for _ in 0..count {
            let place = frame.bounds().centre() + Vec3::new(0.6, rng.f64(), rng.f64()) * size;
            mesh = with_tetrahedron(&mesh, place, 0.003 * size);
        }
        mesh
    };
    let original: Sequence = body.frames().iter().zip(counts).map(speckle).collect();
    let bytes = stream("relief", &original);
    let decoded = decode(&bytes).unwrap();
    assert!(decoded.frames().iter().map(components).eq(counts.map(|count| count + 1)));
    let hausdorff = errors(&original, &decoded, Column::Hausdorff);
    assert!(hausdorff.iter().all(|&error| error < 0.004), "{hausdorff:?}");
    assert!(bytes.len() < stream("relief", &body).len() + 200);
}

#[test]
fn a_part_that_appears_beside_the_surface_is_not_predicted_away() {
    let body = synth("rigid:vertices=600,frames=1").frames()[0].clone();
    let size = body.bounds().diagonal();
    let top = body.positions().iter().map(|&point| widen(point)).max_by(|a, b| a.y.total_cmp(&b.y));
    let one = with_tetrahedron(&body, top.unwrap() + Vec3::y() * 0.05 * size, 0.002 * size);
    let two = with_tetrahedron(&one, top.unwrap() + Vec3::y() * 0.056 * size, 0.0002 * size);
    let decoded = decode(&stream("relief", &Sequence::from_iter([one, two]))).unwrap();
    assert!(decoded.frames().iter().map(components).eq([2, 3]));
}

#[test]
fn a_scene_cut_and_triangles_that_face_both_ways_stay_within_a_few_steps() {
    let mut rng = fastrand::Rng::with_seed(9);
    let blob = synth("soft-body:vertices=800,frames=1").frames()[0].clone();
    let flip = |&[a, b, c]: &[u32; 3]| if rng.bool() { [a, b, c] } else { [a, c, b] };
    let jumbled =
        Mesh::new(blob.positions().to_vec(), blob.triangles().iter().map(flip).collect()).unwrap();
    let cloth = synth("cloth:vertices=800,frames=1").frames()[0].clone();
    let original = Sequence::from_iter([blob, cloth, jumbled.clone(), jumbled]);
    let decoded = decode(&stream("relief:step=0.001", &original)).unwrap();
    let rms = worst(errors(&original, &decoded, Column::SurfaceRms));
    let hausdorff = worst(errors(&original, &decoded, Column::Hausdorff));
    assert!(rms < 0.0006 && hausdorff < 0.012, "{rms} and {hausdorff}");
}

#[test]
fn a_group_is_coded_alike_whatever_came_before_it() {
    let figure = synth("figure:vertices=300,frames=6");
    let decoded = |order: [usize; 6]| {
        let frames = order.map(|index| figure.frames()[index].clone());
        decode(&stream("relief:group=3", &Sequence::from_iter(frames))).unwrap()
    };
    let (first, second) = (decoded([0, 1, 2, 3, 4, 5]), decoded([0, 2, 1, 3, 4, 5]));
    assert!(first.frames()[1] != second.frames()[1]);
    assert!(first.frames()[3..] == second.frames()[3..]);
}

/// The bytes, and the worst frame's RMS and Hausdorff distance in steps.
fn outcome(step: f64, without: &str, original: &Sequence) -> (usize, f64, f64, Sequence) {
    let bytes = stream(&format!("relief:step={step},without={without}"), original);
    let decoded = decode(&bytes).unwrap();
    let [rms, hausdorff] = [Column::SurfaceRms, Column::Hausdorff]
        .map(|column| worst(errors(original, &decoded, column)) / step);
    (bytes.len(), rms, hausdorff, decoded)
}

/// Whether each side of a triangle is there once in each direction.
fn is_closed(mesh: &Mesh) -> bool {
    let sides = mesh.triangles().iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
    let mut forward: Vec<[u32; 2]> = sides.collect();
    let mut backward: Vec<[u32; 2]> = forward.iter().map(|&[a, b]| [b, a]).collect();
    forward.sort_unstable();
    backward.sort_unstable();
    forward == backward && forward.windows(2).all(|pair| pair[0] != pair[1])
}

/// Of a closed mesh, it is 2 for each component less 2 for each handle.
fn euler_characteristic(mesh: &Mesh) -> i64 {
    mesh.positions().len() as i64 - mesh.triangles().len() as i64 / 2
}

#[test]
fn a_finely_meshed_prism_comes_back_as_its_corners() {
    let profile = [[0.0, -1.0], [0.6, -1.0], [0.6, 1.0], [0.0, 1.0]];
    for sides in [3, 5, 8] {
        let turn = Rotation3::from_euler_angles(0.3, 0.2 * f64::from(sides), 0.1);
        let original = Sequence::from_iter([moved(&turned(&profile, 20, sides), |it| turn * it)]);
        let (bytes, rms, _, decoded) = outcome(0.0005, "nothing", &original);
        let frame = &decoded.frames()[0];
        assert!(is_closed(frame));
        assert_eq!(frame.positions().len(), 2 * sides as usize);
        assert!(bytes < 60 + 16 * sides as usize && rms < 0.1, "{bytes} bytes at {rms}");
    }
}

#[test]
fn facets_pay_on_a_box_from_marching_cubes() {
    let frame = |angle: f64| {
        let turn = Rotation3::from_euler_angles(0.0, angle, 0.0);
        level_set(14, |point| ((turn * point).abs() - Vec3::new(0.6, 0.8, 0.4)).max())
    };
    let original = Sequence::from_iter([0.2, 0.5].map(frame));
    let [with, without] = ["nothing", "facets"].map(|tool| outcome(0.0007, tool, &original));
    assert!(with.3.frames().iter().all(is_closed));
    assert!(
        with.0 < without.0 && with.1 < without.1,
        "{:?}",
        [(with.0, with.1), (without.0, without.1)]
    );
}

#[test]
fn creases_pay_on_a_vase_with_sharp_rims() {
    let belly = (0..=40)
        .map(|at| f64::from(at) / 40.0)
        .map(|at| [0.6 + 0.25 * (5.0 * at).sin(), 2.0 * at - 1.0]);
    let profile: Vec<[f64; 2]> =
        [[0.0, -1.0]].into_iter().chain(belly).chain([[0.0, 1.0]]).collect();
    let frame = |index: u32| {
        let turn = Rotation3::from_euler_angles(0.05 * f64::from(index), 0.0, 0.3);
        moved(&turned(&profile, 1, 90 + index), |it| turn * it)
    };
    let original: Sequence = (0..3).map(frame).collect();
    let [with, without] = [(0.002, "nothing"), (0.0012, "creases")]
        .map(|(step, tool)| outcome(step, tool, &original));
    // Without them, a finer step has both more bytes and more error.
    assert!(
        with.0 < without.0 && 0.002 * with.1 < 0.0012 * without.1,
        "{:?}",
        [(with.0, with.1), (without.0, without.1)]
    );
}

/// A rough body, and a ball whose centre is so far along x.
fn body_and_ball(centre: f64) -> Mesh {
    level_set(30, |point| {
        let roughness = 0.04 * point.map(|at| (11.0 * at).sin()).product();
        let body = (point + Vec3::x() * 0.3).norm() - 0.6 + roughness;
        body.min((point - Vec3::x() * centre).norm() - 0.22)
    })
}

#[test]
fn a_ball_that_leaves_a_body_and_comes_back_takes_patches_and_not_fresh_bases() {
    let original: Sequence =
        [0.44, 0.5, 0.62, 0.66, 0.58, 0.46].map(body_and_ball).into_iter().collect();
    let [with, without] = ["nothing", "patches"].map(|tool| outcome(0.002, tool, &original));
    assert!(original.frames().iter().map(components).eq([1, 1, 2, 2, 2, 1]));
    assert!(with.3.frames().iter().map(components).eq([1, 1, 2, 2, 2, 1]));
    assert!(with.3.frames().iter().all(is_closed));
    assert!(
        5 * with.0 < 4 * without.0 && with.1 < 0.4,
        "{:?}",
        [(with.0, with.1), (without.0, without.1)]
    );
}

#[test]
fn blobs_that_join_and_part_at_random_stay_closed_and_within_a_few_steps() {
    let mut changes = 0;
    for seed in 0..6 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut vector = |size: f64| Vec3::from_fn(|_, _| size * (2.0 * rng.f64() - 1.0));
        let blobs = [(); 7].map(|()| (vector(0.5), vector(0.05), 0.24 + vector(0.06).x));
        let frame = |time: u8| {
            let distance = |point: Vec3, &(start, speed, radius): &(Vec3, Vec3, f64)| {
                (point - start - speed * f64::from(time)).norm() - radius
            };
            level_set(22, |point| {
                blobs.iter().map(|blob| distance(point, blob)).fold(1.0, f64::min)
            })
        };
        let original: Sequence = (0..4).map(frame).collect();
        let step = [0.004, 0.002, 0.001][seed as usize % 3];
        let (_, rms, hausdorff, decoded) = outcome(step, "nothing", &original);
        assert!(rms < 0.5 && hausdorff < 7.0, "seed {seed}: {rms} and {hausdorff} steps");
        assert!(decoded.frames().iter().all(is_closed), "seed {seed}");
        let kinds: Vec<i64> = decoded.frames().iter().map(euler_characteristic).collect();
        changes += kinds.windows(2).filter(|pair| pair[0] != pair[1]).count();
    }
    assert!(changes >= 4, "the topology changed only {changes} times");
}

#[test]
fn mends_bring_in_thorns_that_no_offset_reaches() {
    let ball = level_set(60, |point| point.norm() - 0.8);
    for step in [0.006, 0.004] {
        let height = 6.5 * step * ball.bounds().diagonal();
        let mut positions = ball.positions().to_vec();
        for point in positions.iter_mut().step_by(1500) {
            *point = narrow(widen(*point) * (1.0 + height / 0.8));
        }
        let original = Sequence::from_iter([ball.clone(), ball.with_positions(positions).unwrap()]);
        let [with, without] = ["nothing", "mends"].map(|tool| outcome(step, tool, &original));
        assert!(with.2 < 4.0 && without.2 > 5.0, "{} and {} steps", with.2, without.2);
    }
}

/// The area that faces along a direction, and the area that faces against it.
fn facing_areas(mesh: &Mesh, direction: Vec3) -> [f64; 2] {
    let areas = (0..mesh.triangles().len()).map(|at| mesh.scaled_normal(at).dot(&direction) / 2.0);
    areas.fold([0.0; 2], |[along, against], area| [along + area.max(0.0), against - area.min(0.0)])
}

#[test]
fn a_sheet_comes_back_with_the_sides_that_each_part_of_it_has() {
    let cloth = synth("cloth:vertices=900,frames=6");
    let count = cloth.frames()[0].triangles().len();
    // The share of the triangles that have a back.
    let shares = [1.0, 1.0, 0.5, 0.5, 0.0, 1.0];
    let backed = |(frame, share): (&Mesh, f64)| {
        with_backs(frame, 1, |at| (at as f64) < share * count as f64)
    };
    let original: Sequence = cloth.frames().iter().zip(shares).map(backed).collect();
    let (_, rms, _, decoded) = outcome(0.002, "nothing", &original);
    assert!(rms < 0.4, "{rms}");
    for (original, decoded) in original.frames().iter().zip(decoded.frames()) {
        let size = original.bounds().diagonal();
        for direction in [Vec3::x(), Vec3::y(), Vec3::z()] {
            let [before, after] = [original, decoded].map(|mesh| facing_areas(mesh, direction));
            let is_near = |side: usize| (before[side] - after[side]).abs() < 0.01 * size * size;
            assert!(is_near(0) && is_near(1), "{before:?} and {after:?}");
        }
    }
    // Which side comes first changes from frame to frame.
    let both: Sequence = cloth
        .frames()
        .iter()
        .zip(0..)
        .map(|(frame, seed)| with_backs(frame, seed, |_| true))
        .collect();
    let [one, two] = [&cloth, &both].map(|sequence| stream("relief:step=0.002", sequence).len());
    assert!(10 * two < 11 * one, "{one} and {two} bytes");
}

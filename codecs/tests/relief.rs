//! What `relief` promises beyond conformance.

mod support;

use std::collections::HashMap;

use meshbench_mesh::{Adjacency, Mesh, Point, Sequence, Vec3, edges, narrow, widen};
use meshbench_metrics::{Column, Metric, Settings, measure};
use support::{decode, stream, synth};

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

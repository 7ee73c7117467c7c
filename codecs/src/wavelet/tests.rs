use meshbench_mesh::{Adjacency, Vec3, widen};
use nalgebra::UnitQuaternion;

use super::compensation::Fit;
use super::lifting::{Frame, Lifter};
use super::*;
use crate::tools::entropy::Encoder;
use crate::tools::labels;

fn noise(frames: usize, vertices: usize) -> Vec<Frame> {
    let mut rng = fastrand::Rng::with_seed(frames as u64);
    (0..frames)
        .map(|_| (0..vertices).map(|_| Vec3::new(rng.f64(), rng.f64(), rng.f64())).collect())
        .collect()
}

fn run(mut lifter: Lifter, frames: &[Frame], compensation: &Compensation) -> Vec<Frame> {
    frames
        .iter()
        .flat_map(|frame| {
            lifter.push(frame.clone(), &|frame, from, to| compensation.carry(frame, from, to))
        })
        .collect()
}

fn assert_alike(a: &[Frame], b: &[Frame]) {
    assert_eq!(a.len(), b.len());
    assert!(a.iter().flatten().zip(b.iter().flatten()).all(|(a, b)| (a - b).amax() < 1e-9));
}

/// The textbook form: split, predict, update, and recurse on the even samples.
fn whole_sequence(signal: &mut [Vec3], scheme: &str, levels: usize) {
    let length = signal.len() as isize;
    if levels == 0 || length < 2 {
        return;
    }
    let at = |signal: &[Vec3], mut index: isize| {
        while index < 0 || index >= length {
            index = if index < 0 { -index } else { 2 * (length - 1) - index };
        }
        signal[index as usize]
    };
    for odd in (1..length).step_by(2) {
        let [near, far] = [1, 3].map(|reach| at(signal, odd - reach) + at(signal, odd + reach));
        signal[odd as usize] -=
            if scheme == "4-2" { (near * 9.0 - far) / 16.0 } else { near / 2.0 };
    }
    for even in (0..length).step_by(2).filter(|_| scheme != "2-0") {
        signal[even as usize] += (at(signal, even - 1) + at(signal, even + 1)) / 4.0;
    }
    let mut low: Vec<Vec3> = signal.iter().step_by(2).copied().collect();
    whole_sequence(&mut low, scheme, levels - 1);
    signal.iter_mut().step_by(2).zip(low).for_each(|(slot, value)| *slot = value);
}

#[test]
fn scan_based_coefficients_equal_the_whole_sequence_ones() {
    for (scheme, (name, ..)) in SCHEMES.into_iter().enumerate() {
        for (frames, levels) in (1..200).flat_map(|frames| [1, 3, 5].map(|levels| (frames, levels)))
        {
            let original = noise(frames, 1);
            let mut expected = original.concat();
            whole_sequence(&mut expected, name, levels);
            let found = run(
                Transform { scheme, levels, frames }.forward(),
                &original,
                &Compensation::new(None, 8),
            );
            assert_alike(&[found.concat()], &[expected]);
        }
    }
}

#[test]
fn every_scheme_and_compensation_inverts_for_any_frame_count() {
    let neighbours = Adjacency::of_edges(10, &[]);
    for (scheme, freedom) in (0..3).flat_map(|scheme| {
        [None, Some(Freedom::Translation), Some(Freedom::Affine)].map(|freedom| (scheme, freedom))
    }) {
        for frames in 1..70 {
            let (original, transform) =
                (noise(frames, 10), Transform { scheme, levels: 3, frames });
            let shape = Shape { transform, group_length: [8, 11][frames % 2], freedom };
            let mut compensation = Compensation::new(freedom, shape.group_length);
            for (group, freedom) in shape.groups().filter_map(|group| Some((group, freedom?))) {
                // A cluster of one vertex and one of two, whose least-squares maps would be singular.
                let (labels, later) =
                    (vec![0, 1, 1, 2, 2, 2, 2, 2, 2, 2], shape.mapped_frames(&group));
                let moved = original[later.clone()].iter().cloned().map(Ok);
                let fit = Fit::new(labels, freedom, original[group.start].clone(), moved);
                let estimate = fit.unwrap().quantise(0.01);
                compensation
                    .code_group(&mut Encoder::default(), &neighbours, estimate, later, 0.01)
                    .unwrap();
            }
            let mut moved = original.clone();
            moved
                .iter_mut()
                .enumerate()
                .for_each(|(index, frame)| compensation.remove(frame, index));
            let mut restored = run(
                transform.inverse(),
                &run(transform.forward(), &moved, &compensation),
                &compensation,
            );
            restored
                .iter_mut()
                .enumerate()
                .for_each(|(index, frame)| compensation.restore(frame, index));
            assert_alike(&restored, &original);
        }
    }
}

#[test]
fn synthesis_gains_of_linear_interpolation_are_the_hat_functions() {
    assert_eq!(Transform { scheme: 0, levels: 2, frames: 100 }.synthesis_gains(), [1.0, 1.5, 2.75]);
}

#[test]
fn affine_clustering_recovers_the_parts_of_a_piecewise_rigid_figure() {
    let figure =
        meshbench_datasets::synthesize("figure:vertices=3000,frames=1").unwrap().frame(0).unwrap();
    let first: Frame = figure.positions().iter().map(|&point| widen(point)).collect();
    let neighbours = Adjacency::of_vertices(first.len(), figure.triangles());
    // The parts are the connected pieces of four horizontal slabs.
    let (low, height) = (f64::from(figure.bounds().low[1]), figure.bounds().sides().y);
    let slab = |vertex: u32| (3.999 * (first[vertex as usize].y - low) / height) as u32;
    let inner: Vec<[u32; 2]> = meshbench_mesh::edges(figure.triangles())
        .into_iter()
        .filter(|&[a, b]| slab(a) == slab(b))
        .collect();
    let parts = Adjacency::of_edges(first.len(), &inner).components();
    let moved = |(point, &part): (&Vec3, &u32)| {
        UnitQuaternion::from_euler_angles(0.1 * f64::from(part), 0.2, -0.05 * f64::from(part))
            * point.add_scalar(f64::from(part))
    };
    let second = first.iter().zip(&parts).map(moved).collect();

    let found = encoder::clusters::by_affine_motion(&first, &second, &neighbours, 1e-4, 40);
    let large: Vec<Vec<u32>> =
        labels::members(&parts).into_iter().filter(|members| members.len() >= 12).collect();
    assert!(large.len() >= 5 && labels::members(&found).len() == large.len());
    assert!(large.iter().all(|members| {
        members.iter().all(|&vertex| found[vertex as usize] == found[members[0] as usize])
    }));
}

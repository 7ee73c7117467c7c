//! The statistics that `study=true` records, on sequences whose answers are known.

mod support;

use meshbench_codecs::{Evidence, Input, encode};
use meshbench_mesh::{Sequence, Vec3, widen};
use support::{moved, spec, stream, synth};

fn evidence(text: &str, original: &Sequence) -> Vec<Evidence> {
    let (codec, params) = spec(&format!("{text},study=true"));
    encode(&*codec, &params, &Input::new(original).unwrap(), false).unwrap().evidence
}

fn value(evidence: &[Evidence], wanted: &str) -> f64 {
    let find = |item: &Evidence| match item {
        Evidence::Trace(name, points) if name == wanted => Some(points[0][1]),
        _ => None,
    };
    evidence.iter().find_map(find).unwrap_or_else(|| panic!("no `{wanted}`"))
}

/// A still mesh, each of whose vertices jumps at random by many quantiser steps.
fn shaken() -> Sequence {
    let rest = synth("cloth:vertices=900,frames=1").frames()[0].clone();
    let jump = || Vec3::from_fn(|_, _| 0.01 * fastrand::f64());
    fastrand::seed(3);
    (0..30).map(|_| moved(&rest, |point| point + jump())).collect()
}

#[test]
fn a_study_changes_no_byte() {
    let original = synth("figure:vertices=300,frames=20");
    for text in [
        "predictive:step=0.001",
        "wavelet:group=8",
        "wavelet-gc:group=8,allocation=group",
        "wavelet-affine:group=8",
        "deformation:nodes=12",
    ] {
        assert!(stream(text, &original) == stream(&format!("{text},study=true"), &original));
    }
}

#[test]
fn white_noise_is_passed_on_by_the_sum_of_a_predictors_squared_weights() {
    let lorenzo = evidence("predictive:predictor=lorenzo,step=0.00001", &shaken());
    assert!((value(&lorenzo, "noise gain") - 7.0).abs() < 0.15);
    for between in ["vertices", "frames", "axes"] {
        assert!(value(&lorenzo, &format!("noise correlation between {between}")) < 0.02);
    }
    assert!(value(&lorenzo, "noise mean over RMS") < 0.02);
    assert!(value(&lorenzo, "noise power's variation") < 0.04);
    assert_eq!(value(&lorenzo, "percent of frames by angle"), 0.0);
    // The gain is 1 + 2/n, and on a regular mesh a new vertex has two to four decoded neighbours.
    let averaging = evidence("predictive:predictor=averaging,step=0.00001", &shaken());
    assert!((1.5..2.0).contains(&value(&averaging, "noise gain")));
}

#[test]
fn a_still_mesh_keeps_its_noise_from_frame_to_frame() {
    let frame = synth("figure:vertices=300,frames=1").frames()[0].clone();
    let still: Sequence = (0..6).map(|_| frame.clone()).collect();
    let study = evidence("predictive:predictor=lorenzo,step=0.001", &still);
    assert!((value(&study, "noise correlation between frames") - 1.0).abs() < 1e-6);
    // The two parallelograms' noise cancels, and only the vertex's own is left.
    assert!((value(&study, "noise gain") - 1.0).abs() < 1e-6);
}

#[test]
fn compensation_removes_the_details_of_a_pure_translation() {
    let rest = synth("figure:vertices=300,frames=1").frames()[0].clone();
    let size = rest.bounds().diagonal();
    // Every second frame is a hundredth of the size to one side.
    let offset = |frame: usize| Vec3::x() * size * 0.01 * (frame % 2) as f64;
    let original: Sequence = (0..9).map(|at| moved(&rest, |point| point + offset(at))).collect();
    let settings = "group=4,levels=1,allocation=group,rate=20";
    let plain = evidence(&format!("wavelet:{settings}"), &original);
    assert!((value(&plain, "energy of the details") - 1.0).abs() < 1e-3);
    let study = evidence(&format!("wavelet-gc:{settings},clusters=1"), &original);
    assert!(value(&study, "energy of the details") < 1e-3);
    assert!(value(&study, "percent of the last frame's distance that remains") < 2.0);

    let Some(Evidence::Compensation(frame, [key, last, compensated])) = study.last() else {
        panic!("no poses");
    };
    assert!([3, 7].contains(frame));
    for (vertex, &point) in rest.positions().iter().enumerate() {
        let from_rest = |pose: &[[f32; 3]]| (widen(pose[vertex]) - widen(point)).norm() / size;
        assert!(from_rest(key) < 1e-5 && from_rest(compensated) < 2e-4);
        assert!((from_rest(last) - 0.01).abs() < 1e-5);
    }
}

#[test]
fn only_a_scan_by_groups_has_a_delay_that_stays_as_the_sequence_grows() {
    let delay = |settings: &str, frames: usize| {
        let original = synth(&format!("cloth:vertices=100,frames={frames}"));
        value(&evidence(settings, &original), "delay in frames")
    };
    let scan = "wavelet-gc:group=8,allocation=group";
    assert_eq!(delay(scan, 48), delay(scan, 96));
    assert!((9.0..=25.0).contains(&delay(scan, 48)));
    assert_eq!(delay("wavelet-gc:group=0,allocation=group", 48), 48.0);
    assert_eq!(delay("wavelet-gc:group=8,allocation=model", 48), 48.0);
    assert_eq!(delay("deformation:nodes=6,group=3", 9), 9.0, "its Huffman codes take two passes");
    assert_eq!(delay("deformation:nodes=6,group=3,transforms=quantised", 9), 3.0);
}

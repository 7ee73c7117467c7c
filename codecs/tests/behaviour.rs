//! What particular codecs promise beyond conformance.

mod support;

use meshbench_codecs::{Input, Part, Registry, SharedWork, Stream, encode};
use meshbench_mesh::{Mesh, Sequence, Vec3};
use meshbench_metrics::{Column, Metric, Settings, measure};
use nalgebra::UnitQuaternion;
use support::{decode, kg, largest_miss, moved, spec, stream, synth};

fn surface_errors(a: &Sequence, b: &Sequence) -> Vec<f64> {
    let result = measure(a, b, &Settings::of(&[Metric::Surface])).unwrap();
    result.columns[&Column::SurfaceRms].clone().unwrap().by_frame.into_iter().flatten().collect()
}

#[test]
fn closed_loop_codecs_keep_every_coordinate_within_half_a_step() {
    let original = synth("soft-body:vertices=400,frames=30");
    let survey = Input::new(&original).unwrap().survey;
    for name in ["predictive", "dynapack", "touma-gotsman", "meshopt"] {
        for step in [0.01, 0.00001] {
            let miss = largest_miss(
                &original,
                &decode(&stream(&format!("{name}:step={step}"), &original)).unwrap(),
                |miss| miss.amax(),
            );
            assert!((0.49..0.505).contains(&(miss / (step * survey.size()))), "{name} {step}");
        }
    }
    let miss =
        largest_miss(&original, &decode(&stream("draco:bits=9.5", &original)).unwrap(), |miss| {
            miss.amax()
        });
    assert!((0.49..0.501).contains(&(miss * (9.5f64.exp2() - 1.0) / survey.bounds.sides().max())));
}

#[test]
fn draco_keeps_its_correspondence_where_it_splits_a_vertex() {
    let bow_tie = |lift: f32| {
        Mesh::new(
            vec![
                [0.0; 3],
                [1.0, 1.0, lift],
                [1.0, -1.0, 0.0],
                [-1.0, 1.0, 0.0],
                [-1.0, -1.0, lift],
            ],
            vec![[0, 1, 2], [0, 4, 3]],
        )
        .unwrap()
    };
    let original: Sequence = [0.0, 0.5].map(bow_tie).into_iter().collect();
    assert!(kg(&original, &decode(&stream("draco", &original)).unwrap()) < 0.1);
}

#[test]
fn the_angle_and_replica_predictors_see_through_rigid_motion() {
    let original = synth("rigid:vertices=500,frames=30");
    let bytes = |text: &str| stream(&format!("{text},step=0.00001"), &original).len();
    assert!(2 * bytes("predictive:predictor=angle") < bytes("predictive:predictor=lorenzo"));
    assert!(3 * bytes("dynapack:predictor=replica") < 2 * bytes("dynapack:predictor=lorenzo"));
}

#[test]
fn each_sgwt_layer_lowers_the_error_and_the_first_cluster_can_be_shown_first() {
    let (original, (codec, _)) = (synth("figure:vertices=500,frames=24"), spec("sgwt"));
    let partial = |bytes: &[u8], layers| {
        let mut decoded = Sequence::default();
        (
            Stream::open_prefix(bytes)
                .unwrap()
                .decode_partial(&*codec, layers, &mut decoded)
                .unwrap(),
            decoded,
        )
    };
    let by_layer = stream("sgwt:order=layer", &original);
    let steps: Vec<_> = (1..=5).map(|layers| partial(&by_layer, Some(layers))).collect();
    assert!(steps.is_sorted_by(|a, b| a.0.bytes < b.0.bytes && kg(&original, &a.1) > kg(&original, &b.1)));
    assert!(steps[4].0.bytes == by_layer.len() && steps[4].1 == decode(&by_layer).unwrap());
    assert!(
        partial(&by_layer[..steps[1].0.bytes], None).1 == steps[1].1,
        "in this order, a layer is a prefix"
    );

    let by_time = stream("sgwt:order=time,clusters=4", &original);
    let (used, early) = partial(&by_time[..by_time.len() / 2], None);
    assert!(
        used.frames < 24
            && early.frames().len() == 24
            && early.frames()[0] == decode(&by_time).unwrap().frames()[0]
    );
}

#[test]
fn deformation_recovers_a_rigid_motion_and_a_bend_between_different_meshes_of_one_shape() {
    // One seed is one pose, whatever the vertex count.
    let [source, other] = [2500, 3100]
        .map(|vertices| synth(&format!("figure:vertices={vertices},frames=1")).frames()[0].clone());
    let centre = source.centroid();
    let rigid = |point: Vec3| {
        UnitQuaternion::from_euler_angles(0.1, 0.2, -0.15) * (point - centre)
            + centre.add_scalar(0.04)
    };
    let bend = |point: Vec3| {
        UnitQuaternion::from_euler_angles(0.0, 0.0, 0.45 * (point.y - centre.y).max(0.0))
            * (point - centre)
            + centre
    };
    for motion in [&rigid as &dyn Fn(Vec3) -> Vec3, &bend] {
        let original: Sequence = [source.clone(), moved(&other, motion)].into_iter().collect();
        let decoded =
            decode(&stream("deformation:bits=16,nodes=60,layout=uniform", &original)).unwrap();
        let [before, found] =
            [0, 1].map(|frame| Sequence::from_iter([decoded.frames()[frame].clone()]));
        let truth = Sequence::from_iter([moved(&before.frames()[0], motion)]);
        assert!(
            kg(&truth, &found) < 0.1 * kg(&truth, &before),
            "{} of {}",
            kg(&truth, &found),
            kg(&truth, &before)
        );
    }
}

#[test]
fn deformations_options_cut_the_rate_buy_less_error_and_survive_a_scene_cut() {
    let original = synth("remeshed:vertices=4000,frames=3");
    let run = |options: &str, original: &Sequence| {
        let (codec, params) = spec(&format!("deformation:layout=uniform,nodes=30,{options}"));
        let encoded = encode(&*codec, &params, &Input::new(original).unwrap(), false).unwrap();
        (encoded.bits(Part::Side), surface_errors(original, &decode(&encoded.bytes).unwrap())[2])
    };
    let (plain, quantised) = (run("", &original), run("transforms=quantised", &original));
    assert!(2 * quantised.0 < plain.0 && quantised.1 < 1.1 * plain.1);
    assert!(run("residuals=true", &original).1 < 0.9 * plain.1);

    let scenes: Sequence = original.frames()[..2]
        .iter()
        .chain(synth("cloth:vertices=300,frames=1").frames())
        .cloned()
        .collect();
    assert!(10.0 * run("cut=0.005", &scenes).1 < run("", &scenes).1);
}

#[test]
fn sharing_node_sets_changes_no_byte() {
    let (original, work) = (synth("remeshed:vertices=400,frames=2"), SharedWork::default());
    let (codec, grid) =
        Registry::default().parse_spec("deformation:bits=9,nodes=40|11|25").unwrap();
    for params in grid.sweep().unwrap() {
        let [alone, shared] =
            [Input::new(&original).unwrap(), Input::new(&original).unwrap().sharing(&work)];
        assert_eq!(
            encode(&*codec, &params, &alone, false).unwrap().bytes,
            encode(&*codec, &params, &shared, false).unwrap().bytes
        );
    }
    assert_eq!(Input::new(&original).unwrap().sharing(&work).shared("once".into(), || 1), 1);
    assert_eq!(Input::new(&original).unwrap().sharing(&work).shared("once".into(), || 2), 1);
}

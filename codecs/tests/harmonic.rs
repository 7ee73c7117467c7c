//! What `harmonic` promises beyond conformance.

mod support;

use meshbench_codecs::{Encoded, Evidence, Input, Part, SharedWork, Stream, encode};
use meshbench_mesh::{Mesh, Sequence, Vec3, same_triangles};
use meshbench_metrics::{Column, Metric, Settings, measure};
use support::{decode, kg, largest_miss, moved, spec, stream, synth};

fn encoded(text: &str, original: &Sequence, keeps_order: bool) -> Encoded {
    let (codec, params) = spec(text);
    encode(&*codec, &params, &Input::new(original).unwrap(), keeps_order).unwrap()
}

fn error(original: &Sequence, bytes: &[u8], metric: Metric) -> f64 {
    let result = measure(original, &decode(bytes).unwrap(), &Settings::of(&[metric])).unwrap();
    result.value(metric.columns()[0]).unwrap()
}

/// New vertices, each a copy of an old one.
fn rebuilt(sequence: &Sequence, sources: &[u32], triangles: Vec<[u32; 3]>) -> Sequence {
    let frame = |frame: &Mesh| {
        let positions = sources.iter().map(|&source| frame.positions()[source as usize]);
        Mesh::new(positions.collect(), triangles.clone()).unwrap()
    };
    sequence.frames().iter().map(frame).collect()
}

fn as_soup(sequence: &Sequence) -> Sequence {
    let corners = sequence.frames()[0].triangles().as_flattened();
    let indices: Vec<u32> = (0..corners.len() as u32).collect();
    rebuilt(sequence, corners, indices.as_chunks().0.to_vec())
}

#[test]
fn it_keeps_its_bound_on_every_vertex() {
    let mut frames = synth("cloth:vertices=500,frames=30").frames().to_vec();
    let spike = frames[17].vertex(99);
    frames[17] =
        moved(&frames[17], |point| if point == spike { point.add_scalar(0.3) } else { point });
    let original: Sequence = frames.into_iter().collect();
    for bound in [0.01, 0.001, 0.00001] {
        let decoded =
            decode(&stream(&format!("harmonic:step=0.05,block=12,max_error={bound}"), &original))
                .unwrap();
        assert!(
            largest_miss(&original, &decoded, |miss| miss.norm())
                <= bound * original.frames()[0].bounds().diagonal()
        );
    }
}

#[test]
fn seams_stay_closed_and_cost_only_connectivity() {
    let seamed = synth("seamed:vertices=900,frames=20");
    for text in ["harmonic:step=0.02", "harmonic:step=0.02,block=8,max_error=0.0005"] {
        assert_eq!(error(&seamed, &stream(text, &seamed), Metric::Seams), 0.0);
    }
    assert!(error(&seamed, &stream("pca", &seamed), Metric::Seams) > 0.0);

    let welded = synth("figure:vertices=400,frames=20");
    let [joined, cut] =
        [&welded, &as_soup(&welded)].map(|frames| encoded("harmonic", frames, false));
    let rest = |encoded: &Encoded| encoded.bits(Part::Side) + encoded.bits(Part::Geometry);
    assert!(rest(&cut).abs_diff(rest(&joined)) < rest(&joined) / 50);
    assert!(cut.bits(Part::Connectivity) < joined.bits(Part::Connectivity) + 200);
}

#[test]
fn any_copies_in_any_order_come_back_as_they_were() {
    let base = synth("cloth:vertices=30,frames=3");
    for seed in 0..200 {
        let mut rng = fastrand::Rng::with_seed(seed);
        // Few sources make large groups, and random corners make every kind of awkward triangle.
        let choices = rng.u32(1..=30);
        let sources: Vec<u32> = (0..rng.usize(3..60)).map(|_| rng.u32(..choices)).collect();
        let count = sources.len() as u32;
        let triangles = (0..rng.usize(1..80)).map(|_| [(); 3].map(|()| rng.u32(..count))).collect();
        let original = rebuilt(&base, &sources, triangles);
        let bytes = stream("harmonic:step=0.0001", &original);
        let decoded = decode(&bytes).unwrap();
        assert!(
            same_triangles(original.frames()[0].triangles(), decoded.frames()[0].triangles()),
            "{seed}"
        );
        assert!(largest_miss(&original, &decoded, |miss| miss.norm()) < 0.005, "{seed}");
        assert_eq!(error(&original, &bytes, Metric::Seams), 0.0, "{seed}");
    }
}

#[test]
fn an_order_by_rows_is_nearly_free_and_a_random_one_costs_little_over_its_entropy() {
    const SIDE: u32 = 30;
    let point = |at: u32| [(at % SIDE) as f32, (at / SIDE) as f32, 0.0];
    let cells = (0..SIDE * (SIDE - 1)).filter(|at| at % SIDE < SIDE - 1);
    let triangles =
        cells.flat_map(|at| [[at, at + 1, at + SIDE], [at + 1, at + SIDE + 1, at + SIDE]]);
    let grid = Mesh::new((0..SIDE * SIDE).map(point).collect(), triangles.collect()).unwrap();
    let mut shuffle: Vec<u32> = (0..SIDE * SIDE).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut shuffle);
    let bits_a_vertex = |mesh: Mesh| {
        let frames = Sequence::from_iter([mesh]);
        let [free, kept] =
            [false, true].map(|keeps| encoded("harmonic", &frames, keeps).bytes.len());
        8.0 * (kept - free) as f64 / f64::from(SIDE * SIDE)
    };
    let entropy =
        (1..=SIDE * SIDE).map(|left| f64::from(left).log2()).sum::<f64>() / f64::from(SIDE * SIDE);
    let [random, by_rows] = [grid.renumbered(&shuffle).unwrap(), grid].map(bits_a_vertex);
    assert!(random < 1.1 * entropy && by_rows < 0.2, "{random} of {entropy}, and {by_rows}");
}

#[test]
fn what_stands_still_stays_exactly_still_across_blocks_and_costs_nothing_a_frame() {
    let original = synth("seamed:vertices=1500,frames=30");
    let [first, last] = [0, 29].map(|index| original.frames()[index].positions());
    let still: Vec<usize> =
        (0..first.len()).filter(|&vertex| first[vertex] == last[vertex]).collect();
    assert!(still.len() > 200);
    let decoded = decode(&stream("harmonic:step=0.02,block=7", &original)).unwrap();
    for frame in decoded.frames() {
        assert!(
            still.iter().all(|&at| frame.positions()[at] == decoded.frames()[0].positions()[at])
        );
    }
    // The same precision, since a rest shape's step shrinks with the root of the frames.
    let bytes = |frames: usize, step: f64| {
        let frozen = std::iter::repeat_n(original.frames()[0].clone(), frames).collect();
        stream(&format!("harmonic:step={step}"), &frozen).len()
    };
    assert!(bytes(1600, 0.04) < bytes(4, 0.002) + 40);
}

#[test]
fn fragments_cost_their_motion_and_rest_exactly() {
    let original = synth("debris:vertices=1300,frames=150");
    let bytes = stream("harmonic:step=0.002", &original);
    let decoded = decode(&bytes).unwrap();
    assert!(kg(&original, &decoded) < 0.25);
    assert!(
        original.frames()[140] == original.frames()[149]
            && decoded.frames()[140] == decoded.frames()[149]
    );
    let side = encoded("harmonic:step=0.002", &original, false).bits(Part::Side);
    assert!(side < 12 * 50 * 150, "{side}");
    assert!(2 * bytes.len() < stream("harmonic:step=0.002,without=regions", &original).len());
}

#[test]
fn pieces_that_move_together_pay_for_one_motion_and_a_stretch_is_a_motion_too() {
    let pile = synth("debris:vertices=1300,frames=1").frames()[0].clone();
    let side_bits = |motion: fn(Vec3, f64) -> Vec3| {
        let frame = |index: u32| moved(&pile, |point| motion(point, f64::from(index) / 10.0));
        let original: Sequence = (0..60).map(frame).collect();
        let result = encoded("harmonic", &original, true);
        assert!(kg(&original, &decode(&result.bytes).unwrap()) < 0.2);
        result.bits(Part::Side)
    };
    let spin =
        |point: Vec3, time: f64| nalgebra::Rotation3::new(Vec3::new(1.0, 2.0, 0.5) * time) * point;
    let stretch = |point: Vec3, time: f64| point + Vec3::x() * (point.y * time.sin());
    let bits = [side_bits(spin), side_bits(stretch)];
    assert!(bits.iter().all(|&bits| bits < 2500), "{bits:?}");
}

#[test]
fn a_block_is_found_without_decoding_the_others() {
    let original = synth("figure:vertices=300,frames=24");
    for (text, place) in [("harmonic:block=8,max_error=0.0002", 45), ("relief:group=8", 15)] {
        let (bytes, (codec, _)) = (stream(text, &original), spec(text));
        let mut payload = Stream::open(&bytes).unwrap().payload().to_vec();
        // This percentage of the payload lies in the first block.
        let start = payload.len() * place / 100;
        payload[start..start + 4].fill(0xff);
        let (mut some, mut all) = (Sequence::default(), Sequence::default());
        codec.decode_frames(&payload, 24, 17..22, &mut some).unwrap();
        let whole = decode(&bytes).unwrap();
        assert!(some.frames() == &whole.frames()[17..22], "{text}");
        assert!(codec.decode(&payload, 24, &mut all).is_err() || all != whole, "{text}");
    }
}

#[test]
fn its_own_estimate_of_the_error_is_close_and_sharing_changes_no_byte() {
    let original = synth("seamed:vertices=900,frames=20");
    let work = SharedWork::default();
    for text in ["harmonic:step=0.02", "harmonic:step=0.0005", "harmonic:block=7"] {
        let (alone, (codec, params)) = (encoded(text, &original, true), spec(text));
        let input = Input::new(&original).unwrap().sharing(&work);
        assert_eq!(encode(&*codec, &params, &input, true).unwrap().bytes, alone.bytes);
        let [Evidence::SquaredError(estimate)] = alone.evidence[..] else { panic!("{text}") };
        let rmse = (estimate / input.survey.total_vertices as f64).sqrt();
        let settings = Settings::of(&[Metric::Rmse]);
        let measured = measure(&original, &decode(&alone.bytes).unwrap(), &settings).unwrap();
        let ratio = rmse / measured.value(Column::Rmse).unwrap();
        assert!((0.85..1.15).contains(&ratio), "{text}: {ratio}");
    }
}

#[test]
fn damaged_seams_orders_and_rigid_motions_cause_no_panic() {
    let codec = spec("harmonic").0;
    for recipe in ["seamed:vertices=100,frames=6", "debris:vertices=110,frames=12"] {
        let bytes = stream("harmonic", &synth(recipe));
        let stream = Stream::open(&bytes).unwrap();
        let mut rng = fastrand::Rng::with_seed(4);
        let is_refused = |_: &usize| {
            let mut damaged = stream.payload().to_vec();
            damaged[rng.usize(..stream.payload().len())] ^= 1 << rng.u8(..8);
            codec.decode(&damaged, stream.frames(), &mut |_| Ok(())).is_err()
        };
        assert!((0..1000).filter(is_refused).count() > 100, "{recipe}");
    }
}

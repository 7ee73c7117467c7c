//! What every registered codec must do.

#[path = "../../tests/support/limited_allocator.rs"]
mod limited_allocator;
mod support;

use meshbench_codecs::{
    Codec, CodecError, Correspondence, Input, Params, Part, Registry, Stream, encode,
};
use meshbench_mesh::{FrameError, Mesh, Sequence, same_triangles};
use meshbench_metrics::{Column, Metric, Settings, measure};
use support::{decode, spec, synth};

/// Options that take paths which the defaults do not.
const VARIANTS: &[&str] = &[
    "draco:level=0",
    "draco:simplify=0.5",
    "meshopt:zstd=0",
    "deformation:transforms=quantised,residuals=true,cut=0.002,layout=simplified,simplify=0.7",
    "deformation:layout=uniform,group=3,regenerate=2",
    "harmonic:block=7,max_error=0.0003",
    "harmonic:without=hierarchy",
    "coddyac:cobra=false,optimised_traversal=false,block=7",
    "dynapack:predictor=replica",
    "pca:normalise=affine",
    "sgwt:contexts=true,order=time,scales=2",
    "skinning:block=7",
    "wavelet:allocation=uniform,group=0,lifting=2-2",
    "wavelet-affine:group=4,lifting=4-2",
    "wavelet-gc:group=3,clusters=1",
    "predictive:predictor=angle",
    "predictive:predictor=averaging",
    "predictive:predictor=lorenzo",
    "predictive:tables=frame,error=squares",
    "pca:coding=plain,normalise=affine,block=7",
    "pca-lpc:coding=plain,bits=32",
    "clustered-pca:coding=plain,bits=12",
    "local-pca:coding=plain",
    "segmented-pca:coding=plain",
    "coddyac:coding=plain,cobra=false,optimised_traversal=false",
    "coddyac:coding=plain",
    "skinning:coding=plain",
    "sgwt:factor=1.5",
    "wavelet:allocation=group,group=4",
    "wavelet-gc:allocation=group,group=8,split=position",
    "wavelet-affine:allocation=group,group=4,lifting=4-2",
    "deformation:nodes=20,start_nodes=30",
    "relief:group=3,without=subdivision",
];

fn for_every_codec(check: impl Fn(&str, &dyn Codec, &Params)) {
    let names =
        Registry::default().all().iter().map(|codec| codec.declaration().name).collect::<Vec<_>>();
    for name in names.iter().map(String::as_str).chain(VARIANTS.iter().copied()) {
        let (codec, params) = spec(name);
        check(name, &*codec, &params);
    }
}

fn figure() -> Sequence {
    synth("figure:vertices=300,frames=11")
}

fn mapped(sequence: &Sequence, map: impl Fn(f32) -> f32) -> Sequence {
    let frame = |frame: &Mesh| {
        frame.with_positions(frame.positions().iter().map(|point| point.map(&map)).collect())
    };
    sequence.frames().iter().map(|mesh| frame(mesh).unwrap()).collect()
}

/// The stream's length, and the RMS error over the diagonal: of vertices if they correspond.
fn code(name: &str, codec: &dyn Codec, params: &Params, original: &Sequence) -> (usize, f64) {
    let encoded = encode(codec, params, &Input::new(original).unwrap(), true)
        .unwrap_or_else(|error| panic!("{name}: {error}"));
    let decoded = decode(&encoded.bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
    let parts = [Part::Connectivity, Part::Side, Part::Geometry].map(|part| encoded.bits(part));
    assert_eq!(parts.iter().sum::<u64>(), 8 * encoded.bytes.len() as u64, "{name}");
    let corresponds = encoded.correspondence == Correspondence::Kept;
    assert!(corresponds || !codec.declaration().lossless_connectivity, "{name}");
    for (a, b) in original.frames().iter().zip(decoded.frames()).filter(|_| corresponds) {
        assert!(
            a.positions().len() == b.positions().len()
                && same_triangles(a.triangles(), b.triangles()),
            "{name}"
        );
    }
    let (metric, column) = if corresponds {
        (Metric::Rmse, Column::Rmse)
    } else {
        (Metric::Surface, Column::SurfaceRms)
    };
    let result = measure(original, &decoded, &Settings::of(&[metric])).unwrap();
    let error = result.value(column).unwrap_or_else(|| panic!("{name}: {:?}", result.notes()));
    (encoded.bytes.len(), if result.diagonal > 0.0 { error / result.diagonal } else { error })
}

#[track_caller]
fn assert_all_reproduce(original: &Sequence) {
    for_every_codec(|name, codec, params| {
        let (_, error) = code(name, codec, params, original);
        assert!(error < 0.02, "{name}: {error}");
    });
}

#[test]
fn ordinary_sequences_come_back_from_their_bytes_alone() {
    for kind in ["figure", "cloth", "soft-body", "rigid", "debris", "seamed"] {
        assert_all_reproduce(&synth(&format!("{kind}:vertices=400,frames=19")));
    }
}

#[test]
fn one_frame_two_frames_one_triangle_and_no_motion() {
    let figure = figure();
    assert_all_reproduce(&figure.frames()[..1].iter().cloned().collect());
    assert_all_reproduce(&figure.frames()[..2].iter().cloned().collect());
    assert_all_reproduce(&std::iter::repeat_n(figure.frames()[0].clone(), 9).collect());
    let triangle = |t: f32| {
        Mesh::new(vec![[0.0, 0.0, t], [1.0, t, 0.0], [t, 1.0, 0.0]], vec![[0, 1, 2]]).unwrap()
    };
    assert_all_reproduce(&[triangle(0.0)].into_iter().collect());
    assert_all_reproduce(&(0..5).map(|frame| triangle(frame as f32 / 100.0)).collect());
}

#[test]
fn awkward_connectivity_is_lossless_where_promised() {
    let cloth = synth("cloth:vertices=120,frames=6");
    let mut triangles = cloth.frames()[0].triangles().to_vec();
    let [a, b, c] = triangles[40];
    triangles.drain(60..90);
    triangles.extend([
        [a, b, 120],
        [a, b, c],
        [c, b, a],
        [a, a, b],
        [121, 121, 121],
        [122, 123, 124],
    ]);
    let awkward = |frame: &Mesh| {
        let extra = [3, 50, 51, 52, 70, 99].map(|vertex| frame.positions()[vertex]);
        Mesh::new([frame.positions(), &extra].concat(), triangles.clone()).unwrap()
    };
    assert_all_reproduce(&cloth.frames().iter().map(awkward).collect());
}

#[test]
fn a_sequence_with_no_extent_is_coded_exactly_enough() {
    let point = mapped(&synth("cloth:vertices=20,frames=3"), |_| 2.5);
    for_every_codec(|name, codec, params| {
        let encoded = encode(codec, params, &Input::new(&point).unwrap(), true).unwrap();
        let decoded = decode(&encoded.bytes).unwrap();
        let mut coordinates =
            decoded.frames().iter().flat_map(|frame| frame.positions().as_flattened());
        assert!(coordinates.all(|value| (value - 2.5).abs() < 0.01), "{name}");
    });
}

#[test]
fn scale_changes_neither_rate_nor_relative_error() {
    let original = figure();
    for_every_codec(|name, codec, params| {
        let (bytes, error) = code(name, codec, params, &original);
        for scale in [1e-6, 1e6] {
            let (scaled_bytes, scaled_error) =
                code(name, codec, params, &mapped(&original, |value| value * scale));
            assert!(
                (scaled_bytes as f64 / bytes as f64 - 1.0).abs() < 0.05,
                "{name}: {bytes} and {scaled_bytes}"
            );
            assert!((scaled_error / error - 1.0).abs() < 0.1, "{name}: {error} and {scaled_error}");
        }
    });
}

#[test]
fn changing_connectivity_is_coded_or_declined() {
    let original = synth("remeshed:vertices=400,frames=4");
    for_every_codec(|name, codec, params| {
        if codec.declaration().needs_fixed_connectivity {
            let result = encode(codec, params, &Input::new(&original).unwrap(), true);
            assert!(matches!(result, Err(CodecError::Unsupported(_))), "{name}");
        } else {
            assert!(code(name, codec, params, &original).1 < 0.02, "{name}");
        }
    });
}

#[test]
fn empty_frames_are_kept_or_declined_by_name() {
    let figure = figure();
    let is_empty = [true, false, false, true, true, false, false, true];
    let frame =
        |(mesh, is_empty): (&Mesh, bool)| if is_empty { Mesh::empty() } else { mesh.clone() };
    let original: Sequence = figure.frames().iter().zip(is_empty).map(frame).collect();
    for_every_codec(|name, codec, params| {
        match encode(codec, params, &Input::new(&original).unwrap(), true) {
            Ok(encoded) => {
                let decoded = decode(&encoded.bytes).unwrap();
                assert!(decoded.frames().iter().map(Mesh::is_empty).eq(is_empty), "{name}");
                assert!(code(name, codec, params, &original).1 < 0.02, "{name}");
            }
            Err(error) => assert!(
                codec.declaration().needs_fixed_connectivity
                    && error.to_string().contains("frame 1 has"),
                "{name}: {error}"
            ),
        }
    });
}

#[test]
fn draco_keeps_its_correspondence_with_unused_vertices_and_degenerate_triangles() {
    let (codec, params) = spec("draco");
    for more_triangles in [&[][..], &[[5, 5, 9]]] {
        let with_extras = |frame: &Mesh| {
            let positions = [frame.positions(), &frame.positions()[7..8]].concat();
            Mesh::new(positions, [frame.triangles(), more_triangles].concat()).unwrap()
        };
        let original: Sequence = figure().frames().iter().map(with_extras).collect();
        let encoded = encode(&*codec, &params, &Input::new(&original).unwrap(), true).unwrap();
        assert!(support::kg(&original, &decode(&encoded.bytes).unwrap()) < 0.2);
    }
}

#[test]
fn bytes_and_frames_are_the_same_on_one_and_two_threads() {
    let original = synth("figure:vertices=1200,frames=20");
    for_every_codec(|name, codec, params| {
        let on = |threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let bytes =
                    encode(codec, params, &Input::new(&original).unwrap(), false).unwrap().bytes;
                (decode(&bytes).unwrap(), bytes)
            })
        };
        assert!(on(1) == on(2), "{name}");
    });
}

#[test]
fn error_falls_as_rate_rises_over_the_default_grid() {
    let original = synth("figure:vertices=600,frames=40");
    for codec in Registry::default().all() {
        let name = codec.declaration().name;
        let grid = Registry::default().parse_spec(&name).unwrap().1.sweep().unwrap();
        let points: Vec<(usize, f64)> =
            grid.iter().map(|params| code(&name, &**codec, params, &original)).collect();
        assert!(points.len() >= 4, "{name}");
        assert!(points.is_sorted_by(|a, b| a.0 < b.0 && a.1 > b.1), "{name}: {points:?}");
    }
}

#[test]
fn some_frames_decode_as_they_do_among_all() {
    let original = synth("figure:vertices=100,frames=16");
    for_every_codec(|name, codec, params| {
        let bytes = encode(codec, params, &Input::new(&original).unwrap(), true).unwrap().bytes;
        let (stream, all) = (Stream::open(&bytes).unwrap(), decode(&bytes).unwrap());
        for wanted in [0..1, 4..11, 15..16] {
            let mut some = Sequence::default();
            stream.decode_frames(codec, wanted.clone(), &mut some).unwrap();
            assert!(some.frames() == &all.frames()[wanted], "{name}");
        }
        assert!(stream.decode_frames(codec, 9..17, &mut |_| Ok(())).is_err(), "{name}");
        let mut full_disk = |_| Err(FrameError::new("full"));
        assert!(stream.decode_frames(codec, 3..4, &mut full_disk).is_err(), "{name}");
    });
}

#[test]
fn a_truncated_or_bit_flipped_stream_is_refused() {
    let original = synth("cloth:vertices=30,frames=3");
    for_every_codec(|name, codec, params| {
        let bytes = encode(codec, params, &Input::new(&original).unwrap(), true).unwrap().bytes;
        for length in 0..bytes.len() {
            assert!(
                decode(&bytes[..length]).unwrap_err().to_string().contains("truncated"),
                "{name}"
            );
        }
        for bit in 0..8 * bytes.len() {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(decode(&damaged).is_err(), "{name}: bit {bit}");
        }
    });
}

/// Past the checksum, as a hostile stream would be. The allocator aborts on a huge request.
#[test]
fn a_damaged_payload_causes_no_panic_and_no_huge_allocation() {
    let original = synth("figure:vertices=60,frames=9");
    for_every_codec(|name, codec, params| {
        let bytes = encode(codec, params, &Input::new(&original).unwrap(), false).unwrap().bytes;
        let payload = Stream::open(&bytes).unwrap().payload();
        let mut rng = fastrand::Rng::with_seed(3);
        let mut refused = 0;
        for round in 0..600 {
            let mut damaged = payload.to_vec();
            let at =
                rng.usize(..if round % 2 == 0 { damaged.len() } else { damaged.len().min(120) });
            match round % 5 {
                0 => damaged.truncate(at),
                1 => damaged.splice(at..at, [0xff, 0xff, 0xff, 0x3f]).for_each(drop),
                _ => damaged[at] ^= 1 << rng.u8(..8),
            }
            let frames = if round % 7 == 0 { rng.usize(1..2000) } else { 9 };
            refused += usize::from(codec.decode(&damaged, frames, &mut |_| Ok(())).is_err());
        }
        assert!(refused > 100, "{name}: {refused}");
    });
}

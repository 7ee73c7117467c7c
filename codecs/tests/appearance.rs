//! What every codec must do with textures and colours. These tests need no ffmpeg.

#[path = "../../tests/support/limited_allocator.rs"]
mod limited_allocator;
mod support;

use meshbench_codecs::{
    CodecError, Correspondence, Encoded, Input, Part, Registry, Stream, encode,
};
use meshbench_mesh::painter::Painter;
use meshbench_mesh::{Atlas, Image, Mesh, Sequence, Texture};
use meshbench_metrics::{Column, Metric, Settings, measure};
use support::{decode, synth};

const EXACT: &str = "texture=png,coordinate_bits=20,colour_bits=8";

fn coded(spec: &str, original: &Sequence, keep_order: bool) -> Result<Encoded, CodecError> {
    let (codec, grid) = Registry::default().with_textures().parse_spec(spec)?;
    encode(&*codec, &grid.single()?, &Input::new(original).unwrap(), keep_order)
}

fn luma(original: &Sequence, decoded: &Sequence) -> f64 {
    let mut settings = Settings::of(&[Metric::Colour]);
    // A coarse grid is quick.
    settings.peak = Some(8.0 * original.frames()[0].bounds().diagonal());
    measure(original, decoded, &settings).unwrap().value(Column::YDb).unwrap()
}

/// With two images, a triangle that is there twice, one with a repeated vertex, and a vertex in none.
fn awkward() -> Sequence {
    let frames = synth("textured:vertices=80,frames=3");
    let dress = |frame: &Mesh| {
        let atlas = frame.atlas().unwrap();
        let triangles = [frame.triangles(), &[frame.triangles()[3], [5, 5, 9]]].concat();
        let corners = [atlas.corners(), &[atlas.corners()[3], [0, 0, 0]]].concat();
        let indices = (0..corners.len()).map(|at| u16::from((10..40).contains(&at))).collect();
        let images = vec![atlas.images()[0].clone(), Texture::from(Image::plain([200, 10, 10]))];
        let atlas = Atlas::new(atlas.coordinates().into(), corners, indices, images).unwrap();
        let positions = [frame.positions(), &frame.positions()[..1]].concat();
        Mesh::new(positions, triangles).unwrap().with_atlas(atlas).unwrap()
    };
    frames.frames().iter().map(dress).collect()
}

/// Frames with images, with nothing at all, with colours, and with bare triangles.
fn mixed() -> Sequence {
    let [textured, coloured] =
        ["textured:vertices=80,frames=2", "coloured:vertices=60,frames=2"].map(synth);
    let odd = [Mesh::empty(), coloured.frames()[0].bare()];
    [textured.frames(), &odd, coloured.frames(), textured.frames()].concat().into_iter().collect()
}

#[track_caller]
fn assert_same_colours(name: &str, original: &Mesh, decoded: &Mesh) {
    // It fails unless each decoded triangle is one of the original's.
    let matched = original.dressed_as(decoded).unwrap_or_else(|| panic!("{name}"));
    let [own, other] = [original, &matched].map(|mesh| Painter::of(mesh).unwrap().unwrap());
    for (triangle, &[a, b, _]) in original.triangles().iter().enumerate() {
        let [own, other] = [&own, &other].map(|painter| painter.colour_at(triangle, [0.2, 0.5]));
        let is_near = (0..3).all(|channel| own[channel].abs_diff(other[channel]) <= 1);
        assert!(is_near || a == b, "{name}: triangle {triangle} has {other:?} for {own:?}");
    }
}

#[test]
fn each_corner_gets_its_own_colour_back_or_the_codec_says_why_not() {
    let plain = ["textured", "coloured"].map(|kind| synth(&format!("{kind}:vertices=80,frames=4")));
    for original in plain.into_iter().chain([awkward()]) {
        for codec in Registry::default().all().iter().map(|codec| codec.declaration()) {
            let result = coded(&format!("{}:{EXACT}", codec.name), &original, true);
            if codec.name == "deformation" {
                assert!(
                    matches!(result, Err(CodecError::Unsupported(why)) if why.contains("remeshes"))
                );
                continue;
            }
            let encoded = result.unwrap_or_else(|error| panic!("{}: {error}", codec.name));
            // A new mesh has other corners.
            if codec.remeshes {
                let found = luma(&original, &decode(&encoded.bytes).unwrap());
                assert!(found > 30.0, "{}: {found}", codec.name);
                continue;
            }
            assert_eq!(encoded.correspondence, Correspondence::Kept, "{}", codec.name);
            use Part::{Connectivity, Coordinates, Geometry, Side, Texture};
            let parts =
                [Connectivity, Side, Geometry, Coordinates, Texture].map(|it| encoded.bits(it));
            assert_eq!(parts.iter().sum::<u64>(), 8 * encoded.bytes.len() as u64);
            for (a, b) in original.frames().iter().zip(decode(&encoded.bytes).unwrap().frames()) {
                assert_same_colours(&codec.name, a, b);
            }
        }
    }
}

#[test]
fn textures_leave_the_geometry_as_it_is_and_a_plain_registry_leaves_them_out() {
    let original = synth("textured:vertices=80,frames=4");
    let bare: Sequence = original.frames().iter().map(Mesh::bare).collect();
    for name in ["harmonic", "meshopt", "predictive", "tfan", "draco"] {
        let without = support::stream(name, &bare);
        assert_eq!(support::stream(name, &original), without, "{name}");
        let spec = format!("{name}:texture=jpeg");
        assert_eq!(coded(&spec, &bare, true).unwrap().bytes, without, "{name}");
        let with = decode(&coded(&spec, &original, true).unwrap().bytes).unwrap();
        for (a, b) in with.frames().iter().zip(decode(&without).unwrap().frames()) {
            assert_eq!(a.positions(), b.positions(), "{name}");
        }
    }
}

#[test]
fn a_new_mesh_has_a_texture_in_just_the_frames_that_had_any_colour() {
    let original = mixed();
    let bytes = coded("relief:group=4,texture=jpeg", &original, false).unwrap().bytes;
    let all = decode(&bytes).unwrap();
    for (a, b) in original.frames().iter().zip(all.frames()) {
        assert_eq!(a.has_appearance(), b.atlas().is_some());
    }
    let (codec, mut some) = (Registry::default().get("relief").unwrap(), Sequence::default());
    Stream::open(&bytes).unwrap().decode_frames(&*codec, 5..8, &mut some).unwrap();
    assert!(some.frames() == &all.frames()[5..8]);
}

#[test]
fn changing_and_mixed_frames_keep_their_kind_and_can_be_sought() {
    let still = synth("textured:vertices=80,frames=9");
    for (original, names) in [
        (mixed(), &["draco", "tfan", "touma-gotsman"][..]),
        (still, &["draco", "harmonic", "sgwt"]),
        (synth("coloured:vertices=60,frames=9"), &["predictive"]),
    ] {
        for name in names {
            let bytes = coded(&format!("{name}:texture=jpeg"), &original, false).expect(name).bytes;
            let all = decode(&bytes).unwrap();
            for (a, b) in original.frames().iter().zip(all.frames()) {
                let kind = |mesh: &Mesh| (mesh.atlas().is_some(), mesh.colours().is_some());
                assert_eq!(kind(a), kind(b), "{name}");
                let [a, b] = [a, b].map(|mesh| Sequence::from_iter([mesh.clone()]));
                assert!(!a.frames()[0].has_appearance() || luma(&a, &b) > 30.0, "{name}");
            }
            let codec = Registry::default().get(name).unwrap();
            for requested in [1..2, 5..8] {
                let mut some = Sequence::default();
                Stream::open(&bytes)
                    .unwrap()
                    .decode_frames(&*codec, requested.clone(), &mut some)
                    .unwrap();
                assert!(some.frames() == &all.frames()[requested], "{name}");
            }
        }
    }
}

#[test]
fn the_knob_moves_the_texture_too_unless_that_is_set_apart() {
    let original = synth("textured:vertices=600,frames=2");
    let point = |settings: &str| {
        let encoded = coded(&format!("draco:texture=jpeg,{settings}"), &original, false).unwrap();
        let bits = [Part::Texture, Part::Coordinates].map(|part| encoded.bits(part));
        (bits, luma(&original, &decode(&encoded.bytes).unwrap()))
    };
    let curve = ["bits=6", "bits=8", "bits=10"].map(point);
    assert!(
        curve.is_sorted_by(|a, b| a.0[0] < b.0[0] && a.0[1] < b.0[1] && a.1 < b.1),
        "{curve:?}"
    );
    let [coarse, fine] = ["bits=6,texture_qp=30", "bits=10,texture_qp=30"].map(point);
    assert_eq!(coarse.0[0], fine.0[0]);
    assert!(point("bits=10,texture_qp=30,texture_scale=0.5").0[0] < fine.0[0]);
    assert!(point("bits=10,simplify=0.5").1 > 25.0);
}

#[test]
fn an_image_that_all_frames_show_is_coded_once() {
    let moving = synth("textured:vertices=80,frames=12");
    let first = &moving.frames()[0];
    let still: Sequence = moving.frames().iter().map(|it| it.dressed_as(first).unwrap()).collect();
    let bits = |original: &Sequence| {
        let encoded = coded("predictive:texture=png", original, false).unwrap();
        encoded.bits(Part::Texture)
    };
    assert_eq!(bits(&still), bits(&Sequence::from_iter([first.clone()])));
    assert!(bits(&moving) > 10 * bits(&still));
}

#[test]
fn bytes_are_the_same_on_one_and_two_threads() {
    for name in ["draco", "tfan", "relief"] {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| coded(&format!("{name}:texture=jpeg"), &mixed(), false).unwrap().bytes)
        };
        assert!(on(1) == on(2), "{name}");
    }
}

/// Past the checksum, which a prefix lacks. The allocator aborts on a huge request.
#[test]
fn a_damaged_appearance_causes_no_panic_and_no_huge_allocation() {
    let mut rng = fastrand::Rng::with_seed(5);
    for (spec, original) in [
        ("tfan:texture=jpeg,texture_scale=0.2", mixed()),
        ("draco:texture=png,texture_scale=0.1", awkward()),
        ("relief:step=0.03,texture=png,texture_scale=0.1", mixed()),
    ] {
        let bytes = coded(spec, &original, false).unwrap().bytes;
        let codec = Registry::default().get(Stream::open(&bytes).unwrap().codec()).unwrap();
        let mut refused = 0;
        for round in 0..600 {
            let mut damaged = bytes.clone();
            // A longer stated length makes it a prefix.
            damaged[6] += 1;
            let at = rng.usize(16..damaged.len());
            match round % 4 {
                0 => damaged.splice(at..at, [0xff, 0xff, 0xff, 0x3f]).for_each(drop),
                _ => damaged[at] ^= 1 << rng.u8(..8),
            }
            let decoded =
                Stream::open_prefix(&damaged).and_then(|it| it.decode(&*codec, &mut |_| Ok(())));
            refused += usize::from(decoded.is_err());
        }
        assert!((100..600).contains(&refused), "{spec}: {refused}");
    }
}

//! The atlas that `relief` derives, and the colours that it paints there. These tests need no ffmpeg.

mod support;

use meshbench_codecs::{Encoded, Input, Part, Registry, encode};
use meshbench_mesh::painter::{Painter, in_texels};
use meshbench_mesh::search::{Index, closest_on_triangle};
use meshbench_mesh::{Mesh, Rgb, Sequence, Vec3, narrow, raster, widen};
use support::solids::with_backs;
use support::{decode, moved, synth};

fn coded(settings: &str, original: &Sequence) -> Encoded {
    let spec = format!("relief:{settings}");
    let (codec, grid) = Registry::default().with_textures().parse_spec(&spec).unwrap();
    encode(&*codec, &grid.single().unwrap(), &Input::new(original).unwrap(), false).unwrap()
}

fn round_trip(settings: &str, original: &Sequence) -> Sequence {
    decode(&coded(&format!("texture=png,{settings}"), original).bytes).unwrap()
}

fn painted(mesh: &Mesh, colour_at: impl Fn(Vec3) -> Vec3) -> Mesh {
    let colour =
        |&point: &[f32; 3]| -> Rgb { colour_at(widen(point)).map(|it| it.round() as u8).into() };
    mesh.with_colours(mesh.positions().iter().map(colour).collect()).unwrap()
}

/// Each triangle's corners in its image.
fn places(mesh: &Mesh) -> Vec<[[f64; 2]; 3]> {
    let atlas = mesh.atlas().unwrap();
    let size = atlas.images()[0].size();
    let of = |triangle| atlas.coordinates_of(triangle).map(|pair| in_texels(pair, size));
    (0..mesh.triangles().len()).map(of).collect()
}

fn middle(mesh: &Mesh, triangle: usize) -> Vec3 {
    mesh.corners(triangle).iter().sum::<Vec3>() / 3.0
}

fn ball(rings: u32) -> Mesh {
    let around = 2 * rings;
    let point = |at: u32| {
        let [down, along] = [at / around, at % around]
            .map(|it| f64::from(it) * std::f64::consts::PI / f64::from(rings));
        let radius = if at / around == rings { 0.0 } else { down.sin() };
        narrow(Vec3::new(radius * along.cos(), down.cos(), radius * along.sin()))
    };
    let quad = |at: u32| {
        let next = at - at % around + (at + 1) % around;
        [[at, next, next + around], [at, next + around, at + around]]
    };
    let triangles = (0..rings * around).flat_map(quad).collect();
    Mesh::new((0..(rings + 1) * around).map(point).collect(), triangles).unwrap()
}

#[test]
fn colours_that_follow_the_position_come_back_and_no_texel_serves_two_triangles() {
    let mut rng = fastrand::Rng::with_seed(3);
    for kind in ["remeshed", "cloth", "soft-body", "debris", "seamed"] {
        let recipe = format!("{kind}:vertices={},frames=3,seed={}", rng.u32(200..600), rng.u8(..));
        let shapes = synth(&recipe);
        let bounds = Input::new(&shapes).unwrap().survey.bounds;
        let law = |point: Vec3| {
            ((point - bounds.centre()) / bounds.sides().max()).add_scalar(0.5) * 255.0
        };
        let original: Sequence = shapes.frames().iter().map(|frame| painted(frame, law)).collect();
        for (source, frame) in
            shapes.frames().iter().zip(round_trip("step=0.004", &original).frames())
        {
            let middles: Vec<Vec3> =
                (0..frame.triangles().len()).map(|at| middle(frame, at)).collect();
            let hits = Index::of_triangles(source).unwrap().closest(&middles);
            let painter = Painter::of(frame).unwrap().unwrap();
            let [width, height] = frame.atlas().unwrap().images()[0].size();
            let mut uses = vec![0; width * height];
            let mut squares = 0.0;
            for (triangle, corners) in places(frame).into_iter().enumerate() {
                let is_inside = |&[x, y]: &[f64; 2]| {
                    x > 0.0 && y > 0.0 && x < (width - 1) as f64 && y < (height - 1) as f64
                };
                assert!(corners.iter().all(is_inside), "{recipe}");
                raster::scan(corners, &[0..width, 0..height], |row, columns| {
                    uses[row * width..][columns].iter_mut().for_each(|count| *count += 1);
                });
                let found = Vec3::from(painter.colour_at(triangle, [1.0 / 3.0; 2]).map(f64::from));
                let nearest = source.corners(hits[triangle].index as usize);
                let miss = (found - law(closest_on_triangle(middles[triangle], nearest))).amax();
                assert!(miss < 12.0, "{recipe}: triangle {triangle} is off by {miss}");
                squares += miss * miss;
            }
            assert!(squares < 2.0 * frame.triangles().len() as f64, "{recipe}: {squares}");
            let [used, shared] = [0, 1].map(|most| uses.iter().filter(|&&it| it > most).count());
            assert!(500 * shared < used, "{recipe}: {shared} of {used}");
        }
    }
}

#[test]
fn no_coordinates_are_sent_and_predicted_frames_share_one_atlas() {
    let original = synth("textured:vertices=300,frames=4");
    let encoded = coded("texture=jpeg,step=0.004", &original);
    assert!(encoded.bits(Part::Coordinates) == 0 && encoded.bits(Part::Texture) > 0);
    let decoded = decode(&encoded.bytes).unwrap();
    let pairs = decoded.frames().windows(2).filter(|pair| pair[0].has_connectivity_of(&pair[1]));
    assert!(pairs.clone().count() >= 2);
    assert!(pairs.clone().all(|pair| places(&pair[0]) == places(&pair[1])));
}

#[test]
fn after_a_fresh_base_the_surface_lies_where_it_lay_in_the_image() {
    let body = synth("figure:vertices=1500,frames=1").frames()[0].clone();
    let size = body.bounds().diagonal();
    // No motion brings a part that was not there.
    let part =
        moved(&ball(6), |point| body.bounds().centre() + (point * 0.04 + Vec3::z() * 0.3) * size);
    let shift = part.positions().len() as u32;
    let shifted = body.triangles().iter().map(|corners| corners.map(|at| at + shift));
    let triangles = part.triangles().iter().copied().chain(shifted).collect();
    let both = Mesh::new([part.positions(), body.positions()].concat(), triangles).unwrap();
    let original = [body, both].iter().map(|mesh| painted(mesh, |_| Vec3::zeros())).collect();
    let share_that_stays = |settings: &str| {
        let decoded = round_trip(settings, &original);
        let [first, second] = decoded.frames() else { panic!() };
        assert!(!first.has_connectivity_of(second));
        let (before, after) = (places(first), places(second));
        let stays = |&triangle: &usize| {
            let distance = |other: usize| (middle(second, other) - middle(first, triangle)).norm();
            let nearest = (0..after.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
            (0..2).all(|axis| {
                (before[triangle][0][axis] - after[nearest.unwrap()][0][axis]).abs() < 24.0
            })
        };
        (0..200).map(|at| at * before.len() / 200).filter(stays).count() as f64 / 200.0
    };
    let [followed, alone] = ["step=0.003", "step=0.003,without=following"].map(share_that_stays);
    assert!(followed > 0.75 && alone < 0.5, "{followed} and {alone}");
}

#[test]
fn the_knob_sets_the_size_and_the_quality_of_the_images() {
    let original = synth("textured:vertices=1500,frames=1");
    let point = |settings: &str| {
        let encoded = coded(&format!("texture=jpeg,{settings}"), &original);
        let [width, height] =
            decode(&encoded.bytes).unwrap().frames()[0].atlas().unwrap().images()[0].size();
        (width * height, encoded.bits(Part::Texture))
    };
    let [coarse, fine, halved, set] =
        ["step=0.016", "step=0.004", "step=0.004,texture_scale=0.5", "step=0.004,texture_qp=5"]
            .map(point);
    assert!(coarse.0 < fine.0 && coarse.1 < fine.1, "{coarse:?} and {fine:?}");
    assert!(2 * halved.0 < fine.0 && set.0 == fine.0 && set.1 > fine.1, "{halved:?} and {set:?}");
}

#[test]
fn a_frame_without_extent_a_needle_and_a_cloud_of_specks_keep_their_colour() {
    let mut rng = fastrand::Rng::with_seed(8);
    let soup = |positions: Vec<[f32; 3]>| {
        let triangles = (0..positions.len() as u32 / 3).map(|at| [3 * at, 3 * at + 1, 3 * at + 2]);
        Mesh::new(positions, triangles.collect()).unwrap()
    };
    let speck = |_| {
        let [x, y, z] = [(); 3].map(|()| rng.f32());
        [[x, y, z], [x + 0.002, y, z], [x, y + 0.002, z]]
    };
    for mesh in [
        soup(vec![[1.0; 3]; 3]),
        soup(vec![[0.0; 3], [1.0, 0.0, 0.0], [0.5, 1e-6, 0.0]]),
        soup((0..1500).flat_map(speck).collect()),
    ] {
        let original = Sequence::from_iter([painted(&mesh, |_| Vec3::new(200.0, 30.0, 90.0))]);
        let decoded = round_trip("step=0.001", &original);
        let painter = Painter::of(&decoded.frames()[0]).unwrap().unwrap();
        for triangle in 0..decoded.frames()[0].triangles().len() {
            assert_eq!(painter.colour_at(triangle, [0.2, 0.3]), [200, 30, 90]);
        }
    }
}

#[test]
fn the_front_and_the_back_of_a_sheet_keep_their_own_colours() {
    let cloth = synth("cloth:vertices=400,frames=3");
    let coloured = |front: &Mesh| {
        let colours = [[220, 20, 20], [20, 20, 220]].map(|rgb| vec![rgb; front.positions().len()]);
        with_backs(front, 2, |_| true).with_colours(colours.concat()).unwrap()
    };
    let decoded = round_trip("step=0.004", &cloth.frames().iter().map(coloured).collect());
    for (front, decoded) in cloth.frames().iter().zip(decoded.frames()) {
        let painter = Painter::of(decoded).unwrap().unwrap();
        let middles: Vec<Vec3> =
            (0..decoded.triangles().len()).map(|at| middle(decoded, at)).collect();
        let mut counts = [[0; 2]; 2];
        for (at, hit) in
            Index::of_triangles(front).unwrap().closest(&middles).into_iter().enumerate()
        {
            let is_front =
                decoded.scaled_normal(at).dot(&front.scaled_normal(hit.index as usize)) > 0.0;
            let colour = painter.colour_at(at, [1.0 / 3.0; 2]);
            counts[usize::from(is_front)][usize::from(colour[0] > colour[2])] += 1;
        }
        let [[blue_backs, red_backs], [blue_fronts, red_fronts]] = counts;
        assert!(100 * red_backs < blue_backs && 100 * blue_fronts < red_fronts, "{counts:?}");
    }
}

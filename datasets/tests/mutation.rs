//! Damaged files of every kind cause no panic, no hang and no huge allocation.

#[path = "../../tests/support/limited_allocator.rs"]
mod limited_allocator;
mod support;

use fastrand::Rng;
use meshbench_datasets::{Inspection, OpenOptions, SequenceWriter, open_path, synthesize};
use meshbench_mesh::Sequence;
use meshbench_mesh::jpeg::{self, Channels};
use support::{
    Folder, MTL, OBJ, OFF, PLY, TEXTURED_OBJ, TEXTURED_PLY, anime, binary_ply, binary_stl, glb,
    gltf, image, ktx2, mdd, pc2, png_of, square, text_stl,
};

const INSERTS: [&[u8]; 10] = [
    b"-",
    b"\\\n",
    b"\r",
    b"#",
    b"99999999999999999999",
    b"4000000000",
    b"1e999",
    b"\xff\xff\xff\x7f",
    b"/",
    b" ",
];

fn mutated(rng: &mut Rng, original: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.u8(1..4) {
        let (at, insert) = (rng.usize(..bytes.len()), INSERTS[rng.usize(..INSERTS.len())]);
        let end = bytes.len().min(at + rng.usize(1..12));
        // Changing a digit keeps a text format parseable, so the damage gets further in.
        let digit =
            bytes[at..].iter().position(u8::is_ascii_digit).map_or(at, |offset| at + offset);
        match rng.u8(..8) {
            0 => bytes.truncate(at + 1),
            1 => bytes[at] ^= 1 << rng.u8(..8),
            2 => bytes.splice(at..end, insert.iter().copied()).for_each(drop),
            3 => bytes.splice(digit..digit, insert.iter().copied()).for_each(drop),
            4 => bytes[at..].iter_mut().zip(insert).for_each(|(byte, new)| *byte = *new),
            _ => bytes[digit] = rng.u8(b'0'..=b'9'),
        }
    }
    bytes
}

fn written(name: &str) -> Vec<u8> {
    let folder = Folder::new();
    SequenceWriter::write_all(&folder.path(name), &Sequence::from_iter([square(0.0), square(1.0)]))
        .unwrap();
    std::fs::read(folder.path(name)).unwrap()
}

#[test]
fn no_parser_breaks_down() {
    let samples = [
        ("a.obj", format!("{OBJ}f 1 2 3\nf -1/1/1 2//2 3\nvn 0 0 1\n").into_bytes()),
        ("a.off", OFF.into()),
        ("a.ply", PLY.into()),
        ("a.ply", binary_ply("double", true, "\n")),
        ("a.stl", text_stl().into()),
        ("a.stl", binary_stl()),
        ("a.drc", include_bytes!("samples/square.drc").to_vec()),
        ("a.pc2", pc2(4)),
        ("a.mdd", mdd(true)),
        ("a.anime", anime()),
        ("a.gltf", gltf().0.to_string().into()),
        ("a.glb", glb()),
        ("a.abc", include_bytes!("samples/scene.abc").to_vec()),
        ("a.usda", include_bytes!("samples/usd/skinned.usda").to_vec()),
        ("a.usda", include_bytes!("samples/usd/scattered.usda").to_vec()),
        ("a.usda", include_bytes!("samples/usd/clipped.usda").to_vec()),
        ("a.usdc", include_bytes!("samples/usd/skinned.usdc").to_vec()),
        ("a.usdc", include_bytes!("samples/usd/composed.usdc").to_vec()),
        ("a.usdz", written("a.usdz")),
        ("a.npy", written("a.npy")),
        ("a.npz", written("a.npz")),
    ];
    for (seed, (name, original)) in samples.into_iter().enumerate() {
        let (folder, mut rng) = (Folder::new(), Rng::with_seed(seed as u64));
        folder.write("mesh.obj", OBJ);
        folder.write("part.usda", include_bytes!("samples/usd/part.usda"));
        folder.write("transforms.usda", include_bytes!("samples/usd/transforms.usda"));
        assert!(folder.read(name, &original).is_ok(), "{name}");
        let is_read = |round: &usize| {
            // Some file systems flush a file that is overwritten, which is slow.
            std::fs::remove_file(folder.path(name)).unwrap();
            folder.write(name, mutated(&mut rng, &original));
            let mut options = OpenOptions::default();
            options.clip = Some((round % 6).to_string());
            open_path(&folder.path(name), &options).is_ok_and(|opened| {
                [0, opened.source.frame_count() / 2]
                    .iter()
                    .all(|&index| opened.source.frame(index).is_ok())
            })
        };
        let rounds = 4000;
        let read = (0..rounds).filter(is_read).count();
        assert!((1..rounds).contains(&read), "{name}: {read}");
    }
}

#[test]
fn no_reader_of_textures_breaks_down() {
    let textured = Folder::new();
    let frames = synthesize("coloured:vertices=12,frames=1").unwrap();
    SequenceWriter::write_all(&textured.path("a.glb"), &*frames).unwrap();
    // Each is the file that is opened, the one that is damaged, and its bytes.
    let samples = [
        ("a.obj", "a.obj", TEXTURED_OBJ.into()),
        ("a.obj", "a.mtl", MTL.into()),
        ("a.ply", "a.ply", TEXTURED_PLY.into()),
        ("a.glb", "a.glb", std::fs::read(textured.path("a.glb")).unwrap()),
        ("a.obj", "a.png", png_of(&image(7))),
        ("a.obj", "a.png", jpeg::encode(&image(7), Channels::Rgb, 3.0).unwrap()),
        ("a.obj", "a.png", ktx2(&[image(7), image(8)])),
    ];
    let mut options = OpenOptions::default();
    options.textures = true;
    options.memory = Some(32 << 20);
    for (seed, (opened, name, original)) in samples.into_iter().enumerate() {
        let (folder, mut rng) = (Folder::new(), Rng::with_seed(seed as u64));
        folder.write("a.obj", TEXTURED_OBJ);
        folder.write("a.mtl", MTL);
        folder.write("a.png", png_of(&image(7)));
        folder.write(name, &original);
        let is_read = |_: &usize| {
            std::fs::remove_file(folder.path(name)).unwrap();
            folder.write(name, mutated(&mut rng, &original));
            open_path(&folder.path(opened), &options)
                .is_ok_and(|it| Inspection::of(&*it.source).is_ok())
        };
        let rounds = 2000;
        let read = (0..rounds).filter(is_read).count();
        assert!((1..rounds).contains(&read), "{name}: {read}");
    }
}

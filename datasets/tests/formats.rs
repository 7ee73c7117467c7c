//! Small files of every kind: ordinary ones read like clean ones, and bad ones name their fault.

mod support;

use meshbench_datasets::{OpenOptions, SequenceWriter};
use meshbench_mesh::{Mesh, Sequence};
use support::{Folder, OBJ, OFF, PLY, anime, binary_ply, binary_stl, mdd, pc2, square, text_stl};

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn text_formats_read_alike_however_they_were_saved() {
    for (name, text) in [("obj", OBJ), ("ply", PLY), ("off", OFF), ("stl", &text_stl())] {
        let marked = format!("\u{feff}{text}");
        let variants = [
            text.into(),
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace(' ', " \t").replace('\n', " \n").into(),
            text.trim_end().into(),
            text.bytes().map(|byte| if byte == b'@' { 0xe9 } else { byte }).collect(),
        ];
        for (index, bytes) in variants.into_iter().enumerate() {
            assert_eq!(
                Folder::new()
                    .read(&format!("моя сетка.{}", name.to_uppercase()), bytes)
                    .unwrap()
                    .frames(),
                [square(0.0)],
                "{name} {index}"
            );
        }
    }
}

#[test]
fn obj_and_off_spellings() {
    for (name, text) in [
        (
            "a.obj",
            "mtllib C:\\gone\\\nv 0 0 0 1\nv 1 0 0 .5 .5 .5\nv 1e0 +1 0\nvn 0 0 \\\n1\nf -3/1/1 -2//1 -1/1 # first\nv 0 1 0\nf 1 \\\r\n 3 -1",
        ),
        (
            "a.obj",
            "# ends in a backslash \\\nf 1 2 3 4\ng a\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nl 1 2\n",
        ),
        (
            "a.off",
            "# hello\nCOFF4 1 0\n0 0 0 9 9 9 9\n\n1 0 0 9 9 9 9 # red\n1 1 0 9 9 9 9\n0 1 0 9 9 9 9\n4 0 1 2 3 255 0 0",
        ),
    ] {
        assert_eq!(Folder::new().read(name, text).unwrap().frames(), [square(0.0)], "{text}");
    }
}

#[test]
fn binary_ply_in_any_type_and_byte_order_even_if_it_starts_with_a_newline() {
    for is_big_endian in [false, true] {
        for (kind, line_end) in
            [("float", "\n"), ("double", "\r\n"), ("short", "\r"), ("uchar", "\n")]
        {
            assert_eq!(
                Folder::new()
                    .read("a.ply", binary_ply(kind, is_big_endian, line_end))
                    .unwrap()
                    .frames(),
                [square(0.0)],
                "{kind}"
            );
        }
    }
    assert_eq!(Folder::new().read("a.stl", binary_stl()).unwrap().frames(), [square(0.0)]);
}

#[test]
fn point_caches() {
    let (folder, expected) = (Folder::new(), [square(0.0), square(2.0)]);
    folder.write("a.OBJ", OBJ);
    for (name, bytes) in
        [("a.pc2", pc2(4)), ("a.mdd", mdd(false)), ("other.mdd", mdd(true)), ("b.anime", anime())]
    {
        assert_eq!(folder.read(name, bytes).unwrap().frames(), expected, "{name}");
    }
}

#[test]
fn bad_files_name_the_file_the_place_and_the_cause() {
    let huge_ply = PLY.replace("vertex 4", "vertex 4000000000");
    let cases: Vec<(&str, Vec<u8>, &str)> = vec![
        ("a.obj", "v 0 0 0\r\nv 1 nan 0".into(), "line 2: the coordinate `nan` is NaN"),
        ("a.obj", "v 0 0 0\rv 1 1e39 0".into(), "line 2: the coordinate `1e39`"),
        ("a.obj", "v 0 0 -1.#IND00".into(), "line 1: a number is NaN"),
        ("a.obj", "v 0,5 1,5 2,5".into(), "line 1: `0,5` has a decimal comma"),
        ("a.obj", "v 0 0 0v 1 1 1".into(), "found `0v`"),
        ("a.obj", "v 0 0 0\n\u{feff}v 1 1 1".into(), "line 2: expected an OBJ statement"),
        (
            "a.obj",
            format!("{OBJ}f 1 2 5\n# padding").into(),
            "line 7: index 5 is out of range: the file has 4",
        ),
        ("a.obj", format!("{OBJ}f 0 1 2\n# padding").into(), "index 0 is out of range"),
        ("a.obj", format!("{OBJ}f -5 1 2").into(), "index -5 is out of range"),
        ("a.obj", format!("{OBJ}f 1 2 4294967297").into(), "index 4294967297 is out of range"),
        ("a.obj", format!("{OBJ}v 1 2").into(), "truncated"),
        ("a.obj", "v 0 0 0\nv 1 1 1".into(), "point cloud"),
        ("a.obj", "".into(), "empty"),
        ("a.pc2", "version https://git-lfs.github.com/spec/v1\noid".into(), "Git LFS pointer"),
        ("a.ply", huge_ply.into(), "declares 4000000000 of `vertex`"),
        (
            "a.ply",
            PLY.replace("1 1 0 7", "1 1 7").into(),
            "line 14: the line ends where a number should be",
        ),
        ("a.ply", PLY.replace("4 0 1 2 3", "4 0 1 2 4").into(), "line 16: index 4 is out of range"),
        (
            "a.ply",
            binary_ply("float", false, "\n").split_last_chunk::<3>().unwrap().0.into(),
            "truncated",
        ),
        ("a.off", OFF.replace("4 1 0", "4000000000 1 0").into(), "cannot fit"),
        ("a.stl", binary_stl()[..150].into(), "2 facets"),
        ("a.stl", text_stl().replace("endsolid", "").into(), "truncated"),
        ("a.drc", b"DRACO\x02\x02\x00\x00".into(), "point cloud"),
        ("a.pc2", pc2(4)[..100].into(), "end at offset 128, but the file has 100 bytes"),
        ("a.pc2", pc2(3), "the cache has 3 vertices, but its mesh"),
        (
            "a.pc2",
            [&pc2(4)[..124], &f32::NAN.to_le_bytes()].concat(),
            "frame 1 at offset 80: vertex 3",
        ),
        ("a.txt", "hello".into(), ".obj, .ply"),
    ];
    for (name, bytes, words) in cases {
        let folder = Folder::new();
        folder.write("mesh.obj", OBJ);
        let error = folder.read(name, bytes).unwrap_err();
        assert!(error.contains(name) && error.contains(words), "{error}");
    }
}

#[test]
fn folders_go_by_number_and_ignore_strays() {
    let folder = Folder::new();
    for (name, height) in [("take2_10.obj", 3), ("Take2_9.OBJ", 2), ("take2_007.obj", 1)] {
        folder.write(name, OBJ.replace(" 0\n", &format!(" {height}\n")));
    }
    ["._take2_1.obj", ".DS_Store", "take2_9.mtl", "skin.png"]
        .into_iter()
        .for_each(|name| folder.write(name, [0, 5, 22, 7]));
    let (frames, warnings) = folder.open("", &OpenOptions::default()).unwrap();
    assert_eq!(frames.frames(), [1.0, 2.0, 3.0].map(square));
    assert!(
        warnings.len() == 1
            && warnings[0].contains("gap in the numbering between take2_007.obj and Take2_9.OBJ")
    );

    for (name, words) in [
        ("take3_1.obj", "two sequences"),
        ("rest.obj", "two sequences"),
        ("take2_09.obj", "same frame number"),
    ] {
        folder.write(name, OBJ);
        assert!(folder.open("", &OpenOptions::default()).unwrap_err().contains(words), "{name}");
        std::fs::remove_file(folder.path(name)).unwrap();
    }
    folder.write("take3_1.obj", OBJ);
    for (pattern, count) in [("take2_*.obj", 2), ("take2_%d.obj", 2), ("take2_%03d.obj", 1)] {
        assert_eq!(
            folder.open(pattern, &OpenOptions::default()).unwrap().0.frames().len(),
            count,
            "{pattern}"
        );
    }
}

#[test]
fn every_writer_keeps_every_bit() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut finite = || {
        std::iter::repeat_with(|| f32::from_bits(rng.u32(..)))
            .find(|value| value.is_finite())
            .unwrap()
    };
    let triangles: Vec<[u32; 3]> =
        (0..3000).map(|index| [index, index * 7 % 3000, 2999 - index]).collect();
    let frames: Sequence = (0..3)
        .map(|_| {
            Mesh::new(
                (0..3001).map(|_| [finite(), finite(), finite()]).collect(),
                triangles.clone(),
            )
            .unwrap()
        })
        .collect();
    for name in ["objs", "plys.ply", "cache.pc2"] {
        let folder = Folder::new();
        SequenceWriter::write_all(&folder.path(name), &frames).unwrap();
        assert!(folder.open(name, &OpenOptions::default()).unwrap().0 == frames, "{name}");
    }
}

#[test]
fn welding_joins_only_vertices_that_coincide_in_every_frame() {
    let folder = Folder::new();
    for (name, last) in [("1.obj", "1 1 0"), ("2.obj", "1 1 5")] {
        folder.write(
            name,
            format!("v 0 0 0\nv 1 0 0\nv 1 1 0\nv -0 0 0\nv 0 1 0\nv {last}\nf 1 2 3\nf 4 6 5"),
        );
    }
    let mut options = OpenOptions::default();
    options.weld = true;
    assert_eq!(
        folder.open("", &options).unwrap().0.frames()[0].triangles(),
        [[0, 1, 2], [0, 4, 3]]
    );
    assert_eq!(folder.open("1.obj", &options).unwrap().0.frames(), [square(0.0)]);
}

#[test]
fn far_coordinates_are_warned_of() {
    assert!(meshbench_datasets::precision_warning(&square(5000.0)).unwrap().contains("5000"));
    assert_eq!(meshbench_datasets::precision_warning(&square(50.0)), None);
}

#[test]
fn ply_may_have_half_precision_and_draco_a_longer_ending() {
    let header = "ply\nformat binary_little_endian 1.0\nelement vertex 3\nproperty float16 red\nproperty half x\n\
        property int8_t y\nproperty uchar z\nelement face 1\nproperty list uchar uchar vertex_indices\nend_header\n";
    // In half precision, 0x3e00 is 1.5.
    let body = [[9, 9, 0, 0, 0, 0], [9, 9, 0, 0x3e, 0, 0], [9, 9, 0, 0, 255, 2]].concat();
    let folder = Folder::new();
    let read = folder.read("a.ply", [header.as_bytes(), &body, &[3, 0, 1, 2]].concat()).unwrap();
    assert_eq!(read.frames()[0].positions(), [[0.0; 3], [1.5, 0.0, 0.0], [0.0, -1.0, 2.0]]);
    let [short, long] =
        ["a.drc", "a.draco"].map(|name| folder.read(name, include_bytes!("samples/square.drc")));
    assert_eq!(short.unwrap(), long.unwrap());
}

//! Reading and writing textures and colours.

mod support;

use base64::Engine;
use meshbench_datasets::{Inspection, OpenOptions, SequenceWriter, synthesize};
use meshbench_mesh::jpeg::{self, Channels};
use meshbench_mesh::painter::Painter;
use meshbench_mesh::{Atlas, Image, Mesh, Sequence};
use serde_json::json;
use support::{Folder, MTL, OBJ, TEXTURED_OBJ, TEXTURED_PLY, image, ktx2, png_of, square};

/// At the square's corners, from the origin and anticlockwise, where [`image`] lies upright on it.
const UPRIGHT: [[u8; 3]; 4] = [[0, 0, 255], [7; 3], [0, 255, 0], [255, 0, 0]];

fn textures() -> OpenOptions {
    let mut options = OpenOptions::default();
    options.textures = true;
    options
}

fn read(folder: &Folder, name: &str) -> Result<Sequence, String> {
    let (frames, _) = folder.open(name, &textures())?;
    Inspection::of(&frames).map_err(|error| error.to_string())?;
    Ok(frames)
}

fn corner_colours(mesh: &Mesh) -> [[u8; 3]; 4] {
    let painter = Painter::of(mesh).unwrap().unwrap();
    [0, 1, 2, 3].map(|vertex| {
        let corner = mesh.triangles().as_flattened().iter().position(|&it| it == vertex).unwrap();
        painter.colour_at(corner / 3, [1, 2].map(|turn| f64::from(corner % 3 == turn)))
    })
}

fn with_files(files: &[(&str, &[u8])]) -> Folder {
    let folder = Folder::new();
    files.iter().for_each(|(name, bytes)| folder.write(name, bytes));
    folder
}

fn gltf() -> String {
    let positions = square(0.0).positions().concat();
    // glTF's v runs down the image.
    let numbers = [&positions[..], &[0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0]].concat();
    let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
    let uri = format!("data:;base64,{}", base64::prelude::BASE64_STANDARD.encode(&bytes));
    let accessor = |kind: &str, offset: u32| json!({"bufferView": 0, "byteOffset": offset, "componentType": 5126, "count": 4, "type": kind});
    json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"mode": 6, "material": 0, "attributes": {"POSITION": 0, "TEXCOORD_0": 1}}]}],
        "materials": [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}],
        "textures": [{"source": 0}],
        "images": [{"uri": "a.png"}],
        "accessors": [accessor("VEC3", 0), accessor("VEC2", 48)],
        "bufferViews": [{"buffer": 0, "byteLength": bytes.len()}],
        "buffers": [{"byteLength": bytes.len(), "uri": uri}],
    })
    .to_string()
}

#[test]
fn every_format_lays_the_image_upright_and_without_the_choice_gives_the_bare_mesh() {
    let by_vertex = "ply\nformat ascii 1.0\ncomment TextureFile a.png\nelement vertex 4\nproperty float x\nproperty float y\n\
        property float z\nproperty float s\nproperty float t\nelement face 1\nproperty list uchar int vertex_indices\n\
        end_header\n0 0 0 0 0\n1 0 0 1 0\n1 1 0 1 1\n0 1 0 0 1\n4 0 1 2 3\n";
    let coloured = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\n\
        property uchar red\nproperty uchar green\nproperty uchar blue\nelement face 1\nproperty list uchar int vertex_indices\n\
        end_header\n0 0 0 0 0 255\n1 0 0 7 7 7\n1 1 0 0 255 0\n0 1 0 255 0 0\n4 0 1 2 3\n";
    let coloured_obj =
        "v 0 0 0 0 0 1\nv 1 0 0 .0275 .0275 .0275\nv 1 1 0 0 1 0\nv 0 1 0 1 0 0\nf 1 2 3 4\n";
    for (name, text) in [
        ("a.obj", TEXTURED_OBJ),
        ("a.obj", coloured_obj),
        ("a.ply", TEXTURED_PLY),
        ("a.ply", by_vertex),
        ("a.ply", coloured),
        ("a.gltf", &gltf()),
    ] {
        for bytes in [png_of(&image(7)), ktx2(&[image(7)])] {
            // glTF takes a KTX2 file's first row as the top.
            if name == "a.gltf" && bytes[0] == 0xab {
                continue;
            }
            let folder = with_files(&[
                (name, text.as_bytes()),
                ("a.mtl", MTL.as_bytes()),
                ("a.png", &bytes),
            ]);
            let frame = read(&folder, name).unwrap().frames()[0].clone();
            assert_eq!(corner_colours(&frame), UPRIGHT, "{text}");
            let (bare, _) = folder.open(name, &OpenOptions::default()).unwrap();
            assert!(
                bare.frames() == [frame.bare()] && frame.positions() == square(0.0).positions(),
                "{text}"
            );
        }
    }
}

#[test]
fn paths_are_found_as_exporters_write_them() {
    for (written, file) in [
        (r"maps\Skin One.PNG", "Maps/skin one.png"),
        (r"C:\Users\someone\scan\skin.png", "skin.png"),
        ("/home/someone/skin.png", "textures/skin.png"),
        ("-bm 0.5 -o 0 0 -blendu off -mm 0 1 my skin.png", "my skin.png"),
        ("\"my skin.png\"", "my skin.png"),
        ("./1 2.png # the scan", "1 2.png"),
    ] {
        let library = format!("newmtl skin\r\n\tmap_Kd {written}\r\n");
        let obj = TEXTURED_OBJ.replace("a.mtl", r".\My Materials.MTL");
        let folder = with_files(&[
            ("a.obj", obj.as_bytes()),
            ("my materials.mtl", library.as_bytes()),
            (file, &png_of(&image(7))),
        ]);
        assert_eq!(corner_colours(&read(&folder, "a.obj").expect(written).frames()[0]), UPRIGHT);
    }
}

#[test]
fn each_material_has_its_own_image_or_colour() {
    let obj = TEXTURED_OBJ.replace("f 1/1 2/2 3/3 4/4", "f 1/1 2/2 3/3\nusemtl other\nf 1 3 4");
    for (other, expected) in [("Kd 0.2 0.4 1", [51, 102, 255]), ("map_Kd b.png", [9, 8, 7])] {
        let folder = with_files(&[
            ("a.obj", obj.as_bytes()),
            ("a.mtl", format!("newmtl other\n{other}\n{MTL}").as_bytes()),
            ("a.png", &png_of(&image(7))),
            ("b.png", &png_of(&Image::plain([9, 8, 7]))),
        ]);
        let found = corner_colours(&read(&folder, "a.obj").unwrap().frames()[0]);
        assert_eq!(found, [UPRIGHT[0], UPRIGHT[1], UPRIGHT[2], expected]);
    }
}

#[test]
fn images_go_with_frames_by_name_by_layer_or_one_for_all() {
    let greys = |folder: &Folder, images: Option<&str>| {
        let mut options = textures();
        options.images = images.map(|name| folder.path(name));
        options.frames = Some(1..3);
        let (frames, _) = folder.open("take", &options)?;
        Ok::<_, String>(Vec::from_iter(
            frames.frames().iter().map(|frame| corner_colours(frame)[1][0]),
        ))
    };
    let folder = Folder::new();
    for frame in 0..3 {
        folder.write(&format!("take/f{frame}.obj"), TEXTURED_OBJ.replace("mtllib a.mtl", ""));
        folder.write(&format!("take/f{frame}.png"), png_of(&image(10 + frame)));
        folder.write(&format!("other/t{}.png", 9 + frame), png_of(&image(20 + frame)));
    }
    folder.write("layers/0.ktx2", ktx2(&[image(30), image(31)]));
    folder.write("layers/1.ktx2", ktx2(&[image(32), image(33)]));
    for (images, expected) in [
        (None, [11, 12]),
        (Some("other"), [21, 22]),
        (Some("other/t%d.png"), [21, 22]),
        (Some("other/t9.png"), [20, 20]),
        (Some("layers"), [31, 32]),
    ] {
        assert_eq!(greys(&folder, images), Ok(expected.into()), "{images:?}");
    }
    assert!(greys(&folder, Some("other/t1*.png")).unwrap_err().contains("2 images for 3 frames"));
    std::fs::remove_file(folder.path("take/f2.png")).unwrap();
    assert!(greys(&folder, None).unwrap_err().contains("f2.png is missing"));
}

#[test]
fn a_missing_damaged_or_huge_image_is_named() {
    let (png, stripes) = (png_of(&image(7)), (0..4096).map(|at| [at as u8; 3]).collect());
    let jpeg = jpeg::encode(&Image::new([64, 64], stripes).unwrap(), Channels::Rgb, 1.0).unwrap();
    let mut huge = ktx2(&[image(7)]);
    huge[20..24].copy_from_slice(&20_000u32.to_le_bytes());
    for (bytes, words) in [
        (None, "a.png is missing"),
        (Some(&png[..png.len() - 20]), "truncated"),
        (Some(&jpeg[..jpeg.len() / 2]), "truncated"),
        (Some(&ktx2(&[image(7)])[..110]), "truncated"),
        (Some(&huge[..]), "20000×2"),
        (Some(b"GIF89a and so on"), "not a PNG, JPEG or KTX2"),
        (Some(b"version https://git-lfs.github.com/spec/v1\n"), "LFS"),
    ] {
        let folder = with_files(&[("a.obj", TEXTURED_OBJ.as_bytes()), ("a.mtl", MTL.as_bytes())]);
        bytes.inspect(|bytes| folder.write("a.png", bytes));
        let error = read(&folder, "a.obj").unwrap_err();
        assert!(error.contains("a.png") && error.contains(words), "{error}");
        assert!(folder.open("a.obj", &OpenOptions::default()).is_ok());
    }
    let folder = with_files(&[("a.obj", TEXTURED_OBJ.as_bytes()), ("b.obj", OBJ.as_bytes())]);
    assert!(read(&folder, "a.obj").unwrap_err().contains("a.mtl is missing"));
    assert!(folder.open("b.obj", &textures()).unwrap().1[0].contains("no textures or colours"));
}

#[test]
fn an_image_that_changes_while_it_is_in_use_is_an_error() {
    let folder = with_files(&[("a.ply", TEXTURED_PLY.as_bytes()), ("a.png", &png_of(&image(7)))]);
    let frames = read(&folder, "a.ply").unwrap();
    folder.write("a.png", png_of(&image(8)));
    assert!(Inspection::of(&frames).unwrap_err().to_string().contains("changed on disk"));
}

/// The synthesized body, whose triangles take turns at two images that serve all frames.
fn with_two_images(frames: &Sequence) -> Sequence {
    let atlas = frames.frames()[0].atlas().unwrap();
    let indices = (0..atlas.corners().len()).map(|triangle| (triangle / 20 % 2) as u16).collect();
    let images = vec![atlas.images()[0].clone(), image(7).into()];
    let atlas =
        Atlas::new(atlas.coordinates().into(), atlas.corners().into(), indices, images).unwrap();
    frames.frames().iter().map(|frame| frame.with_atlas(atlas.clone()).unwrap()).collect()
}

#[test]
fn written_frames_read_back_with_their_appearance() {
    let [textured, coloured] = ["textured", "coloured"].map(|kind| {
        Sequence::load(&*synthesize(&format!("{kind}:vertices=60,frames=3")).unwrap()).unwrap()
    });
    let still = with_two_images(&textured);
    for (kind, original) in [("textured", &textured), ("coloured", &coloured), ("still", &still)] {
        let expected = Inspection::of(original).unwrap();
        for name in ["out", "my frames/f %02d.ply"] {
            let folder = Folder::new();
            SequenceWriter::write_all(&folder.path(name), original).unwrap();
            let found = Inspection::of(&read(&folder, name).unwrap()).unwrap();
            assert_eq!(found.digest, expected.digest, "{kind} {name}");
            assert_eq!(found.appearance_digest, expected.appearance_digest, "{kind} {name}");
            assert_eq!(
                found.survey.appearance.total_texels,
                expected.survey.appearance.total_texels
            );
        }
        // glTF splits vertices at seams and sorts triangles by image, so the colours are compared by place.
        let by_place = |frame: &Mesh| {
            let painter = Painter::of(frame).unwrap().unwrap();
            let one = |at: usize| {
                (frame.corners(at).map(|it| it.x.to_bits()), painter.colour_at(at, [0.3; 2]))
            };
            std::collections::BTreeMap::from_iter((0..frame.triangles().len()).map(one))
        };
        let folder = Folder::new();
        SequenceWriter::write_all(&folder.path("out/%d.glb"), original).unwrap();
        assert!(
            by_place(&read(&folder, "out").unwrap().frames()[2]) == by_place(&original.frames()[2]),
            "{kind}"
        );
        let whole = SequenceWriter::write_all(&folder.path("a.glb"), original);
        assert_eq!(whole.is_ok(), kind == "still", "{kind}: {whole:?}");
    }
}

#[test]
fn writing_replaces_no_image_that_is_already_there() {
    let folder = with_files(&[("a.png", b"mine"), ("a.mtl", b"mine too")]);
    let frames = synthesize("textured:vertices=60,frames=1").unwrap();
    SequenceWriter::write_all(&folder.path("a.obj"), &*frames).unwrap();
    assert_eq!(std::fs::read(folder.path("a.png")).unwrap(), b"mine");
    assert_eq!(std::fs::read(folder.path("a.mtl")).unwrap(), b"mine too");
    let [written, expected] =
        [Inspection::of(&read(&folder, "a.obj").unwrap()), Inspection::of(&*frames)];
    assert_eq!(written.unwrap().appearance_digest, expected.unwrap().appearance_digest);
}

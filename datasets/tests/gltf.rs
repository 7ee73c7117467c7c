//! Baking glTF animation, against positions worked by hand.

mod support;

use base64::prelude::{BASE64_STANDARD, Engine};
use meshbench_datasets::{OpenOptions, SequenceWriter};
use meshbench_mesh::{Mesh, Playback, Sequence, Vec3};
use serde_json::{Value, json};
use support::{Folder, glb, gltf, square};

#[test]
fn each_kind_of_animation_gives_its_hand_worked_position() {
    let (folder, (mut document, buffer)) = (Folder::new(), gltf());
    folder.write("embedded.gltf", document.to_string());
    folder.write("binary.glb", glb());
    document["buffers"][0]["uri"] = "my%20data.bin".into();
    folder.write("apart.gltf", document.to_string());
    folder.write("my data.bin", buffer);
    let (sin, cos) = 22.5f64.to_radians().sin_cos();
    // At a quarter of a second. Vertices 0 to 3 follow their node, and 4 to 7 the skin.
    for (clip, vertex, expected) in [
        ("slide", 1, [2.0, 0.0, 2.0]),
        ("jump", 1, [2.0, 0.0, 0.0]),
        ("ease", 1, [2.0, 0.0, 2.0 * 8.0 * 0.25 * 0.75 * 0.75]),
        ("turn", 1, [2.0 * cos, 2.0 * sin, 0.0]),
        ("4", 2, [2.0, 2.0, 2.0]),
        ("morph", 3, [0.0, 2.0, 0.0]),
        ("bend", 7, [0.0, 1.0, 0.8]),
    ] {
        for name in ["embedded.gltf", "binary.glb", "apart.gltf"] {
            let mut options = OpenOptions::default();
            (options.clip, options.fps) = (Some(clip.into()), Some(4.0));
            let (frames, _) = folder.open(name, &options).unwrap();
            assert!(
                frames.frames().len() == 5
                    && frames.frames()[0].triangles()
                        == [[1, 2, 0], [2, 3, 0], [5, 6, 4], [6, 7, 4]]
            );
            assert!(
                (frames.frames()[1].vertex(vertex) - Vec3::from(expected)).norm() < 1e-6,
                "{clip} in {name}"
            );
        }
    }
    let (frames, warnings) = folder.open("binary.glb", &OpenOptions::default()).unwrap();
    assert!(
        frames.frames().len() == 31
            && warnings[0].contains("slide, jump")
            && warnings[1].contains("--weld")
    );
}

#[test]
fn what_cannot_be_read_is_refused_by_name() {
    for (pointer, value, words) in [
        ("/accessors/0/count", json!(4_000_000_000u64), "accessor 0: 4000000000 elements"),
        ("/nodes/3/children/0", 1.into(), "two parents"),
        ("/skins/0/joints", json!([3]), "joint 1 is out of range"),
        ("/buffers/0/uri", "gone.bin".into(), "gone.bin"),
        ("/meshes/0/primitives/0/mode", 0.into(), "point cloud"),
    ] {
        let (mut document, _) = gltf();
        *document.pointer_mut(pointer).unwrap() = value;
        let error = Folder::new().read("a.gltf", document.to_string()).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn parts_that_are_not_read_do_no_harm() {
    let (mut document, _) = gltf();
    let plain = Folder::new().read("a.gltf", document.to_string()).unwrap();
    document["extensionsRequired"] = json!(["KHR_texture_basisu", "KHR_materials_unlit"]);
    document["images"] = json!([{"uri": "gone.ktx2"}]);
    document["textures"] = json!([{"extensions": {"KHR_texture_basisu": {"source": 0}}}]);
    document["scenes"].as_array_mut().unwrap().push(json!({}));
    document["buffers"].as_array_mut().unwrap().push(json!({"byteLength": 4, "uri": "gone.bin"}));
    let pointer = json!({"KHR_animation_pointer": {"pointer": "/materials/0/emissiveFactor"}});
    let channel = json!({"sampler": 0, "target": {"path": "pointer", "extensions": pointer}});
    document["animations"][0]["channels"].as_array_mut().unwrap().push(channel);
    assert_eq!(Folder::new().read("a.gltf", document.to_string()).unwrap(), plain);
}

fn embedded(bytes: &[u8]) -> Value {
    json!({"byteLength": bytes.len(), "uri": format!("data:;base64,{}", BASE64_STANDARD.encode(bytes))})
}

/// The unit square, with its data still to be placed.
fn bare_square(extension: &str) -> Value {
    json!({
        "asset": {"version": "2.0"},
        "extensionsRequired": [extension],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}],
        "accessors": [
            {"componentType": 5126, "count": 4, "type": "VEC3"},
            {"componentType": 5125, "count": 6, "type": "SCALAR"},
        ],
    })
}

#[track_caller]
fn assert_is_square(document: &Value) {
    let frames = Folder::new().read("a.gltf", document.to_string()).unwrap();
    let centres = |mesh: &Mesh| {
        let mut sums: Vec<String> = (0..mesh.triangles().len())
            .map(|t| format!("{:.3}", mesh.corners(t).iter().sum::<Vec3>()))
            .collect();
        sums.sort();
        sums
    };
    assert_eq!(centres(&frames.frames()[0]), centres(&square(0.0)));
}

#[test]
fn draco_compression_opens() {
    // From Google's draco_encoder.
    let file = "RFJBQ08CAgEBAAAABAIAAgAAAR//AREB/wAAAQAJAwAAAgEBAQADAwEwARADACiCmAAAAAAA/wcAAAAAAAAAAAAAAAAAAAAAgD8L";
    let bytes = BASE64_STANDARD.decode(file).unwrap();
    let mut document = bare_square("KHR_draco_mesh_compression");
    document["buffers"] = json!([embedded(&bytes)]);
    document["bufferViews"] = json!([{"buffer": 0, "byteLength": bytes.len()}]);
    document["meshes"][0]["primitives"][0]["extensions"] =
        json!({"KHR_draco_mesh_compression": {"bufferView": 0, "attributes": {"POSITION": 0}}});
    assert_is_square(&document);
}

#[test]
fn meshopt_compression_opens() {
    let mesh = square(0.0);
    let vertices = meshopt::encode_vertex_buffer(mesh.positions()).unwrap();
    let indices = meshopt::encode_index_buffer(mesh.triangles().as_flattened(), 4).unwrap();
    for name in ["EXT_meshopt_compression", "KHR_meshopt_compression"] {
        let mut document = bare_square(name);
        let fallback = json!({"byteLength": 72, "extensions": {name: {"fallback": true}}});
        document["buffers"] = json!([embedded(&vertices), embedded(&indices), fallback]);
        let view = |buffer: usize, length: usize, stride: usize, count: usize, mode: &str| {
            let packed = json!({"buffer": buffer, "byteLength": length, "byteStride": stride, "count": count, "mode": mode});
            json!({"buffer": 2, "byteOffset": 48 * buffer, "byteLength": stride * count, "extensions": {name: packed}})
        };
        document["bufferViews"] = json!([
            view(0, vertices.len(), 12, 4, "ATTRIBUTES"),
            view(1, indices.len(), 4, 6, "TRIANGLES")
        ]);
        document["accessors"][0]["bufferView"] = 0.into();
        document["accessors"][1]["bufferView"] = 1.into();
        assert_is_square(&document);
    }
}

fn json_of(glb: &[u8]) -> Value {
    let length = u32::from_le_bytes(glb[12..16].try_into().unwrap()) as usize;
    serde_json::from_slice(&glb[20..20 + length]).unwrap()
}

#[test]
fn a_glb_is_in_metres_to_others_and_in_its_own_unit_to_us() {
    let (folder, frames) = (Folder::new(), Sequence::from_iter([square(180.0)]));
    let mut playback = Playback::default();
    playback.metres_per_unit = Some(0.01);
    SequenceWriter::with_playback(&folder.path("a.glb"), 1, playback)
        .unwrap()
        .copy(&frames)
        .unwrap();
    let document = json_of(&std::fs::read(folder.path("a.glb")).unwrap());
    let top = &document["nodes"][document["scenes"][0]["nodes"][0].as_u64().unwrap() as usize];
    assert_eq!(
        [0, 5, 10, 15].map(|entry| top["matrix"][entry].as_f64().unwrap()),
        [0.01, 0.01, 0.01, 1.0]
    );
    assert_eq!(folder.open("a.glb", &OpenOptions::default()).unwrap().0, frames);

    // Earlier files have the note on their unit, and no node that scales them.
    let (mut unscaled, _) = gltf();
    let plain = folder.read("b.gltf", unscaled.to_string()).unwrap();
    unscaled["asset"]["extras"] = json!({ "meshbench_metres_per_unit": 0.01 });
    assert_eq!(folder.read("b.gltf", unscaled.to_string()).unwrap(), plain);
}

#[test]
fn a_clip_that_starts_late_names_the_frames_to_read() {
    let (folder, (mut document, mut buffer)) = (Folder::new(), gltf());
    let view = document["accessors"][1]["bufferView"].as_u64().unwrap() as usize;
    let start = document["bufferViews"][view]["byteOffset"].as_u64().unwrap_or(0) as usize;
    buffer[start..start + 8].copy_from_slice(bytemuck::cast_slice(&[10f32, 11.0]));
    document["buffers"][0]["uri"] = "data.bin".into();
    folder.write("data.bin", buffer);
    folder.write("a.gltf", document.to_string());
    let mut options = OpenOptions::default();
    let warnings = |options: &OpenOptions| folder.open("a.gltf", options).unwrap().1.join("\n");
    assert!(
        warnings(&options).contains("first key is at frame 300")
            && warnings(&options).contains("--frames 300..")
    );
    options.frames = Some(300..usize::MAX);
    assert!(!warnings(&options).contains("first key"));
}

//! Baking glTF animation, against positions worked by hand.

mod support;

use meshbench_datasets::OpenOptions;
use meshbench_mesh::Vec3;
use support::{Folder, glb, gltf};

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
        (
            "/accessors/0/count",
            serde_json::json!(4_000_000_000u64),
            "accessor 0: 4000000000 elements",
        ),
        ("/nodes/3/children/0", 1.into(), "two parents"),
        ("/skins/0/joints", serde_json::json!([3]), "joint 1 is out of range"),
        ("/buffers/0/uri", "gone.bin".into(), "gone.bin"),
        ("/meshes/0/primitives/0/mode", 0.into(), "point cloud"),
    ] {
        let (mut document, _) = gltf();
        *document.pointer_mut(pointer).unwrap() = value;
        let error = Folder::new().read("a.gltf", document.to_string()).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
    let (mut document, _) = gltf();
    document["extensionsRequired"] = ["KHR_draco_mesh_compression"].into();
    assert!(
        Folder::new()
            .read("a.gltf", document.to_string())
            .unwrap_err()
            .contains("KHR_draco_mesh_compression")
    );
}

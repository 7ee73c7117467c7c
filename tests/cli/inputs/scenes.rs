//! Alembic and USD through the commands.

use crate::support::{Sandbox, in_repository, number};

fn with_archive() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "scene.abc",
        std::fs::read(in_repository("datasets/tests/samples/scene.abc")).unwrap(),
    );
    sandbox
}

#[test]
fn picked_objects_keep_their_timing_through_a_stream() {
    let sandbox = with_archive();
    sandbox
        .run("data info scene.abc")
        .exits(0)
        .says(&["/root/group/cage\n", "/root/detached/fluid\n"]);
    sandbox
        .run("encode scene.abc a.mbs --codec harmonic:step=0.00001 --object /root/group")
        .exits(0);
    sandbox.run("decode a.mbs all.abc").exits(0);
    assert!(
        sandbox.run("measure scene.abc all.abc --object /root/group --json").json()["rmse"]
            .as_f64()
            .unwrap()
            < 1e-3
    );
    sandbox.run("decode a.mbs end.usdc --frames 2..").exits(0);
    let facts = sandbox.run("data info end.usdc --json").json();
    let numbers = ["frames", "frame_rate", "first_frame"].map(|name| facts[name].as_f64().unwrap());
    assert_eq!(numbers, [4.0, 25.0, 1003.0]);
    sandbox
        .run("data info synth:cloth --object /root")
        .exits(2)
        .says(&["no mesh lies at or under /root"]);
}

#[test]
fn a_suite_picks_objects_and_its_run_can_be_checked() {
    let sandbox = with_archive();
    sandbox.write(
        "suite.toml",
        r#"codecs = ["draco:bits=10"]
        sequences = [
            { source = "scene.abc", name = "one", object = "/root/group/wave" },
            { source = "scene.abc", name = "two", objects = ["/root/group/wave", "/root/group/cage"], up = "z" },
        ]"#,
    );
    sandbox.run("run suite.toml --out out").exits(0);
    assert_eq!(
        sandbox.rows("out").iter().map(|row| number(row, "vertices")).collect::<Vec<_>>(),
        [6.0, 14.0]
    );
    sandbox.run("check out").exits(0);
}

#[test]
fn an_outputs_name_is_a_format_a_pattern_or_a_folder() {
    let sandbox = Sandbox::new();
    let convert =
        |name: &str| sandbox.run(&format!("data convert synth:cloth:vertices=16,frames=2 {name}"));
    for name in ["out.fbx", "out.DAE", "out.stl", "f.####.fbx", "f_{:04d}.obj", "f*.ply"] {
        convert(name).exits(2).says(&[".obj and .ply frames", ".npz"]);
        assert!(!sandbox.path(name).exists(), "{name}");
    }
    for (name, file) in [
        ("a/f.####.obj", "a/f.0001.obj"),
        ("b/f.$F3.ply", "b/f.001.ply"),
        ("c/f.#.obj", "c/f.1.obj"),
        ("take#2.v3", "take#2.v3/0001.obj"),
        ("out.fbx/", "out.fbx/0001.obj"),
    ] {
        convert(name).exits(0);
        assert!(sandbox.path(file).is_file(), "{file}");
        assert_eq!(sandbox.run(&format!("data info {name} --json")).json()["frames"], 2);
    }
}

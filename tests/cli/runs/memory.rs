//! Budgets. The peaks themselves are measured by a benchmark.

use std::sync::Mutex;

use meshbench::codecs::Registry;
use meshbench::{Event, Options, Results, Status, Suite};

use crate::support::{Sandbox, finish};

/// 12 MB of positions.
const LONG: &str = "synth:cloth:vertices=2000,frames=500";

#[test]
fn an_original_read_from_disk_gives_the_same_rows() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("data convert {LONG} long.pc2")).exits(0);
    let run = format!(
        "run --seq long.pc2 --seq {LONG} --codec predictive:step=0.01|0.001 --metrics kg,sted"
    );
    sandbox.run(&format!("{run} --out held")).exits(0);
    sandbox.run(&format!("{run} --out read --memory 54M")).exits(0).says(&["4 ok"]);
    assert_eq!(sandbox.rows_without_times("held"), sandbox.rows_without_times("read"));
}

#[test]
fn a_job_that_cannot_fit_names_a_way_out_that_works() {
    let sandbox = Sandbox::new();
    let run = |spec: &str, memory: &str| {
        let line = format!(
            "run --seq {LONG} --codec {spec} --codec predictive:step=0.01 --metrics kg --out out"
        );
        sandbox.run(&format!("{line} --memory {memory}")).exits(0);
        let rows = sandbox.rows("out");
        assert_eq!(rows[1]["status"], "ok");
        rows[0].clone()
    };
    let refused = run("harmonic:step=0.01", "80M");
    assert!(refused["status"] == "skipped" && refused["note"].contains("the budget is 80M"));
    let word_after = |start: &str| {
        refused["note"].split(start).nth(1).unwrap().split([' ', '`']).next().unwrap()
    };
    assert_eq!(run(&format!("harmonic:step=0.01,{}", word_after("use `")), "80M")["status"], "ok");
    assert_eq!(run("harmonic:step=0.01", word_after("needs about "))["status"], "ok");

    // Spare threads would each hold a frame, which is no reason to refuse a job that fits without them.
    let line = format!("run --seq {LONG} --codec predictive:step=0.01 --metrics kg --out alone");
    sandbox.run(&format!("{line} --jobs 16 --memory 54M")).exits(0).says(&["1 ok"]);

    // Reading this sequence through would take an hour.
    let line = "encode synth:cloth:vertices=200000,frames=1000000 out.mbs --codec pca --memory 1G";
    sandbox.run(line).exits(2).says(&["pca needs about", "larger --memory"]);
    sandbox.run("run --memory 150").exits(2).says(&["such as 500M"]);
}

#[test]
#[cfg(target_os = "linux")]
fn under_a_limit_on_the_address_space_a_large_job_gives_a_row() {
    let sandbox = Sandbox::new();
    let script = "ulimit -v 400000; exec \"$0\" run --offline --seq synth:cloth:vertices=10000,frames=500 \
                  --codec pca:step=0.01 --codec predictive:step=0.01 --metrics kg --jobs 2 --out out";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_meshbench")]).current_dir(sandbox.path(""));
    finish(&mut shell).exits(0).says(&["pca needs about", "1 ok, 1 skipped"]);
}

#[test]
fn the_library_runs_a_suite_tells_its_observer_and_reads_the_rows_back() {
    let sandbox = Sandbox::new();
    let suite =
        Suite::parse("sequences = ['synth:cloth:vertices=99,frames=7']\ncodecs = ['draco:bits=9']")
            .unwrap();
    let mut options = Options::default();
    options.out = Some(sandbox.path("out"));
    options.offline = true;
    let steps = Mutex::new(Vec::new());
    let observer = |event: Event| {
        if let Event::Progress { label, done, total: 7, .. } = event
            && label.ends_with("decoding and measuring")
        {
            steps.lock().unwrap().push(done);
        }
    };
    let results = meshbench::run(&suite, &Registry::default(), &options, &observer).unwrap();
    assert_eq!(results.rows()[0].status, Status::Ok);
    assert!(steps.lock().unwrap().iter().copied().eq(0..=7));
    assert_eq!(Results::read(&sandbox.path("out"), &observer).unwrap().rows(), results.rows());
    assert!(Results::read(&sandbox.path("none"), &observer).unwrap_err().is_bad_input());
}

/// A glTF file of a few hundred kilobytes that places one mesh of 3,000 triangles many times.
fn scatter(sandbox: &Sandbox, copies: usize) {
    let corners = (0..9000 * 3).flat_map(|index| ((index * index % 977) as f32).to_le_bytes());
    sandbox.write("scatter.bin", corners.collect::<Vec<u8>>());
    let nodes =
        (0..copies).map(|copy| serde_json::json!({ "mesh": 0, "translation": [copy, 0, 0] }));
    let scene = serde_json::json!({
        "asset": { "version": "2.0" },
        "scenes": [{ "nodes": (0..copies).collect::<Vec<_>>() }],
        "nodes": nodes.collect::<Vec<_>>(),
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 } }] }],
        "accessors": [{
            "bufferView": 0, "componentType": 5126, "count": 9000, "type": "VEC3",
            "min": [0, 0, 0], "max": [976, 976, 976],
        }],
        "bufferViews": [{ "buffer": 0, "byteLength": 108_000 }],
        "buffers": [{ "uri": "scatter.bin", "byteLength": 108_000 }],
    });
    sandbox.write("scatter.gltf", scene.to_string());
}

#[test]
fn instances_count_against_the_budget_before_they_are_expanded() {
    let sandbox = Sandbox::new();
    let run =
        "run --seq scatter.gltf --codec meshopt:step=0.01 --metrics rmse --memory 100M --out out";
    scatter(&sandbox, 3);
    sandbox.run(run).exits(0).says(&["1 ok"]);
    // These would take 29 GB.
    scatter(&sandbox, 200_000);
    for line in [run, "encode scatter.gltf out.mbs --codec meshopt --memory 100M"] {
        sandbox.run(line).exits(2).says(&["scatter.gltf", "needs about", "for reading"]);
    }
}

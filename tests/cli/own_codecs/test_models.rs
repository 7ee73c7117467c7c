//! External codecs that are called as MPEG's test models are: with rate points, patterns and whole numbers.

use std::os::unix::fs::symlink;

use crate::support::{Sandbox, in_repository, number, table};

const RUN: &str = "run suite.toml --codec vdmc --out out";

/// The example, with the mock for its programs and a small sequence under the name that it expects.
fn example() -> Sandbox {
    let sandbox = Sandbox::new();
    let suite = std::fs::read_to_string(in_repository("examples/vdmc/suite.toml")).unwrap();
    let small = r#"source = "synth:remeshed:vertices=300,frames=3", name = "basketball""#;
    sandbox.write("suite.toml", suite.replace(r#"source = "basketball""#, small));
    std::fs::create_dir(sandbox.path("bin")).unwrap();
    for program in ["bin/encode", "bin/decode"] {
        symlink(in_repository("tests/support/vdmc_mock.py"), sandbox.path(program)).unwrap();
    }
    for (point, dropped_bits) in [(1, 6), (2, 5), (3, 4), (4, 3), (5, 0)] {
        sandbox.write(
            &format!("configs/basketball-r{point}.cfg"),
            format!("droppedBits: {dropped_bits}"),
        );
    }
    sandbox
}

#[test]
fn the_vdmc_example_runs_against_a_mock() {
    let sandbox = example();
    sandbox.run("run suite.toml --out out --keep-streams").exits(0);
    let mut rows = sandbox.rows("out");
    assert!(rows.iter().all(|row| row["status"] == "ok"));
    rows.retain(|row| row["curve"] == "vdmc");
    let points: Vec<&str> = rows.iter().map(|row| row["params"].as_str()).collect();
    assert_eq!(points, ["point=r1", "point=r2", "point=r3", "point=r4", "point=r5"]);
    assert!(rows.is_sorted_by(|a, b| {
        number(a, "bytes") < number(b, "bytes")
            && number(a, "surface_rms") > 1.6 * number(b, "surface_rms")
    }));
    assert!(number(&rows[4], "surface_rms") > 0.0);
    assert!(sandbox.read("out/report.md").contains("vdmc"));
}

#[test]
fn a_failed_rate_point_quotes_stdout_and_has_a_log() {
    let sandbox = example();
    sandbox.write("configs/basketball-r2.cfg", "other: 1");
    sandbox.run(RUN).exits(1).says(&["log: out/logs/"]);
    let rows = sandbox.rows("out");
    assert!(
        rows[1]["note"].contains("its stdout ends: Error: the configuration sets no droppedBits")
    );
    assert_eq!(rows.iter().filter(|row| row["status"] == "ok").count(), 4);
    let logs: Vec<String> = sandbox
        .files("out/logs")
        .iter()
        .map(|log| sandbox.read(&format!("out/logs/{log}")))
        .collect();
    let whole = ["--frameCount=3", "stream.vmesh", "Encoded 3 frames", "Decoded 3 frames"];
    assert_eq!(logs.iter().filter(|log| whole.iter().all(|words| log.contains(words))).count(), 4);
    assert_eq!(logs.iter().filter(|log| log.contains("no droppedBits")).count(), 1);
}

/// A codec that copies each frame, and notes what it was given.
fn copying(sandbox: &Sandbox, arguments: &str, more: &str) {
    sandbox.write("triangle.obj", "v -1 2 5\nv 6 2.4 5\nv 0.7 4 5\nf 1 2 3\n");
    sandbox.write(
        "suite.toml",
        format!(
            r#"sequences = ["triangle.obj"]
            codecs = ["mine"]
            metrics = ["rmse"]
            [[external]]
            name = "mine"
            per = "frame"
            encode = ["sh", "-c", 'cp "$0" "$1"; cp "$0" "$2/seen"; echo "$3" >> "$2/calls"', "{{input}}", "{{stream}}", "{{suite}}", "{arguments}"]
            decode = ["cp", "{{stream}}", "{{output}}"]
            {more}"#
        ),
    );
}

#[test]
fn the_grid_is_counted_in_the_rate_and_its_rounding_in_the_error() {
    let sandbox = Sandbox::new();
    copying(&sandbox, "{grid_bits}", "grid_bits = 3");
    sandbox.run("run suite.toml --out out").exits(0);
    assert_eq!(sandbox.read("seen"), "v 0 0 0\nv 7 0 0\nv 2 2 0\nf 1 2 3\n");
    assert_eq!(sandbox.read("calls"), "3\n");
    // The side is 7, so a step is 1, and the vertices move by 0, 0.4 and 0.3.
    assert!((number(&sandbox.rows("out")[0], "rmse") - (0.25f64 / 3.0).sqrt()).abs() < 1e-6);
    let overhead =
        |out: &str| number(&sandbox.rows(out)[0], "bytes") - sandbox.read("seen").len() as f64;
    let on_grid = overhead("out");
    assert!(number(&table(&sandbox.path("out/bits.csv"))[0], "side_bits") >= 17.0 * 8.0);

    copying(&sandbox, "", "");
    sandbox.run("run suite.toml --out floats").exits(0);
    assert_eq!(on_grid - overhead("floats"), 17.0);
}

#[test]
fn a_rate_point_sets_its_parameters_together() {
    let sandbox = Sandbox::new();
    let points = "rate_points = [{ name = 'low', bits = 8, qp = [32, 44, 44] }, { name = 'high', bits = 9, qp = 16 }]";
    copying(&sandbox, "{bits} --qp={qp}", points);
    sandbox.run("run suite.toml --jobs 1 --out out").exits(0);
    assert_eq!(sandbox.read("calls"), "8 --qp=32,44,44\n9 --qp=16\n");
    assert!(sandbox.rows("out").iter().all(|row| row["curve"] == "mine"));
    sandbox.run("check out").exits(0);
    assert_eq!(sandbox.encoder_calls("run suite.toml --codec mine:point=high --out one"), 1);

    copying(&sandbox, "{bits} --qp={qp}", &points.replace("16", "17"));
    sandbox.run("run suite.toml --out out").exits(0);
    assert!(sandbox.read("calls").contains("qp=17"));
}

#[test]
fn a_wrong_declaration_is_refused_with_its_cause() {
    let sandbox = Sandbox::new();
    for (arguments, more, cause) in [
        ("{a}", "rate_points = [{ a = 1 }, { a = 2, b = 3 }]", "sets `b`"),
        ("{a}", "rate_points = [{ a = 1, name = 'x' }, { a = 2, name = 'x' }]", "named `x`"),
        ("{a}", "rate_points = [{ a = 1, b = 2 }]", "{b}"),
        ("{a}", "rate_points = [3]", "neither a table"),
        ("{a}{b}", "rate_points = [{ a = 1 }]\nparams.b = [1, 2]\nknob = 'b'", "knob"),
        ("{config}", "rate_points = ['absent.cfg']", "absent.cfg"),
        ("", "grid_bits = 25", "24"),
        ("{grid_bits}", "", "grid_bits"),
        ("", "stream_ending = '/../x'", "stream_ending"),
    ] {
        copying(&sandbox, arguments, more);
        sandbox.run("run suite.toml --out out").exits(2).says(&[cause]);
    }
}

use crate::support::{CLOTH, Sandbox, number, table};

const SQUARE: &str = "v 0 0 Z\nv 1 0 Z\nv 1 1 Z\nv 0 1 Z\nf 1 2 3 4\n";

#[test]
fn measure_prints_both_directions_and_writes_frames_and_colours() {
    let sandbox = Sandbox::new();
    sandbox.write("a.obj", SQUARE.replace('Z', "0"));
    sandbox.write("b.obj", SQUARE.replace('Z', "0.5"));
    sandbox
        .run("measure a.obj b.obj --per-frame frames.csv --error-ply errors.ply")
        .exits(0)
        .says(&["A to B", "B to A", "0.50000", "35.355"]);
    assert_eq!(number(&table(&sandbox.path("frames.csv"))[0], "surface_rms"), 0.5);
    let ply = std::fs::read(sandbox.path("errors.ply")).unwrap();
    let data = ply.windows(11).position(|bytes| bytes == b"end_header\n").unwrap() + 11;
    assert_eq!(
        ply[data + 12..data + 19],
        [0, 0, 0, 0x3f, 253, 231, 37],
        "a quality of 0.5, in the top colour"
    );

    let json = sandbox.run("measure a.obj a.obj --metrics mpeg,surface --json").json();
    assert!(
        json["d1_db"].is_null()
            && json["note"].as_str().unwrap().contains("infinite")
            && json["a_to_b"]["hausdorff"] == 0.0
    );
    sandbox.run(&format!("measure a.obj {CLOTH}")).exits(2).says(&["1 frames", "has 8"]);
}

#[test]
fn conversions_keep_the_digest() {
    let sandbox = Sandbox::new();
    let info = |sequence: &str| sandbox.run(&format!("data info {sequence} --json")).json();
    let original = info(CLOTH);
    assert_eq!([&original["frames"], &original["vertices"], &original["borders"]], [8, 150, 1]);
    for out in ["objs", "cache.pc2", "plys.ply", "named/take_%03d.ply"] {
        sandbox.run(&format!("data convert {CLOTH} {out}")).exits(0);
        assert_eq!(info(out), original, "{out}");
    }
    sandbox
        .run(&format!("data convert {CLOTH} objs --frames 0..2"))
        .exits(2)
        .says(&["already holds frames"]);
    sandbox
        .run("data convert synth:remeshed:vertices=50,frames=2 bad.pc2")
        .exits(2)
        .says(&["one connectivity"]);
    assert!(!sandbox.path("bad.pc2").exists());
}

#[test]
fn a_cut_stream_is_an_error_unless_a_partial_decode_is_asked_for() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("encode {CLOTH} whole --codec sgwt")).exits(0);
    let whole = std::fs::read(sandbox.path("whole")).unwrap();
    sandbox.write("cut", &whole[..whole.len() / 2]);
    sandbox.run("decode cut none").exits(2).says(&["cut", "truncated"]);
    sandbox.run("decode cut none --layers 2").exits(2).says(&["truncated"]);
    assert!(!sandbox.path("none").exists());
    let kg = |arguments: &str, out: &str| {
        sandbox.run(&format!("decode {arguments} {out}")).exits(0);
        sandbox.run(&format!("measure {CLOTH} {out} --json")).json()["kg"].as_f64().unwrap()
    };
    let (full, half) = (kg("whole", "a"), kg("--partial cut", "b"));
    assert!(
        full < half
            && half == kg(&format!("--bytes {} whole", whole.len() / 2), "c")
            && full < kg("--layers 2 whole", "d")
    );

    sandbox.run(&format!("encode {CLOTH} other --codec draco")).exits(0);
    sandbox.run("decode other none --layers 1").exits(2).says(&["not progressive"]);
}

#[test]
fn help_has_examples_and_completions_know_the_flags() {
    let sandbox = Sandbox::new();
    for command in [
        "",
        "run",
        "report",
        "reproduce",
        "check",
        "trend",
        "measure",
        "encode",
        "decode",
        "data",
        "codecs",
    ] {
        sandbox.run(&format!("{command} --help")).exits(0).says(&["Example"]);
    }
    sandbox.run("completions bash").exits(0).says(&["--target-kg"]);
    sandbox.run("codecs predictive").exits(0).says(&[
        "step (the knob)",
        "default grid",
        "averaging",
    ]);
    sandbox.run("data list").exits(0).says(&["Glassner", "not fetched", "synth:rigid"]);
}

#[test]
fn decode_writes_a_range_of_frames_and_names_one_that_is_not_there() {
    let sandbox = Sandbox::new();
    for codec in ["harmonic:block=4", "predictive"] {
        sandbox
            .run(&format!("encode synth:cloth:vertices=50,frames=12 s.mbs --codec {codec}"))
            .exits(0);
        let [all, some] = ["all", "some"].map(|name| format!("{name}-{}", &codec[..4]));
        sandbox.run(&format!("decode s.mbs {all}/%d.obj")).exits(0);
        sandbox
            .run(&format!("decode s.mbs {some}/%d.obj --frames 9.."))
            .exits(0)
            .says(&["3 frames"]);
        assert_eq!(sandbox.read(&format!("{some}/1.obj")), sandbox.read(&format!("{all}/10.obj")));
    }
    sandbox.run("decode s.mbs none --frames 12..20").exits(2).says(&["12..20", "0..12"]);
    assert!(!sandbox.path("none").exists());
}

#[test]
fn a_report_shows_which_codecs_open_seams() {
    let sandbox = Sandbox::new();
    let run = "run --seq synth:seamed:vertices=300,frames=6 --metrics kg,seams --out r";
    sandbox
        .run(&format!("{run} --codec harmonic:step=0.01|0.001 --codec pca:step=0.01|0.001"))
        .exits(0);
    for row in sandbox.rows("r") {
        assert_eq!(number(&row, "seams") == 0.0, row["codec"] == "harmonic");
    }
    assert!(sandbox.read("r/report.md").contains("widest seam gap"));
    sandbox.run("check r").exits(0);
}

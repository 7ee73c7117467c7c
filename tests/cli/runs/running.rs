use crate::support::{CLOTH, Sandbox, number, table};

#[test]
fn a_bare_run_covers_every_codec_without_any_set_up() {
    let sandbox = Sandbox::new();
    let ran = sandbox.run("run").exits(0).says(&["harmonic", "0 failed"]);
    let is_progress = |line: &&str| line.ends_with(|last: char| last.is_ascii_digit());
    let remarks: Vec<&str> = ran.stderr.lines().filter(|line| !is_progress(line)).collect();
    assert_eq!(remarks.len(), 1, "beside its progress, stderr only names the report: {remarks:?}");
    let rows = sandbox.rows("reports/quick");
    for line in sandbox.run("codecs").stdout.lines().skip(1) {
        let codec = line.split_whitespace().next().unwrap();
        assert!(rows.iter().any(|row| row["codec"] == codec && row["status"] == "ok"), "{codec}");
    }
    assert!(sandbox.path("reports/quick/charts/figure-kg.svg").exists());
}

#[test]
fn a_row_agrees_with_encode_decode_and_measure_by_hand() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&format!("run --seq {CLOTH} --codec predictive:step=0.002 --keep-order --out out"))
        .exits(0);
    let [row] = &sandbox.rows("out")[..] else { panic!() };
    sandbox
        .run(&format!("encode {CLOTH} stream --codec {}:{}", row["codec"], row["params"]))
        .exits(0);
    let bytes = sandbox.path("stream").metadata().unwrap().len() as f64;
    assert_eq!([number(row, "bytes"), number(row, "bpvf")], [bytes, 8.0 * bytes / 1200.0]);
    sandbox.run("decode stream frames").exits(0);
    let measured = sandbox.run(&format!("measure {CLOTH} frames --json")).json();
    for column in ["kg", "rmse", "surface_mean", "surface_rms", "hausdorff", "diagonal"] {
        assert_eq!(measured[column].as_f64(), Some(number(row, column)), "{column}");
    }
    let bits = &table(&sandbox.path("out/bits.csv"))[0];
    assert_eq!(
        ["connectivity_bits", "side_bits", "geometry_bits"]
            .map(|part| number(bits, part))
            .iter()
            .sum::<f64>(),
        8.0 * bytes
    );
    assert_eq!(table(&sandbox.path("out/frames.csv")).len(), 8);

    sandbox.run(&format!("run --seq {CLOTH} --codec predictive:step=0.002 --out free")).exits(0);
    let free = &sandbox.rows("free")[0];
    assert!(number(free, "bytes") < bytes && free["kg"] == row["kg"]);
}

#[test]
fn a_codec_that_cannot_take_a_sequence_is_skipped_and_missing_errors_have_reasons() {
    let sandbox = Sandbox::new();
    sandbox.run("run --seq synth:remeshed:vertices=200,frames=2 --codec draco:bits=9 --codec predictive:step=0.01 --out out").exits(0);
    let [draco, predictive] = &sandbox.rows("out")[..] else { panic!() };
    assert!(
        draco["kg"].is_empty()
            && draco["note"].starts_with("no kg, rmse")
            && number(draco, "surface_rms") > 0.0
    );
    assert!(
        predictive["status"] == "skipped"
            && predictive["note"].contains("one connectivity")
            && predictive["bytes"].is_empty()
    );
}

#[test]
fn targets_are_met_within_two_percent_or_said_to_be_out_of_reach() {
    let sandbox = Sandbox::new();
    let codecs = "--codec draco --codec predictive --codec harmonic --codec wavelet";
    for (column, targets) in [("kg", "0.5,0.05"), ("bpvf", "18,0.001")] {
        sandbox.run(&format!("run --seq synth:figure:vertices=500,frames=16 {codecs} --metrics kg --target-{column} {targets} --out {column}")).exits(0);
        for row in sandbox.rows(column) {
            match row["job"].rsplit('=').next().unwrap().parse::<f64>().unwrap() {
                0.001 => assert!(
                    row["status"] == "skipped" && row["note"].contains("out of reach"),
                    "{row:?}"
                ),
                target => assert!((number(&row, column) / target - 1.0).abs() <= 0.02, "{row:?}"),
            }
        }
    }
    sandbox
        .run(&format!("encode {CLOTH} stream --codec draco --target-bpvf 0.01"))
        .exits(1)
        .says(&["out of reach", "nearest"]);
    assert!(!sandbox.path("stream").exists());
}

#[test]
fn bad_usage_exits_2_with_the_cause_and_the_choices_before_any_work() {
    let sandbox = Sandbox::new();
    sandbox.write("typo.toml", "sequnces = []");
    sandbox.write("inner.toml", "sequences = [{ source = 'synth:cloth', wled = true }]");
    sandbox.write("future.toml", "version = 2\nnew_key = 1");
    sandbox.write("broken/1.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3");
    sandbox.write("broken/2.obj", "v 0 0 0\nv 1 nan 0\nv 0 1 0\nf 1 2 3");
    for (arguments, words) in [
        ("--seq nowhere", &["`nowhere`", "chicken", "synth:cloth"][..]),
        ("--seq cow", &["`cow`", "--offline"]),
        ("--seq synth:cloth --seq broken", &["2.obj", "line 2", "NaN"]),
        ("--seq synth:cloth:size=3", &["`size`", "vertices, frames, seed"]),
        ("--codec zip", &["`zip`", "draco, meshopt"]),
        ("--codec draco:bit=9", &["`bit`", "bits, level, simplify"]),
        ("--codec draco:bits=99", &["`bits`", "from 2 to 24"]),
        ("--codec predictive:predictor=best", &["`best`", "combined, angle"]),
        ("--codec draco:bits=9 --target-kg 1", &["searches `bits`"]),
        ("--metrics kg,psnr", &["`psnr`", "hausdorff-bound"]),
        ("--frames 40..90", &["40..90", "0..40"]),
        ("--anchor nothing", &["`nothing`", "draco"]),
        ("--shard 0/3", &["from 1 to N"]),
        ("slow", &["`slow`", "quick"]),
        ("typo.toml", &["typo.toml", "line 1", "`sequnces`", "`sequences`"]),
        ("inner.toml", &["`wled`", "`weld`"]),
        ("future.toml", &["version 2"]),
    ] {
        sandbox.run(&format!("run {arguments} --out out")).exits(2).says(words);
        assert!(!sandbox.path("out").exists(), "{arguments}");
    }
}

#[test]
fn a_suite_takes_paths_from_its_own_folder_and_grids_in_either_form() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("data convert {CLOTH} project/flag.pc2")).exits(0);
    let suite = "sequences = ['flag.pc2', { source = 'flag.pc2', name = 'start', frames = '..2' }]\nmetrics = ['kg']\n\
                 codecs = ['draco:bits=8|9', { name = 'meshopt', params = { step = [0.01], zstd = [0, 3] }, sequences = ['start'], label = 'mine' }]";
    let utf16: Vec<u8> = format!("\u{feff}{suite}")
        .replace('\n', "\r\n")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    sandbox.write("project/grid.toml", utf16);
    assert_eq!(sandbox.run("run project/grid.toml --dry-run").exits(0).stdout.lines().count(), 7);
    assert!(!sandbox.path("reports").exists());
    sandbox.run("run project/grid.toml").exits(0);
    let rows = sandbox.rows_without_times("reports/grid");
    let seen: Vec<String> = rows
        .iter()
        .map(|row| format!("{} {} {}", row["sequence"], row["frames"], row["curve"]))
        .collect();
    assert_eq!(
        seen,
        [
            "flag 8 draco",
            "flag 8 draco",
            "start 2 draco",
            "start 2 draco",
            "start 2 mine",
            "start 2 mine"
        ]
    );

    // The saved run repeats itself from anywhere, and holds no absolute path.
    assert!(!sandbox.read("reports/grid/run.json").contains(sandbox.path("").to_str().unwrap()));
    sandbox.run("run reports/grid/run.json --out again").exits(0);
    assert_eq!(sandbox.rows_without_times("again"), rows);
}

#[test]
fn prefixes_of_one_stream_make_a_falling_curve() {
    let sandbox = Sandbox::new();
    sandbox.run("run --seq synth:figure:vertices=600,frames=24 --codec sgwt --prefixes 20 --metrics kg --out out").exits(0);
    let points: Vec<[f64; 2]> =
        sandbox.rows("out").iter().map(|row| [number(row, "bytes"), number(row, "kg")]).collect();
    assert!(
        points.len() == 20 && points.is_sorted_by(|a, b| a[0] < b[0] && a[1] > b[1]),
        "{points:?}"
    );
}

#[test]
#[cfg(unix)]
fn a_job_that_two_entries_share_runs_once_and_lies_on_both_curves() {
    let sandbox = Sandbox::with_copy_codec();
    let entries =
        "codecs = [{ name = 'copy:level=1', label = 'a' }, { name = 'copy', label = 'b' }]";
    sandbox.write("suite.toml", sandbox.read("suite.toml").replace("codecs = [\"copy\"]", entries));
    sandbox.run("run suite.toml --out whole").exits(0).says(&["2 ok"]);
    assert_eq!(sandbox.read("calls").lines().count(), 2);
    let rows = sandbox.rows_without_times("whole");
    let places: Vec<[&str; 2]> = rows.iter().map(|row| [&*row["job"], &*row["curve"]]).collect();
    assert_eq!(places, [["level=1", "a"], ["level=1", "b"], ["level=2", "b"]]);
    assert_eq!(sandbox.read("whole/bits.csv").lines().count(), 3);

    sandbox.run("run suite.toml --shard 1/2 --out first").exits(0);
    sandbox.run("run suite.toml --shard 2/2 --out second").exits(0);
    sandbox.run("report second first --out merged").exits(0);
    assert_eq!(sandbox.rows_without_times("merged"), rows);
    sandbox.run("check merged").exits(0).says(&["4 unchanged"]);
}

#[test]
fn a_codec_without_kg_error_runs_on_one_connectivity_only_when_named() {
    let sandbox = Sandbox::new();
    let status = |more: &str| {
        sandbox
            .run(&format!(
                "run --seq synth:cloth:vertices=30,frames=2 --metrics kg --out out {more}"
            ))
            .exits(0);
        let row =
            sandbox.rows("out").into_iter().find(|row| row["codec"] == "deformation").unwrap();
        format!("{}: {}", row["status"], row["note"])
    };
    assert!(status("").starts_with("skipped: deformation has no KG error"));
    assert!(!sandbox.run("check out").exits(0).stdout.contains("better"));
    assert!(status("--codec deformation").starts_with("ok"));
}

#[test]
fn jobs_that_do_not_apply_are_counted_apart_from_those_that_were_skipped() {
    let sandbox = Sandbox::new();
    let codecs = "--codec predictive:step=0.01|0.001 --codec draco:bits=8";
    let summary = sandbox
        .run(&format!("run --seq synth:remeshed:vertices=60,frames=2 {codecs} --out out"))
        .exits(0)
        .stdout;
    let closing: Vec<&str> = summary.lines().rev().take(2).collect();
    assert_eq!(closing[0], "1 ok, 0 skipped, 0 failed");
    assert!(closing[1].starts_with("2 jobs do not apply: predictive needs one connectivity"));
    assert!(closing[1].contains("frame 1") && !summary.contains("skipped on"), "{summary}");
    assert_eq!(sandbox.rows("out")[0]["status"], "skipped");
}

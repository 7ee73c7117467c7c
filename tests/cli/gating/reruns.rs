//! What `check` runs, and what `--update` accepts.

use crate::support::{CLOTH, Sandbox, number};

fn with_baseline(flags: &str) -> Sandbox {
    let sandbox = Sandbox::with_project();
    sandbox.edit("suite.toml", "[\"mine\"]", "[\"mine\", \"meshopt:step=0.01|0.001\"]");
    sandbox.run(&format!("run suite.toml --out baseline {flags}")).exits(0);
    sandbox
}

#[test]
fn the_suite_is_run_as_it_is_now_wherever_the_checkout_lies() {
    let sandbox = with_baseline("");
    let moved = Sandbox::new();
    for file in sandbox.files(".").iter().filter(|file| !file.ends_with('/')) {
        moved.write(&format!("deeper/{file}"), std::fs::read(sandbox.path(file)).unwrap());
    }
    moved.write("deeper/costly.cfg", "COST=15000");
    moved.edit("deeper/suite.toml", "codec.cfg", "costly.cfg");
    moved.run("check deeper/baseline").exits(1).says(&["BD-rate in kg +49.9"]);

    std::fs::rename(moved.path("deeper/suite.toml"), moved.path("deeper/renamed.toml")).unwrap();
    moved.run("check deeper/baseline").exits(0).says(&["suite.toml is gone", "own copy"]);
    moved
        .run("check deeper/baseline --suite deeper/renamed.toml --update")
        .exits(0)
        .says(&["1 worse"]);
    moved.edit("deeper/renamed.toml", "costly.cfg", "codec.cfg");
    moved.run("check deeper/baseline").exits(0).says(&["1 better"]);

    moved.run(&format!("run --seq {CLOTH} --codec meshopt --out flags")).exits(0);
    moved.run("check flags").exits(0).says(&["names no suite file"]);
}

#[test]
fn the_flags_of_the_baseline_hold_in_its_check() {
    let sandbox = with_baseline(
        "--seq synth:cloth:vertices=200,frames=4 --frames 1..3 --codec mine:bits=7|9 --metrics rmse --anchor mine",
    );
    for _ in 0..2 {
        sandbox.run("check baseline --update --judge rows").exits(0).says(&["\n3 unchanged"]);
    }
    assert!(sandbox.read("baseline/run.json").contains("\"anchor\": \"mine\""));
    sandbox.edit("suite.toml", "\"{bits}\"", "\"5\", \"{bits}\"");
    sandbox.run("check baseline").exits(1);
}

#[test]
fn an_update_refuses_new_failures_and_a_gate_that_compares_nothing_does_not_pass() {
    let sandbox = with_baseline("");
    let saved = sandbox.read("baseline/results.csv");
    sandbox.edit("codec.sh", "# hook", "echo 'a <bad> day' >&2; exit 1");
    sandbox.run("check baseline --update --junit junit.xml").exits(1).says(&["--accept-failures"]);
    assert_eq!(sandbox.read("baseline/results.csv"), saved);
    assert!(sandbox.read("junit.xml").contains("a &lt;bad&gt; day</failure>"));
    sandbox.edit(
        "suite.toml",
        "cloth:vertices=300,frames=2\"",
        "cloth:vertices=300,frames=2\", frames = '0..1' }",
    );
    sandbox.edit("suite.toml", "[\"synth", "[{ source = \"synth");
    sandbox.run("check baseline --update").exits(1).says(&["data changed", "--accept-failures"]);

    sandbox.run("check baseline --update --accept-failures").exits(0);
    sandbox.run("check baseline").exits(0).says(&["4 still failing"]);
    sandbox
        .run("check baseline --codec mine --junit junit.xml")
        .exits(2)
        .says(&["nothing could be compared"]);
    assert!(sandbox.read("junit.xml").contains("errors=\"1\""));
}

#[test]
fn a_check_of_one_codec_neither_runs_nor_renews_the_others() {
    let sandbox = with_baseline("");
    let rows_of = |codec: &str| {
        sandbox.rows("baseline").into_iter().filter(|row| row["codec"] == codec).collect::<Vec<_>>()
    };
    let (mine, source) = (rows_of("mine"), sandbox.read("codec.sh"));
    std::fs::remove_file(sandbox.path("codec.sh")).unwrap();
    sandbox.edit("suite.toml", "step=0.01|0.001", "step=0.01|0.003|0.001");
    for _ in 0..2 {
        sandbox.run("check baseline --codec meshopt --update").exits(0);
    }
    assert_eq!((rows_of("mine"), rows_of("meshopt").len()), (mine, 3));
    sandbox.run("check baseline --codec meshop").exits(2).says(&["which are mine, meshopt"]);

    sandbox.write("codec.sh", source);
    sandbox.run("check baseline --judge rows").exits(0).says(&["\n9 unchanged"]);
    sandbox.run("run baseline/run.json --out again").exits(0);
    assert_eq!(sandbox.rows("again").len(), 7);
}

#[test]
fn an_external_codec_that_takes_more_memory_is_a_regression_on_request() {
    let sandbox = with_baseline("");
    sandbox.edit(
        "codec.sh",
        "# hook",
        "dd if=/dev/zero of=/dev/null bs=80000000 count=1 2> /dev/null",
    );
    sandbox.run("check baseline --codec mine").exits(0);
    sandbox.edit("suite.toml", "bd = 4", "memory = 100");
    sandbox.run("check baseline --codec mine").exits(1).says(&["memory of mine:bits="]);
    sandbox.run("check baseline --codec mine --memory-tolerance inf").exits(0);
}

#[test]
fn a_curve_that_looks_slower_is_timed_again_before_it_fails() {
    let sandbox = with_baseline("");
    // As if the baseline had taken a second a job, so that only the slow call below is in doubt.
    let mut rows = sandbox.rows("baseline");
    for row in &mut rows {
        row.extend(["encode_cpu_s", "decode_cpu_s"].map(|name| (name.into(), "0.2".into())));
    }
    sandbox.save_rows("baseline", "baseline", &rows);
    let marker = sandbox.path("once").display().to_string();
    let spin = "sh -c 'ulimit -t 2; while :; do :; done' 2> /dev/null";
    sandbox.edit("codec.sh", "# hook", &format!("if rm '{marker}' 2> /dev/null; then {spin}; fi"));
    sandbox.write("once", "");
    let line = "check baseline --codec mine --time-tolerance 50 --time-reference none --out new";
    sandbox.run(line).exits(0).says(&["timing mine again"]);
    assert!(sandbox.rows("new").iter().all(|row| number(row, "encode_cpu_s") < 1.0));
}

#[test]
fn the_summaries_are_written_when_the_check_cannot_be_done() {
    let sandbox = with_baseline("");
    for (old, new, words) in [
        ("bd = 4", "kgg = 4", "no tolerance `kgg`"),
        ("kgg = 4", "kg = -1", "not negative"),
        ("kg = -1", "kg = inf", "finite"),
        ("\"curves\"", "\"lines\"", "expected `rows` or `curves`"),
    ] {
        sandbox.edit("suite.toml", old, new);
        sandbox.run("check baseline --markdown pr.md --junit junit.xml").exits(2).says(&[words]);
        assert!(sandbox.read("pr.md").replace('\\', "").contains(words));
        assert_eq!(sandbox.read("junit.xml").matches(words).count(), 2);
    }
}

#[test]
fn the_summary_opens_with_bd_rates_and_the_chart_has_the_curves_that_moved() {
    let sandbox = with_baseline("");
    sandbox.write("codec.cfg", "COST=12000");
    let text = sandbox.run("check baseline --markdown pr.md --chart change.tex").exits(1).stdout;
    let line = text.lines().nth(2).unwrap();
    assert!(line.starts_with("mine") && line.ends_with("+20.00"), "{text}");
    assert!(sandbox.read("pr.md").lines().nth(6).unwrap().ends_with("| +20.00 |"));
    let chart = sandbox.read("change.tex");
    assert!(chart.contains("mine, baseline") && !chart.contains("meshopt"));
    sandbox.run("check baseline --chart change.gif").exits(2).says(&[".svg"]);
}

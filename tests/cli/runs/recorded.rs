//! `run --with`: rows that an earlier run measured.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::{CLOTH, Row, Sandbox, in_repository, number, table, text};

const FILES: [&str; 3] = ["run.json", "results.csv", "bits.csv"];

fn leaderboard() -> Vec<Row> {
    table(in_repository("harness/recorded/results.csv").as_ref())
}

fn with_rivals() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("run --seq {CLOTH} --codec draco --codec wavelet --out rivals")).exits(0);
    sandbox
}

#[test]
fn recorded_rows_give_the_tables_of_a_full_run_and_have_no_times() {
    let sandbox = with_rivals();
    let run = format!("run --seq {CLOTH} --codec predictive");
    sandbox.run(&format!("{run} --with rivals --out short")).exits(0);
    sandbox.run(&format!("{run} --codec draco --codec wavelet --out full")).exits(0);
    let name = "tables/bd-rate-overlaps.csv";
    assert_eq!(sandbox.read(&format!("short/{name}")), sandbox.read(&format!("full/{name}")));

    let rows = sandbox.rows("short");
    assert_eq!(rows.len(), sandbox.rows("full").len());
    for row in &rows {
        let is_own = row["codec"] == "predictive";
        assert_eq!(row["recorded"], if is_own { "" } else { "rivals" });
        assert_eq!(row["status"], "ok");
        for column in ["encode_s", "decode_s", "encode_cpu_s", "decode_cpu_s"] {
            assert_eq!(row[column].is_empty(), !is_own, "{row:?}");
        }
    }
}

#[test]
fn a_change_of_mind_adds_and_removes_them_and_a_check_passes_them_over() {
    let sandbox = with_rivals();
    let suite = format!("sequences = ['{CLOTH}']\ncodecs = ['predictive']\n");
    let codecs = || BTreeSet::from_iter(sandbox.rows("run").iter().map(|row| row["codec"].clone()));
    for (with, count) in [("", 1), ("with = '../rivals'", 3), ("", 1), ("with = ['../rivals']", 3)]
    {
        sandbox.write("study/suite.toml", format!("{suite}{with}"));
        sandbox.run("run study/suite.toml --out run").exits(0);
        assert_eq!(codecs().len(), count, "{with}");
    }
    std::fs::remove_dir_all(sandbox.path("rivals")).unwrap();
    sandbox.run("report run").exits(0);
    assert_eq!(codecs().len(), 3);
    assert!(!sandbox.run("check run").exits(0).stdout.contains("draco"));
    sandbox.run("run study/suite.toml --out run").exits(2).says(&["rivals"]);
}

#[test]
fn a_row_of_other_data_or_settings_is_left_out_with_what_differs() {
    let sandbox = with_rivals();
    for (options, words) in [
        ("--frames 0..4", "recorded on 8 frames and the run has 4"),
        ("--precision 0.01", "`precision` is 0.01 in the run and 0.001 there"),
        ("--keep-order", "`keep_order` is true in the run and false there"),
        ("--metrics mpeg", "none of the run's metrics"),
    ] {
        let line = format!("run --seq {CLOTH} --codec meshopt --with rivals --out run {options}");
        sandbox.run(&line).exits(0).says(&[words]);
        assert!(sandbox.rows("run").iter().all(|row| row["recorded"].is_empty()), "{options}");
    }
    // The precision is no setting of KG error.
    let options = "--codec meshopt --with rivals --out run --metrics kg --precision 0.01";
    sandbox.run(&format!("run --seq {CLOTH} {options}")).exits(0);
    let rows = sandbox.rows("run");
    assert!(rows.iter().any(|row| row["codec"] == "draco"));
    assert!(rows.iter().all(|row| row["surface_rms"].is_empty() && !row["kg"].is_empty()));

    sandbox.run(&format!("data convert {CLOTH} cow")).exits(0);
    let line = "run --seq ./cow --codec meshopt --with leaderboard --out run";
    sandbox.run(line).exits(0).says(&["no recorded row is used on cow"]);
}

#[test]
fn the_runs_own_curve_takes_the_place_of_a_recorded_one() {
    let sandbox = with_rivals();
    let line = format!("run --seq {CLOTH} --codec draco:bits=9|13 --with rivals --out run");
    sandbox.run(&line).exits(0).says(&["left out: draco"]);
    let rows = sandbox.rows("run");
    assert_eq!(rows.iter().filter(|row| row["codec"] == "draco").count(), 2);
    assert!(rows.iter().any(|row| row["codec"] == "wavelet"));
}

#[test]
fn the_program_holds_the_published_leaderboard_within_two_megabytes() {
    let read = |path: String| std::fs::read(in_repository(&path)).unwrap();
    let recorded = FILES.map(|name| read(format!("harness/recorded/{name}")));
    assert!(recorded == FILES.map(|name| read(format!("reports/leaderboard/{name}"))));
    assert!(recorded.iter().map(Vec::len).sum::<usize>() <= 2_000_000);
}

#[test]
fn the_recorded_jobs_are_those_of_the_leaderboard_and_of_the_held_out_suite() {
    let jobs = |rows: Vec<Row>, sequence: &str| -> BTreeSet<[String; 2]> {
        let rows = rows.into_iter().filter(|row| row["sequence"].contains(sequence));
        rows.map(|row| [row["curve"].clone(), row["job"].clone()]).collect()
    };
    let sandbox = Sandbox::new();
    let sequences =
        "--seq synth:cloth:vertices=30,frames=2 --seq synth:remeshed:vertices=100,frames=2";
    for suite in ["leaderboard", "held-out"] {
        sandbox.run(&format!("run {suite} {sequences} --metrics surface --out run")).exits(0);
        assert_eq!(jobs(sandbox.rows("run"), "cloth"), jobs(leaderboard(), "cow"));
        assert_eq!(jobs(sandbox.rows("run"), "remeshed"), jobs(leaderboard(), "mitch"));
    }
}

#[test]
fn every_improved_codec_is_also_recorded_as_published() {
    let mut kinds: BTreeMap<String, BTreeSet<bool>> = BTreeMap::new();
    for row in leaderboard().into_iter().filter(|row| row["status"] == "ok") {
        kinds.entry(row["codec"].clone()).or_default().insert(row["improvements"].is_empty());
    }
    assert_eq!(kinds.len(), meshbench::codecs::Registry::default().all().len());
    assert!(kinds.values().all(|kinds| kinds.contains(&true)), "{kinds:?}");
}

/// One job of every curve. An eigensolver may round a few values otherwise on another CPU.
#[test]
#[ignore = "needs the test data"]
fn a_sample_of_the_recorded_rows_is_what_the_codecs_give_today() {
    let mut curves: BTreeMap<String, Vec<Row>> = BTreeMap::new();
    for sequence in ["horse-gallop", "mitch"] {
        for row in leaderboard() {
            let rows = curves.entry(row["curve"].clone()).or_default();
            let is_first = rows.first().is_none_or(|first| first["sequence"] == sequence);
            if row["sequence"] == sequence && row["status"] == "ok" && is_first {
                rows.push(row);
            }
        }
    }
    let sandbox = Sandbox::new();
    for sequence in ["horse-gallop", "mitch"] {
        let middles = curves.values().map(|rows| &rows[rows.len() / 2]);
        let sample: Vec<&Row> = middles.filter(|row| row["sequence"] == sequence).collect();
        let entry = |row: &&Row| {
            format!(
                "{{ name = '{}:{}', label = '{}' }},",
                row["codec"], row["params"], row["curve"]
            )
        };
        let codecs: String = sample.iter().map(entry).collect();
        let mpeg = if sequence == "mitch" { "'mpeg'" } else { "" };
        let metrics = format!("['kg', 'rmse', 'sted', 'surface', 'seams', {mpeg}]");
        let suite = format!("sequences = ['{sequence}']\nmetrics = {metrics}\ncodecs = [{codecs}]");
        sandbox.write("suite.toml", suite);
        let data = text("sequences");
        sandbox.run_with(&["run", "suite.toml", "--data-dir", &data, "--out", "run"]).exits(0);
        let rows = sandbox.rows("run");
        for old in sample {
            let new = rows.iter().find(|new| new["curve"] == old["curve"]).unwrap();
            let columns = ["bytes", "kg", "rmse", "sted", "surface_rms", "d1_db"];
            for column in columns.into_iter().filter(|column| !old[*column].is_empty()) {
                let change = number(new, column) / number(old, column) - 1.0;
                assert!(change.abs() < 2e-3, "{column} has gone stale: {old:?} is now {new:?}");
            }
        }
    }
}

//! `--keep-streams`: a job is encoded once, however often it is measured.

use crate::support::{CLOTH, Sandbox, number, table};

const KEYS: &str =
    "sequences = ['synth:cloth:vertices=60,frames=2']\ncodecs = ['rounding']\nmetrics = ['kg']";

#[test]
fn another_metric_or_sampling_calls_no_encoder() {
    for asked in ["", "--target-kg 2"] {
        let sandbox = Sandbox::with_rounding_codec(KEYS);
        let run = format!("run suite.toml {asked}");
        assert!(sandbox.encoder_calls(&format!("{run} --out out --keep-streams")) >= 2);
        let first = sandbox.rows("out");
        assert!(first.iter().all(|row| row["status"] == "ok"));
        for more in ["--metrics kg,surface,mpeg", "--metrics surface --samples 99 --up z"] {
            assert_eq!(sandbox.encoder_calls(&format!("{run} --out out {more}")), 0);
            assert_eq!(sandbox.rows("out")[0]["encode_s"], first[0]["encode_s"]);
            sandbox.run(&format!("{run} --out fresh {more}")).exits(0);
            assert_eq!(sandbox.rows_without_times("out"), sandbox.rows_without_times("fresh"));
        }
    }
}

#[test]
fn a_stream_is_encoded_again_if_it_is_missing_damaged_or_of_another_setting() {
    let sandbox = Sandbox::with_rounding_codec(KEYS);
    let calls = |more: &str| sandbox.encoder_calls(&format!("run suite.toml --out out {more}"));
    assert_eq!([calls(""), calls("--keep-streams"), calls("--keep-streams")], [4, 4, 0]);

    let file = format!("out/streams/{}", table(&sandbox.path("out/streams/index.csv"))[0]["file"]);
    sandbox.write(&file, "MBSQ");
    assert_eq!([calls("--keep-streams --metrics rmse"), calls("--metrics sted")], [2, 0]);
    sandbox.write("rate.cfg", "0.01");
    assert_eq!(calls("--metrics sted"), 4);
}

#[test]
fn a_kept_stream_is_the_one_that_its_row_measured() {
    let sandbox = Sandbox::new();
    let run =
        format!("run --seq {CLOTH} --codec harmonic:step=0.01 --codec draco:bits=9 --keep-order");
    sandbox.run(&format!("{run} --metrics kg --keep-streams --out out")).exits(0);
    let index = table(&sandbox.path("out/streams/index.csv"));
    assert_eq!(index.len(), 2);
    for (row, entry) in sandbox.rows("out").iter().zip(index) {
        let (file, codec) = (format!("out/streams/{}", entry["file"]), &row["codec"]);
        assert_eq!(sandbox.path(&file).metadata().unwrap().len() as f64, number(row, "bytes"));
        sandbox.run(&format!("decode {file} {codec}")).exits(0);
        let errors = sandbox.run(&format!("measure {CLOTH} {codec} --metrics kg --json")).json();
        assert!((errors["kg"].as_f64().unwrap() / number(row, "kg") - 1.0).abs() < 1e-6);
    }
}

#[test]
fn vertex_maps_clusters_and_prefixes_come_back_with_their_streams() {
    let sandbox = Sandbox::new();
    let run = format!(
        "run --seq {CLOTH} --codec draco:bits=9 --codec clustered-pca:step=0.01 --codec sgwt:sm=1 --prefixes 3"
    );
    sandbox.run(&format!("{run} --metrics rmse --keep-streams --out out")).exits(0);
    for out in ["out", "fresh"] {
        sandbox.run(&format!("{run} --metrics kg,sted --out {out}")).exits(0);
    }
    assert_eq!(sandbox.rows_without_times("out"), sandbox.rows_without_times("fresh"));
    for table in ["bits.csv", "views.csv", "traces.csv"] {
        let [kept, fresh] =
            ["out", "fresh"].map(|run| std::fs::read(sandbox.path(run).join(table)).ok());
        assert!(kept == fresh, "{table}");
    }
}

#[test]
fn streams_kept_in_version_1_are_still_used() {
    let sandbox = Sandbox::new();
    let sample = crate::support::in_repository("tests/cli/samples/kept-streams-1");
    let copied =
        std::process::Command::new("cp").args(["-r", &sample]).arg(sandbox.path("sample")).status();
    assert!(copied.unwrap().success());
    // Its encoder fails unless the file `allowed` exists.
    sandbox.run("run sample/suite.toml --out sample").exits(0);
    let row = &sandbox.rows("sample")[0];
    assert!(row["status"] == "ok" && number(row, "kg") == 0.0);
    sandbox.run("run sample/suite.toml --out fresh").exits(1);
}

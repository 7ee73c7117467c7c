use std::collections::BTreeSet;

use crate::support::{CLOTH, Row, Sandbox, table};

#[test]
#[cfg(unix)]
fn a_codec_three_percent_worse_fails_the_check_by_name() {
    let sandbox = Sandbox::with_copy_codec();
    sandbox.run("run suite.toml --out baseline").exits(0);
    sandbox.write("padding", "3");
    sandbox.run("check baseline --markdown pr.md --junit junit.xml").exits(1).says(&[
        "regression",
        "copy:level=1",
        "+3.00 %",
        "2 worse",
    ]);
    assert!(
        sandbox.read("pr.md").contains("| regression |")
            && sandbox.read("junit.xml").contains("failures=\"2\"")
    );
    sandbox.run("check baseline --rate-tolerance 3.5").exits(0);
    sandbox.run("check baseline --update").exits(0);
    sandbox.run("check baseline").exits(0).says(&["3 unchanged"]);

    sandbox.write("padding", "0");
    sandbox.run("check baseline").exits(0).says(&["improvement"]);
    sandbox.write("encode.sh", "exit 9");
    sandbox.run("check baseline").exits(1).says(&["now failed", "exit status: 9"]);
}

#[test]
fn unchanged_code_passes_ten_times_in_a_row() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&format!(
            "run --seq {CLOTH} --codec harmonic --codec wavelet-affine --codec draco --out baseline"
        ))
        .exits(0);
    for jobs in 0..10 {
        sandbox
            .run(&format!(
                "check baseline --rate-tolerance 0 --error-tolerance 0 --bd-tolerance 0 --jobs {}",
                1 + jobs % 3
            ))
            .exits(0);
    }
}

#[test]
fn changed_data_is_reported_as_that() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("data convert {CLOTH} flag.pc2")).exits(0);
    sandbox.run("run --seq flag.pc2 --codec predictive --metrics kg --out baseline").exits(0);
    sandbox.run(&format!("data convert {CLOTH} flag.pc2 --frames 1..")).exits(0);
    assert!(
        !sandbox
            .run("check baseline")
            .exits(2)
            .says(&["data changed", "digest"])
            .stdout
            .contains("regression")
    );
}

/// A copy of the saved run `old` with one column of the `predictive` rows multiplied.
fn scaled(sandbox: &Sandbox, folder: &str, column: &str, factor: f64) {
    let mut rows = sandbox.rows("old");
    for row in rows.iter_mut().filter(|row| row["codec"] == "predictive") {
        *row.get_mut(column).unwrap() = (row[column].parse::<f64>().unwrap() * factor).to_string();
    }
    sandbox.save_rows("old", folder, &rows);
}

#[test]
fn saved_runs_compare_in_error_curve_and_trend_without_a_rerun() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&format!("run --seq {CLOTH} --codec predictive --codec draco --metrics kg --out old"))
        .exits(0);
    scaled(&sandbox, "blurred", "kg", 1.1);
    sandbox.run("check old --against blurred").exits(1).says(&[
        "kg ",
        "+10.00 %",
        "curve predictive",
        "BD-rate",
    ]);
    sandbox.run("check old --against blurred --error-tolerance 20").exits(1).says(&["1 worse"]);

    scaled(&sandbox, "slow", "decode_s", 2.0);
    sandbox.run("check old --against slow").exits(0);

    scaled(&sandbox, "fewer", "kg", 1.0);
    sandbox.write(
        "fewer/results.csv",
        sandbox.read("fewer/results.csv").lines().take(16).collect::<Vec<_>>().join("\n"),
    );
    sandbox
        .run("check old --against fewer")
        .exits(1)
        .says(&["draco:bits=14", "the row is missing"]);

    scaled(&sandbox, "larger", "bpvf", 1.25);
    let trend = sandbox.run("trend old slow larger --out trend").exits(0).stdout;
    assert!(
        trend.lines().any(|line| line.starts_with("predictive") && line.ends_with(" 25")),
        "{trend}"
    );
    assert!(
        sandbox.path("trend/charts/trend-predictive.svg").exists()
            && sandbox.path("trend/charts/trend-draco.pdf").exists()
    );
}

#[test]
fn the_saved_run_of_format_version_1_still_opens_and_repeats() {
    let (sandbox, sample) =
        (Sandbox::new(), format!("{}/../tests/cli/samples/run-v1", env!("CARGO_MANIFEST_DIR")));
    sandbox.run_with(&["report", &sample, "--out", "out"]).exits(0);
    for name in ["results.csv", "bits.csv", "frames.csv", "traces.csv", "views.csv"] {
        let (before, after) = (
            table(format!("{sample}/{name}").as_ref()),
            table(&sandbox.path(&format!("out/{name}"))),
        );
        assert!(!before.is_empty() && before.len() == after.len(), "{name}");
        assert!(
            before
                .iter()
                .zip(after)
                .all(|(old, new)| old.iter().all(|(column, cell)| new[column] == *cell)),
            "{name}"
        );
    }
    sandbox.run_with(&["check", &sample]).exits(0);
}

#[test]
fn a_space_after_each_separator_changes_no_row() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&format!("run --seq {CLOTH} --codec touma-gotsman --metrics kg --out old"))
        .exits(0);
    sandbox.write(
        "old/results.csv",
        sandbox
            .read("old/results.csv")
            .replace(",codec,", ", codec,")
            .replace(",touma-gotsman,step", ", touma-gotsman,step"),
    );
    assert!(sandbox.read("old/results.csv").contains(", touma"));
    sandbox.run("check old").exits(0).says(&["9 unchanged"]);
}

#[test]
fn a_damaged_saved_run_is_refused_with_its_line() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&format!("run --seq {CLOTH} --codec draco:bits=8|9 --metrics kg --out old"))
        .exits(0);
    let results = sandbox.read("old/results.csv");
    for (damaged, words) in [
        (results.replacen(",ok,", ",fine,", 1), &["line 2", "`fine`", "ok, skipped, failed"][..]),
        (results.replacen(",150.0,", ",\"150,5\",", 1), &["line 2", "decimal point"]),
        (results.replacen("bpvf", "rate", 1), &["no column `bpvf`"]),
        (format!("{results}{}\n", results.lines().nth(1).unwrap()), &["line 4", "a second row"]),
    ] {
        sandbox.write("old/results.csv", damaged);
        sandbox.run("report old --out new").exits(2).says(words);
    }
    sandbox.write(
        "old/run.json",
        sandbox.read("old/run.json").replace("\"format_version\": 1", "\"format_version\": 9"),
    );
    sandbox.run("check old").exits(2).says(&["format version 9"]);
}

#[test]
fn a_released_run_of_all_18_codecs_still_passes_with_every_row() {
    let sandbox = Sandbox::new();
    let sample = format!("{}/../tests/cli/samples/run-v1-every-codec", env!("CARGO_MANIFEST_DIR"));
    sandbox.run_with(&["check", &sample, "--out", "again"]).exits(0);
    let (before, after) = (table(format!("{sample}/results.csv").as_ref()), sandbox.rows("again"));
    let codecs: BTreeSet<&String> = before.iter().map(|row| &row["codec"]).collect();
    assert_eq!(codecs.len(), 18);
    for old in &before {
        let is_same = |new: &Row| {
            ["codec", "job", "params", "curve"].iter().all(|&name| new[name] == old[name])
        };
        assert!(after.iter().any(is_same), "{old:?}");
    }
    sandbox
        .run_with(&["report", &sample, "--out", "drawn"])
        .exits(0)
        .says(&["clustered-pca (improved)"]);
}

#[test]
fn a_revised_encoder_is_judged_by_its_curve_alone() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("run --seq {CLOTH} --codec predictive --metrics kg --out old")).exits(0);
    // Each point takes the place of the next, as when a knob's meaning shifts and its curve does not.
    let mut moved = sandbox.rows("old");
    let values = moved.clone();
    for (index, row) in moved.iter_mut().enumerate() {
        for column in ["bytes", "bpvf", "kg"] {
            row.insert(column.into(), values[(index + 1) % values.len()][column].clone());
        }
    }
    sandbox.save_rows("old", "moved", &moved);
    sandbox.run("check old --against moved").exits(1);

    let revise = |folder: &str| {
        let name = format!("{folder}/run.json");
        sandbox.write(
            &name,
            sandbox.read(&name).replacen('{', r#"{"revisions": {"predictive": 2},"#, 1),
        );
    };
    revise("moved");
    sandbox.run("check old --against moved").exits(0).says(&["BD-rate alone", "revision 1 to 2"]);
    scaled(&sandbox, "worse", "bpvf", 1.05);
    revise("worse");
    sandbox.run("check old --against worse").exits(1).says(&["1 worse", "BD-rate in kg +5.00 %"]);
    sandbox.save_rows("old", "fewer", &moved[1..]);
    revise("fewer");
    sandbox.run("check old --against fewer").exits(1).says(&["the row is missing"]);
}

#[test]
fn a_job_with_a_later_parameter_set_does_not_pass_for_the_released_one() {
    let sandbox = Sandbox::new();
    for (folder, coding) in [("old", "improved"), ("new", "plain")] {
        let codec = format!("pca:step=0.01,coding={coding}");
        sandbox
            .run(&format!("run --seq {CLOTH} --codec {codec} --metrics kg --out {folder}"))
            .exits(0);
    }
    sandbox.run("check old --against new").exits(1).says(&["the row is missing", "1 new"]);
}

#[test]
fn a_saved_run_keeps_its_sampling_and_the_settings_that_met_its_targets() {
    let sandbox = Sandbox::new();
    let run = format!("run --seq {CLOTH} --codec predictive --target-kg 0.1,0.5");
    sandbox.run(&format!("{run} --precision 0 --out old")).exits(0);
    sandbox.run(&format!("{run} --out new")).exits(0);
    assert_ne!(sandbox.rows("old")[0]["surface_rms"], sandbox.rows("new")[0]["surface_rms"]);
    sandbox.run("check old --against new").exits(0).says(&["differ in `precision`"]);

    // As a release saved it: with no precision, and with a setting that today's search would not pick.
    let mut manifest: serde_json::Value =
        serde_json::from_str(&sandbox.read("old/run.json")).unwrap();
    manifest["suite"].as_object_mut().unwrap().remove("precision").unwrap();
    sandbox.write("old/run.json", manifest.to_string());
    sandbox.run("check old --rate-tolerance 0 --error-tolerance 0").exits(0);
    let found = sandbox.rows("old")[0]["params"].clone();
    let hinted = found.replacen(",", "01,", 1);
    sandbox.write("old/results.csv", sandbox.read("old/results.csv").replace(&found, &hinted));
    sandbox.run("check old --out again").exits(0);
    assert_eq!(sandbox.rows("again")[0]["params"], hinted);
}

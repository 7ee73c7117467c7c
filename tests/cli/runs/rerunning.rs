//! A run into a used folder gives what a run into an empty one does, whatever changed in between.

use proptest::prelude::*;

use crate::seeded::for_all;
use crate::support::{ROUNDING_CODEC, ROUNDING_ENCODER, Sandbox, number};

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Key,
    /// A key that only changes the report.
    Presentation,
    External,
    Flag,
    File(&'static str),
    /// The sequence that is converted to `walk.abc`.
    Data,
}

/// All that a user may change, each with its choices. The first choice is where a test starts.
const SETTINGS: &[(Place, &[&str])] = &[
    (Place::Data, &["synth:cloth:vertices=40,frames=3", "synth:cloth:vertices=40,frames=3,seed=2"]),
    (Place::File("rate.cfg"), &["0.1", "0.003"]),
    (Place::File("finer.sh"), &["", "set -- \"$1\" \"$2\" \"$3\" \"$4\" 500"]),
    (Place::External, &["params.fineness = [1, 4]", "params.fineness = [1, 4, 64]"]),
    (Place::External, &["", "grid_bits = 6", "grid_bits = 12"]),
    (
        Place::Key,
        &["sequences = ['walk.abc']", "sequences = [{ source = 'walk.abc', frames = '1..3' }]"],
    ),
    (Place::Key, &["metrics = ['kg', 'surface']", "metrics = ['kg', 'surface', 'mpeg', 'fscore']"]),
    (Place::Key, &["", "target_kg = [0.5]", "target_bpvf = [40]"]),
    (Place::Key, &["", "keep_order = true"]),
    (Place::Key, &["precision = 0.02", "precision = 0.01", "samples = 300"]),
    (Place::Key, &["", "sampling = 1"]),
    (Place::Key, &["", "hausdorff_tolerance = 0.3"]),
    (Place::Key, &["", "peak = 7"]),
    (Place::Key, &["", "fscore_distance = 0.002"]),
    (Place::Key, &["", "picture_frames = [0]"]),
    (Place::Flag, &["", "--up z", "--up y"]),
    (Place::Flag, &["", "--frames 0..2"]),
    (Place::Flag, &["", "--keep-streams"]),
    (Place::Presentation, &["", "name = 'other'"]),
    (Place::Presentation, &["", "anchor = 'rounding'"]),
    (Place::Presentation, &["", "picture_bpvf = [9]"]),
    (
        Place::Presentation,
        &[
            "codecs = ['rounding', { name = 'meshopt', params.zstd = 1 }]",
            "codecs = ['rounding', { name = 'meshopt', params.zstd = 1, label = 'Other' }]",
        ],
    ),
];

/// Writes the suite and its files, and gives the command line.
fn set_up(sandbox: &Sandbox, choices: &[usize]) -> String {
    let (mut keys, mut external, mut flags) = (String::new(), String::new(), String::new());
    for (&(place, options), &choice) in SETTINGS.iter().zip(choices) {
        let text = options[choice];
        match place {
            Place::Key | Place::Presentation => keys += &format!("{text}\n"),
            Place::External => external += &format!("{text}\n"),
            Place::Flag => flags += &format!(" {text}"),
            Place::File(name) => sandbox.write(name, text),
            Place::Data => drop(sandbox.run(&format!("data convert {text} walk.abc")).exits(0)),
        }
    }
    sandbox.write("round.sh", format!(". \"$3/finer.sh\"{ROUNDING_ENCODER}"));
    sandbox.write("suite.toml", format!("{keys}{ROUNDING_CODEC}files = ['finer.sh']\n{external}"));
    format!("run suite.toml{flags}")
}

fn saved_jobs(sandbox: &Sandbox) -> Vec<(String, String)> {
    let with_text = |name: String| (sandbox.read(&format!("out/.meshbench/jobs/{name}")), name);
    sandbox.files("out/.meshbench/jobs").into_iter().map(with_text).collect()
}

/// Moves a setting on to another choice, and runs again.
fn edit_and_compare(sandbox: &Sandbox, choices: &mut [usize], (setting, step): (usize, usize)) {
    let (place, options) = SETTINGS[setting];
    choices[setting] = (choices[setting] + step) % options.len();
    let (line, before) = (set_up(sandbox, choices), saved_jobs(sandbox));
    let calls = sandbox.encoder_calls(&format!("{line} --out out"));
    if place == Place::Presentation {
        // A job that ran again would have saved other times.
        assert!(calls == 0 && saved_jobs(sandbox) == before, "{}", options[choices[setting]]);
    }

    sandbox.run(&format!("{line} --out fresh")).exits(0);
    assert_eq!(sandbox.rows_without_times("out"), sandbox.rows_without_times("fresh"));
    for table in ["bits.csv", "frames.csv", "views.csv"] {
        let [reused, fresh] = ["out", "fresh"].map(|run| sandbox.read(&format!("{run}/{table}")));
        assert!(reused == fresh, "{table} after {}", options[choices[setting]]);
    }
    std::fs::remove_dir_all(sandbox.path("fresh")).unwrap();
}

fn started(choices: &[usize]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("{} --out out", set_up(&sandbox, choices))).exits(0);
    sandbox
}

#[test]
fn each_edit_in_turn_gives_the_rows_of_a_fresh_run() {
    let mut choices = [0; SETTINGS.len()];
    let sandbox = started(&choices);
    for setting in 0..SETTINGS.len() {
        edit_and_compare(&sandbox, &mut choices, (setting, 1));
    }
}

#[test]
fn random_edits_give_the_rows_of_a_fresh_run() {
    let start: Vec<_> = SETTINGS.iter().map(|(_, options)| 0..options.len()).collect();
    let edits = prop::collection::vec((0..SETTINGS.len(), 1..3usize), 1..7);
    for_all(8, (start, edits), |(mut choices, edits)| {
        let sandbox = started(&choices);
        edits.into_iter().for_each(|edit| edit_and_compare(&sandbox, &mut choices, edit));
    });
}

#[test]
fn a_target_out_of_reach_is_met_once_the_knob_has_more_values() {
    let sandbox = Sandbox::with_rounding_codec(
        "sequences = ['synth:cloth:vertices=60,frames=2']\ncodecs = ['rounding']\ntarget_kg = [0.1]",
    );
    sandbox.run("run suite.toml --out out").exits(0);
    assert_eq!(sandbox.rows("out")[0]["status"], "skipped");
    sandbox.write("suite.toml", sandbox.read("suite.toml").replace("[1, 8]", "[1, 8, 4000]"));
    sandbox.run("run suite.toml --out out").exits(0);
    assert!((0.098..=0.102).contains(&number(&sandbox.rows("out")[0], "kg")));
}

#[test]
fn peak_memory_does_not_depend_on_the_jobs_before() {
    let sandbox = Sandbox::new();
    let peak = |out: &str, specs: &[&str], wanted: &str| {
        let codecs: String = specs.iter().map(|spec| format!(" --codec {spec}")).collect();
        let sequence = "synth:figure:vertices=600,frames=20";
        sandbox
            .run(&format!("run --seq {sequence} --metrics kg --jobs 1 --out {out}{codecs}"))
            .exits(0);
        let rows = sandbox.rows(out);
        number(rows.iter().find(|row| row["job"].contains(wanted)).unwrap(), "peak_memory")
    };
    for codec in ["harmonic", "clustered-pca", "coddyac"] {
        let alone =
            peak(&format!("{codec}-alone"), &[&format!("{codec}:step=0.002")], "step=0.002");
        for (out, steps) in [("last", "0.01|0.0005|0.002"), ("first", "0.002|0.0005|0.01")] {
            let specs = ["pca:step=0.01", &format!("{codec}:step={steps}")];
            let among = peak(&format!("{codec}-{out}"), &specs, "step=0.002");
            assert!((among / alone - 1.0).abs() < 0.02, "{codec}: {among} against {alone}");
        }
    }
}

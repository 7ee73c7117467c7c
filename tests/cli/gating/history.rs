//! `history` and the gate over a repository's commits.

use crate::support::{Row, Sandbox, finish, in_repository, number, table};

const HOOK: &str = "# hook";

/// A subject, an edit, and what it does to the codec.
const COMMITS: [(&str, [&str; 3], &str); 18] = [
    ("Explain the scale", ["source.sh", "SCALE=1", "# Of the step.\nSCALE=1"], ""),
    ("Retune the quantiser", ["source.sh", "SCALE=1", "SCALE=1.1"], ""),
    ("Pad the stream", ["codec.cfg", "10000", "11000"], "worse"),
    ("Retune the grid", ["suite.toml", "6, 8, 10, 12", "6, 7, 9, 11, 12"], ""),
    ("Measure RMSE too", ["suite.toml", "[\"kg\"]", "[\"kg\", \"rmse\"]"], ""),
    ("Break the build", ["source.sh", HOOK, "if # hook"], "failed"),
    ("Mend the build", ["source.sh", "if # hook", HOOK], ""),
    ("=cmd|<b>Trim</b> the \"stream\"", ["codec.cfg", "11000", "9000"], "better"),
    ("Crash at few bits", ["source.sh", HOOK, "[ $4 -gt 6 ] || exit 3 # hook"], "failed"),
    ("Stop crashing", ["source.sh", "[ $4 -gt 6 ] || exit 3 # hook", HOOK], ""),
    ("Use another configuration", ["suite.toml", "codec.cfg", "costly.cfg"], "worse"),
    ("Comment the configuration", ["costly.cfg", "COST", "# Bytes a bit.\nCOST"], ""),
    ("Drop the fine points", ["suite.toml", "6, 7, 9, 11, 12", "6, 7, 9"], "worse"),
    ("Add fine points", ["suite.toml", "6, 7, 9", "6, 7, 9, 12"], ""),
    ("Misspell a key", ["suite.toml", "knob", "nob"], "failed"),
    ("Spell it right", ["suite.toml", "nob", "knob"], ""),
    ("Shift the decoded frames", ["decode.awk", "{", "$1 == \"v\" { $2 += 0.002 } {"], "worse"),
    ("Name the suite", ["suite.toml", "sequences", "name = 'mine'\nsequences"], ""),
];

fn changes(sandbox: &Sandbox) -> Vec<Row> {
    table(&sandbox.path("out/changes.csv"))
}

fn verdicts(sandbox: &Sandbox) -> Vec<[String; 2]> {
    changes(sandbox).iter().map(|row| ["commit", "change"].map(|name| row[name].clone())).collect()
}

/// How often a history called the encoder.
#[track_caller]
fn calls(sandbox: &Sandbox, flags: &str) -> usize {
    sandbox.write("calls", "");
    let line = format!("history suite.toml --out out {flags}");
    let mut command = sandbox.command(&line.split_whitespace().collect::<Vec<_>>());
    finish(command.env("CALLS", sandbox.path("calls"))).exits(0);
    sandbox.read("calls").lines().count()
}

#[test]
fn the_gate_is_right_on_each_commit_and_history_names_exactly_the_harmful_ones() {
    let sandbox = Sandbox::with_project();
    sandbox.write("costly.cfg", "COST=13500\n");
    let first = sandbox.commit("Start");
    sandbox.run("run suite.toml --out baseline").exits(0);
    let mut expected = Vec::new();
    for (subject, [file, old, new], change) in COMMITS {
        sandbox.edit(file, old, new);
        let hash = sandbox.commit(subject);
        sandbox.write("codec.sh", sandbox.read("source.sh"));
        let status = match change {
            _ if subject == "Misspell a key" => 2,
            "worse" | "failed" => 1,
            _ => 0,
        };
        let checked = sandbox.run("check baseline");
        assert_eq!(checked.code, status, "{subject}\n{}{}", checked.stdout, checked.stderr);
        let is_accepted = sandbox.run("check baseline --update").code == 0;
        assert_eq!(is_accepted, change != "failed", "{subject}");
        expected.extend((!change.is_empty()).then(|| [hash, change.into()]));
    }

    // Work in progress is neither run nor touched.
    sandbox.write("costly.cfg", "COST=50000\n");
    let state = || {
        (sandbox.git(&["status", "--porcelain"]), sandbox.files(".git"), sandbox.read("costly.cfg"))
    };
    let before = state();
    assert!(calls(&sandbox, &format!("--commits {first}..HEAD~2")) > 100);
    assert_eq!(calls(&sandbox, &format!("--commits {first}..")), 2 * 4 * 2);
    assert_eq!(state(), before);
    assert_eq!(verdicts(&sandbox), expected);

    let rows = changes(&sandbox);
    assert!((number(&rows[0], "bd_rate") - 10.0).abs() < 0.01 && rows[0]["curve"] == "mine");
    assert!(rows[1]["details"].contains("the build failed") && rows[1]["curve"].is_empty());
    assert_eq!(rows[2]["subject"], "'=cmd|<b>Trim</b> the \"stream\"");
    assert!((number(&rows[4], "bd_rate") - 50.0).abs() < 0.01);
    assert!(
        sandbox.read(&format!("out/commits/{}/build.log", rows[1]["commit"])).contains("yntax")
    );
    assert!(!sandbox.read("out/index.html").contains("<b>"));

    // Other tolerances judge the same runs.
    assert_eq!(calls(&sandbox, &format!("--commits {first}.. --bd-tolerance 25")), 0);
    assert_eq!(changes(&sandbox).len(), expected.len() - 2);
}

#[test]
fn a_commit_borrows_what_it_lacks_and_is_run_again_when_that_changes() {
    let sandbox = Sandbox::with_project();
    sandbox.write(".gitignore", sandbox.read(".gitignore") + "suite.toml\n*.pc2\n*.obj\n");
    sandbox.run("data convert synth:cloth:vertices=300,frames=2 flag.pc2").exits(0);
    sandbox.edit("suite.toml", "synth:cloth:vertices=300,frames=2", "flag.pc2");
    sandbox.commit("Start");
    sandbox.edit("codec.cfg", "10000", "12000");
    let second = sandbox.commit("Pad the stream");
    assert_eq!(calls(&sandbox, "--commits HEAD~1.."), 16);
    assert_eq!(verdicts(&sandbox), [[second, "worse".into()]]);
    assert_eq!(calls(&sandbox, "--commits HEAD~1.."), 0);
    sandbox.edit("suite.toml", "6, 8, 10, 12", "6, 12");
    assert_eq!(calls(&sandbox, "--commits HEAD~1.."), 8);
}

#[test]
fn a_failed_commit_is_run_again_only_on_request() {
    let sandbox = Sandbox::with_project();
    let tool = sandbox.path("out-of-reach");
    sandbox.edit("suite.toml", "sh -n", &format!("test -e '{}' && sh -n", tool.display()));
    sandbox.commit("Start");
    let line = "history suite.toml --out out --commits HEAD..";
    sandbox.run(line).exits(1).says(&["the build failed", "--retry"]);
    sandbox.write("out-of-reach", "");
    sandbox.run(line).exits(1);
    sandbox.run(&format!("{line} --retry")).exits(0).says(&["no curve has changed"]);

    sandbox.edit("suite.toml", "sh -n", "sleep 60; sh -n");
    sandbox.commit("Hang");
    sandbox
        .run("history suite.toml --out out --commits HEAD~1.. --build-timeout 0.2")
        .exits(0)
        .says(&["timed out"]);
}

#[test]
fn a_merged_branch_is_one_step_and_a_submodule_is_at_its_own_commit() {
    let (sandbox, module) = (Sandbox::with_project(), Sandbox::new());
    module.write("codec.cfg", "COST=10000\n");
    module.commit("Start");
    sandbox.commit("Begin");
    sandbox.git(&["submodule", "--quiet", "add", module.path(".").to_str().unwrap(), "settings"]);
    sandbox.edit("suite.toml", "codec.cfg", "settings/codec.cfg");
    let first = sandbox.commit("Start");
    sandbox.git(&["checkout", "--quiet", "-b", "side"]);
    sandbox.write("settings/codec.cfg", "COST=12000\n");
    sandbox.git(&["-C", "settings", "commit", "--quiet", "--all", "--message", "Pad"]);
    sandbox.commit("Take the padding");
    sandbox.git(&["checkout", "--quiet", "main"]);
    sandbox.git(&["merge", "--quiet", "--no-ff", "side", "--message", "Merge"]);

    // As in a hook, where these point at the user's own checkout.
    let mut command = sandbox.command(&[
        "history",
        "suite.toml",
        "--out",
        "out",
        "--commits",
        &format!("{first}..main"),
    ]);
    finish(command.env("GIT_DIR", sandbox.path(".git")).env("GIT_WORK_TREE", sandbox.path(".")))
        .exits(0);
    assert_eq!(sandbox.git(&["branch", "--show-current"]), "main");
    assert_eq!(verdicts(&sandbox), [[sandbox.git(&["rev-parse", "main"]), "worse".into()]]);
}

#[test]
fn bad_requests_are_refused_before_any_commit_is_run() {
    let sandbox = Sandbox::with_project();
    sandbox
        .run("history suite.toml --commits a..b")
        .exits(2)
        .says(&["must be in a git repository"]);
    sandbox.commit("Start");
    sandbox.commit("Go on");
    for (flags, words) in [
        ("--commits HEAD", "write A..B"),
        ("--commits HEAD~1...HEAD", "write A..B"),
        ("--commits v9..HEAD", "no commit `v9`"),
        ("--commits=--all..HEAD", "no commit `--all`"),
        ("--commits HEAD..HEAD~1", "does not come before"),
        ("--commits HEAD~1.. --codec draco", "not among the suite's codecs, which are mine"),
    ] {
        sandbox.run(&format!("history suite.toml --out out {flags}")).exits(2).says(&[words]);
    }
    sandbox.edit(
        "suite.toml",
        "\"codec.sh\"",
        &format!("'{}'", sandbox.path("source.sh").canonicalize().unwrap().display()),
    );
    sandbox
        .run("history suite.toml --out out --commits HEAD..")
        .exits(2)
        .says(&["by its full path"]);
    assert!(!sandbox.path("out").exists());
}

#[test]
fn a_record_of_format_version_1_still_stands_for_its_commit() {
    let sandbox = Sandbox::with_project();
    sandbox.commit("Start");
    let hash = sandbox.commit("Go on");
    let record =
        std::fs::read_to_string(in_repository("tests/cli/samples/history-record-1.json")).unwrap();
    let path = format!("out/commits/{hash}/record.json");
    sandbox.write(&path, &record);
    assert_eq!(calls(&sandbox, "--commits HEAD~1.."), 8);
    assert_eq!(changes(&sandbox)[0]["details"], "the build failed: ended with exit status: 2");
    sandbox.write(&path, record.replace("\"format_version\": 1", "\"format_version\": 7"));
    sandbox
        .run("history suite.toml --out out --commits HEAD~1..")
        .exits(2)
        .says(&["format version 7"]);
}

//! Whatever stops a run, its folder holds one whole run and nothing temporary.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::support::{Row, Sandbox, finish, in_repository};

const RUN: &str =
    "run --seq walk.abc --codec draco:bits=8|9 --metrics kg --jobs 1 --keep-streams --out";

/// All that another command finds in a folder.
fn opened(sandbox: &Sandbox, folder: &str) -> (Vec<Row>, [String; 3], serde_json::Value) {
    let _ = std::fs::remove_dir_all(sandbox.path("opened"));
    let ran = sandbox.run(&format!("report {folder} --out opened")).exits(0);
    assert!(!ran.stderr.contains("warning"), "{}", ran.stderr);
    let manifest: serde_json::Value =
        serde_json::from_str(&sandbox.read("opened/run.json")).unwrap();
    let tables =
        ["bits", "frames", "views"].map(|name| sandbox.read(&format!("opened/{name}.csv")));
    (sandbox.rows_without_times("opened"), tables, manifest["sequences"].clone())
}

#[track_caller]
fn assert_nothing_temporary(sandbox: &Sandbox, folder: &str) {
    let mut files = sandbox.files(folder);
    files.retain(|file| file.contains(".meshbench-"));
    assert_eq!((files, sandbox.files("tmp")), (vec![], vec![]));
}

/// Gives changes to the folder the fault in turn, while a run on new data replaces an old one.
/// `MESHBENCH_CASES` asks for every change, whatever the stride.
fn meet_at_writes(fault: &str, stride: usize) {
    let stride = if std::env::var_os("MESHBENCH_CASES").is_some() { 1 } else { stride };
    let sandbox = Sandbox::new();
    let source = in_repository("tests/support/full_disk.c");
    let mut compiler = Command::new("cc");
    finish(
        compiler.args(["-shared", "-fPIC", &source, "-ldl", "-o"]).arg(sandbox.path("fault.so")),
    )
    .exits(0);
    std::fs::create_dir(sandbox.path("tmp")).unwrap();
    let [old, new] = [("old", 1), ("new", 2)].map(|(folder, seed)| {
        sandbox
            .run(&format!("data convert synth:cloth:vertices=30,frames=2,seed={seed} walk.abc"))
            .exits(0);
        sandbox.run(&format!("{RUN} {folder}")).exits(0);
        opened(&sandbox, folder)
    });
    assert_ne!(old.0, new.0);

    let line = format!("{RUN} the-results");
    let words: Vec<&str> = line.split(' ').collect();
    let mut outcomes = [0, 0];
    for after in (0..).step_by(stride) {
        let _ = std::fs::remove_dir_all(sandbox.path("the-results"));
        finish(Command::new("cp").args(["-r", "old", "the-results"]).current_dir(sandbox.path("")))
            .exits(0);
        let ran = finish(
            sandbox
                .command(&words)
                .envs([("LD_PRELOAD", sandbox.path("fault.so")), ("TMPDIR", sandbox.path("tmp"))])
                .envs([
                    ("FAULT", fault),
                    ("FAULT_FOLDER", "the-results"),
                    ("FAULT_AFTER", &after.to_string()),
                ]),
        );
        if !ran.stderr.contains("fault reached") {
            break;
        }
        println!("after {after}: {}", ran.stderr);
        let found = opened(&sandbox, "the-results");
        assert!(found == new || (found == old && ran.code != 0));
        assert!(ran.code <= 0 || ran.stderr.contains("No space left") || fault == "term");
        outcomes[usize::from(found == new)] += 1;
        if fault != "kill" {
            assert_nothing_temporary(&sandbox, "the-results");
        }

        finish(sandbox.command(&words).env("TMPDIR", sandbox.path("tmp"))).exits(0);
        assert_eq!(sandbox.rows_without_times("the-results"), new.0);
        assert_nothing_temporary(&sandbox, "the-results");
        let earlier = sandbox.path("the-results/earlier");
        assert!(earlier.join("1").exists() && !earlier.join("2").exists());
        assert!(!sandbox.path("the-results/.meshbench/ready").exists());
    }
    assert!(outcomes[0] > 20 / stride && outcomes[1] > 5 / stride, "{outcomes:?}");
}

#[test]
fn one_write_fails() {
    meet_at_writes("once", 7);
}

#[test]
fn the_disk_fills_up_at_each_write() {
    meet_at_writes("full", 1);
}

#[test]
fn the_run_is_killed() {
    meet_at_writes("kill", 5);
}

#[test]
fn the_run_is_told_to_end() {
    meet_at_writes("term", 9);
}

/// Sends the signal as soon as a file whose path holds `sign` exists.
fn interrupt(sandbox: &Sandbox, line: &str, signal: &str, sign: &str) {
    std::fs::create_dir_all(sandbox.path("tmp")).unwrap();
    let mut command = sandbox.command(&line.split(' ').collect::<Vec<_>>());
    command.env("TMPDIR", sandbox.path("tmp")).stdout(Stdio::null()).stderr(Stdio::null());
    let (mut child, start) = (command.spawn().unwrap(), Instant::now());
    while !sandbox.files(".").iter().any(|file| file.contains(sign)) {
        assert!(child.try_wait().unwrap().is_none() && start.elapsed() < Duration::from_secs(120));
        std::thread::sleep(Duration::from_millis(20));
    }
    finish(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())])).exits(0);
    assert!(!child.wait().unwrap().success());
}

#[test]
fn a_signal_leaves_nothing_of_a_conversion_or_of_an_external_job() {
    let sandbox = Sandbox::with_copy_codec();
    interrupt(
        &sandbox,
        "data convert synth:cloth:vertices=9000,frames=9000 frames",
        "TERM",
        "1.obj",
    );
    assert_nothing_temporary(&sandbox, ".");
    assert!(!sandbox.path("frames").exists());

    sandbox.write("encode.sh", r#"touch "$3/started"; sleep 100"#);
    interrupt(&sandbox, "run suite.toml --out out", "TERM", "started");
    assert_nothing_temporary(&sandbox, ".");
}

#[test]
fn the_next_command_removes_what_a_killed_one_left() {
    let sandbox = Sandbox::with_copy_codec();
    interrupt(
        &sandbox,
        "data convert synth:cloth:vertices=9000,frames=9000 frames",
        "KILL",
        "1.obj",
    );
    sandbox.run("data convert synth:cloth:vertices=50,frames=2 frames").exits(0);
    assert_nothing_temporary(&sandbox, ".");

    let encoder = sandbox.read("encode.sh");
    sandbox.write("encode.sh", r#"touch "$3/started"; sleep 100"#);
    interrupt(&sandbox, "run suite.toml --out out", "KILL", "started");
    sandbox.write("encode.sh", encoder);
    finish(
        sandbox.command(&["run", "suite.toml", "--out", "out"]).env("TMPDIR", sandbox.path("tmp")),
    )
    .exits(0);
    assert_nothing_temporary(&sandbox, ".");
}

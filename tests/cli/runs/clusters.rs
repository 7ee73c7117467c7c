//! Slurm, against a mock `sbatch`, and shards that do not belong together.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{CLOTH, Ran, Sandbox, finish};

/// Notes its arguments and its script, and answers as a site's wrapper might.
const SBATCH: &str = r#"#!/bin/sh
here=$(dirname "$0")
kind=${1#--job-name=meshbench-}
echo "$* $SBATCH_ARRAY_INX" > "$here/$kind.arguments"
for script; do :; done
cp "$script" "$here/$kind.sh"
if [ -e "$here/refuse-$kind" ]; then echo "QOSMaxSubmitJobPerUserLimit" >&2; exit 1; fi
printf 'Welcome; 3 nodes are down\n4711;west\n'
"#;

fn submit(sandbox: &Sandbox, more: &str) -> Ran {
    sandbox.write("bin/sbatch", SBATCH);
    std::fs::set_permissions(sandbox.path("bin/sbatch"), PermissionsExt::from_mode(0o755)).unwrap();
    let line = format!("run --seq {CLOTH} --metrics kg --out out --slurm --shards 2 {more}");
    let path = format!("{}:{}", sandbox.path("bin").display(), std::env::var("PATH").unwrap());
    let mut command = sandbox.command(&line.split(' ').collect::<Vec<_>>());
    finish(command.env("PATH", path).env("SBATCH_ARRAY_INX", "7-9"))
}

/// Runs these tasks of the last submission, and then its merge.
fn work_off(sandbox: &Sandbox, tasks: &[&str]) -> Ran {
    for task in tasks {
        finish(
            Command::new("sh").arg(sandbox.path("bin/shard.sh")).env("SLURM_ARRAY_TASK_ID", task),
        )
        .exits(0);
    }
    finish(Command::new("sh").arg(sandbox.path("bin/merge.sh")))
}

#[test]
fn a_merge_takes_only_the_shards_of_its_own_submission() {
    let sandbox = Sandbox::new();
    let jobs = || {
        sandbox.rows("out").into_iter().map(|row| row["job"][..7].to_owned()).collect::<Vec<_>>()
    };
    submit(&sandbox, "--codec draco:bits=8|9").exits(0);
    work_off(&sandbox, &["1", "2"]).exits(0);
    assert_eq!(jobs(), ["bits=8,", "bits=9,"]);

    submit(&sandbox, "--codec draco:bits=10|11").exits(0);
    work_off(&sandbox, &[]).exits(1).says(&["missing shards: 1/2, 2/2"]);
    assert!(jobs().is_empty());
    work_off(&sandbox, &["1"]).exits(1).says(&["missing shards: 2/2"]);
    assert_eq!(jobs(), ["bits=10"]);
    let by_hand = "report out/shards/shard-1-of-2 out/shards/shard-2-of-2 --out by-hand";
    sandbox.run(by_hand).exits(1).says(&["missing shards"]);

    submit(&sandbox, "--codec draco:bits=10|11").exits(0);
    work_off(&sandbox, &["1", "2"]).exits(0);
    assert_eq!(jobs(), ["bits=10", "bits=11"]);
}

#[test]
fn sbatch_gets_the_right_options_and_a_refused_merge_names_the_array() {
    let sandbox = Sandbox::new();
    let ran = submit(&sandbox, "--codec draco --jobs 3 --sbatch=--array=1-9%4 --sbatch=--time=7");
    ran.exits(0).says(&["array job 4711 with 2 shards"]);
    let [array, merge] =
        ["shard", "merge"].map(|kind| sandbox.read(&format!("bin/{kind}.arguments")));
    assert!(array.contains("--cpus-per-task=3 --time=7 --array=1-2%4 "), "{array}");
    assert!(merge.contains("--time=7 --clusters=west --dependency=afterany:4711 "), "{merge}");
    assert!(!merge.contains("--array") && !merge.contains(" 7-9") && !merge.contains("--cpus"));

    sandbox.write("bin/refuse-merge", "");
    submit(&sandbox, "--codec draco --max-running 1").exits(2).says(&["scancel 4711", "QOSMax"]);
    assert!(sandbox.read("bin/shard.arguments").contains("--array=1-2%1 "));
}

use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::support::{CLOTH, Sandbox};

const RUN: &str = "run --seq synth:figure:vertices=500,frames=24 --seq synth:remeshed:vertices=200,frames=2 \
                   --codec draco --codec harmonic --codec wavelet --metrics kg,surface";

#[test]
fn a_run_killed_at_random_moments_and_a_run_in_shards_give_the_rows_of_a_plain_one() {
    let (sandbox, start) = (Sandbox::new(), Instant::now());
    sandbox.run(&format!("{RUN} --out plain")).exits(0);
    let (plain, duration) = (sandbox.rows_without_times("plain"), start.elapsed());

    let (mut rng, line) = (fastrand::Rng::with_seed(1), format!("{RUN} --out killed"));
    for round in 0..8 {
        let mut command = sandbox.command(&line.split_whitespace().collect::<Vec<_>>());
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(
            Duration::from_millis(20) + duration.mul_f64(rng.f64() * f64::from(round + 1) / 10.0),
        );
        child.kill().and_then(|()| child.wait()).unwrap();
    }
    sandbox.run(&line).exits(0);
    assert_eq!(sandbox.rows_without_times("killed"), plain);

    (1..=3).for_each(|shard| {
        drop(sandbox.run(&format!("{RUN} --shard {shard}/3 --out s{shard}")).exits(0))
    });
    assert!(
        (1..=3)
            .all(|shard| sandbox.rows(&format!("s{shard}")).len().abs_diff(plain.len() / 3) <= 1)
    );
    sandbox.run("report s3 s1 s2 --out merged").exits(0);
    assert_eq!(sandbox.rows_without_times("merged"), plain);
    sandbox
        .run("report s1 never-finished s3 --out partial")
        .exits(1)
        .says(&["missing shards: 2/3"]);
    sandbox.run("report plain nowhere --out none").exits(2).says(&["nowhere"]);
}

#[test]
#[cfg(unix)]
fn a_result_is_reused_only_while_all_that_it_depends_on_is_unchanged() {
    let sandbox = Sandbox::with_copy_codec();
    let calls_after =
        |more: &str| sandbox.encoder_calls(&format!("run suite.toml --out out {more}"));
    assert_eq!([calls_after("--codec copy:level=1"), calls_after(""), calls_after("")], [1, 1, 0]);
    assert_eq!(
        [
            calls_after("--metrics rmse"),
            calls_after("--frames 0..2"),
            calls_after("--keep-order"),
            calls_after("")
        ],
        [2, 2, 2, 0]
    );
    sandbox.write("padding", "1");
    assert_eq!(calls_after(""), 2);
    sandbox.write("encode.sh", sandbox.read("encode.sh") + "# changed\n");
    assert_eq!(calls_after(""), 2);

    // What a full disk or a power cut might leave.
    std::fs::read_dir(sandbox.path("out/.meshbench/jobs"))
        .unwrap()
        .for_each(|job| std::fs::write(job.unwrap().path(), "{\"seq").unwrap());
    assert_eq!(calls_after(""), 2);
}

#[test]
fn a_run_destroys_neither_other_results_nor_unrelated_files() {
    let sandbox = Sandbox::new();
    let run = |codec: &str, out: &str| {
        sandbox.run(&format!("run --seq {CLOTH} --codec {codec} --metrics kg --out {out}"))
    };
    sandbox.write("out/charts/mine.svg", "mine");
    run("draco", "out").exits(0);
    let first = sandbox.rows("out");
    run("draco", "out").exits(0);
    assert!(!sandbox.path("out/earlier").exists());
    run("meshopt", "out").exits(0).says(&["earlier"]);
    assert!(
        sandbox.rows("out/earlier/1") == first && sandbox.read("out/charts/mine.svg") == "mine"
    );
    sandbox.run("report out out/earlier/1 --out both").exits(0);
    assert_eq!(sandbox.rows("both").len(), 16);
    sandbox.run("check both").exits(0).says(&["18 unchanged"]);

    sandbox.write("site/index.html", "my page");
    run("draco", "site").exits(2).says(&["index.html", "not written by meshbench"]);
    assert_eq!(sandbox.read("site/index.html"), "my page");
}

#[test]
fn two_runs_into_one_folder_both_survive() {
    let sandbox = Sandbox::new();
    std::thread::scope(|scope| {
        for codec in ["draco", "meshopt", "predictive"] {
            let sandbox = &sandbox;
            scope.spawn(move || {
                sandbox
                    .run(&format!("run --seq {CLOTH} --codec {codec} --metrics kg --out out"))
                    .exits(0)
            });
        }
    });
    sandbox.run("report out out/earlier/1 out/earlier/2 --out all").exits(0).says(&["24 ok"]);
}

//! A run that is split in any way merges into the whole.

use proptest::prelude::*;

use crate::seeded::for_all;
use crate::support::{CLOTH, Row, Sandbox};

/// The two values of each axis along which a run can be split, as its flag takes them.
const AXES: [(&str, [&str; 2]); 4] = [
    ("--seq", ["synth:cloth:vertices=50,frames=4", "synth:figure:vertices=150,frames=3"]),
    ("--codec", ["touma-gotsman", "predictive"]),
    ("--target-kg", ["0.5", "0.1"]),
    ("--metrics", ["kg,rmse", "surface,sted"]),
];

/// Each axis has both values or one of them.
#[derive(Debug, Clone, Copy, Default)]
struct Piece {
    only: [Option<usize>; 4],
    shard: Option<(usize, usize)>,
}

impl Piece {
    fn flags(self) -> String {
        let mut flags = String::from("--precision 0.02");
        for ((flag, values), only) in AXES.iter().zip(self.only) {
            for value in only.map_or(&values[..], |index| &values[index..=index]) {
                flags += &format!(" {flag} {value}");
            }
        }
        self.shard.iter().fold(flags, |flags, (one, of)| format!("{flags} --shard {one}/{of}"))
    }

    /// An `axis` past the last stands for shards.
    fn split(self, axis: usize) -> Vec<Self> {
        if self.shard.is_some() || self.only.get(axis).is_some_and(Option::is_some) {
            return vec![self];
        }
        if axis >= AXES.len() {
            let count = axis - AXES.len() + 2;
            return (1..=count).map(|one| Self { shard: Some((one, count)), ..self }).collect();
        }
        let mut halves = vec![self; 2];
        (0..2).for_each(|index| halves[index].only[axis] = Some(index));
        halves
    }
}

fn sorted_rows(sandbox: &Sandbox, folder: &str) -> Vec<Row> {
    let mut rows = sandbox.rows_without_times(folder);
    rows.sort();
    rows
}

fn sorted_lines(sandbox: &Sandbox, file: &str) -> Vec<String> {
    let mut lines: Vec<String> = sandbox.read(file).lines().map(String::from).collect();
    lines.sort();
    lines
}

#[test]
fn a_run_split_at_random_merges_into_the_whole_and_passes_its_own_check() {
    let whole = Sandbox::new();
    whole.run(&format!("run {} --out out", Piece::default().flags())).exits(0);
    assert!(whole.rows("out").iter().filter(|row| row["status"] == "ok").count() == 8);

    let cuts = prop::collection::vec((any::<prop::sample::Index>(), 0..AXES.len() + 2), 1..6);
    for_all(12, (cuts, any::<u64>()), |(cuts, seed)| {
        let mut pieces = vec![Piece::default()];
        for (which, axis) in cuts {
            let piece = pieces.remove(which.index(pieces.len()));
            pieces.extend(piece.split(axis));
        }
        fastrand::Rng::with_seed(seed).shuffle(&mut pieces);

        let (sandbox, mut folders) = (Sandbox::new(), String::new());
        for (index, piece) in pieces.iter().enumerate() {
            sandbox.run(&format!("run {} --out part{index}", piece.flags())).exits(0);
            folders += &format!(" part{index}");
        }
        sandbox.run(&format!("report {folders} --out out")).exits(0);
        assert_eq!(sorted_rows(&sandbox, "out"), sorted_rows(&whole, "out"), "{pieces:?}");
        for table in ["out/bits.csv", "out/frames.csv"] {
            assert_eq!(sorted_lines(&sandbox, table), sorted_lines(&whole, table), "{pieces:?}");
        }
        sandbox.run("check out").exits(0);
        sandbox.run("run out/run.json --out again").exits(0);
        assert_eq!(sorted_rows(&sandbox, "again"), sorted_rows(&whole, "out"), "{pieces:?}");
    });
}

#[test]
fn a_merged_run_asks_for_no_job_that_none_of_its_parts_had() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("run --seq {CLOTH} --codec draco:bits=8|9 --metrics kg --out a")).exits(0);
    sandbox
        .run(&format!("run --seq {CLOTH} --codec pca --target-kg 0.3 --metrics rmse --out b"))
        .exits(0);
    sandbox.run("report a b --out merged").exits(0);
    sandbox.run("check merged").exits(0);
    sandbox.run("run merged/run.json --out again").exits(0);
    assert_eq!(sandbox.rows("again").len(), 3);
    assert_eq!(sorted_rows(&sandbox, "again"), sorted_rows(&sandbox, "merged"));
}

#[test]
fn runs_whose_columns_mean_different_things_do_not_merge() {
    let sandbox = Sandbox::new();
    let run = format!("run --seq {CLOTH} --frames 0..1 --metrics mpeg");
    sandbox.run(&format!("{run} --codec draco:bits=8 --peak 1 --out a")).exits(0);
    sandbox.run(&format!("{run} --codec draco:bits=9 --peak 9 --out b")).exits(0);
    sandbox.run("report a b --out merged").exits(2).says(&["differ in `peak`"]);
    assert!(!sandbox.path("merged/results.csv").exists());
}

//! The gate's verdicts on saved runs whose rows were changed by known amounts.

use crate::support::{CLOTH, Row, Sandbox, number, table};

/// Two saved runs, `old` and `new`, which start out with the same rows.
struct Pair(Sandbox);

impl Pair {
    /// Every job takes a second of CPU time and 10 MB.
    fn of(flags: &str) -> Self {
        let sandbox = Sandbox::new();
        sandbox
            .run(&format!("run --seq {CLOTH} --codec predictive --codec draco {flags} --out run"))
            .exits(0);
        let mut rows = sandbox.rows("run");
        for row in &mut rows {
            row.extend(["encode_cpu_s", "decode_cpu_s"].map(|name| (name.into(), "1".into())));
            row.insert("peak_memory".into(), "10000000".into());
        }
        ["old", "new"].into_iter().for_each(|folder| sandbox.save_rows("run", folder, &rows));
        Self(sandbox)
    }

    /// Saves the rows of `old` in a folder, with those of `predictive` changed. They come from coarse to fine.
    fn change(&self, folder: &str, change: impl Fn(&mut Vec<Row>)) -> &Self {
        let (mut ours, others): (Vec<Row>, Vec<Row>) =
            self.0.rows("old").into_iter().partition(|row| row["codec"] == "predictive");
        ours.sort_by(|a, b| number(a, "bpvf").total_cmp(&number(b, "bpvf")));
        change(&mut ours);
        self.0.save_rows("run", folder, &[ours, others].concat());
        self
    }

    fn each(&self, folder: &str, column: &str, change: impl Fn(f64) -> f64) -> &Self {
        self.change(folder, |rows| {
            rows.iter_mut().for_each(|row| set(row, column, change(number(row, column))))
        })
    }

    #[track_caller]
    fn check(&self, flags: &str, status: i32, words: &[&str]) -> &Self {
        self.0.run(&format!("check old --against new {flags}")).exits(status).says(words);
        self
    }
}

fn set(row: &mut Row, column: &str, value: impl ToString) {
    row.insert(column.into(), value.to_string());
}

fn make_lossless(row: &mut Row) {
    ["d1_db", "d2_db"].into_iter().for_each(|column| set(row, column, ""));
    set(row, "note", "no d1_db, d2_db: no frame has any error, so PSNR is infinite");
}

#[test]
fn each_metric_has_its_own_tolerance_and_decibels_are_compared_as_decibels() {
    let pair = Pair::of("--metrics kg,mpeg");
    pair.each("new", "d1_db", |decibels| decibels - 0.3)
        .check("", 1, &["-0.30 dB"])
        .check("--error-tolerance d1_db=0.29", 1, &[])
        .check("--error-tolerance d1_db=0.31", 0, &[])
        .check("--error-tolerance mpeg=0.31,d2_db=0", 0, &[])
        .check("--error-tolerance mpeg=0.31,d1_db=0.1", 1, &[])
        .check("--error-tolerance kg=50", 1, &[])
        // 0.3 dB is 3.51 % of the error.
        .check("--error-tolerance 3.5", 1, &[])
        .check("--error-tolerance 3.6", 0, &[])
        .check("--judge curves", 1, &["BD-rate in d1_db"])
        .check("--judge curves --error-tolerance d1_db=0.3", 0, &[])
        .check("--error-tolerance psnr=1", 2, &["no tolerance `psnr`"]);

    pair.change("new", |rows| make_lossless(rows.last_mut().unwrap())).check(
        "",
        0,
        &["1 better", "has no error"],
    );
    pair.0.run("check new --against old").exits(1).says(&["d1_db had no error"]);

    pair.each("new", "mpeg_peak", |peak| 4.0 * peak).check(
        "--markdown pr.md",
        2,
        &["the peak was"],
    );
    assert!(pair.0.read("pr.md").contains("not comparable"));
    pair.0.run("trend old new --out trend").exits(2).says(&["the peak was"]);
}

#[test]
fn a_curve_may_change_its_points_but_not_its_course_or_its_range() {
    let pair = Pair::of("--metrics kg");
    let curves = "--judge curves";
    pair.change("new", |rows| drop(rows.remove(3))).check("", 1, &["missing"]).check(
        curves,
        0,
        &["left the grid"],
    );
    pair.each("new", "bpvf", |rate| 1.02 * rate).check(
        curves,
        1,
        &["1 worse", "BD-rate in kg +2.00 %"],
    );
    pair.change("new", |rows| rows.truncate(4)).check(curves, 1, &["it covered kg from"]).check(
        "--judge curves --range-tolerance 70",
        0,
        &[],
    );
    pair.change("new", |rows| drop(rows.drain(..4))).check(curves, 1, &["it covered kg from"]);
    pair.change("new", |rows| rows.truncate(1)).check(curves, 1, &["it covered kg from"]);
    pair.change("new", Vec::clear).check(curves, 1, &["missing"]);
    // The same rates for far less error leave the old range behind, and that is no loss.
    for factor in [0.1, 1e-4] {
        pair.each("new", "kg", |kg| factor * kg).check(curves, 0, &["better"]);
    }
    // One point goes wrong, and so leaves the front that the BD-rate is taken on.
    pair.change("new", |rows| set(&mut rows[4], "kg", 50)).check(curves, 1, &["to 50.00"]);

    pair.change("old", |rows| set(rows.last_mut().unwrap(), "kg", 0));
    pair.change("new", |rows| drop(rows.pop())).check(curves, 1, &["lost its lossless point"]);
    pair.change("new", |rows| set(rows.last_mut().unwrap(), "kg", 1e-13)).check("", 0, &[]);
}

#[test]
fn time_is_cpu_time_over_the_reference_and_a_short_one_is_not_judged() {
    let pair = Pair::of("--metrics kg");
    let time = "--time-tolerance 50";
    pair.each("new", "decode_s", |seconds| 1000.0 * seconds).check(time, 0, &[]);
    pair.each("new", "decode_cpu_s", |_| 2.0).check("", 0, &[]).check(
        time,
        1,
        &["decoding time over draco's +100.00 %"],
    );

    let mut rows = pair.0.rows("old");
    rows.iter_mut().for_each(|row| {
        ["encode_cpu_s", "decode_cpu_s"].into_iter().for_each(|name| set(row, name, 3))
    });
    pair.0.save_rows("run", "new", &rows);
    let plain = "--time-tolerance 50 --time-reference none";
    pair.check(time, 0, &[]).check(plain, 1, &["encoding time +200.00 %"]);
    pair.each("new", "kg", |kg| kg);
    pair.0.write(
        "new/run.json",
        pair.0.read("new/run.json").replace("\"cpu\": \"", "\"cpu\": \"Another "),
    );
    pair.check(time, 0, &[]).check(plain, 2, &["--time-reference"]);

    pair.each("old", "decode_cpu_s", |_| 0.001);
    pair.each("new", "decode_cpu_s", |_| 0.004).check(
        time,
        0,
        &["too short to judge: decoding with predictive"],
    );
    pair.each("new", "decode_cpu_s", |_| 0.1).check(time, 1, &["decoding time"]);

    pair.change("new", |rows| set(&mut rows[2], "peak_memory", 13_000_000))
        .check("--memory-tolerance 29", 1, &["10.0 to 13.0 MB, +30.00 %"])
        .check("--memory-tolerance 31", 0, &[]);
    pair.change("new", |rows| set(&mut rows[2], "peak_memory", "")).check(
        "--memory-tolerance 31",
        2,
        &["peak_memory"],
    );
}

#[test]
fn a_trend_shows_each_fault_as_a_fault() {
    let pair = Pair::of("--metrics kg,surface");
    pair.change("crash", |rows| {
        ["bytes", "bpvf", "kg"].into_iter().for_each(|column| set(&mut rows[0], column, ""));
        set(&mut rows[0], "status", "failed");
    });
    pair.each("wrong", "kg", |kg| 1e4 * kg);
    pair.change("blind", |rows| rows.iter_mut().for_each(|row| set(row, "kg", "")));
    pair.change("gone", Vec::clear);
    pair.each("larger", "bpvf", |rate| 1.25 * rate);
    let text = pair.0.run("trend old crash wrong blind gone larger --out trend").exits(0).stdout;
    let line = text.lines().rfind(|line| line.starts_with("predictive")).unwrap();
    let words: Vec<&str> = line.split_whitespace().skip(3).collect();
    assert_eq!(words.join(" "), "0 failed off range no kg missing 25");
    let stored = &table(&pair.0.path("trend/tables/trend.csv"))[0];
    assert!(stored["crash"].is_empty() && (number(stored, "larger") - 25.0).abs() < 1e-9);
}

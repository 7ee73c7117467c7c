//! Winners and mean BD-rates, on rows whose answers are plain by hand.

use crate::support::{CLOTH, Row, Sandbox, number, table};

/// Each curve is a sequence, a name, a column, a factor on its rate, and its two errors.
fn report(curves: &[(&str, &str, &str, f64, [f64; 2])]) -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    sandbox
        .run(&format!("run --seq {CLOTH} --codec draco:bits=8 --metrics kg --out seed"))
        .exits(0);
    sandbox.write("in/run.json", sandbox.read("seed/run.json"));
    let mut rows = "sequence,codec,params,status,note,frames,vertices,diagonal,bytes,bpvf,kg,surface_rms,curve,job\n".to_owned();
    for &(sequence, name, column, factor, errors) in curves {
        for error in errors {
            let cells = if column == "kg" { format!("{error},") } else { format!(",{error}") };
            let rate = factor / error;
            rows += &format!("{sequence},{name},,ok,,1,1,50,9,{rate},{cells},{name},{error}\n");
        }
    }
    sandbox.write("in/results.csv", rows);
    let summary = sandbox.run("report in --out out").exits(0).stdout;
    (sandbox, summary)
}

fn bd_rates(sandbox: &Sandbox, curve: &str) -> Row {
    let rows = table(&sandbox.path("out/tables/bd-rate.csv"));
    rows.into_iter().find(|row| row["curve"] == curve).unwrap()
}

#[test]
fn a_sliver_of_overlap_names_no_winner_and_is_in_no_mean() {
    let with_rival_from = |low: f64| {
        report(&[("s", "draco", "kg", 1.0, [0.1, 1.0]), ("s", "mine", "kg", 0.5, [low, 10.0])]).0
    };
    let sliver = with_rival_from(0.95);
    let page = sliver.read("out/report.md");
    assert!(page.contains("No ranking") && page.contains("-50.0\\*"), "{page}");
    assert_eq!(bd_rates(&sliver, "mine")["mean"], "");
    let solid = with_rival_from(0.3);
    assert_eq!(table(&solid.path("out/tables/best.csv"))[0]["best"], "mine");
    assert!((number(&bd_rates(&solid, "mine"), "mean") + 50.0).abs() < 1e-9);
}

#[test]
fn a_mean_has_one_metric_and_the_same_sequences_for_every_curve() {
    let errors = [0.1, 1.0];
    let (sandbox, summary) = report(&[
        ("a", "draco", "kg", 1.0, errors),
        ("a", "mine", "kg", 0.5, errors),
        ("a", "partial", "kg", 0.1, errors),
        ("b", "draco", "kg", 1.0, errors),
        ("b", "mine", "kg", 0.7, errors),
        ("scan", "draco", "surface_rms", 1.0, errors),
        ("scan", "mine", "surface_rms", 3.0, errors),
    ]);
    let mine = bd_rates(&sandbox, "mine");
    assert!((number(&mine, "mean") + 40.0).abs() < 1e-9);
    assert!((number(&mine, "mean of surface_rms") - 200.0).abs() < 1e-9);
    assert_eq!(bd_rates(&sandbox, "partial")["mean"], "");
    assert!(summary.contains("surface_rms (% of diagonal)  0.200 to 2.00"), "{summary}");
}

#[test]
fn the_page_leads_with_a_chart_whose_legend_is_in_the_order_of_rank() {
    // `fine` shares no errors with `best`, and gets its place through `middle`.
    let (sandbox, _) = report(&[
        ("s", "fine", "kg", 3.0, [0.001, 0.05]),
        ("s", "middle", "kg", 2.0, [0.01, 1.0]),
        ("s", "draco", "kg", 9.0, [0.001, 1.0]),
        ("s", "best", "kg", 1.0, [0.1, 1.0]),
    ]);
    let page = sandbox.read("out/index.html");
    assert!(page.find("<svg").unwrap() < page.find("<table").unwrap());
    let keys = page.split("class=\"key\" data-curve=\"").skip(1);
    let names: Vec<&str> = keys.map(|rest| rest.split('"').next().unwrap()).collect();
    assert_eq!(names, ["best", "middle", "fine", "draco"]);
}

#[test]
fn a_short_curve_is_not_ranked_above_one_that_beats_it_wherever_they_meet() {
    let sandbox = report(&[("s", "draco", "kg", 1.0, [0.1, 1.0])]).0;
    // The anchor's rate hardly falls with its error, so a curve with only coarse points looks best against it.
    let points = [
        ("draco", [(0.001, 20.0), (1.0, 10.0)]),
        ("good", [(0.001, 16.0), (1.0, 0.1)]),
        ("coarse", [(0.1, 0.2 * 160f64.powf(1.0 / 3.0)), (1.0, 0.2)]),
        ("apart", [(0.002, 17.0), (0.01, 15.0)]),
    ];
    let mut rows =
        "sequence,codec,params,status,note,frames,vertices,diagonal,bytes,bpvf,kg,curve,job\n"
            .to_owned();
    for (name, points) in points {
        for (error, rate) in points {
            rows += &format!("s,{name},,ok,,1,1,50,9,{rate},{error},{name},{error}\n");
        }
    }
    sandbox.write("in/results.csv", rows);
    sandbox.run("report in --out out").exits(0);
    let [good, coarse] = ["good", "coarse"].map(|curve| bd_rates(&sandbox, curve));
    assert!(number(&coarse, "s") < number(&good, "s"), "each pair's own range misleads");

    let ranking = table(&sandbox.path("out/tables/ranking-kg.csv"));
    let places: Vec<[&str; 2]> =
        ranking.iter().map(|row| [&*row["place"], &row["curve"]]).collect();
    assert_eq!(places, [["1", "good"], ["2", "coarse"], ["3", "draco"], ["", "apart"]]);
    let share = |row: &Row| 1.0 + number(row, "mean") / 100.0;
    assert!((share(&ranking[1]) / share(&ranking[0]) - 2.0).abs() < 1e-9);
    assert_eq!(good["mean"], ranking[0]["mean"]);
    let page = sandbox.read("out/report.md");
    assert!(
        page.contains("over 0.100 to 1.00 on s") && page.contains("(0.00200 to 0.0100)"),
        "{page}"
    );
}

#[test]
fn the_leader_is_set_against_points_from_elsewhere_at_their_rates() {
    let (sandbox, _) = report(&[("s", "mine", "kg", 1.0, [0.1, 1.0])]);
    sandbox
        .write("rival.csv", "sequence,curve,bpvf,kg\ns,Rival,2,1\ns,Rival,5,0.1\ns,Rival,50,0.01");
    sandbox.run("report in --points rival.csv --out out").exits(0);
    let ratios = table(&sandbox.path("out/tables/equal-rate-against-Rival.csv"));
    assert!((number(&ratios[0], "KG error") - 0.5).abs() < 1e-9);
    assert!((number(&ratios[1], "KG error") - 2.0).abs() < 1e-9);
    assert_eq!(ratios[2]["KG error"], "", "nothing is extrapolated");
    let page = sandbox.read("out/report.md");
    assert!(page.contains("mine is behind Rival (published) in KG error on s, at 1 of 2 rates"));
}

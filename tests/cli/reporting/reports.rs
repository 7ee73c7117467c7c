use crate::support::{CLOTH, Sandbox, number, table};

#[test]
fn users_names_stay_text_in_every_format() {
    const NAME: &str = "=1+1<script>&|_%$\\";
    let sandbox = Sandbox::new();
    sandbox.write("suite.toml", format!("sequences = [{{ source = '{CLOTH}', name = '{NAME}' }}]\nmetrics = ['kg']\ncodecs = ['draco', {{ name = 'meshopt', label = '{NAME}' }}]"));
    sandbox.run("run suite.toml --out out").exits(0);
    let page = sandbox.read("out/index.html");
    assert!(
        page.matches("<script>").count() == 1 && page.contains("=1+1&lt;script&gt;&amp;|_%$\\")
    );
    assert!(
        !page.contains("http") && !page.contains("src=\"pictures"),
        "the page needs no other file"
    );
    assert!(
        sandbox
            .read("out/charts/1-1-script-_-kg.svg")
            .contains(">=1+1&lt;script&gt;&amp;|_%$\\</text>")
    );
    assert!(sandbox.read("out/tables/bd-rate.md").contains(r"=1+1&lt;script&gt;&amp;\|\_%\$\\"));
    assert!(
        sandbox
            .read("out/tables/bd-rate.tex")
            .contains(r"=1+1\textless{}script\textgreater{}\&\textbar{}\_\%\$\textbackslash{}")
    );
    assert_eq!(sandbox.rows("out")[0]["sequence"], format!("'{NAME}"));
    assert!(sandbox.read("out/tables/bd-rate.csv").starts_with("curve,'="));
    for (name, magic) in [
        ("charts/1-1-script-_-kg.pdf", &b"%PDF"[..]),
        ("charts/1-1-script-_-kg.png", b"\x89PNG"),
        ("tables/bd-rate.parquet", b"PAR1"),
    ] {
        assert!(
            std::fs::read(sandbox.path("out").join(name)).unwrap().starts_with(magic),
            "{name}"
        );
    }

    sandbox.run("report out --out again").exits(0);
    assert_eq!(sandbox.read("again/index.html"), page, "the saved rows give the very same report");
}

/// A saved run of the `predictive` paper with made-up straight curves: each a name and its rate at KG 1.
fn made_up_run(sandbox: &Sandbox, folder: &str, curves: &[(&str, f64)]) {
    let mut results = String::from(
        "sequence,codec,params,job,curve,status,note,frames,vertices,diagonal,bytes,bpvf,kg\n",
    );
    for (curve, rate) in curves {
        for (rank, kg) in [1.0f64, 0.1, 0.01].into_iter().enumerate() {
            results += &format!(
                "chicken,\"{curve}\",,step={rank},\"{curve}\",ok,,1,1,1,1,{},{kg}\n",
                rate * kg.powf(-0.2)
            );
        }
    }
    let machine = r#"{"cpu": "none", "os": "none", "architecture": "none", "threads": 1}"#;
    let fields = format!(
        r#""format_version": 1, "program_version": "0", "jobs": {}, "machine": {machine}, "sequences": []"#,
        3 * curves.len()
    );
    sandbox.write(&format!("{folder}/results.csv"), results);
    sandbox.write(
        &format!("{folder}/run.json"),
        format!(r#"{{{fields}, "suite": {{"paper": "predictive"}}}}"#),
    );
}

#[test]
fn a_verdict_turns_when_the_rows_contradict_the_claim() {
    let sandbox = Sandbox::new();
    for (combined, expected) in [
        (Some(3.0), "holds"),
        (Some(4.02), "too close to call"),
        (Some(4.5), "does not hold"),
        (None, "not testable"),
    ] {
        let curves: Vec<_> = [("angle", 4.0), ("averaging", 5.0), ("Lorenzo", 6.0)]
            .into_iter()
            .chain(combined.map(|rate| ("combined, squares", rate)))
            .collect();
        made_up_run(&sandbox, expected, &curves);
        sandbox.run_with(&["report", expected]).exits(0);
        let verdict = &table(&sandbox.path(expected).join("verdicts.csv"))[2];
        assert!(verdict["claim"].contains("best of the four"), "{verdict:?}");
        assert_eq!([&verdict["verdict"], &verdict["today"]], [expected; 2]);
    }
    let evidence = &table(&sandbox.path("holds/verdicts.csv"))[2]["evidence"];
    let evidence = table(&sandbox.path("holds").join(evidence));
    let first = evidence.iter().find(|line| !line["measured"].is_empty()).unwrap();
    assert!((number(first, "measured") + 25.0).abs() < 1e-6, "{first:?}");
    assert_eq!(
        [&first["rival"], &first["reading"], &first["outcome"]],
        ["angle", "squares", "yes"]
    );
    let report = sandbox.read("holds/report.md");
    assert!(
        report.contains("It needs at worst 25.0 % less rate than the angle predictor;"),
        "{report}"
    );
    assert!(report.contains("| holds | 1 | 3 |"), "{report}");
}

#[test]
fn an_improved_comparator_is_marked_and_keeps_its_name_for_programs() {
    let sandbox = Sandbox::new();
    let codecs = "--codec clustered-pca:coding=improved|plain --codec draco --anchor draco";
    sandbox.run(&format!("run --seq {CLOTH} --metrics kg {codecs} --out out")).exits(0);
    let rows = sandbox.rows("out");
    assert!(
        rows.iter().all(|row| row["improvements"].is_empty() != (row["curve"] == "clustered-pca"))
    );
    for name in [
        "tables/bd-rate.md",
        "tables/bd-rate.tex",
        "charts/synth-cloth-vertices-150-frames-8-kg.svg",
    ] {
        let text = sandbox.read(&format!("out/{name}"));
        assert!(
            text.contains("clustered-pca (improved)") && text.matches("(improved)").count() <= 3,
            "{name}"
        );
        assert!(text.contains("coding=plain") && !text.contains("plain (improved)"), "{name}");
    }
    assert!(sandbox.read("out/tables/bd-rate.csv").contains("\nclustered-pca,"));
}

#[test]
fn no_curve_is_called_best_while_a_lone_point_beats_it() {
    let sandbox = Sandbox::new();
    made_up_run(&sandbox, "out", &[("a", 4.0), ("b", 5.0)]);
    sandbox.run("report out --out before").exits(0);
    assert!(sandbox.read("before/curves.md").contains("% less rate"));
    sandbox.write(
        "out/results.csv",
        sandbox.read("out/results.csv") + "chicken,c,,step=0,c,ok,,1,1,1,1,1,0.1\n",
    );
    sandbox.write("out/run.json", sandbox.read("out/run.json").replace(": 6,", ": 7,"));
    sandbox.run("report out").exits(0);
    assert!(sandbox.read("out/curves.md").contains("No ranking"));
}

#[test]
fn the_tables_hold_hand_worked_values() {
    let sandbox = Sandbox::new();
    made_up_run(&sandbox, "out", &[("a", 4.0), ("b", 5.0), ("c", 2.0)]);
    sandbox.run("report out --anchor b").exits(0);
    let best = &table(&sandbox.path("out/tables/best.csv"))[0];
    assert!(
        best["best"] == "c"
            && best["than"] == "a"
            && (number(best, "% less rate") - 50.0).abs() < 1e-9
    );
    let means: Vec<f64> = table(&sandbox.path("out/tables/bd-rate.csv"))
        .iter()
        .map(|row| number(row, "mean").round())
        .collect();
    assert_eq!(means, [-60.0, -20.0]);
    let needed = &table(&sandbox.path("out/tables/rate-needed-chicken.csv"))[0];
    assert!((number(needed, "0.27") - 4.0 * 0.27f64.powf(-0.2)).abs() < 1e-9);
}

#[test]
fn every_paper_reproduces_on_small_sequences_and_names_its_stand_ins() {
    let sandbox = Sandbox::new();
    sandbox.run("data convert synth:figure:vertices=80,frames=102 data/samba").exits(0);
    for name in ["cow", "chicken", "dance", "horse-gallop", "dolphin"] {
        sandbox
            .run(&format!("data convert synth:figure:vertices=80,frames=26 data/{name}"))
            .exits(0);
    }
    for name in ["basketball", "mitch"] {
        sandbox
            .run(&format!("data convert synth:remeshed:vertices=80,frames=3 data/{name}"))
            .exits(0);
    }
    sandbox.run("reproduce --out out").exits(0).says(&["is not the catalogue's"]);
    for (paper, claims) in [
        ("predictive", 14),
        ("wavelet-gc", 10),
        ("wavelet-affine", 9),
        ("sgwt", 12),
        ("deformation", 12),
    ] {
        let folder = sandbox.path(&format!("out/{paper}"));
        let verdicts = table(&folder.join("verdicts.csv"));
        assert_eq!(verdicts.len(), claims);
        for verdict in verdicts {
            let evidence = table(&folder.join(&verdict["evidence"]));
            let has_rows = evidence.iter().any(|line| !line["range"].contains("lacks the rows"));
            assert!(has_rows && !verdict["claimed"].is_empty(), "{verdict:?}");
            let is_measured = !verdict["measured"].is_empty();
            assert!(
                is_measured || verdict["verdict"] == "not testable" || paper == "sgwt",
                "{verdict:?}"
            );
        }
        let report = sandbox.read(&format!("out/{paper}/report.md"));
        let places = ["## Tally", "### Fig. ", "## Verdicts", "### 1. "]
            .map(|part| report.find(part).unwrap());
        assert!(places.is_sorted() && !report.contains("lacks the rows to draw"), "{report}");
        for page in [report, sandbox.read(&format!("out/{paper}/curves.md"))] {
            for link in page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
                assert!(folder.join(link).is_file(), "{paper}: {link}");
            }
            assert!(!page.contains("### 2500") && !page.contains("### samba 61"));
        }
    }
    let evidence = sandbox.read("out/wavelet-affine/tables/evidence-1.csv");
    assert!(evidence.contains("\ncow for snake,") && evidence.contains("\ndolphin,"));
    sandbox.run("report out").exits(0).says(&["sgwt", "deformation"]);
    sandbox.run("reproduce nobody").exits(2).says(&["`nobody`", "wavelet-affine"]);
}

#[test]
fn results_with_decimal_commas_read_as_the_original_does() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&format!(
            "run --seq {CLOTH} --codec draco:bits=6|8 --codec meshopt --metrics kg --out out"
        ))
        .exits(0);
    let mut rows = sandbox.rows("out");
    for cell in
        rows.iter_mut().flat_map(|row| row.values_mut()).filter(|cell| cell.parse::<f64>().is_ok())
    {
        *cell = cell.replace('.', ",").replace('e', "E");
    }
    sandbox.save_rows("out", "saved", &rows);
    assert!(sandbox.read("saved/results.csv").contains(";\"0,"));
    sandbox.run("check saved --against out --rate-tolerance 0 --error-tolerance 0").exits(0);
    sandbox.run("report saved --out again").exits(0);
    assert_eq!(sandbox.read("again/tables/bd-rate.csv"), sandbox.read("out/tables/bd-rate.csv"));
}

//! Results from elsewhere, beside rows whose answers are plain by hand.

use crate::support::{CLOTH, Row, Sandbox, number, table};

/// At each D1, `mine` needs half of `draco`'s rate. The sequence has 2000 vertices and a diagonal of 50.
pub fn with_run() -> Sandbox {
    let sandbox = Sandbox::new();
    let mut rows = "sequence,codec,params,status,note,frames,vertices,diagonal,bytes,bpvf,surface_rms,d1_db,curve,job\n".to_owned();
    for sequence in ["basket", "other"] {
        for (name, factor) in [("draco", 2.0), ("mine", 1.0)] {
            for (rate, rms, d1) in [(1.0, 0.4, 60), (2.0, 0.2, 70), (4.0, 0.1, 80)] {
                let rate = rate * factor;
                rows +=
                    &format!("{sequence},{name},,ok,,1,2000,50,9,{rate},{rms},{d1},{name},{d1}\n");
            }
        }
    }
    let machine = r#"{"cpu": "none", "os": "none", "architecture": "none", "threads": 1}"#;
    let fields =
        r#""format_version": 1, "program_version": "0", "jobs": 12, "sequences": [], "suite": {}"#;
    sandbox.write("run/results.csv", rows);
    sandbox.write("run/run.json", format!(r#"{{{fields}, "machine": {machine}}}"#));
    sandbox
}

/// Four times the rate of `mine`.
pub const RIVAL: &str =
    "sequence,curve,kbit_per_frame,d1_db\nbasket,Rival,8,60\nbasket,Rival,32,80\n";

fn overlap(sandbox: &Sandbox, curve: &str) -> Row {
    let rows = table(&sandbox.path("run/tables/bd-rate-overlaps.csv"));
    rows.into_iter().find(|row| row["curve"] == curve && row["sequence"] == "basket").unwrap()
}

#[test]
fn every_unit_and_every_spreadsheet_gives_the_same_bd_rate() {
    let utf16 = |text: &str| {
        [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
    };
    let files: [Vec<u8>; 9] = [
        RIVAL.into(),
        "sequence,curve,bpvf,d1_db\nbasket,Rival,16,80\nbasket,Rival,4,60\n".into(),
        "sequence,curve,ratio,D1 dB\nbasket,Rival,24,60\nbasket,Rival,6,80\n".into(),
        "sequence,curve,mbit_per_s,fps,d1_db\nbasket,Rival,0.2,25,60\nbasket,Rival,0.8,25,80\n".into(),
        "sequence,curve,bpvf,surface_rms\nbasket,Rival,4,0.4\nbasket,Rival,16,0.1\n".into(),
        "sequence,curve,bpvf,surface_rms_percent\nbasket,Rival,4,0.8\nbasket,Rival,16,0.2\n".into(),
        "\u{feff}sep=;\r\nSequence;Curve;BPVF;surface_rms;;\r\nbasket;Rival ;4;0,4;;\r\n;;;;;\r\nbasket;Rival;16,0;0,1;;\r\n".into(),
        "Table 3\nsequence,curve,bpvf,surface_rms\nbasket,Rival,4,\"0,4\"\nbasket,Rival,16,\"0,1\"".into(),
        utf16(&RIVAL.replace(',', "\t")),
    ];
    for file in files {
        let sandbox = with_run();
        sandbox.write("points.csv", &file);
        sandbox.run("report run --points points.csv --anchor Rival").exits(0);
        let percent = number(&overlap(&sandbox, "mine"), "BD-rate %");
        assert!((percent + 75.0).abs() < 1e-9, "{percent}: {}", String::from_utf8_lossy(&file));
    }
}

#[test]
fn points_are_marked_win_nothing_and_outlive_their_file() {
    let sandbox = with_run();
    sandbox.write("points.csv", "sequence,curve,bpvf,d1_db,note\nbasket,mine,0.5,60,Not the same frames\nbasket,mine,2,80,\n");
    sandbox.run("report run --points points.csv").exits(0);
    std::fs::remove_file(sandbox.path("points.csv")).unwrap();
    sandbox.run("report run").exits(0);
    let published = overlap(&sandbox, "mine (published)");
    assert_eq!([&published["metric"], &published["note"]], ["D1 PSNR (dB)", "published"]);
    assert!((number(&published, "BD-rate %") + 75.0).abs() < 1e-9);
    assert!((number(&overlap(&sandbox, "mine"), "BD-rate %") + 50.0).abs() < 1e-9);
    let wide = table(&sandbox.path("run/tables/bd-rate.csv")).pop().unwrap();
    assert_eq!([&wide["note"], &wide["mean"]], ["published; by D1 PSNR on basket", ""]);
    assert_eq!(table(&sandbox.path("run/tables/best.csv"))[0]["best"], "mine");
    assert_eq!(sandbox.rows("run").len(), 12);
    let page = sandbox.read("run/report.md");
    assert!(
        page.contains("mine (published): Not the same frames") && page.contains("| mine | 100 |"),
        "{page}"
    );
}

#[test]
fn a_file_that_is_named_again_replaces_its_points() {
    let sandbox = with_run();
    for name in ["Rivla", "Rival"] {
        sandbox.write("points.csv", RIVAL.replace("Rival", name));
        sandbox.run("report run --points points.csv").exits(0);
    }
    assert!(!sandbox.read("run/index.html").contains("Rivla"));
}

#[test]
fn a_wrong_table_is_refused_with_what_is_valid() {
    let sandbox = with_run();
    let cases: [(String, &[&str]); 14] = [
        (RIVAL.replace("d1_db", "psnr"), &["unknown column `psnr`", "d1_db, d2_db"]),
        (
            RIVAL.replace("kbit_per_frame", "kbps"),
            &["`kbps`", "bpvf, kbit_per_frame, mbit_per_s, ratio"],
        ),
        (RIVAL.replace("kbit_per_frame", "mbit_per_s"), &["needs a column `fps`"]),
        (RIVAL.replace("d1_db", "bpvf"), &["2 columns of rates"]),
        (RIVAL.replace("d1_db", "d1_db,d1_db"), &["`d1_db` is there twice"]),
        ("sequence;curve;bpvf\nbasket;a;1".into(), &["no column of errors"]),
        (RIVAL.replace("d1_db", "sted"), &["no `sted`, only surface_rms, d1_db"]),
        (RIVAL.replace("basket", "cow"), &["`cow`", "basket; other"]),
        (RIVAL.to_owned() + "baskte,Rival,9,61", &["`baskte`", "basket; other"]),
        (RIVAL.replace(",8,", ",0,"), &["line 2", "not above zero"]),
        (RIVAL.replace(",32,", ",\"1,032\","), &["line 3", "has a comma"]),
        (RIVAL.replace(",80", ",80 dB"), &["line 3", "not a number"]),
        (RIVAL.replace("basket,Rival,32", ",,32"), &["line 3", "`sequence` is empty"]),
        ("sequence,curve,bpvf,kg\n".into(), &["no points"]),
    ];
    let before = sandbox.read("run/run.json");
    for (text, words) in cases {
        sandbox.write("points.csv", text);
        sandbox.run("report run --points points.csv").exits(2).says(words).says(&["points.csv"]);
    }
    assert_eq!(sandbox.read("run/run.json"), before);
    sandbox.write("points.csv", RIVAL.to_owned() + "cow,Rival,9,61");
    sandbox
        .run("report run --points points.csv --anchor rival")
        .exits(2)
        .says(&["draco; mine; Rival"]);
    sandbox.run("report run --points points.csv").exits(0).says(&["`cow`", "left out"]);
}

#[test]
fn a_suite_names_its_points_and_measures_more_on_one_sequence() {
    let sandbox = Sandbox::new();
    sandbox.write("study/rival.csv", "sequence,curve,bpvf,sted\na,Rival,5,0.1\na,Rival,50,0.001");
    sandbox.write(
        "study/suite.toml",
        format!(
            "sequences = [{{ source = '{CLOTH}', name = 'a', more_metrics = ['sted'] }}, '{CLOTH},seed=2']
            metrics = ['kg']\ncodecs = ['draco']\nanchor = 'Rival'\npoints = [{{ file = 'rival.csv', note = 'From a plot.', measured = true }}]"
        ),
    );
    sandbox.run("run study/suite.toml --out out").exits(0);
    assert!(
        sandbox.rows("out").iter().all(|row| row["sted"].is_empty() != (row["sequence"] == "a"))
    );
    assert_eq!(table(&sandbox.path("out/tables/bd-rate-overlaps.csv"))[0]["metric"], "STED");
    let page = sandbox.read("out/report.md");
    assert!(page.contains("Rival: From a plot.") && page.contains("Rival (measured elsewhere)"));
    std::fs::remove_file(sandbox.path("study/rival.csv")).unwrap();
    sandbox.run("check out").exits(0);
    sandbox.run("run study/suite.toml --dry-run").exits(2).says(&["rival.csv"]);
}

#[test]
fn a_spreadsheets_habits_are_read_or_named() {
    let sandbox = with_run();
    let plot = |name: &str, contents: &[u8]| {
        sandbox.write(name, contents);
        sandbox.run(&format!("plot run --seq basket --metric d1_db --points {name} --out f.tex"))
    };
    plot("p.xlsx", b"PK\x03\x04\x14\0\0\0\x08\0[Content_Types].xml").exits(2).says(&["workbook"]);
    let grouped = "sequence;curve;kbit_per_frame;d1_db\nbasket;R;8,5;60\nbasket;R;1.250,5;80\n";
    plot("p.csv", grouped.as_bytes()).exits(2).says(&["1.250,5", "line 3"]);
    let dashes = "sequence,curve,bpvf,d1_db,d2_db\nbasket,R,4,60,-\nbasket,R,16,80,N/A\n";
    plot("p.csv", dashes.as_bytes()).exits(0);
    assert!(sandbox.read("f.tex").contains("(4,60) (16,80)"));
}

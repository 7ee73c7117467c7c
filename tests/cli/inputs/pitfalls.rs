//! Input that could give a wrong number in silence.

use crate::support::{CLOTH, Sandbox, number, table};

fn tetrahedron(apex: f64) -> String {
    format!("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0.2 0.2 {apex}\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n")
}

fn write_frames(sandbox: &Sandbox, folder: &str, frames: &[String]) {
    for (index, text) in frames.iter().enumerate() {
        sandbox.write(&format!("{folder}/{index}.obj"), text);
    }
}

#[test]
fn exact_and_empty_frames_are_named_and_change_no_figure() {
    let sandbox = Sandbox::new();
    let (a, b, empty) = (tetrahedron(1.0), tetrahedron(0.99), "# nothing\n".to_owned());
    write_frames(&sandbox, "a", &[empty.clone(), a.clone(), a.clone()]);
    write_frames(&sandbox, "b", &[empty.clone(), b.clone(), a.clone()]);
    let measure = |line: &str| {
        sandbox.run(&format!("measure {line} --json --metrics mpeg,kg,surface,sted")).json()
    };
    let (all, filled, one) = (
        measure("a b --per-frame frames.csv"),
        measure("a b --frames 1.."),
        measure("a/1.obj b/1.obj"),
    );
    assert!(one["d1_db"].is_f64() && all["d1_db"] == one["d1_db"] && all["d2_db"] == one["d2_db"]);
    for name in ["kg", "sted", "surface_rms", "hausdorff", "diagonal"] {
        assert!(all[name].is_f64() && all[name] == filled[name], "{name}");
    }
    let note = all["note"].as_str().unwrap();
    assert!(note.contains("infinite: frame 2") && note.contains("original: frame 0"), "{note}");
    let frames = table(&sandbox.path("frames.csv"));
    assert!(frames.iter().map(|frame| frame["d1_db"].is_empty()).eq([true, false, true]));

    // A frame that the codec lost is an error that no figure may hide.
    write_frames(&sandbox, "lost", &[empty.clone(), b, empty]);
    assert!(measure("a lost")["surface_rms"].is_null());
    sandbox.run("run --seq a --codec draco:bits=8 --codec harmonic:step=0.01 --out out").exits(0);
    let rows = sandbox.rows("out");
    assert!(number(&rows[0], "surface_rms") > 0.0 && rows[0]["note"].contains("frame 0"));
    assert!(rows[1]["status"] == "skipped" && rows[1]["note"].contains("frame 1 has 4 vertices"));
}

#[test]
fn a_stray_vertex_is_warned_of_everywhere() {
    let sandbox = Sandbox::new();
    let frames = ["0.1 0.1 0.1", "90 0 0"].map(|place| format!("{}v {place}\n", tetrahedron(1.0)));
    write_frames(&sandbox, "a", &frames);
    for line in [
        "measure a a",
        "encode a a.mbs --codec predictive",
        "run --seq a --codec draco:bits=14 --out out",
    ] {
        assert!(!sandbox.run(&format!("{line} --frames 0..1")).exits(0).stderr.contains("scale"));
        sandbox
            .run(line)
            .exits(0)
            .says(&["warning: ", "vertex 4 is in no triangle but sets the scale"]);
    }
    let row = &sandbox.rows("out")[0];
    assert!(row["note"].contains("sets the scale") && number(row, "kg") > 0.0);
}

#[test]
fn a_catalogue_name_that_hides_a_folder_is_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.write("data/dance/0.obj", tetrahedron(1.0));
    write_frames(&sandbox, "project/dance", &[tetrahedron(1.0), tetrahedron(2.0)]);
    sandbox.write("project/suite.toml", "sequences = ['dance']\ncodecs = ['draco:bits=8']");
    sandbox.run("run project/suite.toml --out out").exits(0).says(&["`./dance` picks that"]);
    assert_eq!(sandbox.rows("out")[0]["frames"], "1");
    assert_eq!(sandbox.run("data info dance").exits(0).stderr, "");
}

#[test]
fn encode_says_what_it_drops() {
    let sandbox = Sandbox::new();
    sandbox.write("plain.obj", tetrahedron(1.0));
    sandbox.write(
        "rich.obj",
        tetrahedron(1.0).replace("v 0 0 0", "v 0 0 0 1 0 0") + "vt 0 0\nvn 0 0 1\n",
    );
    assert_eq!(sandbox.run("encode plain.obj a.mbs --codec predictive").exits(0).stderr, "");
    let ran = sandbox.run("encode rich.obj a.mbs --codec predictive");
    ran.exits(0).says(&["texture coordinates", "normals", "colours", "dropped"]);
}

fn saved_run() -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    sandbox
        .run(&format!("run --seq {CLOTH} --codec draco:bits=8|9 --metrics kg --out new"))
        .exits(0);
    sandbox.write("old/run.json", sandbox.read("new/run.json"));
    let results = sandbox.read("new/results.csv");
    (sandbox, results)
}

#[test]
fn the_gate_refuses_what_it_cannot_see() {
    let (sandbox, results) = saved_run();
    let first = &sandbox.rows("new")[0];
    let without_last_row = results.trim_end().rsplit_once('\n').unwrap().0;
    for (damaged, words) in [
        (results.replacen(",kg,", ",KG error,", 1), "no `kg` column"),
        (results.replacen(&first["kg"], "", 1), "has no `kg`"),
        (results.replacen("encode_s", "seconds", 1), "no `encode_s`"),
        (without_last_row.to_owned(), "1 of the 2 rows"),
    ] {
        sandbox.write("old/results.csv", damaged);
        for line in ["check old", "check old --against new"] {
            sandbox.run(&format!("{line} --time-tolerance 1e9")).exits(2).says(&["old: ", words]);
        }
        assert_ne!(sandbox.run("check new --against old --time-tolerance 1e9").code, 0);
    }
    sandbox.run("check old --update").exits(0);
    sandbox.run("check old --junit junit.xml").exits(0).says(&["3 unchanged"]);
    let junit = sandbox.read("junit.xml");
    assert_eq!(junit.matches(" time=\"").count(), junit.matches("<test").count());
}

#[test]
fn a_table_opens_below_a_title_and_its_faults_have_plain_words() {
    let (sandbox, results) = saved_run();
    for above in ["sep=,\r\n", "\"sep=,\"\n", "Results, by sequence\n,,,\n\n", "# a \"title\n"] {
        sandbox.write("old/results.csv", format!("{above}{results}"));
        sandbox.run("check old --against new").exits(0).says(&["3 unchanged"]);
    }
    sandbox.write("old/results.csv", format!("Title\n{},more\n", results.trim_end()));
    sandbox.run("report old").exits(2).says(&["line 4", "more cells than the header"]);
}

use super::{BODY, COARSE};
use crate::support::{CLOTH, Sandbox, number, table};

#[test]
fn without_the_choice_nothing_changes_and_info_mentions_them() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("data convert {BODY} bare")).exits(0).says(&["--textures keeps"]);
    sandbox.run(&format!("data convert {BODY} dressed --textures")).exits(0);
    let info = |line: &str| sandbox.run(&format!("data info {line} --json")).json();
    assert_eq!(info("bare")["digest"], info("dressed --textures")["digest"]);
    assert!(info("bare")["textures"].is_null() && info("dressed")["appearance_digest"].is_null());
    assert!(info("dressed")["textures"].as_str().unwrap().contains("--textures"));
    assert_eq!(
        info("dressed --textures")["textures"],
        "3 textured frames, the first with 96×64 texels"
    );
    for name in ["bare", "dressed"] {
        sandbox.run(&format!("encode {name} {name}.mbs --codec draco")).exits(0);
    }
    let [bare, dressed] =
        ["bare.mbs", "dressed.mbs"].map(|name| std::fs::read(sandbox.path(name)).unwrap());
    assert_eq!(bare, dressed);
    sandbox.run("run --seq dressed --metrics colour").exits(2).says(&["`colour`", "--textures"]);
    sandbox.run("run --seq dressed --codec draco:texture=png").exits(2).says(&["--textures"]);
}

#[test]
fn a_row_has_the_errors_that_the_single_commands_give() {
    let sandbox = Sandbox::new();
    let spec = "predictive:step=0.002,texture=jpeg";
    sandbox.run(&format!("run --seq {BODY} --textures --keep-order --codec {spec} --codec deformation:texture=jpeg --codec relief:step=0.01,texture=jpeg {COARSE} --out run")).exits(0);
    sandbox.run(&format!("encode {BODY} a.mbs --textures --codec {spec}")).exits(0);
    let rows = sandbox.rows("run");
    assert_eq!(number(&rows[0], "bytes"), sandbox.path("a.mbs").metadata().unwrap().len() as f64);
    for out in ["frames", "ply/%d.ply"] {
        sandbox.run(&format!("decode a.mbs {out}")).exits(0);
        let found =
            sandbox.run(&format!("measure {BODY} {out} --metrics colour {COARSE} --json")).json();
        assert_eq!(found["y_db"], number(&rows[0], "y_db"));
    }
    sandbox.run("decode a.mbs a.pc2").exits(0).says(&["textures and colours are dropped"]);

    let bits = &table(&sandbox.path("run/bits.csv"))[0];
    for part in ["texture", "coordinates"] {
        let share = number(bits, &format!("{part}_bits")) / 8.0 / number(&rows[0], "bytes");
        assert!(share > 0.01 && share == number(&rows[0], &format!("{part}_share")));
    }
    assert_eq!(rows[0]["texture_coder"], "jpeg");
    let of = |codec: &str| rows.iter().find(|row| row["codec"] == codec).unwrap();
    assert!(
        of("deformation")["status"] == "skipped" && of("deformation")["note"].contains("remeshes")
    );
    assert!(
        number(of("relief"), "y_db") > 20.0 && number(of("relief"), "coordinates_share") == 0.0
    );
    sandbox.run("report run --out again").exits(0);
    let report = sandbox.read("again/index.html");
    assert!(report.contains("Luma PSNR") && report.contains("error in luma"));
    assert_eq!(sandbox.rows("again"), rows);
}

#[test]
fn a_suite_may_mix_sequences_and_its_saved_run_repeats_from_another_folder() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("data convert {BODY} work/take --textures")).exits(0);
    sandbox.write(
        "work/suite.toml",
        format!(
            r#"
        sequences = ["{CLOTH}", {{ source = "take", images = "take/0001.png" }}]
        codecs = ["draco:bits=7|9,texture=jpeg|png"]
        peak = 20
    "#
        ),
    );
    sandbox.run("run work/suite.toml --out work/run").exits(0);
    let rows = sandbox.rows("work/run");
    let jobs: Vec<bool> = rows.iter().map(|row| row["job"].contains("texture=")).collect();
    assert_eq!(jobs, [false, false, true, true, true, true]);
    assert!(rows.iter().all(|row| row["y_db"].is_empty() != row["job"].contains("texture=")));
    std::fs::rename(sandbox.path("work"), sandbox.path("moved")).unwrap();
    sandbox.run("run moved/run/run.json --out again").exits(0);
    assert_eq!(sandbox.rows_without_times("again"), sandbox.rows_without_times("moved/run"));
    sandbox.run("check moved/run").exits(0);
    sandbox.run("view moved/run --seq take --job draco:bits=7,texture=png --out a.html").exits(0);
    sandbox.run(&format!("view moved/run --seq {CLOTH} --job draco:bits=7 --out b.html")).exits(0);

    // Another image is other data, so nothing of the first run is taken for it.
    std::fs::copy(sandbox.path("moved/take/0000.png"), sandbox.path("moved/take/0001.png"))
        .unwrap();
    sandbox
        .run("run moved/run/run.json --out again")
        .exits(0)
        .says(&["2 of 6 jobs are already done"]);
    sandbox.run("report again moved/run --out both").exits(2).says(&["digests differ"]);
}

#[test]
fn the_gate_sees_luma_fall_and_published_points_have_a_bd_rate_in_it() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("run --seq {BODY} --textures --codec draco:bits=6|7|8|9,texture=jpeg --metrics colour {COARSE} --out run")).exits(0);
    let mut rows = sandbox.rows("run");
    let mut points = String::from("sequence,curve,frames,bpvf,y_db\n");
    for row in &mut rows {
        points += &format!("\"{BODY}\",Rival,3,{},{}\n", 2.0 * number(row, "bpvf"), row["y_db"]);
        let lower = number(row, "y_db") - 1.0;
        row.insert("y_db".into(), lower.to_string());
    }
    sandbox.save_rows("run", "worse", &rows);
    sandbox.run("check run --against worse").exits(1).says(&["y_db"]);
    sandbox.write("points.csv", points);
    sandbox.run("table run --points points.csv --anchor Rival --metric y_db --out a.md").exits(0);
    assert!(sandbox.read("a.md").contains("50.0"), "{}", sandbox.read("a.md"));
}

#[test]
fn every_prefix_of_a_progressive_stream_has_its_texture() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("run --seq {BODY} --textures --codec sgwt:texture=png --prefixes 3 --metrics colour {COARSE} --out run")).exits(0);
    let luma: Vec<f64> = sandbox.rows("run").iter().map(|row| number(row, "y_db")).collect();
    assert!(luma.len() == 3 && luma.is_sorted(), "{luma:?}");
}

#[cfg(unix)]
#[test]
fn an_external_codec_gets_and_returns_textures_or_leaves_them_to_us() {
    let sandbox = Sandbox::new();
    let codec = |name: &str, files: &str, more: &str| {
        format!(
            r#"
        [[external]]
        name = "{name}"
        encode = ["sh", "-c", 'cd "$0" && sed -i.old {files} && rm *.old && tar -cf "$1" .', "{{input}}", "{{stream}}"]
        decode = ["sh", "-c", 'tar -xf "$0" -C "$1"', "{{stream}}", "{{output}}"]
        {more}
    "#
        )
    };
    let suite = [
        format!("sequences = ['{BODY}']\ntextures = true\npeak = 20\n"),
        "codecs = ['own', 'whole', 'shared:texture=jpeg', 'loses']".into(),
        codec("own", "s/x/x/ *.obj", ""),
        codec("whole", "/^v[[:blank:]].*[.]/d *.obj", "grid_bits = 8"),
        codec("shared", "s/^vt/fault/ *", "shared_textures = true"),
        codec("loses", "/^mtllib/d *.obj && rm *.png *.mtl", ""),
    ];
    sandbox.write("suite.toml", suite.concat());
    sandbox.run("run suite.toml --out run").exits(1);
    let rows = sandbox.rows("run");
    assert!(rows[0]["note"].contains("y_db, u_db, v_db: no frame has any error"), "{rows:?}");
    assert!(number(&rows[1], "y_db") > 30.0 && rows[1]["texture_share"].is_empty());
    assert!(number(&rows[2], "y_db") > 40.0 && rows[2]["texture_coder"] == "jpeg");
    assert!(rows[3]["status"] == "failed" && rows[3]["note"].contains("shared_textures"));
}

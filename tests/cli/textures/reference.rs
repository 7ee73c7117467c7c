//! Against mmetric and real captures.

use meshbench_datasets::{OpenOptions, open_path};
use meshbench_mesh::png;

use crate::support::{Sandbox, data, number, table, text};

#[test]
#[ignore = "needs the test data"]
fn colour_and_image_agree_with_mmetric() {
    let pairs = table(&data("reference/colour/expected.csv"));
    assert_eq!(pairs.len(), 6);
    for expected in pairs {
        let sandbox = Sandbox::new();
        let file = |column: &str| text(&format!("reference/colour/{}", expected[column]));
        // The table pairs meshes with images, whatever their materials name.
        let mut convert = vec![
            "data".into(),
            "convert".into(),
            file("b_mesh"),
            "b.ply".into(),
            "--textures".into(),
        ];
        convert.extend(
            (!expected["b_image"].is_empty()).then(|| format!("--images={}", file("b_image"))),
        );
        sandbox.run_with(&convert.iter().map(String::as_str).collect::<Vec<_>>()).exits(0);
        let found = sandbox
            .run_with(&["measure", &file("a_mesh"), "b.ply", "--metrics=colour,image", "--json"])
            .json();
        let columns =
            "y_db u_db v_db ibsm_geo_db ibsm_y_db ibsm_u_db ibsm_v_db ibsm_unmatched_percent";
        for column in columns.split(' ') {
            // mmetric gives an exact frame 99.99 dB.
            let difference = found[column].as_f64().unwrap_or(99.99) - number(&expected, column);
            let limit = if column.ends_with("_db") { 0.02 } else { 0.001 };
            assert!(difference.abs() < limit, "{} {column}: {difference}", expected["pair"]);
        }
    }
}

#[test]
#[ignore = "needs the test data"]
fn real_images_are_upright_and_have_the_catalogues_digests() {
    let mut options = OpenOptions::default();
    options.images = Some(data("textured/liam/textures"));
    let liam = open_path(&data("sequences/liam"), &options).unwrap().source;
    for frame in [7, 0] {
        let upright =
            std::fs::read(data(&format!("textured/liam/upright/{frame:05}.png"))).unwrap();
        let found = liam.frame(frame).unwrap().atlas().unwrap().images()[0].image().unwrap();
        assert!(*found == png::decode(&upright).unwrap(), "{frame}");
    }
    let info = |name: &str| {
        Sandbox::new().run_with(&["data", "info", &text(name), "--textures", "--json"]).json()
    };
    let catalogue = meshbench_datasets::Catalogue::load([]).unwrap();
    let listed = &catalogue.entry("basketball-textured").unwrap().appearance_digest;
    assert_eq!(info("textured/basketball")["appearance_digest"].as_str(), listed.as_deref());
    let images = format!("--images={}", text("textured/liam/textures"));
    let line = ["data", "info", &text("sequences/liam"), &images, "--json"];
    let listed = &catalogue.entry("liam-textured").unwrap().appearance_digest;
    assert_eq!(
        Sandbox::new().run_with(&line).json()["appearance_digest"].as_str(),
        listed.as_deref()
    );
    assert_eq!(
        info("textured/card")["textures"],
        "60 textured frames, the first with 512×256 texels"
    );
}

#[test]
#[ignore = "needs the test data and ffmpeg"]
fn draco_needs_less_rate_than_draco_with_x265_and_is_drawn_beside_it() {
    let sandbox = Sandbox::new();
    let sequence = text("textured/basketball");
    let run = [
        "run",
        "--seq",
        &sequence,
        "--textures",
        "--codec=draco:bits=9.5|11",
        "--metrics=colour",
        "--anchor=Draco + x265",
        "--out=run",
    ];
    sandbox.run_with(&run).exits(0);
    let theirs = table(&data("reference/vdmc-textured.csv"));
    let rows = sandbox.rows("run");
    for (row, point) in
        rows.iter().zip(theirs.iter().filter(|it| it["curve"] == "Draco + x265").step_by(2))
    {
        assert!(number(row, "bytes") * 8.0 / 3000.0 < 1.05 * number(point, "kbit_per_frame"));
        assert!(number(row, "y_db") > number(point, "y_db") - 0.25, "{row:?}");
    }
    let chart = sandbox.read("run/charts/basketball-y_db.svg");
    assert!(chart.contains("V-DMC 14.0") && chart.contains("Draco + x265"));
}

//! Checks against real data and outside programs. They are ignored unless asked for, and
//! `CONTRIBUTING.md` says what they need.

use std::path::PathBuf;
use std::process::Command;

use meshbench_codecs::Stream;
use meshbench_datasets::Catalogue;
use meshbench_metrics::{Curve, RdPoint, bd_rate};

use crate::support::{Row, Sandbox, data, finish, in_repository, number, table, text};

const FIXED: [&str; 5] = ["cow", "chicken", "dance", "samba", "horse-gallop"];

/// Runs on the real sequences into `out`.
fn run(sandbox: &Sandbox, sequences: &[&str], arguments: &str) -> Vec<Row> {
    let folder = text("sequences");
    let mut words = vec!["run", "--data-dir", &folder, "--out", "out"];
    words.extend(
        sequences.iter().flat_map(|name| ["--seq", name]).chain(arguments.split_whitespace()),
    );
    sandbox.run_with(&words).exits(0);
    sandbox.rows("out")
}

fn curve(rows: &[Row], sequence: &str, name: &str, column: &str) -> Curve {
    let ours = rows.iter().filter(|row| row["sequence"] == sequence && row["curve"] == name);
    Curve::through(
        &ours
            .map(|row| RdPoint { rate: number(row, "bpvf"), error: number(row, column) })
            .collect::<Vec<_>>(),
    )
    .unwrap()
}

/// Our rate over the reference's at each of a method's points.
fn against_reference(rows: &[Row], name: &str, method: &str) -> Vec<f64> {
    let points = table(&data("reference/rates.csv")).into_iter().filter(|point| {
        point["method"] == method && rows.iter().any(|row| row["sequence"] == point["sequence"])
    });
    let ratios: Vec<f64> = points
        .map(|point| {
            curve(rows, &point["sequence"], name, "kg").rate_at(number(&point, "kg")).unwrap()
                / number(&point, "bpvf")
        })
        .collect();
    assert!(!ratios.is_empty());
    ratios
}

#[test]
#[ignore = "needs the test data"]
fn metrics_agree_with_libigl_metro_and_mmetric() {
    let pairs = table(&data("reference/pairs/expected.csv"));
    assert_eq!(pairs.len(), 5);
    for expected in pairs {
        let [a, b] = ["a", "b"]
            .map(|side| text(&format!("reference/pairs/{}-{side}.ply", expected["pair"])));
        let found = Sandbox::new()
            .run_with(&[
                "measure",
                &a,
                &b,
                "--metrics",
                "surface,metro,hausdorff-bound,mpeg",
                "--json",
            ])
            .json();
        for (way, suffix) in [("a_to_b", "ab"), ("b_to_a", "ba")] {
            let ratio = |ours: &str, theirs: &str| {
                found[way][ours].as_f64().unwrap()
                    / number(&expected, &format!("{theirs}_{suffix}"))
            };
            for (ours, theirs, tolerance) in [
                ("surface_mean", "area_mean", 0.01),
                ("surface_rms", "area_rms", 0.01),
                ("metro_rms", "metro_rms", 0.005),
            ] {
                assert!(
                    (ratio(ours, theirs) - 1.0).abs() <= tolerance,
                    "{} {ours} {way}",
                    expected["pair"]
                );
            }
            // The true distance is up to 0.1 % above the reference, which is rounded to five digits.
            let (lower, upper) =
                (ratio("hausdorff", "hausdorff"), ratio("hausdorff_upper", "hausdorff"));
            assert!(
                upper <= lower * 1.001 && upper >= 0.9999 && lower <= 1.0011,
                "{}: {lower} {upper}",
                expected["pair"]
            );
        }
        for column in ["d1_db", "d2_db"] {
            assert!(
                (found[column].as_f64().unwrap() - number(&expected, column)).abs() <= 0.1,
                "{} {column}",
                expected["pair"]
            );
        }
    }
}

#[test]
#[ignore = "needs the test data"]
fn public_files_give_their_counts() {
    let files = table(&data("formats/expected.csv"));
    assert_eq!(files.len(), 20);
    for expected in files {
        let found = Sandbox::new()
            .run_with(&["data", "info", &text(&format!("formats/{}", expected["file"])), "--json"])
            .json();
        assert_eq!(
            ["vertices", "triangles"].map(|name| found[name].to_string()),
            ["vertices", "triangles"].map(|name| expected[name].clone()),
            "{}",
            expected["file"]
        );
    }
    let (sandbox, fox) = (Sandbox::new(), text("formats/gltf/Fox/Fox.gltf"));
    assert_eq!(
        sandbox.run_with(&["data", "info", &fox, "--weld", "--json"]).json()["vertices"],
        290
    );
    sandbox
        .run_with(&["run", "--seq", &fox, "--clip", "Walk", "--out", "out"])
        .exits(0)
        .says(&["--weld", "0 failed"]);
}

#[test]
#[ignore = "needs the test data"]
fn all_sequences_give_their_digests_also_after_conversion() {
    // Those with textures follow, and have a test of their own. The held-out ones are not in the test data.
    let catalogue = Catalogue::load([]).unwrap();
    for entry in catalogue.entries().iter().take_while(|one| !one.name.ends_with("-textured")) {
        let (sandbox, source) = (Sandbox::new(), text(&format!("sequences/{}", entry.name)));
        let outs = if FIXED.contains(&entry.name.as_str()) {
            &["objs", "plys.ply", "cache.pc2"][..]
        } else {
            &["objs", "plys.ply"]
        };
        outs.iter()
            .for_each(|out| drop(sandbox.run_with(&["data", "convert", &source, out]).exits(0)));
        for path in outs.iter().chain([&source.as_str()]) {
            assert_eq!(
                sandbox.run_with(&["data", "info", path, "--json"]).json()["digest"],
                *entry.digest,
                "{} {path}",
                entry.name
            );
        }
    }
}

#[test]
#[ignore = "needs the test data"]
fn predictors_and_wavelets_reach_their_reference_rates() {
    let sandbox = Sandbox::new();
    let rows = run(
        &sandbox,
        &FIXED[..3],
        "--metrics kg --codec predictive:predictor=lorenzo|averaging|angle --codec wavelet",
    );
    for (predictor, method) in [("lorenzo", "lorenzo"), ("averaging", "mvavg"), ("angle", "angle")]
    {
        let ratios = against_reference(&rows, &format!("predictive:predictor={predictor}"), method);
        assert!(ratios.iter().all(|&ratio| ratio <= 1.05), "{predictor}: {ratios:?}");
    }
    assert!(
        against_reference(&rows, "wavelet", "wavelet-order0").iter().all(|&ratio| ratio <= 1.0)
    );
    let low_rates =
        run(&sandbox, &["horse-gallop"], "--metrics kg --codec wavelet-gc:rate=0.5|0.6|0.7");
    for row in rows.iter().filter(|row| row["codec"] == "wavelet").chain(&low_rates) {
        let target: f64 = row["params"].split(['=', ',']).nth(1).unwrap().parse().unwrap();
        assert!((number(row, "bpvf") / target - 1.0).abs() <= 0.05, "{row:?}");
    }

    let rows = run(
        &sandbox,
        &["dance", "samba"],
        "--metrics kg --codec predictive:step=0.01 --frames 0..1",
    );
    assert!(rows.iter().zip(table(&sandbox.path("out/bits.csv"))).all(|(row, bits)| number(
        &bits,
        "connectivity_bits"
    ) <= 3.0
        * number(row, "vertices")));
}

#[test]
#[ignore = "needs the test data"]
fn plain_pca_meets_its_target_at_the_reference_rates() {
    let codecs =
        "--codec pca:coding=plain,bits=12|16|32 --codec clustered-pca:coding=plain,bits=16|32";
    let sequences = ["cow", "chicken", "dance", "horse-gallop"];
    let rows = run(&Sandbox::new(), &sequences, &format!("--metrics kg --target-kg 0.1 {codecs}"));
    let expected = table(&data("reference/plain-pca.csv"));
    assert_eq!(expected.len(), rows.len());
    for point in expected {
        let bits = |row: &Row| {
            row["job"].split("bits=").nth(1).map_or("16".into(), |rest| rest[..2].to_owned())
        };
        let is_it = |row: &&Row| {
            row["sequence"] == point["sequence"]
                && row["codec"] == point["method"]
                && bits(row) == point["bits"]
        };
        let ratio =
            number(rows.iter().find(is_it).unwrap(), "bpvf") / number(&point, "bpvf_at_kg_0.1");
        let least = if point["method"] == "pca" { 0.85 } else { 0.0 };
        assert!((least..=1.15).contains(&ratio), "{point:?}: {ratio}");
    }
}

#[test]
#[ignore = "needs the test data"]
fn tfan_agrees_with_its_authors_program() {
    let sandbox = Sandbox::new();
    let arguments = "--metrics surface --frames 0..1 --codec tfan:bits=8|10|12";
    let rows = run(&sandbox, &["basketball", "mitch", "samba"], arguments);
    let (parts, expected) =
        (table(&sandbox.path("out/bits.csv")), table(&data("reference/tfan.csv")));
    assert_eq!(expected.len(), rows.len());
    for ((row, parts), point) in rows.iter().zip(parts).zip(expected) {
        for (ours, theirs) in [
            (number(row, "bpvf"), "bpv"),
            (number(&parts, "connectivity_bits") / number(row, "vertices"), "connectivity_bpv"),
            (100.0 * number(row, "surface_rms") / number(row, "diagonal"), "surface_rms_percent"),
        ] {
            assert!(
                (ours / number(&point, theirs) - 1.0).abs() <= 0.1,
                "{point:?}: {theirs} {ours}"
            );
        }
    }
}

#[test]
#[ignore = "needs the test data"]
fn harmonic_and_coddyac_reach_their_reference_rates() {
    let rows = run(
        &Sandbox::new(),
        &FIXED,
        "--metrics kg --codec harmonic:step=0.06|0.016|0.003|0.0003 --codec coddyac:step=0.04|0.005|0.001|0.0002",
    );
    let ratios = against_reference(&rows, "harmonic", "dense-spectral");
    assert!(ratios.iter().sum::<f64>() / ratios.len() as f64 <= 0.85, "{ratios:?}");
    for sequence in FIXED {
        let [harmonic, coddyac] =
            ["harmonic", "coddyac"].map(|name| curve(&rows, sequence, name, "kg"));
        assert!(
            bd_rate(&coddyac, &harmonic, Some([0.05, 1.0])).unwrap().percent <= -20.0,
            "{sequence}"
        );
    }
    for (sequence, spectral) in [("cow", 2.831), ("chicken", 0.967)] {
        assert!(curve(&rows, sequence, "coddyac", "kg").rate_at(0.1).unwrap() <= 2.0 * spectral);
    }
}

#[test]
#[ignore = "needs the test data"]
fn the_deformation_solver_leaves_little_of_the_motion_between_scans() {
    let sandbox = Sandbox::new();
    for (sequence, most) in [("basketball", 0.35), ("mitch", 0.15)] {
        // A group of two at 18 bits deforms what is all but the original previous frame.
        let entries: Vec<String> = (0..9)
            .map(|pair| {
                format!(
                    "{{ source = '{sequence}', name = '{pair}', frames = '{pair}..{}' }}",
                    pair + 2
                )
            })
            .collect();
        sandbox.write(
            "pairs.toml",
            format!(
                "sequences = [{}]\ncodecs = ['deformation:bits=18,nodes=150,layout=uniform']",
                entries.join(",")
            ),
        );
        run(&sandbox, &[], "pairs.toml --metrics surface");
        let share = |row: &Row| {
            let pair: usize = row["sequence"].parse().unwrap();
            let mut files: Vec<PathBuf> = std::fs::read_dir(data("sequences").join(sequence))
                .unwrap()
                .map(|file| file.unwrap().path())
                .collect();
            files.sort();
            let repeated = sandbox
                .run_with(&[
                    "measure",
                    files[pair + 1].to_str().unwrap(),
                    files[pair].to_str().unwrap(),
                    "--json",
                ])
                .json();
            number(row, "surface_rms") / repeated["surface_rms"].as_f64().unwrap()
        };
        let mean = table(&sandbox.path("out/frames.csv"))
            .iter()
            .filter(|row| row["frame"] == "1")
            .map(share)
            .sum::<f64>()
            / 9.0;
        println!("{sequence}: {:.1} % of the error of repeating the last frame", 100.0 * mean);
        assert!(mean > 0.0 && mean <= most, "{sequence}: {mean}");
    }
}

#[test]
#[ignore = "needs draco_encoder and draco_decoder"]
fn googles_draco_reads_our_frames_and_we_read_its_files() {
    let sandbox = Sandbox::new();
    sandbox.run("encode synth:figure:frames=1 stream --codec draco:bits=10.5 --any-order").exits(0);
    sandbox.run("decode stream ours.ply").exits(0);
    let stream = std::fs::read(sandbox.path("stream")).unwrap();
    let payload = Stream::open(&stream).unwrap().payload();
    sandbox.write(
        "frame.drc",
        &payload[payload.windows(5).position(|bytes| bytes == b"DRACO").unwrap()..],
    );
    finish(
        Command::new("draco_decoder")
            .args(["-i", "frame.drc", "-o", "theirs.ply"])
            .current_dir(sandbox.path("")),
    )
    .exits(0);
    let digest =
        |file: &str| sandbox.run(&format!("data info {file} --json")).json()["digest"].clone();
    assert!(
        digest("theirs.ply") == digest("ours.ply") && digest("frame.drc") == digest("ours.ply")
    );

    sandbox
        .run_with(&["run", &in_repository("examples/draco-encoder/suite.toml"), "--out", "out"])
        .exits(0);
    let [theirs, ours] = ["draco_encoder", "draco"].map(|name| {
        curve(&sandbox.rows("out"), "synth:figure:vertices=1000,frames=4", name, "surface_rms")
    });
    assert!(bd_rate(&theirs, &ours, None).unwrap().percent.abs() < 2.0);
}

#[test]
#[ignore = "needs the test data"]
fn each_small_input_gives_its_right_result() {
    let sandbox = Sandbox::new();
    let run = |folder: &str, line: &str| {
        let line = line.replace("OUT", sandbox.path("out").to_str().unwrap());
        let mut command = sandbox.command(&line.split(' ').collect::<Vec<_>>());
        let command = command.env("MESHBENCH_DATA", text("sequences"));
        finish(command.current_dir(text(&format!("inputs/{folder}"))))
    };
    for (folder, line, pointer, expected) in [
        ("frame-names", "measure negative-in-order negative", "/kg", 0.0),
        ("frame-names", "measure decimal-in-order decimal", "/kg", 0.0),
        ("frame-names", "data info two-numbers", "/frames", 3.0),
        ("frame-names", "data info glb", "/frames", 2.0),
        ("frame-names", "data info glb", "/vertices", 4.0),
        ("concave", "measure ngon.obj tris.obj", "/hausdorff", 0.0),
        ("unused-parts", "data info windows-nan.ply", "/triangles", 4.0),
        ("unused-parts", "data info short-face.ply", "/triangles", 4.0),
        ("unused-parts", "data info empty-scene.gltf", "/triangles", 1.0),
        ("exact-frame", "measure a b --metrics mpeg", "/d1_db", 54.232),
    ] {
        let found = run(folder, &format!("{line} --json")).json();
        let found = found.pointer(pointer).and_then(|value| value.as_f64()).unwrap();
        assert!((found - expected).abs() <= 1e-12 + 1e-4 * expected, "{line}: {found}");
    }
    for (folder, line, code, words) in [
        ("own-folder", "data info dance", 0, "`./dance` picks"),
        ("exact-frame", "measure a b --metrics mpeg", 0, "frame 0"),
        ("lost-column", "check old --against new", 2, "no `kg` column"),
        ("stray-vertex", "measure a-stray.obj b-stray.obj --metrics kg,mpeg", 0, "sets the scale"),
        ("unused-parts", "data info short-face.ply", 0, "left out"),
        ("", "encode face-order OUT.mbs --codec harmonic", 0, "bytes"),
        ("", "encode empty-frame OUT.mbs --codec draco", 0, "bytes"),
        ("", "decode OUT.mbs OUT-frames", 0, "3 frames"),
        ("", "data info OUT-frames", 0, "frame 1 has 0 vertices"),
        ("", "report sep-line --out OUT", 0, "2 ok"),
        ("sliver-overlap", "report saved --out OUT", 0, "4 ok"),
    ] {
        run(folder, line).exits(code).says(&[words]);
    }
    assert!(sandbox.read("out/report.md").contains("No ranking"));
}

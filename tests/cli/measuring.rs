//! What `measure` and a run say of their precision, and the metrics on request.

use crate::support::{CLOTH, Sandbox, number};

/// Two triangulations of one bent quad, which are the four faces of a regular tetrahedron.
fn bent_quads() -> Sandbox {
    let sandbox = Sandbox::new();
    let vertices = "v 0 0 0\nv 1 0 1\nv 1 1 0\nv 0 1 1\n";
    sandbox.write("a.obj", format!("{vertices}f 1 2 3\nf 1 3 4\n"));
    sandbox.write("b.obj", format!("{vertices}f 1 2 4\nf 2 3 4\n"));
    sandbox
}

#[test]
fn measure_states_the_standard_error_that_it_reached() {
    let sandbox = bent_quads();
    let result = sandbox.run("measure a.obj b.obj --metrics surface --json").json();
    let rms = result["surface_rms"].as_f64().unwrap();
    let error = result["standard_error"]["surface_rms"].as_f64().unwrap();
    assert!(error > 0.0 && error <= 1e-3 * rms && (rms - 18f64.sqrt().recip()).abs() < 3.0 * error);
    sandbox.run("measure a.obj b.obj").exits(0).says(&["standard error"]);

    let counted = sandbox.run("measure a.obj b.obj --metrics surface --samples 100 --json").json();
    assert!(counted["standard_error"]["surface_rms"].is_null());
}

#[test]
fn a_precision_beyond_the_cap_is_a_warning_and_a_note() {
    let sandbox = bent_quads();
    let words = "short of the precision";
    let options = "--metrics surface --precision 1e-12";
    sandbox
        .run(&format!(
            "run --seq synth:cloth:vertices=16,frames=1 --codec draco:bits=3 {options} --out out"
        ))
        .exits(0);
    assert!(sandbox.rows("out")[0]["note"].contains(words));
    sandbox.run(&format!("measure a.obj b.obj {options}")).exits(0).says(&["warning: ", words]);
}

#[test]
fn the_metrics_of_learned_codecs_reach_tables_charts_and_the_gate() {
    let sandbox = Sandbox::new();
    let run = format!(
        "run --seq {CLOTH} --codec draco:bits=5|6|7 --metrics chamfer,fscore,p95 --precision 0.01"
    );
    sandbox.run(&format!("{run} --fscore-distance 0.3% --out out")).exits(0);
    let rows = sandbox.rows("out");
    for (column, falls) in
        [("chamfer", true), ("chamfer_squared", true), ("surface_p95", true), ("fscore", false)]
    {
        assert!(
            rows.windows(2)
                .all(|pair| (number(&pair[1], column) < number(&pair[0], column)) == falls)
        );
    }
    sandbox.run("plot out --metric fscore --out fscore.svg").exits(0);
    sandbox.run("check out").exits(0);
    sandbox.run(&format!("{run} --fscore-distance -1 --out other")).exits(2);
}

#[test]
fn a_copy_may_be_just_the_frames_that_are_picked() {
    let sandbox = Sandbox::new();
    sandbox.run("data convert synth:cloth:vertices=16,frames=6 full").exits(0);
    sandbox.run("data convert full part --frames 3..5").exits(0);
    assert_eq!(sandbox.run("measure full part --frames 3..5 --json").json()["rmse"], 0.0);
    assert_eq!(sandbox.run("measure full full --frames 3..5 --json").json()["rmse"], 0.0);
}

#[test]
fn sequences_of_unlike_lengths_get_the_way_to_compare_them() {
    let sandbox = Sandbox::new();
    for (name, options) in [("a", "--frames ..4"), ("b", ""), ("c", "--fps 15")] {
        sandbox
            .run(&format!("data convert synth:cloth:vertices=16,frames=7 {name}.glb {options}"))
            .exits(0);
    }
    sandbox.run("measure a.glb b.glb").exits(2).says(&["0.1000 s and 0.2000 s", "--frames 0..4"]);
    sandbox.run("measure a.glb b.glb --frames 0..4").exits(0);
    sandbox.run("measure a.glb c.glb").exits(2).says(&["30 and 15 frames a second", "--fps 30"]);
}

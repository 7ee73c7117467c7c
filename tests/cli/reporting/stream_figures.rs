//! The figures that compare single streams: error by frame, and meshes coloured by error.

use crate::support::{CLOTH, Sandbox, number, table};

fn with_run() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("run --seq {CLOTH} --codec draco --codec predictive --out run")).exits(0);
    sandbox
}

/// The errors of the first line of a `.tex` figure.
fn first_line(tex: &str) -> Vec<f64> {
    let plots = tex.split_once(r"\addplot").unwrap().1;
    let points = plots.split_once("coordinates {").unwrap().1.split_once('}').unwrap().0;
    let error = |point: &str| point.split_once(',').unwrap().1.trim_end_matches(')').parse();
    points.split(' ').map(|point| error(point).unwrap()).collect()
}

#[test]
fn errors_by_frame_are_those_of_measure_whether_saved_or_recorded() {
    let sandbox = with_run();
    sandbox.run(&format!("encode {CLOTH} s.mbs --codec draco:bits=8")).exits(0);
    sandbox.run("decode s.mbs decoded").exits(0);
    sandbox.run(&format!("measure {CLOTH} decoded --per-frame errors.csv")).exits(0);
    let frames = table(&sandbox.path("errors.csv"));
    // A recorded row of a run without `frames.csv` is coded and measured again.
    sandbox.save_rows("run", "bare", &sandbox.rows("run"));
    sandbox.run(&format!("run --seq {CLOTH} --codec meshopt --with bare --out later")).exits(0);
    for run in ["run", "later"] {
        let choices = "--kind frames --job draco:bits=8=Coarse --metric rmse --model-units";
        sandbox.run(&format!("plot {run} {choices} --out f.tex")).exits(0);
        let tex = sandbox.read("f.tex");
        let line = first_line(&tex);
        assert!(tex.contains("Coarse, ") && line.len() == 8, "{tex}");
        for (drawn, frame) in line.iter().zip(&frames) {
            assert!((drawn / number(frame, "rmse") - 1.0).abs() < 1e-4);
        }
    }
}

#[test]
fn meshes_are_at_one_rate_under_one_colour_bar() {
    let sandbox = with_run();
    let choices = "--kind meshes --curve draco=D --curve predictive=P --frame 3 --size 120mm";
    sandbox.run(&format!("plot run {choices} --at-rate 21 --out m.svg --out m.pdf")).exits(0);
    let svg = sandbox.read("m.svg");
    assert!(svg.contains("width=\"340.16pt\"") && svg.contains("frame 3"));
    assert_eq!(svg.matches("Distance to the original surface").count(), 1);
    let rates: Vec<f64> =
        (svg.split(" bpvf").filter_map(|before| before.rsplit(['>', '\n']).next()?.parse().ok()))
            .collect();
    assert_eq!(rates.len(), 2);
    assert!((rates[1] / 21.0 - 1.0).abs() < 0.025, "{rates:?}");

    let ran = sandbox.run(&format!("plot run {choices} --at-rate 0.001 --out m.png")).exits(0);
    ran.says(&["`draco` has no setting for 0.00100 bpvf"]);
}

#[test]
fn a_choice_that_the_kind_cannot_take_is_refused() {
    let sandbox = with_run();
    for (options, words) in [
        ("--kind meshes", "needs some curves or some jobs"),
        ("--kind meshes --curve draco --frame 8", "there is no frame 8"),
        ("--kind frames --job draco", "bits=8"),
        ("--kind frames --curve draco --turn 10", "takes no turn"),
        ("--job draco:bits=8", "takes no jobs"),
    ] {
        sandbox.run(&format!("plot run {options} --out f.pdf")).exits(2).says(&[words]);
    }
}

#[test]
fn a_suite_draws_both_kinds() {
    let sandbox = Sandbox::new();
    let figure =
        |kind| format!("[[figure]]\nkind = '{kind}'\nout = '{kind}.pdf'\ncurves = 'draco'\n");
    let start = format!("sequences = ['{CLOTH}']\ncodecs = ['draco']\n");
    sandbox.write("suite.toml", start + &figure("frames") + &figure("meshes"));
    sandbox.run("run suite.toml --out run").exits(0);
    assert_eq!(sandbox.files("run/figures"), ["frames.pdf", "meshes.pdf"]);
}

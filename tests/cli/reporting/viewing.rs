//! What `view` takes and refuses. `tests/test_player.py` drives the page itself.

use serde_json::Value;

use crate::support::{CLOTH, Sandbox};

fn index(sandbox: &Sandbox) -> Value {
    let page = sandbox.read("page.html");
    let text = page.split("id=\"index\">").nth(1).unwrap().split("</script>").next().unwrap();
    serde_json::from_str(text).unwrap()
}

#[test]
fn a_stream_and_its_decoded_frames_show_alike_also_for_a_range() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("encode {CLOTH} whole --codec draco:bits=8")).exits(0);
    sandbox.run("decode whole whole.pc2").exits(0);
    sandbox.run("decode whole part/ --frames 2..5").exits(0);
    sandbox.run(&format!("encode {CLOTH} part.mbs --codec predictive --frames 2..5")).exits(0);
    sandbox
        .run(&format!("view {CLOTH} whole whole.pc2 part/ part.mbs --frames 2..5 --out page.html"))
        .exits(0);
    let index = index(&sandbox);
    assert_eq!([&index["firstNumber"], &index["frameCount"]], [2, 3]);
    let errors = |copy: usize| &index["copies"][copy]["errors"];
    assert!(errors(0) == errors(1) && errors(0) == errors(2) && errors(0) != errors(3));
    let least =
        (0..4).flat_map(|copy| errors(copy)[0].as_array().unwrap()).filter_map(Value::as_f64);
    assert!(16.0 * index["grid"]["step"].as_f64().unwrap() <= least.fold(f64::MAX, f64::min));
}

#[test]
fn a_page_over_its_limit_keeps_the_frames_around_the_worst_and_says_so() {
    let sandbox = Sandbox::new();
    sandbox.run("data convert synth:figure:vertices=600,frames=60 a/%02d.obj").exits(0);
    sandbox.run("data convert synth:figure:vertices=600,frames=60 b/%02d.obj").exits(0);
    sandbox.write("b/45.obj", sandbox.read("a/20.obj"));
    let ran = sandbox.run("view a b --max-size 150K --out page.html").exits(0);
    let index = index(&sandbox);
    let start = index["start"].as_u64().unwrap() as usize;
    let end = start + index["frames"].as_array().unwrap().len();
    assert!(start > 20 && start < 42 && end > 48, "{start}..{end}");
    ran.says(&[&format!("frames {start}..{end} of 0..60"), "--frames"]);
    assert!((135_000..=150_000).contains(&sandbox.read("page.html").len()));
    sandbox.run("view a b --max-size 10K --out page.html").exits(2).says(&["not even one frame"]);
}

#[cfg(unix)]
#[test]
fn the_command_of_each_point_in_a_report_shows_that_point() {
    let sandbox = Sandbox::with_copy_codec();
    let suite = sandbox
        .read("suite.toml")
        .replace("[\"copy\"]", "['copy:level=1', 'draco:bits=8', { name = 'sgwt', prefixes = 2 }]");
    let sequence =
        format!("sequences = [{{ source = '{CLOTH}', name = \"-it's $(a) b\", frames = '1..7' }}]");
    let suite = suite.replace("sequences = [\"synth:cloth:vertices=60,frames=3\"]", &sequence);
    sandbox.write("suite.toml", suite.replace("[\"kg\"]", "['rmse']"));
    sandbox.run("run suite.toml --out grid").exits(0);
    sandbox.run("run suite.toml --codec harmonic --target-kg 0.5 --out target").exits(0);
    let mut seen = 0;
    for folder in ["grid", "target"] {
        let page = sandbox.read(&format!("{folder}/index.html"));
        let rows = sandbox.rows(folder);
        for rest in page.split("data-command=\"").skip(1) {
            let command = rest.split('"').next().unwrap().replace("&#39;", "'");
            let line = command
                .replacen("meshbench", "\"$0\" --offline", 1)
                .replace("view.html", "../page.html");
            let mut shell = std::process::Command::new("sh");
            shell
                .args(["-c", &line, env!("CARGO_BIN_EXE_meshbench")])
                .current_dir(sandbox.path(folder));
            assert!(!crate::support::finish(&mut shell).exits(0).stderr.contains("has changed"));
            let index = index(&sandbox);
            let by_frame = index["copies"][0]["errors"][2].as_array().unwrap();
            let squares: f64 = by_frame.iter().map(|error| error.as_f64().unwrap().powi(2)).sum();
            let row =
                rows.iter().find(|row| command.contains(&format!(":{} ", row["job"]))).unwrap();
            assert!(
                ((squares / 6.0).sqrt() / crate::support::number(row, "rmse") - 1.0).abs() < 1e-9,
                "{command}"
            );
            assert_eq!(index["original"], "-it's $(a) b");
            seen += 1;
        }
    }
    assert!(seen >= 4, "{seen}");
}

#[test]
fn wrong_input_is_refused_with_its_cause() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("data convert {CLOTH} a")).exits(0);
    sandbox.run("encode a short.mbs --codec draco --frames ..3").exits(0);
    sandbox.run("run --seq a --codec draco:bits=8|9 --metrics kg --out run").exits(0);
    sandbox.write("broken.mbs", &std::fs::read(sandbox.path("short.mbs")).unwrap()[..60]);
    let cases: [(&str, &[&str]); 7] = [
        ("a short.mbs", &["short.mbs", "8 frames", "has 3"]),
        ("a broken.mbs", &["broken.mbs", "truncated"]),
        ("a --job draco", &["needs a saved run"]),
        ("run", &["--job", "draco:bits=8"]),
        ("run --job draco:bits=7", &["draco:bits=8", "draco:bits=9"]),
        ("run --job pca", &["`pca`", "draco"]),
        ("run --seq b --job draco", &["which are a"]),
    ];
    for (arguments, words) in cases {
        sandbox.run(&format!("view {arguments} --out page.html")).exits(2).says(words);
    }
    sandbox.run("view a --out short.mbs").exits(2).says(&[".html"]);
    std::fs::remove_dir_all(sandbox.path("a")).unwrap();
    sandbox.run(&format!("data convert {CLOTH},seed=5 a --frames 1..")).exits(0);
    let job = format!("draco:{}", sandbox.rows("run")[0]["job"]);
    sandbox
        .run(&format!("view run --job {job} --out page.html"))
        .exits(2)
        .says(&["digest differs"]);
    assert!(!sandbox.path("page.html").exists());
}

#[test]
fn a_spec_that_matches_one_job_names_it() {
    let sandbox = Sandbox::new();
    let codecs = "--codec draco:bits=8|10 --codec predictive:step=0.001";
    let sequence = "synth:cloth:vertices=100,frames=3";
    sandbox.run(&format!("run --seq {sequence} {codecs} --out run")).exits(0);
    let jobs = "--job draco:bits=8 --job predictive:step=1e-3=Fine --job predictive";
    sandbox.run(&format!("view run {jobs} --out page.html")).exits(0);
    assert!(sandbox.read("page.html").contains("Fine"));
    sandbox.run("view run --job draco --out page.html").exits(2).says(&["bits=8", "bits=10"]);
}

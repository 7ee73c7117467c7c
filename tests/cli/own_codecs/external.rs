use std::time::Duration;

use crate::support::{Sandbox, in_repository, number};

/// A suite with one shell codec. The scripts get the input or stream as `$0` and their output as `$1`.
fn suite(encode: &str, decode: &str, more: &str) -> String {
    format!(
        "sequences = ['synth:cloth:vertices=30,frames=2']\ncodecs = ['mine', 'draco:bits=9']\n[[external]]\nname = 'mine'\nper = 'frame'\n\
         encode = ['sh', '-c', '''{encode} ''', '{{input}}', '{{stream}}', '{{suite}}', '{{map}}']\n\
         decode = ['sh', '-c', '''{decode} ''', '{{stream}}', '{{output}}']\n{more}"
    )
}

const COPY: &str = r#"cp "$0" "$1""#;

fn is_running(id: &str) -> bool {
    std::fs::read_to_string(format!("/proc/{}/stat", id.trim()))
        .is_ok_and(|stat| !stat.contains(") Z "))
}

#[test]
fn the_python_example_runs() {
    let sandbox = Sandbox::new();
    sandbox
        .run_with(&[
            "run",
            &in_repository("examples/python-codec/suite.toml"),
            "--codec",
            "deltas",
            "--out",
            "out",
        ])
        .exits(0);
    let rows = sandbox.rows("out");
    assert!(
        rows.len() == 3
            && rows.is_sorted_by(|a, b| number(a, "kg") > 3.0 * number(b, "kg")
                && number(a, "bytes") < number(b, "bytes"))
    );
    assert!(rows.iter().all(|row| (4e6..2e8).contains(&number(row, "peak_memory"))));
}

#[test]
fn the_decoder_sees_only_the_stream_and_the_harness_counts_the_bytes() {
    let sandbox = Sandbox::new();
    let encode = format!(r#"{COPY}; touch cheat; wc -c < "$1" >> "$2/sizes""#);
    sandbox
        .write("suite.toml", suite(&encode, &format!(r#"test "$(ls -A)" = stream && {COPY}"#), ""));
    sandbox.run("run suite.toml --out out").exits(0);
    let (row, written) = (
        &sandbox.rows("out")[0],
        sandbox.read("sizes").lines().map(|size| size.trim().parse::<f64>().unwrap()).sum::<f64>(),
    );
    assert!(
        number(row, "kg") == 0.0 && (written + 8.0..written + 40.0).contains(&number(row, "bytes"))
    );
}

#[test]
fn crashes_and_wrong_output_give_failed_rows_and_the_others_go_on() {
    let sandbox = Sandbox::new();
    for (encode, decode, reason) in [
        (
            "echo first >&2; echo last words >&2; exit 3",
            COPY,
            "exit status: 3; its stderr ends: first last words",
        ),
        ("kill -SEGV $$", COPY, "SIGSEGV"),
        ("true", COPY, "wrote no stream"),
        (COPY, "echo oops >&2", "output is wrong"),
        (COPY, r#"echo 'v 0 0 nan' > "$1""#, "NaN"),
        (
            r#"cp "$0" "$1"; seq 29 -1 0 > "$3""#,
            COPY,
            "did not come back with the original's vertices and triangles",
        ),
        (r#"cp "$0" "$1"; yes 0 | head -30 > "$3""#, COPY, "not a permutation"),
    ] {
        sandbox.write("suite.toml", suite(encode, decode, ""));
        sandbox.run("run suite.toml --out out").exits(1).says(&[reason]);
        let [mine, draco] = &sandbox.rows("out")[..] else { panic!() };
        assert!(
            mine["status"] == "failed" && mine["note"].contains(reason) && draco["status"] == "ok",
            "{mine:?}"
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_time_out_or_a_killed_harness_leaves_no_child_running() {
    let hang = r#"setsid sleep 300 & echo $! >> "$2/ids"; sleep 300 & echo $! >> "$2/ids"; wait"#;
    let sandbox = Sandbox::new();
    sandbox.write("suite.toml", suite(hang, COPY, "timeout_s = 1"));
    sandbox.run("run suite.toml --out out").exits(1).says(&["timed out after 1 s"]);
    assert!(
        sandbox.read("ids").lines().count() == 2 && !sandbox.read("ids").lines().any(is_running)
    );

    sandbox.write("suite.toml", suite(hang, COPY, ""));
    let eventually = |holds: &dyn Fn() -> bool| {
        (0..1500).any(|_| holds() || (std::thread::sleep(Duration::from_millis(20)), false).1)
    };
    let mut harness = sandbox.command(&["run", "suite.toml", "--out", "out"]).spawn().unwrap();
    assert!(eventually(&|| sandbox.read("ids").lines().count() == 4));
    harness.kill().and_then(|()| harness.wait()).unwrap();
    assert!(eventually(&|| !sandbox.read("ids").lines().any(is_running)));
}

#[test]
fn a_bad_declaration_is_refused_before_any_work() {
    let sandbox = Sandbox::new();
    for (text, words) in [
        (
            suite(COPY, "echo {level}", "params = { level = [1] }"),
            &["`decode`", "{level}", "output, output_pattern, stream"][..],
        ),
        (
            suite(COPY, COPY, "").replace("'sh'", "'no-such-program'"),
            &["no program `no-such-program`"],
        ),
        (suite(COPY, COPY, "knob = 'q'"), &["`knob`"]),
        (suite(COPY, COPY, "").replace("mine", "draco"), &["already a codec named `draco`"]),
    ] {
        sandbox.write("suite.toml", text);
        sandbox.run("run suite.toml").exits(2).says(words);
    }
}

#[test]
fn hostile_names_stay_plain_text_in_commands_and_batch_scripts() {
    use std::os::unix::fs::PermissionsExt;
    const NAME: &str = "a b'c\";$(touch pwned)`touch pwned`{input}";
    let (sandbox, plain) = (Sandbox::new(), NAME.replace("{input}", ""));
    sandbox.run_with(&["data", "convert", "synth:cloth:vertices=30,frames=2", NAME]).exits(0);
    let text = format!(
        "sequences = ['''{NAME}''']\ncodecs = ['''{NAME}''']\n[[external]]\nname = '''{NAME}'''\nper = 'frame'\nparams = {{ word = ['''{NAME}'''] }}\n\
         encode = ['sh', '-c', '{COPY}; printf %s \"$2\" > \"$3/seen\"', '{{input}}', '{{stream}}', '{{word}}', '{{suite}}']\n\
         decode = ['cp', '{{stream}}', '{{output}}']"
    );
    sandbox.write("suite.toml", text);
    // It records its arguments and runs the script at once.
    sandbox.write("bin/sbatch", "#!/bin/sh\nprintf '%s\\n' \"$@\" >> \"$0.log\"\nfor script; do :; done\nSLURM_ARRAY_TASK_ID=1 sh \"$script\" >&2 && echo '7;cluster'\n");
    std::fs::set_permissions(sandbox.path("bin/sbatch"), std::fs::Permissions::from_mode(0o755))
        .unwrap();
    let mut command = sandbox.command(&[
        "run",
        "suite.toml",
        "--slurm",
        "--sbatch",
        "--comment=x; y",
        "--out",
        &plain,
    ]);
    let path = format!("{}:{}", sandbox.path("bin").display(), std::env::var("PATH").unwrap());
    crate::support::finish(command.env("PATH", path)).exits(0).says(&["array job 7"]);

    let row = &sandbox.rows(&plain)[0];
    assert_eq!(
        [&row["sequence"], &row["codec"], &sandbox.read("seen"), &row["status"]],
        [NAME, NAME, NAME, "ok"]
    );
    assert!(
        ["--comment=x; y", "--array=1-1", "--dependency=afterany:7"]
            .iter()
            .all(|option| sandbox.read("bin/sbatch.log").lines().any(|line| line == *option))
    );
    let found = std::process::Command::new("find")
        .arg(sandbox.path(""))
        .args(["-name", "pwned"])
        .output()
        .unwrap();
    assert_eq!(found.stdout, b"");
}

#[test]
fn a_stream_under_another_name_is_pointed_out_and_can_be_declared() {
    let sandbox = Sandbox::new();
    sandbox.write("suite.toml", suite(r#"cp "$0" "$1.glb""#, COPY, ""));
    sandbox
        .run("run suite.toml --out out")
        .exits(1)
        .says(&["`stream.glb`", r#"stream_ending = ".glb""#]);
    let [encode, decode] =
        ["$1", "$0"].map(|file| format!(r#"case "{file}" in *.glb) {COPY};; esac"#));
    sandbox.write("suite.toml", suite(&encode, &decode, "stream_ending = '.glb'"));
    sandbox.run("run suite.toml --out out").exits(0);
}

#[test]
fn a_plain_argument_stays_as_it_is_beside_a_file_of_that_name() {
    let sandbox = Sandbox::new();
    sandbox.write("encode", "notes");
    let text = suite(&format!(r#"test "$3" = encode && {COPY}"#), COPY, "");
    sandbox.write("suite.toml", text.replace("{map}", "encode"));
    sandbox.run("run suite.toml --out out").exits(0);
}

#[test]
fn a_named_pipe_is_refused_and_not_waited_on() {
    let sandbox = Sandbox::new();
    for (encode, decode) in
        [(r#"mkfifo "$1""#, COPY), (COPY, r#"mkfifo "$1""#), (r#"cp "$0" "$1"; mkfifo "$3""#, COPY)]
    {
        sandbox.write("suite.toml", suite(encode, decode, ""));
        sandbox.run("run suite.toml --out out").exits(1).says(&["is not a plain file"]);
    }
    assert!(
        std::process::Command::new("mkfifo").arg(sandbox.path("pipe")).status().unwrap().success()
    );
    sandbox.write("suite.toml", suite(COPY, COPY, "files = ['pipe']"));
    sandbox.run("run suite.toml --out out").exits(2).says(&["pipe", "is not a plain file"]);
}

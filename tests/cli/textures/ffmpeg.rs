//! An ffmpeg that is missing, crashes or hangs, and the real one.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::{BODY, COARSE};
use crate::support::{Ran, Sandbox, finish, in_repository, number};

/// With this script as ffmpeg, or with none at all.
fn run_with(sandbox: &Sandbox, script: Option<&str>, line: &str) -> Ran {
    if let Some(script) = script {
        let listing = "case $2 in -encoders | -version) echo 'Encoders: libx265'; exit;; esac";
        sandbox.write("ffmpeg", format!("#!/bin/sh\n{listing}\n{script}\n"));
        std::fs::set_permissions(sandbox.path("ffmpeg"), PermissionsExt::from_mode(0o755)).unwrap();
    }
    std::fs::create_dir_all(sandbox.path("tmp")).unwrap();
    let mut command = sandbox.command(&line.split(' ').collect::<Vec<_>>());
    command.env("MESHBENCH_FFMPEG", sandbox.path("ffmpeg")).env("TMPDIR", sandbox.path("tmp"));
    finish(command.env("MESHBENCH_FFMPEG_TIMEOUT_S", "2"))
}

#[test]
fn without_ffmpeg_images_are_jpeg_and_a_video_stream_says_what_it_needs() {
    let sandbox = Sandbox::new();
    let line = format!(
        "run --seq {BODY} --textures --codec draco:bits=8 --codec draco:bits=8,texture=av1 {COARSE} --out run"
    );
    run_with(&sandbox, None, &line).exits(0);
    let rows = sandbox.rows("run");
    assert!(rows[0]["texture_coder"] == "jpeg" && rows[0]["curve"] == "draco:texture=jpeg");
    assert!(rows[1]["status"] == "skipped" && rows[1]["note"].contains("needs ffmpeg"));
    let stream = in_repository("codecs/tests/samples/video/hevc.mbs");
    run_with(&sandbox, None, &format!("decode {stream} frames"))
        .exits(2)
        .says(&["HEVC", "needs ffmpeg"]);
    assert!(!sandbox.path("frames").exists());
}

#[test]
fn a_crash_or_a_hang_is_a_failed_row_and_leaves_nothing_behind() {
    for (script, words) in [
        ("echo out of cheese >&2; kill -SEGV $$", "out of cheese"),
        ("sleep 600 & echo $! > \"$(dirname \"$0\")/child\"; wait", "timed out"),
        ("true", "wrote no stream"),
    ] {
        let sandbox = Sandbox::new();
        let line = format!(
            "run --seq {BODY} --textures --codec draco:bits=8,texture=hevc|png {COARSE} --out run"
        );
        run_with(&sandbox, Some(script), &line).exits(1);
        let rows = sandbox.rows("run");
        assert!(rows[0]["status"] == "failed" && rows[1]["status"] == "ok");
        assert!(rows[0]["note"].contains("ffmpeg") && rows[0]["note"].contains(words), "{rows:?}");
        assert_eq!(sandbox.files("tmp"), [""; 0]);
        if words == "timed out" {
            let state = finish(Command::new("ps").args([
                "-o",
                "stat=",
                "-p",
                sandbox.read("child").trim(),
            ]));
            assert!(
                state.stdout.trim().is_empty() || state.stdout.contains('Z'),
                "{}",
                state.stdout
            );
        }
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn video_beats_jpeg_at_the_same_luma_and_stored_streams_decode_to_their_digests() {
    let sandbox = Sandbox::new();
    let spec = "predictive:step=0.0005,texture=jpeg|hevc|av1|svt-av1,texture_qp=30";
    sandbox.run(&format!("run --seq synth:textured:vertices=2000,frames=8 --textures --codec {spec} --metrics colour {COARSE} --out run")).exits(0);
    let rows = sandbox.rows("run");
    let bytes = |row| number(row, "bytes") * number(row, "texture_share");
    for row in &rows[1..] {
        assert!(bytes(row) < bytes(&rows[0]) / 2.0, "{row:?}");
        assert!(number(row, "y_db") > number(&rows[0], "y_db") - 3.0, "{row:?}");
    }
    let folder = in_repository("codecs/tests/samples/video");
    for line in std::fs::read_to_string(format!("{folder}/digests.txt")).unwrap().lines() {
        let [name, digest, ..] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        sandbox
            .run_with(&["decode", &format!("{folder}/{name}"), &format!("{name}-frames")])
            .exits(0);
        let info = sandbox.run(&format!("data info {name}-frames --textures --json")).json();
        assert_eq!(info["appearance_digest"], digest, "{name}");
    }
}

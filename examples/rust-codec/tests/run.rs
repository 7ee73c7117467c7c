//! The example's codec runs beside a built-in one.

use std::process::Command;

#[test]
fn a_registered_codec_gets_the_whole_command_line() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = "run --offline --seq synth:cloth:vertices=50,frames=4 --codec truncate:bytes=2|4 --codec predictive --metrics kg --out .";
    let mut command = Command::new(env!("CARGO_BIN_EXE_meshbench-example"));
    assert!(
        command.args(arguments.split(' ')).current_dir(&folder).output().unwrap().status.success()
    );
    let results = std::fs::read_to_string(folder.path().join("results.csv")).unwrap();
    let lossless = results.lines().find(|line| line.contains("truncate,bytes=4,ok")).unwrap();
    assert!(
        lossless.contains(",0.0,")
            && results.contains("truncate,bytes=2,ok")
            && results.contains("predictive")
    );
}

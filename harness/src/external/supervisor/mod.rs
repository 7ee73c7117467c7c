//! Runs an external command under a second, small copy of this program.
//!
//! A child inherits its parent's peak memory, so only a small parent can measure it. The copy also
//! outlives a harness that is killed: it sees its stdin close, and stops the command.

/// A harness that is being killed may still hold its lock for a moment, so clearing up is tried so often, with this pause.
const CLEARING_TRIES: usize = 20;
const CLEARING_PAUSE: Duration = Duration::from_millis(10);

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;
mod watch;

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, bail};
use meshbench_datasets::temporary;

use super::log;
use crate::{program, usage};
use watch::Ending;

/// As the first argument, this makes the program a supervisor. The time limit and the command follow.
const FLAG: &str = "--supervise";

/// Runs a codec's command to its end, and gives the ends of its output as a suffix for messages.
pub(crate) fn run(arguments: &[String], folder: &Path, timeout_s: f64) -> Result<String> {
    let ending = supervised(arguments, folder, timeout_s)?;
    usage::add_command(ending.usage);
    logged(arguments, ending)
}

/// Runs a program that helps a codec, and gives what it printed. Only a failure is logged.
pub(super) fn run_helper(arguments: &[String], folder: &Path, timeout_s: f64) -> Result<String> {
    let ending = supervised(arguments, folder, timeout_s)?;
    usage::add_helper(ending.usage);
    if ending.failure.is_none() { Ok(ending.stdout) } else { logged(arguments, ending) }
}

fn supervised(arguments: &[String], folder: &Path, timeout_s: f64) -> Result<Ending> {
    let program = program::command_of_this_process()?;
    let mut command = Command::new(&program[0]);
    command.args(&program[1..]);
    command.arg(FLAG).arg(timeout_s.to_string()).args(arguments).current_dir(folder);
    system::shield_from_interrupts(&mut command);
    let mut supervisor =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let _lifeline = supervisor.stdin.take();
    let report = supervisor.wait_with_output()?;
    Ok(serde_json::from_slice(&report.stdout).unwrap_or_else(|_| Ending {
        failure: Some("its supervisor was stopped".into()),
        stderr: String::from_utf8_lossy(&report.stderr).into(),
        ..Ending::default()
    }))
}

fn logged(arguments: &[String], ending: Ending) -> Result<String> {
    let outcome =
        ending.failure.clone().unwrap_or(format!("done in {:.3} s", ending.usage.seconds));
    let ends = log::record(arguments, &outcome, &ending.stdout, &ending.stderr);
    match ending.failure {
        Some(failure) => bail!("{failure}{ends}"),
        None => Ok(ends),
    }
}

/// If this process was started as a supervisor, does that and gives the exit status.
pub(crate) fn run_if_asked(arguments: &[OsString]) -> Option<u8> {
    let mut arguments = arguments.iter().skip(1);
    arguments.next().filter(|&first| first == FLAG)?;
    let timeout_s = arguments.next()?.to_str()?.parse().ok()?;
    let mut command = Command::new(arguments.next()?);
    command.args(arguments).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let work = std::env::current_dir().unwrap_or_default();
    let ending = watch::to_its_end(command, timeout_s).unwrap_or_else(|error| Ending {
        failure: Some(format!("could not be run: {error}")),
        ..Ending::default()
    });
    if ending.is_abandoned {
        clear_up(&work);
    }
    let mut out = std::io::BufWriter::new(std::io::stdout());
    let is_told = serde_json::to_writer(&mut out, &ending).is_ok() && out.flush().is_ok();
    Some(u8::from(!is_told))
}

/// Removes the temporary folder around this one, with its copy of the sequence.
fn clear_up(work: &Path) {
    let Some(temporaries) = work.ancestors().nth(2) else { return };
    for _ in 0..CLEARING_TRIES {
        temporary::sweep(temporaries);
        if !work.exists() {
            return;
        }
        std::thread::sleep(CLEARING_PAUSE);
    }
}

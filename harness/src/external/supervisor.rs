//! Runs an external command under a second, small copy of this program.
//!
//! A child inherits its parent's peak memory, so only a small parent can measure it. The copy also
//! outlives a harness that is killed: it sees its stdin close, and stops the command.

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, bail};
use meshbench_datasets::temporary;
use serde::{Deserialize, Serialize};

use super::log;
use crate::program;
use crate::usage::{self, Usage};

/// As the first argument, this makes the program a supervisor. The time limit and the command follow.
const FLAG: &str = "--supervise";

#[derive(Default, Serialize, Deserialize)]
struct Ending {
    failure: Option<String>,
    usage: Usage,
    stdout: String,
    stderr: String,
    /// The harness ended first.
    is_abandoned: bool,
}

/// Runs a command to its end, and gives the ends of its output as a suffix for messages.
pub(crate) fn run(arguments: &[String], folder: &Path, timeout_s: f64) -> Result<String> {
    let program = program::command_of_this_process()?;
    let mut command = Command::new(&program[0]);
    command.args(&program[1..]);
    command.arg(FLAG).arg(timeout_s.to_string()).args(arguments).current_dir(folder);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let mut supervisor =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let _lifeline = supervisor.stdin.take();
    let report = supervisor.wait_with_output()?;
    let ending = serde_json::from_slice(&report.stdout).unwrap_or_else(|_| Ending {
        failure: Some("its supervisor was stopped".into()),
        stderr: String::from_utf8_lossy(&report.stderr).into(),
        ..Ending::default()
    });
    usage::add_command(ending.usage);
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
    let ending = system::supervise(command, timeout_s).unwrap_or_else(|error| Ending {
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
    // A harness that is being killed may still hold its lock for a moment.
    for _ in 0..20 {
        temporary::sweep(temporaries);
        if !work.exists() {
            return;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[cfg(not(unix))]
mod system {
    pub fn supervise(_: super::Command, _: f64) -> std::io::Result<super::Ending> {
        Err(std::io::Error::other("external codecs need a Unix system"))
    }
}

#[cfg(unix)]
#[allow(unsafe_code, reason = "std has no process groups to kill and no resource usage")]
mod system {
    use std::os::unix::process::CommandExt;
    use std::sync::mpsc;
    use std::time::{Duration, Instant};
    use std::{fs, io, thread};

    use super::log::Clipped;
    use super::{Command, Ending, Usage};

    /// How long output may go on after the command and its children were stopped.
    const LAST_WORDS: Duration = Duration::from_secs(2);

    pub fn supervise(mut command: Command, timeout_s: f64) -> io::Result<Ending> {
        // Orphans then come to this process, even those that left the command's group.
        #[cfg(target_os = "linux")]
        // SAFETY: this request takes no pointer.
        unsafe {
            libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1)
        };
        let start = Instant::now();
        let mut child = command.process_group(0).spawn()?;
        let group = child.id() as i32;
        let outputs = [read_all(child.stdout.take()), read_all(child.stderr.take())];
        let (ended, events) = mpsc::channel();
        let abandoned = ended.clone();
        let waiter = thread::spawn(move || ended.send(Some((child.wait(), start.elapsed()))));
        thread::spawn(move || {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            abandoned.send(None)
        });
        let event = events.recv_timeout(Duration::from_secs_f64(timeout_s.min(1e9)));
        let is_abandoned = matches!(event, Ok(None));
        kill(-group);
        let _ = waiter.join();
        kill_orphans();
        let (failure, time) = match event.ok().flatten() {
            Some((status, time)) => (
                Some(status?)
                    .filter(|status| !status.success())
                    .map(|status| format!("ended with {status}")),
                time,
            ),
            None => (Some(format!("timed out after {timeout_s} s")), start.elapsed()),
        };
        let [stdout, stderr] =
            outputs.map(|text| text.recv_timeout(LAST_WORDS).unwrap_or_default());
        let usage = Usage { seconds: time.as_secs_f64(), ..usage_of_children() };
        Ok(Ending { failure, usage, stdout, stderr, is_abandoned })
    }

    fn read_all(pipe: Option<impl io::Read + Send + 'static>) -> mpsc::Receiver<String> {
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let mut text = Clipped::default();
            if let Some(mut pipe) = pipe {
                let _ = io::copy(&mut pipe, &mut text);
            }
            sender.send(text.into_text())
        });
        receiver
    }

    fn kill(target: i32) {
        // SAFETY: sending a signal touches no memory.
        unsafe { libc::kill(target, libc::SIGKILL) };
    }

    fn kill_orphans() {
        // SAFETY: a null status pointer is allowed.
        while unsafe { libc::waitpid(-1, std::ptr::null_mut(), libc::WNOHANG) } >= 0 {
            for entry in fs::read_dir("/proc").into_iter().flatten().flatten() {
                let stat = fs::read_to_string(entry.path().join("stat")).unwrap_or_default();
                let parent = stat
                    .rsplit_once(')')
                    .and_then(|(_, fields)| fields.split_whitespace().nth(1)?.parse().ok());
                let id = entry.file_name().to_str().and_then(|name| name.parse().ok());
                id.filter(|_| parent == Some(std::process::id())).into_iter().for_each(kill);
            }
        }
    }

    fn usage_of_children() -> Usage {
        // SAFETY: all zeros is a valid `rusage`, and the pointer to it is good for the call.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_CHILDREN, &raw mut usage);
            usage
        };
        let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
        Usage {
            cpu_seconds: Some(seconds(usage.ru_utime) + seconds(usage.ru_stime)),
            memory: usage.ru_maxrss as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 },
            ..Usage::default()
        }
    }
}

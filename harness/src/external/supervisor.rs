//! Runs an external command under a second, small copy of this program.
//!
//! A child inherits its parent's peak memory, so only a small parent can measure it. The copy also
//! outlives a harness that is killed: it sees its stdin close, and stops the command.

use std::ffi::OsString;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};

use crate::{program, usage};

/// As the first argument, this makes the program a supervisor. The time limit and the command follow.
const FLAG: &str = "--supervise";

const STDERR_TAIL_BYTES: u64 = 600;

#[derive(Serialize, Deserialize)]
struct Ending {
    failure: Option<String>,
    seconds: f64,
    memory: u64,
}

/// Runs a command to its end, and gives the end of its stderr as a suffix for messages.
pub(super) fn run(arguments: &[String], folder: &Path, timeout_s: f64) -> Result<String> {
    let mut log = tempfile::tempfile()?;
    let program = program::command_of_this_process()?;
    let mut command = Command::new(&program[0]);
    command.args(&program[1..]);
    command.arg(FLAG).arg(timeout_s.to_string()).args(arguments).current_dir(folder);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let mut supervisor =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(log.try_clone()?).spawn()?;
    let _lifeline = supervisor.stdin.take();
    let report = supervisor.wait_with_output()?.stdout;
    let stderr = tail(&mut log)?;
    let ending: Ending = serde_json::from_slice(&report)
        .with_context(|| format!("its supervisor was stopped{stderr}"))?;
    usage::add_command(ending.seconds, ending.memory);
    match ending.failure {
        Some(failure) => bail!("{failure}{stderr}"),
        None => Ok(stderr),
    }
}

fn tail(log: &mut File) -> Result<String> {
    let mut bytes = Vec::new();
    log.seek(SeekFrom::Start(log.metadata()?.len().saturating_sub(STDERR_TAIL_BYTES)))?;
    log.take(STDERR_TAIL_BYTES).read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes).replace(char::is_control, " ");
    Ok(if text.trim().is_empty() {
        String::new()
    } else {
        format!("; its stderr ends: {}", text.trim())
    })
}

/// If this process was started as a supervisor, does that and gives the exit status.
pub(crate) fn run_if_asked(arguments: &[OsString]) -> Option<u8> {
    let mut arguments = arguments.iter().skip(1);
    arguments.next().filter(|&first| first == FLAG)?;
    let timeout_s = arguments.next()?.to_str()?.parse().ok()?;
    let mut command = Command::new(arguments.next()?);
    command.args(arguments).stdin(Stdio::null()).stdout(Stdio::null());
    let ending = system::supervise(command, timeout_s).unwrap_or_else(|error| Ending {
        failure: Some(format!("could not be run: {error}")),
        seconds: 0.0,
        memory: 0,
    });
    let mut out = std::io::stdout();
    let is_told = serde_json::to_writer(&mut out, &ending).is_ok() && out.flush().is_ok();
    Some(u8::from(!is_told))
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

    use super::{Command, Ending};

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
        let (ended, events) = mpsc::channel();
        let abandoned = ended.clone();
        let waiter = thread::spawn(move || ended.send(Some((child.wait(), start.elapsed()))));
        thread::spawn(move || {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            abandoned.send(None)
        });
        let event = events.recv_timeout(Duration::from_secs_f64(timeout_s.min(1e9))).ok().flatten();
        kill(-group);
        let _ = waiter.join();
        kill_orphans();
        let (failure, time) = match event {
            Some((status, time)) => (
                Some(status?)
                    .filter(|status| !status.success())
                    .map(|status| format!("ended with {status}")),
                time,
            ),
            None => (Some(format!("timed out after {timeout_s} s")), start.elapsed()),
        };
        Ok(Ending { failure, seconds: time.as_secs_f64(), memory: peak_memory_of_children() })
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

    fn peak_memory_of_children() -> u64 {
        // SAFETY: all zeros is a valid `rusage`, and the pointer to it is good for the call.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_CHILDREN, &raw mut usage);
            usage
        };
        usage.ru_maxrss as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 }
    }
}

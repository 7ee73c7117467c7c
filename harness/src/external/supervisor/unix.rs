//! A command and all that it starts, as a process group.

#![allow(unsafe_code, reason = "std has no process groups to kill and no resource usage")]

use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::time::Duration;
use std::{fs, io};

use crate::usage::Usage;

/// The bytes in a unit of `ru_maxrss`.
const PEAK_UNIT: u64 = if cfg!(target_os = "macos") { 1 } else { 1024 };

/// Keeps a terminal's Ctrl-C from reaching the process.
pub(super) fn shield_from_interrupts(command: &mut Command) {
    command.process_group(0);
}

pub(super) struct ProcessTree {
    group: i32,
}

impl ProcessTree {
    pub fn spawn(mut command: Command) -> io::Result<(Self, Child)> {
        // Orphans then come to this process, even those that left the command's group.
        #[cfg(target_os = "linux")]
        // SAFETY: this request takes no pointer.
        unsafe {
            libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1)
        };
        let child = command.process_group(0).spawn()?;
        Ok((Self { group: child.id() as i32 }, child))
    }

    pub fn kill(&self) {
        kill(-self.group);
    }

    /// Once the command has been waited for: stops what is left, and gives what all of them used.
    pub fn finish(self) -> Usage {
        kill_orphans();
        usage_of_children()
    }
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
    let duration = |time: libc::timeval| {
        Duration::from_secs(time.tv_sec as u64) + Duration::from_micros(time.tv_usec as u64)
    };
    Usage {
        cpu_seconds: Some((duration(usage.ru_utime) + duration(usage.ru_stime)).as_secs_f64()),
        memory: usage.ru_maxrss as u64 * PEAK_UNIT,
        ..Usage::default()
    }
}

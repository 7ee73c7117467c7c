//! How this program is started again, and which file holds its code.

use std::io;
use std::path::PathBuf;
use std::sync::OnceLock;

struct Host {
    command: Vec<PathBuf>,
    library: PathBuf,
}

static HOST: OnceLock<Host> = OnceLock::new();

/// Says that the code is a library inside an interpreter, where this command starts its command line.
pub fn set_host(command: Vec<PathBuf>, library: PathBuf) {
    HOST.get_or_init(|| Host { command, library });
}

/// The program, and any arguments that come before meshbench's own.
pub(crate) fn command() -> io::Result<Vec<PathBuf>> {
    HOST.get().map_or_else(|| Ok(vec![std::env::current_exe()?]), |host| Ok(host.command.clone()))
}

/// Like [`command`], for use at once. On Linux it keeps working when the program is rebuilt during a run.
pub(crate) fn command_of_this_process() -> io::Result<Vec<PathBuf>> {
    if cfg!(target_os = "linux") && HOST.get().is_none() {
        return Ok(vec!["/proc/self/exe".into()]);
    }
    command()
}

pub(crate) fn file() -> io::Result<PathBuf> {
    HOST.get().map_or_else(std::env::current_exe, |host| Ok(host.library.clone()))
}

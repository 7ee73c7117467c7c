//! Running an outside program in a temporary folder.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// How often a running program is looked at.
const POLL: Duration = Duration::from_millis(5);

/// How much of its last output goes into an error.
const NOTED_BYTES: usize = 600;

/// A folder that is removed when this is dropped.
pub trait Scratch: Send {
    /// Where it is.
    fn folder(&self) -> &Path;

    /// Runs a command there, and gives what it printed. The error says how it ended, with its last words.
    fn run(&self, arguments: &[String], timeout_s: f64) -> Result<String, String>;
}

/// Makes a [`Scratch`].
pub type Launcher = fn() -> io::Result<Box<dyn Scratch>>;

static LAUNCHER: OnceLock<Launcher> = OnceLock::new();

/// For a program that can also stop what a command started, and count what it used.
pub fn set_launcher(launcher: Launcher) {
    LAUNCHER.get_or_init(|| launcher);
}

pub(crate) fn scratch() -> io::Result<Box<dyn Scratch>> {
    match LAUNCHER.get() {
        Some(launcher) => launcher(),
        None => Ok(Box::new(Plain(tempfile::tempdir()?))),
    }
}

struct Plain(tempfile::TempDir);

impl Plain {
    /// Gives the failure, if any. Output goes to files, so that no pipe can fill up.
    fn wait_for(&self, arguments: &[String], timeout_s: f64) -> io::Result<Option<String>> {
        let mut child = Command::new(&arguments[0])
            .args(&arguments[1..])
            .current_dir(self.folder())
            .stdin(Stdio::null())
            .stdout(File::create(self.folder().join("stdout"))?)
            .stderr(File::create(self.folder().join("stderr"))?)
            .spawn()?;
        let start = Instant::now();
        while start.elapsed().as_secs_f64() < timeout_s {
            if let Some(status) = child.try_wait()? {
                return Ok((!status.success()).then(|| format!("ended with {status}")));
            }
            std::thread::sleep(POLL);
        }
        child.kill()?;
        child.wait()?;
        Ok(Some(format!("timed out after {timeout_s} s")))
    }
}

impl Scratch for Plain {
    fn folder(&self) -> &Path {
        self.0.path()
    }

    fn run(&self, arguments: &[String], timeout_s: f64) -> Result<String, String> {
        let failure = self.wait_for(arguments, timeout_s);
        let failure = failure.map_err(|error| format!("could not be run: {error}"))?;
        let printed = |name: &str| fs::read(self.folder().join(name)).unwrap_or_default();
        let Some(failure) = failure else {
            return Ok(String::from_utf8_lossy(&printed("stdout")).into());
        };
        let stderr = printed("stderr");
        let end = String::from_utf8_lossy(&stderr[stderr.len().saturating_sub(NOTED_BYTES)..]);
        Err(format!("{failure}; its stderr ends: {}", end.replace(char::is_control, " ").trim()))
    }
}

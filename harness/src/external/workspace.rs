//! The temporary folder of one command, and the files that pass through it.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use meshbench_codecs::{Scratch, set_launcher};
use meshbench_datasets::temporary::Temporary;

use super::command::Filled;
use super::supervisor;

pub(super) struct Workspace {
    root: Temporary,
    /// The command runs here.
    pub work: PathBuf,
    /// A decoder's frames go here, so that it starts with nothing but the stream.
    pub results: PathBuf,
}

impl Workspace {
    pub fn new() -> Result<Self> {
        let create = || -> std::io::Result<Self> {
            let root = Temporary::private_folder()?;
            let [work, results] = ["work", "results"].map(|name| root.path().join(name));
            fs::create_dir(&work)?;
            fs::create_dir(&results)?;
            Ok(Self { root, work, results })
        };
        create().with_context(|| {
            format!("could not make a folder in {}", std::env::temp_dir().display())
        })
    }

    /// Gives the ends of the command's output, as a suffix for messages. It gets no link in place of a file that
    /// it is to write.
    pub fn run(&self, command: &Filled, own_files: &[&Path], timeout_s: f64) -> Result<String> {
        for file in &command.namesakes {
            let link = self.work.join(file.file_name().unwrap_or_default());
            if !link.exists() && !own_files.contains(&link.as_path()) {
                #[cfg(unix)]
                std::os::unix::fs::symlink(file, link)?;
                #[cfg(not(unix))]
                fs::copy(file, link)?;
            }
        }
        supervisor::run(&command.arguments, &self.work, timeout_s)
    }

    /// The folder's name would make a note differ from run to run.
    pub fn without_own_path(&self, error: &anyhow::Error) -> anyhow::Error {
        let mut text = format!("{error:#}");
        for folder in [&self.work, &self.results, self.root.path()] {
            text = text.replace(&folder.join("").display().to_string(), "");
        }
        anyhow!(text)
    }

    /// Says what the encoder wrote in its place, if the stream is not there.
    pub fn read_stream(&self, stream: &Path, given: &[PathBuf]) -> Result<Vec<u8>> {
        if let Some(bytes) = read_plain(stream).context("the encoder's stream")? {
            return Ok(bytes);
        }
        let name_of =
            |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let mut found = self.files();
        found.retain(|path| !given.contains(path) && !path.is_symlink());
        let names: Vec<String> = found.iter().map(|path| name_of(path)).collect();
        let expected = name_of(stream);
        if names.is_empty() {
            bail!("the encoder wrote no stream");
        }
        let ending = names
            .iter()
            .find_map(|name| name.strip_prefix("stream").filter(|rest| rest.starts_with('.')));
        let advice = match ending {
            Some(ending) => {
                format!("set `stream_ending = \"{ending}\"`, and pass {{stream}} as it is")
            }
            None => "it must write to {stream}, which `stream_ending` can give an ending".into(),
        };
        bail!(
            "the encoder wrote no stream: `{expected}` was expected, but it wrote `{}`; {advice}",
            names.join("`, `")
        )
    }

    pub fn files(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(&self.work).into_iter().flatten().flatten();
        let mut files: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
        files.sort();
        files
    }
}

impl Scratch for Workspace {
    fn folder(&self) -> &Path {
        &self.work
    }

    fn run(&self, arguments: &[String], timeout_s: f64) -> Result<String, String> {
        let printed = supervisor::run_helper(arguments, &self.work, timeout_s);
        printed.map_err(|error| self.without_own_path(&error).to_string())
    }
}

/// From now on ffmpeg runs as external codecs do, so that it is measured and nothing of it outlives this program.
/// That takes a program which can be started as a supervisor.
pub(crate) fn supervise_helpers() {
    set_launcher(|| match Workspace::new() {
        Ok(workspace) => Ok(Box::new(workspace)),
        Err(error) => Err(std::io::Error::other(format!("{error:#}"))),
    });
}

/// Nothing if there is no such file.
pub(super) fn read_plain(path: &Path) -> Result<Option<Vec<u8>>> {
    let Ok(found) = path.metadata() else { return Ok(None) };
    // Opening a named pipe would wait for a writer.
    ensure!(found.is_file(), "{} is not a plain file", path.display());
    Ok(Some(fs::read(path)?))
}

/// Refuses a pipe or a device anywhere in the folder.
pub(super) fn check_plain(folder: &Path) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let path = entry.path();
        if entry.file_type()?.is_dir() {
            check_plain(&path)?;
        } else {
            ensure!(path.is_file(), "{} is not a plain file", path.display());
        }
    }
    Ok(())
}

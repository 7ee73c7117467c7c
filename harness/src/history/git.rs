//! The user's repository, which is only read, and a scratch checkout of it.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use meshbench_datasets::temporary::Temporary;

/// Git sets these for a hook. They would turn a command in the scratch checkout on the user's own.
pub(super) const PLACE_VARIABLES: [&str; 6] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_COMMON_DIR",
    "GIT_OBJECT_DIRECTORY",
    "GIT_PREFIX",
];

pub(super) struct Commit {
    pub hash: String,
    pub short: String,
    pub subject: String,
}

fn git(folder: &Path, arguments: &[impl AsRef<OsStr>]) -> Result<String> {
    let mut command = Command::new("git");
    command.args(["-c", "core.hooksPath=/dev/null", "-c", "log.showSignature=false"]);
    for name in PLACE_VARIABLES {
        command.env_remove(name);
    }
    let output = command.args(arguments).current_dir(folder).stdin(Stdio::null()).output();
    let output = output.context("git could not be run")?;
    ensure!(output.status.success(), "git: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).trim_end_matches('\n').into())
}

pub(super) struct Repository {
    pub root: PathBuf,
}

impl Repository {
    pub fn around(folder: &Path) -> Result<Self> {
        let root = git(folder, &["rev-parse", "--show-toplevel"])
            .with_context(|| format!("{} must be in a git repository", folder.display()))?;
        Ok(Self { root: Path::new(&root).canonicalize()? })
    }

    pub fn tracks(&self, path: &Path) -> bool {
        let options = ["ls-files", "--error-unmatch", "--"].map(OsStr::new);
        git(&self.root, &[&options[..], &[path.as_os_str()]].concat()).is_ok()
    }

    fn resolve(&self, name: &str) -> Result<String> {
        let commit = format!("{name}^{{commit}}");
        git(&self.root, &["rev-parse", "--quiet", "--verify", "--end-of-options", &commit])
            .ok()
            .with_context(|| format!("the repository has no commit `{name}`"))
    }

    /// A and each later commit up to B, along first parents, so that a merged branch is one step.
    pub fn commits(&self, range: &str) -> Result<Vec<Commit>> {
        let ends =
            range.split_once("..").filter(|(from, to)| !from.is_empty() && !to.starts_with('.'));
        let Some((from, to)) = ends else {
            bail!("`{range}` is no range of commits; write A..B, or A.. for all up to HEAD");
        };
        let first = self.resolve(from)?;
        let last = self.resolve(if to.is_empty() { "HEAD" } else { to })?;
        ensure!(
            git(&self.root, &["merge-base", "--is-ancestor", &first, &last]).is_ok(),
            "`{from}` does not come before the end of `{range}`; `git merge-base` names a commit that does"
        );
        let span = format!("{first}..{last}");
        let later = git(&self.root, &["rev-list", "--ancestry-path", &span, "--"])?;
        let later: HashSet<&str> = later.lines().chain([first.as_str()]).collect();
        let log = |options: &[&str]| {
            git(&self.root, &[&["log", "--format=%H %h %s"], options, &["--"]].concat())
        };
        let lines = log(&["-1", &first])? + "\n" + &log(&["--first-parent", "--reverse", &span])?;
        let commit = |line: &str| {
            let mut words = line.splitn(3, ' ').map(String::from);
            Some(Commit {
                hash: words.next()?,
                short: words.next()?,
                subject: words.next().unwrap_or_default(),
            })
        };
        Ok(lines
            .split('\n')
            .filter_map(commit)
            .filter(|commit| later.contains(&*commit.hash))
            .collect())
    }
}

/// It borrows the repository's objects, and adds nothing to the repository.
pub(super) struct Checkout<'a> {
    repository: &'a Repository,
    pub root: PathBuf,
    _folder: Temporary,
}

impl<'a> Checkout<'a> {
    pub fn of(repository: &'a Repository) -> Result<Self> {
        let folder = Temporary::private_folder().context("no temporary folder could be made")?;
        let name = repository.root.file_name().unwrap_or("checkout".as_ref());
        let root = folder.path().canonicalize()?.join(name);
        clone(&repository.root, &root)?;
        Ok(Self { repository, root, _folder: folder })
    }

    /// Leaves nothing of the last commit or its build, which could pass for this one's.
    pub fn switch_to(&self, commit: &Commit) -> Result<()> {
        switch(&self.repository.root, &self.root, &commit.hash)
    }
}

fn clone(source: &Path, target: &Path) -> Result<()> {
    let options = ["clone", "--quiet", "--shared", "--no-checkout", "--"].map(OsStr::new);
    git(source, &[&options[..], &[source.as_os_str(), target.as_os_str()]].concat()).map(drop)
}

/// Submodules come from the user's copies, so that nothing is downloaded. One that has no copy stays empty.
fn switch(source: &Path, target: &Path, hash: &str) -> Result<()> {
    git(target, &["checkout", "--quiet", "--force", "--detach", hash])?;
    git(target, &["clean", "--quiet", "-ffdx"])?;
    for entry in git(target, &["ls-files", "--stage", "-z"])?.split('\0') {
        let module = entry.strip_prefix("160000 ").and_then(|rest| rest.split_once('\t'));
        let Some((fields, path)) = module else { continue };
        let (source, target) = (source.join(path), target.join(path));
        if source.join(".git").exists() {
            if !target.join(".git").exists() {
                clone(&source, &target)?;
            }
            switch(&source, &target, fields.split(' ').next().unwrap_or_default())
                .with_context(|| format!("the submodule {path}"))?;
        }
    }
    Ok(())
}

//! A commit's suite, built and ready to run in the scratch checkout.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use meshbench_datasets::read_text;

use super::git::{Checkout, PLACE_VARIABLES, Repository};
use super::record::Record;
use crate::external::supervisor;
use crate::identity::Digest;
use crate::suite::{Part, Presenting, Suite, real, with_slashes};

/// The suite as it stands in the user's checkout.
pub(super) struct Project {
    pub repository: Repository,
    pub suite: Suite,
    /// From the repository's root.
    file: PathBuf,
    text: String,
}

impl Project {
    pub fn of(file: &Path) -> Result<Self> {
        ensure!(file.is_file(), "there is no suite file `{}`", file.display());
        let suite = Suite::load(&file.to_string_lossy())?;
        let folder = real(file.parent().unwrap_or(Path::new("")))?;
        let repository = Repository::around(&folder)?;
        let within =
            folder.strip_prefix(&repository.root).context("the suite is outside its repository")?;
        let text = read_text(file)?;
        let file = within.join(file.file_name().unwrap_or_default());
        Ok(Self { repository, suite, file, text })
    }

    pub fn suite_name(&self) -> String {
        with_slashes(self.file.components())
    }

    /// A word of a command that leads into the user's checkout would be the same at every commit.
    pub fn check_paths(&self) -> Result<()> {
        for entry in self.suite.parts.iter().flat_map(|part| &part.coding.external) {
            let is_inside = |word: &&String| Path::new(word).starts_with(&self.repository.root);
            let word = entry.encode.iter().chain(&entry.decode).find(is_inside);
            let is_tracked = word.is_some_and(|word| self.repository.tracks(Path::new(word)));
            ensure!(
                !is_tracked,
                "the codec `{}` names {} by its full path, so every commit would run today's file; give the path from the suite",
                entry.name,
                word.map_or("", String::as_str)
            );
        }
        Ok(())
    }

    fn digests(&self) -> [Digest; 2] {
        let build = self.suite.tracking.build.as_ref().map(|build| build.words().join("\0"));
        [&self.text, &build.unwrap_or_default()].map(|text| Digest::of_bytes(text.as_bytes()))
    }

    /// Whether all that a commit borrowed from today's suite is still the same.
    pub fn has_lent(&self, record: &Record) -> bool {
        let borrowed = [&record.borrowed_suite, &record.borrowed_build];
        borrowed
            .into_iter()
            .zip(self.digests())
            .all(|(old, now)| old.as_ref().is_none_or(|old| *old == now))
    }

    /// Builds the commit that is checked out, and gives its suite. What it lacks comes from today's.
    pub fn prepare(
        &self,
        checkout: &Checkout,
        record: &mut Record,
        timeout_s: f64,
    ) -> Result<Suite> {
        let file = checkout.root.join(&self.file);
        let folder = file.parent().unwrap_or(&checkout.root);
        let [suite_digest, build_digest] = self.digests();
        let text = if file.is_file() {
            read_text(&file)?
        } else {
            record.borrowed_suite = Some(suite_digest);
            fs::create_dir_all(folder)?;
            self.text.clone()
        };
        let mut suite =
            Suite::parse(&text).with_context(|| self.suite_name())?.read_from(folder)?;
        if suite.tracking.build.is_none() {
            record.borrowed_build = Some(build_digest);
            suite.tracking.build.clone_from(&self.suite.tracking.build);
        }
        if let Some(build) = &suite.tracking.build {
            let unset = PLACE_VARIABLES.into_iter().flat_map(|name| ["-u", name]);
            let words: Vec<String> =
                ["env"].into_iter().chain(unset).map(String::from).chain(build.words()).collect();
            supervisor::run(&words, folder, timeout_s).context("the build failed")?;
        }

        suite.presenting = Presenting::default();
        let own_folder = self.repository.root.join(self.file.parent().unwrap_or(Path::new("")));
        for Part { coding, .. } in &mut suite.parts {
            // Sequences and rival codecs are often kept out of version control.
            for entry in
                coding.sequences.iter_mut().filter(|entry| !has_frames(&folder.join(&entry.source)))
            {
                entry.base.clone_from(&own_folder);
            }
            for entry in coding.external.iter_mut().filter(|entry| !entry.folder.exists()) {
                if let Ok(within) = entry.folder.strip_prefix(folder)
                    && !real(&entry.folder)?.starts_with(&checkout.root)
                {
                    entry.folder = own_folder.join(within);
                }
            }
        }
        Ok(suite)
    }
}

/// Whether a file, a folder with something in it, or a match of a pattern is there.
fn has_frames(path: &Path) -> bool {
    let names = |folder: &Path| {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect::<Vec<_>>()
    };
    if path.exists() {
        return path.is_file() || names(path).iter().any(|name| !name.starts_with('.'));
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let Some((start, _)) = name.split_once(['*', '?', '[', '%', '#']) else { return false };
    let is_match =
        |name: &String| name.starts_with(start) && Path::new(name).extension() == path.extension();
    names(path.parent().unwrap_or(path)).iter().any(is_match)
}

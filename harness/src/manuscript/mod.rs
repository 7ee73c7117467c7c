//! Figures and tables for a user's own paper, from their choices and a run's rows.

mod by_frame;
mod layout;
mod meshes;
mod picks;
mod rate_distortion;
mod selection;
mod subjects;
mod table;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use meshbench_datasets::write_atomically;

use crate::runner::Replayer;
use crate::saved::{Files, SavedRun};
use crate::standings::Contents;
use crate::suite::figure::{FigureEntry, Format, Kind};
use crate::suite::table::{TableEntry, TableFormat};
use crate::suite::{PointsEntry, Presenting};
use selection::Selection;

/// A figure or a table in each of the forms that were asked for.
struct Drawn {
    files: Vec<Vec<u8>>,
    /// What its caption should say.
    notes: Vec<String>,
}

#[derive(Clone, Copy)]
pub(crate) enum Exhibit<'a> {
    Figure(&'a FigureEntry),
    Table(&'a TableEntry),
}

impl<'a> Exhibit<'a> {
    fn all_of(presenting: &'a Presenting) -> impl Iterator<Item = Self> {
        presenting.figure.iter().map(Self::Figure).chain(presenting.table.iter().map(Self::Table))
    }

    /// Whether it draws on the tables beside a run's results.
    pub fn needs_details(self) -> bool {
        matches!(self, Self::Figure(entry) if entry.kind != Kind::Curves)
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Figure(_) => "figure",
            Self::Table(_) => "table",
        }
    }

    fn out(self) -> &'a [String] {
        match self {
            Self::Figure(entry) => &entry.out,
            Self::Table(entry) => &entry.out,
        }
    }

    fn check_path(self, path: &Path) -> Result<()> {
        match self {
            Self::Figure(entry) => ensure!(
                Format::of(path)? != Format::Tex || entry.kind != Kind::Meshes,
                "{}: pgfplots cannot hold pictures of meshes; write a PDF, and include that",
                path.display()
            ),
            Self::Table(_) => drop(TableFormat::of(path)?),
        }
        Ok(())
    }

    /// Finds what is wrong with its choices, which takes no results.
    fn check(self, contents: &Contents) -> Result<()> {
        match self {
            Self::Figure(entry) => {
                Selection::of_figure(entry).check(contents)?;
                entry.check()
            }
            Self::Table(entry) => {
                Selection::of_table(entry).check(contents)?;
                table::check(entry, contents)
            }
        }
    }

    /// With `adds_published`, a list of curves that names no published one gets them all.
    fn draw(
        self,
        run: &SavedRun,
        paths: &[&Path],
        adds_published: bool,
        replayer: &Replayer,
    ) -> Result<Drawn> {
        let observer = replayer.observer;
        let entry = match self {
            Self::Figure(entry) => entry,
            Self::Table(entry) => return table::draw(run, entry, paths, adds_published, observer),
        };
        let formats: Vec<Format> =
            paths.iter().map(|path| Format::of(path)).collect::<Result<_>>()?;
        let panels = match entry.kind {
            Kind::Curves => rate_distortion::panels(run, entry, adds_published, observer)?,
            Kind::Frames => by_frame::panels(run, entry, replayer)?,
            Kind::Meshes => return meshes::draw(run, entry, &formats, replayer),
        };
        for warning in panels.warnings(&formats) {
            observer.warn(warning);
        }
        let files =
            formats.into_iter().map(|format| panels.export(format)).collect::<Result<_>>()?;
        Ok(Drawn { files, notes: panels.notes })
    }

    /// Writes it to each of these files, with these files' points. Gives what its caption should say.
    pub fn save(
        self,
        mut run: SavedRun,
        points: &[PathBuf],
        paths: &[PathBuf],
        replayer: &Replayer,
    ) -> Result<Vec<String>> {
        let paths: Vec<&Path> = paths.iter().map(PathBuf::as_path).collect();
        paths.iter().try_for_each(|path| self.check_path(path))?;
        for file in points {
            run.manifest.suite.presenting.add_points(PointsEntry::of(file));
        }
        let mut contents = Contents::of(&run)?;
        contents.admit_points(&mut run.manifest.suite.presenting, replayer.observer)?;
        self.check(&contents)?;
        let drawn = self.draw(&run, &paths, !points.is_empty(), replayer)?;
        for (path, contents) in paths.iter().zip(&drawn.files) {
            write_atomically(path, contents)?;
        }
        Ok(drawn.notes)
    }

    fn check_in_suite(self, contents: &Contents, taken: &mut HashSet<String>) -> Result<()> {
        let word = self.word();
        let first = self.out().first();
        let first = first.with_context(|| format!("a {word} needs `out`, the name of its file"))?;
        for name in self.out() {
            self.check_path(Path::new(name))?;
            let is_plain = !name.contains(['/', '\\', ':']) && !name.contains(char::is_control);
            ensure!(
                is_plain,
                "{word} `{name}`: it goes into the run's `figures` folder, so `out` takes a plain name"
            );
            ensure!(taken.insert(name.to_lowercase()), "two figures or tables are called `{name}`");
        }
        self.check(contents).with_context(|| format!("{word} `{first}`"))
    }
}

pub(crate) fn check_all(presenting: &Presenting, contents: &Contents) -> Result<()> {
    let mut taken = HashSet::new();
    Exhibit::all_of(presenting).try_for_each(|exhibit| exhibit.check_in_suite(contents, &mut taken))
}

/// The figures and tables of a run's suite. One that cannot be drawn must not cost the run its results.
pub(crate) fn files(run: &SavedRun, replayer: &Replayer) -> Files {
    let presenting = &run.manifest.suite.presenting;
    let observer = replayer.observer;
    let mut files = Vec::new();
    for exhibit in Exhibit::all_of(presenting).filter(|_| run.manifest.shard.is_none()) {
        let draw = || -> Result<Drawn> {
            let mut contents = Contents::of(run)?;
            contents.admit_points(&mut presenting.clone(), observer)?;
            exhibit.check_in_suite(&contents, &mut HashSet::new())?;
            let paths: Vec<&Path> = exhibit.out().iter().map(Path::new).collect();
            exhibit.draw(run, &paths, false, replayer)
        };
        match draw() {
            Ok(drawn) => {
                let names = exhibit.out().iter().map(|name| format!("figures/{name}"));
                files.extend(names.zip(drawn.files));
            }
            Err(error) => {
                observer.warn(format_args!("{} is not drawn: {error:#}", exhibit.out().join(", ")));
            }
        }
    }
    files
}

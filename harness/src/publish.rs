//! Saving a run with its report, which for a paper has its figures and verdicts.

use anyhow::Result;

use crate::manuscript;
use crate::paper::Paper;
use crate::report;
use crate::runner::Replayer;
use crate::saved::{Files, OutputFolder, SavedRun};

fn paper_of(run: &SavedRun) -> Result<Option<Paper>> {
    run.manifest.suite.presenting.paper.as_deref().map(Paper::named).transpose()
}

/// Every file of a run's report.
pub(crate) fn report_files(run: &SavedRun, replayer: &Replayer) -> Result<Files> {
    let mut files = manuscript::files(run, replayer);
    let mut document = match paper_of(run)? {
        Some(paper) => {
            files.push(("verdicts.csv".into(), paper.verdicts(run).to_csv()?));
            paper.document(run)?
        }
        None => report::document(run)?,
    };
    if let Some(warning) = document.font_warning() {
        replayer.observer.warn(warning);
    }
    files.extend(document.files()?);
    Ok(files)
}

pub(crate) fn publish(run: &SavedRun, folder: &OutputFolder, replayer: &Replayer) -> Result<()> {
    folder.publish(run, &report_files(run, replayer)?, true)
}

/// A few lines for a terminal.
pub(crate) fn summary(run: &SavedRun) -> Result<String> {
    Ok(match paper_of(run)? {
        Some(paper) => {
            format!("{}\n{}", paper.summary(run), report::jobs::closing_lines(run).join("\n"))
        }
        None => report::summary(run),
    })
}

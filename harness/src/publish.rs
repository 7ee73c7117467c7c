//! Saving a run with its report, which for a paper opens with its verdicts.

use anyhow::Result;

use crate::observer::Observer;
use crate::paper::Paper;
use crate::report;
use crate::saved::{Files, OutputFolder, SavedRun};

fn paper_of(run: &SavedRun) -> Result<Option<Paper>> {
    run.manifest.suite.presenting.paper.as_deref().map(Paper::named).transpose()
}

/// Every file of a run's report.
pub(crate) fn report_files(run: &SavedRun, observer: &dyn Observer) -> Result<Files> {
    let mut files = report::figure::files(run, observer);
    let mut opening = Vec::new();
    if let Some(paper) = paper_of(run)? {
        opening = paper.blocks(run)?;
        files.push(("verdicts.csv".into(), paper.verdicts(run).to_csv()?));
    }
    files.extend(report::document(run, opening)?.files()?);
    Ok(files)
}

pub(crate) fn publish(run: &SavedRun, folder: &OutputFolder) -> Result<()> {
    folder.publish(run, &report_files(run, folder.observer)?, true)
}

/// A few lines for a terminal.
pub(crate) fn summary(run: &SavedRun) -> Result<String> {
    Ok(match paper_of(run)? {
        Some(paper) => format!("{}\n{}", paper.summary(run), report::counts(run)),
        None => report::summary(run),
    })
}

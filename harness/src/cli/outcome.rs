//! How a command turned out, and the last lines that a run prints.

use std::path::Path;

use anyhow::Result;

use super::console;
use crate::publish;
use crate::saved::{SavedRun, Status, once_each};

/// How a command that ran to its end turned out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    Success,
    Failure,
    BadInput,
}

/// Prints the outcome of a run that has been saved in this folder.
pub(super) fn summarise(run: &SavedRun, folder: &Path) -> Result<Outcome> {
    console::print(publish::summary(run)?)?;
    let failed: Vec<_> = once_each(run.rows.iter().filter(|row| row.status == Status::Failed));
    for row in &failed {
        console::inform(format_args!("failed: {}: {}", row.title(), row.note));
        if let Some(log) = run.log_of(row) {
            console::inform(format_args!("  log: {}", folder.join(log).display()));
        }
    }
    console::inform(format_args!("report: {}", folder.join("index.html").display()));
    Ok(if failed.is_empty() { Outcome::Success } else { Outcome::Failure })
}

//! `meshbench trend`.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};

use crate::cli::console::{self, Console};
use crate::cli::tolerances::ToleranceArgs;
use crate::gate::Limits;
use crate::saved::{OutputFolder, SavedRun};
use crate::suite::Judge;
use crate::trend::{Moment, Page, Trend};

/// Chart how each codec has changed over a series of saved runs.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  meshbench trend history/v1 history/v2 history/v3 --out reports/trend"
)]
pub(crate) struct Args {
    /// Folders of saved runs, oldest first
    #[arg(value_name = "DIR", required = true, num_args = 2..)]
    folders: Vec<PathBuf>,
    /// The output folder
    #[arg(long, value_name = "DIR", default_value = "reports/trend")]
    out: PathBuf,
    #[command(flatten)]
    tolerances: ToleranceArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let read = |folder: &PathBuf| SavedRun::read_rows(folder, &Console);
        let mut runs: Vec<SavedRun> = self.folders.iter().map(read).collect::<Result<_>>()?;
        runs.iter_mut().for_each(|run| run.rows.retain(|row| !row.is_recorded()));
        let latest = &runs[runs.len() - 1].manifest.suite.tracking.tolerances;
        let mut trend =
            Trend::new(Limits::new(self.tolerances.checked()?.or(latest), Judge::Curves, &[]));
        for (folder, run) in self.folders.iter().zip(runs) {
            let name = folder.display().to_string();
            let moment = Moment {
                id: name.clone(),
                name: name.clone(),
                subject: String::new(),
                run: Ok(run),
            };
            if let Some(cause) = trend.push(moment).iter().find_map(|step| step.new_terms.as_ref())
            {
                bail!("{name}: {cause}");
            }
        }
        ensure!(trend.has_results(), "these runs have no finished job");
        let folder = OutputFolder::check(self.out, &Console)?;
        folder.publish_without_run(&trend.document(Page::Runs)?.files()?)?;
        if !trend.steps.is_empty() {
            console::print(trend.summary(Page::Runs).to_text() + "\n")?;
        }
        console::print(trend.bd_rates().to_text())?;
        console::inform(format_args!("report: {}", folder.path().join("index.html").display()));
        Ok(())
    }
}

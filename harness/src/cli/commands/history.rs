//! `meshbench history`.

use std::path::PathBuf;

use anyhow::Result;
use meshbench_codecs::Registry;

use crate::cli::args::{DataArgs, ResourceArgs};
use crate::cli::console::{self, Console};
use crate::cli::outcome::Outcome;
use crate::cli::tolerances::ToleranceArgs;
use crate::history::History;
use crate::suite::Positive;
use crate::trend::Page;

/// Run a suite at each commit of a range, and name the commits that changed a curve.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench history suite.toml --commits v1.0..HEAD --out history
  meshbench history suite.toml --commits HEAD~20.. --codec mine --memory-tolerance 20")]
pub(crate) struct Args {
    /// A suite file in a git repository
    suite: PathBuf,
    /// The commit A and each later one up to B, which is HEAD if it is left out
    #[arg(long, value_name = "A..B")]
    commits: String,
    /// The output folder, which also remembers the commits that are done
    #[arg(long, value_name = "DIR", default_value = "reports/history")]
    out: PathBuf,
    /// Run only this codec of the suite; may be repeated
    #[arg(long = "codec", value_name = "NAME")]
    codecs: Vec<String>,
    /// Run the commits that failed again
    #[arg(long)]
    retry: bool,
    /// The seconds that one build may take
    #[arg(long, value_name = "SECONDS", default_value = "3600")]
    build_timeout: Positive,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    tolerances: ToleranceArgs,
}

impl Args {
    pub fn run(self, data: &DataArgs, registry: &Registry) -> Result<Outcome> {
        let history = History {
            suite: self.suite,
            commits: self.commits,
            out: self.out,
            tolerances: self.tolerances.checked()?,
            codecs: self.codecs,
            retries: self.retry,
            build_timeout_s: self.build_timeout.0,
            registry,
            options: self.resources.options(data),
            observer: &Console,
        };
        let trend = history.run()?;
        if trend.steps.is_empty() {
            console::print("no curve has changed beyond the tolerances")?;
        } else {
            console::print(trend.summary(Page::Commits).to_text())?;
        }
        console::inform(format_args!("report: {}", history.out.join("index.html").display()));
        if !trend.has_results() {
            console::inform("no commit has given a result; once the cause is mended, pass --retry");
            return Ok(Outcome::Failure);
        }
        Ok(Outcome::Success)
    }
}

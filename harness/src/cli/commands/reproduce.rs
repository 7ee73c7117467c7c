//! `meshbench reproduce`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use meshbench_codecs::Registry;

use crate::api::{self, Options, Suite};
use crate::cli::args::{DataArgs, ResourceArgs};
use crate::cli::console::{self, Console};
use crate::cli::outcome::{Outcome, summarise};
use crate::paper::{PAPERS, Paper};
use crate::saved::OutputFolder;

/// Rerun a paper's comparisons, and give each of its claims a verdict.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench reproduce
  meshbench reproduce sgwt --out yang")]
pub(crate) struct Args {
    /// predictive, wavelet-gc, wavelet-affine, sgwt or deformation [default: all five]
    paper: Option<String>,
    /// The paper's folder, or for all five the folder that holds theirs [default: under reports]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Args {
    pub fn run(self, data: &DataArgs, registry: &Registry) -> Result<Outcome> {
        let options = self.resources.options(data);
        let library = options.data()?.library;
        let names =
            self.paper.as_deref().map_or(PAPERS.map(|(name, _)| name).into(), |name| vec![name]);
        let mut papers = Vec::new();
        for name in names {
            let folder = match (&self.out, &self.paper) {
                (Some(out), Some(_)) => out.clone(),
                (out, _) => out.as_deref().unwrap_or(Path::new("reports")).join(name),
            };
            let suite = Suite(Paper::named(name)?.suite(&library));
            // What is amiss for the last paper should not come to light after the first four.
            OutputFolder::check(folder.clone(), &Console)?;
            options.plan(&suite, registry, &Console)?.fetch(&Console)?;
            papers.push((name, suite, folder));
        }
        let mut outcome = Outcome::Success;
        for (name, suite, folder) in papers {
            console::print(format_args!("\n{name}"))?;
            let options = Options { out: Some(folder.clone()), ..options.clone() };
            let results = api::run(&suite, registry, &options, &Console)?;
            outcome = outcome.max(summarise(&results.0, &folder)?);
        }
        Ok(outcome)
    }
}

//! `meshbench table`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use meshbench_codecs::Registry;

use crate::cli::args::DataArgs;
use crate::cli::exhibit::{RunsArgs, UnitArgs};
use crate::manuscript::Exhibit;
use crate::suite::Positive;
use crate::suite::table::{ErrorRange, TableEntry};

/// Write one table for a paper from saved runs: BD-rates, or the rates at given errors.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench table results --out bd-rates.tex
  meshbench table results --seq cow --seq dance --curve mine=Proposed --curve harmonic --anchor draco --out bd-rates.md
  meshbench table results --metric kg --at 1,0.1 --out rates.csv")]
pub(crate) struct Args {
    /// The table, as .tex with booktabs, .md or .csv; may be repeated
    #[arg(long, value_name = "FILE", required = true)]
    out: Vec<PathBuf>,
    /// A sequence to give a column, and its heading; may be repeated [default: all]
    #[arg(long = "seq", value_name = "NAME[=TITLE]")]
    sequences: Vec<String>,
    /// A curve to give a row, and its label; may be repeated [default: all, as they rank]
    #[arg(long = "curve", value_name = "NAME[=LABEL]")]
    curves: Vec<String>,
    /// Columns of results.csv, such as kg or d1_db [default: one that the curves have]
    #[arg(long = "metric", value_name = "LIST", value_delimiter = ',')]
    metrics: Vec<String>,
    /// The curve that BD-rates are against [default: the report's]
    #[arg(long, value_name = "CURVE")]
    anchor: Option<String>,
    /// The errors that BD-rates cover: A..B, or common for those that all curves reach [default: all that each shares with the anchor]
    #[arg(long, value_name = "RANGE")]
    error_range: Option<ErrorRange>,
    /// Give the rates that these errors take, in place of BD-rates
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    at: Vec<Positive>,
    /// Decimals of a BD-rate, or significant digits of a rate [default: 1, or 3]
    #[arg(long, value_name = "N")]
    digits: Option<NonZeroUsize>,
    #[command(flatten)]
    runs: RunsArgs,
    #[command(flatten)]
    units: UnitArgs,
}

impl Args {
    pub fn run(self, data: &DataArgs, registry: &Registry) -> Result<()> {
        let entry = TableEntry {
            out: Vec::new(),
            sequences: self.sequences,
            curves: self.curves,
            metrics: self.metrics,
            anchor: self.anchor,
            error_range: self.error_range,
            at: self.at,
            rate: self.units.rate.unwrap_or_default(),
            fps: self.units.fps,
            model_units: self.units.model_units,
            digits: self.digits,
            latex_labels: self.runs.latex_labels,
        };
        self.runs.save(Exhibit::Table(&entry), &self.out, data, registry)
    }
}

//! The flags that shape a report.

use std::path::PathBuf;

use crate::suite::{Overrides, PointsEntry, Positive, Suite};

#[derive(clap::Args)]
#[command(next_help_heading = "Report")]
pub(crate) struct ReportArgs {
    /// The curve that BD-rates are against [default: draco, or else the first]
    #[arg(long, value_name = "CURVE")]
    pub anchor: Option<String>,
    /// Picture each curve's point nearest to these rates [default: the median rate]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    picture_bpvf: Vec<Positive>,
    #[command(flatten)]
    points: PointsArgs,
}

#[derive(clap::Args)]
pub(crate) struct PointsArgs {
    /// Add published results: a CSV file of sequence, curve, a rate and metrics; may be repeated
    #[arg(long, value_name = "FILE")]
    pub points: Vec<PathBuf>,
}

impl ReportArgs {
    pub fn apply(&self, suite: &mut Suite) {
        let has_own_report = self.anchor.is_some()
            || !self.picture_bpvf.is_empty()
            || !self.points.points.is_empty();
        suite.apply(&Overrides { has_own_report, ..Overrides::default() });
        let presenting = &mut suite.presenting;
        presenting.anchor = self.anchor.clone().or(presenting.anchor.take());
        if !self.picture_bpvf.is_empty() {
            presenting.picture_bpvf.clone_from(&self.picture_bpvf);
        }
        for file in &self.points.points {
            presenting.add_points(PointsEntry::of(file));
        }
    }
}

//! The flags that say what counts as a change.

use anyhow::Result;

use crate::suite::{Judge, Tolerances};

#[derive(clap::Args)]
#[command(next_help_heading = "Tolerances, in percent and in place of the suite's")]
pub(crate) struct ToleranceArgs {
    /// Hold each of the `rows` to the tolerances, or the `curves` by their BD-rates [default: rows for check, else curves]
    #[arg(long, value_name = "WHAT")]
    judge: Option<Judge>,
    /// How much a row's rate may grow [default: 1]
    #[arg(long, value_name = "PERCENT")]
    rate_tolerance: Option<f64>,
    /// How much any error of a row may grow, or one metric's, such as kg=2; a PSNR's own is in dB [default: 1]
    #[arg(long, value_name = "[NAME=]PERCENT", value_delimiter = ',', value_parser = parse_named)]
    error_tolerance: Vec<(Option<String>, f64)>,
    /// How high a curve's BD-rate against its old self may be [default: 1]
    #[arg(long, value_name = "PERCENT")]
    bd_tolerance: Option<f64>,
    /// How much of its range of errors a curve may lose, when curves are judged [default: 20]
    #[arg(long, value_name = "PERCENT")]
    range_tolerance: Option<f64>,
    /// How much a job's peak memory may grow [default: memory is not judged]
    #[arg(long, value_name = "PERCENT")]
    memory_tolerance: Option<f64>,
    /// How much a curve's CPU time may grow, as a ratio to the reference's [default: time is not judged]
    #[arg(long, value_name = "PERCENT")]
    time_tolerance: Option<f64>,
    /// The curve that times are divided by, or `none` for plain seconds [default: draco]
    #[arg(long, value_name = "CURVE")]
    time_reference: Option<String>,
}

fn parse_named(text: &str) -> Result<(Option<String>, f64), String> {
    let (name, value) =
        text.split_once('=').map_or((None, text), |(name, value)| (Some(name), value));
    let value = value.trim().parse().map_err(|_| format!("`{value}` is not a number"))?;
    Ok((name.map(|name| name.trim().into()), value))
}

impl ToleranceArgs {
    pub fn checked(&self) -> Result<Tolerances> {
        let errors = self.error_tolerance.iter();
        let tolerances = Tolerances {
            judge: self.judge,
            rate: self.rate_tolerance,
            error: errors.clone().rfind(|(name, _)| name.is_none()).map(|(_, value)| *value),
            bd: self.bd_tolerance,
            range: self.range_tolerance,
            time: self.time_tolerance,
            memory: self.memory_tolerance,
            time_reference: self.time_reference.clone(),
            named: errors.filter_map(|(name, value)| Some((name.clone()?, *value))).collect(),
        };
        tolerances.check()?;
        Ok(tolerances)
    }
}

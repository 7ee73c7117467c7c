//! Tests that compare rate-distortion curves.

use meshbench_metrics::{BdRate, Curve, bd_rate};
use serde::Deserialize;

use super::choices::Reading;
use super::evidence::{Evidence, envelope, spread};
use super::finding::{Finding, NO_ROWS, Outcome};
use super::statement::Statement;
use crate::table::significant;

/// A published point counts as reached within this factor of its rate.
const PUBLISHED_SLACK: f64 = 1.1;

/// Curves that share a narrower range of error than this factor are not compared.
const NARROWEST: f64 = 1.2;

const NO_SUCH_RATES: &str = "the grid has no such rates";
const TOO_FEW_ERRORS: &str = "the curves share too few errors";

/// An error at a curve's end is moved inward by this share, so that rounding cannot put it outside.
const INWARD: f64 = 1e-9;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Beats {
    pub curve: String,
    pub rivals: Vec<String>,
    pub sequences: Vec<String>,
    /// The least saving in percent. A negative one means "is no further behind than".
    #[serde(default)]
    by: f64,
    /// A mean saving in bpvf that will do as well.
    or_by_bpvf: Option<f64>,
    /// In place of the paper's usual errors.
    errors: Option<[f64; 2]>,
    /// In place of any errors: where the curve has these rates.
    rates: Option<[f64; 2]>,
    /// At every error, and not just on average.
    #[serde(default)]
    throughout: bool,
    /// What the verdict calls the curve, where "it" would be unclear.
    subject: Option<String>,
}

impl Beats {
    pub fn findings(&self, evidence: &Evidence, reading: &Reading) -> Vec<Finding> {
        let mut findings = Vec::new();
        for sequence in &self.sequences {
            for rival in &self.rivals {
                findings.extend(self.against(evidence, reading, sequence, rival));
            }
        }
        findings
    }

    fn against(
        &self,
        evidence: &Evidence,
        reading: &Reading,
        sequence: &str,
        rival: &str,
    ) -> Vec<Finding> {
        let quantity = if self.throughout { "largest extra rate" } else { "BD-rate" };
        let needed = format!("{quantity} under {} %", 0.0 - self.by);
        let blank = Finding::on(sequence, &self.curve, rival, needed);
        let curves = [&self.curve, rival].map(|name| evidence.curve(sequence, name, reading));
        let [Some(ours), Some(theirs)] = curves else { return vec![blank.untested(NO_ROWS)] };
        let unit = evidence.unit(sequence);
        let window = match self.rates {
            Some(rates) => errors_at_rates(&ours, rates),
            None => {
                Some(self.errors.unwrap_or(evidence.errors).map(|error| unit.distortion_of(error)))
            }
        };
        let result = match compare(&ours, &theirs, window) {
            Ok(result) => result,
            Err(reason) => return vec![blank.untested(reason)],
        };
        let rates = |error: f64| Some([ours.rate_at(error)?, theirs.rate_at(error)?]);
        let rates: Vec<[f64; 2]> = spread(result.overlap).filter_map(rates).collect();
        let ratio = if self.throughout {
            rates.iter().map(|[ours, theirs]| ours / theirs).fold(0.0, f64::max)
        } else {
            1.0 + result.percent / 100.0
        };
        let range = format!("error {} %", unit.range(result.overlap));
        let percent = 100.0 * (ratio - 1.0);
        let subject = self.subject.as_deref().unwrap_or("it");
        let at_worst = if self.throughout { " at worst" } else { "" };
        let rival = evidence.name_in_words(rival);
        let words = format!("{subject} needs{at_worst} {{}} rate than {rival}");
        let outcome = Outcome::below(ratio, 1.0 - self.by / 100.0);
        let mut in_percent = (blank.clone().measured(range.clone(), percent, outcome))
            .saying(Statement::difference(words, percent, "%"));
        let Some(wanted_saving) = self.or_by_bpvf else { return vec![in_percent] };

        let mean = |side: usize| rates.iter().map(|at| at[side]).sum::<f64>() / rates.len() as f64;
        let extra = mean(0) - mean(1);
        let outcome = Outcome::below(mean(0) + wanted_saving, mean(1));
        let needed = format!("or mean extra bpvf under {}", -wanted_saving);
        let mut in_bpvf = (Finding { needed, ..blank }.measured(range, extra, outcome))
            .saying(Statement::difference("that is {}", extra, "bpvf"));
        if in_percent.outcome < in_bpvf.outcome {
            in_bpvf.outcome = Outcome::Spared;
        } else if in_bpvf.outcome < in_percent.outcome {
            in_percent.outcome = Outcome::Spared;
        }
        vec![in_percent, in_bpvf]
    }
}

/// The BD-rate within a window of errors, or the reason why there is none.
fn compare(ours: &Curve, theirs: &Curve, window: Option<[f64; 2]>) -> Result<BdRate, &'static str> {
    let result = bd_rate(theirs, ours, Some(window.ok_or(NO_SUCH_RATES)?));
    let is_wide = |result: &BdRate| result.overlap[1] > NARROWEST * result.overlap[0];
    result.ok().filter(is_wide).ok_or(TOO_FEW_ERRORS)
}

fn errors_at_rates(curve: &Curve, [low, high]: [f64; 2]) -> Option<[f64; 2]> {
    let mut inside = spread(curve.error_range())
        .filter(|&error| curve.rate_at(error).is_some_and(|rate| (low..=high).contains(&rate)));
    Some([inside.next()?, inside.next_back()?])
}

/// Where the curve has these rates, the best of its rivals needs less.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Trails {
    pub curve: String,
    pub rivals: Vec<String>,
    pub sequence: String,
    rates: [f64; 2],
}

impl Trails {
    pub fn finding(&self, evidence: &Evidence, reading: &Reading) -> Finding {
        let needed = "BD-rate over 0 %".into();
        let finding = Finding::on(&self.sequence, &self.curve, "the best rival", needed);
        let fitted = |name: &String| evidence.curve(&self.sequence, name, reading);
        let best_rival = envelope(self.rivals.iter().filter_map(fitted).collect());
        let (Some(ours), Some(theirs)) = (fitted(&self.curve), best_rival) else {
            return finding.untested(NO_ROWS);
        };
        let BdRate { percent, overlap, .. } =
            match compare(&ours, &theirs, errors_at_rates(&ours, self.rates)) {
                Ok(result) => result,
                Err(reason) => return finding.untested(reason),
            };
        let range = format!("error {} %", evidence.unit(&self.sequence).range(overlap));
        (finding.measured(range, percent, Outcome::below(1.0, 1.0 + percent / 100.0)))
            .saying(Statement::difference("it needs {} rate than the best of them", percent, "%"))
    }
}

/// The curve overtakes its rival, and only above a rate. A rival that wins everywhere shows no
/// weakness at low rates.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Overtakes {
    pub curve: String,
    pub rival: String,
    pub sequence: String,
    above: f64,
    /// It must also have done so by this rate.
    below: Option<f64>,
}

impl Overtakes {
    pub fn finding(&self, evidence: &Evidence, reading: &Reading) -> Finding {
        let upper_limit = self.below.map(|rate| format!(" and under {rate}")).unwrap_or_default();
        let needed = format!("bpvf at which it first leads over {}{upper_limit}", self.above);
        let finding = Finding::on(&self.sequence, &self.curve, &self.rival, needed);
        let curves =
            [&self.curve, &self.rival].map(|name| evidence.curve(&self.sequence, name, reading));
        let [Some(ours), Some(theirs)] = curves else { return finding.untested(NO_ROWS) };
        let rates = |error: f64| Some([ours.rate_at(error)?, theirs.rate_at(error)?]);
        let by_rate: Vec<[f64; 2]> = spread(ours.error_range()).rev().filter_map(rates).collect();
        let (Some(&[lowest, _]), Some(&[highest, _])) = (by_rate.first(), by_rate.last()) else {
            return finding.untested(TOO_FEW_ERRORS);
        };
        if lowest >= self.above {
            return finding.untested(NO_SUCH_RATES);
        }
        let Some(&[rate, _]) = by_rate.iter().find(|[ours, theirs]| ours < theirs) else {
            return finding.untested("the rival leads at every rate");
        };
        let range = format!("{} to {} bpvf", significant(lowest, 3), significant(highest, 3));
        let is_soon_enough = self.below.map_or(Outcome::Yes, |limit| Outcome::below(rate, limit));
        let [curve, rival] = [&self.curve, &self.rival].map(|name| evidence.name_in_words(name));
        let words = if rate == lowest {
            format!("{curve} already leads {rival} at {{}} bpvf")
        } else {
            format!("{curve} and {rival} cross at {{}} bpvf")
        };
        (finding.measured(range, rate, Outcome::below(self.above, rate).max(is_soon_enough)))
            .saying(Statement::value(words, rate))
    }
}

/// The curve reaches each of the paper's points.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Reaches {
    pub curve: String,
    /// A factor on the printed errors.
    errors_times: Option<f64>,
}

impl Reaches {
    /// One finding for each of the paper's points, also for those beyond the curve's ends.
    pub fn findings(&self, evidence: &Evidence, reading: &Reading) -> Vec<Finding> {
        let mut findings = Vec::new();
        for published in evidence.published {
            let fitted = evidence.curve(&published.sequence, &self.curve, reading);
            for point in published.scaled(self.errors_times) {
                let needed = format!("bpvf under {}", significant(point[0] * PUBLISHED_SLACK, 3));
                let finding =
                    Finding::on(&published.sequence, &self.curve, &published.label, needed);
                findings.push(match &fitted {
                    _ if evidence.stand_ins.contains_key(&published.sequence) => {
                        finding.untested("a printed point needs its own sequence")
                    }
                    None => finding.untested(NO_ROWS),
                    Some(fitted) => reaches_point(finding, fitted, point),
                });
            }
        }
        findings
    }
}

fn reaches_point(finding: Finding, curve: &Curve, [printed_rate, error]: [f64; 2]) -> Finding {
    let [finest, coarsest] = curve.error_range();
    let nearest = error.clamp(finest * (1.0 + INWARD), coarsest * (1.0 - INWARD));
    let Some(rate) = curve.rate_at(nearest) else { return finding.untested(NO_ROWS) };
    let outcome = Outcome::below(rate, printed_rate * PUBLISHED_SLACK);
    let mut range = format!("error {} %", significant(error, 3));
    if nearest == error {
        let words = format!("on {} it needs {{}} times the printed rates", finding.sequence);
        let statement = Statement::value(words, rate / printed_rate);
        return finding.measured(range, rate, outcome).saying(statement);
    }
    // An end of the curve bounds the rate from one side, which may be enough.
    let decisive = if error < nearest { Outcome::No } else { Outcome::Yes };
    range += &format!("; the curve ends at {} %", significant(nearest, 3));
    finding.measured(range, rate, if outcome == decisive { outcome } else { Outcome::Untested })
}

//! Tests on other numbers in the rows: memory, time, single errors and the encoders' statistics.

use serde::Deserialize;

use super::choices::Reading;
use super::evidence::{Evidence, numeric_setting};
use super::finding::{Finding, NO_ROWS, Outcome};
use super::quantity::Quantity;
use super::statement::Statement;
use crate::saved::Row;
use crate::table::significant;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Limit {
    Under(f64),
    Over(f64),
    Between([f64; 2]),
}

impl Limit {
    fn describe(self, quantity: &str) -> String {
        match self {
            Self::Under(limit) => format!("{quantity} under {limit}"),
            Self::Over(limit) => format!("{quantity} over {limit}"),
            Self::Between([low, high]) => format!("{quantity} between {low} and {high}"),
        }
    }

    /// `scale` makes the value and the limit positive numbers whose ratio means something.
    fn outcome(self, value: f64, scale: fn(f64) -> f64) -> Outcome {
        match self {
            Self::Under(limit) => Outcome::below(scale(value), scale(limit)),
            Self::Over(limit) => Outcome::below(scale(limit), scale(value)),
            Self::Between([low, high]) => {
                Self::Over(low).outcome(value, scale).max(Self::Under(high).outcome(value, scale))
            }
        }
    }
}

/// The mean of a quantity over a curve, or its ratio to the mean over a rival, keeps to a limit.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Mean {
    pub quantity: Quantity,
    pub sequences: Vec<String>,
    pub curve: String,
    pub rival: Option<String>,
    needed: Limit,
    /// The words of the verdict, with `{}` for the value.
    says: String,
}

impl Mean {
    pub fn findings(&self, evidence: &Evidence, reading: &Reading) -> Vec<Finding> {
        self.sequences.iter().map(|sequence| self.finding(evidence, reading, sequence)).collect()
    }

    fn finding(&self, evidence: &Evidence, reading: &Reading, sequence: &str) -> Finding {
        let quantity = evidence.quantity_under(&self.quantity, reading);
        let ratio = if self.rival.is_some() { "ratio of " } else { "" };
        let needed = self.needed.describe(&format!("{ratio}{}", quantity.title()));
        let rival = self.rival.as_deref().unwrap_or_default();
        let finding = Finding::on(sequence, &self.curve, rival, needed);
        let rows = evidence.rows(sequence, &self.curve, reading);
        let base = match &self.rival {
            Some(rival) => evidence.mean(&evidence.rows(sequence, rival, reading), &quantity),
            None => Some(1.0),
        };
        let (Some(own), Some(base)) = (evidence.mean(&rows, &quantity), base) else {
            return finding.untested(NO_ROWS);
        };
        let range = match rows[..] {
            [only] => format!("{} bpvf", significant(only.bpvf.unwrap_or(0.0), 3)),
            _ => "all rates".into(),
        };
        let value = own / base;
        (finding.measured(range, value, self.needed.outcome(value, |value| value)))
            .saying(Statement::value(&self.says, value))
    }
}

/// The rate changes by a larger factor along a curve than along its rival.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Spread {
    pub sequence: String,
    pub curve: String,
    pub rival: String,
    /// The settings that vary along the curve and along the rival.
    pub settings: [String; 2],
}

impl Spread {
    pub fn finding(&self, evidence: &Evidence, reading: &Reading) -> Finding {
        let needed = "ratio of the two factors by which the rate changes over 1".into();
        let finding = Finding::on(&self.sequence, &self.curve, &self.rival, needed);
        let change = |curve: &str, name: &str| {
            let rows = evidence.rows_by_setting(&self.sequence, curve, reading, name);
            let [first, .., last] = rows[..] else { return None };
            let rates = || rows.iter().filter_map(|row| row.bpvf);
            let factor = rates().reduce(f64::max)? / rates().reduce(f64::min)?;
            let [from, to] = [first.setting(name)?, last.setting(name)?];
            let words = format!("raising {name} from {from} to {to} changes the rate by {{}} %");
            Some((factor, Statement::value(words, 100.0 * (factor - 1.0))))
        };
        let own = change(&self.curve, &self.settings[0]);
        let (Some(own), Some(other)) = (own, change(&self.rival, &self.settings[1])) else {
            return finding.untested(NO_ROWS);
        };
        let outcome = Outcome::below(other.0, own.0);
        finding.measured("all rates".into(), own.0 / other.0, outcome).saying(own.1).saying(other.1)
    }
}

/// The power of `x` that `y` follows, fitted over all rows of a curve, keeps to a limit.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Exponent {
    pub x: Quantity,
    pub y: Quantity,
    pub sequences: Vec<String>,
    pub curve: String,
    /// The factor that `x` must span.
    span: f64,
    needed: Limit,
    /// The words of the verdict, with `{}` for the exponent.
    says: String,
}

impl Exponent {
    pub fn finding(&self, evidence: &Evidence, reading: &Reading) -> Finding {
        let quantity = format!("exponent of {} in {}", self.y.title(), self.x.title());
        let needed = self.needed.describe(&quantity);
        let finding = Finding::on(&self.sequences.join(", "), &self.curve, "", needed);
        let rows = self.sequences.iter().flat_map(|name| evidence.rows(name, &self.curve, reading));
        let point =
            |row: &Row| Some([evidence.value(row, &self.x)?, evidence.value(row, &self.y)?]);
        let points: Vec<[f64; 2]> = rows.filter_map(point).collect();
        let Some((exponent, standard_error)) = fit_power(&points) else {
            return finding.untested(NO_ROWS);
        };
        let least = points.iter().map(|point| point[0]).fold(f64::MAX, f64::min);
        let most = points.iter().map(|point| point[0]).fold(0.0, f64::max);
        if most < self.span * least {
            return finding.untested("the rows span too little");
        }
        // Scatter must not decide: both ends of the fit's interval have to agree.
        let ends = [-2.0, 2.0]
            .map(|errors| self.needed.outcome(exponent + errors * standard_error, f64::exp2));
        let outcome = if ends[0] == ends[1] { ends[0] } else { Outcome::Close };
        let [least, most, error] = [least, most, standard_error].map(|value| significant(value, 2));
        let range = format!("{least} to {most} {}; standard error {error}", self.x.title());
        finding.measured(range, exponent, outcome).saying(Statement::value(&self.says, exponent))
    }
}

/// The least-squares slope between the logarithms, and its standard error.
fn fit_power(points: &[[f64; 2]]) -> Option<(f64, f64)> {
    let logs: Vec<[f64; 2]> = points.iter().map(|point| point.map(f64::ln)).collect();
    let count = logs.len() as f64;
    let centre = [0, 1].map(|axis| logs.iter().map(|point| point[axis]).sum::<f64>() / count);
    let moment = |a: usize, b: usize| {
        logs.iter().map(|point| (point[a] - centre[a]) * (point[b] - centre[b])).sum::<f64>()
    };
    let slope = moment(0, 1) / moment(0, 0);
    let unexplained = (moment(1, 1) - slope * moment(0, 1)).max(0.0);
    let standard_error = (unexplained / (count - 2.0) / moment(0, 0)).sqrt();
    (count > 2.0 && slope.is_finite()).then_some((slope, standard_error))
}

/// The rows of one curve, in the order of one setting.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Along {
    pub sequence: String,
    pub curve: String,
    pub setting: String,
    #[serde(default)]
    pub quantity: Quantity,
    /// The words of the verdict, with `{}` for the value.
    says: String,
}

impl Along {
    fn name(&self, row: &Row) -> String {
        format!("{}={}", self.setting, row.setting(&self.setting).unwrap_or_default())
    }

    fn blank(&self, needed: String) -> Finding {
        Finding::on(&self.sequence, &self.curve, "", needed)
    }

    fn values<'a>(&self, evidence: &Evidence<'a>, reading: &Reading) -> Vec<(&'a Row, f64)> {
        let rows = evidence.rows_by_setting(&self.sequence, &self.curve, reading, &self.setting);
        rows.into_iter()
            .filter_map(|row| Some((row, evidence.value(row, &self.quantity)?)))
            .collect()
    }

    pub fn falls(&self, evidence: &Evidence, reading: &Reading) -> Vec<Finding> {
        self.steps(evidence, reading, Limit::Under(1.0))
    }

    pub fn rises(&self, evidence: &Evidence, reading: &Reading) -> Vec<Finding> {
        self.steps(evidence, reading, Limit::Over(1.0))
    }

    /// Each row's value over that of the row before keeps to a limit.
    fn steps(&self, evidence: &Evidence, reading: &Reading, limit: Limit) -> Vec<Finding> {
        let blank = self.blank(limit.describe(&format!("ratio of {}", self.quantity.title())));
        let step = |pair: &[(&Row, f64)]| {
            let ratio = pair[1].1 / pair[0].1;
            let range = format!("{} to {}", self.name(pair[0].0), self.name(pair[1].0));
            (blank.clone().measured(range, ratio, limit.outcome(ratio, |ratio| ratio)))
                .saying(Statement::value(&self.says, ratio))
        };
        or_untested(self.values(evidence, reading).windows(2).map(step).collect(), blank)
    }

    /// The least value is lower than those at both ends. The verdict gives its setting.
    pub fn dips(&self, evidence: &Evidence, reading: &Reading) -> Finding {
        let title = self.quantity.title();
        let blank = self.blank(format!("least {title} over that at the better end under 1"));
        let values = self.values(evidence, reading);
        let [first, inner @ .., last] = &values[..] else { return blank.untested(NO_ROWS) };
        let Some(&(best, least)) = inner.iter().min_by(|a, b| a.1.total_cmp(&b.1)) else {
            return blank.untested(NO_ROWS);
        };
        let ratio = least / first.1.min(last.1);
        let [from, to, best_name] = [first.0, last.0, best].map(|row| self.name(row));
        let range = format!("{from} to {to}; between them {best_name} is best");
        let mut finding = blank.measured(range, ratio, Outcome::below(ratio, 1.0));
        let overall = values.iter().min_by(|a, b| a.1.total_cmp(&b.1));
        let place = overall.and_then(|(row, _)| numeric_setting(row, &self.setting));
        finding.statements.extend(place.map(|place| Statement::value(&self.says, place)));
        finding
    }

    /// In every row, each frame has more error than the one before.
    pub fn accumulates(&self, evidence: &Evidence, reading: &Reading) -> Vec<Finding> {
        let blank = self.blank("least ratio of a frame's error to the last one's over 1".into());
        let of_row = |row: &Row| {
            let errors = evidence.curves.details(row)?.by_frame.get(evidence.column.name())?;
            let ratios = errors.windows(2).filter_map(|pair| Some(pair[1]? / pair[0]?));
            let least = ratios.reduce(f64::min)?;
            let finding = blank.clone().measured(self.name(row), least, Outcome::below(1.0, least));
            Some(finding.saying(Statement::value(&self.says, least)))
        };
        let rows = evidence.rows(&self.sequence, &self.curve, reading);
        or_untested(rows.into_iter().filter_map(of_row).collect(), blank)
    }
}

fn or_untested(findings: Vec<Finding>, blank: Finding) -> Vec<Finding> {
    if findings.is_empty() { vec![blank.untested(NO_ROWS)] } else { findings }
}

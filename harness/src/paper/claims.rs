//! Giving a claim its verdict from the rows.

use std::collections::BTreeSet;

use meshbench_metrics::{Curve, bd_rate};
use serde::Deserialize;

use super::selection::{Evidence, Quantity, Selection};
use crate::console::significant;

/// A published point counts as reached within this factor of its rate.
const PUBLISHED_SLACK: f64 = 1.1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Claim {
    pub text: String,
    #[serde(default)]
    test: Vec<Test>,
    /// Added to the evidence, whatever the verdict.
    caveat: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, tag = "kind", rename_all = "kebab-case")]
enum Test {
    Beats(Beats),
    /// The curve reaches each of the paper's points.
    Reaches {
        curve: String,
    },
    /// The mean of a quantity, or its ratio to the mean over other rows, lies in a range.
    Within {
        quantity: Quantity,
        of: Selection,
        over: Option<Selection>,
        range: [f64; 2],
    },
    Falls {
        quantity: Quantity,
        of: Selection,
    },
    Rises {
        quantity: Quantity,
        of: Selection,
    },
    NotRun {
        reason: String,
    },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Beats {
    curve: String,
    rivals: Vec<String>,
    sequences: Vec<String>,
    /// The least saving in percent. A negative one means "is no further behind than".
    #[serde(default)]
    by: f64,
    /// Only over these errors.
    errors: Option<[f64; 2]>,
    /// Only where the curve, or the one named by `rates_of`, has these rates.
    rates: Option<[f64; 2]>,
    rates_of: Option<String>,
    /// At every error, and not just on average.
    #[serde(default)]
    throughout: bool,
}

/// Whether one part of a claim holds, if that can be told, and the numbers behind it.
type Check = (Option<bool>, String);

impl Claim {
    /// The verdict and its evidence.
    pub fn judge(&self, evidence: &Evidence) -> (&'static str, Vec<String>) {
        let checks: Vec<Check> = self.test.iter().flat_map(|test| test.checks(evidence)).collect();
        let count =
            |outcome: Option<bool>| checks.iter().filter(|check| check.0 == outcome).count();
        let verdict = match (count(Some(true)), count(Some(false)), count(None)) {
            (0, 0, _) => "not testable",
            (0, ..) => "does not hold",
            (_, 0, 0) => "holds",
            _ => "holds in part",
        };
        let sentence = |(holds, numbers): &Check| {
            format!(
                "{}: {numbers}.",
                holds.map_or("Not tested", |holds| if holds { "Yes" } else { "No" })
            )
        };
        (verdict, checks.iter().map(sentence).chain(self.qualifications(evidence)).collect())
    }

    fn qualifications(&self, evidence: &Evidence) -> Vec<String> {
        let used: BTreeSet<(&str, &str)> = self.test.iter().flat_map(Test::uses).collect();
        let replaced: BTreeSet<_> = used
            .iter()
            .filter_map(|(sequence, _)| evidence.stand_ins.get_key_value(*sequence))
            .collect();
        let codecs = used
            .iter()
            .flat_map(|(sequence, curve)| evidence.curves.rows(evidence.sequence(sequence), curve))
            .map(|row| row.codec.as_str());
        let ours: BTreeSet<&str> = codecs
            .filter(|codec| evidence.paper.reimplemented.iter().any(|name| name == codec))
            .collect();
        let ours = (!ours.is_empty())
            .then(|| format!("Our re-implementation: {}.", Vec::from_iter(ours).join(", ")));
        replaced
            .into_iter()
            .map(|(lacking, used)| format!("Stand-in: {used} for {lacking}."))
            .chain(ours)
            .chain(self.caveat.clone())
            .collect()
    }
}

impl Test {
    /// The sequences and curves that it reads.
    fn uses(&self) -> Vec<(&str, &str)> {
        match self {
            Self::Beats(Beats { curve, rivals, sequences, .. }) => sequences
                .iter()
                .flat_map(|sequence| {
                    rivals
                        .iter()
                        .chain([curve])
                        .map(move |curve| (sequence.as_str(), curve.as_str()))
                })
                .collect(),
            Self::Within { of, .. } | Self::Falls { of, .. } | Self::Rises { of, .. } => {
                vec![(&of.sequence, &of.curve)]
            }
            Self::Reaches { .. } | Self::NotRun { .. } => Vec::new(),
        }
    }

    fn checks(&self, evidence: &Evidence) -> Vec<Check> {
        match self {
            Self::Beats(test) => test
                .sequences
                .iter()
                .flat_map(|sequence| {
                    test.rivals.iter().map(move |rival| test.check(evidence, sequence, rival))
                })
                .collect(),
            Self::Reaches { curve } => evidence
                .paper
                .published
                .iter()
                .map(|published| reaches(evidence, curve, &published.sequence, &published.points))
                .collect(),
            Self::Within { quantity, of, over, range } => {
                vec![within(evidence, *quantity, of, over.as_ref(), *range)]
            }
            Self::Falls { quantity, of } => vec![steady(evidence, *quantity, of, |a, b| a > b)],
            Self::Rises { quantity, of } => vec![steady(evidence, *quantity, of, |a, b| a < b)],
            Self::NotRun { reason } => vec![(None, reason.clone())],
        }
    }
}

impl Beats {
    fn check(&self, evidence: &Evidence, sequence: &str, rival: &str) -> Check {
        let (sequence, column, name) =
            (evidence.sequence(sequence), evidence.column(), &self.curve);
        let (unit, subject) = (
            evidence.curves.unit(sequence, column),
            format!("on {sequence}, {name} against {rival}"),
        );
        let fitted = [name, rival, self.rates_of.as_deref().unwrap_or(name)]
            .map(|curve| evidence.curves.curve(sequence, curve, column));
        let [Ok(ours), Ok(theirs), Ok(gauge)] = fitted else {
            return (None, format!("{subject} lacks the rows for two curves"));
        };
        let mut window = self.errors.map(|errors| errors.map(|error| unit.distortion_of(error)));
        if let Some(rates @ [low, high]) = self.rates {
            window = errors_at_rates(&gauge, rates);
            if window.is_none() {
                let is_outdone =
                    self.rates_of.is_none() && errors_at_rates(&theirs, rates).is_some();
                return (
                    is_outdone.then_some(false),
                    format!("{subject} has no point between {low} and {high} bpvf"),
                );
            }
        }
        let result = match bd_rate(&theirs, &ours, window) {
            Ok(result) => result,
            Err(reason) => return (None, format!("{subject}: {reason}")),
        };
        let over = format!("over {} {} %", column.name(), unit.range(result.overlap));
        if !self.throughout {
            return (
                Some(result.percent < -self.by),
                format!("{subject} has a BD-rate of {:+.1} % {over}", result.percent),
            );
        }
        let extra =
            |error: f64| Some(100.0 * (ours.rate_at(error)? / theirs.rate_at(error)? - 1.0));
        let worst = spread(result.overlap).filter_map(extra).fold(f64::MIN, f64::max);
        (Some(worst < -self.by), format!("{subject} needs at worst {worst:+.1} % of rate {over}"))
    }
}

/// Errors evenly spaced in the logarithm, just inside a range.
fn spread([low, high]: [f64; 2]) -> impl DoubleEndedIterator<Item = f64> + Clone {
    (0..400).map(move |step| low * (high / low).powf((f64::from(step) + 0.5) / 400.0))
}

fn errors_at_rates(curve: &Curve, [low, high]: [f64; 2]) -> Option<[f64; 2]> {
    let mut inside = spread(curve.error_range())
        .filter(|&error| curve.rate_at(error).is_some_and(|rate| (low..=high).contains(&rate)));
    Some([inside.next()?, inside.next_back()?])
}

fn reaches(evidence: &Evidence, curve: &str, sequence: &str, points: &[[f64; 2]]) -> Check {
    let fitted = evidence.curves.curve(sequence, curve, evidence.column()).ok();
    let compared: Vec<[f64; 3]> = points
        .iter()
        .filter_map(|&[rate, error]| Some([error, fitted.as_ref()?.rate_at(error)?, rate]))
        .collect();
    if compared.is_empty() {
        return (
            None,
            format!("there is no curve on the paper's {sequence} that covers its errors"),
        );
    }
    let shown = |[error, ours, theirs]: &[f64; 3]| {
        format!("{} bpvf against {theirs} at KG {error}", significant(*ours, 3))
    };
    let holds = compared.iter().all(|[_, ours, theirs]| *ours <= theirs * PUBLISHED_SLACK);
    (
        Some(holds),
        format!(
            "on {sequence}, {curve} needs {}",
            compared.iter().map(shown).collect::<Vec<_>>().join(", ")
        ),
    )
}

fn within(
    evidence: &Evidence,
    quantity: Quantity,
    of: &Selection,
    over: Option<&Selection>,
    [low, high]: [f64; 2],
) -> Check {
    let mean = |selection: &Selection| {
        let values = evidence.values(selection, quantity);
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        (
            mean,
            format!(
                "{} for {} on {}",
                significant(mean, 3),
                selection.name(),
                evidence.sequence(&selection.sequence)
            ),
        )
    };
    let ((value, shown), base) = (mean(of), over.map(mean));
    let ratio = value / base.as_ref().map_or(1.0, |(base, _)| *base);
    if !ratio.is_finite() {
        return (None, format!("no row of {} gives {}", of.name(), quantity.title()));
    }
    let against = base
        .map(|(_, base)| format!(" and {base}, a ratio of {}", significant(ratio, 3)))
        .unwrap_or_default();
    let wanted =
        if high.is_infinite() { format!("at least {low}") } else { format!("{low} to {high}") };
    (
        Some((low..=high).contains(&ratio)),
        format!("{} is {shown}{against}, where the claim needs {wanted}", quantity.title()),
    )
}

fn steady(
    evidence: &Evidence,
    quantity: Quantity,
    of: &Selection,
    is_in_order: fn(&f64, &f64) -> bool,
) -> Check {
    let values = evidence.values(of, quantity);
    if values.len() < 2 {
        return (None, format!("too few rows of {} give {}", of.name(), quantity.title()));
    }
    let shown: Vec<String> = values.iter().map(|&value| significant(value, 3)).collect();
    (
        Some(values.is_sorted_by(is_in_order)),
        format!(
            "on {}, {} of {} goes {}",
            evidence.sequence(&of.sequence),
            quantity.title(),
            of.name(),
            shown.join(", ")
        ),
    )
}

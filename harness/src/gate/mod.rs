//! Comparing a run with its baseline.

mod output;

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use meshbench_metrics::Column;

use crate::cli::Outcome;
use crate::console::significant;
use crate::report::curves::Curves;
use crate::saved::{Row, SavedRun, Status};

#[derive(clap::Args)]
#[command(next_help_heading = "Tolerances, in percent")]
pub(crate) struct Tolerances {
    /// How much a row's rate may grow
    #[arg(long, value_name = "PERCENT", default_value_t = 1.0)]
    rate_tolerance: f64,
    /// How much any error of a row may grow
    #[arg(long, value_name = "PERCENT", default_value_t = 1.0)]
    error_tolerance: f64,
    /// How high a curve's BD-rate against its old self may be
    #[arg(long, value_name = "PERCENT", default_value_t = 1.0)]
    bd_tolerance: f64,
    /// How much a curve's time may grow, as a ratio to the reference's [default: time does not gate]
    #[arg(long, value_name = "PERCENT")]
    time_tolerance: Option<f64>,
    /// The curve that times are divided by
    #[arg(long, value_name = "CURVE", default_value = "draco")]
    time_reference: String,
}

impl Tolerances {
    pub fn check(&self, baseline: &SavedRun) -> Result<()> {
        let all = [
            self.rate_tolerance,
            self.error_tolerance,
            self.bd_tolerance,
            self.time_tolerance.unwrap_or(0.0),
        ];
        ensure!(
            all.iter().all(|tolerance| *tolerance >= 0.0),
            "a tolerance must be a number that is not negative"
        );
        ensure!(
            !baseline.rows.is_empty(),
            "the baseline has no rows, so there is nothing to check"
        );
        let (names, reference) = (Curves::of(&baseline.rows).names, self.time_reference.as_str());
        ensure!(
            self.time_tolerance.is_none() || names.contains(&reference),
            "the time reference `{reference}` is not among the baseline's curves, which are {}",
            names.join("; ")
        );
        Ok(())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Regression,
    DataChanged,
    Improvement,
    New,
}

struct Finding {
    kind: Kind,
    what: String,
}

/// A row, a curve or a sequence, with whatever moved in it.
struct Case {
    sequence: String,
    subject: String,
    findings: Vec<Finding>,
}

pub(crate) struct Comparison(Vec<Case>);

impl Comparison {
    pub fn of(baseline: &SavedRun, current: &SavedRun, tolerances: &Tolerances) -> Self {
        let mut cases = Vec::new();
        for record in &baseline.manifest.sequences {
            if let Some(digest) =
                current.digest_of(&record.name).filter(|digest| *digest != record.digest)
            {
                let what = format!(
                    "its digest was {:.12} and is {digest:.12}, so its rows are not compared",
                    record.digest
                );
                cases.push(Case {
                    sequence: record.name.clone(),
                    subject: "the sequence".into(),
                    findings: vec![Finding { kind: Kind::DataChanged, what }],
                });
            }
        }
        let changed: BTreeSet<String> = cases.iter().map(|case| case.sequence.clone()).collect();
        let [before, after] = [baseline, current].map(|run| {
            run.rows.iter().filter(|row| !changed.contains(&row.sequence)).collect::<Vec<_>>()
        });

        let case = |row: &Row, findings| Case {
            sequence: row.sequence.clone(),
            subject: format!("{}:{}", row.codec, row.job),
            findings,
        };
        for &old in &before {
            let new = after
                .iter()
                .find(|new| new.key() == old.key())
                .or_else(|| after.iter().find(|new| continues(old, new)));
            cases.push(case(old, compare_rows(old, new.copied(), tolerances)));
        }
        for new in after.iter().filter(|new| !before.iter().any(|old| continues(old, new))) {
            let kind = if new.status == Status::Failed { Kind::Regression } else { Kind::New };
            cases.push(case(
                new,
                vec![Finding { kind, what: format!("not in the baseline; {}", new.status.name()) }],
            ));
        }
        let curves = [before, after].map(Curves::of);
        for &sequence in &curves[0].sequences {
            for (curve, _) in curves[0].on(sequence) {
                cases.push(Case {
                    sequence: sequence.into(),
                    subject: format!("curve {curve}"),
                    findings: compare_curves(&curves, sequence, curve, tolerances),
                });
            }
        }
        Self(cases)
    }

    fn count(&self, kind: Kind) -> usize {
        self.0.iter().filter(|case| case.kind() == Some(kind)).count()
    }

    /// Changed data is no regression, but a gate that has compared nothing must not pass.
    pub fn outcome(&self) -> Outcome {
        match (self.count(Kind::Regression), self.count(Kind::DataChanged)) {
            (0, 0) => Outcome::Success,
            (0, _) => Outcome::BadInput,
            _ => Outcome::Failure,
        }
    }
}

impl Case {
    /// The gravest of its findings.
    fn kind(&self) -> Option<Kind> {
        self.findings.iter().map(|finding| finding.kind).min()
    }
}

/// Whether `new` is the same job, perhaps with parameters that the codec has gained since.
fn continues(old: &Row, new: &Row) -> bool {
    let has =
        |setting: &str| setting.is_empty() || new.job.split(',').any(|other| other == setting);
    old.sequence == new.sequence && old.codec == new.codec && old.job.split(',').all(has)
}

/// A finding if a change, where more is worse, is beyond the tolerance either way.
fn judged(percent: f64, tolerance: f64, what: String) -> Option<Finding> {
    let kind = if percent > 0.0 { Kind::Regression } else { Kind::Improvement };
    (percent.abs() > tolerance).then(|| Finding { kind, what: format!("{what} {percent:+.2} %") })
}

fn growth(old: f64, new: f64) -> f64 {
    if old == new { 0.0 } else { 100.0 * (new / old - 1.0) }
}

fn compare_rows(old: &Row, new: Option<&Row>, tolerances: &Tolerances) -> Vec<Finding> {
    let only = |kind, what: String| vec![Finding { kind, what }];
    let Some(new) = new else { return only(Kind::Regression, "the row is missing".into()) };
    match (old.status, new.status) {
        (Status::Ok, Status::Ok) => {}
        (before, after) if before == after => return Vec::new(),
        (_, Status::Ok) | (Status::Failed, _) => {
            return only(Kind::Improvement, format!("now {}", new.status.name()));
        }
        _ => return only(Kind::Regression, format!("now {}: {}", new.status.name(), new.note)),
    }
    let moved = |name: &str, before: f64, after: f64| {
        format!("{name} {} to {},", significant(before, 4), significant(after, 4))
    };
    let rates = [
        ("bpvf", old.bpvf.zip(new.bpvf)),
        ("bytes", old.bytes.zip(new.bytes).map(|(a, b)| (a as f64, b as f64))),
    ];
    let rate = rates.into_iter().find_map(|(name, both)| {
        both.and_then(|(a, b)| judged(growth(a, b), tolerances.rate_tolerance, moved(name, a, b)))
    });
    let error = |column: Column| match (old.error(column)?, new.error(column)) {
        (before, Some(after)) => {
            let percent = growth(old.distortion(column)?, new.distortion(column)?);
            judged(percent, tolerances.error_tolerance, moved(column.name(), before, after))
        }
        (_, None) => Some(Finding {
            kind: Kind::Regression,
            what: format!("{} is now empty", column.name()),
        }),
    };
    rate.into_iter().chain(Column::all().filter_map(error)).collect()
}

fn compare_curves(
    both: &[Curves; 2],
    sequence: &str,
    curve: &str,
    tolerances: &Tolerances,
) -> Vec<Finding> {
    let result = both[0].bd_rate_of_later(&both[1], sequence, curve);
    let mut findings = Vec::from_iter(result.and_then(|(column, bd)| {
        judged(bd.percent, tolerances.bd_tolerance, format!("BD-rate in {}", column.name()))
    }));
    type Time = (&'static str, fn(&Row) -> Option<f64>);
    let times: [Time; 2] = [("encoding", |row| row.encode_s), ("decoding", |row| row.decode_s)];
    for (what, seconds) in times {
        let total = |curves: &Curves, curve: &str| {
            curves.rows(sequence, curve).into_iter().filter_map(seconds).sum::<f64>()
        };
        let [before, after] = both
            .each_ref()
            .map(|curves| total(curves, curve) / total(curves, &tolerances.time_reference));
        let what = format!("{what} time over {}'s", tolerances.time_reference);
        let tolerance =
            tolerances.time_tolerance.filter(|_| before.is_normal() && after.is_normal());
        findings
            .extend(tolerance.and_then(|tolerance| judged(growth(before, after), tolerance, what)));
    }
    findings
}

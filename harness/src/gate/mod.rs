//! Comparing a run with its baseline.

mod output;
mod sight;

pub(crate) use sight::{check_sight, check_times};

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use meshbench_codecs::Registry;
use meshbench_metrics::Column;

use crate::identity::{Difference, differences};
use crate::saved::{Row, SavedRun, Status, once_each};
use crate::standings::curves::Curves;
use crate::table::significant;

/// In percent. `docs/regressions.md` says what each one bounds.
pub(crate) struct Tolerances {
    pub rate_tolerance: f64,
    pub error_tolerance: f64,
    pub bd_tolerance: f64,
    pub time_tolerance: Option<f64>,
    /// The curve that times are divided by.
    pub time_reference: String,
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
    Revised,
}

struct Finding {
    kind: Kind,
    what: String,
}

/// A row, a curve or a sequence, with whatever moved in it.
struct Case {
    sequence: String,
    subject: String,
    /// What its codec took, if it is a job.
    seconds: f64,
    findings: Vec<Finding>,
}

pub(crate) struct Comparison(Vec<Case>);

impl Comparison {
    pub fn of(baseline: &SavedRun, current: &SavedRun, tolerances: &Tolerances) -> Self {
        let mut cases = Vec::new();
        for record in &baseline.manifest.sequences {
            if let Some(digest) =
                current.digest_of(&record.name).filter(|digest| **digest != record.digest)
            {
                let what = format!(
                    "its digest was {:.12} and is {digest:.12}, so its rows are not compared",
                    record.digest
                );
                cases.push(Case {
                    sequence: record.name.clone(),
                    subject: "the sequence".into(),
                    seconds: 0.0,
                    findings: vec![Finding { kind: Kind::DataChanged, what }],
                });
            }
        }
        let changed: BTreeSet<String> = cases.iter().map(|case| case.sequence.clone()).collect();
        let [before, after] = [baseline, current].map(|run| {
            run.rows.iter().filter(|row| !changed.contains(&row.sequence)).collect::<Vec<_>>()
        });

        let built_in = Registry::default();
        let continues = |old: &Row, new: &Row| {
            old.key() == new.key()
                || gained_parameters(old, new) && built_in.get(&old.codec).is_err()
        };
        // A job that the baseline has on other curves only must not bend this one.
        let is_comparable = |new: &&Row| {
            let olds: Vec<_> = before.iter().filter(|old| continues(old, new)).collect();
            olds.is_empty() || olds.iter().any(|old| old.curve == new.curve)
        };
        let curves = [
            Curves::of(before.iter().copied()),
            Curves::of(after.iter().copied().filter(is_comparable)),
        ];
        let revisions =
            |row: &Row| [baseline, current].map(|run| run.manifest.revision_of(&row.codec));
        let has_new_search = baseline.manifest.search_revision != current.manifest.search_revision;
        let was_searched_anew = |old: &Row| {
            has_new_search
                && after.iter().any(|new| new.key() == old.key() && new.params != old.params)
        };
        let is_judged_by_curve = |row: &Row| {
            (revisions(row)[0] != revisions(row)[1] || was_searched_anew(row))
                && curves[0].bd_rate_of_later(&curves[1], &row.sequence, &row.curve).is_some()
        };
        // The largest distance that is seen depends on where it is looked for.
        let keys = differences(&baseline.manifest.suite, &current.manifest.suite);
        let ignored = (keys.iter().any(Difference::is_in_precision)
            && keys.iter().all(|key| key.0 != "samples"))
        .then_some(Column::Hausdorff);
        if ignored.is_some() {
            let what =
                "hausdorff is not compared, as the runs differ in `precision` or `sampling`".into();
            cases.push(Case {
                sequence: String::new(),
                subject: "the sampling".into(),
                seconds: 0.0,
                findings: vec![Finding { kind: Kind::Revised, what }],
            });
        }

        let case = |row: &Row, now: Option<&Row>, findings| Case {
            seconds: now
                .iter()
                .flat_map(|row| [row.encode_s, row.decode_s])
                .flatten()
                .fold(0.0, |sum, time| sum + time),
            sequence: row.sequence.clone(),
            subject: format!("{}:{}", row.codec, row.job),
            findings,
        };
        for old in once_each(before.iter().copied()) {
            let same = after.iter().find(|new| new.key() == old.key());
            let new = same.or_else(|| after.iter().find(|new| continues(old, new))).copied();
            let row_tolerances = (!is_judged_by_curve(old)).then_some(tolerances);
            cases.push(case(old, new, compare_rows(old, new, row_tolerances, ignored)));
        }
        for new in once_each(after.iter().copied()) {
            if !before.iter().any(|old| continues(old, new)) {
                let kind = if new.status == Status::Failed { Kind::Regression } else { Kind::New };
                let what = format!("not in the baseline; {}", new.status.name());
                cases.push(case(new, Some(new), vec![Finding { kind, what }]));
            }
        }
        for &sequence in &curves[0].sequences {
            for (curve, rows) in curves[0].on(sequence) {
                let mut findings = compare_curves(&curves, sequence, curve, tolerances);
                if let Some(row) = rows.iter().find(|row| is_judged_by_curve(row)) {
                    let [old, new] = revisions(row);
                    let what = if old == new {
                        "judged by BD-rate alone, as the search for a target has changed".into()
                    } else {
                        format!(
                            "judged by BD-rate alone, as {}'s encoder went from revision {old} to {new}",
                            row.codec
                        )
                    };
                    findings.push(Finding { kind: Kind::Revised, what });
                }
                cases.push(Case {
                    sequence: sequence.into(),
                    subject: format!("curve {curve}"),
                    seconds: 0.0,
                    findings,
                });
            }
        }
        Self(cases)
    }

    fn count(&self, kind: Kind) -> usize {
        self.0.iter().filter(|case| case.kind() == Some(kind)).count()
    }

    pub fn has_regression(&self) -> bool {
        self.count(Kind::Regression) > 0
    }

    pub fn has_changed_data(&self) -> bool {
        self.count(Kind::DataChanged) > 0
    }
}

impl Case {
    /// The gravest of its findings.
    fn kind(&self) -> Option<Kind> {
        self.findings.iter().map(|finding| finding.kind).min()
    }
}

/// Whether `new` may be the same job of a user's codec that has gained parameters since. Built-in
/// codecs keep their ids, so there a longer id is another job.
fn gained_parameters(old: &Row, new: &Row) -> bool {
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

/// Without tolerances, the numbers may move freely and only have to be there.
fn compare_rows(
    old: &Row,
    new: Option<&Row>,
    tolerances: Option<&Tolerances>,
    ignored: Option<Column>,
) -> Vec<Finding> {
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
        both.and_then(|(a, b)| judged(growth(a, b), tolerances?.rate_tolerance, moved(name, a, b)))
    });
    let error = |column: Column| match (old.error(column)?, new.error(column)) {
        (_, Some(_)) if ignored == Some(column) => None,
        (before, Some(after)) => {
            let percent = growth(old.distortion(column)?, new.distortion(column)?);
            judged(percent, tolerances?.error_tolerance, moved(column.name(), before, after))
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

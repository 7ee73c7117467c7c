//! The changes beyond the tolerances, each against the last run in which its curve worked.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::Lookback;
use crate::gate::{Case, Comparison, Kind, Movement};
use crate::saved::Status;

/// The most jobs of a curve that a step names.
const MOST_CASES: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    Failed,
    Worse,
    Better,
    /// The sequence has other frames now.
    NewData,
    /// The run is measured in another way.
    NewTerms,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        ["failed", "worse", "better", "new data", "new terms"][self as usize]
    }

    /// Whether it says something of the codec.
    pub fn is_change(self) -> bool {
        self <= Self::Better
    }

    fn of(kind: Kind) -> Option<Self> {
        match kind {
            Kind::Failure => Some(Self::Failed),
            Kind::Regression => Some(Self::Worse),
            Kind::Improvement => Some(Self::Better),
            Kind::DataChanged => Some(Self::NewData),
            Kind::Incomparable => Some(Self::NewTerms),
            Kind::StillFailing | Kind::New | Kind::Revised => None,
        }
    }
}

pub(crate) struct Step {
    pub moment: usize,
    pub against: Option<usize>,
    /// Both are empty where there is no run at all.
    pub sequence: String,
    pub curve: String,
    pub verdict: Verdict,
    pub movement: Option<Movement>,
    pub details: String,
    /// How the run is measured otherwise than the one before, if it is.
    pub new_terms: Option<String>,
}

impl Step {
    pub(super) fn of_failure(moment: usize, cause: &str) -> Self {
        Self {
            moment,
            against: None,
            sequence: String::new(),
            curve: String::new(),
            verdict: Verdict::Failed,
            movement: None,
            details: cause.split_whitespace().collect::<Vec<_>>().join(" "),
            new_terms: None,
        }
    }
}

/// For each sequence and curve, the last run in which no job of it began to fail.
#[derive(Default)]
pub(crate) struct LastGood {
    runs: BTreeMap<(String, String), usize>,
    /// The curves that the latest run lacks. Their loss is a step only once.
    gone: BTreeSet<(String, String)>,
}

impl LastGood {
    /// The runs that the next one will be held to.
    pub fn moments(&self) -> BTreeSet<usize> {
        self.runs.iter().filter(|(key, _)| !self.gone.contains(key)).map(|(_, &run)| run).collect()
    }

    pub(super) fn advance(&mut self, lookback: &mut Lookback) -> Vec<Step> {
        let moment = lookback.earlier.len();
        // Each curve of this run, with its first failure if it has no result at all.
        let mut present: BTreeMap<(String, String), Option<&str>> = BTreeMap::new();
        let rows = lookback.run.rows.iter().filter(|row| lookback.limits.covers(&row.codec));
        for row in rows.filter(|row| row.status != Status::Skipped) {
            let key = (row.sequence.clone(), row.curve.clone());
            let failure = present.entry(key).or_insert(Some(&row.note));
            *failure = failure.filter(|_| row.status == Status::Failed);
        }

        let mut by_run: BTreeMap<usize, Vec<(String, String)>> = BTreeMap::new();
        for (key, &run) in &self.runs {
            if present.contains_key(key) || !self.gone.contains(key) {
                by_run.entry(run).or_default().push(key.clone());
            }
        }
        let mut steps = Vec::new();
        for (against, keys) in by_run {
            let comparison = lookback.against(against);
            let cases = cases_by_curve(comparison);
            for (sequence, curve) in keys {
                let of = |key: (&str, &str)| cases.get(&key).cloned().unwrap_or_default();
                let all = [of((&sequence, &curve)), of((&sequence, "")), of(("", ""))].concat();
                let terms = all.iter().find(|(verdict, _)| *verdict == Verdict::NewTerms);
                let new_terms = terms.map(|(_, case)| case.changes(1));
                let Some((verdict, details)) = summary(all) else { continue };
                let movement = comparison.movement(&sequence, &curve).cloned();
                let against = Some(against);
                steps.push(Step {
                    moment,
                    against,
                    sequence,
                    curve,
                    verdict,
                    movement,
                    details,
                    new_terms,
                });
            }
        }
        for ((sequence, curve), failure) in &present {
            let key = (sequence.clone(), curve.clone());
            if let Some(note) = failure.filter(|_| !self.runs.contains_key(&key)) {
                steps.push(Step {
                    sequence: key.0,
                    curve: key.1,
                    ..Step::of_failure(moment, note)
                });
            }
        }

        self.gone = self.runs.keys().filter(|key| !present.contains_key(key)).cloned().collect();
        for step in steps.iter().filter(|step| step.verdict == Verdict::Failed) {
            present.remove(&(step.sequence.clone(), step.curve.clone()));
        }
        self.runs.extend(present.into_keys().map(|key| (key, moment)));
        steps
    }
}

/// By sequence and curve. A case of a whole sequence or run has empty names there.
fn cases_by_curve(comparison: &Comparison) -> HashMap<(&str, &str), Vec<(Verdict, &Case)>> {
    let mut cases: HashMap<_, Vec<_>> = HashMap::new();
    for case in &comparison.cases {
        let Some(verdict) = case.kind().and_then(Verdict::of) else { continue };
        for curve in
            case.curves.iter().map(String::as_str).chain(case.curves.is_empty().then_some(""))
        {
            cases.entry((case.sequence.as_str(), curve)).or_default().push((verdict, case));
        }
    }
    cases
}

/// The gravest verdict, and the cases in words.
fn summary(mut cases: Vec<(Verdict, &Case)>) -> Option<(Verdict, String)> {
    cases.sort_by_key(|(verdict, case)| (*verdict, !case.is_curve));
    let verdict = cases.first()?.0;
    let in_words = |(_, case): &(Verdict, &Case)| match case.is_curve {
        true => case.changes(3),
        false => format!("{}: {}", case.subject, case.changes(2)),
    };
    let mut details: Vec<String> = cases.iter().take(MOST_CASES).map(in_words).collect();
    if cases.len() > MOST_CASES {
        details.push(format!("and {} more jobs", cases.len() - MOST_CASES));
    }
    Some((verdict, details.join("; ")))
}

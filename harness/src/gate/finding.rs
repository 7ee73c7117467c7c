//! What a comparison finds, and where.

use crate::saved::Row;

/// The gravest comes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    /// A job fails that did not.
    Failure,
    Regression,
    DataChanged,
    Incomparable,
    StillFailing,
    Improvement,
    New,
    Revised,
}

impl Kind {
    pub fn is_worse(self) -> bool {
        self <= Self::Regression
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Failure | Self::Regression => "regression",
            Self::DataChanged => "data changed",
            Self::Incomparable => "not comparable",
            Self::StillFailing => "still failing",
            Self::Improvement => "improvement",
            Self::New => "new",
            Self::Revised => "revised",
        }
    }
}

pub(super) struct Finding {
    pub kind: Kind,
    what: String,
}

impl Finding {
    pub fn new(kind: Kind, what: impl Into<String>) -> Self {
        Self { kind, what: what.into() }
    }

    /// A finding if a change, where more is worse, is beyond the tolerance either way.
    pub fn beyond(change: f64, tolerance: f64, what: impl FnOnce() -> String) -> Option<Self> {
        let kind = if change > 0.0 { Kind::Regression } else { Kind::Improvement };
        (change.abs() > tolerance).then(|| Self::new(kind, what()))
    }
}

/// In percent.
pub(super) fn growth(old: f64, new: f64) -> f64 {
    if old == new { 0.0 } else { 100.0 * (new / old - 1.0) }
}

/// A job, a curve or a sequence, with whatever moved in it.
pub(crate) struct Case {
    pub sequence: String,
    pub subject: String,
    /// Those that it is part of. It is empty for a whole sequence.
    pub curves: Vec<String>,
    pub is_curve: bool,
    /// What its codec took, if it is a job.
    pub(super) seconds: f64,
    pub(super) findings: Vec<Finding>,
}

impl Case {
    pub(super) fn of_sequence(sequence: &str, subject: &str, finding: Finding) -> Self {
        Self {
            sequence: sequence.into(),
            subject: subject.into(),
            curves: Vec::new(),
            is_curve: false,
            seconds: 0.0,
            findings: vec![finding],
        }
    }

    pub(super) fn of_curve(sequence: &str, curve: &str, findings: Vec<Finding>) -> Self {
        Self {
            sequence: sequence.into(),
            subject: format!("curve {curve}"),
            curves: vec![curve.into()],
            is_curve: true,
            seconds: 0.0,
            findings,
        }
    }

    pub(super) fn of_job(
        row: &Row,
        now: Option<&Row>,
        curves: Vec<String>,
        findings: Vec<Finding>,
    ) -> Self {
        let times = now.into_iter().flat_map(|row| [row.encode_s, row.decode_s]).flatten();
        Self {
            sequence: row.sequence.clone(),
            subject: format!("{}:{}", row.codec, row.job),
            curves,
            is_curve: false,
            seconds: times.fold(0.0, |sum, time| sum + time),
            findings,
        }
    }

    /// The gravest of its findings.
    pub fn kind(&self) -> Option<Kind> {
        self.findings.iter().map(|finding| finding.kind).min()
    }

    /// At most so many of its findings in words, the gravest first.
    pub fn changes(&self, most: usize) -> String {
        let mut findings: Vec<&Finding> = self.findings.iter().collect();
        findings.sort_by_key(|finding| finding.kind);
        let listed: Vec<&str> = findings.iter().take(most).map(|finding| &*finding.what).collect();
        match findings.len() - listed.len() {
            0 => listed.join("; "),
            left_out => format!("{}; and {left_out} more", listed.join("; ")),
        }
    }
}

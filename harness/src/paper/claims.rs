//! A claim: one statement, its test, and the table of its evidence.

use serde::Deserialize;

use super::choices::Reading;
use super::evidence::Evidence;
use super::figures::Figure;
use super::finding::{Finding, Outcome};
use super::rate_tests::{Beats, Overtakes, Reaches, Trails};
use super::row_tests::{Along, Exponent, Mean, Spread};
use super::solver_tests::Converges;
use super::statement::{self, Statement};
use super::verdict::{Judge, Verdict};
use crate::standings::curves::IMPROVED_MARK;
use crate::table::{Cell, Table};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Claim {
    pub text: String,
    /// The section of the paper that makes it.
    pub section: String,
    /// What the paper says of the measured value, in words that follow "the paper says".
    pub claimed: String,
    /// The redrawn figure or table that shows it. A claim without one gets charts of its own.
    pub shown_in: Option<String>,
    /// A chart of our own, where the usual ones would not show it.
    pub figure: Option<Figure>,
    /// How its words were read.
    pub caveat: Option<String>,
    /// It is our guess at what the paper meant, and not a statement of the paper's.
    #[serde(default)]
    pub inference: bool,
    /// The paper claims it for one of the sequences, and it is not known for which.
    #[serde(default)]
    one_sequence: bool,
    /// Something of ours that takes the place of the authors', so that a failure refutes nothing.
    stand_in: Option<String>,
    pub test: Vec<Test>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, tag = "kind", rename_all = "kebab-case")]
pub(super) enum Test {
    Beats(Beats),
    Trails(Trails),
    Overtakes(Overtakes),
    Reaches(Reaches),
    Mean(Mean),
    Spread(Spread),
    Exponent(Exponent),
    Falls(Along),
    Rises(Along),
    Dips(Along),
    Accumulates(Along),
    Converges(Converges),
    NotRun { reason: String },
}

impl Test {
    /// The names of the curves that it reads.
    pub fn curves(&self) -> Vec<&str> {
        let names: Vec<&String> = match self {
            Self::Beats(Beats { curve, rivals, .. })
            | Self::Trails(Trails { curve, rivals, .. })
            | Self::Converges(Converges { curve, rivals, .. }) => {
                [curve].into_iter().chain(rivals).collect()
            }
            Self::Overtakes(Overtakes { curve, rival, .. })
            | Self::Spread(Spread { curve, rival, .. }) => vec![curve, rival],
            Self::Mean(Mean { curve, rival, .. }) => [curve].into_iter().chain(rival).collect(),
            Self::Reaches(Reaches { curve, .. })
            | Self::Exponent(Exponent { curve, .. })
            | Self::Falls(Along { curve, .. })
            | Self::Rises(Along { curve, .. })
            | Self::Dips(Along { curve, .. })
            | Self::Accumulates(Along { curve, .. }) => vec![curve],
            Self::NotRun { .. } => Vec::new(),
        };
        names.into_iter().map(String::as_str).collect()
    }

    /// What may name a choice besides the curves: how the test itself reads the paper.
    fn open_setting(&self) -> Option<&str> {
        match self {
            Self::Mean(test) => test.quantity.trace(),
            _ => None,
        }
    }

    /// Only rates have a strongest version.
    fn compares_rates(&self) -> bool {
        matches!(self, Self::Beats(_) | Self::Trails(_) | Self::Overtakes(_) | Self::Reaches(_))
    }

    fn findings(&self, evidence: &Evidence, reading: &Reading) -> Vec<Finding> {
        match self {
            Self::Beats(test) => test.findings(evidence, reading),
            Self::Trails(test) => vec![test.finding(evidence, reading)],
            Self::Overtakes(test) => vec![test.finding(evidence, reading)],
            Self::Reaches(test) => test.findings(evidence, reading),
            Self::Mean(test) => test.findings(evidence, reading),
            Self::Spread(test) => vec![test.finding(evidence, reading)],
            Self::Exponent(test) => vec![test.finding(evidence, reading)],
            Self::Falls(rows) => rows.falls(evidence, reading),
            Self::Rises(rows) => rows.rises(evidence, reading),
            Self::Dips(rows) => vec![rows.dips(evidence, reading)],
            Self::Accumulates(rows) => rows.accumulates(evidence, reading),
            Self::Converges(test) => test.findings(evidence, reading),
            Self::NotRun { reason } => vec![Finding::default().untested(reason)],
        }
    }
}

/// A verdict, and what was measured for it.
pub(super) struct Ruling {
    pub verdict: Verdict,
    pub measured: String,
}

pub(super) struct Judgement {
    /// On the codecs as they were published.
    pub published: Ruling,
    /// On the strongest versions that we have, where those are other curves.
    pub today: Option<Ruling>,
    findings: Vec<(Reading, Vec<Finding>)>,
}

impl Claim {
    pub fn curves(&self) -> Vec<&str> {
        self.test.iter().flat_map(Test::curves).collect()
    }

    fn judge<'a>(&'a self, evidence: &'a Evidence) -> Judge<'a> {
        let stand_in = self.stand_in.as_deref();
        Judge { evidence, is_about_one_sequence: self.one_sequence, stand_in }
    }

    fn ruling(&self, evidence: &Evidence, findings: &[(Reading, Vec<Finding>)]) -> Ruling {
        let all = findings.iter().flat_map(|(_, findings)| findings);
        let statements: Vec<&Statement> = all.flat_map(|finding| &finding.statements).collect();
        Ruling {
            verdict: self.judge(evidence).verdict(findings),
            measured: statement::summary(&statements),
        }
    }

    pub fn judgement(&self, evidence: &Evidence) -> Judgement {
        let under = |reading: Reading| {
            let findings =
                self.test.iter().flat_map(|test| test.findings(evidence, &reading)).collect();
            (reading, findings)
        };
        let (choices, curves) = (evidence.choices, self.curves());
        let mut names = curves.clone();
        names.extend(self.test.iter().filter_map(Test::open_setting));
        let mut findings: Vec<_> = choices.readings(&names).into_iter().map(under).collect();
        let published = self.ruling(evidence, &findings);

        let has_others = |name: &&str| {
            choices.curves(name, &Reading::Strongest) != choices.curves(name, &findings[0].0)
        };
        let mut today = None;
        if self.test.iter().all(Test::compares_rates) && curves.iter().any(has_others) {
            let strongest = [under(Reading::Strongest)];
            today = Some(self.ruling(evidence, &strongest));
            findings.extend(strongest);
        }
        Judgement { published, today, findings }
    }

    pub fn evidence_table(&self, name: &str, judgement: &Judgement, evidence: &Evidence) -> Table {
        let judge = self.judge(evidence);
        let mut rows = Vec::new();
        for (reading, findings) in &judgement.findings {
            for finding in findings {
                let outcome = match finding.outcome {
                    Outcome::Yes => "yes",
                    Outcome::No if judge.is_on_stand_in(finding) => "no, on a stand-in",
                    Outcome::No => "no",
                    Outcome::Close => "too close to call",
                    Outcome::Untested => "not tested",
                    Outcome::Spared => "the other measure counts",
                };
                rows.push(vec![
                    Cell::text(evidence.sequence_title(&finding.sequence)),
                    Cell::text(side_title(evidence, &finding.curve, reading)),
                    Cell::text(side_title(evidence, &finding.rival, reading)),
                    Cell::text(reading.name()),
                    Cell::text(&finding.range),
                    Cell::number(finding.measured, 3),
                    Cell::text(&finding.needed),
                    Cell::text(outcome),
                ]);
            }
        }
        let header =
            ["sequence", "curve", "rival", "reading", "range", "measured", "needed", "outcome"];
        Table::new(name, &header, rows)
    }
}

fn side_title(evidence: &Evidence, name: &str, reading: &Reading) -> String {
    let mark = if evidence.is_improved(name, reading) { IMPROVED_MARK } else { "" };
    evidence.choices.stem(name) + mark
}

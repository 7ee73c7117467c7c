//! From findings to a verdict, first under one reading and then over all of them.

use std::collections::BTreeSet;

use super::choices::Reading;
use super::evidence::Evidence;
use super::finding::{Finding, Outcome};
use crate::lists::{distinct, listed};

const HOLDS_OR_CLOSE: &str = "holds or is too close to call";
const FAILS_OR_CLOSE: &str = "fails or is too close to call";
const DEPENDS: &str = "depends";

/// Every verdict with its meaning, in the order of a tally.
pub(super) const MEANINGS: [(&str, &str); 9] = [
    (Standing::Holds.word(), "Every measurement meets the claim."),
    (Standing::HoldsInPart.word(), "Some measurements meet it, and none refutes it."),
    (HOLDS_OR_CLOSE, "It holds under some readings of the paper, and ties under the others."),
    (Standing::TooClose.word(), "A measurement ties with what the claim needs."),
    (DEPENDS, "A choice that the paper leaves open flips the result."),
    (FAILS_OR_CLOSE, "It fails under some readings of the paper, and ties under the others."),
    (Standing::FailsOnStandIns.word(), "We did not see it, but lack what could refute it."),
    (Standing::DoesNotHold.word(), "A measurement refutes it."),
    (Standing::Unmeasured.word(), "We could not measure it."),
];

/// From the best for a claim to the worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    Holds,
    HoldsInPart,
    TooClose,
    /// It fails, but only where that cannot refute it.
    FailsOnStandIns,
    Unmeasured,
    DoesNotHold,
}

impl Standing {
    const fn word(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::HoldsInPart => "holds in part",
            Self::TooClose => "too close to call",
            Self::FailsOnStandIns => "fails on stand-ins",
            Self::Unmeasured => "not testable",
            Self::DoesNotHold => "does not hold",
        }
    }

    fn supports(self) -> bool {
        matches!(self, Self::Holds | Self::HoldsInPart)
    }

    fn opposes(self) -> bool {
        matches!(self, Self::FailsOnStandIns | Self::DoesNotHold)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Verdict {
    pub word: &'static str,
    /// The choice that it depends on, or where it fails. It may be empty.
    pub detail: String,
}

impl Verdict {
    pub fn to_text(&self) -> String {
        if self.detail.is_empty() {
            self.word.into()
        } else {
            format!("{}: {}", self.word, self.detail)
        }
    }
}

/// What weighs one claim's findings.
pub(super) struct Judge<'a> {
    pub evidence: &'a Evidence<'a>,
    /// The paper claims it for one of the sequences, and it is not known for which.
    pub is_about_one_sequence: bool,
    /// Something of ours that takes the place of the authors' on every sequence.
    pub stand_in: Option<&'a str>,
}

impl Judge<'_> {
    pub fn verdict(&self, judged: &[(Reading, Vec<Finding>)]) -> Verdict {
        let mut standings: Vec<(&Reading, Standing)> = Vec::new();
        for (reading, findings) in judged {
            standings.push((reading, self.standing(&Vec::from_iter(findings))));
        }
        // A reading that gives no measurement disagrees with nothing.
        standings.retain(|(_, standing)| *standing != Standing::Unmeasured);
        let kinds: BTreeSet<Standing> = standings.iter().map(|(_, standing)| *standing).collect();
        if kinds.len() < 2 {
            let standing = kinds.first().copied().unwrap_or(Standing::Unmeasured);
            let findings: Vec<&Finding> = judged.iter().flat_map(|(_, found)| found).collect();
            return Verdict {
                word: standing.word(),
                detail: self.whereabouts(standing, &findings),
            };
        }
        let is_supported = kinds.iter().any(|kind| kind.supports());
        if is_supported && kinds.iter().any(|kind| kind.opposes()) {
            let flips = |a: Standing, b: Standing| a.supports() && b.opposes();
            let detail = format!("on {}", self.deciding_choices(&standings, flips));
            return Verdict { word: DEPENDS, detail };
        }
        let word = match (is_supported, kinds.contains(&Standing::TooClose)) {
            (true, true) => HOLDS_OR_CLOSE,
            (false, true) => FAILS_OR_CLOSE,
            // All readings point one way, and the verdict is the weakest of theirs.
            (true, false) => Standing::HoldsInPart.word(),
            (false, false) => Standing::FailsOnStandIns.word(),
        };
        let detail = format!("by {}", self.deciding_choices(&standings, |a, b| a != b));
        Verdict { word, detail }
    }

    pub fn is_on_stand_in(&self, finding: &Finding) -> bool {
        self.stand_in.is_some() || self.evidence.stand_ins.contains_key(&finding.sequence)
    }

    fn standing(&self, findings: &[&Finding]) -> Standing {
        if !self.is_about_one_sequence {
            return self.standing_on_all(findings);
        }
        let on = |sequence: &str| {
            let own: Vec<&Finding> =
                findings.iter().copied().filter(|finding| finding.sequence == sequence).collect();
            self.standing_on_all(&own)
        };
        findings.iter().map(|finding| on(&finding.sequence)).min().unwrap_or(Standing::Unmeasured)
    }

    fn standing_on_all(&self, findings: &[&Finding]) -> Standing {
        let has = |outcome: Outcome| findings.iter().any(|finding| finding.outcome == outcome);
        let has_without_stand_in = |outcome: Outcome| {
            findings.iter().any(|found| found.outcome == outcome && !self.is_on_stand_in(found))
        };
        if has_without_stand_in(Outcome::No) {
            Standing::DoesNotHold
        } else if has(Outcome::No) && !has_without_stand_in(Outcome::Yes) {
            Standing::FailsOnStandIns
        } else if has(Outcome::Close) {
            Standing::TooClose
        } else if !has(Outcome::Yes) {
            Standing::Unmeasured
        } else if has(Outcome::No) || has(Outcome::Untested) {
            Standing::HoldsInPart
        } else {
            Standing::Holds
        }
    }

    /// Names the fewest choices that it takes to get from one standing to another that `differs` from it.
    fn deciding_choices(
        &self,
        standings: &[(&Reading, Standing)],
        differs: impl Fn(Standing, Standing) -> bool,
    ) -> String {
        let mut disagreements: Vec<Vec<&str>> = Vec::new();
        for &(a, of_a) in standings {
            for &(b, _) in standings.iter().filter(|&&(_, of_b)| differs(of_a, of_b)) {
                disagreements.push(a.keys().filter(|key| a.option(key) != b.option(key)).collect());
            }
        }
        let fewest = disagreements.iter().map(Vec::len).min();
        disagreements.retain(|keys| Some(keys.len()) == fewest);
        let keys: BTreeSet<&str> = disagreements.into_iter().flatten().collect();
        let titles: Vec<&str> = keys.iter().map(|key| self.evidence.choices.title(key)).collect();

        let kinds: BTreeSet<Standing> = standings.iter().map(|(_, standing)| *standing).collect();
        let mut clauses = Vec::new();
        for kind in kinds {
            let mut readings = Vec::new();
            for (reading, _) in standings.iter().filter(|(_, standing)| *standing == kind) {
                let options: Vec<&str> =
                    keys.iter().filter_map(|key| reading.option(key)).collect();
                readings.push(options.join(" and "));
            }
            let readings = distinct(readings.iter().map(String::as_str));
            let separator = if keys.len() > 1 { ", or with " } else { " or " };
            clauses.push(format!("{} with {}", kind.word(), readings.join(separator)));
        }
        format!("{} ({})", listed(&titles, "and"), clauses.join("; "))
    }

    fn whereabouts(&self, standing: Standing, findings: &[&Finding]) -> String {
        let places = |outcome: Outcome| {
            let alike = findings.iter().filter(|finding| finding.outcome == outcome);
            self.places(&distinct(alike.map(|finding| finding.sequence.as_str())))
        };
        let has_failure = findings.iter().any(|finding| finding.outcome == Outcome::No);
        let mut passed = findings.iter().filter(|finding| finding.outcome == Outcome::Yes);
        match standing {
            Standing::Unmeasured => {
                findings.first().map(|finding| finding.range.clone()).unwrap_or_default()
            }
            Standing::TooClose => places(Outcome::Close),
            Standing::Holds if has_failure || passed.all(|found| self.is_on_stand_in(found)) => {
                places(Outcome::Yes)
            }
            Standing::Holds => String::new(),
            Standing::FailsOnStandIns => format!("the claim was missed {}", places(Outcome::No)),
            _ if has_failure => format!("it fails {}", places(Outcome::No)),
            _ => format!("it was not tested {}", places(Outcome::Untested)),
        }
    }

    /// Such as "on dance, and on cow, which stands in for snake".
    fn places(&self, sequences: &[&str]) -> String {
        if let Some(stand_in) = self.stand_in {
            return format!("with {stand_in}, which stands in for the authors'");
        }
        let (lacking, own): (Vec<&str>, Vec<&str>) =
            sequences.iter().partition(|&&name| self.evidence.stand_ins.contains_key(name));
        let mut clauses = Vec::new();
        if !own.is_empty() {
            clauses.push(format!("on {}", listed(&own, "and")));
        }
        if !lacking.is_empty() {
            let used: Vec<&str> = lacking.iter().map(|name| self.evidence.sequence(name)).collect();
            let verb = if used.len() == 1 { "stands" } else { "stand" };
            let [used, lacking] = [used, lacking].map(|names| listed(&names, "and"));
            clauses.push(format!("on {used}, which {verb} in for {lacking}"));
        }
        clauses.join(", and ")
    }
}

//! The test of how fast the registration converges.

use serde::Deserialize;

use super::choices::Reading;
use super::evidence::Evidence;
use super::finding::{Finding, NO_ROWS, Outcome};
use super::statement::Statement;

/// A solver has converged once it is within this factor of the worse of the two final errors.
const CONVERGED: f64 = 1.1;

/// The solver takes fewer steps than with a rival's nodes to an error that both reach. The steps are
/// summed over the sequences. A rival with several rows is met at equal node counts.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Converges {
    pub curve: String,
    pub rivals: Vec<String>,
    pub sequences: Vec<String>,
}

impl Converges {
    pub fn findings(&self, evidence: &Evidence, reading: &Reading) -> Vec<Finding> {
        let rows = self
            .sequences
            .iter()
            .take(1)
            .flat_map(|name| evidence.rows(name, &self.curve, reading));
        let mut counts: Vec<&str> = rows.filter_map(|row| row.setting("nodes")).collect();
        if counts.is_empty() {
            counts.push("");
        }
        let mut findings = Vec::new();
        for rival in &self.rivals {
            for count in &counts {
                let needed = "ratio of steps to a common error under 1".into();
                let finding = Finding::on(&self.sequences.join(", "), &self.curve, rival, needed);
                findings.push(match self.steps(evidence, reading, rival, count) {
                    Some([ours, theirs]) => {
                        let range = format!("{count} nodes; {ours:.1} steps against {theirs:.1}");
                        let name = evidence.name_in_words(rival);
                        let words = format!("it takes {{}} times as many steps as with {name}");
                        (finding.measured(range, ours / theirs, Outcome::below(ours, theirs)))
                            .saying(Statement::value(words, ours / theirs))
                    }
                    None => finding.untested(NO_ROWS),
                });
            }
        }
        findings
    }

    fn steps(
        &self,
        evidence: &Evidence,
        reading: &Reading,
        rival: &str,
        count: &str,
    ) -> Option<[f64; 2]> {
        let mut totals = [0.0; 2];
        for sequence in &self.sequences {
            let trace = |curve: &str| {
                let rows = evidence.rows(sequence, curve, reading);
                let row = rows
                    .iter()
                    .find(|row| rows.len() == 1 || row.setting("nodes") == Some(count))?;
                evidence.curves.details(row)?.traces.get("solver")
            };
            let traces = [trace(&self.curve)?, trace(rival)?];
            let finals = traces.map(|trace| trace.iter().map(|at| at[1]).fold(f64::MAX, f64::min));
            let common = CONVERGED * finals[0].max(finals[1]);
            for (total, trace) in totals.iter_mut().zip(traces) {
                *total += steps_to(trace, common)?;
            }
        }
        (totals[1] > 0.0).then_some(totals)
    }
}

/// With a fraction for the step that passes the error, so that no whole number decides.
fn steps_to(trace: &[[f64; 2]], error: f64) -> Option<f64> {
    let reached = trace.iter().position(|at| at[1] <= error)?;
    let Some(before) = reached.checked_sub(1) else { return Some(0.0) };
    let ([from, high], [to, low]) = (trace[before], trace[reached]);
    Some(from + (to - from) * (high / error).ln() / (high / low).ln())
}

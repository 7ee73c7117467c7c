//! One line of evidence.

use super::statement::Statement;

/// A measurement within this share of what a claim needs decides nothing. Rate control and the
/// interpolation between a grid's points each move a figure by about half of it.
pub(super) const TIE_BAND: f64 = 0.02;

pub(super) const NO_ROWS: &str = "the run lacks the rows";

/// From the best for a claim to the worst.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Outcome {
    Yes,
    Close,
    No,
    #[default]
    Untested,
    /// It is one of two measurements of which either will do, and the other did better.
    Spared,
}

impl Outcome {
    /// For a positive value that should be below a limit.
    pub fn below(value: f64, limit: f64) -> Self {
        match value / limit - 1.0 {
            excess if excess < -TIE_BAND => Self::Yes,
            excess if excess > TIE_BAND => Self::No,
            excess if excess.is_nan() => Self::Untested,
            _ => Self::Close,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Finding {
    /// As the paper calls it.
    pub sequence: String,
    pub curve: String,
    pub rival: String,
    /// What the measurement is over, or why there is none.
    pub range: String,
    pub measured: Option<f64>,
    /// The quantity, and what the claim needs of it.
    pub needed: String,
    pub outcome: Outcome,
    pub statements: Vec<Statement>,
}

impl Finding {
    pub fn on(sequence: &str, curve: &str, rival: &str, needed: String) -> Self {
        let [sequence, curve, rival] = [sequence, curve, rival].map(String::from);
        Self { sequence, curve, rival, needed, ..Self::default() }
    }

    pub fn untested(self, reason: &str) -> Self {
        Self { range: reason.into(), ..self }
    }

    pub fn measured(self, range: String, value: f64, outcome: Outcome) -> Self {
        Self { range, measured: Some(value), outcome, ..self }
    }

    pub fn saying(mut self, statement: Statement) -> Self {
        self.statements.push(statement);
        self
    }
}

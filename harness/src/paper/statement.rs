//! What was measured for a claim, in words that can stand beside the paper's.

use crate::lists::distinct;
use crate::table::significant;

/// Equal curves differ by rounding, up to this, which is neither less nor more.
const ROUNDING: f64 = 1e-9;

/// One value, and the words around it.
#[derive(Debug, Clone)]
pub(super) struct Statement {
    /// The value takes the place of `{}`.
    words: String,
    value: f64,
    /// Set for a difference, which reads as so much of this unit less or more.
    difference_in: Option<&'static str>,
}

impl Statement {
    pub fn value(words: impl Into<String>, value: f64) -> Self {
        Self { words: words.into(), value, difference_in: None }
    }

    pub fn difference(words: impl Into<String>, value: f64, unit: &'static str) -> Self {
        let value = if value.abs() < ROUNDING { 0.0 } else { value };
        Self { words: words.into(), value, difference_in: Some(unit) }
    }
}

/// Statements with the same words become one, which gives the range of their values.
pub(super) fn summary(statements: &[&Statement]) -> String {
    let clause = |words: &str| {
        let alike: Vec<_> = statements.iter().filter(|other| other.words == words).collect();
        let least = alike.iter().map(|statement| statement.value).fold(f64::MAX, f64::min);
        let most = alike.iter().map(|statement| statement.value).fold(f64::MIN, f64::max);
        let values = match alike[0].difference_in {
            None => range(least, most),
            Some(unit) if most <= 0.0 => format!("{} {unit} less", range(-most, -least)),
            Some(unit) if least >= 0.0 => format!("{} {unit} more", range(least, most)),
            Some(unit) => {
                format!("from {} {unit} less to {} {unit} more", number(-least), number(most))
            }
        };
        words.replace("{}", &values)
    };
    let all_words = distinct(statements.iter().map(|statement| statement.words.as_str()));
    all_words.into_iter().map(clause).collect::<Vec<_>>().join("; ")
}

fn number(value: f64) -> String {
    match value {
        _ if value.fract() == 0.0 => format!("{:.0}", value + 0.0),
        _ if value.abs() < 0.1 => significant(value, 2),
        _ => significant(value, 3),
    }
}

fn range(least: f64, most: f64) -> String {
    let [least, most] = [least, most].map(number);
    if least == most { least } else { format!("{least} to {most}") }
}

//! Statistics that an encoder records on request, so that a paper's analysis of its codec can be checked.

use crate::{Evidence, Parameter};

pub(crate) fn study_parameter() -> Parameter {
    let help = "also record the statistics that `reproduce` needs; the stream stays the same";
    Parameter::flag("study", false, help).added_later()
}

/// A trace of one value.
pub(crate) fn statistic(name: &str, value: f64) -> Evidence {
    Evidence::Trace(name.into(), vec![[0.0, value]])
}

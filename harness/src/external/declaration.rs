//! Declaring a user's codec from the lists of values that it is to run over.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use meshbench_codecs::{Declaration, Parameter};

use crate::suite::Values;

/// For any connectivity.
pub(crate) fn over_grid(
    name: &str,
    summary: &str,
    grid: &BTreeMap<String, Values>,
    knob_name: Option<&str>,
) -> Result<Declaration> {
    let mut declaration = Declaration::new(name, summary).for_any_connectivity();
    for (name, Values(values)) in grid {
        let fits_spec = |text: &String| !text.contains([',', '|']) && text.trim() == text;
        let is_valid = !name.is_empty()
            && !name.contains(['=', '{', '}'])
            && fits_spec(name)
            && !values.is_empty()
            && values.iter().all(fits_spec);
        ensure!(
            is_valid,
            "parameter `{name}` needs values, and no `,`, `|` or outer space in them or its name, which also cannot hold `=` or braces"
        );
        declaration = if knob_name == Some(name) {
            declaration.with_knob(knob(name, values)?)
        } else {
            declaration.with(choice(name, values))
        };
    }
    ensure!(declaration.knob.as_deref() == knob_name, "`knob` must name one of its parameters");
    Ok(declaration)
}

fn choice(name: &str, values: &[String]) -> Parameter {
    let mut parameter =
        Parameter::choice(name, &values.iter().map(String::as_str).collect::<Vec<_>>(), "");
    parameter.grid = values.iter().cloned().map(meshbench_codecs::Value::Word).collect();
    parameter
}

/// A search for a target stays between the listed values, and keeps to whole numbers if they all are.
fn knob(name: &str, values: &[String]) -> Result<Parameter> {
    let numbers: Option<Vec<f64>> = values
        .iter()
        .map(|text| text.parse().ok().filter(|number: &f64| number.is_finite()))
        .collect();
    let numbers = numbers.with_context(|| format!("the knob `{name}` must be numbers"))?;
    let range = [
        numbers.iter().copied().fold(f64::MAX, f64::min),
        numbers.iter().copied().fold(f64::MIN, f64::max),
    ];
    let middle = numbers[numbers.len() / 2];
    let parameter = if values.iter().all(|text| text.parse::<u32>().is_ok()) {
        Parameter::whole(name, middle as u32, range.map(|end| end as u32), "")
    } else {
        Parameter::real(name, middle, range, "")
    };
    Ok(parameter.over(&numbers))
}

//! `meshbench codecs`.

use anyhow::Result;
use meshbench_codecs::{Declaration, Parameter, Registry};

use crate::cli::console;
use crate::table::{Cell, Table};

/// List the codecs, or one codec's parameters.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  meshbench codecs predictive")]
pub(crate) struct Args {
    /// The codec to describe
    name: Option<String>,
}

impl Args {
    pub fn run(self, registry: &Registry) -> Result<()> {
        if let Some(name) = self.name {
            let own = registry.get(&name)?.declaration();
            describe(&own)?;
            let textured = registry.with_textures().get(&name)?.declaration();
            let added = &textured.parameters[own.parameters.len()..];
            if !added.is_empty() {
                console::print("\nWith --textures it also has these parameters.")?;
            }
            return added.iter().try_for_each(|parameter| describe_parameter(parameter, ""));
        }
        let row = |found: Declaration| {
            [&found.name, connectivity(&found), &found.summary].map(Cell::text).into()
        };
        let rows = registry.all().iter().map(|codec| row(codec.declaration())).collect();
        console::print(
            Table::new("codecs", &["codec", "connectivity", "what it is"], rows).to_text(),
        )
    }
}

fn connectivity(declaration: &Declaration) -> &'static str {
    if declaration.needs_fixed_connectivity { "fixed" } else { "any" }
}

fn describe(declaration: &Declaration) -> Result<()> {
    console::print(format_args!(
        "{}: {}\nconnectivity: {}",
        declaration.name,
        declaration.summary,
        connectivity(declaration)
    ))?;
    for parameter in &declaration.parameters {
        let role = if declaration.knob() == Some(parameter) { " (the knob)" } else { "" };
        describe_parameter(parameter, role)?;
    }
    Ok(())
}

fn describe_parameter(parameter: &Parameter, role: &str) -> Result<()> {
    console::print(format_args!(
        "\n{}{role}: {}\n  {}; default {}",
        parameter.name, parameter.help, parameter.domain, parameter.default
    ))?;
    if parameter.grid.len() > 1 {
        let values: Vec<String> = parameter.grid.iter().map(ToString::to_string).collect();
        console::print(format_args!("  default grid {}", values.join("|")))?;
    }
    Ok(())
}

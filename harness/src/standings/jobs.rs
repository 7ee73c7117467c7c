//! Finding the job that a user names.

use anyhow::{Result, bail};
use meshbench_codecs::Registry;

use crate::lists::distinct;
use crate::saved::{Row, SavedRun, Status, once_each};

/// A run's finished jobs on one sequence.
pub(crate) struct Jobs<'a> {
    pub sequence: &'a str,
    rows: Vec<&'a Row>,
}

fn is_same_value(a: &str, b: &str) -> bool {
    a == b || a.parse::<f64>().is_ok_and(|a| b.parse() == Ok(a))
}

impl<'a> Jobs<'a> {
    /// Without a name, the run must have one sequence.
    pub fn on(run: &'a SavedRun, name: Option<&str>) -> Result<Self> {
        let finished = || run.rows.iter().filter(|row| row.status == Status::Ok);
        let sequences = distinct(finished().map(|row| row.sequence.as_str()));
        let sequence = match name {
            None if sequences.len() == 1 => Some(sequences[0]),
            _ => sequences.iter().copied().find(|&known| Some(known) == name),
        };
        let Some(sequence) = sequence else {
            bail!("--seq takes one of the run's sequences, which are {}", sequences.join("; "));
        };
        Ok(Self { sequence, rows: once_each(finished().filter(|row| row.sequence == sequence)) })
    }

    pub fn example(&self) -> String {
        self.rows[0].job_name()
    }

    /// A SPEC names the job that has its settings. Where several do, the others must be at their defaults.
    pub fn named(&self, spec: &str) -> Result<&'a Row> {
        if let Some(row) = self.rows.iter().find(|row| row.job_name() == spec) {
            return Ok(row);
        }
        let (codec, settings) = spec.split_once(':').unwrap_or((spec, ""));
        let own: Vec<&Row> = self.rows.iter().copied().filter(|row| row.codec == codec).collect();
        if own.is_empty() {
            let codecs = distinct(self.rows.iter().map(|row| row.codec.as_str())).join(", ");
            bail!("`{codec}` has no result on {}; the codecs that do are {codecs}", self.sequence);
        }
        let has_settings = |row: &&Row| {
            settings.split(',').filter(|setting| !setting.trim().is_empty()).all(|setting| {
                let (name, value) = setting.split_once('=').unwrap_or((setting, ""));
                row.setting(name.trim()).is_some_and(|own| is_same_value(own, value.trim()))
            })
        };
        let matching: Vec<&Row> = own.iter().copied().filter(has_settings).collect();
        let names =
            |rows: &[&Row]| rows.iter().map(|row| row.job_name()).collect::<Vec<_>>().join("; ");
        match matching[..] {
            [] => bail!("`{spec}` is not among its finished jobs, which are {}", names(&own)),
            [only] => Ok(only),
            _ => match with_defaults(spec, &matching)[..] {
                [only] => Ok(only),
                _ => bail!("`{spec}` fits several jobs, which are {}", names(&matching)),
            },
        }
    }

    /// Reads `SPEC` or `SPEC=LABEL`. A SPEC holds `=` too, so the longest that names a job is meant.
    pub fn labelled<'t>(&self, text: &'t str) -> Result<(&'a Row, Option<&'t str>)> {
        let whole = self.named(text);
        for (end, _) in text.rmatch_indices('=').filter(|_| whole.is_err()) {
            if let Ok(row) = self.named(&text[..end]) {
                return Ok((row, Some(&text[end + 1..])));
            }
        }
        Ok((whole?, None))
    }
}

/// The rows whose parameters are the SPEC's, and otherwise the defaults. The knob has no usual value in a run.
fn with_defaults<'a>(spec: &str, rows: &[&'a Row]) -> Vec<&'a Row> {
    let mut registry = Registry::default();
    if rows.iter().any(|row| row.setting("texture").is_some()) {
        registry = registry.with_textures();
    }
    let Ok((codec, grid)) = registry.parse_spec(spec) else { return Vec::new() };
    let is_knob_set = codec.declaration().knob.is_none_or(|knob| grid.is_set(&knob));
    let params = grid.single().ok().filter(|_| is_knob_set).map(|params| params.to_string());
    rows.iter().copied().filter(|row| Some(&row.params) == params.as_ref()).collect()
}

//! What textures change in a plan: a codec's parameters, and the usual metrics.

use std::sync::Arc;

use anyhow::{Result, bail};
use meshbench_codecs::{APPEARANCE_PARAMETERS, Codec, Registry};
use meshbench_metrics::Metric;

use super::grid::{self, GridPoint};
use crate::suite::{CodecEntry, Coding, Part, SequenceEntry};

/// A rate that pays for textures needs an error that sees them, and such an error needs textures.
pub(super) fn settle_metrics(Part { coding, measuring }: &mut Part) -> Result<()> {
    let has_any = coding.sequences.iter().any(SequenceEntry::has_textures);
    for entry in &mut coding.sequences {
        let asked = measuring.metrics.iter().filter(|_| !has_any).chain(&entry.more_metrics);
        match (asked.copied().find(|metric| metric.uses_appearance()), entry.has_textures()) {
            (Some(metric), false) => bail!(
                "the metric `{}` needs the textures of `{}`; pass --textures, or set `textures = true`",
                String::from(metric),
                entry.name()
            ),
            (None, true) if measuring.metrics.is_empty() => entry.more_metrics.push(Metric::Colour),
            _ => {}
        }
    }
    Ok(())
}

/// One entry's points on sequences without textures, and on those with them.
pub(super) struct Variants {
    /// The codec without the shared stages.
    pub plain: Arc<dyn Codec>,
    bare: Vec<GridPoint>,
    textured: Vec<GridPoint>,
}

impl Variants {
    /// Spells the entry out. It gets the parameters of the shared stages only if one of its sequences has textures.
    pub fn of(
        entry: &mut CodecEntry,
        coding: &Coding,
        sequences: &[&SequenceEntry],
        registry: &Registry,
    ) -> Result<Self> {
        let expand = |entry: &mut CodecEntry, registry: &Registry| {
            let (codec, grid) = registry.parse_spec(&entry.name)?;
            grid::expand(entry, coding, &codec.declaration(), grid)
        };
        // A saved entry has them all, and keeps them when only its other sequences are chosen.
        let has_them = APPEARANCE_PARAMETERS.iter().all(|&name| entry.params.contains_key(name));
        if !has_them && !sequences.iter().any(|sequence| sequence.has_textures()) {
            let bare = expand(entry, registry)?;
            return Ok(Self { plain: registry.get(&entry.name)?, bare, textured: Vec::new() });
        }
        let textured = expand(entry, &registry.with_textures())?;
        let plain = registry.get(&entry.name)?;
        let own = plain.declaration().parameters;
        let mut without = entry.clone();
        without.params.retain(|name, _| own.iter().any(|parameter| parameter.name == *name));
        Ok(Self { bare: expand(&mut without, registry)?, plain, textured })
    }

    pub fn for_sequence(&self, sequence: &SequenceEntry) -> &[GridPoint] {
        if sequence.has_textures() { &self.textured } else { &self.bare }
    }
}

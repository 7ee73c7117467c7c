//! Figures that show meshes.

use anyhow::Result;
use serde::Deserialize;

use crate::paper::choices::Named;
use crate::paper::evidence::Evidence;
use crate::report::document::{Block, Picture};
use crate::report::gallery::{self, Colouring, Shot};
use crate::saved::Row;

/// Decoded frames in a row.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Decoded {
    sequence: String,
    pub curve: String,
    /// Each caption, with the setting that picks its row.
    rows: Named,
    /// Counted from the first that was run.
    frames: Vec<usize>,
    /// The paper's number for the first frame that was run.
    first_frame: usize,
    /// Whether they are coloured by error.
    #[serde(default)]
    coloured: bool,
}

impl Decoded {
    pub fn pictures(&self, evidence: &Evidence) -> Result<Option<Block>> {
        let mut shots = Vec::new();
        for (label, with) in &self.rows.0 {
            let Some(row) = evidence.row_with(&self.sequence, &self.curve, Some(with)) else {
                continue;
            };
            for &frame in &self.frames {
                let caption = format!("frame {}, {label}", self.first_frame + frame);
                shots.push(Shot { row, frame, caption });
            }
        }
        let colouring = if self.coloured { Colouring::ByError } else { Colouring::Plain };
        gallery::strip(evidence.curves, &shots, colouring)
    }
}

/// What the encoder pictured in the first row of a curve, on each sequence.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Pictured {
    sequences: Vec<String>,
    pub curve: String,
}

impl Pictured {
    pub fn clusters(&self, evidence: &Evidence) -> Result<Option<Block>> {
        self.on_each(evidence, |row, title| gallery::clusters(evidence.curves, row, title))
    }

    pub fn compensation(&self, evidence: &Evidence) -> Result<Option<Block>> {
        self.on_each(evidence, |row, title| gallery::compensation(evidence.curves, row, title))
    }

    fn on_each(
        &self,
        evidence: &Evidence,
        draw: impl Fn(&Row, &str) -> Result<Vec<Picture>>,
    ) -> Result<Option<Block>> {
        let mut pictures = Vec::new();
        for sequence in &self.sequences {
            if let Some(row) = evidence.row_with(sequence, &self.curve, None) {
                pictures.extend(draw(row, &evidence.sequence_title(sequence))?);
            }
        }
        Ok((!pictures.is_empty()).then_some(Block::Pictures(pictures)))
    }
}

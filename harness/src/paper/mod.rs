//! A paper as data: its suite, its figures, its published points and its claims.

mod claims;
mod figures;
mod selection;

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use meshbench_datasets::Library;
use serde::Deserialize;

use crate::report::curves::Curves;
use crate::report::document::Block;
use crate::report::table::{Cell, Table};
use crate::saved::SavedRun;
use crate::suite::Suite;
use claims::Claim;
use figures::Figure;
use selection::Evidence;

pub(crate) const PAPERS: [(&str, &str); 5] = [
    ("predictive", include_str!("../../suites/papers/predictive.toml")),
    ("wavelet-gc", include_str!("../../suites/papers/wavelet-gc.toml")),
    ("wavelet-affine", include_str!("../../suites/papers/wavelet-affine.toml")),
    ("sgwt", include_str!("../../suites/papers/sgwt.toml")),
    ("deformation", include_str!("../../suites/papers/deformation.toml")),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Paper {
    title: String,
    /// What a reader should know of the whole reproduction.
    #[serde(default)]
    notes: Vec<String>,
    /// Codecs here that were written from a description, without their paper's text.
    #[serde(default)]
    reimplemented: Vec<String>,
    /// For each sequence that the catalogue lacks, the one to run unless the user has it.
    #[serde(default)]
    stand_ins: BTreeMap<String, String>,
    suite: Suite,
    #[serde(default)]
    published: Vec<Published>,
    figure: Vec<Figure>,
    claim: Vec<Claim>,
}

/// Points that the paper prints, as rate and KG error.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Published {
    sequence: String,
    label: String,
    points: Vec<[f64; 2]>,
}

impl Paper {
    pub fn named(name: &str) -> Result<Self> {
        let unknown = || {
            format!(
                "unknown paper `{name}`; the papers are {}",
                PAPERS.map(|(name, _)| name).join(", ")
            )
        };
        let (_, text) =
            PAPERS.into_iter().find(|(known, _)| *known == name).with_context(unknown)?;
        let paper: Self = toml::from_str(text)?;
        Ok(Self {
            suite: Suite { name: Some(name.into()), paper: Some(name.into()), ..paper.suite },
            ..paper
        })
    }

    /// The suite, with a stand-in for each sequence that is neither in the catalogue nor in the data folder.
    pub fn suite(&self, library: &Library) -> Suite {
        let mut suite = self.suite.clone();
        suite.stand_ins = self.stand_ins.clone();
        suite.stand_ins.retain(|name, _| library.locate(name, &library.folder).is_err());
        let sources = suite.sequences.iter_mut().map(|entry| &mut entry.source);
        for name in sources.chain(suite.codecs.iter_mut().flat_map(|entry| &mut entry.sequences)) {
            *name = suite.stand_ins.get(name).unwrap_or(name).clone();
        }
        suite
    }

    pub fn verdicts(&self, run: &SavedRun) -> Table {
        let curves = Curves::of(&run.rows);
        let evidence =
            Evidence { paper: self, curves: &curves, stand_ins: &run.manifest.suite.stand_ins };
        let row = |claim: &Claim| {
            let (verdict, reasons) = claim.judge(&evidence);
            [&claim.text, verdict, &reasons.join(" ")].map(Cell::text).into()
        };
        Table::new(
            "verdicts",
            &["claim", "verdict", "evidence"],
            self.claim.iter().map(row).collect(),
        )
    }

    /// The opening of the paper's report.
    pub fn blocks(&self, run: &SavedRun, curves: &Curves) -> Result<Vec<Block>> {
        let stand_ins = &run.manifest.suite.stand_ins;
        let mut blocks = vec![
            Block::Heading("Verdicts".into()),
            Block::Text(self.title.clone()),
            Block::Table(self.verdicts(run).narrowed(|column| column != "evidence")),
        ];
        let replaced = stand_ins.iter().map(|(lacking, used)| {
            format!("The paper's {lacking} is not at hand, and {used} stands in for it.")
        });
        blocks.extend(replaced.chain(self.notes.iter().cloned()).map(Block::Text));
        let evidence = Evidence { paper: self, curves, stand_ins };
        blocks.push(Block::Heading("Evidence".into()));
        for claim in &self.claim {
            let (verdict, reasons) = claim.judge(&evidence);
            blocks.extend([
                Block::Subheading(format!("{} ({verdict})", claim.text.trim_end_matches('.'))),
                Block::List(reasons),
            ]);
        }
        blocks.push(Block::Heading("The paper's comparisons".into()));
        for figure in &self.figure {
            blocks.extend(figure.draw(&evidence)?);
        }
        Ok(blocks)
    }
}

//! A paper as data: its suite, its figures, its published points and its claims.

mod charts;
mod choices;
mod claims;
mod evidence;
mod figures;
mod finding;
mod rate_tests;
mod row_tests;
#[cfg(test)]
mod tests;
mod verdict;

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use meshbench_datasets::Library;
use meshbench_metrics::{Column, Metric};
use serde::Deserialize;

use crate::report::document::Block;
use crate::saved::SavedRun;
use crate::standings::curves::Curves;
use crate::suite::Suite;
use crate::table::{Cell, Table};
use choices::Choices;
use claims::{Claim, Judgement};
use evidence::{Evidence, Published};
use figures::Figure;
use finding::TIE_BAND;

pub(crate) const PAPERS: [(&str, &str); 5] = [
    ("predictive", include_str!("../../suites/papers/predictive.toml")),
    ("wavelet-gc", include_str!("../../suites/papers/wavelet-gc.toml")),
    ("wavelet-affine", include_str!("../../suites/papers/wavelet-affine.toml")),
    ("sgwt", include_str!("../../suites/papers/sgwt.toml")),
    ("deformation", include_str!("../../suites/papers/deformation.toml")),
];

/// A longer table of evidence is folded.
const MOST_SHOWN: usize = 42;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Paper {
    title: String,
    /// What a reader should know of the whole reproduction.
    #[serde(default)]
    notes: Vec<String>,
    /// The errors in percent over which curves are compared.
    errors: [f64; 2],
    #[serde(default)]
    choices: Choices,
    /// For each sequence that the catalogue lacks, the one to run unless the user has it.
    #[serde(default)]
    stand_ins: BTreeMap<String, String>,
    suite: Suite,
    #[serde(default)]
    published: Vec<Published>,
    #[serde(default)]
    figure: Vec<Figure>,
    claim: Vec<Claim>,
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
        let mut paper: Self = toml::from_str(text)?;
        paper.suite.presenting.name = Some(name.into());
        paper.suite.presenting.paper = Some(name.into());
        let codecs = &mut paper.suite.parts[0].coding.codecs;
        *codecs = codecs.iter().flat_map(|entry| paper.choices.expand(entry)).collect();
        Ok(paper)
    }

    /// The suite, with a stand-in for each sequence that is neither in the catalogue nor in the data folder.
    pub fn suite(&self, library: &Library) -> Suite {
        let mut suite = self.suite.clone();
        let mut stand_ins = self.stand_ins.clone();
        stand_ins.retain(|name, _| library.locate(name, &library.folder).is_err());
        let coding = &mut suite.parts[0].coding;
        let sources = coding.sequences.iter_mut().map(|entry| &mut entry.source);
        for name in sources.chain(coding.codecs.iter_mut().flat_map(|entry| &mut entry.sequences)) {
            *name = stand_ins.get(name).unwrap_or(name).clone();
        }
        suite.presenting.stand_ins = stand_ins;
        suite
    }

    fn evidence<'a>(&'a self, run: &'a SavedRun, curves: &'a Curves) -> Evidence<'a> {
        let has_kg = self.suite.all_metrics().contains(&Metric::Kg);
        Evidence {
            curves,
            stand_ins: &run.manifest.suite.presenting.stand_ins,
            choices: &self.choices,
            published: &self.published,
            column: if has_kg { Column::Kg } else { Column::SurfaceRms },
            errors: self.errors,
        }
    }

    fn judge(&self, run: &SavedRun) -> Vec<Judgement> {
        let curves = Curves::of(&run.rows).with_details(&run.details);
        self.claim.iter().map(|claim| claim.judge(&self.evidence(run, &curves))).collect()
    }

    /// For programs. Where nothing stronger exists, today's verdict is the paper's.
    pub fn verdicts(&self, run: &SavedRun) -> Table {
        let mut rows = Vec::new();
        for (index, (claim, judged)) in self.claim.iter().zip(self.judge(run)).enumerate() {
            let (verdict, today) =
                (&judged.verdict, judged.today.as_ref().unwrap_or(&judged.verdict));
            let evidence = format!("tables/{}.csv", evidence_name(index));
            let cells =
                [&claim.text, verdict.word, &evidence, &verdict.detail, today.word, &today.detail];
            rows.push(cells.map(Cell::text).into());
        }
        let header = ["claim", "verdict", "evidence", "detail", "today", "today_detail"];
        Table::new("verdicts", &header, rows)
    }

    /// For a terminal, where a table of sentences would be too wide.
    pub fn summary(&self, run: &SavedRun) -> String {
        let mut lines = Vec::new();
        for (number, (claim, judged)) in (1..).zip(self.claim.iter().zip(self.judge(run))) {
            lines.push(format!(
                "{number}. {}\n   as published  {}",
                claim.text,
                judged.verdict.to_text()
            ));
            lines.extend(judged.today.map(|today| format!("   today         {}", today.to_text())));
        }
        lines.join("\n")
    }

    /// The opening of the paper's report.
    pub fn blocks(&self, run: &SavedRun) -> Result<Vec<Block>> {
        let curves = Curves::of(&run.rows).with_details(&run.details);
        let evidence = self.evidence(run, &curves);
        let judged = self.judge(run);
        let mut blocks = vec![
            Block::Heading("Verdicts".into()),
            Block::Text(self.title.clone()),
            Block::Table(self.overview(&judged)),
            Block::Text(format!(
                "The verdict takes each codec as its authors had it, under every reading that the paper \
                 leaves open. \"Today\" takes the strongest version that we have of each side, with our own \
                 improvements. A measurement within {} % of what a claim needs is too close to call.",
                100.0 * TIE_BAND
            )),
        ];
        for (lacking, used) in evidence.stand_ins {
            blocks.push(Block::Text(format!(
                "The paper's {lacking} is not at hand. {used} stands in, and can support a claim but not refute it."
            )));
        }
        blocks.extend(self.notes.iter().cloned().map(Block::Text));

        blocks.push(Block::Heading("Evidence".into()));
        for (index, (claim, judged)) in self.claim.iter().zip(&judged).enumerate() {
            let statement = claim.text.trim_end_matches('.');
            blocks.push(Block::Subheading(format!(
                "{}. {statement} ({})",
                index + 1,
                judged.verdict.word
            )));
            blocks.extend(claim.caveat.clone().map(Block::Text));
            let table = judged.table(&evidence_name(index), &evidence);
            let is_long = table.rows.len() > MOST_SHOWN;
            blocks.push(if is_long { Block::LongTable(table) } else { Block::Table(table) });
            let title = format!("Claim {}", index + 1);
            blocks.extend(figures::draw_all(&title, charts::of_claim(&evidence, claim))?);
        }
        let mut figures = Vec::new();
        for figure in &self.figure {
            figures.extend(figure.draw(&evidence)?);
        }
        if !figures.is_empty() {
            blocks.push(Block::Heading("Further figures".into()));
        }
        blocks.extend(figures);
        Ok(blocks)
    }

    fn overview(&self, judged: &[Judgement]) -> Table {
        let row = |(number, (claim, judged)): (u64, (&Claim, &Judgement))| {
            let today = judged.today.as_ref().map_or("the same".into(), |today| today.to_text());
            vec![
                Cell::count(number),
                Cell::text(&claim.text),
                Cell::Named { name: judged.verdict.word.into(), title: judged.verdict.to_text() },
                Cell::text(today),
            ]
        };
        let rows = (1..).zip(self.claim.iter().zip(judged)).map(row).collect();
        Table::new("verdicts", &["no.", "claim", "verdict", "today"], rows)
    }
}

fn evidence_name(index: usize) -> String {
    format!("evidence-{}", index + 1)
}

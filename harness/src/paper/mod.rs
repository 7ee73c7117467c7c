//! A paper as data: its suite, its figures, its published points and its claims.

mod charts;
mod choices;
mod claims;
mod evidence;
mod figures;
mod finding;
mod quantity;
mod rate_tests;
mod report;
mod row_tests;
mod solver_tests;
mod statement;
#[cfg(test)]
mod tests;
mod verdict;

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use meshbench_datasets::Library;
use meshbench_metrics::{Column, Metric};
use serde::Deserialize;

use crate::report::document::{Block, Document, Page};
use crate::saved::{Row, SavedRun};
use crate::standings::curves::Curves;
use crate::suite::Suite;
use crate::table::{Cell, Table};
use choices::{Choices, Reading};
use claims::{Claim, Judgement};
use evidence::{Evidence, Published};
use figures::Figure;
use report::Report;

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
    /// The figures and tables that are not drawn again, and why.
    left_out: String,
    /// What sentences call some curves, by their names without choices.
    #[serde(default)]
    words: BTreeMap<String, String>,
    /// The curves that exist only to test a claim, and so show nowhere else.
    #[serde(default)]
    probes: Vec<String>,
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
            records: &run.manifest.sequences,
            words: &self.words,
            curves,
            stand_ins: &run.manifest.suite.presenting.stand_ins,
            choices: &self.choices,
            published: &self.published,
            column: if has_kg { Column::Kg } else { Column::SurfaceRms },
            errors: self.errors,
        }
    }

    fn judgements(&self, run: &SavedRun) -> Vec<Judgement> {
        let curves = Curves::of(&run.rows).with_details(&run.details);
        self.claim.iter().map(|claim| claim.judgement(&self.evidence(run, &curves))).collect()
    }

    /// For programs. Where nothing stronger exists, today's verdict is the paper's.
    pub fn verdicts(&self, run: &SavedRun) -> Table {
        let mut rows = Vec::new();
        for (number, (claim, judgement)) in (1..).zip(self.claim.iter().zip(self.judgements(run))) {
            let published = &judgement.published;
            let today = judgement.today.as_ref().unwrap_or(published);
            let cells = [
                claim.text.as_str(),
                published.verdict.word,
                &format!("tables/{}.csv", evidence_name(number)),
                &published.verdict.detail,
                today.verdict.word,
                &today.verdict.detail,
                &published.measured,
                &claim.claimed,
                &claim.section,
                if claim.inference { "inference" } else { "claim" },
            ];
            rows.push(cells.map(Cell::text).into());
        }
        let header = [
            "claim",
            "verdict",
            "evidence",
            "detail",
            "today",
            "today_detail",
            "measured",
            "claimed",
            "section",
            "kind",
        ];
        Table::new("verdicts", &header, rows)
    }

    /// For a terminal, where a table of sentences would be too wide.
    pub fn summary(&self, run: &SavedRun) -> String {
        let mut lines = Vec::new();
        for (number, (claim, judgement)) in (1..).zip(self.claim.iter().zip(self.judgements(run))) {
            let Judgement { published, today, .. } = judgement;
            lines.push(format!("{number}. {}", claim.text));
            let label = if claim.inference { "our inference" } else { "as published " };
            lines.push(format!("   {label} {}", published.verdict.to_text()));
            if !published.measured.is_empty() {
                let (measured, claimed) = (&published.measured, &claim.claimed);
                lines.push(format!("   measured      {measured}; the paper says {claimed}"));
            }
            lines
                .extend(today.map(|today| format!("   today         {}", today.verdict.to_text())));
        }
        lines.join("\n")
    }

    pub fn document(&self, run: &SavedRun) -> Result<Document> {
        let curves = Curves::of(&run.rows).with_details(&run.details);
        let evidence = self.evidence(run, &curves);
        let judgements = self.judgements(run);
        let mut blocks =
            Report { paper: self, evidence: &evidence, judgements: &judgements }.blocks()?;

        let probes =
            self.probes.iter().flat_map(|name| self.choices.curves(name, &Reading::Strongest));
        let probes: Vec<String> = probes.collect();
        let compared: Vec<&Row> =
            run.rows.iter().filter(|row| !probes.contains(&row.curve)).collect();
        let title = crate::report::title(run);
        blocks.push(Block::Heading("Every curve".into()));
        blocks.push(Block::Page(Page {
            name: "curves",
            link: "The charts, BD-rates and speeds of the compared codecs under every reading",
            title: format!("{title}, every curve"),
            blocks: crate::report::comparison(run, &compared)?,
        }));
        blocks.extend(crate::report::jobs::section(run));
        Ok(Document { title, blocks })
    }
}

fn evidence_name(number: usize) -> String {
    format!("evidence-{number}")
}

//! A paper's report: the tally, the paper's figures, and then each claim with its verdict.

use anyhow::Result;

use super::claims::{Claim, Judgement, Ruling};
use super::evidence::Evidence;
use super::finding::TIE_BAND;
use super::verdict::MEANINGS;
use super::{Paper, charts, evidence_name};
use crate::lists::listed;
use crate::report::document::Block;
use crate::table::{Cell, Table};

const FIGURES: &str = "These are drawn from our own runs, in the paper's order and under its numbers. We had \
                       the paper's text without its pictures, so the curves, axes and units follow the \
                       captions and the prose. The ends of the axes, and that they are linear, are our guess.";

pub(super) struct Report<'a> {
    pub paper: &'a Paper,
    pub evidence: &'a Evidence<'a>,
    pub judgements: &'a [Judgement],
}

impl Report<'_> {
    pub fn blocks(&self) -> Result<Vec<Block>> {
        let mut blocks = self.opening();
        blocks.push(Block::Heading("The paper's figures and tables".into()));
        blocks.push(Block::Text(FIGURES.into()));
        blocks.push(Block::Text(self.paper.left_out.clone()));
        for figure in &self.paper.figure {
            blocks.extend(figure.blocks(self.evidence)?);
        }
        blocks.push(Block::Heading("Verdicts".into()));
        blocks.push(Block::Text(format!(
            "A verdict takes each codec as its authors had it. It is judged under every reading, which is a \
             combination of the choices that the paper leaves open, so a measured value may be a range. A \
             measurement within {} % of what a claim needs is too close to call. \"Today\" repeats a \
             comparison with the strongest version that we have of each side, our improvements included.",
            100.0 * TIE_BAND
        )));
        blocks.push(Block::LinkedTable("All verdicts in one table".into(), self.overview()));
        for (number, claim, judgement) in self.numbered() {
            blocks.extend(self.claim_section(number, claim, judgement)?);
        }
        Ok(blocks)
    }

    fn numbered(&self) -> impl Iterator<Item = (usize, &Claim, &Judgement)> {
        let pairs = (1..).zip(self.paper.claim.iter().zip(self.judgements));
        pairs.map(|(number, (claim, judgement))| (number, claim, judgement))
    }

    fn opening(&self) -> Vec<Block> {
        let count = self.paper.claim.iter().filter(|claim| !claim.inference).count();
        let mut blocks = vec![
            Block::Heading("Tally".into()),
            Block::Text(format!("{} We judged {count} of its claims.", self.paper.title)),
            Block::Table(self.tally()),
        ];
        for (number, _, judgement) in self.numbered().filter(|(_, claim, _)| claim.inference) {
            blocks.push(Block::Text(format!(
                "Number {number} is an inference of ours and not the paper's claim, so it is not counted. \
                 Its verdict is \"{}\".",
                judgement.published.verdict.word
            )));
        }
        let stand_in =
            |(lacking, used): (&String, &String)| format!("{used} stands in for {lacking}");
        let stand_ins: Vec<String> = self.evidence.stand_ins.iter().map(stand_in).collect();
        if !stand_ins.is_empty() {
            blocks.push(Block::Text(format!(
                "We lack some of the paper's sequences, so {}. A stand-in can support a claim but not refute it.",
                listed(&stand_ins, "and")
            )));
        }
        blocks.extend(self.paper.notes.iter().cloned().map(Block::Text));
        blocks
    }

    fn tally(&self) -> Table {
        let mut rows = Vec::new();
        for (word, meaning) in MEANINGS {
            let mut numbers = Vec::new();
            for (number, claim, judgement) in self.numbered() {
                if !claim.inference && judgement.published.verdict.word == word {
                    numbers.push(number.to_string());
                }
            }
            if !numbers.is_empty() {
                let count = Cell::count(numbers.len() as u64);
                let numbers = Cell::text(numbers.join(", "));
                rows.push(vec![Cell::text(word), count, numbers, Cell::text(meaning)]);
            }
        }
        Table::new("tally", &["verdict", "claims", "their numbers", "meaning"], rows)
    }

    fn overview(&self) -> Table {
        let row = |(number, claim, judgement): (usize, &Claim, &Judgement)| {
            let verdict = &judgement.published.verdict;
            let today = judgement.today.as_ref().map(|today| today.verdict.to_text());
            vec![
                Cell::count(number as u64),
                Cell::text(&claim.text),
                Cell::Named { name: verdict.word.into(), title: verdict.to_text() },
                Cell::text(today.unwrap_or("the same".into())),
            ]
        };
        let rows = self.numbered().map(row).collect();
        Table::new("verdicts", &["no.", "claim", "verdict", "today"], rows)
    }

    fn claim_section(
        &self,
        number: usize,
        claim: &Claim,
        judgement: &Judgement,
    ) -> Result<Vec<Block>> {
        let Ruling { verdict, measured } = &judgement.published;
        let statement = claim.text.trim_end_matches('.');
        let kind = if claim.inference { "Our inference" } else { "Verdict" };
        let mut blocks = vec![
            Block::Subheading(format!("{number}. {statement} ({})", verdict.word)),
            Block::Labelled(kind, format!("{}.", capitalised(&verdict.to_text()))),
        ];
        let mut comparison = format!("the paper says {} ({})", claim.claimed, claim.section);
        if !measured.is_empty() {
            comparison = format!("{measured}; {comparison}");
        }
        let pointer = claim.shown_in.as_ref().map(|figure| format!(" See {figure} above."));
        let comparison = format!("{}.{}", capitalised(&comparison), pointer.unwrap_or_default());
        blocks.push(Block::Labelled("Measured", comparison));
        if let Some(Ruling { verdict, measured }) = &judgement.today {
            let sentences = [verdict.to_text(), measured.clone()];
            let sentences = sentences.iter().filter(|sentence| !sentence.is_empty());
            let sentences: Vec<String> = sentences.map(|text| capitalised(text) + ".").collect();
            blocks.push(Block::Labelled("Today", sentences.join(" ")));
        }
        blocks.extend(claim.caveat.clone().map(Block::Text));
        if let Some(figure) = &claim.figure {
            blocks.extend(figure.body(self.evidence)?);
        } else if claim.shown_in.is_none() {
            blocks.extend(charts::of_claim(self.evidence, claim, &format!("Claim {number}"))?);
        }
        let table = claim.evidence_table(&evidence_name(number), judgement, self.evidence);
        blocks.push(Block::LinkedTable("The evidence under every reading".into(), table));
        Ok(blocks)
    }
}

fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

//! A paper's figures that carry no claim.

use anyhow::Result;
use serde::Deserialize;

use super::charts;
use super::choices::Reading;
use super::evidence::{Evidence, Quantity};
use crate::report::chart::{Axis, LineChart, Series, Style};
use crate::report::document::Block;
use crate::report::gallery;
use crate::saved::Row;
use crate::table::{Cell, Table};

#[derive(Deserialize)]
pub(super) struct Figure {
    title: String,
    sequences: Vec<String>,
    curves: Vec<String>,
    #[serde(flatten)]
    content: Content,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, tag = "kind", rename_all = "kebab-case")]
enum Content {
    /// One rate-distortion chart a sequence.
    Curves,
    /// One trace of each sequence's first row as a line, and another as marks on it.
    Trace {
        line: String,
        marks: String,
        x: String,
        y: String,
    },
    /// The means over each curve.
    Table {
        quantities: Vec<Quantity>,
    },
    Pictures,
    /// Of each curve's last row.
    Clusters,
}

impl Figure {
    /// Nothing, if the run has no rows for it.
    pub fn draw(&self, evidence: &Evidence) -> Result<Vec<Block>> {
        let curves: Vec<String> = self
            .curves
            .iter()
            .flat_map(|name| evidence.choices.curves(name, &Reading::Strongest))
            .collect();
        let curves: Vec<&str> = curves.iter().map(String::as_str).collect();
        let mut by_curve: Vec<Vec<&Row>> = Vec::new();
        for sequence in &self.sequences {
            by_curve.extend(
                curves.iter().map(|curve| evidence.rows(sequence, curve, &Reading::Strongest)),
            );
        }
        by_curve.retain(|rows| !rows.is_empty());

        let mut blocks = match &self.content {
            Content::Curves => {
                let chart =
                    |sequence: &String| charts::rate_distortion(evidence, sequence, &curves);
                draw_all(&self.title, self.sequences.iter().map(chart))?
            }
            Content::Trace { line, marks, x, y } => {
                let chart = |rows: &Vec<&Row>| trace(evidence, rows[0], [line, marks], [x, y]);
                draw_all(&self.title, by_curve.iter().map(chart))?
            }
            Content::Table { .. } if by_curve.is_empty() => Vec::new(),
            Content::Table { quantities } => {
                vec![Block::Table(self.table(evidence, &by_curve, quantities))]
            }
            Content::Pictures => gallery::errors(evidence.curves, &by_curve.concat())?,
            Content::Clusters => {
                let last: Vec<&Row> = by_curve.iter().map(|rows| rows[rows.len() - 1]).collect();
                gallery::clusters(evidence.curves, &last)?
            }
        };
        let heading = match &self.content {
            // Markdown has no pictures, and so needs no heading for them.
            Content::Pictures | Content::Clusters => Block::PictureHeading(self.title.clone()),
            _ => Block::Subheading(self.title.clone()),
        };
        if !blocks.is_empty() {
            blocks.insert(0, heading);
        }
        Ok(blocks)
    }

    fn table(&self, evidence: &Evidence, by_curve: &[Vec<&Row>], quantities: &[Quantity]) -> Table {
        let line = |rows: &Vec<&Row>| {
            let mut cells =
                vec![Cell::text(&rows[0].sequence), evidence.curves.cell(&rows[0].curve)];
            cells.extend(
                quantities.iter().map(|&quantity| Cell::number(evidence.mean(rows, quantity), 3)),
            );
            cells
        };
        let mut header = vec!["sequence", "curve"];
        header.extend(quantities.iter().map(|quantity| quantity.title()));
        Table::new(&self.title.to_lowercase(), &header, by_curve.iter().map(line).collect())
    }
}

/// One block for each chart that has something to show.
pub(super) fn draw_all(
    title: &str,
    charts: impl IntoIterator<Item = LineChart>,
) -> Result<Vec<Block>> {
    let mut blocks = Vec::new();
    for chart in charts {
        let name = format!("{title} {}", chart.title).to_lowercase();
        blocks
            .extend(chart.draw(&name)?.map(|drawing| Block::Charts(vec![(title.into(), drawing)])));
    }
    Ok(blocks)
}

fn trace(evidence: &Evidence, row: &Row, [line, marks]: [&str; 2], [x, y]: [&str; 2]) -> LineChart {
    let points = |name: &str| {
        evidence
            .curves
            .details(row)
            .and_then(|job| job.traces.get(name))
            .cloned()
            .unwrap_or_default()
    };
    LineChart {
        title: row.sequence.clone(),
        x: Axis::linear(x),
        y: Axis::log(y),
        series: vec![
            Series::new(line, Style::nth(0), points(line), Vec::new()),
            Series::new(marks, Style::nth(1), Vec::new(), charts::hinted(marks, &points(marks))),
        ],
    }
}

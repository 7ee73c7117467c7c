//! Redrawing a paper's figures from the rows.

use anyhow::Result;
use serde::Deserialize;

use super::selection::{Evidence, Quantity, Selection};
use crate::console::significant;
use crate::report::chart::{Axis, LineChart, Series, Style};
use crate::report::document::Block;
use crate::report::table::{Cell, Table};
use crate::report::{gallery, plots};
use crate::saved::Row;

#[derive(Deserialize)]
pub(super) struct Figure {
    title: String,
    #[serde(flatten)]
    content: Content,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, tag = "kind", rename_all = "kebab-case")]
enum Content {
    /// One rate-distortion chart a sequence, with the published points if asked.
    Curves {
        sequences: Vec<String>,
        curves: Vec<String>,
        #[serde(default)]
        published: bool,
    },
    ErrorByFrame {
        rows: Vec<Selection>,
    },
    /// A trace of each row as a line, and another as marks on it.
    Trace {
        rows: Vec<Selection>,
        line: String,
        marks: Option<String>,
        x: String,
        y: String,
    },
    Table {
        rows: Vec<Selection>,
        quantities: Vec<Quantity>,
    },
    Pictures {
        rows: Vec<Selection>,
    },
    Clusters {
        rows: Vec<Selection>,
    },
}

impl Figure {
    /// Nothing, if the run has no rows for it.
    pub fn draw(&self, evidence: &Evidence) -> Result<Vec<Block>> {
        let all = |selections: &[Selection]| {
            selections.iter().flat_map(|selection| evidence.rows(selection)).collect::<Vec<&Row>>()
        };
        let blocks = match &self.content {
            Content::Curves { sequences, curves, published } => {
                let charts = sequences.iter().map(|sequence| {
                    self.chart(rate_distortion(evidence, sequence, curves, *published))
                });
                charts.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect()
            }
            Content::ErrorByFrame { rows: selections } => {
                let rows = all(selections);
                let mut chart = plots::error_by_frame(
                    evidence.curves,
                    &rows,
                    evidence
                        .curves
                        .unit(rows.first().map_or("", |row| &row.sequence), evidence.column()),
                );
                for (index, (series, selection)) in
                    chart.series.iter_mut().zip(selections).enumerate()
                {
                    (series.name, series.style) = (selection.name(), Style(index));
                }
                self.chart(chart)?
            }
            Content::Trace { rows, line, marks, x, y } => {
                let series = rows.iter().enumerate().flat_map(|(index, selection)| {
                    traces(evidence, selection, index, line, marks.as_deref())
                });
                let title = rows
                    .first()
                    .map_or("", |selection| evidence.sequence(&selection.sequence))
                    .into();
                self.chart(LineChart {
                    title,
                    x: Axis::linear(x),
                    y: Axis::log(y),
                    series: series.collect(),
                })?
            }
            Content::Table { rows, quantities } => {
                vec![Block::Table(self.table(evidence, rows, quantities))]
            }
            Content::Pictures { rows } => gallery::errors(&all(rows))?,
            Content::Clusters { rows } => gallery::clusters(&all(rows))?,
        };
        let heading = match &self.content {
            // Markdown has no pictures, and so needs no heading for them.
            Content::Pictures { .. } | Content::Clusters { .. } => {
                Block::PictureHeading(self.title.clone())
            }
            _ => Block::Subheading(self.title.clone()),
        };
        Ok(if blocks.is_empty() { blocks } else { [heading].into_iter().chain(blocks).collect() })
    }

    fn chart(&self, chart: LineChart) -> Result<Vec<Block>> {
        let name = format!("{} {}", self.title, chart.title).to_lowercase();
        Ok(chart
            .draw(&name)?
            .map(|drawing| Block::Charts(vec![(self.title.clone(), drawing)]))
            .into_iter()
            .collect())
    }

    fn table(&self, evidence: &Evidence, rows: &[Selection], quantities: &[Quantity]) -> Table {
        let line = |selection: &Selection| {
            let mean = |values: Vec<f64>| {
                (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
            };
            let numbers = quantities
                .iter()
                .map(|&quantity| Cell::number(mean(evidence.values(selection, quantity)), 3));
            [Cell::text(evidence.sequence(&selection.sequence)), Cell::text(selection.name())]
                .into_iter()
                .chain(numbers)
                .collect()
        };
        let header: Vec<&str> = ["sequence", "curve"]
            .into_iter()
            .chain(quantities.iter().map(|quantity| quantity.title()))
            .collect();
        Table::new(&self.title.to_lowercase(), &header, rows.iter().map(line).collect())
    }
}

fn rate_distortion(
    evidence: &Evidence,
    sequence: &str,
    curves: &[String],
    has_published: bool,
) -> LineChart {
    let used = evidence.sequence(sequence);
    let mut chart = plots::rate_distortion(evidence.curves, used, evidence.column());
    chart.series.retain(|series| curves.contains(&series.name));
    if used != sequence {
        chart.title = format!("{used}, standing in for {sequence}");
    }
    // Points of another sequence have no place beside a stand-in's.
    for published in evidence
        .paper
        .published
        .iter()
        .filter(|published| has_published && published.sequence == used)
    {
        let points = published
            .points
            .iter()
            .map(|&at| (at, format!("{}: {} bpvf, KG error {}", published.label, at[0], at[1])))
            .collect();
        chart.series.push(Series {
            is_published: true,
            ..Series::new(&published.label, Style(3), Vec::new(), points)
        });
    }
    chart
}

fn traces(
    evidence: &Evidence,
    selection: &Selection,
    index: usize,
    line: &str,
    marks: Option<&str>,
) -> Vec<Series> {
    let Some(row) = evidence.rows(selection).first().copied() else { return Vec::new() };
    let points = |name: &str| row.traces.get(name).cloned().unwrap_or_default();
    let hinted = |name: &str| {
        points(name)
            .into_iter()
            .map(|at| (at, format!("{name} at {}: {}", at[0], significant(at[1], 3))))
            .collect()
    };
    match marks {
        Some(marks) => vec![
            Series::new(line, Style(index), points(line), Vec::new()),
            Series::new(marks, Style(index + 1), Vec::new(), hinted(marks)),
        ],
        None => vec![Series::new(&selection.name(), Style(index), points(line), hinted(line))],
    }
}

//! A paper's own figures and tables, drawn again from our rows.

mod curves;
mod pictures;
mod tables;
mod traces;

use anyhow::Result;
use serde::Deserialize;

use super::evidence::Evidence;
use crate::report::chart::LineChart;
use crate::report::document::Block;

const NO_ROWS: &str = "This run lacks the rows to draw it from.";

#[derive(Deserialize)]
pub(super) struct Figure {
    /// As the paper numbers it, such as "Fig. 3a".
    pub number: String,
    #[serde(default)]
    title: String,
    /// What the paper's text leaves us to guess, or how ours differs from theirs.
    note: Option<String>,
    #[serde(flatten)]
    content: Content,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, tag = "kind", rename_all = "kebab-case")]
enum Content {
    Curves(curves::RateDistortion),
    Traces(traces::Traces),
    ByFrame(traces::ByFrame),
    Decoded(pictures::Decoded),
    Clusters(pictures::Pictured),
    Compensation(pictures::Pictured),
    Features(tables::Features),
    Points(tables::Points),
}

impl Figure {
    /// The names of the curves that it reads.
    #[cfg(test)]
    pub fn curves(&self) -> Vec<&str> {
        match &self.content {
            Content::Curves(curves::RateDistortion { curves, .. }) => curves.values().collect(),
            Content::Traces(traces::Traces { lines, .. }) => {
                lines.iter().map(|line| line.curve.as_str()).collect()
            }
            Content::ByFrame(traces::ByFrame { curve, .. })
            | Content::Decoded(pictures::Decoded { curve, .. })
            | Content::Clusters(pictures::Pictured { curve, .. })
            | Content::Compensation(pictures::Pictured { curve, .. })
            | Content::Features(tables::Features { curve, .. })
            | Content::Points(tables::Points { curve, .. }) => vec![curve],
        }
    }

    /// With its heading.
    pub fn blocks(&self, evidence: &Evidence) -> Result<Vec<Block>> {
        let mut blocks = vec![Block::Subheading(format!("{}. {}", self.number, self.title))];
        blocks.extend(self.body(evidence)?);
        Ok(blocks)
    }

    pub fn body(&self, evidence: &Evidence) -> Result<Vec<Block>> {
        let name = self.number.to_lowercase();
        let alone = |chart: LineChart| vec![(self.number.clone(), chart)];
        let content = match &self.content {
            Content::Curves(figure) => self.draw(figure.charts(evidence))?,
            Content::Traces(figure) => self.draw(alone(figure.chart(evidence)))?,
            Content::ByFrame(figure) => self.draw(alone(figure.chart(evidence)))?,
            Content::Decoded(figure) => figure.pictures(evidence)?,
            Content::Clusters(figure) => figure.clusters(evidence)?,
            Content::Compensation(figure) => figure.compensation(evidence)?,
            Content::Features(figure) => Some(Block::Table(figure.table(&name, evidence))),
            Content::Points(figure) => Some(Block::Table(figure.table(&name, evidence))),
        };
        let mut blocks = match content {
            Some(pictures @ Block::Pictures(_)) => vec![pictures, Block::PicturesElsewhere],
            Some(content) => vec![content],
            None => vec![Block::Text(NO_ROWS.into())],
        };
        blocks.extend(self.note.clone().map(Block::Text));
        Ok(blocks)
    }

    /// Each chart comes with the name of its reading.
    fn draw(&self, charts: Vec<(String, LineChart)>) -> Result<Option<Block>> {
        let mut drawings = Vec::new();
        for (reading, chart) in charts {
            let name = match drawings.len() {
                0 => self.number.to_lowercase(),
                _ => format!("{} {reading}", self.number).to_lowercase(),
            };
            drawings.extend(chart.draw(&name)?.map(|drawing| (reading, drawing)));
        }
        Ok((!drawings.is_empty()).then_some(Block::Variants(drawings)))
    }
}

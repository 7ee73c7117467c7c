//! The tables and the page of a series of runs.

use anyhow::Result;

use super::track::Track;
use super::{Step, Trend};
use crate::lists::distinct;
use crate::report::document::{Block, Document};
use crate::table::{Cell, Table};

/// More changes than these are folded away, so that the charts stay in sight.
const MOST_UNFOLDED: usize = 30;

const BD_RATES: &str = "The BD-rate is in percent against the first result of each curve, and negative is better. \
                        For a lone point it is the change in its rate. After new data or new terms it starts again.";

const WORDS: &str = "A word stands for a curve that has failed, is missing, has lost its metric, or has moved off its \
                     old range of errors. A star marks a value that covers only a part of that range.";

/// What a series is made of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Page {
    Runs,
    Commits,
}

impl Page {
    fn unit(self) -> &'static str {
        ["run", "commit"][self as usize]
    }
}

impl Trend {
    pub fn document(&self, page: Page) -> Result<Document> {
        let unit = page.unit();
        let mut blocks = Vec::new();
        if page == Page::Runs {
            blocks.extend([
                Block::Text(format!("{BD_RATES} {WORDS}")),
                Block::Table(self.bd_rates()),
            ]);
        }
        blocks.push(Block::Heading("Changes".into()));
        let changes = self.summary(page);
        let failed = self.moments.iter().filter(|moment| moment.run.is_err()).count();
        let failed = if failed > 0 {
            format!(", of which {failed} could not be run")
        } else {
            String::new()
        };
        blocks.push(Block::Text(format!(
            "There are {} {unit}s{failed}. {}",
            self.moments.len(),
            match changes.rows.len() {
                0 => "No curve has changed beyond the tolerances.".into(),
                _ => format!("Each change is against the last {unit} in which its curve worked."),
            }
        )));
        blocks.extend(match changes.rows.len() {
            0 => None,
            1..=MOST_UNFOLDED => Some(Block::Table(changes)),
            _ => Some(Block::LinkedTable("Every change".into(), changes)),
        });

        let mut curves = distinct(self.tracks().iter().map(|track| &*track.curve));
        curves.sort_by_key(|&curve| !self.steps.iter().any(|step| step.curve == curve));
        blocks.extend(
            (page == Page::Commits && !curves.is_empty()).then(|| Block::Text(BD_RATES.into())),
        );
        for curve in curves {
            let titles = self.tracks().iter().filter(|track| track.curve == curve);
            blocks.push(Block::Heading(
                titles.map(|track| track.title.clone()).max().unwrap_or_default(),
            ));
            blocks.push(Block::Charts(vec![(curve.into(), self.chart(curve, unit)?)]));
        }
        let title = format!("meshbench: {}", ["trend", "history"][page as usize]);
        Ok(Document { title, blocks })
    }

    /// A line for each curve and sequence, and a column for each run.
    pub fn bd_rates(&self) -> Table {
        let line = |track: &Track| {
            let cell = |run: usize| match track
                .points
                .get(&run)
                .map(|point| (point.bd_rate, &point.fault))
            {
                Some((Some(percent), Some(_))) => Cell::Starred(percent),
                Some((None, Some(fault))) => Cell::Worded(None, fault.clone()),
                point => Cell::exact(point.and_then(|(percent, _)| percent)),
            };
            let curve = Cell::Named { name: track.curve.clone(), title: track.title.clone() };
            let cells = (0..self.moments.len()).map(cell);
            [curve, Cell::text(&track.sequence)].into_iter().chain(cells).collect()
        };
        let curves = distinct(self.tracks().iter().map(|track| &*track.curve));
        let tracks = curves
            .into_iter()
            .flat_map(|curve| self.tracks().iter().filter(move |track| track.curve == curve));
        let runs = self.moments.iter().map(|moment| &*moment.name);
        let header: Vec<&str> = ["curve", "sequence"].into_iter().chain(runs).collect();
        Table::new("trend", &header, tracks.map(line).collect())
    }

    /// Every step, for people.
    pub fn summary(&self, page: Page) -> Table {
        let line = |step: &Step| {
            let moment = &self.moments[step.moment];
            let mut cells = vec![&*moment.name];
            cells.extend((page == Page::Commits).then_some(&*moment.subject));
            cells.extend([step.verdict.name(), &step.sequence, &step.curve, &step.details]);
            cells.into_iter().map(Cell::text).collect()
        };
        let mut header = vec![page.unit()];
        header.extend((page == Page::Commits).then_some("subject"));
        header.extend(["change", "sequence", "curve", "details"]);
        Table::new("steps", &header, self.steps.iter().map(line).collect())
    }

    /// `changes.csv`.
    pub fn changes(&self) -> Table {
        let line = |step: &Step| {
            let moment = &self.moments[step.moment];
            let moved = step.movement.as_ref();
            let against = step.against.map_or("", |run| &self.moments[run].id);
            let (column, bd_rate) = moved.and_then(|moved| moved.bd_rates.first().copied()).unzip();
            let figures = [
                bd_rate.flatten().or(moved.and_then(|moved| moved.rate)),
                moved.and_then(|moved| moved.times[0]),
                moved.and_then(|moved| moved.times[1]),
                moved.and_then(|moved| moved.memory),
            ];
            let metric = column.map_or("", |column| column.name());
            let names = [
                &*moment.id,
                &step.sequence,
                &step.curve,
                step.verdict.name(),
                &moment.subject,
                against,
                metric,
            ];
            let cells = names.map(Cell::text).into_iter().chain(figures.map(Cell::exact));
            cells.chain([Cell::text(&step.details)]).collect()
        };
        let header = "commit sequence curve change subject against metric bd_rate encode_time decode_time memory details";
        let steps = self.steps.iter().filter(|step| step.verdict.is_change());
        Table::new("changes", &header.split(' ').collect::<Vec<_>>(), steps.map(line).collect())
    }

    /// `history.csv`: what the charts show.
    pub fn values(&self) -> Table {
        let mut rows = Vec::new();
        for (run, moment) in self.moments.iter().enumerate() {
            for track in self.tracks() {
                let Some(point) = track.points.get(&run) else { continue };
                let fault = point.fault.as_deref().unwrap_or_default();
                let names = [&*moment.id, &track.sequence, &track.curve, fault].map(Cell::text);
                let figures = [point.bd_rate, point.seconds[0], point.seconds[1]].map(Cell::exact);
                rows.push(
                    names.into_iter().chain(figures).chain([Cell::count(point.memory)]).collect(),
                );
            }
        }
        let header = [
            "commit",
            "sequence",
            "curve",
            "note",
            "bd_rate",
            "encode_s",
            "decode_s",
            "peak_memory",
        ];
        Table::new("history", &header, rows)
    }
}

//! Each curve's BD-rate, time and memory in every run.

use std::collections::{BTreeMap, HashMap};

use super::Lookback;
use crate::gate::{Comparison, Kind};
use crate::saved::{Row, Status};
use crate::standings::curves::Curves;

/// One curve on one sequence.
pub(super) struct Track {
    pub sequence: String,
    pub curve: String,
    pub title: String,
    /// By the run's place in the series, from the first one with a result.
    pub points: BTreeMap<usize, Point>,
    /// The run that BD-rates are against.
    base: usize,
}

#[derive(Default)]
pub(super) struct Point {
    /// In percent; for a lone point, the change in its rate.
    pub bd_rate: Option<f64>,
    /// What is wrong with it, in a word or two.
    pub fault: Option<String>,
    /// The mean of a job's encoding and decoding.
    pub seconds: [Option<f64>; 2],
    /// The most bytes of any job.
    pub memory: Option<u64>,
}

#[derive(Default)]
pub(super) struct Tracks {
    pub all: Vec<Track>,
    places: HashMap<(String, String), usize>,
}

impl Tracks {
    pub fn advance(&mut self, lookback: &mut Lookback) {
        let moment = lookback.earlier.len();
        let rows = lookback.run.rows.iter().filter(|row| lookback.limits.covers(&row.codec));
        let curves = Curves::of(rows.clone());
        let mut by_track: HashMap<(String, String), Vec<&Row>> = HashMap::new();
        for row in rows {
            let key = (row.sequence.clone(), row.curve.clone());
            by_track.entry(key.clone()).or_default().push(row);
            if row.status == Status::Ok && !self.places.contains_key(&key) {
                self.places.insert(key.clone(), self.all.len());
                let ((sequence, curve), title) = (key, curves.title(&row.curve));
                self.all.push(Track {
                    sequence,
                    curve,
                    title,
                    points: BTreeMap::new(),
                    base: moment,
                });
            }
        }
        for track in &mut self.all {
            let rows =
                by_track.remove(&(track.sequence.clone(), track.curve.clone())).unwrap_or_default();
            let point = match track.base == moment {
                true => Point { bd_rate: Some(0.0), ..usage_of(&rows) },
                false => track.point(&rows, lookback.against(track.base), moment),
            };
            track.points.insert(moment, point);
        }
    }
}

impl Track {
    fn point(&mut self, rows: &[&Row], comparison: &Comparison, moment: usize) -> Point {
        let faulty = |fault: &str| Point { fault: Some(fault.into()), ..Point::default() };
        let cases = comparison.cases.iter().filter(|case| {
            case.kind().is_some()
                && (case.sequence.is_empty() || case.sequence == self.sequence)
                && (case.curves.is_empty() || case.curves.contains(&self.curve))
        });
        let kinds: Vec<Kind> = cases.filter_map(|case| case.kind()).collect();
        let has = |status: Status| rows.iter().any(|row| row.status == status);
        if kinds.contains(&Kind::Failure) || has(Status::Failed) && !has(Status::Ok) {
            return faulty("failed");
        }
        if !has(Status::Ok) {
            return faulty("missing");
        }
        for (kind, fault) in [(Kind::DataChanged, "new data"), (Kind::Incomparable, "new terms")] {
            if kinds.contains(&kind) {
                self.base = moment;
                return Point { fault: Some(fault.into()), ..usage_of(rows) };
            }
        }

        let Some(movement) = comparison.movement(&self.sequence, &self.curve) else {
            return usage_of(rows);
        };
        let (column, bd_rate) = movement.bd_rates.first().copied().unzip();
        let bd_rate = bd_rate.flatten().or(movement.rate);
        let fault = match column {
            Some(column) if movement.has_lost_column => Some(format!("no {}", column.name())),
            _ if movement.has_lost_range => Some("off range".into()),
            _ => None,
        };
        Point { bd_rate: bd_rate.filter(|_| !movement.has_lost_column), fault, ..usage_of(rows) }
    }
}

fn usage_of(rows: &[&Row]) -> Point {
    let finished: Vec<&&Row> = rows.iter().filter(|row| row.status == Status::Ok).collect();
    let seconds = [0, 1].map(|phase| {
        let each = finished.iter().map(|row| {
            row.cpu_seconds().map(|both| both[phase]).or([row.encode_s, row.decode_s][phase])
        });
        Some(each.sum::<Option<f64>>()? / finished.len() as f64)
    });
    let memory = finished.iter().filter_map(|row| row.peak_memory).max();
    Point { seconds, memory, ..Point::default() }
}

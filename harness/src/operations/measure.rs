//! The errors between two sequences.

use std::time::Instant;

use anyhow::Result;
use meshbench_mesh::{FrameSource, Mesh};
use meshbench_metrics::{Column, Measurement, Reading, Settings, measure, vertex_distances};
use serde_json::{Map, Value, json};

use crate::observer::{Observer, Watched};

pub(crate) struct Measured {
    pub measurement: Measurement,
    frames: usize,
    seconds: f64,
}

pub(crate) fn readings(result: &Measurement) -> impl Iterator<Item = (Column, Option<&Reading>)> {
    result.columns.iter().map(|(&column, reading)| (column, reading.as_ref().ok()))
}

/// The value, and then that from A to B and that from B to A.
pub(crate) fn values(reading: &Reading) -> [Option<f64>; 3] {
    let direction = |side: usize| reading.directions.map(|both| both[side]);
    [Some(reading.value), direction(0), direction(1)]
}

fn standard_errors(reading: &Reading) -> [Option<f64>; 3] {
    let all =
        reading.standard_error.map(|error| [error.value, error.directions[0], error.directions[1]]);
    all.map_or([None; 3], |all| all.map(Some))
}

/// A frame of the second sequence, with each of its vertices' distances to the surface of the first.
pub(crate) fn by_vertex(
    a: &dyn FrameSource,
    b: &dyn FrameSource,
    frame: usize,
) -> Result<(Mesh, Vec<f64>)> {
    let mesh = b.frame(frame)?;
    let distances = vertex_distances(&mesh, &a.frame(frame)?)?;
    Ok((mesh, distances))
}

impl Measured {
    pub fn of(
        a: &dyn FrameSource,
        b: &dyn FrameSource,
        settings: &Settings,
        observer: &dyn Observer,
    ) -> Result<Self> {
        if let Some(warning) = meshbench_datasets::precision_warning(&a.frame(0)?) {
            observer.warn(warning);
        }
        let start = Instant::now();
        let measurement = measure(&Watched::new(a, "measuring", observer), b, settings)?;
        let seconds = start.elapsed().as_secs_f64();
        for warning in &measurement.warnings {
            observer.warn(warning);
        }
        Ok(Self { measurement, frames: a.frame_count(), seconds })
    }

    /// What each column's reading gives, or null.
    pub fn by_column(&self, pick: impl Fn(&Reading) -> Value) -> Map<String, Value> {
        readings(&self.measurement)
            .map(|(column, reading)| (column.name().into(), reading.map_or(Value::Null, &pick)))
            .collect()
    }

    /// For the columns that have it: `pick(reading)[0]` as it stands, and then the two directions.
    fn with_directions(&self, pick: fn(&Reading) -> [Option<f64>; 3]) -> Map<String, Value> {
        let of_place = |place: usize| {
            let mut values = self.by_column(|reading| json!(pick(reading)[place]));
            values.retain(|_, value| !value.is_null());
            values
        };
        let mut all = of_place(0);
        all.insert("a_to_b".into(), of_place(1).into());
        all.insert("b_to_a".into(), of_place(2).into());
        all
    }

    pub fn to_json(&self) -> Value {
        let mut all = self.by_column(|_| Value::Null);
        all.extend(self.with_directions(values));
        all.insert("standard_error".into(), self.with_directions(standard_errors).into());
        let facts = [
            ("frames", json!(self.frames)),
            ("diagonal", json!(self.measurement.diagonal)),
            ("mpeg_peak", json!(self.measurement.peak)),
            ("fscore_distance", json!(self.measurement.fscore_distance)),
            ("note", json!(self.measurement.notes().join("; "))),
            ("measure_s", json!(self.seconds)),
        ];
        all.extend(facts.map(|(name, value)| (name.into(), value)));
        all.into()
    }
}

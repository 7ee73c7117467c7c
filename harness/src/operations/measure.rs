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

    pub fn to_json(&self) -> Value {
        let mut all = self.by_column(|reading| json!(reading.value));
        for (name, side) in [("a_to_b", 0), ("b_to_a", 1)] {
            let mut one_way =
                self.by_column(|reading| json!(reading.directions.map(|both| both[side])));
            one_way.retain(|_, value| !value.is_null());
            all.insert(name.into(), one_way.into());
        }
        let facts = [
            ("frames", json!(self.frames)),
            ("diagonal", json!(self.measurement.diagonal)),
            ("mpeg_peak", json!(self.measurement.peak)),
            ("note", json!(self.measurement.notes().join("; "))),
            ("measure_s", json!(self.seconds)),
        ];
        all.extend(facts.map(|(name, value)| (name.into(), value)));
        all.into()
    }
}

//! Error metrics between an original sequence and a distorted one, and BD-rate between curves.
//!
//! No value depends on the thread count or the CPU. An undefined value carries its reason and is
//! never 0, NaN or infinity.

mod bd_rate;
mod column;
mod comparison;
mod diameter;
mod distribution;
mod extremes;
mod gathering;
mod hausdorff;
mod hints;
mod measurement;
mod meter;
mod metro;
mod mpeg;
mod notes;
mod pair;
mod polygon;
mod seams;
mod second_pass;
mod settings;
mod sted;
mod surface;
mod tally;
mod vertex;

pub use bd_rate::{BdRate, Curve, RdPoint, bd_rate, pareto_front};
pub use column::{Column, Reading, StandardError, Undefined};
pub use measurement::Measurement;
pub use meter::{MeasureError, Meter, measure};
pub use pair::vertex_distances;
pub use settings::{Length, Metric, Settings};

//! Error metrics between an original sequence and a distorted one, and BD-rate between curves.
//!
//! No value depends on the thread count or the CPU. An undefined value carries its reason and is
//! never 0, NaN or infinity.

mod bd_rate;
mod column;
mod distribution;
mod hausdorff;
mod image;
mod measurement;
mod meter;
mod metro;
mod mpeg;
mod seams;
mod settings;
mod sted;
mod surface;
mod tools;
mod vertex;

pub use bd_rate::{BdRate, Curve, RdPoint, bd_rate, pareto_front};
pub use column::{Column, Reading, StandardError, Undefined};
pub use measurement::Measurement;
pub use meter::{MeasureError, Meter, measure};
pub use settings::{Length, Metric, Settings};
pub use tools::pair::vertex_distances;

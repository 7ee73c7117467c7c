//! Error metrics between an original sequence and a distorted one, and BD-rate between curves.
//!
//! No value depends on the thread count or the CPU. An undefined value carries its reason and is
//! never 0, NaN or infinity.

mod bd_rate;
mod column;
mod comparison;
mod diameter;
mod hausdorff;
mod matched;
mod measurement;
mod meter;
mod metro;
mod mpeg;
mod seams;
mod settings;
mod sted;
mod surface;
mod tally;
mod vertex;

pub use bd_rate::{BdRate, Curve, RdPoint, bd_rate, pareto_front};
pub use column::{Column, Reading, Undefined};
pub use measurement::Measurement;
pub use meter::{MeasureError, Meter, measure};
pub use settings::{Metric, Settings};
pub use surface::vertex_distances;

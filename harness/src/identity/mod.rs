//! What a result depends on, and so when two results are the same or can be compared.
//!
//! ```text
//! coding      data, codec, its program and files, setting, target, vertex order   →  a stream
//! measuring   metrics, their method, the frames and axis of pictures              →  a row
//! presenting  labels, anchor, figures, published points                           →  a report
//! ```
//!
//! Resuming, merging and the gate all ask here. Each answer is derived from whole types, so a field that is
//! added to one of them counts without further work.

mod comparison;
mod job;
mod names;

pub(crate) use comparison::{differences, differences_on, is_same_work, parts_with};
pub(crate) use job::{Fingerprint, Identity, JobCoding, JobMeasuring, Portion, Search, Target};
pub(crate) use names::{CurveName, Digest, JobId, JobKey};

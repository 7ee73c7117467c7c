//! One module a command.

pub(crate) mod args;
pub(crate) mod check;
pub(crate) mod codecs;
pub(crate) mod data;
pub(crate) mod decode;
pub(crate) mod encode;
pub(crate) mod measure;
pub(crate) mod report;
pub(crate) mod reproduce;
pub(crate) mod run;
pub(crate) mod trend;

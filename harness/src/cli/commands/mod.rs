//! One module for each command, with its flags and what it prints.

pub(crate) mod check;
pub(crate) mod codecs;
pub(crate) mod data;
pub(crate) mod decode;
pub(crate) mod encode;
pub(crate) mod history;
pub(crate) mod measure;
pub(crate) mod plot;
pub(crate) mod report;
pub(crate) mod reproduce;
pub(crate) mod run;
pub(crate) mod table;
pub(crate) mod trend;
pub(crate) mod view;

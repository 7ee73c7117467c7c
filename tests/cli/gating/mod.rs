//! `check`, `history` and `trend`.

pub(crate) mod checking;
#[cfg(unix)]
mod history;
#[cfg(unix)]
mod project;
#[cfg(unix)]
mod reruns;
mod rules;

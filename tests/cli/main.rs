//! End-to-end tests that drive the program. Those that need `sh` run on Unix only.

mod commands;
mod gating;
mod inputs;
mod layers;
mod layout;
mod measuring;
mod own_codecs;
mod reference;
mod released;
mod reporting;
mod runs;
#[path = "../support/seeded.rs"]
mod seeded;
#[cfg_attr(not(unix), allow(dead_code))]
mod support;
mod textures;

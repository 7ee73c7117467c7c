//! End-to-end tests that drive the program.

mod commands;
mod external;
mod fetching;
mod gate;
mod long_runs;
mod reference;
mod reports;
mod running;
mod support;

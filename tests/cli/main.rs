//! End-to-end tests that drive the program. Those that need `sh` run on Unix only.

#[cfg(unix)]
mod clusters;
mod commands;
#[cfg(unix)]
mod external;
mod fetching;
mod figures;
mod gate;
mod layers;
mod long_runs;
mod measuring;
mod memory;
mod pitfalls;
mod points;
mod rankings;
mod reference;
mod reports;
mod running;
mod scenes;
#[cfg_attr(not(unix), allow(dead_code))]
mod support;
mod viewing;

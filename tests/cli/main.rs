//! End-to-end tests that drive the program. Those that need `sh` run on Unix only.

#[cfg(unix)]
mod clusters;
mod commands;
#[cfg(unix)]
mod external;
#[cfg(target_os = "linux")]
mod faults;
mod fetching;
mod figures;
mod gate;
#[cfg(unix)]
mod gate_reruns;
mod gate_rules;
#[cfg(unix)]
mod history;
#[cfg(unix)]
mod kept_streams;
mod layers;
mod long_runs;
mod measuring;
mod memory;
mod merging;
mod pitfalls;
mod points;
#[cfg(unix)]
mod project;
mod rankings;
mod recorded;
mod reference;
mod released;
mod reports;
#[cfg(unix)]
mod rerunning;
mod running;
mod scenes;
#[path = "../support/seeded.rs"]
mod seeded;
mod stream_figures;
#[cfg_attr(not(unix), allow(dead_code))]
mod support;
mod tables;
#[cfg(unix)]
mod test_models;
mod viewing;

//! Running, resuming, sharding and merging.

#[cfg(unix)]
mod clusters;
#[cfg(target_os = "linux")]
mod faults;
#[cfg(unix)]
mod kept_streams;
mod long_runs;
mod memory;
mod merging;
mod recorded;
#[cfg(unix)]
mod rerunning;
mod running;

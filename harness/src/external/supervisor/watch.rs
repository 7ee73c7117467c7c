//! Watching one command until it ends, runs out of time, or is abandoned.

use std::process::Command;
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{io, thread};

use serde::{Deserialize, Serialize};

use super::system::ProcessTree;
use crate::external::log::Clipped;
use crate::usage::Usage;

/// How long output may go on after the command and its children were stopped.
const LAST_WORDS: Duration = Duration::from_secs(2);

/// A longer time limit would overflow the clock.
const LONGEST_TIMEOUT_S: f64 = 1e9;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Ending {
    pub failure: Option<String>,
    pub usage: Usage,
    pub stdout: String,
    pub stderr: String,
    /// The harness ended first.
    pub is_abandoned: bool,
}

/// However the command ends, all that it started is stopped.
pub(super) fn to_its_end(command: Command, timeout_s: f64) -> io::Result<Ending> {
    let start = Instant::now();
    let (tree, mut child) = ProcessTree::spawn(command)?;
    let outputs = [read_all(child.stdout.take()), read_all(child.stderr.take())];

    let (ended, events) = mpsc::channel();
    let abandoned = ended.clone();
    let waiter = thread::spawn(move || ended.send(Some((child.wait(), start.elapsed()))));
    thread::spawn(move || {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        abandoned.send(None)
    });
    let event = events.recv_timeout(Duration::from_secs_f64(timeout_s.min(LONGEST_TIMEOUT_S)));
    let is_abandoned = matches!(event, Ok(None));
    tree.kill();
    let _ = waiter.join();
    let usage = tree.finish();

    let (failure, time) = match event.ok().flatten() {
        Some((status, time)) => {
            let status = status?;
            ((!status.success()).then(|| format!("ended with {status}")), time)
        }
        None => (Some(format!("timed out after {timeout_s} s")), start.elapsed()),
    };
    let [stdout, stderr] = outputs.map(|text| text.recv_timeout(LAST_WORDS).unwrap_or_default());
    let usage = Usage { seconds: time.as_secs_f64(), ..usage };
    Ok(Ending { failure, usage, stdout, stderr, is_abandoned })
}

fn read_all(pipe: Option<impl io::Read + Send + 'static>) -> mpsc::Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut text = Clipped::default();
        if let Some(mut pipe) = pipe {
            let _ = io::copy(&mut pipe, &mut text);
        }
        sender.send(text.into_text())
    });
    receiver
}

//! The command line: parsing, dispatch and exit status.

mod args;
mod commands;
mod console;
mod exhibit;
mod outcome;
mod report_args;
mod signals;
mod tolerances;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use meshbench_codecs::Registry;

use crate::allocator;
use crate::api::Error;
use crate::external::{supervise_helpers, supervisor};
use crate::runner::{Budget, STACK};
use commands::{
    check, codecs, data, decode, encode, history, measure, plot, report, reproduce, run, table,
    trend, view,
};
use outcome::Outcome;

const EXAMPLES: &str = "\
Examples:
  meshbench run                                  a quick run on synthesized sequences
  meshbench run --seq cow --codec predictive     one codec's curve on a catalogue sequence
  meshbench measure original.obj decoded.obj     the errors between two meshes
  meshbench check reports/baseline               rerun a saved run; exit 1 on a regression

Exit status: 0 success; 1 a regression or a failed job; 2 bad usage or bad input.";

/// Benchmark codecs for animated 3D meshes.
#[derive(Parser)]
#[command(name = "meshbench", version, after_help = EXAMPLES)]
struct Cli {
    #[command(flatten)]
    data: args::DataArgs,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(Box<run::Args>),
    Report(report::Args),
    Plot(Box<plot::Args>),
    Table(Box<table::Args>),
    View(view::Args),
    Reproduce(reproduce::Args),
    Check(Box<check::Args>),
    History(Box<history::Args>),
    Trend(Box<trend::Args>),
    Measure(measure::Args),
    Encode(encode::Args),
    Decode(decode::Args),
    Data(data::Args),
    Codecs(codecs::Args),
    /// Print a completion script for a shell.
    #[command(
        after_help = "Example:\n  meshbench completions bash > ~/.local/share/bash-completion/completions/meshbench"
    )]
    Completions {
        /// The shell to write it for.
        shell: clap_complete::Shell,
    },
}

/// Runs the command in the process's arguments with these codecs, and gives its exit status.
pub fn main(registry: Registry) -> ExitCode {
    ExitCode::from(main_with(std::env::args_os().collect(), &registry))
}

/// Like [`main`], with these arguments. The first is the program's name.
pub fn main_with(arguments: Vec<OsString>, registry: &Registry) -> u8 {
    if let Some(status) = supervisor::run_if_asked(&arguments) {
        return status;
    }
    allocator::own_process();
    // Before the first thread starts, so that a limit on addresses can still keep it from taking an arena.
    Budget::new(Some(0), 1);
    signals::watch();
    supervise_helpers();
    let outcome = with_deep_stack(|| dispatch(Cli::parse_from(arguments), registry))
        .unwrap_or_else(|error| {
            let error = Error::of(error);
            console::inform(format_args!("error: {error}"));
            if error.is_bad_input() { Outcome::BadInput } else { Outcome::Failure }
        });
    outcome as u8
}

/// Windows gives the first thread an eighth of the stack that the readers' limits of nesting allow for.
fn with_deep_stack(work: impl FnOnce() -> Result<Outcome> + Send) -> Result<Outcome> {
    if !cfg!(windows) {
        return work();
    }
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn dispatch(Cli { data, command }: Cli, registry: &Registry) -> Result<Outcome> {
    match command {
        Command::Run(args) => return args.run(&data, registry),
        Command::Report(args) => return args.run(&data, registry),
        Command::Reproduce(args) => return args.run(&data, registry),
        Command::Check(args) => return args.run(&data, registry),
        Command::History(args) => return args.run(&data, registry),
        Command::Plot(args) => args.run(&data, registry)?,
        Command::Table(args) => args.run(&data, registry)?,
        Command::View(args) => args.run(&data, registry)?,
        Command::Trend(args) => args.run()?,
        Command::Measure(args) => args.run(&data)?,
        Command::Encode(args) => args.run(&data, registry)?,
        Command::Decode(args) => args.run(registry)?,
        Command::Data(args) => args.run(&data)?,
        Command::Codecs(args) => args.run(registry)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "meshbench", &mut script);
            console::print(String::from_utf8_lossy(&script))?;
        }
    }
    Ok(Outcome::Success)
}

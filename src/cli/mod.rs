//! The `regensim` program: arguments, progress and exit codes.
//!
//! Each command has a file here, except those that `experiment.rs` makes from the library's list of
//! experiments. All real work is done through the library's public items.

mod bench;
mod bounds;
mod code;
mod compare;
mod design;
mod example;
mod experiment;
mod failure;
mod fleet;
mod input;
mod lifetime;
mod machine;
mod merge;
mod output;
mod progress;
mod run;
mod store;
mod sweep;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use itertools::Itertools;
use regensim::gf::Kernel;

use failure::Failure;

/// Network-coded storage on unequal nodes: capacity, repair, durability and real files.
#[derive(Parser)]
#[command(version, max_term_width = 100, after_help = "Example:\n  regensim run mixed-fleet")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    machine: machine::Machine,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Arguments),
    Bounds(bounds::Arguments),
    #[command(flatten)]
    Experiment(experiment::Arguments),
    Code(code::Arguments),
    Compare(compare::Arguments),
    Design(design::Arguments),
    Lifetime(lifetime::Arguments),
    Fleet(Box<fleet::Arguments>),
    Sweep(sweep::Arguments),
    Merge(merge::Arguments),
    #[command(flatten)]
    Store(store::Command),
    #[command(flatten)]
    Bench(bench::Command),
    Example(example::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(regensim completions bash)")]
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

pub fn main() -> ExitCode {
    dispatch(Arguments::parse()).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn dispatch(Arguments { command, machine }: Arguments) -> Result<(), Failure> {
    let kernel = machine.prepare()?;
    // The share commands show their own progress, as they know when ssh may use the terminal.
    if matches!(command, Command::Store(_)) {
        return execute(command, kernel, machine.kernel);
    }
    let work = || execute(command, kernel, machine.kernel);
    if reads_standard_input() { progress::shown(work) } else { progress::shown_from_start(work) }
}

/// Whether an input is named as `-`, so that someone may be typing it.
fn reads_standard_input() -> bool {
    let mut arguments = std::env::args_os().tuple_windows();
    arguments.any(|(before, argument)| argument == "-" && before != "--out" && before != "-o")
}

fn execute(command: Command, kernel: Kernel, forced_kernel: Option<Kernel>) -> Result<(), Failure> {
    match command {
        Command::Run(arguments) => arguments.execute(kernel),
        Command::Bounds(arguments) => arguments.execute(),
        Command::Experiment(arguments) => arguments.execute(kernel),
        Command::Code(arguments) => arguments.execute(kernel),
        Command::Compare(arguments) => arguments.execute(kernel),
        Command::Design(arguments) => arguments.execute(),
        Command::Lifetime(arguments) => arguments.execute(kernel),
        Command::Fleet(arguments) => arguments.execute(kernel),
        Command::Sweep(arguments) => arguments.execute(kernel),
        Command::Merge(arguments) => arguments.execute(kernel),
        Command::Store(command) => command.execute(kernel),
        Command::Bench(command) => command.execute(forced_kernel),
        Command::Example(arguments) => arguments.execute(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "regensim", &mut script);
            output::print(String::from_utf8_lossy(&script))
        }
    }
}

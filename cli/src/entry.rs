//! From a command line to an exit status.

use crate::{
    allocator,
    arguments::{self, Arguments, Command},
    commands, console, launcher, report,
};
use clap::{CommandFactory, Parser};
use std::ffi::OsString;
use unisolve::Result;

/// The stack of a thread that reads input. Expressions are walked by recursion, as deep as their limits allow.
pub const STACK_BYTES: usize = 32 << 20;

/// Says whether every check passed.
fn run(Arguments { command, json }: Arguments) -> Result<bool> {
    match command {
        Command::List => commands::list(json),
        Command::Check { element } => return commands::check(&element, json),
        Command::Basis { element, format } => commands::basis(
            &element,
            if json {
                arguments::Format::Json
            } else {
                format
            },
        ),
        Command::New { name } => commands::new(&name, json),
        Command::Mesh { file } => {
            allocator::blame(&file);
            commands::mesh(&file, json)
        }
        Command::Solve(job) => {
            allocator::blame(&job.file);
            launcher::run(&job, |world| commands::solve(&job, json, world))
        }
        Command::Report {
            spec,
            degree,
            cell,
            out,
        } => report::write(
            spec.map(|spec| arguments::Choice { spec, degree, cell }),
            out.as_deref(),
        ),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "unisolve", &mut script);
            console::print(&String::from_utf8_lossy(&script))
        }
    }?;
    Ok(true)
}

/// Runs a command line, whose first word is the program, and gives the exit status. A process does so only once.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = Arguments::parse_from(words);
    let worker = std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(|| run(arguments));
    let outcome = worker.map_err(|cause| {
        unisolve::Error::new(format!("cannot start: {cause}"))
            .help("`ulimit -v` or `ulimit -u` may be too low")
    });
    let outcome = outcome.and_then(|worker| {
        worker
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    let is_success = outcome.unwrap_or_else(|error| {
        console::note("error", &error);
        false
    });
    (!is_success).into()
}

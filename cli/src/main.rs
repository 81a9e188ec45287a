//! The `unisolve` command.

use std::process::ExitCode;
use unisolve_cli::Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator {
    on_refusal: || unisolve_cli::give_up(),
};

fn main() -> ExitCode {
    unisolve_cli::main(std::env::args_os()).into()
}

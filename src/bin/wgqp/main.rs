//! The `wgqp` command: solves batches of quadratic programs from files, and times the backends.

mod bench;
#[cfg(feature = "_gpu")]
mod check;
mod failure;
mod file;
mod options;
#[cfg(feature = "_gpu")]
mod shader;
mod solve;
mod spinner;
mod words;

use std::process::ExitCode;

use clap::Parser;

use crate::failure::Failure;

/// Solve and differentiate batches of small dense quadratic programs
#[derive(Debug, Parser)]
#[command(version, after_help = EXIT_CODES)]
enum Command {
    /// Solve the problems in a file, or built-in ones
    #[command(after_help = EXIT_CODES)]
    Solve(solve::Args),
    /// Time the backends on a file, or on built-in problems over many batch sizes
    Bench(bench::Args),
    /// Check that this machine's GPU gives right answers, time it, and print a report; exits 1 if one is wrong
    #[cfg(feature = "_gpu")]
    Check(check::Args),
    /// Print the solver for one tiny shape as WGSL functions
    #[cfg(feature = "_gpu")]
    Shader(shader::Args),
}

const EXIT_CODES: &str = "Exit codes: 0 success; 3 answers written, but some problem not solved; \
                          2 bad usage or a bad file; 1 anything else.";

fn main() -> ExitCode {
    // Mesa would ask the display which GPU to list first, and print an error where there is none.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread has started.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    let outcome = match Command::parse() {
        Command::Solve(args) => solve::run(&args),
        Command::Bench(args) => bench::run(&args),
        #[cfg(feature = "_gpu")]
        Command::Check(args) => check::run(&args),
        #[cfg(feature = "_gpu")]
        Command::Shader(args) => shader::run(&args),
    };
    outcome.unwrap_or_else(Failure::report)
}

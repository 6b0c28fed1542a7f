//! Why the command stopped, and the exit code that says so.

use std::{
    io::{self, Write},
    path::Path,
    process::ExitCode,
};

use wgqp::Error;

use crate::file::Fault;

/// The exit code when the answers were written, but not every problem is solved.
pub const NOT_ALL_SOLVED: u8 = 3;

#[derive(Debug)]
pub enum Failure {
    /// Bad usage or a bad file: exit code 2.
    Usage(String),
    /// Anything else: exit code 1.
    Other(String),
}

impl Failure {
    /// A fault in the file at `path`.
    pub fn file(path: &Path, fault: Fault) -> Self {
        let message = format!("{}: {fault}", path.display());
        if fault.out_of_memory { Self::Other(message) } else { Self::Usage(message) }
    }

    /// An error in solving the problems from `source`, a file or a workload.
    pub fn solving(source: &str, error: Error) -> Self {
        match error {
            Error::Length { .. } | Error::Limit { .. } => Self::Usage(format!("{source}: {error}")),
            _ => error.into(),
        }
    }

    /// An error in writing the file at `path`.
    pub fn writing(path: &Path, error: io::Error) -> Self {
        Self::Other(format!("{}: cannot be written: {error}", path.display()))
    }

    /// Prints the message, and gives the exit code.
    pub fn report(self) -> ExitCode {
        let (code, message) = match self {
            Self::Usage(message) => (2, message),
            Self::Other(message) => (1, message),
        };
        note(&format!("error: {message}"));
        ExitCode::from(code)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Length { .. } | Error::Limit { .. } | Error::Invalid { .. } => {
                Self::Usage(error.to_string())
            }
            _ => Self::Other(error.to_string()),
        }
    }
}

/// Prints a line on standard output. A reader that has gone, as `head` does, is no failure.
pub fn say(line: &str) -> Result<(), Failure> {
    match writeln!(io::stdout(), "{line}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Other(format!("standard output cannot be written: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints a line on standard error. If that fails, there is nowhere left to say so.
pub fn note(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

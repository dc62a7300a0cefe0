//! How a program ends: its last message and its exit code.

use std::process::ExitCode;

use mpp_format::without_password;

use crate::Failure;
use crate::messages::say;

/// Reports a failure, and gives what `main` returns.
pub fn exit_code(outcome: Result<(), Failure>) -> ExitCode {
    let (code, message) = match outcome {
        Ok(()) | Err(Failure::PipeClosed) => return ExitCode::SUCCESS,
        Err(stopped @ Failure::Stopped) => (1, stopped.to_string()),
        Err(Failure::Failed(message)) => (1, message),
        Err(Failure::Usage(message)) => (2, message),
    };
    say(format_args!("error: {}", without_passwords(message)));
    ExitCode::from(code)
}

/// A usage error quotes its argument, and that may be a URL in the wrong place.
fn without_passwords(message: String) -> String {
    std::env::args_os().fold(message, |message, argument| {
        let argument = argument.to_string_lossy();
        let Some(url) = argument.find("://").map(|at| &argument[at..]) else { return message };
        let (safe, quoted) = (without_password(url), format!("{url:?}"));
        message.replace(url, &safe).replace(&quoted[1..quoted.len() - 1], &safe)
    })
}

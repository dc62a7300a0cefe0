//! Failures, sorted by the exit code that they lead to.

use std::io;

/// Why a program stops early.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// The command line is wrong: exit code 2.
    #[error("{0}")]
    Usage(String),
    /// The work failed: exit code 1.
    #[error("{0}")]
    Failed(String),
    /// Ctrl-C came when there was nothing to keep: exit code 1.
    #[error("stopped before the first frame")]
    Stopped,
    /// Whoever read the output has gone, which is no error.
    #[error("the output pipe was closed")]
    PipeClosed,
}

impl Failure {
    /// For `map_err`: the cause is in the command line.
    pub fn usage(cause: impl std::fmt::Display) -> Self {
        Self::Usage(cause.to_string())
    }

    /// For `map_err`: "cannot `action` `name`", and the system's reason.
    pub fn io<'a>(action: &'a str, name: &'a str) -> impl Fn(io::Error) -> Self + 'a {
        move |error| match error.kind() {
            io::ErrorKind::BrokenPipe => Self::PipeClosed,
            _ => Self::Failed(format!("cannot {action} {name}: {error}")),
        }
    }
}

macro_rules! failed_from {
    ($($error:ident),+) => {$(
        impl From<mpp_core::$error> for Failure {
            fn from(error: mpp_core::$error) -> Self {
                Self::Failed(error.to_string())
            }
        }
    )+};
}

failed_from!(Error, BufferError, LayoutError, PixelError);

impl From<mpp_format::Error> for Failure {
    /// For errors that are not about the input, which has to be named.
    fn from(error: mpp_format::Error) -> Self {
        match error {
            mpp_format::Error::Write { path: None, cause, .. } => Self::io("write", "standard output")(cause),
            mpp_format::Error::Write { cause, .. } if cause.kind() == io::ErrorKind::BrokenPipe => Self::PipeClosed,
            _ => Self::Failed(error.to_string()),
        }
    }
}

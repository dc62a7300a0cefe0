//! Turns errors and panics into librga's codes and a log line.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use mpp_core::{BufferError, LayoutError, MemoryError, PixelError};
use nix::libc::{EINVAL, EIO, ENOMEM};

use crate::constants::*;

/// An `IM_STATUS`.
pub type Status = i32;

pub type Result<T> = std::result::Result<T, Failure>;

/// Why a call did not succeed.
#[derive(Debug)]
pub struct Failure {
    status: Status,
    message: String,
}

impl Failure {
    pub fn new(status: Status, message: impl ToString) -> Self {
        Self { status, message: message.to_string() }
    }

    /// Something that this library does not do.
    pub fn unsupported(what: impl std::fmt::Display) -> Self {
        Self::new(IM_STATUS_NOT_SUPPORTED, format!("{what} is not supported"))
    }

    /// Arguments that do not fit each other, or the memory.
    pub fn invalid(message: impl ToString) -> Self {
        Self::new(IM_STATUS_INVALID_PARAM, message)
    }

    /// An argument that is wrong by itself.
    pub fn illegal(message: impl ToString) -> Self {
        Self::new(IM_STATUS_ILLEGAL_PARAM, message)
    }

    /// Says which image it concerns.
    pub fn about(self, subject: &str) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }
}

impl From<BufferError> for Failure {
    fn from(error: BufferError) -> Self {
        match error {
            BufferError::Memory(MemoryError::OutOfMemory { .. }) => Self::new(IM_STATUS_OUT_OF_MEMORY, error),
            _ => Self::invalid(error),
        }
    }
}

impl From<LayoutError> for Failure {
    fn from(error: LayoutError) -> Self {
        Self::invalid(error)
    }
}

impl From<PixelError> for Failure {
    fn from(error: PixelError) -> Self {
        match error {
            PixelError::Buffer(error) => error.into(),
            _ => Self::invalid(error),
        }
    }
}

/// Runs the body of an im2d function.
pub fn status(body: impl FnOnce() -> Result<()>) -> Status {
    guarded(body).err().unwrap_or(IM_STATUS_SUCCESS)
}

/// Runs the body of a function that gives 0 or a negative errno.
pub fn errno(body: impl FnOnce() -> Result<()>) -> i32 {
    match guarded(body) {
        Ok(()) => 0,
        Err(IM_STATUS_OUT_OF_MEMORY) => -ENOMEM,
        Err(IM_STATUS_FAILED) => -EIO,
        Err(_) => -EINVAL,
    }
}

/// Runs the body of a C function, and logs why it failed.
pub fn guarded<T, F: FnOnce() -> Result<T>>(body: F) -> std::result::Result<T, Status> {
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        Err(Failure::new(IM_STATUS_FAILED, format!("internal fault: {}", mpp_osal::thread::panic_message(&*panic))))
    });
    outcome.map_err(|failure| {
        // A closure's type is named after the function that it is written in.
        log(std::any::type_name::<F>().rsplit("::").nth(1).unwrap_or_default(), &failure.message);
        failure.status
    })
}

pub fn log(subject: &str, message: &str) {
    // One write, so that lines of different threads stay apart. There is nobody to tell if it fails.
    let _ = std::io::stderr().write_all(format!("rga: {subject}: {message}\n").as_bytes());
}

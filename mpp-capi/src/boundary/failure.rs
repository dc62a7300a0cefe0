//! Why a call fails, with MPP's code for it.

use std::fmt;
use std::sync::Once;

use log::Level;
use mpp_core::{BackendError, BufferError, Error, LayoutError, MemoryError};

use crate::constants::*;

/// An `MPP_RET`.
pub type Code = i32;

pub type Result<T> = std::result::Result<T, Failure>;

/// Why a call did not succeed.
#[derive(Debug)]
pub struct Failure {
    pub(super) code: Code,
    level: Level,
    message: String,
}

impl Failure {
    pub fn new(code: Code, message: impl ToString) -> Self {
        Self { code, level: Level::Error, message: message.to_string() }
    }

    /// An answer that programs expect in the course of things, such as a full queue.
    pub fn routine(code: Code, message: impl ToString) -> Self {
        Self { level: Level::Trace, ..Self::new(code, message) }
    }

    /// Says which command or key it concerns.
    pub fn about(self, subject: &str) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }

    /// A failure that known programs meet in healthy runs. It is logged only for debugging.
    pub fn harmless(self) -> Self {
        Self { level: self.level.max(Level::Debug), ..self }
    }

    pub fn with_code(self, code: Code) -> Self {
        Self { code, ..self }
    }

    pub fn log(&self, function: &str) {
        log::log!(self.level, "{function}: {}", self.message);
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::Full => return Self::routine(MPP_ERR_BUFFER_FULL, error),
            Error::Setting(_) | Error::Frame(_) | Error::Pixels(_) => MPP_ERR_VALUE,
            Error::Stream(_) => MPP_ERR_STREAM,
            // A decoder gives this for every call until it is reset.
            Error::Buffer(error @ BufferError::ReadOnly) => {
                warn_of_read_only_memory();
                return Self::from(error).harmless();
            }
            Error::Buffer(error) => return error.into(),
            Error::Backend(BackendError::Panicked(_) | BackendError::NoThread(_)) => MPP_ERR_FATAL_THREAD,
            Error::Backend(BackendError::Failed(_)) => MPP_ERR_VPUHW,
            _ => MPP_NOK,
        };
        Self::new(code, error)
    }
}

impl From<BufferError> for Failure {
    fn from(error: BufferError) -> Self {
        let is_out_of_memory = matches!(error, BufferError::Memory(MemoryError::OutOfMemory { .. }));
        Self::new(if is_out_of_memory { MPP_ERR_MALLOC } else { MPP_NOK }, error)
    }
}

impl From<LayoutError> for Failure {
    fn from(error: LayoutError) -> Self {
        Self::new(MPP_ERR_VALUE, error)
    }
}

/// Says once why a descriptor that is meant for output gets none.
pub fn warn_of_read_only_memory() {
    static SAID: Once = Once::new();
    SAID.call_once(|| {
        log::warn!(
            "a buffer's descriptor is open for reading only, so no picture can be written to it; open it with O_RDWR, \
             or export a DRM buffer with DRM_RDWR"
        );
    });
}

//! What can go wrong with an allocation or a mapping.

use std::io;

/// Why memory could not be had.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum MemoryError {
    #[error("a buffer cannot have a size of 0")]
    ZeroSize,
    #[error("out of memory: {size} bytes could not be allocated")]
    OutOfMemory { size: usize },
    #[error("the imported file holds {available} bytes but {size} are needed; check the size that was given")]
    FileTooShort { size: usize, available: u64 },
    #[error("cannot {action} a buffer of {size} bytes: {}", io::Error::from_raw_os_error(*errno))]
    System { action: &'static str, size: usize, errno: i32 },
}

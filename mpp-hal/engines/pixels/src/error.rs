//! Why a picture could not be changed.

use mpp_buffer::{BufferError, Layout, MemoryError, PixelFormat};

/// Why a picture could not be converted, turned or drawn on.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum PixelError {
    #[error(transparent)]
    Buffer(#[from] BufferError),
    #[error("the result is {}x{} but the frame given for it is {}x{}", needed.0, needed.1, given.0, given.1)]
    WrongSize { needed: (usize, usize), given: (usize, usize) },
    #[error("the result is {needed} but the frame given for it is {given}")]
    WrongFormat { needed: PixelFormat, given: PixelFormat },
    #[error("cannot {action} a picture in {format}; convert it to nv12 first")]
    UnsupportedFormat { action: &'static str, format: PixelFormat },
    #[error("colour matrix {0} of H.273 is not supported; use 1 (BT.709), 4 to 7 (BT.601 and kin) or 9 (BT.2020)")]
    UnsupportedMatrix(u8),
}

impl From<MemoryError> for PixelError {
    fn from(error: MemoryError) -> Self {
        Self::Buffer(error.into())
    }
}

pub(crate) fn check_size(needed: (usize, usize), target: Layout) -> Result<(), PixelError> {
    let given = (target.width(), target.height());
    if needed == given { Ok(()) } else { Err(PixelError::WrongSize { needed, given }) }
}

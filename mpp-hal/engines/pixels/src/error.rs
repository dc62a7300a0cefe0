//! Why a picture could not be changed.

use mpp_buffer::{BufferError, MemoryError, PixelFormat, Rect};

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
    /// A rectangle is empty, or does not lie within its picture.
    #[error("the rectangle {area} is empty, or reaches outside the picture of {}x{}", size.0, size.1)]
    Outside { area: Rect, size: (usize, usize) },
    /// A tile's edge cuts through a chroma sample, or through a group of packed pixels.
    #[error("in {format} the edges of a tile must be on multiples of {across} columns and {down} rows, unlike {area}")]
    TileMisaligned { area: Rect, across: usize, down: usize, format: PixelFormat },
    /// Two tiles of a canvas share some pixels.
    #[error("two tiles overlap")]
    TilesOverlap,
    /// The font's bytes are not a TrueType or OpenType file with outlines.
    #[error("the font is not a TrueType or OpenType file with outlines")]
    UnreadableFont,
    /// The height of a line of text is not from 4 to 1024 pixels.
    #[error("a line of text cannot be {0} pixels high; it takes 4 to 1024")]
    TextSize(usize),
}

impl From<MemoryError> for PixelError {
    fn from(error: MemoryError) -> Self {
        Self::Buffer(error.into())
    }
}

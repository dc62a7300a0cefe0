//! What can go wrong with buffers and layouts.

use mpp_osal::MemoryError;

use crate::{PixelFormat, Rect};

/// Why a buffer could not be had or used.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum BufferError {
    #[error(transparent)]
    Memory(#[from] MemoryError),
    #[error(transparent)]
    Layout(#[from] LayoutError),
    #[error("{needed} bytes are needed but the group limits a buffer to {limit}; raise the group's size limit")]
    OverSizeLimit { needed: usize, limit: usize },
    /// Passes when a buffer comes back or is committed: see [`BufferGroup::watch`](crate::BufferGroup::watch).
    #[error(
        "the group has no free buffer of {needed} bytes, and {used} in use; release one, or let the group have more"
    )]
    Exhausted { needed: usize, used: usize },
    #[error("the group already has its limit of {limit} buffers; raise the group's count limit")]
    OverCountLimit { limit: usize },
    #[error("an internal group allocates its own buffers; use an external group for yours")]
    NotExternal,
    #[error("the buffer is still shared or belongs to a group; give the group the only handle of a loose buffer")]
    NotLoose,
    #[error("{needed} bytes are needed but the buffer holds {size}; use a larger buffer")]
    TooSmall { needed: usize, size: usize },
    #[error("the buffer is being written; wait until the writer has finished")]
    BeingWritten,
    #[error("the buffer is being read, perhaps as a decoder's reference picture; copy it to change it")]
    BeingRead,
    #[error("the buffer can only be read; import a descriptor, or borrow bytes, that can be written too")]
    ReadOnly,
    #[error("the frame has no pixels: it only marks the end of the stream or an info change")]
    NoPixels,
    /// Borrowed bytes start at an odd address, and the format has 16-bit samples.
    #[error("{format} has 16-bit samples, so the bytes that are borrowed for it must start at an even address")]
    OddAddress { format: PixelFormat },
}

/// Why a picture's geometry is impossible.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum LayoutError {
    #[error("a picture cannot be {width}x{height}; the width and the height must be at least 1")]
    Empty { width: usize, height: usize },
    #[error("a picture of {width}x{height} with these strides is too large to address")]
    TooLarge { width: usize, height: usize },
    #[error("a horizontal stride of {stride} bytes cannot hold a row of {needed} bytes")]
    StrideTooSmall { stride: usize, needed: usize },
    #[error("{format} has 16-bit samples, so its horizontal stride must be even, not {stride}")]
    OddStride { stride: usize, format: PixelFormat },
    #[error("a vertical stride of {stride} rows cannot hold a height of {height}")]
    VerticalStrideTooSmall { stride: usize, height: usize },
    #[error("the crop {crop} is empty or reaches outside the picture of {width}x{height}")]
    CropOutside { crop: Rect, width: usize, height: usize },
    #[error("the crop {crop} must start on a multiple of {across} across and {down} down in {format}")]
    CropMisaligned { crop: Rect, across: usize, down: usize, format: PixelFormat },
    /// The number of planes is not the format's.
    #[error("{format} has {} planes, but {given} were given", format.planes())]
    PlaneCount { given: usize, format: PixelFormat },
    /// A plane starts at an odd offset, and the format has 16-bit samples.
    #[error("{format} has 16-bit samples, so a plane's offset must be even, not {offset}")]
    OddOffset { offset: usize, format: PixelFormat },
    /// Two planes share some bytes.
    #[error("planes {first} and {second} overlap; each must end before the other starts, or start after it ends")]
    PlanesOverlap { first: usize, second: usize },
}

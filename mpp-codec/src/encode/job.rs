//! The parts of a job that mean the same in any video codec.

use mpp_buffer::Frame;

use super::{WantMotion, WantReconstruction, WantSquaredError};

/// Where a picture is cut into slices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Slicing {
    /// One slice.
    #[default]
    Whole,
    /// No slice is longer than this, start code included, unless it is a single macroblock.
    Bytes(u32),
    /// Every slice but the last has this many macroblocks.
    Macroblocks(u32),
}

/// The results that cost extra work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wanted {
    /// The squared error of each component.
    pub squared_error: bool,
    /// The motion of each macroblock.
    pub motion: bool,
    /// The deblocked picture, even if it is not a reference.
    pub reconstruction: bool,
}

impl Wanted {
    /// What a frame's meta asks for.
    pub(crate) fn by(frame: &Frame) -> Self {
        Self {
            squared_error: frame.meta.get::<WantSquaredError>().is_some(),
            motion: frame.meta.get::<WantMotion>().is_some(),
            reconstruction: frame.meta.get::<WantReconstruction>().is_some(),
        }
    }
}

//! The headers of clause 7 and Annexes A, D and E. Fields keep the standard's names.

mod level;
mod nal;
mod pps;
mod scaling;
mod slice;
mod sps;
mod vui;

pub use level::{LEVELS, Level};
pub use nal::{NalHeader, NalType};
pub use pps::{Pps, SliceGroupMap, SliceGroups};
pub use scaling::ScalingLists;
pub use slice::{
    Deblocking, ListModification, Marking, Mmco, PictureStructure, PredWeightTable, SliceHeader, SliceType, Weights,
};
pub use sps::{FrameCropping, PicOrderCnt, Sps, profile};
pub use vui::{BitstreamRestriction, Cpb, Hrd, Timing, Vui};

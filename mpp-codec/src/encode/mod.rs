//! What the encoders of all codecs share: settings, meta, reference structures and rate control.
//!
//! It knows no video codec. [`crate::encoding`] chooses among them.

mod controller;
mod frame_check;
mod job;
pub mod look_ahead;
mod meta;
mod pattern;
pub(crate) mod rate;
pub(crate) mod references;
mod settings;
pub(crate) mod video;

pub use controller::{Controller, Due, Filler, Finished, Flush, Next, Plan};
pub use frame_check::FrameError;
pub use job::{EncodeResult, PictureKind, QpRegion, Reference, Refresh, Slicing, VideoJob, Wanted, Weights};
pub use meta::{
    BlockCounts, Directed, ForceIdr, FrameQp, MacroblockMotion, MarkLongTerm, Motion, Osd, OsdRegion, PacketStats,
    Partition, PictureType, Reconstruction, RegionQp, Roi, RoiRegion, Segment, Segments, UseLongTerm, UserDataSei,
    WantMotion, WantReconstruction, WantSquaredError,
};
pub use pattern::{LongTermRule, PatternStep, ReferTo, ReferencePattern};
pub use rate::{RowControl, RowSize};
pub use settings::*;
pub use video::VideoController;

//! What the encoders of all codecs share: settings, meta, reference structures and rate control.
//!
//! It knows no video codec. [`crate::encoding`] chooses among them.

mod controller;
mod frame_check;
mod frame_meta;
mod job;
pub mod look_ahead;
mod packet_meta;
mod pattern;
pub(crate) mod rate;
pub(crate) mod references;
mod settings;
pub(crate) mod video;

pub use controller::{Controller, Due, Filler, Finished, Flush, Next, Plan};
pub use frame_check::FrameError;
pub use frame_meta::{
    Directed, ForceIdr, FrameQp, MarkLongTerm, Osd, OsdRegion, RegionQp, Roi, RoiRegion, UseLongTerm, UserDataSei,
    WantMotion, WantReconstruction, WantSquaredError,
};
pub use job::{EncodeResult, PictureKind, QpRegion, Reference, Refresh, Slicing, VideoJob, Wanted, Weights};
pub use packet_meta::{
    BlockCounts, MacroblockMotion, Motion, PacketStats, Partition, PictureType, Reconstruction, Segment, Segments,
};
pub use pattern::{LongTermRule, PatternStep, ReferTo, ReferencePattern};
pub use rate::{RowControl, RowSize};
pub use settings::*;
pub use video::VideoController;

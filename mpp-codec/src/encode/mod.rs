//! What the encoders of all codecs share: settings, meta, reference structures and rate control.

mod controller;
mod meta;
mod pattern;
pub(crate) mod rate;
pub(crate) mod references;
mod settings;

pub use controller::{Controller, Figures, Finished, Next, PictureJob, Plan};
pub use meta::{
    Directed, ForceIdr, FrameError, FrameQp, MarkLongTerm, Motion, Osd, OsdRegion, PacketStats, Partition, PictureType,
    Reconstruction, Roi, RoiRegion, Segment, Segments, UseLongTerm, UserDataSei, WantMotion, WantReconstruction,
    WantSquaredError,
};
pub use pattern::{LongTermRule, PatternStep, ReferTo, ReferencePattern};
pub use settings::*;

pub use crate::h264::encode::{DeviceFigures, DeviceJob, DeviceSetup};

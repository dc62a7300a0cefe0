//! The H.264 encoder above the macroblock layer.

mod controller;
mod header_writer;
mod job;
mod level_choice;
mod messages;
mod nal_writer;
mod relay;
mod row_control;
mod sequence;
mod slice_header;
mod slice_template;
mod sweep;

pub(crate) use controller::H264Controller;
pub use job::{
    BlockCounts, CodingTools, EncodeJob, EncodeResult, LoopFilter, MacroblockMotion, PictureKind, Preset, QpRegion,
    Reference, Refresh, RefreshAxis, RegionQp, Slicing, Wanted,
};
pub(crate) use messages::info_messages;
pub use messages::write_recovery_point;
pub use nal_writer::write_nal;
pub(crate) use relay::Relay;
pub use relay::{DeviceFigures, DeviceJob, DeviceSetup};
pub use row_control::{RowControl, RowSize};
pub(crate) use sequence::Sequence;
pub use slice_template::{SliceTemplate, Weights};

//! The H.264 encoder above the macroblock layer.

mod header_writer;
mod job;
mod level_choice;
mod messages;
mod nal_writer;
mod relay;
mod sequence;
mod slice_header;
mod slice_template;
mod syntax;

pub use job::{CodingTools, EncodeJob};
pub(crate) use messages::info_messages;
pub use messages::write_recovery_point;
pub use nal_writer::write_nal;
pub use relay::{DeviceFigures, DeviceJob, DeviceSetup, Relay};
pub use sequence::Sequence;
pub use slice_template::SliceTemplate;
pub use syntax::H264Controller;

pub use crate::encode::{EncodeResult, PictureKind, QpRegion, Reference, Refresh, Weights};

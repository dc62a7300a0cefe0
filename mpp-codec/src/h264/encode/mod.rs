//! The H.264 encoder above the macroblock layer.

mod header_writer;
mod job;
mod level_choice;
mod relay;
mod sequence;
mod slice_header;
mod slice_template;
mod syntax;

pub use job::{CodingTools, EncodeJob};
pub use relay::{DeviceFigures, DeviceJob, DeviceSetup, Relay};
pub use sequence::Sequence;
pub use slice_template::SliceTemplate;
pub(crate) use syntax::info_messages;
pub use syntax::{H264Controller, write_recovery_point};

pub use crate::encode::{EncodeResult, PictureKind, QpRegion, Reference, Refresh, Weights};

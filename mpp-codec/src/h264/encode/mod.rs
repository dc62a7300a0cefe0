//! The H.264 encoder above the macroblock layer.

mod device_controller;
mod device_job;
mod header_writer;
mod job;
mod level_choice;
mod sequence;
mod slice_header;
mod slice_template;
mod syntax;

pub use device_controller::DeviceController;
pub use device_job::{DeviceFeedback, DeviceJob, DeviceSetup};
pub use job::{CodingTools, EncodeJob};
pub use sequence::Sequence;
pub use slice_template::SliceTemplate;
pub(crate) use syntax::info_messages;
pub use syntax::{H264Controller, write_recovery_point};

pub use crate::encode::{EncodeResult, PictureKind, QpRegion, Reference, Refresh, Weights};

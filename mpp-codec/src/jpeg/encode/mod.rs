//! Plans JPEG pictures: their tables, headers and quality.

mod controller;
mod headers;
mod job;
mod rate;

pub use controller::JpegController;
pub use headers::{END_OF_FILE, restart_marker};
pub use job::{EncodeJob, HuffmanTables};

pub use super::{FrameQuality, QuantTables};

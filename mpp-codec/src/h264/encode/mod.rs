//! The H.264 encoder above the macroblock layer.

mod job;
mod nal_writer;
mod row_control;
mod slice_template;

pub use job::{
    BlockCounts, CodingTools, EncodeJob, EncodeResult, LoopFilter, MacroblockMotion, PictureKind, Preset, QpRegion,
    Reference, Refresh, RefreshAxis, RegionQp, Slicing, Wanted,
};
pub use nal_writer::write_nal;
pub use row_control::{RowControl, RowSize};
pub use slice_template::SliceTemplate;

//! The H.265 encoder above the slice data.

mod header_writer;
mod job;
mod level_choice;
mod sequence;
mod slice_header;
mod syntax;

pub use job::{EncodeJob, SliceTemplate};
pub use sequence::Sequence;
pub use syntax::H265Controller;
pub(crate) use syntax::info_messages;

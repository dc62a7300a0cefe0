//! H.264 above the macroblock layer. Clause numbers are those of ITU-T H.264.

mod decode;
pub mod encode;
mod job;
mod syntax;

pub(crate) use decode::H264;
pub use decode::{H264Parser, H264UnitReader};
pub use job::*;
pub use syntax::*;

//! H.264 above the macroblock layer. Clause numbers are those of ITU-T H.264.

mod decode;
pub mod encode;
mod job;
mod syntax;

pub use decode::{AccessUnit, AccessUnitReader, H264Parser};
pub use job::*;
pub use syntax::*;

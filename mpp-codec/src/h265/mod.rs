//! H.265 above the slice data. Clause numbers are those of ITU-T H.265.

mod decode;
pub mod encode;
mod job;
mod syntax;

pub(crate) use decode::H265;
pub use decode::{H265Parser, H265UnitReader};
pub use job::*;
pub use syntax::*;

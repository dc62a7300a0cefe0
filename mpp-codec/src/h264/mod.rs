//! H.264 above the macroblock layer. Clause numbers are those of ITU-T H.264.

pub mod encode;
mod job;
mod syntax;

pub use job::*;
pub use syntax::*;

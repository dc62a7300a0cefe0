//! H.265 above the slice data. Clause numbers are those of ITU-T H.265.

mod job;
mod syntax;

pub use job::*;
pub use syntax::*;

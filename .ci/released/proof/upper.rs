//! Like `mpp_core`, it only re-exports.

pub use lower::*;
pub mod nested {
    pub use lower::KeptMoved as KeptRenamed;
}

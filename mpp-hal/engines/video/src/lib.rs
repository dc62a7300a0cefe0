//! What the software video engines of MPP in Rust share. It knows no codec's syntax.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

pub mod cabac;
pub mod chain;
pub mod conceal;
pub mod encode;
pub mod handover;
pub mod look_ahead;
pub mod references;
mod sample;
pub mod session;
pub mod wavefront;

pub use sample::Sample;

//! Buffers, groups, frames, packets and meta for MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

mod plane;

pub use plane::{Plane, PlaneMut};

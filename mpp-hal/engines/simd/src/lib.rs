//! Vector operations, CPU dispatch and block views for MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

//! Pixel format conversion, rotation and overlays for MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

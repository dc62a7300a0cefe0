//! The software H.264 engine of MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

pub mod deblock;
pub mod decode;
pub mod encode;
pub mod kernels;
pub mod tables;

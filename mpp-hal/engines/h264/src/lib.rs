//! The software H.264 engine of MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

mod deblock;
pub mod decode;
pub mod encode;
mod kernels;
mod tables;

pub use tables::scan::{ZIGZAG_4X4, ZIGZAG_8X8};

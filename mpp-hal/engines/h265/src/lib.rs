//! The software H.265 engine of MPP in Rust. Clause numbers are those of ITU-T H.265.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

pub mod decode;
pub mod encode;
mod filter;
mod geometry;
mod kernels;
mod motion;
mod prediction;
mod residual;
mod tables;

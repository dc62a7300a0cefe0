//! Bit-stream syntax, parsers and controllers for MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

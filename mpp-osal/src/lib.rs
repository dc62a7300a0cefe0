//! Allocators, mappings, threads, time and environment for MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

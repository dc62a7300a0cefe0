//! The software JPEG engine of MPP in Rust: Huffman coding and the DCT, between planes and entropy-coded bytes.
//!
//! Both directions go through the picture in stripes of a few MCUs, whose coefficients stay in the cache. Nothing holds
//! a whole picture's, not even for a progressive file: each scan keeps its place, and all advance together.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

mod bands;
pub mod decode;
pub mod encode;
mod kernels;
mod stripes;

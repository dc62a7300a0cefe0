//! `librockchip_mpp.so`: the C interface of Rockchip's Media Process Platform, on top of `mpp_core`.
//!
//! The headers in `include/rockchip` describe the functions, and `docs/c-library.md` how to use the library. This crate
//! only translates handles, codes and conventions. Rust programs use `mpp_core` itself.

mod boundary;
mod config;
mod constants;
mod context;
mod context_ops;
mod decoder;
mod encoder;
mod objects;
mod processor;
mod support;
mod waits;

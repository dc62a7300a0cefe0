//! `librga.so`: the C and C++ interfaces of Rockchip's 2D library, on top of `mpp_core::compose`.
//!
//! The headers in `include/rga` describe the functions, and `docs/rga.md` how to use the library. This crate only
//! translates: `blit` and `im2d`, the two interfaces, each turn their arguments into a `job` on `image`s.

mod blit;
mod failure;
mod fence;
mod format;
mod im2d;
mod image;
mod job;
mod memory;
mod picture;

/// The numbers of the C headers, under their C names. The build script reads them there.
#[allow(dead_code, non_upper_case_globals, reason = "these are all of the headers' constants")]
mod constants {
    include!(concat!(env!("OUT_DIR"), "/constants.rs"));
}

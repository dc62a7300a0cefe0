//! Vector operations, CPU dispatch and block views for MPP in Rust.
//!
//! A kernel is written once, generic over [`Cpu`], with the portable operations of `fearless_simd` and the few that
//! [`Cpu`] adds. [`dispatch!`] picks the level at run time. Vector code gets the level's instructions only where it is
//! inlined into [`outlined!`] or [`dispatch!`], so mark every function on the way `#[inline(always)]`, and keep
//! vector operations out of closures and iterator adapters, which the compiler may leave as calls.
//!
//! Each kernel also has a scalar version that reads like the standard, and a test compares the two at each level. The
//! default forms of [`Cpu`]'s operations suit x86. NEON overrides those that it does better, such as widening
//! multiplies and absolute differences. Its byte multiply-add does not saturate, so such sums must fit in 16 bits. In
//! the aarch64 assembly of the fifteen hottest kernels, none fell back to scalar code; no ARM speed has been measured.
//!
//! In `perf` and callgrind, an outlined body has the name of the function that holds it: see [`Kernel`]. The method
//! `plain` is the scalar or NEON form. On x86, `sse4` and `avx2` are single jumps to the body, which is their `run`.
//!
//! This crate is internal: programs use `mpp-core`.

mod block;
mod kernel;
pub mod lanes;
mod level;
#[cfg(target_arch = "aarch64")]
mod neon;
mod ops;
mod shuffles;
mod target;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use block::{Block, BlockMut, Blocks, Strip, StripMut, prefetch};
pub use fearless_simd::prelude::*;
pub use fearless_simd::{
    i8x16, i8x32, i16x8, i16x16, i32x4, i32x8, u8x16, u8x32, u16x8, u16x16, u32x4, u32x8, u64x2, u64x4,
};
pub use kernel::Kernel;
pub use level::CpuLevel;
pub use ops::{BytePairs, Cpu, Distances};
pub use shuffles::{riffle, straddle};
pub use target::{Scalar, Target, Vector, rarely};

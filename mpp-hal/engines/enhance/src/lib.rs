//! The denoiser, the de-interlacer and the colour pipe of MPP in Rust: what stands in for VEBOX's silicon.
//!
//! The blocks and their parameters are those of Broadwell's VEBOX. Intel does not publish its arithmetic, so the pixels
//! are ours.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

mod colour;
mod deinterlace;
mod denoise;
mod engine;
mod film;
mod history;
mod noise;
mod samples;
mod track;
mod window;

pub use engine::{Engine, Surfaces, Work};
pub use history::History;

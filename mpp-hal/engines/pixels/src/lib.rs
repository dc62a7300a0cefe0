//! Pixel format conversion, scaling, rotation and overlays for MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

mod convert;
mod error;
mod kernels;
mod matrix;
mod orient;
mod overlay;
mod packing;
mod range;
mod scale;
#[cfg(test)]
mod tests;

pub use convert::{convert, converted_colour};
pub use error::PixelError;
pub use orient::{Orientation, orient};
pub use overlay::{Overlay, blend};
pub use range::expand_range;
pub use scale::Scaler;

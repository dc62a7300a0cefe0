//! The pixel pipeline of MPP in Rust: conversion, tone mapping, scaling, turning and blending in one pass over bands of
//! rows, and the fills, masks and text that are drawn with it.
//!
//! The target is cut into bands of rows, which threads take one by one. A band passes through up to five steps: fetching
//! and turning, scaling, tone mapping, conversion and blending. Each step writes a strip that stays in the cache, and the
//! last writes the target, so there is no intermediate frame. A canvas, a processor, an encoder's input stage and a
//! decoder's output formats all use this code.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

mod blend;
mod convert;
mod error;
mod fetch;
mod paint;
mod palette;
mod pipeline;
mod route;
mod scale;
#[cfg(test)]
mod tests;
mod text;
mod tone;
mod turn;
mod vectors;
mod view;

pub use error::PixelError;
pub use palette::{Indexed, draw_indexed};
pub use pipeline::{Pipeline, Source, convert, converted_colour};
pub use text::check_font;
pub use view::{View, ViewMut, inside};

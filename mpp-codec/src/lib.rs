//! Bit-stream syntax, parsers and controllers for MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

mod bit_reader;
mod bit_writer;
pub mod encode;
pub mod enhance;
pub mod h264;
pub mod jpeg;
mod picture_id;

pub use bit_writer::BitWriter;
pub use picture_id::PictureId;
mod coding;
mod error;
mod parser;

pub use coding::Coding;
pub use error::{StreamError, SyntaxError};
pub use parser::*;

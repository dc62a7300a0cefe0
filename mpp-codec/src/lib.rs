//! Bit-stream syntax, parsers and controllers for MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

mod bit_reader;
mod bit_writer;
mod coding;
pub mod compose;
mod decoding;
pub mod encode;
pub mod encoding;
pub mod enhance;
mod error;
mod frame_rate;
pub mod h264;
pub mod h265;
pub mod jpeg;
pub mod keys;
mod nal;
mod parser;
mod picture_id;
mod picture_info;
mod wanted_motion;
mod warning;

pub use bit_writer::BitWriter;
pub use coding::Coding;
pub use decoding::{new_parser, new_unit_reader};
pub use error::{StreamError, SyntaxError};
pub use frame_rate::FrameRate;
pub use nal::rbsp::escape;
pub use nal::writer::write_nal;
pub use nal::{AccessUnit, Appearance, UnitReader, VideoSignalType};
pub use parser::{Event, Framing, Input, Job, NewPicture, Parser, ParserOptions, Stamp};
pub use picture_id::PictureId;
pub use picture_info::{FieldParity, FrameProperties, PictureFormat, UserData};
pub use wanted_motion::WantedMotion;
pub use warning::StreamWarning;

//! What the command-line programs of MPP in Rust share: flags, files and progress.
//!
//! This library is internal. The stable surface is the programs' flags.

#![forbid(unsafe_code)]

pub mod checksums;
mod common;
mod failure;
pub mod flags;
mod frame_reader;
mod frame_writer;
mod input;
mod instances;
mod messages;
mod output;
mod png_files;
mod progress;
mod test_picture;
mod y4m;

pub use common::{Common, FrameLimit, Mode};
pub use failure::{Failure, exit_code};
pub use frame_reader::FrameReader;
pub use frame_writer::FrameWriter;
pub use input::Input;
pub use instances::{Instance, run_instances};
pub use output::Output;
pub use progress::Progress;
pub use test_picture::draw_test_picture;
pub use y4m::Y4mHeader;

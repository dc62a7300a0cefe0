//! What the command-line programs of MPP in Rust share: flags, files and progress.
//!
//! This library is internal. The stable surface is the programs' flags.

#![forbid(unsafe_code)]

pub mod checksums;
mod common;
mod container;
mod content;
mod failure;
pub mod flags;
mod frame_reader;
mod frame_source;
mod frame_writer;
mod input;
mod instances;
mod messages;
mod mp4_writer;
mod output;
mod output_names;
mod png_files;
mod png_reader;
mod progress;
mod raw_fit;
mod stop;
mod stream_decoder;
mod test_picture;
mod y4m;

pub use common::{Common, FrameLimit, Mode};
pub use container::{MICROSECONDS, rescale};
pub use failure::{Failure, exit_code};
pub use frame_reader::FrameReader;
pub use frame_source::FrameSource;
pub use frame_writer::FrameWriter;
pub use instances::{Instance, OpenedInput, run_instances};
pub use mp4_writer::Mp4Writer;
pub use output::Output;
pub use output_names::check_stream_name;
pub use progress::Progress;
pub use stream_decoder::{DecodeOptions, Faults, StreamDecoder};
pub use test_picture::draw_test_picture;
pub use y4m::Y4mHeader;

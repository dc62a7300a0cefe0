//! Files as frames: decoded video, Y4M, PNG, raw pictures and cameras.

mod camera;
mod clock;
mod decoding;
mod encoding;
mod feed;
mod grading;
mod input;
mod options;
mod plain;
mod png;
mod reader;
mod reordering;
mod writer;
mod y4m;

pub use encoding::EncodingWriter;
pub use feed::EncoderFeed;
pub use options::FrameOptions;
pub use png::read_png;
pub use reader::{FrameReader, Item};
pub use writer::FrameWriter;

/// The ticks in a second of the frames' time stamps.
const MICROSECONDS: u32 = 1_000_000;

//! Files as frames: decoded video, Y4M, PNG, raw pictures and cameras.

mod camera;
mod clock;
mod decoding;
mod encoding;
mod feed;
mod input;
mod options;
mod plain;
mod png;
mod reader;
mod reordering;
mod snapshot;
mod writer;
mod y4m;

pub use encoding::EncodingWriter;
pub use feed::EncoderFeed;
pub use options::FrameOptions;
pub use png::read_png;
pub use reader::{FrameReader, Item};
pub use snapshot::write_snapshot;
pub use writer::FrameWriter;

//! From the bytes of JPEG files, cut anywhere, to jobs.

mod application;
mod file;
mod job;
mod parser;
mod restarts;
mod resync;
mod scanner;
mod segment;

pub use job::{DecodeJob, Interval, Pass, Scan, ScanComponent};
pub(crate) use parser::JpegParser;
pub use parser::{DEFAULT_MAX_PIXELS, first_picture};

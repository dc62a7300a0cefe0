//! The programs, run as a user runs them.

mod conformance;
mod decode_failures;
mod frame_files;
#[allow(dead_code)]
mod pcm_stream;
#[allow(dead_code)]
mod support;

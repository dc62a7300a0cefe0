//! The programs, run as a user runs them.

mod conformance;
mod decode;
mod decode_failures;
mod encode;
mod enhance;
mod frame_files;
mod jpeg;
mod pcm_stream;
mod soc;
mod support;

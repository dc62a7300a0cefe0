//! The programs, run as a user runs them.

mod camera;
mod conformance;
mod containers;
mod decode;
mod decode_failures;
mod encode;
mod enhance;
mod frame_files;
mod inputs;
mod jpeg;
mod mp4_output;
mod pcm_stream;
mod soc;
mod stopping;
mod support;
mod transcode;

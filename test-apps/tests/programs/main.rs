//! The programs, run as a user runs them.

mod camera;
mod compose;
mod concealment;
mod conformance;
mod containers;
mod decode;
mod decode_failures;
mod encode;
mod enhance;
mod faulty;
mod film;
mod guides;
mod h265;
mod in_guest;
mod inputs;
mod jobs;
mod jpeg;
mod look_ahead;
mod network;
mod pcm_stream;
mod players;
mod recording;
mod soc;
mod stopping;
mod support;
mod transcode;

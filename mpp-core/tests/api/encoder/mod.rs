//! The encoder. Every stream is decoded and compared with the encoder's own reconstruction.

mod changes;
mod ffmpeg;
mod h265;
mod input;
mod look_ahead;
mod meta;
mod ports;
mod rate;
mod references;
mod settings;
mod slices;
mod soc;
pub mod support;
mod zones;

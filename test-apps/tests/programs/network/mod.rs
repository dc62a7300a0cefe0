//! Network cameras, played by FFmpeg through a MediaMTX server that each test starts on loopback.

pub mod cameras;
pub mod recorder;
pub mod server;

//! Network cameras, played by FFmpeg through a MediaMTX server that each test starts on loopback.

mod cameras;
mod recorder;
mod server;

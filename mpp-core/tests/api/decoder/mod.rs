mod buffers;
mod damage;
mod ffmpeg;
mod framing;
mod output;
pub mod support;
mod tasks;
mod waits;

mod buffers;
mod damage;
mod ffmpeg;
mod fields;
mod framing;
mod output;
pub mod support;
mod tasks;
mod waits;

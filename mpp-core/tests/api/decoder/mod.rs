mod buffers;
mod damage;
mod ffmpeg;
mod framing;
mod output;
mod support;
mod tasks;
mod waits;

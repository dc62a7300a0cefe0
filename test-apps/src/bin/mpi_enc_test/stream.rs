//! The file that the packets go to.

use std::path::Path;

use mpp_core::Packet;
use mpp_test_apps::{Failure, Mp4Writer, Output};

use crate::options::Options;

pub enum Stream {
    Bare(Output),
    Mp4(Box<Mp4Writer>),
}

impl Stream {
    pub fn create(path: &Path, options: &Options) -> Result<Self, Failure> {
        let (output, timing) = (Output::create(path)?, &options.config.timing);
        Ok(match Mp4Writer::is_named(path) {
            true => Self::Mp4(Mp4Writer::new(output, timing.output_rate(), timing.time_base, options.rotation).into()),
            false => Self::Bare(output),
        })
    }

    pub fn write(&mut self, packet: &Packet) -> Result<(), Failure> {
        match self {
            Self::Bare(output) => output.write(packet.data()),
            Self::Mp4(writer) => writer.write(packet),
        }
    }

    /// Puts the file in its place.
    pub fn finish(self) -> Result<(), Failure> {
        match self {
            Self::Bare(output) => output.finish(),
            Self::Mp4(writer) => writer.finish(),
        }
    }
}

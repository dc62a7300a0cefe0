//! Frames through an encoder into a file.

use std::path::{Path, PathBuf};

use mpp_core::{Encoder, EncoderConfig, Frame, Timeout};

use super::reader::MOST_WARNINGS;
use crate::warning_lists::Backlog;
use crate::{EncoderFeed, Error, Warning, WriteOptions, Writer};

/// Encodes frames into a file or into segments: an [`EncoderFeed`], an [`Encoder`] and a [`Writer`] in one.
///
/// The frames' `pts` is in microseconds, and their size and format may change. Unless they come at the rate that the
/// settings state, set [`variable_input`](mpp_core::encode::TimingSettings::variable_input) so that the bit rate is
/// met. It writes no sound. Dropping it is the same as [`Self::abandon`].
///
/// ```no_run
/// use mpp_core::{Coding, EncoderConfig};
/// use mpp_format::{EncodingWriter, FrameReader, WriteOptions};
///
/// let config = EncoderConfig::new(Coding::H265, 1920, 1080);
/// let mut output = EncodingWriter::create("silent.mp4", config, WriteOptions::default())?;
/// for frame in FrameReader::open("film.y4m")? {
///     output.write(&frame?)?;
/// }
/// output.finish()?;
/// # Ok::<(), mpp_format::Error>(())
/// ```
#[derive(Debug)]
pub struct EncodingWriter {
    feed: EncoderFeed,
    encoder: Encoder,
    writer: Writer,
    warnings: Backlog,
}

impl EncodingWriter {
    /// Makes the encoder, and opens the file or the first segment as [`Writer::create`] does.
    pub fn create(path: impl AsRef<Path>, config: EncoderConfig, options: WriteOptions) -> Result<Self, Error> {
        let (feed, encoder) = (EncoderFeed::new(None, &config).for_decoded_frames(), Encoder::new(config)?);
        let writer = Writer::create(path, feed.tracks(), options)?;
        Ok(Self { feed, encoder, writer, warnings: Backlog::new(MOST_WARNINGS) })
    }

    /// Encodes a frame, and writes the packets that are then ready.
    pub fn write(&mut self, frame: &Frame) -> Result<(), Error> {
        let written = self.feed.prepare(frame.clone(), &self.encoder).and_then(|frame| self.encode(frame));
        self.pass_on_warnings();
        written
    }

    fn encode(&mut self, frame: Frame) -> Result<(), Error> {
        self.encoder.put_frame(frame, Timeout::WhileBusy)?;
        while let Some(packet) = self.encoder.get_packet(Timeout::WhileBusy)? {
            self.writer.write_encoded(&packet)?;
            if packet.eos {
                break;
            }
        }
        Ok(())
    }

    /// Encodes the frames that are held for the look-ahead, completes the file, and puts it in its place.
    pub fn finish(&mut self) -> Result<(), Error> {
        let finished = self.encode(Frame::end_of_stream()).and_then(|()| self.writer.finish());
        self.pass_on_warnings();
        finished
    }

    /// Ends a job that has failed, as [`Writer::abandon`] does, and gives the name under which a recording is kept.
    pub fn abandon(&mut self) -> Option<PathBuf> {
        self.writer.abandon()
    }

    /// Takes the warnings that have come since the last call. None is given twice.
    pub fn take_warnings(&mut self) -> impl Iterator<Item = Warning> + use<> {
        self.pass_on_warnings();
        self.warnings.take()
    }

    /// Also sends each warning to the `log` crate as it comes, after `name` and a colon. The warnings can still be taken,
    /// but need not be.
    pub fn log_warnings(&mut self, name: impl Into<String>) {
        self.warnings.log_as(name.into());
        self.pass_on_warnings();
    }

    fn pass_on_warnings(&mut self) {
        self.feed.take_warnings().chain(self.writer.take_warnings()).for_each(|warning| self.warnings.push(warning));
    }
}

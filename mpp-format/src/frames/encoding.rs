//! Frames through an encoder into a file.

use std::path::Path;

use mpp_core::{Encoder, EncoderConfig, Frame, Timeout};

use crate::{EncoderFeed, Error, Warning, WriteOptions, Writer};

/// Encodes frames into a file or into segments: an [`EncoderFeed`], an [`Encoder`] and a [`Writer`] in one.
///
/// The frames' times are in microseconds, and their size and format may change. It writes no sound. Dropping it is the
/// same as [`Writer::abandon`].
///
/// ```no_run
/// use mpp_core::{Coding, EncoderConfig};
/// use mpp_format::{EncodingWriter, FrameReader, WriteOptions};
///
/// let config = EncoderConfig::new(Coding::H265, 1920, 1080);
/// let mut output = EncodingWriter::create("silent.mp4", config, WriteOptions::default())?;
/// for frame in FrameReader::open("film.y4m")? {
///     output.write(frame?)?;
/// }
/// output.finish()?;
/// # Ok::<(), mpp_format::Error>(())
/// ```
#[derive(Debug)]
pub struct EncodingWriter {
    feed: EncoderFeed,
    encoder: Encoder,
    writer: Writer,
}

impl EncodingWriter {
    /// Makes the encoder and opens the file.
    pub fn create(path: impl AsRef<Path>, config: EncoderConfig, options: WriteOptions) -> Result<Self, Error> {
        let (feed, encoder) = (EncoderFeed::new(None, &config).for_decoded_frames(), Encoder::new(config)?);
        Ok(Self { writer: Writer::create(path, feed.tracks(), options)?, feed, encoder })
    }

    /// Encodes a frame, and writes the packets that are then ready.
    pub fn write(&mut self, frame: Frame) -> Result<(), Error> {
        let frame = self.feed.prepare(frame, &self.encoder)?;
        self.encode(frame)
    }

    fn encode(&mut self, frame: Frame) -> Result<(), Error> {
        self.encoder.put_frame(frame, Timeout::WhileBusy).map_err(mpp_core::Error::from)?;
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
        self.encode(Frame::end_of_stream())?;
        self.writer.finish()
    }

    /// The warnings so far, each once.
    pub fn take_warnings(&mut self) -> impl Iterator<Item = Warning> + use<> {
        self.feed.take_warnings().chain(self.writer.take_warnings())
    }
}

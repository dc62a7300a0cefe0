//! Decodes an Annex B file, cleans and shrinks its pictures, and encodes them again. No frame is copied between stages.
//!
//!     cargo run --release --example transcode in.h264 > out.h264

use std::fs::File;
use std::io::{self, Read, StdoutLock, Write};

use mpp_core::enhance::Denoise;
use mpp_core::{
    Coding, Decoder, DecoderConfig, Encoder, EncoderConfig, Error, Frame, Framing, Packet, PictureInfo, PixelFormat,
    Processor, ProcessorConfig, Timeout,
};

type Outcome = Result<(), Box<dyn std::error::Error>>;

const SIZE: (usize, usize) = (640, 360);

/// Each stage is emptied before it gets more, so one thread drives all three and never stalls.
struct Chain {
    decoder: Decoder,
    processor: Processor,
    encoder: Encoder,
    output: StdoutLock<'static>,
}

fn main() -> Outcome {
    let mut input = File::open(std::env::args_os().nth(1).ok_or("give the name of an H.264 file")?)?;
    let mut chain = Chain::new()?;
    loop {
        let mut piece = Vec::new();
        if (&mut input).take(1 << 16).read_to_end(&mut piece)? == 0 {
            chain.decode(Packet::end_of_stream())?;
            return Ok(chain.output.flush()?);
        }
        chain.decode(Packet::new(piece))?;
    }
}

impl Chain {
    fn new() -> Result<Self, Error> {
        let mut decoding = DecoderConfig::new(Coding::H264);
        decoding.framing = Framing::Split;

        let mut processing = ProcessorConfig::default();
        (processing.denoise, processing.size, processing.format) = (Denoise::Auto, Some(SIZE), Some(PixelFormat::Nv12));

        let mut encoding = EncoderConfig::new(Coding::H264, SIZE.0, SIZE.1);
        encoding.rate.target = Some(800_000);

        Ok(Self {
            decoder: Decoder::new(decoding)?,
            processor: Processor::new(processing)?,
            encoder: Encoder::new(encoding)?,
            output: io::stdout().lock(),
        })
    }

    fn decode(&mut self, packet: Packet) -> Outcome {
        self.decoder.put_packet(packet, Timeout::WhileBusy)?;
        loop {
            match self.decoder.get_frame(Timeout::WhileBusy) {
                Ok(Some(frame)) => self.enhance(frame)?,
                Ok(None) | Err(Error::Ended) => return Ok(()),
                Err(Error::Stream(skipped)) => eprintln!("skipped: {skipped}"),
                Err(error) => return Err(error.into()),
            }
        }
    }

    /// The mark that ends the stream passes down the chain like a frame.
    fn enhance(&mut self, frame: Frame) -> Outcome {
        self.processor.put_frame(frame, Timeout::WhileBusy)?;
        loop {
            match self.processor.get_frame(Timeout::WhileBusy) {
                Ok(Some(picture)) => self.encode(picture)?,
                Ok(None) | Err(Error::Ended) => return Ok(()),
                Err(error) => return Err(error.into()),
            }
        }
    }

    fn encode(&mut self, picture: Frame) -> Outcome {
        // Colour and aspect ratio follow the frames by themselves. The frame rate is a setting.
        let mut config = self.encoder.config();
        if let Some(rate) = picture.meta.get::<PictureInfo>().and_then(|info| info.frame_rate)
            && rate != config.timing.input
        {
            config.timing.input = rate;
            self.encoder.set_config(config)?;
        }
        self.encoder.put_frame(picture, Timeout::WhileBusy)?;
        if let Some(packet) = self.encoder.get_packet(Timeout::WhileBusy)? {
            self.output.write_all(packet.data())?;
        }
        Ok(())
    }
}

//! The frames that one instance encodes.

use mpp_core::encode::WantReconstruction;
use mpp_core::{Encoder, Frame};
use mpp_test_apps::{Failure, FrameReader, draw_test_picture};

use crate::options::Options;

pub struct Source<'a> {
    options: &'a Options,
    /// Without one, frames are the test picture's.
    reader: Option<FrameReader>,
    number: u64,
}

impl<'a> Source<'a> {
    pub fn new(options: &'a Options, reader: Option<FrameReader>) -> Self {
        Self { options, reader, number: 0 }
    }

    /// Whether the next frame may be long in coming, as from a camera's pipe.
    pub fn is_live(&self) -> bool {
        let layout = self.options.config.input.layout().ok();
        self.reader.as_ref().zip(layout).is_some_and(|(reader, layout)| reader.frames_in_file(layout).is_none())
    }

    /// The next frame, read straight into the encoder's memory, or `None` at the end.
    pub fn next(&mut self, encoder: &Encoder, reconstruct: bool) -> Result<Option<Frame>, Failure> {
        let (mut frame, config) = (encoder.new_frame()?, &self.options.config);
        match &mut self.reader {
            None => draw_test_picture(&mut frame, self.number)?,
            Some(reader) => {
                let repeats = self.options.common.frames.repeats();
                if !(reader.read_into(&mut frame)? || repeats && reader.rewind()? && reader.read_into(&mut frame)?) {
                    return Ok(None);
                }
            }
        }
        let timing = &config.timing;
        let ticks = i128::from(self.number) * i128::from(timing.time_base) * i128::from(timing.input.seconds);
        frame.pts = (ticks / i128::from(timing.input.frames)) as i64;
        frame.dts = frame.pts;
        self.options.samples.add(&mut frame.meta, self.number, config.input.coded_size());
        if reconstruct {
            frame.meta.insert(WantReconstruction);
        }
        self.number += 1;
        Ok(Some(frame))
    }
}

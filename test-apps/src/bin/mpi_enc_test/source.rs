//! The frames that one instance encodes.

use mpp_core::encode::WantReconstruction;
use mpp_core::{Encoder, Frame};
use mpp_test_apps::{Failure, Faults, FrameSource, draw_test_picture};

use crate::adapt::Adapter;
use crate::clock::Clock;
use crate::options::Options;

pub struct Source<'a> {
    options: &'a Options,
    /// Without one, frames are the test picture's.
    input: Option<FrameSource>,
    adapter: Adapter,
    clock: Clock,
    /// The size that the encoder is set to, before and after rotation.
    size: (usize, usize),
    coded_size: (usize, usize),
    number: u64,
}

impl<'a> Source<'a> {
    pub fn new(options: &'a Options, input: Option<FrameSource>) -> Self {
        let config = &options.config;
        let (size, coded_size) = ((config.input.width, config.input.height), config.input.coded_size());
        let (adapter, clock) = (Adapter::new(config.coding), Clock::new(&config.timing));
        Self { options, input, adapter, clock, size, coded_size, number: 0 }
    }

    /// Whether the next frame may be long in coming, as from a camera's pipe.
    pub fn is_live(&self) -> bool {
        self.input.as_ref().is_some_and(FrameSource::is_live)
    }

    /// The next frame, or `None` at the end.
    pub fn next(&mut self, encoder: &Encoder, reconstruct: bool) -> Result<Option<Frame>, Failure> {
        let Some(mut frame) = self.read(encoder)? else { return Ok(None) };
        self.follow_size(encoder, &frame)?;
        frame.pts = self.clock.next(self.options.keeps_time_stamps.then_some(frame.pts));
        frame.dts = frame.pts;
        self.options.samples.add(&mut frame.meta, self.number, self.coded_size);
        if reconstruct {
            frame.meta.insert(WantReconstruction);
        }
        self.number += 1;
        Ok(Some(frame))
    }

    fn read(&mut self, encoder: &Encoder) -> Result<Option<Frame>, Failure> {
        let blank = || Ok(encoder.new_frame()?);
        let Some(input) = &mut self.input else {
            let mut frame = blank()?;
            draw_test_picture(&mut frame, self.number)?;
            return Ok(Some(frame));
        };
        let mut frame = input.next_frame(blank)?;
        if frame.is_none() && self.options.common.frames.repeats() && input.rewind()? {
            frame = input.next_frame(blank)?;
        }
        if input.plain().is_some() { Ok(frame) } else { frame.map(|frame| self.adapter.adapt(frame)).transpose() }
    }

    /// A coded input may change its size, and then the output does.
    fn follow_size(&mut self, encoder: &Encoder, frame: &Frame) -> Result<(), Failure> {
        let size = frame.layout().map_or(self.size, |layout| (layout.width(), layout.height()));
        if std::mem::replace(&mut self.size, size) != size {
            let mut config = encoder.config();
            (config.input.width, config.input.height) = size;
            self.coded_size = config.input.coded_size();
            encoder.set_config(config)?;
        }
        Ok(())
    }

    pub fn into_faults(self) -> Option<Faults> {
        self.input?.into_faults()
    }
}

//! The frames that one instance encodes.

use mpp_core::encode::WantReconstruction;
use mpp_core::{Encoder, Frame};
use mpp_format::{EncoderFeed, Item, Time};
use mpp_test_apps::{Enhancer, Failure, Input};

use crate::files::Files;
use crate::job::Job;

/// In the meta of a frame whose reconstruction is wanted: how many came before it.
#[derive(Clone)]
pub struct Number(pub u64);

pub struct Source<'a> {
    job: &'a Job,
    encoder: &'a Encoder,
    pub input: Input,
    enhancer: Option<Enhancer>,
    feed: EncoderFeed,
    /// Raw pixels can be read straight into the encoder's memory.
    suits_encoder: bool,
    number: u64,
}

impl<'a> Source<'a> {
    pub fn new(job: &'a Job, encoder: &'a Encoder, mut input: Input) -> Result<Self, Failure> {
        let enhancer =
            (!job.enhance.is_idle()).then(|| Enhancer::new(&job.enhance, &job.options.common, &input)).transpose()?;
        let suits_encoder = input.peek()?.layout().is_some_and(|layout| layout.format() == job.config.input.format);
        let feed = job.feed(&input);
        Ok(Self { job, encoder, input, enhancer, feed, suits_encoder, number: 0 })
    }

    /// The next frame, or `None` at the end. The sound before it is written on the way.
    pub fn next(&mut self, files: &mut Files) -> Result<Option<Frame>, Failure> {
        loop {
            let item = match &mut self.enhancer {
                Some(enhancer) => enhancer.next(&mut self.input, &mut files.reports),
                None if self.suits_encoder => self.input.next(Some(&|_| self.encoder.new_frame())),
                None => self.input.next(None),
            };
            match item? {
                Some(Item::Frame(frame)) => return self.prepare(frame, files).map(Some),
                Some(Item::Sound(packet)) => files.stream.as_mut().map_or(Ok(()), |stream| stream.write(packet))?,
                Some(_) => {}
                None => return Ok(None),
            }
        }
    }

    fn prepare(&mut self, mut frame: Frame, files: &Files) -> Result<Frame, Failure> {
        let config = &self.job.config;
        if !self.job.keeps_times {
            let rate = config.timing.input;
            frame.pts =
                Time::new((self.number as i64).saturating_mul(rate.seconds.into()), rate.frames).to_ticks(1_000_000);
        }
        let mut frame = self.feed.prepare(frame, self.encoder)?;
        self.input.faults.tell(self.feed.take_warnings())?;
        let mut shape = config.input.clone();
        (shape.width, shape.height) = frame.layout().map_or((0, 0), |layout| (layout.width(), layout.height()));
        self.job.samples.add(&mut frame.meta, self.number, shape.coded_size());
        if files.reconstruction.is_some() {
            frame.meta.insert(WantReconstruction);
            frame.meta.insert(Number(self.number));
        }
        self.number += 1;
        Ok(frame)
    }

    /// Writes the sound that goes with the frames so far, for a run that stops before the input does.
    pub fn end_here(&mut self, files: &mut Files) -> Result<(), Failure> {
        let Some(stream) = files.stream.as_mut().filter(|_| self.feed.tracks().len() > 1) else { return Ok(()) };
        self.input.end_here()?;
        while let Some(Item::Sound(packet)) = self.input.next(None)? {
            stream.write(packet)?;
        }
        Ok(())
    }
}

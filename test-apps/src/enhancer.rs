//! A processor after an input.

use std::collections::VecDeque;

use mpp_core::compose::Marks;
use mpp_core::encode::Rotation;
use mpp_core::enhance::{BatchDump, Cadence, Statistics};
use mpp_core::{ColourRange, Error, Frame, Processor, Timeout};
use mpp_format::Item;

use crate::messages::LOSS;
use crate::{Common, EnhanceOptions, Failure, Input, Mode, Reports, reports};

/// Gives the pictures that a processor makes of an input's frames, and passes the sound on.
#[derive(Debug)]
pub struct Enhancer {
    processor: Processor,
    mode: Mode,
    input_range: Option<ColourRange>,
    reads_ahead: bool,
    ahead: Option<Result<Option<Item>, Failure>>,
    has_ended: bool,
    /// The times of the frames whose pictures may still come, and how many frames came before those.
    stamps: VecDeque<i64>,
    passed: i64,
    pictures: u64,
}

impl Enhancer {
    /// `options` have been fitted to the input.
    pub fn new(options: &EnhanceOptions, common: &Common, input: &Input) -> Result<Self, Failure> {
        let (shown, Marks { masks, overlays, texts, .. }) = (input.presentation(), &options.config.marks);
        if (shown.rotation != Rotation::None || shown.mirrored) && masks.len() + overlays.len() + texts.len() > 0 {
            log::warn!(
                target: LOSS,
                "players turn or mirror this video, and its masks, overlays and text with it; \
                 their places count in the picture as it is stored"
            );
        }
        Ok(Self {
            processor: Processor::new(options.config.clone())?,
            mode: common.mode,
            input_range: options.input_range,
            // A decoder works ahead by itself.
            reads_ahead: common.reads_ahead(input.is_live())
                && input.reader().is_none_or(|reader| reader.decoder().is_none()),
            ahead: None,
            has_ended: false,
            stamps: VecDeque::new(),
            passed: 0,
            pictures: 0,
        })
    }

    /// The next picture or packet of sound, or `None` at the end.
    pub fn next(&mut self, input: &mut Input, reports: &mut Reports) -> Result<Option<Item>, Failure> {
        while !self.has_ended {
            match get(&self.processor, self.mode)? {
                Some(picture) if picture.eos => self.has_ended = true,
                Some(picture) => return self.report(&picture, reports).map(|()| Some(Item::Frame(picture))),
                None => match self.ahead.take().unwrap_or_else(|| self.read(input))? {
                    Some(Item::Frame(mut frame)) => {
                        if frame.layout().is_some_and(|layout| !layout.format().is_rgb()) {
                            frame.colour.range = self.input_range.unwrap_or(frame.colour.range);
                        }
                        self.stamps.push_back(frame.pts);
                        put(&self.processor, frame, self.mode)?;
                        self.ahead = self.reads_ahead.then(|| self.read(input));
                    }
                    None => put(&self.processor, Frame::end_of_stream(), self.mode)?,
                    sound => return Ok(sound),
                },
            }
        }
        Ok(None)
    }

    /// Raw pixels go straight into the processor's memory.
    fn read(&self, input: &mut Input) -> Result<Option<Item>, Failure> {
        input.next(Some(&|layout| self.processor.new_frame(layout)))
    }

    fn report(&mut self, picture: &Frame, reports: &mut Reports) -> Result<(), Failure> {
        // Times that go back would otherwise pile up.
        while self.stamps.get(1).is_some_and(|&next| next <= picture.pts) || self.stamps.len() > 64 {
            self.stamps.pop_front();
            self.passed += 1;
        }
        if let Some((output, statistics)) = reports.statistics.as_mut().zip(picture.meta.get::<Statistics>()) {
            let field = 2 * self.passed + i64::from(self.stamps.front() < Some(&picture.pts));
            let cadence = picture.meta.get::<Cadence>().copied();
            output.write(reports::statistics_line(self.pictures, field, cadence, statistics).as_bytes())?;
        }
        if let Some((output, batches)) = reports.batches.as_mut().zip(picture.meta.get::<BatchDump>()) {
            output.write(reports::batch_lines(batches).as_bytes())?;
        }
        self.pictures += 1;
        Ok(())
    }
}

fn put(processor: &Processor, frame: Frame, mode: Mode) -> Result<(), Error> {
    match mode {
        Mode::Simple => Ok(processor.put_frame(frame, Timeout::Block)?),
        Mode::Task => {
            processor.input().poll(Timeout::Block)?;
            Ok(processor.input().dequeue()?.ok_or(Error::Full)?.enqueue(frame)?)
        }
    }
}

fn get(processor: &Processor, mode: Mode) -> Result<Option<Frame>, Error> {
    match mode {
        Mode::Simple => processor.get_frame(Timeout::WhileBusy),
        Mode::Task => {
            processor.output().poll(Timeout::WhileBusy)?;
            Ok(processor.output().dequeue()?.map(|task| task.enqueue()))
        }
    }
}

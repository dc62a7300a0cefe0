//! One instance: a processor between the input and the output files.

use mpp_core::enhance::{BatchDump, Cadence, Deinterlace, Statistics};
use mpp_core::{BufferError, Error, Frame, FrameRate, Processor, Timeout};
use mpp_test_apps::{Failure, FrameReader, FrameWriter, Instance, Mode, Output, Progress, draw_test_picture};

use crate::options::Options;
use crate::reports;

/// The time stamps count fields.
const TICKS_PER_FRAME: i64 = 2;
/// The pictures that a Y4M file waits for a cadence, since its header has one rate for all.
const MOST_HELD: usize = 30;

pub struct Channel<'a> {
    options: &'a Options,
    index: usize,
    /// Without one, frames are the test picture's.
    reader: Option<FrameReader>,
    writer: Option<FrameWriter>,
    /// Pictures that are not written yet, while the rate is open.
    held: Option<Vec<Frame>>,
    /// The file's rate is too high for 3:2 film, and nobody has been told.
    misstates_film: bool,
    statistics: Option<Output>,
    batches: Option<Output>,
    frames: u64,
    pictures: u64,
}

impl<'a> Channel<'a> {
    pub fn new(options: &'a Options, reader: Option<FrameReader>, index: usize) -> Result<Self, Failure> {
        let path = |path: &'a Option<std::path::PathBuf>| path.as_deref().filter(|_| index == 0);
        let writer = path(&options.common.output).map(FrameWriter::create).transpose()?;
        let drops_fields = options.config.film && options.config.deinterlace == Deinterlace::Off;
        let rate_is_open = drops_fields && writer.as_ref().is_some_and(FrameWriter::states_rate);
        let mut channel = Self {
            held: rate_is_open.then(Vec::new),
            misstates_film: rate_is_open,
            statistics: path(&options.statistics).map(Output::create).transpose()?,
            batches: path(&options.batches).map(Output::create).transpose()?,
            frames: 0,
            pictures: 0,
            options,
            index,
            reader,
            writer,
        };
        channel.set_header(options.pictures_per_frame());
        Ok(channel)
    }

    fn set_header(&mut self, (pictures, frames): (u32, u32)) {
        if let Some(writer) = &mut self.writer {
            let FrameRate { frames: over, seconds: under } =
                self.options.header.and_then(|header| header.frame_rate).unwrap_or(FrameRate::new(25, 1));
            let (over, under) =
                if over % frames == 0 { (over / frames, under) } else { (over, under.saturating_mul(frames)) };
            writer.sampling = self.options.header.and_then(|header| header.sampling);
            writer.frame_rate = Some(FrameRate::new(over.saturating_mul(pictures), under));
        }
    }

    pub fn process(&mut self, instance: Instance<'_>, progress: &Progress) -> Result<(), Failure> {
        let (common, processor) = (&self.options.common, Processor::new(self.options.config.clone())?);
        let reads_ahead = common.reads_ahead(self.reader.as_ref().is_some_and(FrameReader::is_live));
        let mut ahead = None;
        loop {
            instance.check_others()?;
            let frame = ahead.take().unwrap_or_else(|| self.read(&processor))?;
            let is_last = frame.eos;
            put(&processor, frame, common.mode)?;
            if reads_ahead && !is_last {
                ahead = Some(self.read(&processor));
            }
            while let Some(picture) = get(&processor, common.mode)? {
                if !picture.eos {
                    self.put_out(&picture, progress)?;
                }
                if picture.eos || common.frames.reached(self.pictures) {
                    return self.release_held();
                }
            }
        }
    }

    /// The next frame, read straight into the processor's memory, or the mark of the end.
    fn read(&mut self, processor: &Processor) -> Result<Frame, Failure> {
        let mut frame = processor.new_frame(self.options.layout)?;
        match &mut self.reader {
            None => draw_test_picture(&mut frame, self.frames)?,
            Some(reader) => {
                if !reader.read_or_repeat(&mut frame, self.options.common.frames.repeats())? {
                    return Ok(Frame::end_of_stream());
                }
            }
        }
        frame.pts = TICKS_PER_FRAME * self.frames as i64;
        self.frames += 1;
        Ok(frame)
    }

    fn put_out(&mut self, picture: &Frame, progress: &Progress) -> Result<(), Failure> {
        let cadence = picture.meta.get::<Cadence>().copied();
        if let Some((output, statistics)) = self.statistics.as_mut().zip(picture.meta.get::<Statistics>()) {
            output.write(reports::statistics_line(self.pictures, picture.pts, cadence, statistics).as_bytes())?;
        }
        if let Some((output, batches)) = self.batches.as_mut().zip(picture.meta.get::<BatchDump>()) {
            output.write(reports::batch_lines(batches).as_bytes())?;
        }
        match &mut self.held {
            Some(held) if cadence == Some(Cadence::Video) && held.len() < MOST_HELD => held.push(picture.clone()),
            held => {
                if held.is_some() && cadence == Some(Cadence::Film32) {
                    self.set_header((4, 5));
                    self.misstates_film = false;
                } else if cadence == Some(Cadence::Film32) && std::mem::take(&mut self.misstates_film) {
                    let frame = self.pictures;
                    log::warn!(
                        "3:2 film starts at frame {frame}, but the Y4M header has the rate of video; it will play 25% fast"
                    );
                }
                self.release_held()?;
                self.write(picture)?;
            }
        }
        progress.frame(format_args!("chn {} processed frame {}", self.index, self.pictures));
        self.pictures += 1;
        Ok(())
    }

    fn release_held(&mut self) -> Result<(), Failure> {
        self.held.take().into_iter().flatten().try_for_each(|picture| self.write(&picture))
    }

    fn write(&mut self, picture: &Frame) -> Result<(), Failure> {
        let format = picture.layout().ok_or(BufferError::NoPixels)?.format();
        self.writer.as_mut().map_or(Ok(()), |writer| writer.write(picture, format))
    }

    /// Puts the files in their places.
    pub fn finish(self) -> Result<(), Failure> {
        [self.statistics, self.batches].into_iter().flatten().try_for_each(Output::finish)?;
        self.writer.map_or(Ok(()), FrameWriter::finish)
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

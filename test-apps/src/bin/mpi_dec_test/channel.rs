//! One instance: a decoder between the input and the output files.

use mpp_core::jpeg::JpegInfo;
use mpp_core::{
    Buffer, BufferGroup, BufferNeeds, Decoder, Error, Frame, GroupLimits, MemoryKind, PictureInfo, Timeout,
};
use mpp_test_apps::{Failure, FrameWriter, Instance, Mode, Output, Progress, checksums};

use crate::faults::Faults;
use crate::feeder::Feeder;
use crate::options::{BufferMode, Options};

/// As in Rockchip's tool.
const GROUP_BUFFERS: usize = 24;

pub struct Channel<'a> {
    options: &'a Options,
    feeder: Feeder,
    writer: Option<FrameWriter>,
    checksums: Option<Output>,
    faults: Faults,
    frames: u64,
    frame_rate: Option<(u32, u32)>,
    /// Whether the frames are those of all the bytes that were read.
    complete: bool,
}

impl<'a> Channel<'a> {
    pub fn new(options: &'a Options, writes: bool) -> Result<Self, Failure> {
        let feeder = Feeder::open(&options.input, options.piece_bytes)?;
        Ok(Self {
            options,
            writer: options.common.output.as_deref().filter(|_| writes).map(FrameWriter::create).transpose()?,
            checksums: options.checksums.as_deref().filter(|_| writes).map(Output::create).transpose()?,
            faults: Faults::new(feeder.name(), options.strict),
            feeder,
            frames: 0,
            frame_rate: None,
            complete: false,
        })
    }

    pub fn decode(&mut self, instance: Instance<'_>, progress: &Progress) -> Result<(), Failure> {
        let (mut config, common) = (self.options.config.clone(), &self.options.common);
        config.coding = self.options.stated_coding.or(self.feeder.coding()).unwrap_or(config.coding);
        let decoder = Decoder::new(config)?;
        let (mut idle, mut frames_at_start) = (true, 0);
        while !self.complete && !common.frames.reached(self.frames) {
            instance.check_others()?;
            self.feeder.feed(&decoder, common.mode, idle)?;
            let next = next_frame(&decoder, common.mode);
            idle = matches!(next, Ok(None));
            match next {
                Ok(None) => {}
                Ok(Some(frame)) if frame.info_change => self.answer_info_change(&decoder, &frame)?,
                Ok(Some(frame)) if frame.eos => {
                    if std::mem::replace(&mut frames_at_start, self.frames) == self.frames {
                        return Err(self.faults.no_frames());
                    }
                    self.complete = !(common.frames.repeats() && self.feeder.rewind()?);
                    decoder.reset()?;
                }
                Ok(Some(frame)) => {
                    self.put_out(&frame)?;
                    progress.frame(format_args!("chn {} decode get frame {}", instance.index, self.frames));
                    self.frames += 1;
                }
                Err(Error::Stream(error)) => self.faults.note_skipped(error, self.frames)?,
                Err(error) => return Err(error.into()),
            }
        }
        progress.stream_bytes(self.feeder.bytes_read());
        Ok(())
    }

    fn answer_info_change(&self, decoder: &Decoder, mark: &Frame) -> Result<(), Failure> {
        let size = mark.layout().map_or(0, |layout| layout.size());
        let count = mark.meta.get::<BufferNeeds>().map_or(0, |needs| needs.without_copy).max(GROUP_BUFFERS);
        let group = match self.options.buffer_mode {
            BufferMode::Internal => None,
            BufferMode::HalfInternal => {
                let group = BufferGroup::internal(MemoryKind::Heap);
                group.set_limits(GroupLimits { size: Some(size), count: Some(count) });
                Some(group)
            }
            BufferMode::External => {
                let group = BufferGroup::external();
                (0..GROUP_BUFFERS).try_for_each(|_| group.commit(Buffer::new(MemoryKind::DmaHeap, size)?))?;
                Some(group)
            }
        };
        decoder.set_buffer_group(group);
        decoder.info_change_ready();
        Ok(())
    }

    fn put_out(&mut self, frame: &Frame) -> Result<(), Failure> {
        self.faults.note_frame(self.frames, frame.damage)?;
        let jpeg = frame.meta.get::<JpegInfo>();
        if let (0, Some(orientation @ 2..)) = (self.frames, jpeg.and_then(|info| info.orientation)) {
            log::warn!("the picture's EXIF orientation is {orientation}, which is not applied");
        }
        self.frame_rate = frame.meta.get::<PictureInfo>().and_then(|info| info.frame_rate).or(self.frame_rate);
        if let Some(output) = &mut self.checksums {
            output.write(checksums::frame_line(&frame.read()?).as_bytes())?;
        }
        if let Some((writer, layout)) = self.writer.as_mut().zip(frame.layout()) {
            writer.frame_rate = self.frame_rate;
            writer.write(frame, self.options.written_format(layout.format(), jpeg.is_some()))?;
        }
        Ok(())
    }

    pub fn faults(&self) -> &Faults {
        &self.faults
    }

    /// The stream's frames a second, if it states them and its bit rate can be worked out.
    pub fn stream_rate(&self) -> Option<f64> {
        let whole = self.complete && !self.options.config.key_frames_only;
        self.frame_rate.filter(|_| whole).map(|(over, under)| f64::from(over) / f64::from(under))
    }

    /// Puts the files in their places.
    pub fn finish(self) -> Result<(), Failure> {
        self.writer.map_or(Ok(()), FrameWriter::finish)?;
        self.checksums.map_or(Ok(()), Output::finish)
    }
}

/// `None` means that the decoder needs input.
fn next_frame(decoder: &Decoder, mode: Mode) -> Result<Option<Frame>, Error> {
    match mode {
        Mode::Simple => decoder.get_frame(Timeout::WhileBusy),
        Mode::Task if decoder.output().poll(Timeout::WhileBusy)? => {
            Ok(decoder.output().dequeue()?.map(|task| task.enqueue()))
        }
        Mode::Task => Ok(None),
    }
}

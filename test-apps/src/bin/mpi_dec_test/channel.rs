//! One instance: a decoder between the input and the output files.

use mpp_core::jpeg::JpegInfo;
use mpp_core::{BackendName, Buffer, BufferGroup, BufferNeeds, Frame, FrameRate, GroupLimits, MemoryKind};
use mpp_format::{FrameReader, FrameWriter, Item, Output, Time};
use mpp_test_apps::{Failure, Faults, Input, Instance, Progress, checksums, outputs};

use crate::options::{BufferMode, Options};

/// As in Rockchip's tool.
const GROUP_BUFFERS: usize = 24;

#[derive(Default)]
pub struct Files {
    pub frames: Option<FrameWriter>,
    pub checksums: Option<Output>,
}

impl Files {
    pub fn create(options: &Options, input: &Input) -> Result<Self, Failure> {
        let frames = |path| outputs::frames(path, input.write_options(), options.common.container);
        Ok(Self {
            frames: options.common.output.as_deref().map(frames).transpose()?,
            checksums: options.checksums.as_deref().map(|path| outputs::lines(path, input.is_live())).transpose()?,
        })
    }
}

/// What the closing line needs of an instance.
pub struct Summary {
    /// The stream's frames a second, if its bit rate can be worked out.
    pub frame_rate: Option<f64>,
    /// What had the last picture, if a device might have.
    pub backend: Option<BackendName>,
    pub faults: Faults,
}

pub struct Channel<'a> {
    options: &'a Options,
    input: Input,
    files: &'a mut Files,
}

impl<'a> Channel<'a> {
    pub fn new(options: &'a Options, mut input: Input, files: &'a mut Files) -> Self {
        input.faults.minds_only_frames = true;
        Self { options, input, files }
    }

    pub fn decode(mut self, instance: Instance<'_>, progress: &Progress) -> Result<Summary, Failure> {
        let has_time_stamps = self.input.reader().is_some_and(FrameReader::has_time_stamps);
        let (mut number, mut is_complete) = (0, false);
        if self.files.frames.is_some() {
            self.input.tell_of_other_video()?;
        }
        while !is_complete && !self.options.common.frames.reached(number) {
            instance.check_others()?;
            match self.input.next(None)? {
                None => is_complete = true,
                Some(Item::Frame(frame)) if frame.info_change => self.answer_info_change(&frame)?,
                Some(Item::Frame(frame)) => {
                    self.put_out(&frame)?;
                    let (index, time) = (instance.index, Time::new(frame.pts, 1_000_000).seconds());
                    match has_time_stamps {
                        true => progress.frame(format_args!("chn {index} decode get frame {number} pts {time:.6}")),
                        false => progress.frame(format_args!("chn {index} decode get frame {number}")),
                    }
                    number += 1;
                }
                Some(_) => {}
            }
        }
        let bytes = self.input.reader().map_or(0, FrameReader::coded_bytes);
        progress.stream_bytes(bytes as usize);
        let frames = &self.options.input.frames;
        let is_whole = is_complete && bytes > 0 && !frames.decoder.key_frames_only && frames.clip.start == Time::ZERO;
        let frame_rate = self.input.presentation().frame_rate.filter(|_| is_whole).map(FrameRate::per_second);
        let decoder = self.input.reader().and_then(FrameReader::decoder);
        let backend = decoder.filter(|_| self.options.common.backend_only_decodes()).map(|it| it.status().backend);
        Ok(Summary { frame_rate, backend, faults: self.input.faults.concluded()? })
    }

    fn answer_info_change(&self, mark: &Frame) -> Result<(), Failure> {
        let Some(decoder) = self.input.reader().and_then(FrameReader::decoder) else { return Ok(()) };
        let needs = mark.meta.get::<BufferNeeds>();
        let (size, count) = needs.map_or((0, 0), |needs| (needs.size, needs.without_copy.max(GROUP_BUFFERS)));
        let group = match self.options.buffer_mode {
            BufferMode::Internal => None,
            BufferMode::HalfInternal => {
                let group = BufferGroup::internal(MemoryKind::Heap);
                group.set_limits(GroupLimits::new(Some(size), Some(count)));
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
        if let Some(output) = &mut self.files.checksums {
            output.write(checksums::frame_line(&frame.read()?).as_bytes())?;
        }
        if let Some((writer, layout)) = self.files.frames.as_mut().zip(frame.layout()) {
            let is_video =
                frame.meta.get::<JpegInfo>().is_none() && self.input.reader().and_then(FrameReader::decoder).is_some();
            writer.presentation = self.input.presentation();
            writer.write_as(frame, self.options.written_format(layout.format(), is_video))?;
            self.input.faults.tell(writer.take_warnings())?;
        }
        Ok(())
    }
}

//! One instance: a decoder between the input and the output files.

use mpp_core::encode::Rotation;
use mpp_core::jpeg::JpegInfo;
use mpp_core::{Buffer, BufferGroup, BufferNeeds, Decoder, Frame, FrameRate, GroupLimits, MemoryKind, PictureInfo};
use mpp_test_apps::{Failure, Faults, FrameWriter, Instance, MICROSECONDS, Output, Progress, StreamDecoder, checksums};

use crate::options::{BufferMode, Options};

/// As in Rockchip's tool.
const GROUP_BUFFERS: usize = 24;

pub struct Channel<'a> {
    options: &'a Options,
    writer: Option<FrameWriter>,
    checksums: Option<Output>,
    frames: u64,
    frame_rate: Option<FrameRate>,
    /// Whether the frames are those of all the bytes that were read.
    complete: bool,
}

impl<'a> Channel<'a> {
    pub fn new(options: &'a Options, writes: bool) -> Result<Self, Failure> {
        Ok(Self {
            options,
            writer: options.common.output.as_deref().filter(|_| writes).map(FrameWriter::create).transpose()?,
            checksums: options.checksums.as_deref().filter(|_| writes).map(Output::create).transpose()?,
            frames: 0,
            frame_rate: None,
            complete: false,
        })
    }

    pub fn decode(
        &mut self,
        mut stream: StreamDecoder,
        instance: Instance<'_>,
        progress: &Progress,
    ) -> Result<Faults, Failure> {
        let limit = self.options.common.frames;
        if self.writer.is_some() && stream.rotation() != Rotation::None {
            log::warn!("players turn this input by {} degrees, which is not applied", 90 * stream.rotation() as u32);
        }
        while !self.complete && !limit.reached(self.frames) {
            instance.check_others()?;
            match stream.next_frame()? {
                None => self.complete = !(limit.repeats() && stream.rewind()?),
                Some(frame) if frame.info_change => self.answer_info_change(stream.decoder(), &frame)?,
                Some(frame) => {
                    self.frame_rate = stream.frame_rate();
                    self.put_out(&frame)?;
                    let (index, number, time) =
                        (instance.index, self.frames, frame.pts as f64 / f64::from(MICROSECONDS));
                    match stream.has_time_stamps() {
                        true => progress.frame(format_args!("chn {index} decode get frame {number} pts {time:.6}")),
                        false => progress.frame(format_args!("chn {index} decode get frame {number}")),
                    }
                    self.frames += 1;
                }
            }
        }
        progress.stream_bytes(stream.bytes_read());
        Ok(stream.into_faults())
    }

    fn answer_info_change(&self, decoder: &Decoder, mark: &Frame) -> Result<(), Failure> {
        let size = mark.layout().map_or(0, |layout| layout.size());
        let count = mark.meta.get::<BufferNeeds>().map_or(0, |needs| needs.without_copy).max(GROUP_BUFFERS);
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
        let jpeg = frame.meta.get::<JpegInfo>();
        if let Some(output) = &mut self.checksums {
            output.write(checksums::frame_line(&frame.read()?).as_bytes())?;
        }
        if let Some((writer, layout)) = self.writer.as_mut().zip(frame.layout()) {
            writer.frame_rate = self.frame_rate;
            // The location types of ITU-T H.273. JPEG's chroma is centred.
            writer.sampling = match frame.meta.get::<PictureInfo>().and_then(|info| info.chroma_location) {
                location if jpeg.is_some() || location == Some(1) => Some("420jpeg"),
                Some(2) => Some("420paldv"),
                _ => None,
            };
            writer.write(frame, self.options.written_format(layout.format(), jpeg.is_some()))?;
        }
        Ok(())
    }

    /// The stream's frames a second, if it states them and its bit rate can be worked out.
    pub fn stream_rate(&self) -> Option<f64> {
        let whole = self.complete && !self.options.decode.config.key_frames_only;
        self.frame_rate.filter(|_| whole).map(FrameRate::per_second)
    }

    /// Puts the files in their places.
    pub fn finish(self) -> Result<(), Failure> {
        self.writer.map_or(Ok(()), FrameWriter::finish)?;
        self.checksums.map_or(Ok(()), Output::finish)
    }
}

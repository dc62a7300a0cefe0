//! One instance: an encoder between the input and the output files.

use mpp_core::encode::{PacketStats, PictureType, Reconstruction};
use mpp_core::{Encoder, EncoderStats, Error, Frame, Packet, PixelFormat, Timeout};
use mpp_test_apps::{Failure, Faults, FrameWriter, Instance, Mode, Output, Progress, checksums};

use crate::options::Options;
use crate::source::Source;
use crate::stream::Stream;

pub struct Channel<'a> {
    options: &'a Options,
    index: usize,
    stream: Option<Stream>,
    checksums: Option<Output>,
    reconstruction: Option<FrameWriter>,
    /// The frames that had a place in the output, whether or not there were bits for them.
    frames: u64,
    /// The bytes of the frame that is coming out.
    frame_bytes: usize,
    stats: EncoderStats,
    faults: Option<Faults>,
}

impl<'a> Channel<'a> {
    pub fn new(options: &'a Options, index: usize) -> Result<Self, Failure> {
        let writes = index == 0;
        let mut reconstruction =
            options.reconstruction.as_deref().filter(|_| writes).map(FrameWriter::create).transpose()?;
        if let Some(writer) = &mut reconstruction {
            let rate = options.config.timing.output_rate();
            writer.frame_rate = Some(rate);
        }
        Ok(Self {
            options,
            index,
            stream: options
                .common
                .output
                .as_deref()
                .filter(|_| writes)
                .map(|path| Stream::create(path, options))
                .transpose()?,
            checksums: options.checksums.as_deref().filter(|_| writes).map(Output::create).transpose()?,
            reconstruction,
            frames: 0,
            frame_bytes: 0,
            stats: EncoderStats::default(),
            faults: None,
        })
    }

    pub fn encode(
        &mut self,
        encoder: &Encoder,
        mut source: Source<'_>,
        instance: Instance<'_>,
        progress: &Progress,
    ) -> Result<(), Failure> {
        let common = &self.options.common;
        let reads_ahead = common.reads_ahead(source.is_live());
        let reconstruct = self.reconstruction.is_some();
        let mut ahead = None;
        while !common.frames.reached(self.frames) {
            instance.check_others()?;
            let Some(frame) = ahead.take().unwrap_or_else(|| source.next(encoder, reconstruct))? else { break };
            put(encoder, frame, common.mode)?;
            if reads_ahead && !common.frames.reached(self.frames + 1) {
                ahead = Some(source.next(encoder, reconstruct));
            }
            while !self.put_out(&get(encoder, common.mode)?, progress)? {}
        }
        (self.stats, self.faults) = (encoder.stats(), source.into_faults());
        Ok(())
    }

    /// Writes a packet, and says whether it is its frame's last.
    fn put_out(&mut self, packet: &Packet, progress: &Progress) -> Result<bool, Failure> {
        if let Some(stream) = &mut self.stream {
            stream.write(packet)?;
        }
        if let Some(output) = &mut self.checksums {
            output.write(checksums::packet_line(packet.data()).as_bytes())?;
        }
        if let Some((writer, Reconstruction(frame))) = self.reconstruction.as_mut().zip(packet.meta.get()) {
            let planar = frame.layout().and_then(|layout| PixelFormat::planar(layout.format().chroma(), 8));
            writer.write(frame, planar.unwrap_or(PixelFormat::I420))?;
        }
        progress.stream_bytes(packet.len());
        self.frame_bytes += packet.len();
        let Some(stats) = packet.meta.get::<PacketStats>() else { return Ok(false) };
        let (index, number, size) = (self.index, self.frames, std::mem::take(&mut self.frame_bytes));
        match stats.picture_type {
            PictureType::Thinned => return Ok(true),
            PictureType::Dropped => progress.note(format_args!("chn {index} encoded frame {number} size 0 dropped")),
            _ => progress.frame(format_args!(
                "chn {index} encoded frame {number} size {size} tid {}{} qp {:.0}",
                stats.layer,
                stats.long_term_index.map_or_else(String::new, |index| format!(" lt {index}")),
                stats.average_qp,
            )),
        }
        self.frames += 1;
        Ok(true)
    }

    /// The pictures in a second of the stream, and what the closing line should add.
    pub fn summary(&self) -> (f64, String) {
        let EncoderStats { frames: pictures, lost_frames, over_limit, .. } = self.stats;
        let remark = |count: u64, what| if count > 0 { format!("; {what}: {count}") } else { String::new() };
        let rate = self.options.config.timing.output_rate().per_second() * pictures as f64 / self.frames.max(1) as f64;
        let misses =
            remark(lost_frames, "frames dropped or skipped") + &remark(over_limit, "frames over the rate's limit");
        (rate, misses + &Faults::remark(self.faults.iter()))
    }

    /// Puts the files in their places.
    pub fn finish(self) -> Result<(), Failure> {
        self.reconstruction.map_or(Ok(()), FrameWriter::finish)?;
        self.checksums.map_or(Ok(()), Output::finish)?;
        self.stream.map_or(Ok(()), Stream::finish)
    }
}

fn put(encoder: &Encoder, frame: Frame, mode: Mode) -> Result<(), Error> {
    match mode {
        Mode::Simple => Ok(encoder.put_frame(frame, Timeout::Block)?),
        Mode::Task => {
            encoder.input().poll(Timeout::Block)?;
            Ok(encoder.input().dequeue()?.ok_or(Error::Full)?.enqueue(frame)?)
        }
    }
}

fn get(encoder: &Encoder, mode: Mode) -> Result<Packet, Error> {
    let packet = match mode {
        Mode::Simple => encoder.get_packet(Timeout::Block)?,
        Mode::Task => {
            encoder.output().poll(Timeout::Block)?;
            encoder.output().dequeue()?.map(|task| task.enqueue())
        }
    };
    packet.ok_or(Error::Interrupted)
}

//! One instance: an encoder between the input and the output files.

use std::collections::BTreeMap;

use mpp_core::encode::{PacketStats, PictureType, Reconstruction};
use mpp_core::{Encoder, EncoderStats, Error, Frame, Packet, PixelFormat, Timeout};
use mpp_format::Time;
use mpp_test_apps::{Failure, Input, Instance, Mode, Progress, checksums};

use crate::files::{Files, Summary};
use crate::job::Job;
use crate::source::{Number, Source};

pub struct Channel<'a> {
    job: &'a Job,
    encoder: &'a Encoder,
    source: Source<'a>,
    files: &'a mut Files,
    /// The frames that had a place in the output, whether or not there were bits for them.
    frames: u64,
    /// The times of the earliest and of the latest.
    span: Option<(i64, i64)>,
    /// The bytes of the frame that is coming out.
    frame_bytes: usize,
    /// The reconstructions that have overtaken an earlier frame's, by the frame's number, and the number that is due.
    early: BTreeMap<u64, Option<Frame>>,
    due: u64,
    /// Why `-slt` or `--recon` takes no more. The frames that the encoder holds are still recorded.
    side_failure: Option<Failure>,
}

impl<'a> Channel<'a> {
    pub fn new(job: &'a Job, encoder: &'a Encoder, input: Input, files: &'a mut Files) -> Result<Self, Failure> {
        Ok(Self {
            job,
            encoder,
            source: Source::new(job, encoder, input)?,
            files,
            frames: 0,
            span: None,
            frame_bytes: 0,
            early: BTreeMap::new(),
            due: 0,
            side_failure: None,
        })
    }

    pub fn encode(mut self, instance: Instance<'_>, progress: &Progress) -> Result<Summary, Failure> {
        let common = &self.job.options.common;
        let reads_ahead = common.reads_ahead(self.source.input.is_live());
        // The encoder may hold frames back, which count towards the limit.
        let (mut ahead, mut held) = (None, 0);
        while !common.frames.reached(self.frames + held) && self.side_failure.is_none() {
            instance.check_others()?;
            let Some(frame) = ahead.take().unwrap_or_else(|| self.source.next(self.files)).transpose() else { break };
            match frame {
                Ok(frame) => put(self.encoder, frame, common.mode)?,
                // What a live source gave before is still recorded.
                Err(failure) => return self.flush(held, instance, progress).and(Err(failure)),
            }
            held += 1;
            if reads_ahead && !common.frames.reached(self.frames + held) {
                ahead = Some(self.source.next(self.files));
            }
            held = self.put_out_ready(held, instance, progress)?;
        }
        self.flush(held, instance, progress)?;
        self.source.end_here(self.files)?;
        self.side_failure.take().map_or_else(|| self.summary(), Err)
    }

    /// Writes the packets that need no further frame, and says how many of the `held` frames are left.
    fn put_out_ready(&mut self, mut held: u64, instance: Instance<'_>, progress: &Progress) -> Result<u64, Failure> {
        while held > 0
            && let Some(packet) = get(self.encoder, self.job.options.common.mode)?
        {
            held -= u64::from(self.put_out(&packet, instance.index, progress)?);
        }
        Ok(held)
    }

    fn flush(&mut self, held: u64, instance: Instance<'_>, progress: &Progress) -> Result<(), Failure> {
        if held > 0 {
            put(self.encoder, Frame::end_of_stream(), self.job.options.common.mode)?;
        }
        self.put_out_ready(held, instance, progress).map(drop)
    }

    /// Writes a packet, and says whether it is its frame's last.
    fn put_out(&mut self, packet: &Packet, index: usize, progress: &Progress) -> Result<bool, Failure> {
        if let Some(stream) = &mut self.files.stream {
            stream.write_encoded(packet)?;
            self.source.input.faults.tell(stream.take_warnings())?;
        }
        if self.side_failure.is_none() {
            self.side_failure = self.write_checksums(packet).and_then(|()| self.write_reconstruction(packet)).err();
        }
        progress.stream_bytes(packet.len());
        self.frame_bytes += packet.len();
        let Some(stats) = packet.meta.get::<PacketStats>() else { return Ok(false) };
        let (number, size) = (self.frames, std::mem::take(&mut self.frame_bytes));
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
        self.span = Some(
            self.span.map_or((packet.pts, packet.pts), |(first, last)| (first.min(packet.pts), last.max(packet.pts))),
        );
        self.frames += 1;
        Ok(true)
    }

    fn write_checksums(&mut self, packet: &Packet) -> Result<(), Failure> {
        let Some(output) = &mut self.files.checksums else { return Ok(()) };
        Ok(output.write(checksums::packet_line(packet.data()).as_bytes())?)
    }

    /// Packets come in decoding order, and the file is in display order.
    fn write_reconstruction(&mut self, packet: &Packet) -> Result<(), Failure> {
        let Some((writer, &Number(number))) = self.files.reconstruction.as_mut().zip(packet.meta.get()) else {
            return Ok(());
        };
        self.early.insert(number, packet.meta.get().map(|Reconstruction(frame)| frame.clone()));
        while let Some(frame) = self.early.remove(&self.due) {
            self.due += 1;
            let Some(frame) = frame else { continue };
            let format = frame.layout().map(|layout| layout.format());
            let planar = format.and_then(|format| PixelFormat::planar(format.chroma(), format.bit_depth()));
            writer.write_as(&frame, planar.unwrap_or(PixelFormat::I420))?;
            self.source.input.faults.tell(writer.take_warnings())?;
        }
        Ok(())
    }

    /// The bit rate is that of the time which the frames really span.
    fn summary(self) -> Result<Summary, Failure> {
        let EncoderStats { frames: pictures, lost_frames, over_limit, .. } = self.encoder.stats();
        let (timing, (first, last)) = (&self.job.config.timing, self.span.unwrap_or_default());
        let seconds = Time::new(last.saturating_sub(first), timing.time_base).seconds()
            + timing.output_rate().per_second().recip();
        let remark = |count: u64, what| if count > 0 { format!("; {what}: {count}") } else { String::new() };
        let remark =
            remark(lost_frames, "frames dropped or skipped") + &remark(over_limit, "frames over the rate's limit");
        Ok(Summary { frame_rate: pictures as f64 / seconds, remark, faults: self.source.input.faults.concluded()? })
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

/// `None` means that the encoder needs another frame.
fn get(encoder: &Encoder, mode: Mode) -> Result<Option<Packet>, Error> {
    match mode {
        Mode::Simple => encoder.get_packet(Timeout::WhileBusy),
        Mode::Task => {
            encoder.output().poll(Timeout::WhileBusy)?;
            Ok(encoder.output().dequeue()?.map(|task| task.enqueue()))
        }
    }
}

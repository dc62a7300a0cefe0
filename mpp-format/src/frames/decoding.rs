//! A decoder with its input.

use std::collections::VecDeque;

use mpp_core::camera::Captured;
use mpp_core::enhance::Cadence;
use mpp_core::jpeg::JpegInfo;
use mpp_core::{
    Decoder, DecoderStats, FieldOrder, Frame, FrameRate, Packet, PictureInfo, Rejected, StreamError, Timeout,
};

use super::FrameOptions;
use super::camera::Capture;
use super::reordering::Reordering;
use crate::{Clip, Content, Error, Photograph, Presentation, Time, TrackPacket, Video, Warning, Writer, nal};

/// Minutes of sound. It is given out beyond this, though no frame has come for it.
const MOST_SOUND_PACKETS: usize = 16_384;
/// Some streams state their clock where the frame rate belongs.
const MOST_FRAMES_A_SECOND: f64 = 1000.0;

#[derive(Debug)]
pub(super) enum Packets {
    File(Box<Clip>),
    Camera(Box<Capture>),
}

/// What a turn of the decoder gives.
pub(super) enum Decoded {
    Frame(Frame),
    /// No frame yet, but sound or warnings may have to be taken.
    Nothing,
    End,
}

#[derive(Debug)]
pub(super) struct Decoding {
    pub decoder: Decoder,
    pub packets: Packets,
    pub video: Video,
    is_live: bool,
    /// Read, and not yet taken by the decoder.
    waiting: VecDeque<Packet>,
    pub sound: VecDeque<TrackPacket>,
    has_read_all: bool,
    /// Why the input ended early. It is told after the frames that came before it.
    failure: Option<Error>,
    /// The decoder has nothing to give until it gets more.
    is_idle: bool,
    has_frames: bool,
    /// A part was refused since the last key frame.
    refusal: Option<StreamError>,
    /// The decoder's figures when they were last looked at.
    stats: DecoderStats,
    stated_rate: Option<FrameRate>,
    pub bytes_read: u64,
    /// For a network camera, unless the caller has chosen the order of output.
    reordering: Option<Reordering>,
    /// A network camera is back, so its next key frame starts a new stream.
    is_reconnected: bool,
    /// The decoder is giving out the last frames of a lost connection, whose end is not the input's.
    is_draining: bool,
    /// Gets each packet as it is read.
    pub copy: Option<Writer>,
}

impl Decoding {
    pub fn new(packets: Packets, video: Video, is_live: bool, options: &FrameOptions) -> Result<Self, Error> {
        let mut config = options.decoder.clone();
        (config.coding, config.framing) = (video.coding, video.framing);
        let reordering = match &packets {
            Packets::File(clip) if clip.reader().content() == Content::Rtsp && !config.immediate_output => {
                Some(Reordering::new(clip.reader().reorders()))
            }
            _ => None,
        };
        Ok(Self {
            decoder: Decoder::new(config)?,
            waiting: extra_data(&video.extra_data).into_iter().collect(),
            sound: VecDeque::new(),
            has_read_all: false,
            failure: None,
            is_idle: true,
            has_frames: false,
            refusal: None,
            stats: DecoderStats::default(),
            stated_rate: None,
            bytes_read: 0,
            reordering,
            is_reconnected: false,
            is_draining: false,
            copy: None,
            packets,
            video,
            is_live,
        })
    }

    pub fn has_too_much_sound(&self) -> bool {
        self.sound.len() > MOST_SOUND_PACKETS
    }

    /// Fills the decoder's queue from a file. A read from a pipe may block while frames wait, so a pipe gives one
    /// packet, and only when the decoder is idle.
    fn feed(&mut self, options: &FrameOptions, warnings: &mut Vec<Warning>) {
        let mut may_read = !self.is_live || self.is_idle;
        loop {
            match self.waiting.pop_front() {
                Some(packet) => match offer(&self.decoder, options.task_mode, packet) {
                    Some(refused) => return self.waiting.push_front(refused),
                    None => may_read = !self.is_live,
                },
                None if may_read && !self.has_read_all && !self.has_too_much_sound() => self.read(options, warnings),
                None => return,
            }
        }
    }

    fn read(&mut self, options: &FrameOptions, warnings: &mut Vec<Warning>) {
        let next = match &mut self.packets {
            Packets::Camera(camera) => match camera.next(options, warnings) {
                Some(Captured::Jpeg(packet)) => Some(packet),
                _ => None,
            },
            Packets::File(clip) => match clip.next_packet().and_then(|next| self.note_packet(next, warnings)) {
                Ok(Some(packet)) if packet.track > 0 => return self.sound.push_back(packet),
                Ok(Some(TrackPacket { data, pts, dts, new_extra_data, .. })) => {
                    self.waiting.extend(new_extra_data.and_then(|record| extra_data(&record)));
                    let mut packet = Packet::new(data);
                    [packet.pts, packet.dts] = [pts, dts].map(Time::to_micros);
                    Some(packet)
                }
                end => {
                    self.failure = end.err();
                    None
                }
            },
        };
        self.bytes_read += next.as_ref().map_or(0, Packet::len) as u64;
        self.has_read_all = next.is_none();
        self.waiting.push_back(next.unwrap_or_else(Packet::end_of_stream));
    }

    /// Passes a packet, or the end, to all that follow the packets beside the decoder.
    fn note_packet(
        &mut self,
        next: Option<TrackPacket>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<TrackPacket>, Error> {
        self.take_warnings(warnings);
        if self.is_reconnected && next.as_ref().is_some_and(|packet| packet.track == 0 && packet.key) {
            self.decoder.drain(Packet::new(Vec::new()))?;
            (self.is_reconnected, self.is_draining) = (false, true);
        }
        if let (Some(reordering), Some(TrackPacket { track: 0, pts, .. })) = (&mut self.reordering, &next) {
            reordering.note(*pts, &self.decoder, warnings)?;
        }
        self.copy_packet(next.as_ref(), warnings)?;
        Ok(next)
    }

    fn take_warnings(&mut self, warnings: &mut Vec<Warning>) {
        let Packets::File(clip) = &mut self.packets else { return };
        for warning in clip.take_warnings() {
            self.is_reconnected |= matches!(warning, Warning::Reconnected { .. });
            warnings.push(warning);
        }
    }

    /// `None` completes the copy.
    fn copy_packet(&mut self, packet: Option<&TrackPacket>, warnings: &mut Vec<Warning>) -> Result<(), Error> {
        let Some(packet) = packet else { return self.finish_copy(warnings) };
        let Some(copy) = &mut self.copy else { return Ok(()) };
        copy.write(packet.clone()).map(|()| warnings.extend(copy.take_warnings()))
    }

    /// Copies a packet that is not to be decoded, and says whether there may be more.
    pub fn copy_next(&mut self, warnings: &mut Vec<Warning>) -> Result<bool, Error> {
        let is_copying = self.copy.is_some() && !std::mem::replace(&mut self.has_read_all, true);
        let (Packets::File(clip), true) = (&mut self.packets, is_copying) else {
            return self.failure.take().map_or(Ok(false), Err);
        };
        let next = clip.next_packet()?;
        self.take_warnings(warnings);
        self.copy_packet(next.as_ref(), warnings)?;
        self.has_read_all = next.is_none();
        Ok(next.is_some())
    }

    pub fn finish_copy(&mut self, warnings: &mut Vec<Warning>) -> Result<(), Error> {
        let Some(mut copy) = self.copy.take() else { return Ok(()) };
        copy.finish().map(|()| warnings.extend(copy.take_warnings()))
    }

    pub fn turn(&mut self, options: &FrameOptions, warnings: &mut Vec<Warning>) -> Result<Decoded, Error> {
        self.feed(options, warnings);
        self.take_warnings(warnings);
        let next = take_frame(&self.decoder, options.task_mode);
        self.is_idle = matches!(next, Ok(None));
        let skipped = |error: StreamError| Warning::StreamSkipped(error.to_string());
        match next {
            Ok(None) => {}
            Ok(Some(frame)) if frame.eos && !frame.info_change && self.is_draining => self.is_draining = false,
            Ok(Some(frame)) if frame.eos && !frame.info_change => {
                self.note_faults(options, warnings);
                return self.failure.take().or(self.refusal.take().map(Error::from)).map_or(Ok(Decoded::End), Err);
            }
            Ok(Some(frame)) => {
                // A key frame shows that the stream goes on after a refused part, which a bit error may have caused.
                warnings.extend(self.refusal.take_if(|_| frame.key).map(skipped));
                self.has_frames |= !frame.info_change;
                if frame.key {
                    self.note_faults(options, warnings);
                }
                return Ok(Decoded::Frame(frame));
            }
            Err(mpp_core::Error::Stream(error @ StreamError::Malformed(_))) => warnings.push(skipped(error)),
            Err(mpp_core::Error::Stream(error)) if self.has_frames && self.refusal.is_none() => {
                self.refusal = Some(error)
            }
            Err(error) => return Err(self.failure.take().unwrap_or(error.into())),
        }
        Ok(Decoded::Nothing)
    }

    /// Tells of what the decoder has counted, which no frame shows.
    fn note_faults(&mut self, options: &FrameOptions, warnings: &mut Vec<Warning>) {
        let before = std::mem::replace(&mut self.stats, self.decoder.stats());
        let DecoderStats { lost_slices, stream_faults, latest_stream_fault, needless_delay, skipped_pictures, .. } =
            self.stats;
        if lost_slices > before.lost_slices && self.has_frames {
            let count = lost_slices - before.lost_slices;
            warnings.push(Warning::StreamSkipped(format!("slices were lost for their damaged headers: {count}")));
        }
        let fault = latest_stream_fault.filter(|_| stream_faults > before.stream_faults);
        warnings.extend(fault.map(|fault| Warning::StreamSkipped(fault.to_string())));
        let delay = needless_delay.filter(|_| before.needless_delay.is_none() && self.is_live);
        warnings.extend(delay.map(|frames| Warning::NeedlessDelay { frames }));
        // Those before a start are not wanted.
        if skipped_pictures > before.skipped_pictures && options.clip.start <= Time::ZERO {
            warnings.push(Warning::PicturesSkipped(skipped_pictures - before.skipped_pictures));
        }
    }

    /// Gives a frame what the container adds to it, and says how it is presented.
    pub fn describe(&mut self, frame: &mut Frame) -> Presentation {
        frame.colour = self.video.colour_with(frame.colour);
        frame.aspect_ratio = self.video.aspect_ratio_with(frame.aspect_ratio);
        let mut presentation = Presentation::of(&self.video);
        if let Some(info) = frame.meta.get::<PictureInfo>() {
            self.stated_rate =
                info.frame_rate.filter(|rate| rate.per_second() <= MOST_FRAMES_A_SECOND).or(self.stated_rate);
            presentation.chroma_location = info.chroma_location.or(presentation.chroma_location);
        }
        presentation.frame_rate = self.rate_of(frame);
        if let Some(photograph) =
            frame.meta.get().and_then(|info: &JpegInfo| Photograph::new(info.exif.clone(), info.icc_profile.clone()))
        {
            frame.meta.insert(photograph);
        }
        presentation
    }

    /// Time stamps outrank the stream's word, unless they are those of its fields.
    fn rate_of(&self, frame: &Frame) -> Option<FrameRate> {
        let is_deinterlaced = frame.meta.get::<Cadence>().is_some();
        let put_out =
            |rate: FrameRate| FrameRate { frames: rate.frames.saturating_mul(1 + u32::from(is_deinterlaced)), ..rate };
        let Some(measured) = self.video.frame_rate.filter(|_| self.video.has_time_stamps).map(put_out) else {
            return self.stated_rate;
        };
        let has_fields = is_deinterlaced || frame.field_order != FieldOrder::Progressive;
        let is_half = |stated: &FrameRate| (2.0 * stated.per_second() / measured.per_second() - 1.0).abs() < 0.05;
        self.stated_rate.filter(|stated| has_fields && is_half(stated)).or(Some(measured))
    }

    /// After the end, starts again, and says whether it could.
    pub fn rewind(&mut self) -> Result<bool, Error> {
        let Packets::File(clip) = &mut self.packets else { return Ok(false) };
        if !clip.rewind()? {
            return Ok(false);
        }
        self.decoder.reset()?;
        self.waiting = extra_data(&self.video.extra_data).into_iter().collect();
        (self.has_read_all, self.has_frames) = (false, false);
        Ok(true)
    }
}

/// A stream with start codes has no record.
fn extra_data(record: &mpp_core::Bytes) -> Option<Packet> {
    Some(nal::extra_data_packet(record)).filter(|packet| !packet.is_empty())
}

/// Gives the packet back if there is no room for it. A decoder that has failed takes none either, and says why at its
/// output port, after the frames that it still has.
fn offer(decoder: &Decoder, task_mode: bool, packet: Packet) -> Option<Packet> {
    let outcome = match task_mode {
        false => decoder.put_packet(packet, Timeout::NoWait),
        true => match decoder.input().poll(Timeout::NoWait).and_then(|_| decoder.input().dequeue()) {
            Ok(Some(task)) => task.enqueue(packet),
            Ok(None) | Err(_) => return Some(packet),
        },
    };
    outcome.err().map(Rejected::into_input)
}

/// `None` means that the decoder needs input.
fn take_frame(decoder: &Decoder, task_mode: bool) -> Result<Option<Frame>, mpp_core::Error> {
    match task_mode {
        false => decoder.get_frame(Timeout::WhileBusy),
        true if decoder.output().poll(Timeout::WhileBusy)? => {
            Ok(decoder.output().dequeue()?.map(|task| task.enqueue()))
        }
        true => Ok(None),
    }
}

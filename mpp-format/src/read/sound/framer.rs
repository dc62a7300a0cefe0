//! Finds the frames in a stream of sound by their headers.

use std::collections::VecDeque;

use bytes::{Buf, Bytes, BytesMut};

use super::latm::{self, Latm};
use super::{Header, SoundForm, aac, dolby, mpeg, opus};
use crate::read::piece::Events;
use crate::{Sound, Time};

/// Enough for any header that is of a fixed length.
const HEADER_BYTES: usize = 8;
/// Far more than the substreams of E-AC-3 can come to.
const MOST_PACKET_BYTES: usize = 1 << 18;

pub struct Frame {
    /// With its header.
    whole: Bytes,
    header: Header,
    pub stamp: Option<Time>,
    /// Why it cannot be copied, where unpacking it has shown that.
    pub refusal: Option<&'static str>,
}

pub struct Framer {
    pub form: SoundForm,
    buffer: BytesMut,
    /// How many bytes came before the buffer.
    position: u64,
    /// Each with the position of its piece.
    stamps: VecDeque<(u64, Time)>,
    /// The buffer starts where a frame ended.
    is_in_step: bool,
    has_given: bool,
    latm: Latm,
    /// The latest stamp among frames that could not be unpacked yet, and how many have come since it.
    passed: Option<(Time, i64)>,
}

impl Frame {
    pub fn data(&self) -> Bytes {
        self.whole.slice(self.header.skipped..)
    }

    pub fn duration(&self) -> Time {
        self.header.duration
    }

    /// The error names sound that cannot be copied.
    pub fn describe(&self, form: SoundForm) -> Result<Sound, &'static str> {
        let (frame, rate) = (&self.whole[..], self.header.duration.time_base());
        match form {
            SoundForm::Mpeg if self.header.skipped > 0 => aac::describe_adts(frame, rate),
            SoundForm::Latm => self.refusal.map_or_else(|| aac::describe_adts(frame, rate), Err),
            SoundForm::Mpeg => Ok(mpeg::describe(frame, rate)),
            SoundForm::Dolby => dolby::describe(frame).ok_or("damaged"),
            SoundForm::Opus { channels } => {
                let priming = opus::control_header(frame).map_or(0, |(_, trim)| trim);
                opus::usual(channels, priming).ok_or("Opus with a channel layout of its own")
            }
        }
    }
}

impl Framer {
    pub fn new(form: SoundForm) -> Self {
        let (buffer, stamps) = Default::default();
        Self {
            form,
            buffer,
            position: 0,
            stamps,
            is_in_step: false,
            has_given: false,
            latm: Latm::default(),
            passed: None,
        }
    }

    pub fn push(&mut self, bytes: &[u8], stamp: Option<Time>) {
        if !bytes.is_empty() {
            self.stamps.extend(stamp.map(|stamp| (self.position + self.buffer.len() as u64, stamp)));
            self.buffer.extend_from_slice(bytes);
        }
    }

    /// Whether a frame has begun and not ended.
    pub fn is_within_frame(&self) -> bool {
        self.is_in_step && self.header(0).is_some()
    }

    fn header(&self, at: usize) -> Option<Header> {
        let bytes = self.buffer.get(at..)?;
        match self.form {
            SoundForm::Mpeg => aac::adts_header(bytes).or_else(|| mpeg::header(bytes)),
            SoundForm::Latm => latm::header(bytes),
            SoundForm::Dolby => dolby::header(bytes),
            SoundForm::Opus { .. } => opus::control_header(bytes).map(|(header, _)| header),
        }
    }

    /// The next whole frame. With `is_last`, no more bytes will come.
    pub fn next(&mut self, is_last: bool, events: &mut Events) -> Option<Frame> {
        while !self.buffer.is_empty() {
            let has_more = |bytes: usize| self.buffer.len() >= bytes + HEADER_BYTES || is_last;
            match self.header(0) {
                Some(header) if header.length > self.buffer.len() && (self.is_in_step || !is_last) => return None,
                Some(header) if header.length <= self.buffer.len() => {
                    // Chance makes headers too, so the first after a gap needs another to follow it.
                    let rate = |header: Header| header.duration.time_base();
                    let is_followed = self.header(header.length).is_some_and(|next| rate(next) == rate(header));
                    if self.is_in_step || is_followed || header.length == self.buffer.len() {
                        return self.with_its_substreams(header, is_last).map(|header| self.take(header));
                    } else if !has_more(header.length) {
                        return None;
                    }
                }
                None if !has_more(0) => return None,
                _ => {}
            }
            let is_padding = matches!(self.buffer[..], [0, ..] | [0xFF] | [0xFF, 0xFF, ..]);
            if !is_padding && std::mem::take(&mut self.is_in_step) && self.has_given {
                events.damage("some of the sound is not in frames, and is left out");
            }
            self.pass(1);
        }
        None
    }

    /// Extends a frame of E-AC-3 to six blocks of all its substreams, or gives `None` until they have come.
    fn with_its_substreams(&self, mut packet: Header, is_last: bool) -> Option<Header> {
        while self.form == SoundForm::Dolby && packet.length < MOST_PACKET_BYTES {
            let is_full = packet.duration.ticks() >= dolby::SAMPLES_IN_PACKET;
            let left = self.buffer.len() - packet.length;
            match self.header(packet.length) {
                Some(next) if is_full && next.duration > Time::ZERO => break,
                Some(next) if next.length <= left => {
                    packet.length += next.length;
                    packet.duration =
                        Time::new(packet.duration.ticks() + next.duration.ticks(), packet.duration.time_base());
                }
                _ if is_last => break,
                None if left >= HEADER_BYTES || left == 0 && is_full => break,
                _ => return None,
            }
        }
        Some(packet)
    }

    fn take(&mut self, header: Header) -> Frame {
        let mut stamp = None;
        while let Some((_, time)) = self.stamps.pop_front_if(|(at, _)| *at <= self.position) {
            stamp = Some(time);
        }
        (self.is_in_step, self.has_given) = (true, true);
        self.position += header.length as u64;
        let frame = Frame { whole: self.buffer.split_to(header.length).freeze(), header, stamp, refusal: None };
        if self.form == SoundForm::Latm { self.unpack(frame) } else { frame }
    }

    fn unpack(&mut self, frame: Frame) -> Frame {
        let since = frame.stamp.map(|stamp| (stamp, 0)).or(self.passed.take());
        let unpacked = self.latm.unpack(&frame.whole);
        let Some((header, whole)) =
            unpacked.clone().ok().flatten().and_then(|whole| Some((aac::adts_header(&whole)?, whole)))
        else {
            self.passed = since.map(|(stamp, frames)| (stamp, frames + 1));
            return Frame { refusal: unpacked.err(), ..frame };
        };
        let (samples, rate) = (header.duration.ticks(), header.duration.time_base());
        let stamp = since.map(|(stamp, frames)| stamp + Time::new(frames * samples, rate));
        Frame { whole, header, stamp, refusal: None }
    }

    fn pass(&mut self, bytes: usize) {
        self.buffer.advance(bytes);
        self.position += bytes as u64;
        while self.stamps.get(1).is_some_and(|&(at, _)| at <= self.position) {
            self.stamps.pop_front();
        }
    }
}

//! A coded stream in no container.

use std::io::BufRead;

use mpp_core::{Bytes, Coding, Framing, jpeg};

use super::demuxer::Demuxer;
use super::piece::Piece;
use super::recognise::prefixed_coding;
use super::resync::{MOST_BYTES, may_hold, search};
use super::tracks::{Declared, Packetizer, Tracks};
use crate::fields::big;
use crate::nal::START_CODE;
use crate::{Error, Media, Source, Warning};

const PIECE_BYTES: usize = 256 << 10;
const SOI: u8 = 0xD8;
const EOI: u8 = 0xD9;

#[derive(Clone, Copy)]
enum Cut {
    /// Anywhere, after at most so many bytes.
    Pieces(usize),
    /// After each NAL unit, whose length in four bytes is replaced by a start code.
    Prefixed,
    /// After each JPEG file.
    Files,
}

pub struct Bare {
    cut: Cut,
    start: u64,
}

impl Bare {
    pub fn open(
        source: &mut Source,
        tracks: &mut Tracks,
        coding: Coding,
        pieces: Option<usize>,
    ) -> Result<Self, Error> {
        let mut declared = Declared::stream(coding, Bytes::new(), 1);
        if let Media::Video(video) = &mut declared.track.media {
            video.has_time_stamps = false;
            if pieces.is_some() {
                (video.framing, declared.packetizer) = (Framing::Split, Packetizer::Whole);
            }
        }
        tracks.declare(0, || declared);
        let cut = match pieces {
            _ if coding.is_video() && prefixed_coding(source)?.is_some() => Cut::Prefixed,
            None if !coding.is_video() => Cut::Files,
            _ => Cut::Pieces(pieces.unwrap_or(PIECE_BYTES).max(1)),
        };
        Ok(Self { cut, start: source.position() })
    }
}

fn next_unit(source: &mut Source, tracks: &mut Tracks) -> Result<Bytes, Error> {
    let length = match source.peek(START_CODE.len())? {
        [] => return Ok(Bytes::new()),
        prefix => START_CODE.len() as u64 + big(prefix, 0, START_CODE.len()),
    };
    let unit = if may_hold(source, length) { source.take_bytes(length as usize)? } else { Bytes::new() };
    if (unit.len() as u64) < length {
        tracks.events.warn(Warning::CutShort);
        return Ok(Bytes::new());
    }
    Ok([&START_CODE, &unit[START_CODE.len()..]].concat().into())
}

/// The next file ends at its EOI, or else where another starts. Segments are stepped over, since they may hold a
/// thumbnail: T.81 B.1.1.
fn next_file(source: &mut Source, tracks: &mut Tracks) -> Result<Bytes, Error> {
    if !search(source, 3, u64::MAX, |bytes| bytes == [0xFF, SOI, 0xFF])? {
        return Ok(Bytes::new());
    }
    let mut at = 2;
    let length = loop {
        let bytes = source.buffered(at + 2)?;
        if bytes.len() < at + 2 || at as u64 > MOST_BYTES {
            tracks.events.warn(Warning::CutShort);
            break bytes.len();
        }
        match bytes[at..] {
            [0xFF, EOI, ..] => break at + 2,
            [0xFF, SOI, ..] => break at,
            [0xFF, 0xC0..=0xCF | 0xDA..=0xFE, ..] => at += 2 + big(source.peek(at + 4)?, at + 2, 2) as usize,
            _ => at = memchr::memchr(0xFF, &bytes[at + 1..]).map_or(bytes.len(), |step| at + 1 + step),
        }
    };
    let file = source.take_bytes(length)?;
    if let Media::Video(video) = &mut tracks.list[0].media
        && video.width == 0
        && let Ok(info) = jpeg::inspect(&file)
    {
        (video.width, video.height) = (info.width, info.height);
    }
    Ok(file)
}

impl Demuxer for Bare {
    fn advance(&mut self, source: &mut Source, tracks: &mut Tracks) -> Result<bool, Error> {
        let data = match self.cut {
            Cut::Pieces(most) if source.size().is_some() => source.take_bytes(most)?,
            Cut::Pieces(most) => {
                let there = source.fill_buf()?.len();
                source.take_bytes(there.min(most))?
            }
            Cut::Prefixed => next_unit(source, tracks)?,
            Cut::Files => next_file(source, tracks)?,
        };
        let has_more = !data.is_empty();
        tracks.push(0, Piece::at(None, data));
        Ok(has_more)
    }

    fn rewind(&mut self, source: &mut Source, _: &mut Tracks) -> Result<(), Error> {
        Ok(source.go_to(self.start).map(drop)?)
    }
}

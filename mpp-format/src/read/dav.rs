//! The DAV files of Dahua's cameras and recorders. No specification is public: the fields are those that other
//! readers' documentation describes.
//!
//! Each frame has a header, extensions that describe its stream, its data, and a trailer that repeats its length.

use std::time::{Duration, UNIX_EPOCH};

use mpp_core::{Bytes, Coding};

use super::clock::unwrapped;
use super::declare_sound::pcm;
use super::demuxer::{Demuxer, SyncPoint};
use super::pace::usual_rate;
use super::piece::Piece;
use super::resync::{may_hold, recover, search, skip_zeros};
use super::sound::SoundForm;
use super::tracks::{Declared, Tracks};
use crate::fields::{from, little};
use crate::{Error, Media, MediaKind, Sound, SoundCoding, Source, Time};

const HEADER_BYTES: usize = 24;
const TRAILER_BYTES: usize = 8;
const SOUND: u8 = 0xF0;
const RATES: [u32; 13] = [8000, 4000, 8000, 11025, 16000, 20000, 22050, 32000, 44100, 48000, 96000, 192_000, 64000];

struct Header {
    kind: u8,
    channel: u8,
    length: usize,
    /// By the recorder's calendar, in seconds since 1970.
    date: Option<i64>,
    /// The low 16 bits of a count.
    milliseconds: u64,
    extension_bytes: usize,
    /// Its last byte is the sum of the others.
    is_summed: bool,
}

impl Header {
    fn read(bytes: &[u8]) -> Option<Self> {
        let [b'D', b'H', b'A', b'V', kind @ 0xF0..=0xFF, _, channel, ..] = *bytes else { return None };
        let (length, extension_bytes) = (little(bytes, 12, 4) as usize, usize::from(*bytes.get(22)?));
        let (date, milliseconds) = (seconds_since_1970(little(bytes, 16, 4) as i64), little(bytes, 20, 2));
        let (&sum, summed) = bytes.get(..HEADER_BYTES)?.split_last()?;
        let is_summed = summed.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte)) == sum;
        let header = Self { kind, channel, length, date, milliseconds, extension_bytes, is_summed };
        (length >= HEADER_BYTES + extension_bytes + TRAILER_BYTES).then_some(header)
    }

    fn is_video(&self) -> bool {
        matches!(self.kind, 0xFB..=0xFE)
    }
}

pub fn is_frame(bytes: &[u8]) -> bool {
    Header::read(bytes).is_some()
}

/// From the top: the year after 2000, the month, day, hour, minute and second.
fn seconds_since_1970(date: i64) -> Option<i64> {
    let [year, month, day] = [2000 + (date >> 26), date >> 22 & 15, date >> 17 & 31];
    let before_month = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334].get(usize::try_from(month - 1).ok()?)?;
    let leap_days = (year - 1969 + i64::from(month > 2)) / 4;
    let days = 365 * (year - 1970) + leap_days + before_month + day - 1;
    Some(((days * 24 + (date >> 12 & 31)) * 60 + (date >> 6 & 63)) * 60 + (date & 63))
}

/// The extension with this tag. A tag says how long its extension is.
fn extension(mut extensions: &[u8], tag: u8) -> Option<&[u8]> {
    while *extensions.first()? != tag {
        let is_long = matches!(extensions[0], 0x82 | 0x88 | 0x8C | 0x91..=0x93 | 0x95 | 0x9A | 0x9B | 0xB3);
        extensions = from(extensions, if is_long { 8 } else { 4 });
    }
    Some(extensions)
}

fn declare_video(extensions: &[u8]) -> Declared {
    let format = extension(extensions, 0x81).unwrap_or_default();
    let coding = match little(format, 2, 1) {
        1 => return Declared::other(MediaKind::Video, "MPEG-4 part 2"),
        3 => Coding::Jpeg,
        12 => Coding::H265,
        _ => Coding::H264,
    };
    let mut declared = Declared::stream(coding, Bytes::new(), 1000);
    if let Media::Video(video) = &mut declared.track.media {
        let size = |at: usize| match extension(extensions, 0x82) {
            Some(pixels) => little(pixels, 4 + 2 * at, 2),
            None => 8 * little(extension(extensions, 0x80).unwrap_or_default(), 2 + at, 1),
        };
        (video.width, video.height) = (size(0) as usize, size(1) as usize);
        video.frame_rate = usual_rate((little(format, 3, 1) as f64).recip());
    }
    declared
}

fn declare_sound(extensions: &[u8]) -> Declared {
    let format = extension(extensions, 0x83).or(extension(extensions, 0x8C).map(|long| from(long, 1)));
    let [channels, coding, rate] = [1, 2, 3].map(|at| little(format.unwrap_or_default(), at, 1));
    let (channels, rate) = (channels.max(1) as u16, *RATES.get(rate as usize).unwrap_or(&8000));
    match coding {
        0x0A | 0x16 => Declared::sound(Sound::new(SoundCoding::MuLaw, rate, channels)),
        0x0E => Declared::sound(Sound::new(SoundCoding::ALaw, rate, channels)),
        0x0C | 0x10 => pcm(16, false, false, rate, channels),
        0x1A | 0x1F | 0x21 => Declared::framed_sound(SoundForm::Mpeg),
        0x0D => Declared::other(MediaKind::Sound, "ADPCM"),
        _ => Declared::unknown(MediaKind::Sound, format!("{coding:#04x}").as_bytes()),
    }
}

/// The date and the count of milliseconds of a frame, with the count's wraps undone.
type Moment = (Option<i64>, i64);

/// The count wraps every minute or so, and the date says how often it has.
fn moment(header: &Header, (date, count): Moment) -> Moment {
    let elapsed = header.date.zip(date).map_or(0, |(now, then)| 1000 * (now - then));
    (header.date, unwrapped(header.milliseconds, 16, count.saturating_add(elapsed)))
}

pub struct Dav {
    start: u64,
    /// How many headers in a row had the right checksum. Some writers leave it out, and may hit it by chance.
    summed: u32,
    first: Moment,
    latest: Moment,
}

impl Dav {
    pub fn open(source: &mut Source, tracks: &mut Tracks) -> Result<Self, Error> {
        // Some files start with a header of their own.
        search(source, HEADER_BYTES, u64::MAX, is_frame)?;
        let header =
            Header::read(source.peek(HEADER_BYTES)?).ok_or(Error::Damaged("this DAV file has no frames".into()))?;
        (tracks.clock.is_running, tracks.may_grow) = (true, true);
        tracks.creation_time = header.date.map(|seconds| UNIX_EPOCH + Duration::from_secs(seconds.unsigned_abs()));
        let first = (header.date, header.milliseconds.cast_signed());
        Ok(Self { start: source.position(), summed: 0, first, latest: first })
    }

    fn time(&self, moment: Moment) -> Time {
        Time::new(moment.1.saturating_sub(self.first.1), 1000)
    }
}

impl Demuxer for Dav {
    fn advance(&mut self, source: &mut Source, tracks: &mut Tracks) -> Result<bool, Error> {
        let Some(header) = Header::read(source.peek(HEADER_BYTES)?) else {
            let (zeros, has_more) = skip_zeros(source)?;
            if zeros > 0 && has_more {
                tracks.events.damage(format_args!("{zeros} bytes are zeros, and frames may be lost in them"));
                return Ok(search(source, HEADER_BYTES, u64::MAX, is_frame)?);
            }
            return Ok(has_more && recover(source, tracks, "no frame starts where one should", HEADER_BYTES, is_frame)?);
        };
        let frame = if may_hold(source, header.length as u64) { source.peek(header.length)? } else { &[] };
        let has_trailer = from(frame, header.length - TRAILER_BYTES).starts_with(b"dhav");
        if frame.len() < header.length || !has_trailer && frame[1..].windows(HEADER_BYTES).any(is_frame) {
            return Ok(recover(source, tracks, "a frame has a wrong length", HEADER_BYTES, is_frame)?);
        } else if !has_trailer {
            tracks.events.damage("a frame does not end where it says");
        } else if !header.is_summed && self.summed >= 3 {
            tracks.events.damage("a frame's header has a wrong checksum");
        }
        self.summed = if header.is_summed { self.summed.saturating_add(1) } else { 0 };
        let frame = source.take_bytes(header.length)?;
        let extensions = &frame[HEADER_BYTES..][..header.extension_bytes];
        let key = u64::from(header.channel) << 1 | u64::from(header.kind == SOUND);
        let track = match header.kind {
            SOUND => tracks.declare(key, || declare_sound(extensions)),
            _ if header.is_video() => tracks.declare(key, || declare_video(extensions)),
            _ => None,
        };
        if let Some(track) = track {
            self.latest = moment(&header, self.latest);
            let data = frame.slice(HEADER_BYTES + header.extension_bytes..header.length - TRAILER_BYTES);
            // Only a live input cannot wait to see whether a frame was sent in parts.
            let ends_picture = source.size().is_none();
            tracks.push(track, Piece { ends_picture, ..Piece::at(Some(self.time(self.latest)), data) });
        }
        Ok(true)
    }

    fn rewind(&mut self, source: &mut Source, _: &mut Tracks) -> Result<(), Error> {
        self.latest = self.first;
        Ok(source.go_to(self.start).map(drop)?)
    }

    fn sync_point(&self, source: &mut Source, end: u64, _: Option<Time>) -> Result<Option<SyncPoint>, Error> {
        let video = |bytes: &[u8]| Header::read(bytes).filter(|header| header.is_video() && header.date.is_some());
        let is_found = search(source, HEADER_BYTES, end, |bytes| video(bytes).is_some())?;
        let header = video(source.peek(HEADER_BYTES)?).filter(|_| is_found);
        Ok(header.map(|header| SyncPoint { position: source.position(), time: self.time(moment(&header, self.first)) }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_allow_for_leap_years() {
        let date = |year: i64, month: i64, day: i64| seconds_since_1970(year << 26 | month << 22 | day << 17 | 1 << 12);
        let expected = [946_688_400, 1_709_168_400, 1_709_254_800, 1_735_693_200];
        assert_eq!([date(0, 1, 1), date(24, 2, 29), date(24, 3, 1), date(25, 1, 1)], expected.map(Some));
        assert_eq!([date(24, 0, 1), date(24, 13, 1)], [None; 2]);
    }
}

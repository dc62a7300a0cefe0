//! AVI files, with the further RIFF chunks of OpenDML.
//!
//! Chunks are read in their order, and their times counted. No index is needed, so a pipe or an unfinished file will do.

use mpp_core::{Bytes, Coding};

use super::declare_sound;
use super::demuxer::Demuxer;
use super::pace::usual_rate;
use super::piece::Piece;
use super::resync::{may_hold, recover, search, skip_zeros};
use super::sound::bytes_per_sample;
use super::tracks::{Declared, MOST_TRACKS, Tracks, aspect_ratio};
use crate::fields::{from, little};
use crate::{Error, Media, MediaKind, Source, Time, Warning};

const HEADER_BYTES: usize = 8;
/// With the type of a list.
const LIST_BYTES: usize = 12;
const BITMAP_BYTES: usize = 40;

/// The coding that a `BITMAPINFOHEADER` names and the extra data that follows it, or else a track that is not read.
pub fn coding_of_bitmap(bitmap: &Bytes) -> Result<(Coding, Bytes), Box<Declared>> {
    let code = (little(bitmap, 16, 4) as u32).to_le_bytes();
    let named = |name| Err(Declared::other(MediaKind::Video, name).into());
    let coding = match &code.map(|letter| letter.to_ascii_uppercase()) {
        b"H264" | b"X264" | b"AVC1" | b"DAVC" | b"VSSH" | b"Q264" | b"V264" => Coding::H264,
        b"HEVC" | b"H265" | b"X265" | b"HEV1" | b"HVC1" => Coding::H265,
        b"MJPG" | b"MJPA" | b"JPEG" | b"AVRN" | b"AVDJ" | b"DMB1" | b"IJPG" => Coding::Jpeg,
        b"XVID" | b"DIVX" | b"DX50" | b"FMP4" | b"MP4V" => return named("MPEG-4 part 2"),
        b"MPNG" | b"PNG1" => return named("PNG"),
        b"DVSD" => return named("DV"),
        b"\0\0\0\0" | b"YUY2" | b"UYVY" | b"I420" | b"YV12" | b"NV12" => return named("uncompressed"),
        _ => return Err(Declared::unknown(MediaKind::Video, &code).into()),
    };
    Ok((coding, bitmap.slice(BITMAP_BYTES.min(bitmap.len())..)))
}

/// The number of the stream to which a chunk with this header belongs.
fn stream_number(header: &[u8]) -> Option<usize> {
    match *header {
        [tens @ b'0'..=b'9', ones @ b'0'..=b'9', b'd', b'b' | b'c', ..]
        | [tens @ b'0'..=b'9', ones @ b'0'..=b'9', b'w', b'b', ..] => {
            Some(usize::from(10 * (tens - b'0') + ones - b'0'))
        }
        _ => None,
    }
}

#[derive(Clone, Default)]
struct Stream {
    /// `None` if it is not read.
    track: Option<usize>,
    /// One unit of its clock, and the bytes in one. With none, each chunk is a unit.
    unit: Time,
    unit_bytes: u64,
    /// The units or bytes so far.
    count: u64,
    /// Its chunks may start within a frame, so only the first is stamped.
    is_stamped_once: bool,
    has_begun: bool,
}

impl Stream {
    fn time(&self) -> Time {
        let units = (self.count / self.unit_bytes.max(1)).cast_signed();
        self.unit.times(units)
    }
}

#[derive(Clone, Default)]
struct Progress {
    streams: Vec<Stream>,
    /// Where the latest list of chunks says that it ends.
    list_end: Option<u64>,
    /// The last chunk had an odd size, so a byte of padding should follow.
    is_odd: bool,
}

pub struct Avi {
    start: u64,
    first: Progress,
    now: Progress,
}

/// The chunks that describe one stream.
#[derive(Default)]
struct Description {
    header: Bytes,
    format: Bytes,
    properties: Bytes,
}

impl Description {
    fn declare(&self, number: usize, frame_microseconds: u64, tracks: &mut Tracks) -> Stream {
        let [scale, rate, start, length, sample_bytes] = [20, 24, 28, 32, 44].map(|at| little(&self.header, at, 4));
        let unit = match (scale, rate, frame_microseconds) {
            (1.., 1.., _) => Time::new(scale as i64, rate as u32),
            (.., 1..) => Time::new(frame_microseconds as i64, 1_000_000),
            _ => Time::new(1, 25),
        };
        let mut stream = Stream { unit, ..Stream::default() };
        let declared = match self.header.get(..4) {
            Some(b"vids") => {
                let duration = unit.times(length as i64);
                tracks.duration = tracks.duration.max(Some(duration).filter(|_| length > 0));
                self.video(unit)
            }
            Some(b"auds") => {
                let declared = declare_sound::wave(&self.format);
                stream.unit_bytes = sample_bytes;
                match declared.track.sound().and_then(|sound| Some((bytes_per_sample(sound)?, sound.sample_rate))) {
                    Some((bytes, rate)) => (stream.unit, stream.unit_bytes) = (Time::new(1, rate), bytes as u64),
                    None => stream.is_stamped_once = sample_bytes > 0,
                }
                declared
            }
            Some(b"iavs") => Declared::other(MediaKind::Video, "DV"),
            Some(b"txts") => Declared::other(MediaKind::Subtitles, "text"),
            kind => Declared::unknown(MediaKind::Data, kind.unwrap_or_default()),
        };
        stream.count = start * stream.unit_bytes.max(1);
        stream.track = tracks.declare(number as u64, || declared);
        stream
    }

    fn video(&self, unit: Time) -> Declared {
        let mut declared = match coding_of_bitmap(&self.format) {
            Ok((coding, extra_data)) => Declared::stream(coding, extra_data, unit.time_base()),
            Err(other) => *other,
        };
        if let Media::Video(video) = &mut declared.track.media {
            // A height below 0 says which way up uncompressed rows are.
            let [width, height] = [4, 8].map(|at| (little(&self.format, at, 4) as u32).cast_signed().unsigned_abs());
            (video.width, video.height, video.frame_rate) =
                (width as usize, height as usize, usual_rate(unit.seconds()));
            let [down, across] = [20, 22].map(|at| little(&self.properties, at, 2));
            video.aspect_ratio = aspect_ratio(across * u64::from(height), down * u64::from(width));
        }
        declared
    }
}

impl Avi {
    pub fn open(source: &mut Source, tracks: &mut Tracks) -> Result<Self, Error> {
        let (mut descriptions, mut frame_microseconds, mut first) = (Vec::<Description>::new(), 0, Progress::default());
        loop {
            let (start, header) = (source.position(), source.peek(LIST_BYTES)?);
            let Some(&id) = header.first_chunk().filter(|_| stream_number(header).is_none()) else { break };
            let size = little(header, 4, 4);
            if matches!(&id, b"RIFF" | b"LIST") {
                let is_data = from(header, HEADER_BYTES) == b"movi";
                source.go_to(start + LIST_BYTES as u64)?;
                if is_data {
                    first.list_end = list_end(start, size);
                    break;
                }
                continue;
            } else if !may_hold(source, size) || !is_named(&id) {
                source.go_to(start + 1)?;
                search(source, 4, u64::MAX, |id| {
                    matches!(id, b"LIST" | b"strh" | b"strf") || stream_number(id).is_some()
                })?;
                continue;
            }
            source.go_to(start + HEADER_BYTES as u64)?;
            let payload = Bytes::copy_from_slice(source.peek(size.min(1 << 16) as usize)?);
            source.go_to(start + HEADER_BYTES as u64 + size.next_multiple_of(2))?;
            let count = descriptions.len();
            match (&id, descriptions.last_mut()) {
                (b"avih", _) => frame_microseconds = little(&payload, 0, 4),
                (b"strh", _) if count < MOST_TRACKS => {
                    descriptions.push(Description { header: payload, ..Default::default() })
                }
                (b"strf", Some(latest)) => latest.format = payload,
                (b"vprp", Some(latest)) => latest.properties = payload,
                _ => {}
            }
        }
        if descriptions.is_empty() {
            return Err(Error::Damaged("this AVI file describes no streams".into()));
        }
        let declare =
            |(number, description): (usize, &Description)| description.declare(number, frame_microseconds, tracks);
        first.streams = descriptions.iter().enumerate().map(declare).collect();
        Ok(Self { start: source.position(), now: first.clone(), first })
    }
}

/// A writer that could not go back leaves the size of a list at 0, 4 or all ones.
fn list_end(start: u64, size: u64) -> Option<u64> {
    (5..u32::MAX.into()).contains(&size).then(|| start + HEADER_BYTES as u64 + size)
}

fn is_named(id: &[u8]) -> bool {
    id.iter().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b' ' | b'_'))
}

impl Progress {
    /// Reads the next chunk, or with `is_skipping` only counts it. Says whether there may be more.
    fn advance(&mut self, source: &mut Source, tracks: &mut Tracks, is_skipping: bool) -> Result<bool, Error> {
        // Some writers leave the padding out.
        if std::mem::take(&mut self.is_odd) && stream_number(source.peek(4)?).is_none() {
            source.go_to(source.position() + 1)?;
        }
        let (start, count) = (source.position(), self.streams.len());
        let header = source.peek(HEADER_BYTES)?;
        let (id, size) = (header.first_chunk().copied().unwrap_or([0; 4]), little(header, 4, 4));
        let (is_whole, end) = (header.len() == HEADER_BYTES, start + HEADER_BYTES as u64 + size);
        let is_data = |header: &[u8]| stream_number(header).is_some_and(|number| number < count) && header[7] == 0;
        if is_whole && matches!(&id, b"RIFF" | b"LIST") {
            if from(source.peek(LIST_BYTES)?, HEADER_BYTES) == b"movi" {
                self.list_end = list_end(start, size);
            }
            return Ok(source.go_to(start + LIST_BYTES as u64).map(|_| true)?);
        } else if id == [0; 4] && !skip_zeros(source)?.1 {
            if self.list_end.is_some_and(|end| start + 1 < end) {
                tracks.events.warn(Warning::CutShort);
            }
            return Ok(false);
        }
        // Streams that are not read have chunks of other kinds, such as text and palettes.
        let owner = stream_number(&[id[0], id[1], b'd', b'c']).and_then(|number| self.streams.get(number));
        let is_known = matches!(&id, b"JUNK" | b"idx1" | [b'i', b'x', ..] | [.., b'i', b'x'])
            || owner.is_some_and(|stream| !stream.track.is_some_and(|track| tracks.is_read(track)));
        let stream = stream_number(&id).and_then(|number| self.streams.get_mut(number));
        // What follows a list is an index or a maker's own data, which nothing needs.
        let is_spare = stream.is_none() && self.list_end.is_some_and(|end| start >= end);
        if !is_whole || stream.is_none() && !is_known && !(is_spare && is_named(&id)) || !may_hold(source, end - start)
        {
            if is_spare {
                source.go_to(start + 1)?;
                return Ok(id != *b"idx1" && search(source, 4, u64::MAX, |id| id == b"RIFF")?);
            } else if id == [0; 4] {
                tracks.events.damage(format_args!(
                    "{} bytes are zeros, and frames may be lost in them",
                    source.position() - start
                ));
                return Ok(search(source, HEADER_BYTES, u64::MAX, is_data)?);
            }
            return Ok(recover(source, tracks, "no chunk starts where one should", HEADER_BYTES, is_data)?);
        }
        self.is_odd = size % 2 == 1;
        if let Some(stream) = stream {
            let pts = Some(stream.time()).filter(|_| !(stream.is_stamped_once && stream.has_begun));
            // An empty chunk of video stands for a frame that the recorder dropped.
            stream.count += if stream.unit_bytes > 0 { size } else { u64::from(size > 0 || id[2] != b'w') };
            if let Some(track) = stream.track.filter(|&track| tracks.wants(track) && size > 0 && !is_skipping) {
                let chunk = source.take_bytes((end - start) as usize)?;
                if source.position() == end {
                    stream.has_begun = true;
                    tracks.push(track, Piece { ends_picture: true, ..Piece::at(pts, chunk.slice(HEADER_BYTES..)) });
                }
            }
        }
        let is_there = source.go_to(end)?;
        if !is_there && !is_spare {
            tracks.events.warn(Warning::CutShort);
        }
        Ok(is_there)
    }
}

impl Demuxer for Avi {
    fn advance(&mut self, source: &mut Source, tracks: &mut Tracks) -> Result<bool, Error> {
        self.now.advance(source, tracks, false)
    }

    fn rewind(&mut self, source: &mut Source, _: &mut Tracks) -> Result<(), Error> {
        self.now = self.first.clone();
        Ok(source.go_to(self.start).map(drop)?)
    }

    /// Goes from header to header, counting.
    fn skip(&mut self, source: &mut Source, tracks: &mut Tracks, video: usize, time: Time) -> Result<bool, Error> {
        let Some(index) = self.now.streams.iter().position(|stream| stream.track == Some(video)) else {
            return Ok(false);
        };
        while self.now.streams[index].time() < time && self.now.advance(source, tracks, true)? {}
        Ok(source.position() != self.start)
    }
}

//! What the reader of each container does, and the search by time that those without an index share.

use std::io;

use super::tracks::Tracks;
use crate::{Error, Source, Time, Warning};

/// The limit of a frame, and also of an index or a header.
pub const MOST_BYTES: u64 = 256 << 20;
/// A search by time ends when it has come this near. A shorter file is simply read from its start.
#[allow(unexpected_cfgs, reason = "a fuzzer's inputs are short, and must reach the search too")]
const NEAR_BYTES: u64 = if cfg!(fuzzing) { 256 } else { 1 << 20 };
/// A clock must rise across this many parts of a file for a search by halves to be trusted.
const PARTS: u64 = 16;

/// A place from which a container can be read, and about the time of the video there.
#[derive(Clone, Copy, Debug)]
pub struct Landmark {
    pub position: u64,
    pub time: Time,
}

pub trait Demuxer: Send {
    /// Reads on a little, and says whether there may be more.
    fn advance(&mut self, source: &mut Source, tracks: &mut Tracks) -> Result<bool, Error>;

    /// Goes back to the first packet.
    fn rewind(&mut self, source: &mut Source, tracks: &mut Tracks) -> Result<(), Error>;

    /// Just after a rewind, skips to about `time`, or stays where it is. Says whether it has moved.
    fn skip(&mut self, source: &mut Source, _tracks: &mut Tracks, _video: usize, time: Time) -> Result<bool, Error> {
        let start = source.position();
        let found = bisect(self, source, time)?;
        source.go_to(found.map_or(start, |landmark| landmark.position))?;
        Ok(found.map(|landmark| self.resume(landmark.time)).is_some())
    }

    /// Goes on to the next landmark before `end`. `near` is a time near it, for a clock that wraps.
    fn landmark(&self, _source: &mut Source, _end: u64, _near: Option<Time>) -> Result<Option<Landmark>, Error> {
        Ok(None)
    }

    /// Prepares to read from a landmark with this time.
    fn resume(&mut self, _time: Time) {}
}

/// Landmarks spread over the file from where the source stands, or none if their times do not rise.
fn survey<D: Demuxer + ?Sized>(demuxer: &D, source: &mut Source) -> Result<Vec<Landmark>, Error> {
    let (start, size) = (source.position(), source.size().unwrap_or(0));
    let part = size.saturating_sub(start).div_ceil(PARTS);
    let mut landmarks: Vec<Landmark> = Vec::new();
    for from in (0..PARTS).map(|index| start + index * part) {
        source.go_to(from)?;
        let latest = landmarks.last().map(|landmark| landmark.time);
        match demuxer.landmark(source, from + part.min(32 * NEAR_BYTES), latest)? {
            Some(found) if latest.is_some_and(|latest| found.time + Time::new(1, 2) < latest) => return Ok(Vec::new()),
            found => landmarks.extend(found),
        }
    }
    Ok(landmarks)
}

/// The last landmark at or before `time`, to within [`NEAR_BYTES`], unless that is the first of all.
fn bisect<D: Demuxer + ?Sized>(demuxer: &D, source: &mut Source, time: Time) -> Result<Option<Landmark>, Error> {
    let size = source.size().unwrap_or(0);
    let landmarks = if size > 4 * NEAR_BYTES { survey(demuxer, source)? } else { Vec::new() };
    let count = landmarks.iter().take_while(|landmark| landmark.time <= time).count();
    let Some(mut best) = count.checked_sub(1).map(|last| landmarks[last]) else { return Ok(None) };
    let mut end = landmarks.get(count).map_or(size, |landmark| landmark.position);
    while end.saturating_sub(best.position) > NEAR_BYTES {
        let middle = best.position.midpoint(end);
        source.go_to(middle)?;
        match demuxer.landmark(source, end, Some(best.time))? {
            Some(found) if (best.time..=time).contains(&found.time) => best = found,
            _ => end = middle,
        }
    }
    Ok(Some(best).filter(|best| best.position != landmarks[0].position))
}

/// From a file's first landmark to its last, if its clock seems not to jump. The source is left where it was.
pub fn span(demuxer: &dyn Demuxer, source: &mut Source) -> Result<Option<Time>, Error> {
    let (position, size) = (source.position(), source.size().unwrap_or(0));
    source.go_to(0)?;
    let landmarks = survey(demuxer, source)?;
    let mut span = None;
    if let (Some(first), Some(&(mut last))) = (landmarks.first(), landmarks.last()) {
        source.go_to(last.position.max(size.saturating_sub(NEAR_BYTES)))?;
        while let Some(found) = demuxer.landmark(source, size, Some(last.time))? {
            last = Landmark { time: last.time.max(found.time), ..found };
            source.go_to(found.position + 1)?;
        }
        // Where the landmarks stop early, another recording has been joined on.
        span = Some(last.time - first.time).filter(|_| last.position >= size - size / 4);
    }
    source.go_to(position)?;
    Ok(span)
}

/// Goes on to the first `length` bytes before `end` that `is_start` accepts, and says whether there were any.
pub fn search(source: &mut Source, length: usize, end: u64, is_start: impl Fn(&[u8]) -> bool) -> io::Result<bool> {
    while let Some(left) = end.checked_sub(source.position()).filter(|&left| left > 0) {
        let position = source.position();
        let bytes = source.buffered(length)?;
        let places = (bytes.len() + 1).saturating_sub(length).min(left.try_into().unwrap_or(usize::MAX));
        let found = bytes.windows(length).take(places).position(&is_start);
        let step = if places == 0 { bytes.len() } else { found.unwrap_or(places) };
        source.go_to(position + step as u64)?;
        if found.is_some() || places == 0 {
            return Ok(found.is_some());
        }
    }
    Ok(false)
}

/// Skips damage up to what `is_start` accepts, says so, and says whether there is more to read.
pub fn recover(
    source: &mut Source,
    tracks: &mut Tracks,
    cause: &str,
    length: usize,
    is_start: impl Fn(&[u8]) -> bool,
) -> io::Result<bool> {
    let position = source.position();
    source.go_to(position + 1)?;
    let is_found = search(source, length, u64::MAX, is_start)?;
    tracks.events.warn(match is_found {
        true => {
            let cause = format!("{cause}; the {} bytes from there are skipped", source.position() - position);
            Warning::Damaged { position, cause }
        }
        false => Warning::CutShort,
    });
    Ok(is_found)
}

/// Skips zeros, with which recorders pad and preallocate. Says how many there were, and whether anything follows.
pub fn skip_zeros(source: &mut Source) -> io::Result<(u64, bool)> {
    let start = source.position();
    let has_more = search(source, 1, u64::MAX, |bytes| bytes[0] != 0)?;
    Ok((source.position() - start, has_more))
}

/// Whether `bytes` more can be there, judged without reading them.
pub fn may_hold(source: &Source, bytes: u64) -> bool {
    bytes <= MOST_BYTES && source.size().is_none_or(|size| source.position().saturating_add(bytes) <= size)
}

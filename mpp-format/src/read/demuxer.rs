//! What the reader of each container does, and the search by time that those without an index share.

use super::tracks::Tracks;
use crate::{Error, Source, Time};

/// A search by time ends when it has come this near. A shorter file is simply read from its start.
#[allow(unexpected_cfgs, reason = "a fuzzer's inputs are short, and must reach the search too")]
const NEAR_BYTES: u64 = if cfg!(fuzzing) { 256 } else { 1 << 20 };
/// A clock must rise across this many parts of a file for a search by halves to be trusted.
const PARTS: u64 = 16;

/// A place from which a container can be read, and about the time of the video there.
#[derive(Clone, Copy, Debug)]
pub struct SyncPoint {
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
        source.go_to(found.map_or(start, |sync_point| sync_point.position))?;
        Ok(found.map(|sync_point| self.resume(sync_point.time)).is_some())
    }

    /// Goes on to the next sync point before `end`. `near` is a time near it, for a clock that wraps.
    fn sync_point(&self, _source: &mut Source, _end: u64, _near: Option<Time>) -> Result<Option<SyncPoint>, Error> {
        Ok(None)
    }

    /// Prepares to read from a sync point with this time.
    fn resume(&mut self, _time: Time) {}
}

/// Sync points spread over the file from where the source stands, or none if their times do not rise.
fn survey<D: Demuxer + ?Sized>(demuxer: &D, source: &mut Source) -> Result<Vec<SyncPoint>, Error> {
    let (start, size) = (source.position(), source.size().unwrap_or(0));
    let part = size.saturating_sub(start).div_ceil(PARTS);
    let mut sync_points: Vec<SyncPoint> = Vec::new();
    for from in (0..PARTS).map(|index| start + index * part) {
        source.go_to(from)?;
        let latest = sync_points.last().map(|sync_point| sync_point.time);
        match demuxer.sync_point(source, from + part.min(32 * NEAR_BYTES), latest)? {
            Some(found) if latest.is_some_and(|latest| found.time + Time::new(1, 2) < latest) => return Ok(Vec::new()),
            found => sync_points.extend(found),
        }
    }
    Ok(sync_points)
}

/// The last sync point at or before `time`, to within [`NEAR_BYTES`], unless that is the first of all.
fn bisect<D: Demuxer + ?Sized>(demuxer: &D, source: &mut Source, time: Time) -> Result<Option<SyncPoint>, Error> {
    let size = source.size().unwrap_or(0);
    let sync_points = if size > 4 * NEAR_BYTES { survey(demuxer, source)? } else { Vec::new() };
    let count = sync_points.iter().take_while(|sync_point| sync_point.time <= time).count();
    let Some(mut best) = count.checked_sub(1).map(|last| sync_points[last]) else { return Ok(None) };
    let mut end = sync_points.get(count).map_or(size, |sync_point| sync_point.position);
    while end.saturating_sub(best.position) > NEAR_BYTES {
        let middle = best.position.midpoint(end);
        source.go_to(middle)?;
        match demuxer.sync_point(source, end, Some(best.time))? {
            Some(found) if (best.time..=time).contains(&found.time) => best = found,
            _ => end = middle,
        }
    }
    Ok(Some(best).filter(|best| best.position != sync_points[0].position))
}

/// From a file's first sync point to its last, if its clock seems not to jump. The source is left where it was.
pub fn span(demuxer: &dyn Demuxer, source: &mut Source) -> Result<Option<Time>, Error> {
    let (position, size) = (source.position(), source.size().unwrap_or(0));
    source.go_to(0)?;
    let sync_points = survey(demuxer, source)?;
    let mut span = None;
    if let (Some(first), Some(&(mut last))) = (sync_points.first(), sync_points.last()) {
        source.go_to(last.position.max(size.saturating_sub(NEAR_BYTES)))?;
        while let Some(found) = demuxer.sync_point(source, size, Some(last.time))? {
            last = SyncPoint { time: last.time.max(found.time), ..found };
            source.go_to(found.position + 1)?;
        }
        // Where the sync points stop early, another recording has been joined on.
        span = Some(last.time - first.time).filter(|_| last.position >= size - size / 4);
    }
    source.go_to(position)?;
    Ok(span)
}

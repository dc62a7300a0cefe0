//! The tracks of a `moov` box.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use mpp_core::encode::Rotation;

use super::boxes::Atom;
use super::edits::Edits;
use super::run::{Defaults, Run};
use super::table::Table;
use super::{Sample, entry};
use crate::read::sound::bytes_per_sample;
use crate::read::tracks::{Declared, MOST_TRACKS, Tracks};
use crate::{Media, Time, Warning};

const MOST_DESCRIPTIONS: usize = 1 << 16;
/// How many samples of plain sound make a packet.
const GROUPING: u32 = 1024;
const SECONDS_FROM_1904_TO_1970: u64 = 2_082_844_800;

/// A track, and how far it has been read.
#[derive(Clone, Default)]
pub struct Stream {
    pub id: u32,
    /// `None` if it is not read.
    pub track: Option<usize>,
    handler: [u8; 4],
    timescale: u32,
    /// What the edit list adds to each time, and what is taken off each decoding time so that none is late.
    delay: i64,
    pub lead: i64,
    entries: Arc<[Atom]>,
    /// The entry that the track's packetizer has, and whether it could take it.
    description: Option<(u32, bool)>,
    /// Of plain sound.
    sample_bytes: Option<u32>,
    pub table: Table,
    pub defaults: Defaults,
    pub runs: VecDeque<Run>,
    /// The decoding time of the next fragment, if that states none.
    pub fragment_time: i64,
    next: Option<Sample>,
}

impl Stream {
    /// The next sample, which stays the next. Those of fragments follow the movie's own.
    pub fn peek(&mut self) -> Option<Sample> {
        self.next = self.next.or_else(|| self.table.next());
        while self.next.is_none() {
            let run = self.runs.front_mut()?;
            let is_grouped = self.sample_bytes.is_some_and(|bytes| run.is_grouped_by(bytes));
            self.next = run.next(if is_grouped { GROUPING } else { 1 });
            self.runs.pop_front_if(|_| self.next.is_none());
        }
        self.next
    }

    pub fn pass(&mut self) {
        self.next = None;
    }

    /// Passes a sample that cannot be read, and those that lie right after it.
    pub fn pass_neighbours(&mut self) {
        self.next = None;
        self.table.skip_chunk();
        self.runs.pop_front();
    }

    pub fn pass_all(&mut self) {
        self.next = None;
        self.table.skip_all();
        self.runs.clear();
    }

    /// Goes to the table's last key sample that is decoded at or before `time`, and says whether that is a move.
    /// Samples must fit in `file_bytes`, which bounds the work.
    pub fn skip_table(&mut self, time: Time, mut file_bytes: u64) -> bool {
        let (mut best, mut count) = (self.table.cursor, 0_u64);
        loop {
            let before = self.table.cursor;
            let Some(sample) = self.table.next().filter(|sample| self.times(sample).1 <= time) else { break };
            let Some(left) = file_bytes.checked_sub(sample.size) else { break };
            file_bytes = left;
            if sample.key {
                (best, count) = (before, count + 1);
            }
        }
        self.table.cursor = best;
        count > 1
    }

    /// The presentation time, the decoding time and the duration.
    pub fn times(&self, sample: &Sample) -> (Time, Time, Time) {
        let time = |shift| Time::new(sample.time.saturating_add(shift).saturating_add(self.delay), self.timescale);
        (time(sample.shift.into()), time(-self.lead), Time::new(sample.duration, self.timescale))
    }

    /// Gives the track's packetizer a sample entry, numbered from 1, and says whether its samples can be read.
    pub fn describe(&mut self, number: u32, track: usize, tracks: &mut Tracks) -> bool {
        if self.description.is_none_or(|(current, _)| current != number) {
            let entry = self.entries.get((number as usize).wrapping_sub(1)).or(self.entries.first());
            let declared = entry::declare(self.handler, &entry.cloned().unwrap_or_default(), self.timescale);
            self.description = Some((number, tracks.redeclare(track, declared)));
        }
        self.description.is_some_and(|(_, is_readable)| is_readable)
    }
}

#[derive(Clone, Default)]
pub struct Movie {
    pub streams: Vec<Stream>,
    pub is_fragmented: bool,
}

impl Movie {
    /// Declares the tracks that are new. `base` is where the file starts that the offsets count from.
    pub fn read(moov: &Atom, base: u64, tracks: &mut Tracks) -> Self {
        let (mvhd, mvex) = (moov.child(b"mvhd"), moov.find(b"mvex"));
        let width = mvhd.time_bytes();
        let timescale = mvhd.number(4 + 2 * width, 4) as u32;
        if tracks.list.is_empty() {
            // Some writers count from 1970.
            let seconds = Some(mvhd.number(4, width)).filter(|&seconds| seconds > 0);
            let seconds = seconds.map(|seconds| seconds.checked_sub(SECONDS_FROM_1904_TO_1970).unwrap_or(seconds));
            tracks.creation_time = seconds.and_then(|seconds| UNIX_EPOCH.checked_add(Duration::from_secs(seconds)));
            let ticks = match mvex.as_ref().map(|mvex| mvex.child(b"mehd")) {
                Some(mehd) => mehd.number(4, mehd.time_bytes()),
                None => mvhd.number(8 + 2 * width, width),
            };
            let is_stated = |&ticks: &i64| ticks > 0 && ticks != u32::MAX.into() && timescale > 0;
            tracks.duration = Some(ticks.cast_signed()).filter(is_stated).map(|ticks| Time::new(ticks, timescale));
        }
        let mut movie = Self { streams: Vec::new(), is_fragmented: mvex.is_some() };
        let extensions: Vec<_> = mvex.unwrap_or_default().all(b"trex").take(MOST_TRACKS).collect();
        for trak in moov.all(b"trak").take(MOST_TRACKS + 1) {
            let mut stream = movie.read_track(&trak, timescale, base, tracks);
            let trex = extensions.iter().find(|trex| trex.number(4, 4) == stream.id.into());
            stream.defaults = trex.map(Defaults::of).unwrap_or_default();
            movie.streams.push(stream);
        }
        movie
    }

    fn read_track(&self, trak: &Atom, movie_timescale: u32, base: u64, tracks: &mut Tracks) -> Stream {
        let (tkhd, mdia) = (trak.child(b"tkhd"), trak.child(b"mdia"));
        let (mdhd, stbl) = (mdia.child(b"mdhd"), mdia.child(b"minf").child(b"stbl"));
        let id = tkhd.number(4 + 2 * tkhd.time_bytes(), 4) as u32;
        let timescale = Some(mdhd.number(4 + 2 * mdhd.time_bytes(), 4) as u32).filter(|&ticks| ticks > 0);
        let timescale = timescale.unwrap_or(movie_timescale.max(1));
        let handler = (mdia.child(b"hdlr").number(8, 4) as u32).to_be_bytes();
        let entries: Arc<[_]> = stbl.child(b"stsd").after(8).children().take(MOST_DESCRIPTIONS).collect();
        let edits = Edits::read(&trak.child(b"edts").child(b"elst"), movie_timescale, timescale);
        let mut table = Table::read(&stbl, base);

        let mut declared = entry::declare(handler, &entries.first().cloned().unwrap_or_default(), timescale);
        let sample_bytes = declared.track.sound().and_then(bytes_per_sample).map(|bytes| bytes as u32);
        sample_bytes.inspect(|&bytes| table.group_samples_of(bytes, GROUPING));
        let frame_rate = table.frame_rate(timescale);
        declared.prime(edits.trimmed);
        let Declared { track, .. } = &mut declared;
        // The list is written before the fragments, whose length it cannot know.
        (track.shown_from, track.shown_until) = (edits.shown_from, edits.shown_until.filter(|_| !self.is_fragmented));
        track.packet_count = (!self.is_fragmented && table.grouping == 1).then_some(table.count.into());
        track.is_default = tkhd.number(3, 1) & 1 == 1;
        track.language = language(mdhd.number(8 + 3 * mdhd.time_bytes(), 2));
        if let Media::Video(video) = &mut track.media {
            (video.rotation, video.mirrored) = orientation(&tkhd.after(28 + 3 * tkhd.time_bytes()));
            video.frame_rate = frame_rate;
        }
        // Two tracks with one number are still two tracks.
        let twins = self.streams.iter().filter(|stream| stream.id == id).count() as u64;
        let track = tracks.declare(twins << 32 | u64::from(id), || declared).filter(|&track| tracks.is_read(track));
        if let Some(track) = track {
            tracks.measured.extend(frame_rate.map(|_| track).filter(|track| !tracks.measured.contains(track)));
            if table.is_incomplete {
                tracks.events.damage(format_args!("the index of track {track} lacks some of its frames"));
            } else if table.lacks_times() {
                tracks.events.warn(Warning::Repaired("the index has too few times, so the last frames' are guessed"));
            }
            if edits.has_several_parts {
                tracks.events.warn(Warning::EditsNotFollowed);
            }
        }
        let (delay, lead, fragment_time) =
            (edits.delay.to_ticks(timescale), table.lead(), table.time_after(table.count));
        Stream {
            id,
            track,
            handler,
            timescale,
            delay,
            lead,
            entries,
            sample_bytes,
            table,
            fragment_time,
            ..Stream::default()
        }
    }
}

/// Three letters of five bits. QuickTime's own numbers for languages are lower.
fn language(code: u64) -> Option<[u8; 3]> {
    crate::track::language([10, 5, 0].map(|shift| (code >> shift & 31) as u8 + 0x60))
}

/// The nearest quarter turn to a matrix, and whether the picture is mirrored before it.
fn orientation(matrix: &Atom) -> (Rotation, bool) {
    let [a, b, c, d] = [0, 4, 12, 16].map(|at| i64::from((matrix.number(at, 4) as u32).cast_signed()));
    let mirrored = a * d < b * c;
    let (across, down) = if mirrored { (-a, -b) } else { (a, b) };
    let rotation = match (across.abs() >= down.abs(), across >= 0, down >= 0) {
        (true, true, _) => Rotation::None,
        (true, false, _) => Rotation::Half,
        (false, _, true) => Rotation::Quarter,
        (false, _, false) => Rotation::ThreeQuarters,
    };
    (rotation, mirrored)
}

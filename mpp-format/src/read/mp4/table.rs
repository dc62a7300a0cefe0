//! A track's sample table, read in place: ISO/IEC 14496-12, 8.6.1, 8.6.2 and 8.7.
//!
//! The sizes say how many samples there are. Where the other boxes list more, the rest is ignored, and where they list
//! fewer, the last duration and the first composition offset stand in.

use mpp_core::{Bytes, FrameRate};

use super::Sample;
use super::boxes::Atom;
use crate::fields::big;
use crate::read::pace::usual_rate;

/// Entries of one width.
#[derive(Clone, Default)]
struct List {
    bytes: Bytes,
    width: usize,
    count: usize,
}

impl List {
    /// A count that is more than the box holds is not believed.
    fn of(atom: &Atom, width: usize) -> Self {
        let bytes = atom.after(8).payload;
        Self { count: (atom.number(4, 4) as usize).min(bytes.len() / width), bytes, width }
    }

    /// A field of four bytes.
    fn get(&self, entry: usize, field: usize) -> Option<u32> {
        (entry < self.count).then(|| big(&self.bytes, entry * self.width + 4 * field, 4) as u32)
    }

    /// For a list of runs, their lengths and values.
    fn runs(&self) -> impl Iterator<Item = (u32, u32)> {
        (0..self.count).filter_map(|entry| self.get(entry, 0).zip(self.get(entry, 1)))
    }
}

/// A place in a list of runs.
#[derive(Clone, Copy, Default)]
struct Run {
    next: usize,
    left: u32,
    value: u32,
}

impl Run {
    /// Moves to a run that has something left. Past the last, the value is `otherwise`, or else stays.
    fn refill(&mut self, list: &List, otherwise: Option<u32>) {
        while self.left == 0 {
            let run = list.get(self.next, 0).zip(list.get(self.next, 1));
            (self.left, self.value) = run.unwrap_or((u32::MAX, otherwise.unwrap_or(self.value)));
            self.next += 1;
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Cursor {
    /// How many samples have been passed, and how many chunks begun.
    sample: u32,
    chunk: usize,
    left_in_chunk: u32,
    chunk_run: usize,
    offset: u64,
    time: i64,
    duration: Run,
    shift: Run,
    next_key: usize,
}

#[derive(Clone, Default)]
pub struct Table {
    pub count: u32,
    /// The size of every sample, or else 0 and the bits in each entry of `sizes`.
    size: u32,
    size_bits: usize,
    sizes: Bytes,
    durations: List,
    shifts: List,
    chunk_runs: List,
    offsets: List,
    keys: Option<List>,
    /// What is added to each offset.
    base: u64,
    /// How many samples may be given as one.
    pub grouping: u32,
    pub cursor: Cursor,
    /// Some samples have no size, or none has a place.
    pub is_incomplete: bool,
}

impl Table {
    pub fn read(stbl: &Atom, base: u64) -> Self {
        let compact = stbl.find(b"stz2");
        let size_bits = compact.as_ref().map_or(32, |stz2| stz2.number(7, 1).clamp(4, 16) as usize / 4 * 4);
        let size = if compact.is_some() { 0 } else { stbl.child(b"stsz").number(4, 4) as u32 };
        let stsz = compact.unwrap_or_else(|| stbl.child(b"stsz"));
        let (claimed, sizes) = (stsz.number(8, 4), stsz.after(12).payload);
        let offsets = stbl.find(b"co64").map_or_else(|| List::of(&stbl.child(b"stco"), 4), |co64| List::of(&co64, 8));
        let count = match (offsets.count, size) {
            (0, _) => 0,
            (_, 0) => claimed.min(8 * sizes.len() as u64 / size_bits as u64),
            _ => claimed,
        };
        Self {
            count: count as u32,
            size,
            size_bits,
            sizes,
            durations: List::of(&stbl.child(b"stts"), 8),
            shifts: List::of(&stbl.child(b"ctts"), 8),
            chunk_runs: List::of(&stbl.child(b"stsc"), 12),
            offsets,
            keys: stbl.find(b"stss").map(|stss| List::of(&stss, 4)).filter(|keys| keys.count > 0),
            base,
            grouping: 1,
            cursor: Cursor::default(),
            is_incomplete: count < claimed,
        }
    }

    /// For plain sound whose table lists every single sample. QuickTime gives each a size of 1.
    pub fn group_samples_of(&mut self, bytes: u32, grouping: u32) {
        if (1..=bytes).contains(&self.size) {
            (self.size, self.grouping) = (bytes, grouping);
        }
    }

    /// Whether some samples have no time of their own.
    pub fn lacks_times(&self) -> bool {
        let is_short = |list: &List| list.runs().map(|run| u64::from(run.0)).sum::<u64>() < self.count.into();
        is_short(&self.durations) || self.shifts.count > 0 && is_short(&self.shifts)
    }

    /// The most by which a sample is shown before its time in the table. Offsets are signed whatever the version.
    pub fn lead(&self) -> i64 {
        self.shifts.runs().map(|run| -i64::from(run.1.cast_signed())).max().unwrap_or(0).max(0)
    }

    /// The decoding time after so many samples.
    pub fn time_after(&self, mut samples: u32) -> i64 {
        let (mut time, mut last) = (0_i64, 0);
        for (count, duration) in self.durations.runs().filter(|run| run.0 > 0) {
            (last, time) = (step(duration), time.saturating_add(i64::from(count.min(samples)) * step(duration)));
            samples = samples.saturating_sub(count);
        }
        time.saturating_add(i64::from(samples) * last)
    }

    /// The mean rate. Muxers stretch the first sample back to where the sound starts, so that is left out.
    pub fn frame_rate(&self, timescale: u32) -> Option<FrameRate> {
        let periods = self.count.checked_sub(2).filter(|&periods| periods > 0)?;
        let span = self.time_after(self.count - 1) - self.time_after(1);
        usual_rate(span as f64 / f64::from(timescale) / f64::from(periods))
    }

    pub fn skip_all(&mut self) {
        self.cursor.sample = self.count;
    }

    /// Samples of one size take no room in the table, so those that are not in the file must be passed at once.
    pub fn skip_chunk(&mut self) {
        let grouping = std::mem::replace(&mut self.grouping, u32::MAX);
        while self.size > 0 && self.cursor.left_in_chunk > 0 && self.next().is_some() {}
        self.grouping = grouping;
    }

    fn start_chunk(&mut self) {
        let cursor = &mut self.cursor;
        while cursor.left_in_chunk == 0 {
            if cursor.chunk == self.offsets.count {
                cursor.left_in_chunk = u32::MAX;
                return;
            }
            let offset = big(&self.offsets.bytes, cursor.chunk * self.offsets.width, self.offsets.width);
            (cursor.offset, cursor.chunk) = (self.base.saturating_add(offset), cursor.chunk + 1);
            while self.chunk_runs.get(cursor.chunk_run + 1, 0).is_some_and(|first| first as usize <= cursor.chunk) {
                cursor.chunk_run += 1;
            }
            cursor.left_in_chunk = self.chunk_runs.get(cursor.chunk_run, 1).unwrap_or(1);
        }
    }

    pub fn next(&mut self) -> Option<Sample> {
        let left = self.count.checked_sub(self.cursor.sample).filter(|&left| left > 0)?;
        self.start_chunk();
        let cursor = &mut self.cursor;
        cursor.duration.refill(&self.durations, None);
        // The first offset is the delay that reordering needs. With less, an edit list would hide the sample.
        cursor.shift.refill(&self.shifts, Some(self.shifts.get(0, 1).unwrap_or(0)));
        let count = self.grouping.min(left).min(cursor.left_in_chunk).min(cursor.duration.left).min(cursor.shift.left);
        let size = match (self.size, self.size_bits, cursor.sample as usize) {
            (0, 4, sample) => big(&self.sizes, sample / 2, 1) >> (4 - sample % 2 * 4) & 15,
            (0, bits, sample) => big(&self.sizes, sample * (bits / 8), bits / 8),
            (size, ..) => u64::from(size) * u64::from(count),
        };
        let key = self.keys.as_ref().is_none_or(|keys| {
            while keys.get(cursor.next_key, 0).is_some_and(|number| number <= cursor.sample) {
                cursor.next_key += 1;
            }
            keys.get(cursor.next_key, 0) == Some(cursor.sample + 1)
        });
        let sample = Sample {
            offset: cursor.offset,
            size,
            time: cursor.time,
            shift: cursor.shift.value.cast_signed(),
            duration: step(cursor.duration.value) * i64::from(count),
            key,
            description: self.chunk_runs.get(cursor.chunk_run, 2).unwrap_or(1),
        };
        (cursor.offset, cursor.time) =
            (cursor.offset.saturating_add(size), cursor.time.saturating_add(sample.duration));
        cursor.sample += count;
        cursor.left_in_chunk -= count;
        cursor.duration.left -= count;
        cursor.shift.left -= count;
        Some(sample)
    }
}

/// A duration with its top bit set is a muxer's step backwards, not one of many hours.
pub fn step(duration: u32) -> i64 {
    duration.cast_signed().max(0).into()
}

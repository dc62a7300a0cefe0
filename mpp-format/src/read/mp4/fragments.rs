//! The samples in `moof` boxes: ISO/IEC 14496-12, 8.8. Runs are read in place, so a count costs nothing by itself.

use std::ops::Range;

use mpp_core::Bytes;

use super::Sample;
use super::boxes::Atom;
use super::movie::Stream;
use super::table::step;
use crate::fields::big;

const NOT_KEY: u32 = 0x1_0000;
const BASE_IS_MOOF: u64 = 0x2_0000;

/// What a run does not say of each sample.
#[derive(Clone, Copy, Default)]
pub struct Defaults {
    description: u32,
    duration: u32,
    size: u32,
    flags: u32,
}

impl Defaults {
    pub fn of(trex: &Atom) -> Self {
        let [description, duration, size, flags] = [8, 12, 16, 20].map(|at| trex.number(at, 4) as u32);
        Self { description, duration, size, flags }
    }
}

/// Reads the fields of a box that are there only if a flag says so.
struct Optional<'a> {
    bytes: &'a [u8],
    flags: u64,
    at: usize,
}

impl Optional<'_> {
    fn take(&mut self, flag: u64, width: usize) -> Option<u64> {
        (self.flags & flag != 0).then(|| {
            self.at += width;
            big(self.bytes, self.at - width, width)
        })
    }

    fn word(&mut self, flag: u64) -> Option<u32> {
        self.take(flag, 4).map(|word| word as u32)
    }
}

#[derive(Clone)]
pub struct Run {
    defaults: Defaults,
    flags: u64,
    first_flags: Option<u32>,
    entries: Bytes,
    /// Where the next entry is.
    at: usize,
    left: u32,
    offset: u64,
    time: i64,
}

impl Run {
    fn has_entries(&self) -> bool {
        self.flags & 0xF00 != 0
    }

    /// Samples that have no entries are given up to `grouping` at a time.
    pub fn next(&mut self, grouping: u32) -> Option<Sample> {
        let count = Some(self.left.min(if self.has_entries() { 1 } else { grouping })).filter(|&count| count > 0)?;
        let mut entry = Optional { bytes: &self.entries, flags: self.flags, at: self.at };
        let duration = step(entry.word(0x100).unwrap_or(self.defaults.duration)) * i64::from(count);
        let size = u64::from(entry.word(0x200).unwrap_or(self.defaults.size)) * u64::from(count);
        let flags = self.first_flags.take().or(entry.word(0x400)).unwrap_or(self.defaults.flags);
        let (shift, description) = (entry.word(0x800).unwrap_or(0).cast_signed(), self.defaults.description);
        let (offset, time, key) = (self.offset, self.time, flags & NOT_KEY == 0);
        (self.at, self.left) = (entry.at, self.left - count);
        (self.offset, self.time) = (offset.saturating_add(size), time.saturating_add(duration));
        Some(Sample { offset, size, time, shift, duration, key, description })
    }

    pub fn is_grouped_by(&self, sample_bytes: u32) -> bool {
        self.defaults.size == sample_bytes
    }
}

/// Gives each stream its runs. `start` is where the box is, and `data` the payload of the `mdat` that follows it.
/// Says whether all seemed intact.
pub fn read(moof: &Atom, start: u64, data: &Range<u64>, streams: &mut [Stream]) -> bool {
    let (mut offset, mut claimed, mut is_odd) = (start, 0_u64, moof.find(b"traf").is_none());
    for traf in moof.children() {
        let tfhd = traf.child(b"tfhd");
        let stream = streams.iter_mut().find(|stream| u64::from(stream.id) == tfhd.number(4, 4));
        let Some(stream) = stream.filter(|_| traf.kind == *b"traf") else {
            is_odd |= !matches!(&traf.kind, b"mfhd" | b"pssh" | b"uuid" | b"meta" | b"free");
            continue;
        };
        let mut header = Optional { bytes: &tfhd.payload, flags: tfhd.number(1, 3), at: 8 };
        let base = match header.take(1, 8) {
            // A file that was joined to another, or cut from a stream, has the offsets of its first place.
            Some(base) if (start..data.end).contains(&base) || base == 0 => base,
            Some(_) => start,
            None if header.flags & BASE_IS_MOOF != 0 => start,
            None => offset,
        };
        let defaults = Defaults {
            description: header.word(2).unwrap_or(stream.defaults.description),
            duration: header.word(8).unwrap_or(stream.defaults.duration),
            size: header.word(0x10).unwrap_or(stream.defaults.size),
            flags: header.word(0x20).unwrap_or(stream.defaults.flags),
        };
        if let Some(tfdt) = traf.find(b"tfdt") {
            stream.fragment_time = tfdt.number(4, tfdt.time_bytes()).cast_signed();
        }
        offset = base;
        is_odd |= traf.find(b"trun").is_none();
        for trun in traf.all(b"trun") {
            let (flags, count) = (trun.number(1, 3), trun.number(4, 4) as u32);
            let mut fields = Optional { bytes: &trun.payload, flags, at: 8 };
            if let Some(step) = fields.word(1) {
                offset = base.saturating_add_signed(step.cast_signed().into());
            }
            // Samples cannot be in the fragment's own header, so its writer meant the data that follows.
            offset = if (start..data.start).contains(&offset) { data.start } else { offset };
            let (first_flags, entries) = (fields.word(4), trun.after(fields.at).payload);
            let listed = entries.len().checked_div(4 * (flags & 0xF00).count_ones() as usize);
            let left = listed.map_or(count, |listed| count.min(listed as u32));
            is_odd |= listed.is_none_or(|listed| listed != count as usize) && (listed.is_some() || !entries.is_empty());
            let run = Run { defaults, flags, first_flags, entries, at: 0, left, offset, time: stream.fragment_time };
            let mut end = run.clone();
            while let Some(sample) = end.next(u32::MAX) {
                stream.lead = stream.lead.max(-i64::from(sample.shift));
            }
            claimed = claimed.saturating_add(end.offset - offset);
            if end.offset > offset {
                stream.runs.push_back(run);
            }
            (offset, stream.fragment_time) = (end.offset, end.time);
        }
    }
    !is_odd || claimed >= data.end - data.start
}

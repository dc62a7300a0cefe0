//! The samples of one `trun` box: ISO/IEC 14496-12, 8.8.8. They are read in place, so a count costs nothing by itself.

use mpp_core::Bytes;

use super::Sample;
use super::boxes::Atom;
use super::table::step;
use crate::fields::big;

const NOT_KEY: u32 = 0x1_0000;

/// What a run does not say of each sample.
#[derive(Clone, Copy, Default)]
pub struct Defaults {
    pub description: u32,
    pub duration: u32,
    pub size: u32,
    pub flags: u32,
}

impl Defaults {
    pub fn of(trex: &Atom) -> Self {
        let [description, duration, size, flags] = [8, 12, 16, 20].map(|at| trex.number(at, 4) as u32);
        Self { description, duration, size, flags }
    }
}

/// Reads the fields of a box that are there only if a flag says so.
pub struct Optional<'a> {
    pub bytes: &'a [u8],
    pub flags: u64,
    pub at: usize,
}

impl Optional<'_> {
    pub fn take(&mut self, flag: u64, width: usize) -> Option<u64> {
        (self.flags & flag != 0).then(|| {
            self.at += width;
            big(self.bytes, self.at - width, width)
        })
    }

    pub fn word(&mut self, flag: u64) -> Option<u32> {
        self.take(flag, 4).map(|word| word as u32)
    }
}

#[derive(Clone)]
pub struct Run {
    pub defaults: Defaults,
    pub flags: u64,
    pub first_flags: Option<u32>,
    pub entries: Bytes,
    /// Where the next entry is.
    pub at: usize,
    pub left: u32,
    pub offset: u64,
    pub time: i64,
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

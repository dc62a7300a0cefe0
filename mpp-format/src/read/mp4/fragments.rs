//! The samples in `moof` boxes: ISO/IEC 14496-12, 8.8.

use std::ops::Range;

use super::boxes::Atom;
use super::movie::Stream;
use super::run::{Defaults, Optional, Run};

const BASE_IS_MOOF: u64 = 0x2_0000;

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

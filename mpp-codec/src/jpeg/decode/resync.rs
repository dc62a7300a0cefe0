//! Finds the next file inside a segment that was cut short, without taking a thumbnail for it.

use memchr::memmem;

use crate::jpeg::syntax::marker::{EOI, RST0, RST7, SOF0, SOI, SOS};

/// No camera embeds more pictures in one segment. It bounds the work on hostile data.
const MOST_CANDIDATES: usize = 16;

/// Where files may start in `bytes`: at an SOI marker that another marker follows, as far as can be seen.
pub(super) fn starts(bytes: &[u8]) -> impl Iterator<Item = usize> {
    memmem::find_iter(bytes, &[0xFF, SOI]).filter(|at| matches!(bytes[at + 2..], [] | [0xFF] | [0xFF, SOF0..=0xFF, ..]))
}

/// Whether a segment, from its length on, names its application, and so may hold pictures of its own.
pub(super) fn may_embed(segment: &[u8]) -> bool {
    segment.get(2..5).is_some_and(|name| name.iter().all(u8::is_ascii_alphabetic))
}

/// Where the next file starts in a segment, from its length on, that does not end where its length says.
pub(super) fn next_file(segment: &[u8]) -> Option<usize> {
    starts(segment).take(MOST_CANDIDATES).find(|&at| !may_embed(segment) || runs_past_end(&segment[at + 2..]))
}

/// The same for one that seems valid, given with the marker after it: by chance, that marker may be the next file's.
pub(super) fn swallowed_file(segment: &[u8]) -> Option<usize> {
    // Two bytes alone prove nothing, and to miss the SOI marker alone does no harm.
    starts(segment).take(MOST_CANDIDATES).find(|&at| at + 4 < segment.len() && meets_end(&segment[at + 2..]))
}

/// How far it is to the next thing in a valid file, unless the file ends or breaks off here.
fn step(bytes: &[u8], in_scan: &mut bool) -> Option<usize> {
    match *bytes {
        [0xFF, SOI | EOI, ..] => None,
        [0xFF] | [0xFF, 0xFF, ..] => Some(1),
        [0xFF, 0 | RST0..=RST7, ..] if *in_scan => Some(2),
        [0xFF, code @ SOF0..=0xFF, high, low, ..] => {
            *in_scan = code == SOS;
            Some(2 + usize::from(u16::from_be_bytes([high, low])))
        }
        [0xFF, SOF0..=0xFF, ..] => Some(bytes.len()),
        [..0xFF, ..] if *in_scan => memchr::memchr(0xFF, bytes).or(Some(bytes.len())),
        _ => None,
    }
}

/// Whether `bytes`, which follow an SOI marker, are the valid beginning of a file that goes on after them.
fn runs_past_end(mut bytes: &[u8]) -> bool {
    let mut in_scan = false;
    while let Some(skipped) = step(bytes, &mut in_scan) {
        bytes = bytes.get(skipped..).unwrap_or_default();
    }
    bytes.is_empty()
}

/// Whether they are such a beginning, and their last two bytes its next marker.
fn meets_end(mut bytes: &[u8]) -> bool {
    let mut in_scan = false;
    while let Some(skipped) = step(bytes, &mut in_scan).filter(|_| bytes.len() > 2) {
        bytes = bytes.get(skipped..).unwrap_or_default();
    }
    // A thumbnail that lacks its end also stops in its scan, but a header follows it.
    matches!(*bytes, [_, code] if !in_scan || matches!(code, RST0..=RST7 | EOI))
}

//! Puts emulation prevention bytes into a NAL unit, and takes them out: 7.3.1.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::LazyLock;

use memchr::memmem::Finder;

use crate::StreamError;
use crate::error::reserve;

/// The zero bytes that a job has after its slice data. Unescaping leaves room for them.
pub const PADDING: usize = 16;
/// No H.264 slice header is longer, even with 64 weights, 64 list modifications and every marking operation.
const MAX_SLICE_HEADER_BYTES: usize = 2048;

static TWO_ZEROS: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(&[0, 0]));

/// Empties `rbsp` and makes room for the content of `unit`, so that [`unescape`] need not allocate. Call it for each
/// unit that can be large.
pub fn make_room(unit: &[u8], rbsp: &mut Vec<u8>) -> Result<(), StreamError> {
    rbsp.clear();
    reserve(rbsp, unit.len() + PADDING)
}

/// Replaces `rbsp` with the content of `payload`, which is a NAL unit without its header.
///
/// Gives `false` if it had to stop at bytes that no unit may hold (7.4.1), such as those of a zeroed sector.
pub fn unescape(payload: &[u8], rbsp: &mut Vec<u8>) -> bool {
    unescape_noting(payload, rbsp, |_| {})
}

/// Like [`unescape`], and tells `removed` how many bytes of `rbsp` precede each byte that is taken out.
pub fn unescape_noting(mut payload: &[u8], rbsp: &mut Vec<u8>, mut removed: impl FnMut(usize)) -> bool {
    rbsp.clear();
    rbsp.reserve(payload.len() + PADDING);
    let mut searched = 0;
    while let Some(found) = TWO_ZEROS.find(&payload[searched..]) {
        let next = searched + found + 2;
        match payload.get(next) {
            Some(3) => {
                rbsp.extend_from_slice(&payload[..next]);
                removed(rbsp.len());
                (payload, searched) = (&payload[next + 1..], 0);
            }
            Some(0..=2) => {
                rbsp.extend_from_slice(&payload[..next - 2]);
                return false;
            }
            _ => searched = next,
        }
    }
    rbsp.extend_from_slice(payload);
    true
}

/// Like [`unescape`], but only as far as a slice header can reach.
pub fn unescape_header(payload: &[u8], rbsp: &mut Vec<u8>) {
    unescape(without_trailing_zeros(&payload[..payload.len().min(MAX_SLICE_HEADER_BYTES)]), rbsp);
}

/// Appends `rbsp` with its emulation prevention bytes to a unit's header.
pub fn escape(rbsp: &[u8], out: &mut Vec<u8>) {
    let mut copied = 0;
    // Matches do not overlap, so the byte that follows an escape starts a new count of zeros.
    for pair in memchr::memmem::find_iter(rbsp, &[0, 0]) {
        let next = pair + 2;
        if rbsp.get(next).is_none_or(|&byte| byte <= 3) {
            out.extend_from_slice(&rbsp[copied..next]);
            out.push(3);
            copied = next;
        }
    }
    out.extend_from_slice(&rbsp[copied..]);
}

/// A NAL unit never ends in a zero byte: those belong to the byte stream (B.1.1).
pub fn without_trailing_zeros(unit: &[u8]) -> &[u8] {
    &unit[..unit.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}

/// A quick hash of a unit's length and of both its ends, by which one that is delivered twice is known.
pub fn fingerprint(unit: &[u8]) -> u64 {
    let sample = unit.len().min(32);
    let mut hasher = DefaultHasher::new();
    (unit.len(), &unit[..sample], &unit[unit.len() - sample..]).hash(&mut hasher);
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn undoes_the_escaping_of_the_writer() {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut rbsp = Vec::new();
        for length in 0..300 {
            let mut original: Vec<u8> = (0..length).map(|_| [0, 0, 0, 1, 3, 4][rng.usize(..6)]).collect();
            original.extend([&[0x80][..], &[0x80, 0, 0]][length % 2]);
            let mut unit = Vec::new();
            escape(&original, &mut unit);
            let mut removed = Vec::new();
            assert!(unescape_noting(&unit, &mut rbsp, |at| removed.push(at)));
            assert_eq!(rbsp, original);
            removed.iter().rev().for_each(|&at| rbsp.insert(at, 3));
            assert_eq!(rbsp, unit);
        }
    }

    #[test]
    fn stops_at_three_zeros() {
        let mut rbsp = Vec::new();
        assert!(!unescape(&[7, 0, 0, 3, 1, 0, 0, 0, 9], &mut rbsp));
        assert_eq!(rbsp, [7, 0, 0, 1]);
    }
}

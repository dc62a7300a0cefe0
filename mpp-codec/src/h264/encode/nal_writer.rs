//! Wraps a payload as a NAL unit of a byte stream.

use crate::encode::{Segment, Segments};
use crate::nal::rbsp;

/// Appends a four-byte start code, the header byte and `rbsp` with its emulation prevention: H.264 7.3.1, B.1.1.
pub fn write_nal(out: &mut Vec<u8>, header: u8, rbsp: &[u8]) {
    out.reserve(rbsp.len() + rbsp.len() / 256 + 8);
    out.extend_from_slice(&[0, 0, 0, 1, header]);
    rbsp::escape(rbsp, out);
}

/// The NAL units of an Annex B stream. A device's start codes may lack their first zero.
pub(super) fn segments(stream: &[u8]) -> Segments {
    let codes = memchr::memmem::find_iter(stream, &[0, 0, 1]);
    let mut units: Vec<Segment> = Vec::new();
    for (code, header) in codes.filter_map(|code| Some((code, stream.get(code + 3)?))) {
        let start = code - usize::from(stream[..code].ends_with(&[0]));
        if let Some(last) = units.last_mut() {
            last.bytes.end = start;
        }
        units.push(Segment { unit_type: header & 31, bytes: start..stream.len() });
    }
    Segments(units)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_start_at_codes_of_either_length() {
        let Segments(units) = segments(&[0, 0, 0, 1, 0x67, 9, 0, 0, 1, 0x65, 9, 0, 0, 1]);
        assert_eq!(units, [Segment { unit_type: 7, bytes: 0..6 }, Segment { unit_type: 5, bytes: 6..14 }]);
    }

    #[test]
    fn escaping_matches_a_byte_by_byte_count_of_zeros() {
        let mut rng = fastrand::Rng::with_seed(2);
        for length in 0..300 {
            let rbsp: Vec<u8> = (0..length).map(|_| [0, 0, 0, 1, 3, 4][rng.usize(..6)]).chain([0x80]).collect();
            let mut expected = vec![0, 0, 0, 1, 0x65];
            for &byte in &rbsp {
                if byte <= 3 && expected.ends_with(&[0, 0]) {
                    expected.push(3);
                }
                expected.push(byte);
            }
            let mut out = Vec::new();
            write_nal(&mut out, 0x65, &rbsp);
            assert_eq!(out, expected);
        }
    }
}

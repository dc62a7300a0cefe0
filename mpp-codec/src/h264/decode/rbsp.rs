//! Takes the emulation prevention bytes out of a NAL unit: 7.3.1.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use crate::h264::SliceData;

/// No slice header is longer, even with 64 weights, 64 list modifications and every marking operation.
const MAX_SLICE_HEADER_BYTES: usize = 2048;

static TWO_ZEROS: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(&[0, 0]));

/// Replaces `rbsp` with the content of `payload`, which is a NAL unit without its header byte.
///
/// Gives `false` if it had to stop at bytes that no unit may hold (7.4.1), such as those of a zeroed sector.
pub fn unescape(mut payload: &[u8], rbsp: &mut Vec<u8>) -> bool {
    rbsp.clear();
    rbsp.reserve(payload.len() + SliceData::PADDING);
    let mut searched = 0;
    while let Some(found) = TWO_ZEROS.find(&payload[searched..]) {
        let next = searched + found + 2;
        match payload.get(next) {
            Some(3) => {
                rbsp.extend_from_slice(&payload[..next]);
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

/// A NAL unit never ends in a zero byte: those belong to the byte stream (B.1.1).
pub fn without_trailing_zeros(unit: &[u8]) -> &[u8] {
    &unit[..unit.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::h264::encode::write_nal;

    #[test]
    fn undoes_the_escaping_of_the_writer() {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut rbsp = Vec::new();
        for length in 0..300 {
            let mut original: Vec<u8> = (0..length).map(|_| [0, 0, 0, 1, 3, 4][rng.usize(..6)]).collect();
            original.extend([&[0x80][..], &[0x80, 0, 0]][length % 2]);
            let mut unit = Vec::new();
            write_nal(&mut unit, 0x65, &original);
            assert!(unescape(&unit[5..], &mut rbsp));
            assert_eq!(rbsp, original);
        }
    }

    #[test]
    fn stops_at_three_zeros() {
        let mut rbsp = Vec::new();
        assert!(!unescape(&[7, 0, 0, 3, 1, 0, 0, 0, 9], &mut rbsp));
        assert_eq!(rbsp, [7, 0, 0, 1]);
    }
}

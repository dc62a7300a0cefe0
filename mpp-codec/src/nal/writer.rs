//! Wraps a payload as a NAL unit of a byte stream.

use super::rbsp;
use crate::BitWriter;

/// Appends a four-byte start code, the unit's header and `rbsp` with its emulation prevention: H.264 7.3.1, B.1.1.
pub fn write_nal(out: &mut Vec<u8>, header: &[u8], rbsp: &[u8]) {
    out.reserve(rbsp.len() + rbsp.len() / 256 + 8);
    out.extend([0, 0, 0, 1].iter().chain(header));
    rbsp::escape(rbsp, out);
}

/// Appends a unit whose payload is what `write` writes, and the trailing bits.
pub fn write_unit(out: &mut Vec<u8>, header: &[u8], write: impl FnOnce(&mut BitWriter)) {
    let mut bits = BitWriter::new();
    write(&mut bits);
    bits.trailing_bits();
    write_nal(out, header, bits.bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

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
            write_nal(&mut out, &[0x65], &rbsp);
            assert_eq!(out, expected);
        }
    }
}

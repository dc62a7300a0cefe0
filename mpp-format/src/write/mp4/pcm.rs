//! Plain samples in the form in which they are stored.

use crate::{PcmFormat, SoundCoding};

/// ITU-T G.711, table 1, scaled to 16 bits.
fn from_a_law(code: u8) -> i16 {
    let code = code ^ 0x55;
    let (segment, step) = (code >> 4 & 7, i16::from(code & 15));
    let magnitude = if segment == 0 { 2 * step + 1 } else { (2 * step + 33) << (segment - 1) };
    if code & 0x80 == 0 { -8 * magnitude } else { 8 * magnitude }
}

/// ITU-T G.711, table 2, scaled to 16 bits.
fn from_mu_law(code: u8) -> i16 {
    let (segment, step) = (!code >> 4 & 7, i16::from(!code & 15));
    let magnitude = ((2 * step + 33) << segment) - 33;
    if code & 0x80 == 0 { -4 * magnitude } else { 4 * magnitude }
}

/// Appends the samples of `packet` in the `stored` form.
pub fn append(coding: SoundCoding, stored: PcmFormat, packet: &[u8], out: &mut Vec<u8>) {
    match coding {
        SoundCoding::ALaw => out.extend(packet.iter().flat_map(|&code| from_a_law(code).to_le_bytes())),
        SoundCoding::MuLaw => out.extend(packet.iter().flat_map(|&code| from_mu_law(code).to_le_bytes())),
        SoundCoding::Pcm(own) if own != stored => {
            out.extend(packet.chunks_exact(usize::from(own.bits / 8)).flat_map(|sample| sample.iter().rev()));
        }
        _ => out.extend_from_slice(packet),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn g711_has_the_standards_smallest_and_largest_values() {
        assert_eq!([0xD5, 0x55, 0xAA, 0x2A].map(from_a_law), [8, -8, 32_256, -32_256]);
        assert_eq!([0xFF, 0xFE, 0x80, 0x00].map(from_mu_law), [0, 8, 32_124, -32_124]);
    }
}

//! AAC in LATM, as broadcasts have it: ISO/IEC 14496-3, 1.7.2 and 1.7.3. Its frames are put in the form of ADTS.

use mpp_core::Bytes;

use super::Header;
use crate::Time;
use crate::fields::{Bits, big};
use crate::sound::{adts_fields, adts_header};

const SYNC_BYTES: usize = 3;
const UNUSUAL: &str = "AAC in an unusual form of LATM";

/// How long a frame lasts is known only once it is unpacked.
pub fn header(bytes: &[u8]) -> Option<Header> {
    let &[0x56, 0xE0..=0xFF, _, ..] = bytes else { return None };
    let length = SYNC_BYTES + (big(bytes, 1, 2) & 0x1FFF) as usize;
    Some(Header { length, skipped: 0, duration: Time::ZERO })
}

/// `LatmGetValue()`.
fn value(bits: &mut Bits<'_>) -> usize {
    let bytes = 1 + bits.take(2) as usize;
    bits.take(8 * bytes) as usize
}

/// The bits of an ADTS header from the profile to the channels, from an `AudioSpecificConfig`. ADTS names only the core
/// of HE-AAC.
fn audio_config(bits: &mut Bits<'_>) -> Option<u16> {
    let [mut object, rate, channels] = [5, 4, 4].map(|width| bits.take(width));
    if let 5 | 29 = object {
        object = (bits.take(4) < 15).then(|| bits.take(5))?;
    }
    // Short frames, a core coder or an extension.
    let is_usual = bits.take(3) == 0;
    adts_fields(object, rate, channels).filter(|_| is_usual)
}

/// The same from a `StreamMuxConfig`, if it has one stream with one frame in each element.
fn mux_config(bits: &mut Bits<'_>) -> Option<u16> {
    let has_lengths = bits.flag();
    if has_lengths {
        (!bits.flag()).then(|| value(bits))?;
    }
    (bits.take(14) == 1 << 13).then_some(())?;
    let length = has_lengths.then(|| value(bits));
    let start = bits.position();
    let fields = audio_config(bits)?;
    if let Some(length) = length {
        bits.skip((start + length).checked_sub(bits.position())?);
    }
    // Frames have their lengths in bytes, and the buffer's fullness follows.
    (bits.take(11) >> 8 == 0).then_some(())?;
    // The length of other data, and a checksum.
    match bits.flag() {
        true if has_lengths => _ = value(bits),
        true => while bits.take(9) >> 8 == 1 {},
        false => {}
    }
    if bits.flag() {
        bits.skip(8);
    }
    Some(fields)
}

/// Keeps the configuration, which only some frames have.
#[derive(Default)]
pub struct Latm(Option<u16>);

impl Latm {
    /// `None` before the first configuration, when nothing can be decoded. The error names what cannot be copied.
    pub fn unpack(&mut self, frame: &[u8]) -> Result<Option<Bytes>, &'static str> {
        let element = &frame[SYNC_BYTES..];
        let bits = &mut Bits::new(element);
        if !bits.flag() {
            self.0 = Some(mux_config(bits).ok_or(UNUSUAL)?);
        }
        let Some(fields) = self.0 else { return Ok(None) };
        let mut length = 0;
        while length % 255 == 0 && length < element.len() {
            match bits.take(8) as usize {
                0 => break,
                part => length += part,
            }
        }
        let (at, shift) = (bits.position() / 8, bits.position() % 8);
        if length == 0 || bits.position() + 8 * length > 8 * element.len() {
            return Err(UNUSUAL);
        }
        let header = adts_header(fields, length).ok_or(UNUSUAL)?;
        let byte = |at: usize| u16::from(element.get(at).copied().unwrap_or(0));
        let payload = (at..at + length).map(|at| ((byte(at) << 8 | byte(at + 1)) >> (8 - shift)) as u8);
        Ok(Some(header.into_iter().chain(payload).collect()))
    }
}

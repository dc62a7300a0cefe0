//! The frame headers of AC-3 and E-AC-3, and the MP4 boxes made of them: ETSI TS 102 366, 4.3, E.1.2, F.4 and F.6.

use super::Header;
use crate::fields::{Bits, from};
use crate::{Sound, SoundCoding, Time};

const RATES: [u32; 3] = [48_000, 44_100, 32_000];
/// In kbit/s.
const BIT_RATES: [usize; 19] = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640];
/// For each `acmod`.
const CHANNELS: [u16; 8] = [2, 1, 2, 3, 3, 4, 4, 5];
/// For each bit of `chan_loc`: the bit of `chanmap`, counted from the top, and the channels that it stands for.
const LOCATIONS: [(u32, u16); 9] = [(5, 2), (6, 2), (7, 1), (8, 1), (9, 2), (10, 2), (11, 2), (12, 1), (14, 1)];
pub const SAMPLES_IN_PACKET: i64 = 1536;

#[derive(Default)]
struct Frame {
    bytes: usize,
    rate: u32,
    blocks: u32,
    is_dependent: bool,
    substream: u32,
    fscod: u32,
    bit_rate_code: u32,
    bsid: u32,
    bsmod: u32,
    acmod: u32,
    lfeon: u32,
    chanmap: u32,
}

impl Frame {
    fn read(bytes: &[u8]) -> Option<Self> {
        let &[0x0B, 0x77, _, _, _, version, _, _, ..] = bytes else { return None };
        match version >> 3 {
            0..=10 => Self::plain(&mut Bits::new(&bytes[4..])),
            11..=16 => Self::enhanced(&mut Bits::new(&bytes[2..])),
            _ => None,
        }
    }

    fn plain(bits: &mut Bits<'_>) -> Option<Self> {
        let [fscod, size_code, bsid, bsmod, acmod] = [2, 6, 5, 3, 3].map(|width| bits.take(width));
        let (rate, bit_rate) = (*RATES.get(fscod as usize)?, *BIT_RATES.get(size_code as usize / 2)?);
        let words = bit_rate * 96_000 / rate as usize + usize::from(rate == 44_100 && size_code & 1 == 1);
        let mix_levels = [acmod & 1 == 1 && acmod != 1, acmod & 4 != 0, acmod == 2];
        bits.take(2 * mix_levels.iter().filter(|&&is_there| is_there).count());
        let (rate, bit_rate_code, lfeon) = (rate >> bsid.saturating_sub(8), size_code / 2, bits.take(1));
        let bytes = 2 * words;
        Some(Self { bytes, rate, blocks: 6, fscod, bit_rate_code, bsid, bsmod, acmod, lfeon, ..Self::default() })
    }

    fn enhanced(bits: &mut Bits<'_>) -> Option<Self> {
        let [kind, substream, size, fscod, code, acmod, lfeon, bsid] =
            [2, 3, 11, 2, 2, 3, 1, 5].map(|at| bits.take(at));
        let (rate, blocks) = match RATES.get(fscod as usize) {
            Some(&rate) => (rate, [1, 2, 3, 6][code as usize]),
            None => (RATES.get(code as usize)? / 2, 6),
        };
        for _ in 0..if acmod == 0 { 2 } else { 1 } {
            // The dialogue level, and perhaps a compression word.
            if bits.take(6) & 1 == 1 {
                bits.take(8);
            }
        }
        let (bytes, is_dependent) = (2 * (size as usize + 1), kind == 1);
        let chanmap = if is_dependent && bits.flag() { bits.take(16) } else { 0 };
        let frame = Self {
            bytes,
            rate,
            blocks,
            is_dependent,
            substream,
            fscod,
            bsid,
            acmod,
            lfeon,
            chanmap,
            ..Self::default()
        };
        (kind != 3 && bytes >= 8).then_some(frame)
    }

    fn locations(&self) -> u32 {
        LOCATIONS.iter().rfold(0, |locations, (bit, _)| locations << 1 | self.chanmap >> (15 - bit) & 1)
    }
}

/// Only the frames of the first independent substream take time. The others add channels to them.
pub fn header(bytes: &[u8]) -> Option<Header> {
    let frame = Frame::read(bytes)?;
    let blocks = if frame.is_dependent || frame.substream > 0 { 0 } else { frame.blocks };
    Some(Header { length: frame.bytes, skipped: 0, duration: Time::new(256 * i64::from(blocks), frame.rate) })
}

/// Describes the first programme of a packet of whole frames.
pub fn describe(packet: &[u8]) -> Option<Sound> {
    let first = Frame::read(packet)?;
    let (mut at, mut dependents, mut locations) = (first.bytes, 0, 0);
    while let Some(frame) = Frame::read(from(packet, at)).filter(|frame| frame.is_dependent && dependents < 8) {
        (at, dependents, locations) = (at + frame.bytes, dependents + 1, locations | frame.locations());
    }
    let added = LOCATIONS.iter().enumerate().filter(|(bit, _)| locations >> bit & 1 == 1).map(|(_, (_, count))| count);
    let channels = CHANNELS[first.acmod as usize] + first.lfeon as u16 + added.sum::<u16>();
    let Frame { fscod, bsid, bsmod, acmod, lfeon, .. } = first;
    let (coding, extra_data) = if bsid <= 10 && dependents == 0 {
        let fields = fscod << 22 | bsid << 17 | bsmod << 14 | acmod << 11 | lfeon << 10 | first.bit_rate_code << 5;
        (SoundCoding::Ac3, fields.to_be_bytes()[1..].to_vec())
    } else {
        let kilobits = (packet.len() as u64 * u64::from(first.rate) / (SAMPLES_IN_PACKET as u64 * 125)).min(0x1FFF);
        let fields = fscod << 30 | bsid << 25 | bsmod << 20 | acmod << 17 | lfeon << 16 | dependents << 9 | locations;
        let fields = &fields.to_be_bytes()[..if dependents > 0 { 4 } else { 3 }];
        (SoundCoding::Eac3, [&((kilobits as u16) << 3).to_be_bytes(), fields].concat())
    };
    Some(Sound { extra_data: extra_data.into(), ..Sound::new(coding, first.rate, channels) })
}

//! Short H.264 streams of flat grey pictures, whose headers may claim anything.

use crate::decoder::support::nal_unit;

#[derive(Clone, Copy)]
pub struct Claim {
    /// In macroblocks.
    pub columns: u32,
    pub rows: u32,
    pub references: u32,
    pub gaps_allowed: bool,
}

pub const SMALL: Claim = Claim { columns: 4, rows: 4, references: 1, gaps_allowed: false };
/// The 139,264 macroblocks of level 6.2.
pub const LARGEST: Claim = Claim { columns: 512, rows: 272, ..SMALL };

impl Claim {
    /// Baseline at level 6.2, with 16 bits of `frame_num` and output in decoding order (7.3.2.1, 7.3.2.2).
    pub fn headers(self) -> Vec<u8> {
        let sps = nal_unit(0x67, |bits| {
            bits.put(24, 66 << 16 | 62);
            [0, 12, 2, self.references].into_iter().for_each(|value| bits.ue(value));
            bits.flag(self.gaps_allowed);
            bits.ue(self.columns - 1);
            bits.ue(self.rows - 1);
            bits.put(4, 0b1100);
        });
        [sps, nal_unit(0x68, |bits| bits.put(16, 0b1100_1110_0011_1000))].concat()
    }

    /// The headers, and an IDR picture of which only the first macroblock arrives.
    pub fn start(self) -> Vec<u8> {
        let slice = nal_unit(0x65, |bits| {
            [0, 7, 0].into_iter().for_each(|value| bits.ue(value));
            bits.put(16, 0);
            bits.put(4, 0b1001);
            // I_16x16 with DC prediction and no coefficient.
            bits.ue(3);
            bits.put(3, 0b111);
        });
        [self.headers(), slice].concat()
    }

    /// A P picture that repeats the one before.
    pub fn repeat(self, frame_num: u32) -> Vec<u8> {
        skipped_slice(frame_num, 0, self.columns * self.rows)
    }
}

/// A P slice of `count` skipped macroblocks (7.3.3, 7.3.4).
pub fn skipped_slice(frame_num: u32, first: u32, count: u32) -> Vec<u8> {
    nal_unit(0x61, |bits| {
        [first, 5, 0].into_iter().for_each(|value| bits.ue(value));
        bits.put(16, frame_num & 0xFFFF);
        bits.put(4, 0b0001);
        bits.ue(count);
    })
}

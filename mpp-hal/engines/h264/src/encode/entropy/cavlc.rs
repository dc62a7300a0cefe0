//! A macroblock's syntax in variable-length codes: H.264 7.3.5, 9.2.

use mpp_codec::BitWriter;

use super::{Syntax, b_sub_type, b_type, sends_difference};
use crate::encode::macroblock::{Coding, Kind, Prediction};
use crate::encode::residual::{Category, Coded, Places};
use crate::tables::cavlc::{CODED_BLOCK_PATTERN, COEFF_TOKEN, Code, RUN_BEFORE, TOTAL_ZEROS, TOTAL_ZEROS_2X2};

/// The largest level that a `level_prefix` of 15 can always carry. Only the High profiles allow a longer one.
pub const LARGEST_LEVEL: i64 = 2063;

/// `TotalCoeff` of each block, on the grid of [`Coded`].
#[derive(Clone, Copy, Debug)]
pub struct Counts([u8; 48]);

impl Counts {
    pub const NONE: Self = Self([0; 48]);
    const PCM: Self = Self([16; 48]);
    const MISSING: u8 = 64;

    /// No levels, inside the border that the neighbours give.
    fn bordered([left, top]: [Option<&Self>; 2]) -> Self {
        let mut counts = Self::NONE;
        let count = |other: Option<&Self>, at: usize| other.map_or(Self::MISSING, |other| other.0[at]);
        for (at, span) in [(8, 4), (16, 4), (24, 4), (32, 4), (13, 2), (21, 2), (37, 2), (45, 2)] {
            counts.0[at] = count(left, at + span);
        }
        for (at, span) in [(1, 32), (2, 32), (3, 32), (4, 32), (6, 16), (7, 16), (30, 16), (31, 16)] {
            counts.0[at] = count(top, at + span);
        }
        counts
    }

    /// The column of table 9-5 for the block at `bit`: H.264 9.2.1.
    fn table(&self, bit: u32) -> usize {
        let sum = self.0[bit as usize - 1] + self.0[bit as usize - 8];
        let expected = if sum < Self::MISSING { sum.div_ceil(2) } else { sum % Self::MISSING };
        expected.clamp(1, 8).ilog2() as usize
    }
}

/// `codeNum` by `coded_block_pattern`, for intra and for inter macroblocks.
const PATTERN_CODES: [[u8; 48]; 2] = {
    let (mut codes, mut at) = ([[0; 48]; 2], 0);
    while at < 96 {
        codes[at / 48][CODED_BLOCK_PATTERN[at / 48][at % 48] as usize] = (at % 48) as u8;
        at += 1;
    }
    codes
};

const CHROMA_DC_TABLE: usize = 4;

/// `macroblock_layer()`, without the samples of I_PCM. `beside` has the counts to the left and above.
pub fn macroblock(
    bits: &mut BitWriter,
    syntax: Syntax,
    coding: &Coding,
    qp_change: i32,
    beside: [Option<&Counts>; 2],
) -> Counts {
    let macroblock = &coding.macroblock;
    let (kind, pattern) = (macroblock.kind, macroblock.pattern);
    if kind.is_intra() {
        intra(bits, syntax, coding);
    } else if syntax.bipredicted {
        b_motion(bits, coding);
    } else {
        motion(bits, syntax, coding);
    }
    if kind == Kind::Pcm {
        return Counts::PCM;
    }
    if kind != Kind::I16x16 {
        bits.ue(PATTERN_CODES[usize::from(!kind.is_intra())][usize::from(pattern)].into());
        if syntax.transform_8x8 && !kind.is_intra() && pattern & 15 != 0 {
            bits.flag(macroblock.transform_8x8);
        }
    }
    if !macroblock.has_residual() {
        return Counts::NONE;
    }
    bits.se(qp_change);
    residual(bits, coding, Counts::bordered(beside))
}

fn intra(bits: &mut BitWriter, syntax: Syntax, coding: &Coding) {
    let macroblock = &coding.macroblock;
    let code = match macroblock.kind {
        Kind::INxN => 0,
        Kind::I16x16 => 1 + macroblock.luma_mode + 4 * (macroblock.pattern >> 4) + 12 * (macroblock.pattern & 1),
        _ => 25,
    };
    bits.ue(u32::from(code)
        + if syntax.bipredicted {
            23
        } else if syntax.references > 0 {
            5
        } else {
            0
        });
    if macroblock.kind == Kind::INxN {
        if syntax.transform_8x8 {
            bits.flag(macroblock.transform_8x8);
        }
        for &code in &coding.prediction.mode_codes[..if macroblock.transform_8x8 { 4 } else { 16 }] {
            if code == Prediction::AS_PREDICTED { bits.flag(true) } else { bits.put(4, code.into()) }
        }
    }
    if macroblock.kind != Kind::Pcm {
        bits.ue(macroblock.chroma_mode.into());
    }
}

fn motion(bits: &mut BitWriter, syntax: Syntax, coding: &Coding) {
    let kind = coding.macroblock.kind;
    bits.ue(kind as u32);
    if kind == Kind::Quadrants {
        bits.put(4, 0b1111);
    }
    for part in kind.parts() {
        let reference = coding.macroblock.references[0][part.first()];
        match syntax.references {
            0 | 1 => {}
            2 => bits.flag(reference == 0),
            _ => bits.ue(reference as u32),
        }
    }
    for part in kind.parts() {
        let difference = coding.prediction.differences[0][part.first()];
        bits.se(difference.x.into());
        bits.se(difference.y.into());
    }
}

fn b_motion(bits: &mut BitWriter, Coding { macroblock, prediction, .. }: &Coding) {
    bits.ue(b_type(macroblock));
    match macroblock.kind {
        Kind::Direct => return,
        Kind::Quadrants => (0..4).for_each(|quadrant| bits.ue(b_sub_type(macroblock, prediction, quadrant))),
        _ => {}
    }
    for list in 0..2 {
        for part in macroblock.kind.parts().iter().filter(|&&part| sends_difference(macroblock, prediction, list, part))
        {
            let difference = prediction.differences[list][part.first()];
            bits.se(difference.x.into());
            bits.se(difference.y.into());
        }
    }
}

fn residual(bits: &mut BitWriter, coding: &Coding, mut counts: Counts) -> Counts {
    for block in coding.blocks(coding.macroblock.pattern) {
        match block.category {
            Category::LumaDc => levels(bits, counts.table(Coded::QUADRANT[0]), 16, block.mask, block.levels),
            Category::ChromaDc => levels(bits, CHROMA_DC_TABLE, 4, block.mask, block.levels),
            Category::Luma8x8 => {
                // The levels are dealt out to four blocks in turn.
                for (index, offset) in Coded::BLOCK.into_iter().enumerate() {
                    let (mut mask, mut dealt) = (0, [0; 16]);
                    for place in Places(block.mask >> index & 0x1111_1111_1111_1111) {
                        mask |= 1 << (place / 4);
                        dealt[place / 4] = block.levels[place + index];
                    }
                    levels(bits, counts.table(block.bit + offset), 16, mask, &dealt);
                    counts.0[(block.bit + offset) as usize] = mask.count_ones() as u8;
                }
            }
            category => {
                let first = category.places().start;
                levels(bits, counts.table(block.bit), 16 - first, block.mask >> first, &block.levels[first..]);
                counts.0[block.bit as usize] = block.mask.count_ones() as u8;
            }
        }
    }
    counts
}

fn put(bits: &mut BitWriter, code: Code) {
    bits.put(code.length.into(), code.bits.into());
}

/// `residual_block_cavlc()` of a block with `size` places.
fn levels(bits: &mut BitWriter, table: usize, size: usize, mask: u64, levels: &[i16]) {
    let total = mask.count_ones() as usize;
    let ones = Places(mask).rev().take(3).take_while(|&place| levels[place].abs() == 1).count();
    put(bits, COEFF_TOKEN[table][total][ones]);
    let Some(last) = Places(mask).next_back() else { return };
    let mut suffix_length = u32::from(total > 10 && ones < 3);
    for (index, place) in Places(mask).rev().enumerate() {
        let (size, negative) = (u32::from(levels[place].unsigned_abs()), levels[place] < 0);
        if index < ones {
            bits.flag(negative);
            continue;
        }
        let known_above_one = index == ones && ones < 3;
        level(bits, 2 * (size - 1 - u32::from(known_above_one)) + u32::from(negative), suffix_length);
        suffix_length = suffix_length.max(1);
        suffix_length += u32::from(size > 3 << (suffix_length - 1) && suffix_length < 6);
    }
    let mut zeros = last + 1 - total;
    if total < size {
        put(bits, if size == 4 { TOTAL_ZEROS_2X2[total - 1][zeros] } else { TOTAL_ZEROS[total - 1][zeros] });
    }
    let mut later = last;
    for place in Places(mask).rev().skip(1) {
        if zeros == 0 {
            break;
        }
        let run = later - place - 1;
        put(bits, RUN_BEFORE[zeros.min(7) - 1][run]);
        (zeros, later) = (zeros - run, place);
    }
}

/// `level_prefix` and `level_suffix` of a `levelCode`: H.264 9.2.2.1.
fn level(bits: &mut BitWriter, code: u32, suffix_length: u32) {
    let (prefix, length, suffix) = match code >> suffix_length {
        _ if suffix_length == 0 && (14..30).contains(&code) => (14, 4, code - 14),
        prefix @ 0..15 => (prefix, suffix_length, code & ((1 << suffix_length) - 1)),
        _ => (15, 12, code - (15 << suffix_length.max(1))),
    };
    bits.put(prefix + 1 + length, 1 << length | suffix);
}

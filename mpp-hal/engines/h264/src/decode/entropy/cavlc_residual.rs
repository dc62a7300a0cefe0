//! `residual_block_cavlc()`: 7.3.5.3.2 and 9.2.

use std::hint::select_unpredictable;

use mpp_simd::{Target, outlined, rarely};

use super::bits::Bits;
use super::{Blocks, Category, Cavlc, QUAD_BLOCKS, ResidualReader, set_bits};
use crate::decode::coefficients::{Coeffs, at_depth};
use crate::decode::macroblock::{Head, Kind, Macroblock, NO_COUNT, Neighbours};
use crate::decode::scales::Scale;
use crate::kernels::{Coefficient, position};
use crate::tables::cavlc::{COEFF_TOKEN, Code, RUN_BEFORE, TOTAL_ZEROS, TOTAL_ZEROS_2X2, TOTAL_ZEROS_2X4};

/// What a code stands for, and its length. Where there is no code, the value is out of every range.
#[derive(Clone, Copy)]
#[repr(C, align(2))]
struct Symbol {
    value: u8,
    length: u8,
}

impl Symbol {
    const NONE: Self = Self { value: 127, length: 0 };
}

/// A table that is indexed by the next `log2(N)` bits. Longer codes are left out.
const fn by_prefix<const N: usize>(codes: &[Code]) -> [Symbol; N] {
    let (mut table, mut value) = ([Symbol::NONE; N], 0);
    while value < codes.len() {
        let Code { bits, length } = codes[value];
        let (span, mut index) = (if length == 0 { 0 } else { N >> length }, 0);
        while index < span {
            table[bits as usize * span + index] = Symbol { value: value as u8, length };
            index += 1;
        }
        value += 1;
    }
    table
}

const fn each_by_prefix<const N: usize, const CODES: usize, const ROWS: usize>(
    rows: &[[Code; CODES]],
) -> [[Symbol; N]; ROWS] {
    let (mut tables, mut row) = ([[Symbol::NONE; N]; ROWS], 0);
    while row < rows.len() {
        tables[row] = by_prefix(&rows[row]);
        row += 1;
    }
    tables
}

/// The values are `4 * TotalCoeff + TrailingOnes`.
struct Tokens {
    short: [Symbol; 256],
    /// Codes of more than eight bits, by their leading zeros and the three bits after the first one.
    long: [[Symbol; 8]; 16],
}

static TOKENS: [Tokens; 6] = {
    let mut tables = [const { Tokens { short: [Symbol::NONE; 256], long: [[Symbol::NONE; 8]; 16] } }; 6];
    let mut table = 0;
    while table < 6 {
        let codes = COEFF_TOKEN[table].as_flattened();
        tables[table].short = by_prefix(codes);
        let mut entry = 0;
        while entry < 8 * codes.len() {
            let (Code { bits, length }, suffix) = (codes[entry / 8], entry % 8);
            if length > 8 && (8 + suffix) >> (3 - bits.ilog2()) == bits as usize {
                let zeros = length as usize - 1 - bits.ilog2() as usize;
                tables[table].long[zeros][suffix] = Symbol { value: (entry / 8) as u8, length };
            }
            entry += 1;
        }
        table += 1;
    }
    tables
};

/// The column of Table 9-5 for each sum of the counts to the left and above.
static TABLE_OF_SUM: [u8; 256] = {
    let (mut tables, mut sum) = ([0; 256], 0);
    while sum < 256 {
        let count = if sum < NO_COUNT as usize { sum.div_ceil(2) } else { sum % NO_COUNT as usize };
        tables[sum] = if count < 2 {
            0
        } else if count < 8 {
            count.ilog2() as u8
        } else {
            3
        };
        sum += 1;
    }
    tables
};

/// By `TotalCoeff - 1`, for 4x4 blocks and then the chroma DC of 4:2:0 and 4:2:2.
static ZEROS: [[[Symbol; 64]; 16]; 3] =
    [each_by_prefix(&TOTAL_ZEROS), each_by_prefix(&TOTAL_ZEROS_2X2), each_by_prefix(&TOTAL_ZEROS_2X4)];
/// The only table of `total_zeros` with codes of more than six bits.
static ZEROS_OF_ONE: [Symbol; 512] = by_prefix(&TOTAL_ZEROS[0]);

/// By `zerosLeft`. With none left, a run takes no bits.
static RUNS: [[Symbol; 8]; 16] = {
    let (mut tables, mut left) = ([[Symbol { value: 0, length: 0 }; 8]; 16], 1);
    while left < 16 {
        tables[left] = by_prefix(&RUN_BEFORE[if left < 7 { left - 1 } else { 6 }]);
        left += 1;
    }
    tables
};

/// The next bits of a reader, kept in a register from code to code.
struct Window {
    word: u64,
    used: u32,
}

impl Window {
    #[inline(always)]
    fn skip(&mut self, bits: u32) {
        self.word = self.word.wrapping_shl(bits);
        self.used += bits;
    }

    #[inline(always)]
    fn need(&mut self, count: u32, bits: &mut Bits<'_>) {
        if self.used > Bits::WINDOW - count {
            rarely();
            bits.skip(self.used);
            *self = Self { word: bits.peek(), used: 0 };
        }
    }

    /// `levelCode` for a `level_prefix` of 14 and more (9.2.2.1).
    #[inline(always)]
    fn escaped_level(&mut self, suffix_length: u32, bits: &mut Bits<'_>) -> u32 {
        self.need(Bits::WINDOW, bits);
        let prefix = self.word.leading_zeros();
        if prefix > 25 {
            bits.fail();
            return 0;
        }
        let size = if prefix > 14 {
            prefix - 3
        } else if suffix_length == 0 {
            4
        } else {
            suffix_length
        };
        let suffix = (self.word << (prefix + 1) >> (64 - size)) as u32;
        self.skip(prefix + 1 + size);
        let beyond = if prefix > 14 { (1 << size) - 4096 + if suffix_length == 0 { 15 } else { 0 } } else { 0 };
        (prefix.min(15) << suffix_length) + suffix + beyond
    }
}

/// Reads `total_zeros`.
#[inline(always)]
fn total_zeros(word: u64, total: u32, size: u32) -> Symbol {
    let tables = &ZEROS[usize::from(size < 15) + usize::from(size == 8)];
    let zeros = tables[total.wrapping_sub(1) as usize & 15][(word >> 58) as usize];
    let zeros = select_unpredictable(total == size, Symbol { value: 0, length: 0 }, zeros);
    if zeros.value == Symbol::NONE.value {
        rarely();
        return ZEROS_OF_ONE[(word >> 55) as usize];
    }
    zeros
}

/// The token of the commonest block: a single level of 1 or -1.
const LONE_ONE: u8 = 5;

/// [`levels`] for [`LONE_ONE`].
#[inline(always)]
fn lone_one<C: Coefficient>(bits: &mut Bits<'_>, size: u32, scale: Scale<'_>, coeffs: &mut [C; 256]) {
    let word = bits.peek();
    let zeros = total_zeros(word << 1, 1, size);
    if u32::from(zeros.value) >= size {
        return bits.fail();
    }
    scale.store(zeros.value.into(), (word.cast_signed() >> 63) as i32 | 1, coeffs);
    bits.skip(1 + u32::from(zeros.length));
}

/// Everything of a block after its `coeff_token`. `size` is `maxNumCoeff`.
#[inline(always)]
fn levels<C: Coefficient>(bits: &mut Bits<'_>, token: u8, size: u32, scale: Scale<'_>, coeffs: &mut [C; 256]) {
    let (total, ones) = (u32::from(token / 4), u32::from(token % 4));
    if total > size {
        return bits.fail();
    }
    let mut window = Window { word: bits.peek(), used: 0 };
    let mut levels = [0; 16];
    for (index, level) in levels.iter_mut().enumerate().take(3) {
        *level = ((window.word << index).cast_signed() >> 63) as i32 | 1;
    }
    window.skip(ones);

    let mut suffix_length = u32::from((total > 10) & (ones < 3));
    let mut offset = if ones < 3 { 4 } else { 2 };
    for index in ones..total {
        window.need(21, bits);
        let prefix = window.word.leading_zeros();
        let code = if prefix < 14 {
            let length = prefix + 1 + suffix_length;
            let marked_suffix = window.word.wrapping_shr(64 - length) as u32;
            window.skip(length);
            (prefix.wrapping_sub(1) << suffix_length).wrapping_add(marked_suffix)
        } else {
            rarely();
            window.escaped_level(suffix_length, bits)
        };
        let (magnitude, sign) = ((code + offset) >> 1, -(code.cast_signed() & 1));
        levels[index as usize & 15] = (magnitude.cast_signed() ^ sign) - sign;
        const GROWS_ABOVE: [u32; 8] = [3, 3, 6, 12, 24, 48, u32::MAX, u32::MAX];
        suffix_length = suffix_length.max(1) + u32::from(magnitude > GROWS_ABOVE[suffix_length as usize & 7]);
        offset = 2;
    }

    window.need(9, bits);
    let zeros = total_zeros(window.word, total, size);
    window.skip(zeros.length.into());
    let mut left = u32::from(zeros.value);
    if total + left > size {
        return bits.fail();
    }

    // A level's place is the number of levels and zeros before it.
    for index in 0..total - 1 {
        scale.store((total - 1 - index + left) as usize, levels[index as usize & 15], coeffs);
        window.need(11, bits);
        let mut run = RUNS[left as usize & 15][(window.word >> 61) as usize];
        if u32::from(run.value) > left {
            rarely();
            let length = window.word.leading_zeros() as u8 + 1;
            run = Symbol { value: length + 3, length };
            if u32::from(run.value) > left {
                return bits.fail();
            }
        }
        window.skip(run.length.into());
        left -= u32::from(run.value);
    }
    scale.store(left as usize, levels[(total - 1) as usize & 15], coeffs);
    bits.skip(window.used);
}

/// The counts of a neighbour as an intra macroblock sees them when inter ones are hidden.
#[cold]
fn without_inter_counts(neighbour: &Macroblock, plane: usize, rows: usize) -> [u8; 20] {
    let mut counts = neighbour.counts[plane];
    for (half, counts) in counts[4..4 + 4 * rows].chunks_mut(2 * rows).enumerate() {
        if neighbour.head.kind != Kind::Absent && (neighbour.head.intra & Head::INTRA_BLOCKS) >> (2 + half) & 1 == 0 {
            counts.fill(0);
        }
    }
    counts
}

impl Cavlc<'_> {
    /// Reads a block, and gives its `TotalCoeff`.
    #[inline(always)]
    fn read_block(&mut self, target: impl Target, table: u8, size: usize, scale: Scale<'_>, coeffs: &mut Coeffs) -> u8 {
        let (tokens, word) = (&TOKENS[usize::from(table).min(5)], self.bits.peek());
        let mut token = tokens.short[(word >> 56) as usize];
        if token.length == 0 {
            rarely();
            let zeros = word.leading_zeros().min(15);
            token = tokens.long[zeros as usize][(word << zeros >> 60) as usize & 7];
        }
        self.bits.skip(token.length.into());
        if token.value != 0 {
            let (bits, token, size) = (&mut self.bits, token.value, size as u32);
            at_depth!(self.is_deep, |coeffs| match token {
                LONE_ONE => outlined!(target, |bits, size, scale, coeffs| lone_one(bits, size, scale, coeffs)),
                _ => outlined!(target, |bits, token, size, scale, coeffs| levels(bits, token, size, scale, coeffs)),
            });
        }
        token.value / 4
    }

    /// Puts the counts above into the current macroblock, and gives those of the left one.
    #[inline(always)]
    fn counts_around<'a>(
        &self,
        blocks: &Blocks<'_>,
        current: &mut Macroblock,
        neighbours: &Neighbours<'a>,
        spare: &'a mut Option<[[u8; 20]; 2]>,
    ) -> &'a [u8; 20] {
        let (plane, rows) = (blocks.plane(), blocks.category.grid().1);
        let [left, top] = if self.hides_inter_counts && current.head.intra != 0 {
            spare
                .insert([neighbours.left, neighbours.top].map(|beside| without_inter_counts(beside, plane, rows)))
                .each_ref()
        } else {
            [&neighbours.left.counts[plane], &neighbours.top.counts[plane]]
        };
        current.counts[plane][..4].copy_from_slice(&top[4 * rows..][..4]);
        left
    }
}

impl ResidualReader for Cavlc<'_> {
    #[inline(always)]
    fn dc_block(
        &mut self,
        target: impl Target,
        blocks: Blocks<'_>,
        current: &mut Macroblock,
        neighbours: &Neighbours<'_>,
        coeffs: &mut Coeffs,
    ) -> bool {
        let table = match blocks.category {
            Category::ChromaDc420 => 4,
            Category::ChromaDc422 => 5,
            _ => {
                let left = self.counts_around(&blocks, current, neighbours, &mut None)[7];
                TABLE_OF_SUM[usize::from(left.wrapping_add(current.counts[blocks.plane()][0]))]
            }
        };
        self.read_block(target, table, blocks.category.size(), blocks.scale, coeffs) != 0
    }

    #[inline(always)]
    fn blocks(
        &mut self,
        target: impl Target,
        blocks: Blocks<'_>,
        wanted: u16,
        current: &mut Macroblock,
        neighbours: &Neighbours<'_>,
        coeffs: &mut Coeffs,
    ) {
        let mut spare = None;
        let left = self.counts_around(&blocks, current, neighbours, &mut spare);
        let (plane, walk, columns) = (blocks.plane(), blocks.walk(), blocks.category.grid().0);
        let large = blocks.category == Category::Luma8x8;
        let wanted = if large { super::blocks_of_quads(wanted as u8) } else { wanted };
        let (counts, mut coded) = (&mut current.counts[plane], 0);
        for block in set_bits(wanted.into()) {
            let (place, start) = walk[block & 15];
            let place = usize::from(place & 15);
            let at_edge = place % columns == 0;
            let before = select_unpredictable(at_edge, left[(place | (columns - 1)) + 4], counts[place + 3]);
            let table = TABLE_OF_SUM[usize::from(before.wrapping_add(counts[place]))];
            let scale = if large {
                blocks.scale.at(position::of_8x8(block / 4)).from(block as u8 % 4 * 16)
            } else {
                blocks.scale.at(start)
            };
            let total = self.read_block(target, table, blocks.category.size().min(16), scale, coeffs);
            counts[place + 4] = total;
            coded |= if total == 0 {
                0
            } else if large {
                QUAD_BLOCKS[block / 4 % 4]
            } else {
                1 << place
            };
        }
        current.head.coded[plane] |= coded;
    }
}

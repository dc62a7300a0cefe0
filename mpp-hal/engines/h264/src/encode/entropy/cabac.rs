//! The binarisation and contexts of a macroblock's syntax: H.264 9.3.2, 9.3.3.1.

use std::hint::select_unpredictable;

use mpp_video::cabac::Bins;

use super::{Syntax, b_sub_type, b_type, sends_difference};
use crate::encode::macroblock::{Adjacent, Kind, Macroblock, Part, Prediction};
use crate::encode::residual::Category;
use crate::tables::cabac::{LAST_CONTEXT_8X8, SIGNIFICANT_CONTEXT_8X8};

/// The contexts of a residual block: tables 9-34 and 9-40.
pub struct BlockContexts {
    /// The first of `coded_block_flag`.
    pub coded: usize,
    /// Those of the first bin of `coeff_abs_level_minus1` and of the others, by [`LevelHistory`].
    levels: [[u16; 2]; LevelHistory::COUNT],
    /// Those of `significant_coeff_flag` and `last_significant_coeff_flag` at each place in the scan.
    flags: [[u16; 2]; 64],
}

impl BlockContexts {
    pub const fn new(category: Category) -> Self {
        let index = category as usize;
        // These count from place 0, which AC blocks lack.
        let (significant, last) = ([105, 119, 134, 149, 151, 402][index], [166, 180, 195, 210, 212, 417][index]);
        let (mut flags, mut place) = ([[0; 2]; 64], 0);
        while place < 63 {
            flags[place] = match category {
                Category::Luma8x8 => {
                    [significant + SIGNIFICANT_CONTEXT_8X8[0][place] as u16, last + LAST_CONTEXT_8X8[place] as u16]
                }
                _ => [significant + place as u16, last + place as u16],
            };
            place += 1;
        }
        // A chroma DC block is too short to reach its lower cap.
        let (mut levels, mut history) = ([[1, 5], [2, 5], [3, 5], [4, 5], [0, 6], [0, 7], [0, 8], [0, 9]], 0);
        while history < LevelHistory::COUNT {
            let first = [227, 237, 247, 257, 266, 426][index];
            levels[history] = [first + levels[history][0], first + levels[history][1]];
            history += 1;
        }
        Self { coded: 85 + 4 * index, levels, flags }
    }

    #[inline(always)]
    pub fn of(category: Category) -> &'static Self {
        static ALL: [BlockContexts; 6] = [
            BlockContexts::new(Category::LumaDc),
            BlockContexts::new(Category::LumaAc),
            BlockContexts::new(Category::Luma4x4),
            BlockContexts::new(Category::ChromaDc),
            BlockContexts::new(Category::ChromaAc),
            BlockContexts::new(Category::Luma8x8),
        ];
        &ALL[category as usize]
    }

    #[inline(always)]
    pub const fn flags(&self, place: usize) -> [usize; 2] {
        [self.flags[place % 64][0] as usize, self.flags[place % 64][1] as usize]
    }

    #[inline(always)]
    pub const fn level(&self, history: LevelHistory) -> [usize; 2] {
        [self.levels[history.index()][0] as usize, self.levels[history.index()][1] as usize]
    }
}

/// What the levels so far in a block mean for the next one's contexts: none, one, two or more ones; then one to four
/// or more larger levels. H.264 9.3.3.1.3.
#[derive(Clone, Copy, Default)]
pub struct LevelHistory(pub u8);

impl LevelHistory {
    pub const COUNT: usize = 8;

    /// A digit for each history, from the right: the next after a level of 1, and after a larger one.
    pub const NEXT: [u32; 2] = [0x7654_3321, 0x7765_4444];

    pub const fn index(self) -> usize {
        self.0 as usize % Self::COUNT
    }

    /// The history after a level of this size.
    #[inline(always)]
    pub fn after(self, size: u32) -> Self {
        let next = select_unpredictable(size == 1, Self::NEXT[0], Self::NEXT[1]);
        Self((next >> (4 * self.index()) & 7) as u8)
    }
}

/// Levels from this size up have a suffix.
pub const ESCAPED_LEVEL: u32 = 15;

/// So have vector differences.
pub const ESCAPED_DIFFERENCE: usize = 9;

/// Where a macroblock's header goes. Each has a quicker way with the sizes of vectors than bin by bin.
pub trait HeaderBins: Bins {
    /// Does what [`vector_difference`] would.
    fn difference(&mut self, axis: usize, nearby: u8, value: i16);
}

/// `mb_skip_flag`.
#[inline(always)]
pub fn skip_flag(bins: &mut impl Bins, syntax: Syntax, adjacent: Adjacent<'_>, skipped: bool) {
    let first = if syntax.bipredicted { 24 } else { 11 };
    bins.bin(first + adjacent.count(|other| other.kind != Kind::Skip && other.kind != Kind::Absent), skipped);
}

/// `prev_intra4x4_pred_mode_flag` and `rem_intra4x4_pred_mode`, or their 8x8 twins.
#[inline(always)]
pub fn mode_code(bins: &mut impl Bins, code: u8) {
    bins.bin(68, code == Prediction::AS_PREDICTED);
    if code != Prediction::AS_PREDICTED {
        for bit in 0..3 {
            bins.bin(69, code >> bit & 1 != 0);
        }
    }
}

/// `intra_chroma_pred_mode`.
#[inline(always)]
pub fn chroma_mode(bins: &mut impl Bins, mode: u8, adjacent: Adjacent<'_>) {
    let mut context = 64 + adjacent.count(|other| other.chroma_mode != 0);
    for count in 0..=mode.min(2) {
        bins.bin(context, count < mode);
        context = 67;
    }
}

/// All of `macroblock_layer()` before `mb_qp_delta`, or before the samples of I_PCM.
#[inline(always)]
pub fn header(
    bins: &mut impl HeaderBins,
    syntax: Syntax,
    macroblock: &Macroblock,
    prediction: &Prediction,
    adjacent: Adjacent<'_>,
) {
    let kind = macroblock.kind;
    let transform_context = 399 + adjacent.count(|other| other.transform_8x8);
    if syntax.bipredicted {
        b_prediction(bins, macroblock, prediction, adjacent);
    } else if syntax.references > 0 {
        bins.bin(14, kind.is_intra());
    }
    if kind.is_intra() {
        intra_type(bins, syntax, macroblock, adjacent);
        if kind == Kind::Pcm {
            return;
        }
        if kind == Kind::INxN {
            if syntax.transform_8x8 {
                bins.bin(transform_context, macroblock.transform_8x8);
            }
            for &code in &prediction.mode_codes[..if macroblock.transform_8x8 { 4 } else { 16 }] {
                mode_code(bins, code);
            }
        }
        chroma_mode(bins, macroblock.chroma_mode, adjacent);
    } else if !syntax.bipredicted {
        motion(bins, syntax, macroblock, prediction, adjacent);
    }
    if kind != Kind::I16x16 {
        pattern(bins, macroblock.pattern, adjacent);
        if syntax.transform_8x8 && !kind.is_intra() && macroblock.pattern & 15 != 0 {
            bins.bin(transform_context, macroblock.transform_8x8);
        }
    }
}

/// `mb_type` of an intra macroblock: table 9-36.
#[inline(always)]
fn intra_type(bins: &mut impl Bins, syntax: Syntax, macroblock: &Macroblock, adjacent: Adjacent<'_>) {
    let contexts = if syntax.bipredicted {
        [32, 33, 34, 34, 35, 35]
    } else if syntax.references > 0 {
        [17, 18, 19, 19, 20, 20]
    } else {
        [3 + adjacent.count(|other| other.kind != Kind::INxN && other.kind != Kind::Absent), 6, 7, 8, 9, 10]
    };
    bins.bin(contexts[0], macroblock.kind != Kind::INxN);
    if macroblock.kind != Kind::INxN {
        bins.terminate(macroblock.kind == Kind::Pcm);
    }
    if macroblock.kind == Kind::I16x16 {
        bins.bin(contexts[1], macroblock.pattern & 15 != 0);
        bins.bin(contexts[2], macroblock.pattern >= 16);
        if macroblock.pattern >= 16 {
            bins.bin(contexts[3], macroblock.pattern >= 32);
        }
        bins.bin(contexts[4], macroblock.luma_mode & 2 != 0);
        bins.bin(contexts[5], macroblock.luma_mode & 1 != 0);
    }
}

/// In a P slice, the rest of an inter `mb_type`, and `mb_pred()` or `sub_mb_pred()`.
#[inline(always)]
fn motion(
    bins: &mut impl HeaderBins,
    syntax: Syntax,
    macroblock: &Macroblock,
    prediction: &Prediction,
    adjacent: Adjacent<'_>,
) {
    let kind = macroblock.kind;
    if kind == Kind::Whole && syntax.references == 1 {
        // The commonest case by far, whose neighbours are then constants.
        bins.bin(15, false);
        bins.bin(16, false);
        return part_difference(bins, (macroblock, prediction), adjacent, 0, Part::WHOLE);
    }
    let halves = kind == Kind::Wide || kind == Kind::Tall;
    bins.bin(15, halves);
    bins.bin(16 + usize::from(halves), kind as u8 & 1 != 0);
    if kind == Kind::Quadrants {
        for _ in 0..4 {
            bins.bin(21, true);
        }
    }
    if syntax.references > 1 {
        for &part in kind.parts() {
            let [left, top] =
                beside(macroblock, adjacent, part).map(|(other, index)| usize::from(other.references[0][index] > 0));
            let (reference, mut context) = (macroblock.references[0][part.first()], 54 + left + 2 * top);
            for count in 0..=reference {
                bins.bin(context, count < reference);
                context = if count == 0 { 58 } else { 59 };
            }
        }
    }
    for &part in kind.parts() {
        part_difference(bins, (macroblock, prediction), adjacent, 0, part);
    }
}

/// The macroblocks and quadrants left of and above a partition.
#[inline(always)]
fn beside<'a>(macroblock: &'a Macroblock, adjacent: Adjacent<'a>, part: Part) -> [(&'a Macroblock, usize); 2] {
    let left = if part.x == 0 { adjacent.left } else { macroblock };
    let top = if part.y == 0 { adjacent.top } else { macroblock };
    [(left, part.first() ^ 1), (top, part.first() ^ 2)]
}

/// A partition's `mvd_l0` or `mvd_l1`.
#[inline(always)]
fn part_difference(
    bins: &mut impl HeaderBins,
    (macroblock, prediction): (&Macroblock, &Prediction),
    adjacent: Adjacent<'_>,
    list: usize,
    part: Part,
) {
    let [left, top] = beside(macroblock, adjacent, part).map(|(other, index)| other.difference_sizes[list][index]);
    let difference = prediction.differences[list][part.first()];
    bins.difference(0, left[0] + top[0], difference.x);
    bins.difference(1, left[1] + top[1], difference.y);
}

/// In a B slice, the prefix of an intra `mb_type`, or an inter one with its `mb_pred()` or `sub_mb_pred()`: tables
/// 9-37 and 9-38.
#[inline(always)]
fn b_prediction(bins: &mut impl HeaderBins, macroblock: &Macroblock, prediction: &Prediction, adjacent: Adjacent<'_>) {
    let kind = macroblock.kind;
    let is_explicit = |other: &Macroblock| !matches!(other.kind, Kind::Direct | Kind::Skip | Kind::Absent);
    bins.bin(27 + adjacent.count(is_explicit), kind != Kind::Direct);
    let (count, code) = match b_type(macroblock) {
        _ if kind.is_intra() => (4, 0b1101),
        0 => return,
        number @ 1..=2 => (1, number - 1),
        number @ 3..=10 => (4, number - 3),
        11 => (4, 0b1110),
        22 => (4, 0b1111),
        number => (5, number + 4),
    };
    bins.bin(30, count > 1);
    for bit in (0..count).rev() {
        bins.bin(if count > 1 && bit + 1 == count { 31 } else { 32 }, code >> bit & 1 != 0);
    }
    if kind.is_intra() {
        return;
    }
    for quadrant in 0..if kind == Kind::Quadrants { 4 } else { 0 } {
        let number = b_sub_type(macroblock, prediction, quadrant);
        bins.bin(36, number != 0);
        if number != 0 {
            bins.bin(37, number == 3);
            if number == 3 {
                bins.bin(38, false);
                bins.bin(39, false);
            }
            bins.bin(39, number == 2);
        }
    }
    for list in 0..2 {
        for &part in kind.parts() {
            if sends_difference(macroblock, prediction, list, part) {
                part_difference(bins, (macroblock, prediction), adjacent, list, part);
            }
        }
    }
}

/// The context of the bin after `count` others in a component of a vector difference. `nearby` is the sum of the
/// neighbours' sizes.
#[inline(always)]
pub fn difference_context(axis: usize, nearby: u8, count: usize) -> usize {
    let first = usize::from(nearby > 2) + usize::from(nearby > 32);
    40 + 7 * axis + select_unpredictable(count == 0, first, 2 + count.min(4))
}

/// One component of a vector difference.
pub fn vector_difference(bins: &mut impl Bins, axis: usize, nearby: u8, value: i16) {
    let size = usize::from(value.unsigned_abs());
    for count in 0..ESCAPED_DIFFERENCE.min(size + 1) {
        bins.bin(difference_context(axis, nearby, count), count < size);
    }
    match size.checked_sub(ESCAPED_DIFFERENCE) {
        Some(rest) => bins.escape(3, rest as u32, value < 0),
        None => bins.bypass(u32::from(size > 0), u32::from(value < 0)),
    }
}

/// `coded_block_pattern`: H.264 9.3.3.1.1.4.
#[inline(always)]
fn pattern(bins: &mut impl Bins, pattern: u8, adjacent: Adjacent<'_>) {
    for index in 0..4 {
        bins.bin(quadrant_context(pattern, index, adjacent), pattern >> index & 1 != 0);
    }
    chroma_pattern(bins, pattern, adjacent);
}

/// The context of a luma quadrant's bit of `coded_block_pattern`.
#[inline(always)]
pub fn quadrant_context(pattern: u8, index: usize, adjacent: Adjacent<'_>) -> usize {
    let empty_left = usize::from(!(adjacent.left.pattern >> 1 & 5 | pattern << 1 & 10));
    let empty_top = usize::from(!(adjacent.top.pattern >> 2 & 3 | pattern << 2));
    73 + (empty_left >> index & 1) + 2 * (empty_top >> index & 1)
}

/// The suffix of `coded_block_pattern`.
#[inline(always)]
pub fn chroma_pattern(bins: &mut impl Bins, pattern: u8, adjacent: Adjacent<'_>) {
    let (left, top) = (adjacent.left.pattern, adjacent.top.pattern);
    bins.bin(77 + usize::from(left >= 16) + 2 * usize::from(top >= 16), pattern >= 16);
    if pattern >= 16 {
        bins.bin(81 + usize::from(left >= 32) + 2 * usize::from(top >= 32), pattern >= 32);
    }
}

/// `mb_qp_delta`.
#[inline(always)]
pub fn qp_change(bins: &mut impl Bins, change: i32, after_change: bool) {
    let code = 2 * change.unsigned_abs() - u32::from(change > 0);
    let mut context = 60 + usize::from(after_change);
    for count in 0..=code {
        bins.bin(context, count < code);
        context = if count == 0 { 62 } else { 63 };
    }
}

/// `coeff_abs_level_minus1` and `coeff_sign_flag`. Returns the new history.
#[inline(always)]
pub fn level(bins: &mut impl Bins, contexts: &BlockContexts, history: LevelHistory, level: i16) -> LevelHistory {
    let size = u32::from(level.unsigned_abs());
    let [first, others] = contexts.level(history);
    if size == 1 {
        bins.bin(first, false);
        bins.bypass(1, u32::from(level < 0));
        return history.after(1);
    }
    bins.bin(first, true);
    for _ in 2..size.min(ESCAPED_LEVEL) {
        bins.bin(others, true);
    }
    if size < ESCAPED_LEVEL {
        bins.bin(others, false);
        bins.bypass(1, u32::from(level < 0));
    } else {
        bins.escape(0, size - ESCAPED_LEVEL, level < 0);
    }
    history.after(2)
}

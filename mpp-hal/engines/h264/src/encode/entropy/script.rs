//! The bins of a row's macroblocks, which the thread that decides them records for the arithmetic coder.

use mpp_osal::MemoryError;
use mpp_simd::{Target, outlined, rarely};
use mpp_video::cabac::encoder::Bins;
use mpp_video::cabac::tape::{Recording, Tape, Token};

use super::cabac::{self, BlockContexts, ESCAPED_DIFFERENCE, HeaderBins, LevelHistory};
use super::{Syntax, qp_step};
use crate::encode::macroblock::{Adjacent, Coding, Kind};
use crate::encode::residual::{Category, Places, ResidualBlock};

/// Where a macroblock's bins are on its row's tape.
#[derive(Clone, Copy, Debug)]
pub struct Cue {
    pub start: u32,
    /// Where `mb_qp_delta` belongs if it depends on the rows above, and is therefore left to the writer. Else 0.
    pub gap: u32,
    pub end: u32,
}

impl Cue {
    pub const NONE: Self = Self { start: 0, gap: 0, end: 0 };
}

/// A tape, and what is known of the macroblocks before the next.
#[derive(Debug, Default)]
pub struct Script {
    tape: Tape,
    /// `QPY` of the previous macroblock.
    qp: Option<u8>,
    /// Whether its `mb_qp_delta` was other than 0.
    qp_changed: Option<bool>,
}

impl Script {
    /// Starts a row.
    pub fn clear(&mut self) {
        self.tape.clear();
        (self.qp, self.qp_changed) = (None, None);
    }

    #[inline(always)]
    pub fn tokens(&self) -> &[Token] {
        self.tape.tokens()
    }

    /// Records a macroblock, after the `end_of_slice_flag` of the one before unless it `starts_slice`.
    #[inline(always)]
    pub fn add(
        &mut self,
        target: impl Target,
        (syntax, starts_slice): (&Syntax, bool),
        coding: &Coding,
        adjacent: &Adjacent<'_>,
    ) -> Result<Cue, MemoryError> {
        let (skipped, mut bins) = (coding.macroblock.kind == Kind::Skip, self.tape.record()?);
        let start = bins.position() as u32;
        if starts_slice {
            (self.qp, self.qp_changed) = (None, None);
        } else {
            bins.terminate(false);
        }
        if syntax.references > 0 {
            cabac::skip_flag(&mut bins, *syntax, *adjacent, skipped);
        }
        let end = bins.position() as u32;
        drop(bins);
        if skipped {
            self.qp_changed = Some(false);
            return Ok(Cue { start, gap: 0, end });
        }
        let script = self;
        outlined!(target, |script, syntax, coding, adjacent, start| script.add_layer(*syntax, coding, *adjacent, start))
    }

    /// `macroblock_layer()`, but for the samples of I_PCM.
    #[inline(always)]
    fn add_layer(
        &mut self,
        syntax: Syntax,
        coding: &Coding,
        adjacent: Adjacent<'_>,
        start: u32,
    ) -> Result<Cue, MemoryError> {
        let (macroblock, mut bins, mut gap) = (&coding.macroblock, self.tape.record()?, 0);
        cabac::header(&mut bins, syntax, macroblock, &coding.prediction, adjacent);
        let after_change = self.qp_changed.replace(false);
        if macroblock.has_residual() {
            let change = self.qp.replace(macroblock.qp).map(|before| qp_step(before, macroblock.qp));
            match change.zip(after_change) {
                Some((change, after_change)) => cabac::qp_change(&mut bins, change, after_change),
                None => gap = bins.position() as u32,
            }
            self.qp_changed = change.map(|change| change != 0);
            residual(&mut bins, coding, adjacent);
        }
        Ok(Cue { start, gap, end: bins.position() as u32 })
    }
}

impl HeaderBins for Recording<'_> {
    /// [`cabac::vector_difference`] with no branch on a small size.
    #[inline(always)]
    fn difference(&mut self, axis: usize, nearby: u8, value: i16) {
        let (size, negative) = (usize::from(value.unsigned_abs()), value < 0);
        let context = |count| cabac::difference_context(axis, nearby, count);
        let ones = [0, 1, 2, 3, 4, 5, 6, 7, 8].map(|count| Token::new(context(count), true));
        self.put(ones, size.min(ESCAPED_DIFFERENCE));
        if size < ESCAPED_DIFFERENCE {
            self.put([Token::new(context(size), false).then(u32::from(size > 0), negative.into())], 1);
        } else {
            self.escape(3, (size - ESCAPED_DIFFERENCE) as u32, negative);
        }
    }
}

/// `residual()`.
#[inline(always)]
fn residual(bins: &mut Recording<'_>, coding: &Coding, adjacent: Adjacent<'_>) {
    let macroblock = &coding.macroblock;
    let mut coded = adjacent.border(macroblock.kind.is_intra());
    coded.0 |= macroblock.coded.0;
    for ResidualBlock { category, bit, mask, levels } in coding.residual.blocks(macroblock) {
        let contexts = BlockContexts::of(category);
        let flag = Token::new(contexts.coded + coded.context(bit), mask != 0);
        bins.put([flag], usize::from(category != Category::Luma8x8));
        if mask != 0 {
            significance_map(bins, contexts, category, mask);
            let mut history = LevelHistory::default();
            for place in Places(mask).rev() {
                history = level(bins, contexts, history, levels[place]);
            }
        }
    }
}

/// The `significant_coeff_flag`s and `last_significant_coeff_flag`s of a block: H.264 7.3.5.3.3.
#[inline(always)]
fn significance_map(bins: &mut Recording<'_>, contexts: &BlockContexts, category: Category, mask: u64) {
    let (places, last) = (category.places(), mask.ilog2() as usize);
    let mut rest = mask >> places.start;
    for &[significant, ends] in &contexts.flag_tokens[places.start..last] {
        bins.put([significant.with(rest & 1 != 0), ends], 1 + (rest & 1) as usize);
        rest >>= 1;
    }
    bins.put(contexts.flag_tokens[last].map(|token| token.with(true)), 2 * usize::from(last + 1 < places.end));
}

/// [`cabac::level`] with no branch on a small size.
#[inline(always)]
fn level(bins: &mut Recording<'_>, contexts: &BlockContexts, history: LevelHistory, level: i16) -> LevelHistory {
    let (size, (ones, ends)) = (u32::from(level.unsigned_abs()), &contexts.level_tokens[history.index()]);
    if size > 5 {
        rarely();
        return cabac::level(bins, contexts, history, level);
    }
    bins.put(*ones, size as usize - 1);
    bins.put([ends[usize::from(size > 1)].then(1, u32::from(level < 0))], 1);
    history.after(size)
}

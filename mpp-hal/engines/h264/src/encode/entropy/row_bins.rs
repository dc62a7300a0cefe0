//! The bins of a row's macroblocks, which the thread that decides them records for the arithmetic coder.

use mpp_osal::MemoryError;
use mpp_simd::{Target, outlined};
use mpp_video::cabac::Bins;
use mpp_video::cabac::tape::{Recording, Tape, Token};

use super::block_tokens::{LARGE, SMALL};
use super::blocks::ResidualBlock;
use super::cabac::{self, BlockContexts, ESCAPED_DIFFERENCE, HeaderBins};
use super::{Syntax, qp_step};
use crate::encode::macroblock::{Adjacent, BinRange, Coding, Kind};
use crate::encode::residual::Places;

/// A tape, and what is known of the macroblocks before the next.
#[derive(Debug, Default)]
pub struct RowBins {
    tape: Tape,
    /// `QPY` of the previous macroblock.
    qp: Option<u8>,
    /// Whether its `mb_qp_delta` was other than 0.
    qp_changed: Option<bool>,
}

impl RowBins {
    /// Starts a row.
    pub fn clear(&mut self) {
        self.tape.clear();
        (self.qp, self.qp_changed) = (None, None);
    }

    #[inline(always)]
    pub fn tokens(&self) -> &[Token] {
        self.tape.tokens()
    }

    /// Records a macroblock, after the `end_of_slice_flag` of the one before unless it `starts_slice`, and gives
    /// it its `bin_range`.
    #[inline(always)]
    pub fn add(
        &mut self,
        target: impl Target,
        (syntax, starts_slice): (&Syntax, bool),
        coding: &mut Coding,
        adjacent: &Adjacent<'_>,
    ) -> Result<(), MemoryError> {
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
        coding.bin_range = BinRange { start, gap: 0, end: bins.position() as u32 };
        drop(bins);
        if skipped {
            self.qp_changed = Some(false);
            return Ok(());
        }
        let row_bins = self;
        outlined!(target, |row_bins, syntax, coding, adjacent| row_bins.add_layer(*syntax, coding, *adjacent))
    }

    /// `macroblock_layer()`, but for the samples of I_PCM.
    #[inline(always)]
    fn add_layer(&mut self, syntax: Syntax, coding: &mut Coding, adjacent: Adjacent<'_>) -> Result<(), MemoryError> {
        let (macroblock, mut bins) = (&coding.macroblock, self.tape.record()?);
        cabac::header(&mut bins, syntax, macroblock, &coding.prediction, adjacent);
        let after_change = self.qp_changed.replace(false);
        if macroblock.has_residual() {
            let change = self.qp.replace(macroblock.qp).map(|before| qp_step(before, macroblock.qp));
            match change.zip(after_change) {
                Some((change, after_change)) => cabac::qp_change(&mut bins, change, after_change),
                None => coding.bin_range.gap = bins.position() as u32,
            }
            self.qp_changed = change.map(|change| change != 0);
            residual(&mut bins, coding, adjacent);
        }
        coding.bin_range.end = bins.position() as u32;
        Ok(())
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
    let Coding { macroblock, residual, .. } = coding;
    let mut pattern = macroblock.pattern;
    if macroblock.transform_8x8 {
        for quadrant in Places(u64::from(pattern % 16)).map(|index| &residual.luma[index % 4]) {
            LARGE.record(bins, quadrant.mask, &quadrant.values);
        }
        pattern &= !15;
        if pattern == 0 {
            return;
        }
    }
    let mut coded = adjacent.border(macroblock.kind.is_intra());
    coded.0 |= macroblock.coded.0;
    for ResidualBlock { category, bit, mask, levels } in coding.blocks(pattern) {
        bins.bin(BlockContexts::of(category).coded + coded.context(bit), mask != 0);
        if mask != 0 {
            SMALL[category as usize].record(bins, mask, levels);
        }
    }
}

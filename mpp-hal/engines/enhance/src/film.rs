//! The variances for film-mode detection.

use std::ops::Range;

use mpp_codec::enhance::state::Dndi;
use mpp_codec::enhance::variance::*;
use mpp_osal::MemoryError;
use mpp_simd::lanes::{Bytes, Lanes, WIDTH, Words};

use crate::track::Input;
use crate::window::Window;

/// The size of the blocks of which those at the picture's edge are left out.
const BLOCK: (usize, usize) = (16, 4);
/// So many vectors can be summed in words.
const RUN: usize = 64 * WIDTH;

/// How far `sample` lies outside the range of the samples above and below it.
#[inline(always)]
fn comb<L: Lanes>(sample: Bytes<L>, [above, below]: [Bytes<L>; 2]) -> Bytes<L> {
    sample.minus(above.max(below)) | above.min(below).minus(sample)
}

/// The variances of `rows` and `columns` of the previous and the current luma.
#[inline(always)]
pub(crate) fn measure<L: Lanes>(
    lanes: L,
    dndi: &Dndi,
    frames: [Input<'_>; 2],
    rows: Range<usize>,
    columns: &Range<usize>,
) -> Result<[u32; 11], MemoryError> {
    let inner =
        |range: &Range<usize>, len: usize, block| range.start.max(block)..range.end.min((len - 1) / block * block);
    let (rows, columns) = (inner(&rows, frames[1].height(), BLOCK.1), inner(columns, frames[1].width, BLOCK.0));
    let (mut windows, mut variances) =
        ([Window::sparing_copies(frames[0])?, Window::sparing_copies(frames[1])?], [0_u32; 11]);
    for y in rows {
        windows.iter_mut().for_each(|window| window.hold(y as isize - 1, y + 1));
        for start in columns.clone().step_by(RUN) {
            let run = start..(start + RUN).min(columns.end);
            let rows = windows
                .each_ref()
                .map(|window| [-1, 0, 1].map(|down| &window.row(y as isize + down).samples()[run.clone()]));
            let in_first_field = (y % 2 == 0) == dndi.dndi_top_first;
            let [change, own, across, earlier, later, moving, detailed] = sums(lanes, dndi, rows, in_first_field);
            let (parity, misfits) = (y % 2, if in_first_field { PREVIOUS_MISFITS } else { CURRENT_MISFITS });
            let parts = [
                (TOP_CHANGE + parity, change),
                (COMB, own * parity as u32),
                (COMB_ACROSS + 1 - parity, across),
                (misfits, earlier),
                (misfits + 1, later),
                (MOVING, moving),
                (DETAILED, detailed),
            ];
            parts.into_iter().for_each(|(at, sum)| variances[at] = variances[at].saturating_add(sum));
        }
    }
    Ok(variances)
}

/// For the middle one of three rows of each frame.
#[inline(always)]
fn sums<L: Lanes>(lanes: L, dndi: &Dndi, [before, now]: [[&[u8]; 3]; 2], in_first_field: bool) -> [u32; 7] {
    let (ones, tear) = (Bytes::splat(lanes, 1), Bytes::splat(lanes, dndi.fmd_tear_threshold as u8));
    let detail = Bytes::splat(lanes, dndi.fmd1_vertical_difference_threshold as u8);
    // A row of the first fields can complete the previous second field, and one of the second fields this first one.
    let field = if in_first_field { before } else { now };
    let mut sums = [Words::splat(lanes, 0); 7];
    for x in (0..now[1].len()).step_by(WIDTH) {
        let (old, new) = (Bytes::load_from(lanes, before[1], x), Bytes::load_from(lanes, now[1], x));
        let around = [Bytes::load_from(lanes, now[0], x), Bytes::load_from(lanes, now[2], x)];
        let field = [Bytes::load_from(lanes, field[0], x), Bytes::load_from(lanes, field[2], x)];
        let (earlier, later) = (comb(old, field), comb(new, field));
        let terms = [
            old.distance(new),
            comb(new, around),
            comb(old, around),
            earlier.minus(later).minus(tear),
            later.minus(earlier).minus(tear),
            old.distance(new).minus(tear).min(ones),
            around[0].distance(around[1]).minus(detail).min(ones),
        ];
        for (sum, term) in sums.iter_mut().zip(terms) {
            *sum = *sum + term.pair_sums();
        }
    }
    let mut totals = [0; 7];
    for (total, sum) in totals.iter_mut().zip(sums) {
        *total = sum.array().into_iter().map(|word| word as u32).sum();
    }
    totals
}

//! The prediction of motion vectors: 8.4.1.1 and 8.4.1.3.

use std::hint::select_unpredictable;

use super::Site;
use crate::deblock::{Facts, MotionKernels, Mv};
use crate::decode::macroblock::{ABSENT, Macroblock, Motion, Neighbours, UNAVAILABLE, UNUSED};
use crate::tables::scan::BLOCK_ORDER;

/// The motion of the partitions A, B and C (8.4.1.3.2) round one that starts at block `(x, y)`.
#[inline(always)]
pub(super) fn candidates(
    current: &Macroblock,
    around: &Neighbours<'_>,
    list: usize,
    (x, y): (usize, usize),
    width: usize,
) -> [Motion; 3] {
    let (before, above, after) = ((x + 3) % 4, (y + 3) % 4, (x + width) % 4);
    let upper = select_unpredictable(y == 0, around.top, current);
    let is_later = (after == 0) | (BLOCK_ORDER[4 * above + after] > BLOCK_ORDER[(4 * y + x) % 16]);
    let upper_right = select_unpredictable(
        y == 0,
        select_unpredictable(after == 0, around.top_right, around.top),
        select_unpredictable(is_later, &ABSENT, current),
    );
    let upper_left =
        select_unpredictable(x == 0, select_unpredictable(y == 0, around.top_left, around.left_diagonal), upper);
    let use_left = upper_right.references[0][0][0] == UNAVAILABLE;
    let (third, third_x) = select_unpredictable(use_left, (upper_left, before), (upper_right, after));
    [
        select_unpredictable(x == 0, around.left, current).motion(list, before, y),
        upper.motion(list, x, above),
        third.motion(list, third_x, above),
    ]
}

/// 8.4.1.3.1.
#[inline(always)]
pub(super) fn predict(kernels: impl MotionKernels, [a, b, c]: [Motion; 3], reference: i8) -> Mv {
    let (in_a, in_b, in_c) = (a.reference == reference, b.reference == reference, c.reference == reference);
    let only = select_unpredictable(in_a, a.vector, select_unpredictable(in_b, b.vector, c.vector));
    let is_one = u8::from(in_a) + u8::from(in_b) + u8::from(in_c) == 1;
    let predicted = select_unpredictable(is_one, only, kernels.median([a.vector, b.vector, c.vector]));
    if (b.reference == UNAVAILABLE) & (c.reference == UNAVAILABLE) { a.vector } else { predicted }
}

/// The motion of a P_Skip macroblock.
#[inline(always)]
pub(super) fn infer_skipped(kernels: impl MotionKernels, site: &Site<'_>, current: &mut Macroblock) {
    let around = candidates(current, &site.neighbours, 0, (0, 0), 4);
    let holds_still = |motion: Motion| (motion.vector == Mv::ZERO) & matches!(motion.reference, 0 | UNAVAILABLE);
    let vector = if holds_still(around[0]) | holds_still(around[1]) { Mv::ZERO } else { predict(kernels, around, 0) };
    current.set_motion(0, Motion { reference: 0, vector }, site.lists.picture(0, 0));
    current.set_motion(1, Motion { reference: UNUSED, vector: Mv::ZERO }, Facts::NO_PICTURE);
}

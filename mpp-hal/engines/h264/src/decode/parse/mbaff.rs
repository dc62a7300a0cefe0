//! Macroblock pairs: 7.3.4 and 6.4.12.2.
//!
//! A neighbour that is coded the other way is rewritten to look like one of a plain frame, so nothing else in the
//! parser knows of pairs.

use mpp_codec::h264::SliceType;
use mpp_simd::outlined;

use super::{Parser, Run, Site, Stop};
use crate::deblock::{Facts, MotionKernels};
use crate::decode::entropy::Entropy;
use crate::decode::macroblock::{ABSENT, Conditions, Kind, Macroblock, Neighbours, left_sample};
use crate::decode::slice::SliceContext;

type Pair<'a> = [&'a Macroblock; 2];

/// The pairs round the current one.
struct Pairs<'a> {
    left: Pair<'a>,
    /// Above left, above, and above right.
    above: [Pair<'a>; 3],
}

fn is_other_kind(neighbour: &Macroblock, field: bool) -> bool {
    neighbour.head.kind != Kind::Absent && neighbour.is_field() != field
}

/// Copies a block's motion to a macroblock of the other kind (8-213 to 8-216, and 9-15 and 9-16).
fn convert_motion(from: &Macroblock, (x, y): (usize, usize), to: &mut Macroblock, to_y: usize) {
    let ((place, quad), (to_quad, to_place)) = (from.locate(x, y), Facts::locate(x, to_y));
    for list in 0..2 {
        let (mut motion, mut magnitudes) = (from.motion(list, x, y), from.differences[place][list][quad]);
        if motion.reference >= 0 && from.is_field() {
            (motion.reference, motion.vector.y) = (motion.reference / 2, motion.vector.y.wrapping_mul(2));
            magnitudes[1] = magnitudes[1].saturating_mul(2).min(127);
        } else if motion.reference >= 0 {
            (motion.reference, motion.vector.y) = (motion.reference.wrapping_mul(2), motion.vector.y / 2);
            magnitudes[1] /= 2;
        }
        to.references[to_place][list][to_quad] = motion.reference;
        to.facts.vectors[to_place][list][to_quad] = motion.vector;
        to.differences[to_place][list][to_quad] = magnitudes;
    }
}

/// Starts a rewritten neighbour. Its first reference tells whether it is available.
fn adopt(from: &Macroblock, to: &mut Macroblock) {
    (to.head, to.counts, to.modes, to.facts.detail, to.references[0][0][0]) =
        (from.head, from.counts, from.modes, 3, 0);
}

/// A neighbour whose row `y` of blocks lies just above the current macroblock.
fn above<'a>(from: &'a Macroblock, y: usize, field: bool, spare: &'a mut Macroblock) -> &'a Macroblock {
    if !is_other_kind(from, field) {
        return from;
    }
    adopt(from, spare);
    (0..4).for_each(|x| convert_motion(from, (x, y), spare, 3));
    spare
}

/// Puts together the left neighbour from a pair of the other kind.
fn assemble_left(pair: Pair<'_>, slice: &SliceContext<'_>, field: bool, bottom: bool, to: &mut Macroblock) {
    let beside = |y: usize, height: usize| {
        let (which, row) = left_sample(field, bottom, !field, y, height);
        (pair[which], row / 4)
    };
    let (upper, lower) = (beside(0, 16).0, beside(8, 16).0);
    adopt(upper, to);
    // With frame macroblocks beside fields, every other sample is from each of the pair.
    let samples =
        if field { upper.head.intra & 1 | lower.head.intra & 2 } else { pair[0].head.intra & pair[1].head.intra & 3 };
    to.head.intra = samples | upper.head.intra & 4 | lower.head.intra & 8;
    to.head.kind = Kind::IntraNxn;
    for y in 0..4 {
        let (from, row) = beside(4 * y, 16);
        convert_motion(from, (3, row), to, y);
        to.modes[4 * y + 3] = from.modes_seen(slice.constrained_intra)[4 * row + 3];
        if y % 2 == 0 {
            let copy_bit = |from: u8, to: u8| to & !(2 << y) | (from >> (row | 1) & 1) << (y + 1);
            to.head.pattern = copy_bit(from.head.pattern, to.head.pattern);
            to.head.direct = copy_bit(from.head.direct, to.head.direct);
            to.head.large = copy_bit(from.head.large, to.head.large);
        }
    }
    for plane in 0..3 {
        let rows = if plane > 0 && slice.chroma == mpp_buffer::ChromaFormat::Yuv420 { 2 } else { 4 };
        to.head.coded[plane] = 0;
        for y in 0..rows {
            let (from, row) = beside(4 * y, 4 * rows);
            to.head.coded[plane] |= (from.head.coded[plane] >> (4 * row) & 15) << (4 * y);
            to.counts[plane][4 * y + 4..][..4].copy_from_slice(&from.counts[plane][4 * row + 4..][..4]);
        }
    }
}

impl<'a> Pairs<'a> {
    /// The macroblock of a pair above that touches the current one.
    fn touching(pair: Pair<'a>, field: bool, bottom: bool) -> &'a Macroblock {
        pair[usize::from(!field || bottom || !pair[0].is_field())]
    }

    /// Enough of the neighbours for `mb_skip_flag`.
    fn conditions(&self, field: bool, bottom: bool, own_top: Conditions) -> Conditions {
        let left = self.left[left_sample(field, bottom, self.left[0].is_field(), 0, 16).0];
        let top = if bottom && !field { own_top } else { Self::touching(self.above[1], field, bottom).head.conditions };
        Conditions(left.head.conditions.0 + top.0)
    }

    /// `own_top` is given for the bottom macroblock of the pair.
    #[inline(never)]
    fn neighbours(
        &self,
        slice: &SliceContext<'_>,
        field: bool,
        own_top: Option<&'a Macroblock>,
        spare: &'a mut [Macroblock; 5],
    ) -> Neighbours<'a> {
        let [spare_left, spare_diagonal, spare_top, spare_top_right, spare_top_left] = spare;
        let bottom = own_top.is_some();
        let (mut left, mut left_diagonal) = (self.left[usize::from(bottom)], self.left[usize::from(bottom)]);
        if is_other_kind(left, field) {
            assemble_left(self.left, slice, field, bottom, spare_left);
            let beside = |y: usize| left_sample(field, bottom, !field, 4 * y + 3, 16);
            adopt(self.left[beside(1).0], spare_diagonal);
            (0..3).for_each(|y| convert_motion(self.left[beside(y).0], (3, beside(y).1 / 4), spare_diagonal, y));
            (left, left_diagonal) = (spare_left, spare_diagonal);
        }
        if let Some(top) = own_top.filter(|_| !field) {
            let (which, row) = left_sample(false, false, self.left[0].is_field(), 15, 16);
            let top_left = above(self.left[which], row / 4, field, spare_top_left);
            return Neighbours { left, top, top_right: &ABSENT, top_left, left_diagonal };
        }
        let [top_left, top, top_right] = self.above.map(|pair| Self::touching(pair, field, bottom));
        Neighbours {
            left,
            top: above(top, 3, field, spare_top),
            top_right: above(top_right, 3, field, spare_top_right),
            top_left: above(top_left, 3, field, spare_top_left),
            left_diagonal,
        }
    }
}

impl<E: Entropy> Parser<E> {
    #[inline(always)]
    pub(super) fn parse_pairs<T: MotionKernels>(
        &mut self,
        target: T,
        slice: &SliceContext<'_>,
        run: Run<'_>,
    ) -> (usize, Stop) {
        let (number, mut spare) = (slice.head.slice, [ABSENT; 5]);
        let (row, above) = (run.row.as_chunks_mut::<2>().0, run.above.as_chunks::<2>().0);
        for x in run.columns.clone() {
            let (Some([left, pair]), Some(above)) = (row[x..].first_chunk_mut(), above[x..].first_chunk::<3>()) else {
                return (x, Stop::BadData);
            };
            let pairs = Pairs {
                left: left.each_ref().map(|half| half.within(number)),
                above: above.each_ref().map(|pair| pair.each_ref().map(|half| half.within(number))),
            };
            let (left, top) = (pairs.left[0], pairs.above[1][0]);
            // Until it is read, and if both are skipped, the flag is that of a neighbour (7.4.4).
            let mut field = if left.head.kind == Kind::Absent { top.is_field() } else { left.is_field() };
            let top_skipped = self.half_skipped(target, slice, pairs.conditions(field, false, Conditions(0)));
            let both_skipped =
                top_skipped && self.half_skipped(target, slice, pairs.conditions(field, true, Conditions(0)));
            if !both_skipped {
                field = self.entropy.field_flag(usize::from(left.is_field()) + usize::from(top.is_field()));
            }
            for half in 0..2 {
                let (done, rest) = pair.split_at_mut(half);
                let neighbours = pairs.neighbours(slice, field, done.first(), &mut spare);
                let lists = &slice.lists[if field { 1 + half } else { 0 }];
                let site = Site { slice, lists, neighbours, position: (x, run.frame_row + half) };
                let skipped = match (half, top_skipped) {
                    (0, _) => top_skipped,
                    (_, true) => both_skipped,
                    (_, false) => self.half_skipped(target, slice, neighbours.conditions()),
                };
                if skipped {
                    self.skip(target, &site, &mut rest[0]);
                } else {
                    self.coded(target, &site, &mut rest[0], run.coeffs);
                }
                if self.entropy.failed() {
                    return (x, Stop::BadData);
                }
            }
            if self.entropy.ends_slice() {
                return (x + 1, Stop::EndOfSlice);
            }
        }
        (run.columns.end, Stop::EndOfRun)
    }

    #[inline(always)]
    fn half_skipped(&mut self, target: impl MotionKernels, slice: &SliceContext<'_>, around: Conditions) -> bool {
        let (entropy, slice_type) = (&mut self.entropy, slice.slice_type);
        slice_type != SliceType::I
            && outlined!(target, |entropy, slice_type, around| entropy.skipped(slice_type, around))
    }
}

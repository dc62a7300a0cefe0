//! `residual_coding()`: 7.3.8.11.

use mpp_video::cabac::Bins;

use super::{Syntax, flag};
use crate::encode::unit::{Group, TransformBlock};
use crate::residual::TRANSFORM_SKIP;
use crate::tables::contexts::*;
use crate::tables::scan::{Scan, ScanOrder, last_contexts, significance_offsets};

/// The bits that follow the prefix of the last coefficient's column or row.
#[inline(always)]
pub fn last_suffix(value: u32) -> u32 {
    (value | 2).ilog2() - 1
}

/// `axis` is 0 for the coordinate that is coded first.
#[inline(always)]
pub fn last_prefix(bins: &mut impl Bins, axis: usize, value: u32, log2_size: u32, is_luma: bool) {
    let ((offset, shift), first) =
        (last_contexts(log2_size, is_luma), [LAST_SIG_COEFF_X_PREFIX, LAST_SIG_COEFF_Y_PREFIX][axis]);
    let prefix = 2 * last_suffix(value) + (value >> last_suffix(value));
    for bin in 0..(prefix + 1).min(2 * log2_size - 1) {
        flag(bins, first + (offset + (bin >> shift)) as u8, bin < prefix);
    }
}

/// The length of `coeff_abs_level_remaining`: 9.3.3.11.
#[inline(always)]
pub fn remainder_bits(value: u32, rice: u32) -> u32 {
    let quotient = value >> rice;
    rice + if quotient < 3 { quotient + 1 } else { 4 + 2 * (quotient - 2).ilog2() }
}

#[inline(always)]
fn remainder(bins: &mut impl Bins, value: u32, rice: u32) {
    let quotient = value >> rice;
    if quotient < 4 {
        return bins.bypass(quotient + 1 + rice, ((2 << quotient) - 2) << rice | value & ((1 << rice) - 1));
    }
    let rest = value - (2 << rice);
    let length = rest.ilog2();
    bins.bypass(3, 7);
    bins.bypass(length - rice + 1, (2 << (length - rice)) - 2);
    bins.bypass(length, rest ^ 1 << length);
}

impl Syntax {
    /// `groups` is not empty.
    #[inline(always)]
    pub fn residual(&self, bins: &mut impl Bins, block: &TransformBlock, mut groups: &[Group]) {
        let (log2_size, is_luma, order) =
            (block.log2_size, block.component == 0, ScanOrder::of(block.scan, block.log2_size));
        if self.may_skip_transforms && log2_size == 2 {
            flag(bins, TRANSFORM_SKIP_FLAG + u8::from(!is_luma), block.tools == TRANSFORM_SKIP);
        }
        let (last, last_level) = (groups[0].index, groups[0].significant.ilog2() as usize);
        let corner = ScanOrder::corner(order.sub_blocks[usize::from(last) % 64].into(), log2_size);
        let position = u32::from(corner + u16::from(order.positions[last_level]));
        let (x, y) = (position >> log2_size, position & ((1 << log2_size) - 1));
        let place = if block.scan == Scan::Vertical { [y, x] } else { [x, y] };
        (0..2).for_each(|axis| last_prefix(bins, axis, place[axis], log2_size, is_luma));
        place.into_iter().for_each(|value| bins.bypass(last_suffix(value), value & ((1 << last_suffix(value)) - 1)));

        let (offsets, dc_context) = significance_offsets(log2_size, is_luma, block.scan);
        let (mut coded, mut none_greater) = (0, true);
        for index in (0..=last).rev() {
            let place = u32::from(order.sub_blocks[usize::from(index) % 64]);
            let (beside, group) =
                (ScanOrder::pattern(coded, place), groups.first().filter(|group| group.index == index));
            if index < last && index > 0 {
                flag(bins, CODED_SUB_BLOCK_FLAG + u8::from(beside != 0) + if is_luma { 0 } else { 2 }, group.is_some());
                if group.is_none() {
                    continue;
                }
            }
            coded |= 1 << place;
            let (pattern, offset) = (&order.significance[beside], SIG_COEFF_FLAG + offsets[usize::from(index > 0)]);
            let (significant, unwritten) =
                (group.map_or(0, |group| group.significant), if index == last { last_level } else { 16 });
            for at in (1..unwritten).rev() {
                flag(bins, offset + pattern[at % 16], significant >> at & 1 != 0);
            }
            if unwritten > 0 && (index == 0 || significant > 1) {
                flag(
                    bins,
                    if index == 0 { SIG_COEFF_FLAG + dc_context } else { offset + pattern[0] },
                    significant & 1 != 0,
                );
            }
            if let Some(group) = group {
                let set = if is_luma { 2 * u8::from(index > 0) } else { 4 } + u8::from(!none_greater);
                none_greater = self.levels(bins, group, set);
                groups = &groups[1..];
            }
        }
    }

    /// The sizes and signs of a group. Says whether none of its flags was for a size above one.
    #[inline(always)]
    fn levels(&self, bins: &mut impl Bins, group: &Group, set: u8) -> bool {
        let (mut sizes, mut signs, mut count, mut rest) = ([0; 16], 0, 0, group.significant);
        while rest != 0 {
            let level = group.levels[rest.ilog2() as usize];
            (sizes[count % 16], signs) = (u32::from(level.unsigned_abs()), 2 * signs + u32::from(level < 0));
            (count, rest) = (count + 1, rest ^ 1 << rest.ilog2());
        }
        let (mut greater, mut context) = (0_u32, 1);
        for (index, &size) in sizes.iter().enumerate().take(count.min(8)) {
            flag(bins, COEFF_ABS_LEVEL_GREATER1_FLAG + 4 * set + context, size > 1);
            greater |= u32::from(size > 1) << index;
            context = if greater == 0 { (index as u8 + 2).min(3) } else { 0 };
        }
        let first_greater = greater.trailing_zeros() as usize;
        if greater != 0 {
            flag(bins, COEFF_ABS_LEVEL_GREATER2_FLAG + set, sizes[first_greater % 16] > 2);
        }
        let hidden = u32::from(self.hides_signs && group.can_hide_sign());
        bins.bypass(count as u32 - hidden, signs >> hidden);
        let (mut remainders, mut rice) = (greater | ((1 << count) - 1) & !0xFF, 0);
        while remainders != 0 {
            let index = remainders.trailing_zeros() as usize;
            let (size, base) = (sizes[index % 16], 1 + u32::from(index < 8) + u32::from(index == first_greater));
            if size >= base {
                remainder(bins, size - base, rice);
                rice = (rice + u32::from(size > 3 << rice)).min(4);
            }
            remainders &= remainders - 1;
        }
        greater == 0
    }
}

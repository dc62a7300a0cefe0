//! `residual_coding()` (7.3.8.11), with each coefficient scaled as it is stored (8.6.3).

use std::hint::select_unpredictable;

use mpp_buffer::ChromaFormat;
use mpp_simd::{Target, outlined, rarely};
use mpp_video::cabac::decoder::{Engine, Input, PEEKED_BINS};

use super::Parser;
use crate::decode::plan::Residual;
use crate::kernels::intra::{HORIZONTAL, VERTICAL};
use crate::residual::*;
use crate::tables::contexts::*;
use crate::tables::scan::{Scan, ScanOrder, last_contexts, significance_offsets};

/// The arithmetic decoder, with its registers taken out for the length of a block.
struct Reader<'a, 'b> {
    engine: Engine,
    input: &'b mut Input<'a>,
    contexts: &'b mut Contexts,
}

/// The coefficients of a sub-block that are not zero, in the order in which they are coded.
struct Levels {
    /// A bit for each, by its index in the scan.
    significant: u32,
    sizes: [u16; 16],
    /// From the highest bit down.
    signs: u32,
}

impl Reader<'_, '_> {
    #[inline(always)]
    fn flag(&mut self, context: u8) -> bool {
        self.engine.decision(&mut self.contexts[usize::from(context)], self.input)
    }

    /// The column and row of the last coefficient, before a vertical scan swaps them.
    #[inline(always)]
    fn last_position(&mut self, log2_size: u32, is_luma: bool) -> [usize; 2] {
        let (offset, shift) = last_contexts(log2_size, is_luma);
        let mut prefixes = [0; 2];
        for (prefix, first) in prefixes.iter_mut().zip([LAST_SIG_COEFF_X_PREFIX, LAST_SIG_COEFF_Y_PREFIX]) {
            while *prefix < 2 * log2_size - 1 && self.flag(first + (offset + (*prefix >> shift)) as u8) {
                *prefix += 1;
            }
        }
        if prefixes[0] | prefixes[1] < 4 {
            return [prefixes[0] as usize, prefixes[1] as usize];
        }
        let bits = [(prefixes[0] / 2).saturating_sub(1), (prefixes[1] / 2).saturating_sub(1)];
        let suffixes = self.engine.bypass_bins(bits[0] + bits[1], self.input);
        let start = |axis: usize| (prefixes[axis] - 2 * bits[axis]) << bits[axis];
        [(start(0) + (suffixes >> bits[1])) as usize, (start(1) + (suffixes & ((1 << bits[1]) - 1))) as usize]
    }

    /// The flags that say which of `count` coefficients are above one, and whether the first of those is above two.
    /// Gives a bit for each that has a remainder. `set` is `ctxSet`; `none_greater` is left for the next sub-block.
    #[inline(always)]
    fn sizes(&mut self, count: u32, set: u8, sizes: &mut [u16; 16], none_greater: &mut bool) -> u32 {
        let (mut greater, mut context) = (0_u32, 1);
        for (index, size) in sizes.iter_mut().enumerate().take(count.min(8) as usize) {
            let is_greater = self.flag(COEFF_ABS_LEVEL_GREATER1_FLAG + 4 * set + context);
            greater |= u32::from(is_greater) << index;
            *size = 1 + u16::from(is_greater);
            context = select_unpredictable(greater == 0, (index as u8 + 2).min(3), 0);
        }
        *none_greater = greater == 0;
        let mut remainders = greater | ((1 << count) - 1) & !0xFF;
        if greater != 0 {
            let (first, is_greater) = (greater.trailing_zeros(), self.flag(COEFF_ABS_LEVEL_GREATER2_FLAG + set));
            sizes[first as usize % 16] = 2 + u16::from(is_greater);
            remainders ^= u32::from(!is_greater) << first;
        }
        remainders
    }

    /// `coeff_abs_level_remaining` (9.3.3.11), or more than any coefficient can be.
    #[inline(always)]
    fn remainder(&mut self, rice: u32) -> u32 {
        let peeked = self.engine.peek_bypass(self.input);
        let ones = (peeked << (32 - PEEKED_BINS)).leading_ones();
        let extra = ones.saturating_sub(3);
        let (base, bits) = (ones - extra + (1 << extra) - 1, extra + rice);
        if ones + 1 + bits <= PEEKED_BINS {
            return (base << rice) + (self.engine.take_bypass(peeked, ones + 1 + bits, self.input) & ((1 << bits) - 1));
        }
        rarely();
        if ones == PEEKED_BINS || bits > 16 {
            return 1 << 16;
        }
        self.engine.take_bypass(peeked, ones + 1, self.input);
        (base << rice) + self.engine.bypass_bins(bits, self.input)
    }

    /// Adds the remainders to `sizes`, and says whether all were in range. `statistic` is where `StatCoeff` is, if used.
    #[inline(always)]
    fn add_remainders(&mut self, mut remainders: u32, sizes: &mut [u16; 16], mut statistic: Option<u8>) -> bool {
        let (mut rice, most_rice) =
            statistic.map_or((0, 4), |at| (u32::from(self.contexts[usize::from(at)] / 4).min(15), 15));
        let mut largest = 0;
        while remainders != 0 {
            let (size, remainder) = (&mut sizes[remainders.trailing_zeros() as usize % 16], self.remainder(rice));
            if let Some(at) = statistic.take() {
                let statistic = &mut self.contexts[usize::from(at)];
                let raised = statistic.saturating_add(u8::from(remainder >= 3 << rice));
                *statistic = raised.saturating_sub(u8::from(2 * remainder < 1 << rice));
            }
            let whole = u32::from(*size) + remainder;
            (*size, largest) = (whole as u16, largest.max(whole));
            rice = (rice + u32::from(whole > 3 << rice)).min(most_rice);
            remainders &= remainders - 1;
        }
        largest <= 1 << 15
    }
}

impl Scaling<'_> {
    /// Appends a sub-block whose corner has the position `corner`.
    #[inline(always)]
    fn store(&self, levels: &Levels, corner: u16, log2_size: u32, order: &ScanOrder, to: &mut [Coefficient; 16]) {
        let (mut significant, mut signs, mut index) = (levels.significant, levels.signs, 0);
        while significant != 0 {
            let place = significant.ilog2();
            let position = corner + u16::from(order.positions[place as usize % 16]);
            let size = i32::from(levels.sizes[index % 16]);
            to[index % 16] =
                self.scale(select_unpredictable(signs.cast_signed() < 0, -size, size), position, log2_size);
            (significant, signs, index) = (significant ^ 1 << place, signs << 1, index + 1);
        }
    }
}

impl<'a> Parser<'a> {
    /// `mode` is the block's intra mode, or [`TransformBlock::INTER`](crate::decode::plan::TransformBlock::INTER).
    #[inline(always)]
    pub(super) fn parse_residual<C: Target>(&mut self, cpu: C, log2_size: u32, component: usize, mode: u8) -> Residual {
        let this = self;
        outlined!(cpu, |this, log2_size, component, mode| {
            let mut tools = u8::from(this.unit.is_intra & (log2_size == 2) & (component == 0)) * SINE;
            if this.unit.is_lossless | this.pps.transform_skip_enabled_flag {
                tools = this.parse_skipping_tools(log2_size, component, mode).unwrap_or(tools);
            }
            let is_small = log2_size + u32::from(component > 0 && this.geometry.chroma != ChromaFormat::Yuv444) <= 3;
            let scan = if is_small { Scan::of_small_block(mode) } else { Scan::Diagonal };
            let (first, scaling) = (this.coefficient_count, this.scaling(log2_size, component, tools));
            this.parse_coefficients(log2_size, component == 0, scan, tools, scaling);
            Residual { first: first as u32, count: (this.coefficient_count - first) as u16, tools, from_luma: 0 }
        })
    }

    /// The tools of a block that has no transform, if it is one.
    #[inline(always)]
    fn parse_skipping_tools(&mut self, log2_size: u32, component: usize, mode: u8) -> Option<u8> {
        let (extension, channel) = (&self.sps.range_extension, u8::from(component > 0));
        let may_skip = log2_size <= self.pps.range_extension.log2_max_transform_skip_size.into();
        let kind = match self.unit.is_lossless {
            true => BYPASS,
            false if may_skip && self.bins.flag(TRANSFORM_SKIP_FLAG + channel) => TRANSFORM_SKIP,
            false => return None,
        };
        let is_rotated = extension.transform_skip_rotation_enabled_flag && log2_size == 2 && self.unit.is_intra;
        let sums_down = match self.unit.is_intra {
            true if extension.implicit_rdpcm_enabled_flag && matches!(mode, HORIZONTAL | VERTICAL) => {
                Some(mode == VERTICAL)
            }
            false if extension.explicit_rdpcm_enabled_flag && self.bins.flag(EXPLICIT_RDPCM_FLAG + channel) => {
                Some(self.bins.flag(EXPLICIT_RDPCM_DIR_FLAG + channel))
            }
            _ => None,
        };
        let sums = sums_down.map_or(0, |down| if down { SUMMED_DOWN } else { SUMMED_ACROSS });
        Some(kind | sums | if is_rotated { ROTATED } else { 0 })
    }

    #[inline(always)]
    fn scaling(&self, log2_size: u32, component: usize, tools: u8) -> Scaling<'a> {
        if tools & BYPASS != 0 {
            return Scaling::NONE;
        }
        let lists = self.pps.scaling_lists.as_deref().filter(|_| tools & TRANSFORM_SKIP == 0 || log2_size == 2);
        let id = if self.unit.is_intra { component } else { 3 + component };
        Scaling::new(self.scaling_qp(component), self.geometry.depth(component), log2_size, lists, id)
    }

    #[inline(always)]
    fn parse_coefficients(&mut self, log2_size: u32, is_luma: bool, scan: Scan, tools: u8, scaling: Scaling<'_>) {
        let (order, extension, has_no_transform) =
            (ScanOrder::of(scan, log2_size), &self.sps.range_extension, tools > SINE);
        let hides_signs = self.pps.sign_data_hiding_enabled_flag && tools & (BYPASS | SUMMED_ACROSS | SUMMED_DOWN) == 0;
        let statistic = extension
            .persistent_rice_adaptation_enabled_flag
            .then_some(STAT_COEFF + 2 * u8::from(is_luma) + u8::from(has_no_transform));
        // `ctxInc` of sig_coeff_flag (9.3.4.2.5): a table, its offset in the first sub-block and in others, and the DC's.
        let (mut patterns, (mut offsets, mut dc_context)) =
            (&order.significance, significance_offsets(log2_size, is_luma, scan));
        if has_no_transform && extension.transform_skip_context_enabled_flag {
            dc_context = if is_luma { 42 } else { 43 };
            (patterns, offsets) = (&[[0; 16]; 4], [dc_context; 2]);
        }

        let bins = &mut self.bins;
        let mut reader = Reader { engine: bins.engine, input: &mut bins.input, contexts: &mut bins.contexts };
        let [mut x, mut y] = reader.last_position(log2_size, is_luma);
        if scan == Scan::Vertical {
            (x, y) = (y, x);
        }
        let last = usize::from(order.sub_block_indices[(y / 4 * 8 + x / 4) % 64]);
        // The flags from `unread` up are known. Those of the sub-blocks have a bit each, at their place.
        let mut unread = usize::from(order.indices[y % 4 * 4 + x % 4]);
        let (mut significant, mut coded, mut none_greater) = (1_u32, 0_u64, true);
        for index in (0..last + 1).rev() {
            let place = u32::from(order.sub_blocks[index % 64]);
            let beside = ScanOrder::pattern(coded, place);
            if index < last {
                (unread, significant) = (16, 0);
                if index > 0 && !reader.flag(CODED_SUB_BLOCK_FLAG + u8::from(beside != 0) + if is_luma { 0 } else { 2 })
                {
                    continue;
                }
            }
            coded |= 1 << place;
            let (pattern, offset) = (&patterns[beside], SIG_COEFF_FLAG + offsets[usize::from(index > 0)]);
            if unread > 0 {
                for at in (1..unread).rev() {
                    significant = 2 * significant + u32::from(reader.flag(offset + pattern[at % 16]));
                }
                let context = if index == 0 { SIG_COEFF_FLAG + dc_context } else { offset + pattern[0] };
                significant = 2 * significant + u32::from(index > 0 && significant == 0 || reader.flag(context));
            }
            if significant == 0 {
                continue;
            }

            let count = significant.count_ones();
            let set = if is_luma { 2 * u8::from(index > 0) } else { 4 } + u8::from(!none_greater);
            let mut levels = Levels { significant, sizes: [1; 16], signs: 0 };
            let remainders = reader.sizes(count, set, &mut levels.sizes, &mut none_greater);
            let is_hidden = hides_signs & (significant.ilog2() - significant.trailing_zeros() > 3);
            let sign_count = count - u32::from(is_hidden);
            levels.signs = reader.engine.bypass_bins(sign_count, reader.input) << (32 - sign_count);
            if remainders != 0 {
                bins.failed |= !reader.add_remainders(remainders, &mut levels.sizes, statistic);
            }
            // The sizes past the last are all 1, so they change the parity as `count` says.
            let parity = u32::from(levels.sizes.iter().fold(0, |parity, size| parity ^ size)) ^ count;
            levels.signs |= (parity & u32::from(is_hidden)) << (32 - count);

            let corner = ScanOrder::corner(place, log2_size);
            if let Some(to) = self.plan.coefficients[self.coefficient_count..].first_chunk_mut() {
                scaling.store(&levels, corner, log2_size, order, to);
                self.coefficient_count += count as usize;
            }
        }
        bins.engine = reader.engine;
    }
}

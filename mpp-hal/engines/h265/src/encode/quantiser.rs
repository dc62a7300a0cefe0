//! Chooses the levels of a transform block by rate and distortion.
//!
//! Only coefficients above a threshold are looked at. From the last to the first, each takes the level that pays best
//! in the contexts that the later ones leave; a sub-block that does not pay for its flags is dropped; and then the last
//! coefficient is chosen. Costs are in bits: an error is priced at the bits that would be spent to remove it.

use super::rates::{BlockRates, FLAGGED_SIZES, History, LevelRates, PlaceRates, Rates};
use super::syntax::remainder_bits;
use super::unit::{Group, TransformBlock};
use crate::kernels::forward::Survivors;
use crate::kernels::{Depth, Values};
use crate::residual::Scaling;
use crate::tables::contexts::*;
use crate::tables::scan::ScanOrder;

/// The step of one block.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub scaling: Scaling<'a>,
    /// In the units of coefficients, where a scaling list is flat.
    pub size: f32,
    /// The squared error that one step makes in the samples.
    pub energy: f32,
}

impl<'a> Step<'a> {
    #[inline(always)]
    pub fn new(scaling: Scaling<'a>, log2_size: u32, depth: Depth) -> Self {
        let flat = if scaling.weight(0, log2_size).is_some() { 16 } else { 1 };
        let size = (flat * scaling.factor) as f32 / (1 << scaling.shift) as f32;
        let in_samples = size / (1 << (15 - depth.0 - log2_size)) as f32;
        Self { scaling, size, energy: in_samples * in_samples }
    }
}

/// What levels achieve.
#[derive(Clone, Copy, Debug, Default)]
pub struct Yield {
    pub bits: f32,
    /// The squared error that they remove.
    pub gain: f32,
}

impl std::ops::AddAssign for Yield {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = Self { bits: self.bits + other.bits, gain: self.gain + other.gain };
    }
}

/// A sub-block that has levels, while the last coefficient is yet to be chosen.
#[derive(Clone, Copy, bytemuck::Zeroable)]
pub struct Draft {
    /// For each level: its gain in bits, and its bits above those of a zero.
    levels: [[f32; 2]; 16],
    /// `prevCsbf`.
    beside: usize,
}

/// One block's quantiser.
pub struct Quantiser<'a> {
    pub rates: &'a Rates,
    pub block: &'a TransformBlock,
    pub block_rates: &'a BlockRates,
    pub coefficients: &'a Values,
    pub step: &'a Step<'a>,
    /// The bits that a unit of squared error is worth.
    pub weight: f32,
}

/// The bits of a level and its sign, beyond its significance.
#[inline(always)]
fn level_bits(rates: &LevelRates, history: History, rice: u32, size: u32) -> f32 {
    let (flags, base) = rates[usize::from(history) % 16][(size as usize).min(FLAGGED_SIZES)];
    if size < base { flags } else { flags + remainder_bits(size - base, rice).cast_signed() as f32 }
}

/// The history after a level of 1, and after a greater one.
static NEXT_HISTORY: [[History; 16]; 2] = [
    [1, 2, 3, 4, 5, 6, 7, 8, 8, 10, 11, 12, 13, 14, 15, 8],
    [9, 10, 11, 12, 13, 14, 15, 8, 8, 10, 11, 12, 13, 14, 15, 8],
];

impl Quantiser<'_> {
    /// A coefficient's size in steps, and the bits that one squared step of its error is worth.
    #[inline(always)]
    fn in_steps<const FLAT: bool>(&self, position: u16, (reciprocal, worth): (f32, f32)) -> (f32, f32) {
        let size = f32::from(self.coefficients.0[usize::from(position) % 1024].unsigned_abs());
        let steps = size * reciprocal;
        match self
            .step
            .scaling
            .weight(position, self.block.log2_size)
            .filter(|_| !FLAT)
            .map(|weight| f32::from(weight) / 16.0)
        {
            None => (steps, worth),
            Some(coarser) => (steps / coarser, worth * coarser * coarser),
        }
    }

    /// The same for a unit of a coefficient, where a scaling list is flat.
    #[inline(always)]
    fn units(&self) -> (f32, f32) {
        (1.0 / self.step.size, self.step.energy * self.weight)
    }

    #[inline(always)]
    fn signed(&self, position: u16, size: u32) -> i16 {
        if self.coefficients.0[usize::from(position) % 1024] < 0 { -(size as i16) } else { size as i16 }
    }

    /// Appends the block's groups, unless they would save no more than `least` bits. There must be room for them.
    #[inline(always)]
    pub fn quantise(&self, survivors: &Survivors, least: f32, drafts: &mut [Draft; 64], to: &mut Vec<Group>) -> Yield {
        let (first, order) = (to.len(), ScanOrder::of(self.block.scan, self.block.log2_size));
        match self.step.scaling.weight(0, self.block.log2_size) {
            None => self.draft::<true>(survivors, order, drafts, to),
            Some(_) => self.draft::<false>(survivors, order, drafts, to),
        }
        let Some((kept, last, outcome)) = self.choose_last(order, &to[first..], drafts, least) else {
            to.truncate(first);
            return Yield::default();
        };
        if kept > 0 {
            to.drain(first..first + kept);
        }
        let group = &mut to[first];
        group.significant &= u16::MAX >> (15 - last);
        let mut outcome = outcome;
        if self.rates.syntax.hides_signs {
            for (group, draft) in to[first..].iter_mut().zip(&drafts[kept..]).filter(|(group, _)| group.can_hide_sign())
            {
                outcome += self.hide_sign(order, group, draft);
            }
        }
        Yield { gain: outcome.gain / self.weight, ..outcome }
    }

    #[inline(always)]
    fn places(&self, index: u8, beside: usize) -> &PlaceRates {
        &self.block_rates.places[usize::from(index > 0)][beside % 4]
    }

    #[inline(always)]
    fn coded_flag(&self, beside: usize) -> [f32; 2] {
        self.rates.flag(CODED_SUB_BLOCK_FLAG + u8::from(beside != 0) + if self.block.component == 0 { 0 } else { 2 })
    }

    /// Gives each survivor its best level.
    #[inline(always)]
    fn draft<const FLAT: bool>(
        &self,
        survivors: &Survivors,
        order: &ScanOrder,
        drafts: &mut [Draft; 64],
        to: &mut Vec<Group>,
    ) {
        let (log2_size, units) = (self.block.log2_size, self.units());
        let column = |x: usize| survivors[(x << log2_size) / 32 % 32] >> ((x << log2_size) % 32);
        let mut occupied = 0_u64;
        for x in 0..1 << (log2_size - 2) {
            let rows = (column(4 * x) | column(4 * x + 1)) | (column(4 * x + 2) | column(4 * x + 3));
            let mut rows = rows & u32::MAX >> (32 - (1 << log2_size));
            while rows != 0 {
                let y = rows.trailing_zeros() as usize / 4;
                occupied |= 1 << order.sub_block_indices[(8 * y + x) % 64];
                rows &= !(15 << (4 * y));
            }
        }
        let (mut coded, mut count, mut any_greater) = (0, 0, false);
        while occupied != 0 {
            let index = occupied.ilog2() as u8;
            occupied ^= 1 << index;
            let place = u32::from(order.sub_blocks[usize::from(index)]);
            let (corner, beside) = (ScanOrder::corner(place, log2_size), ScanOrder::pattern(coded, place));
            let of_column =
                |x: usize| order.columns[x][(column(place as usize % 8 * 4 + x) >> (place / 8 * 4)) as usize % 16];
            let mut rest = (of_column(0) | of_column(1)) | (of_column(2) | of_column(3));
            let set = if self.block.component == 0 { 2 * u8::from(index > 0) } else { 4 } + u8::from(any_greater);
            let (rates, draft) = (self.places(index, beside), &mut drafts[count % 64]);
            let (levels, mut history, mut rice, mut sizes) = (&self.rates.levels[usize::from(set) % 6], 0, 0, 0);
            let (mut group, mut profit) = (Group { index, ..Group::default() }, 0.0);
            while rest != 0 {
                let at = rest.ilog2() as usize;
                rest ^= 1 << at;
                let position = corner + u16::from(order.positions[at]);
                let (steps, worth) = self.in_steps::<FLAT>(position, units);
                let mut size = 1;
                let mut best = [worth * (steps + steps - 1.0), level_bits(levels, history, rice, 1)];
                if steps >= 1.5 {
                    let weigh = |size: u32| {
                        let level = size.cast_signed() as f32;
                        [worth * level * (steps + steps - level), level_bits(levels, history, rice, size)]
                    };
                    size = u32::from((steps + 0.5) as u16).clamp(2, 32766);
                    let (nearest, lower) = (weigh(size), weigh(size - 1));
                    (size, best) =
                        if lower[0] - lower[1] > nearest[0] - nearest[1] { (size - 1, lower) } else { (size, nearest) };
                    (rice, sizes) = ((rice + u32::from(size > 3 << rice)).min(4), sizes | size);
                }
                best[1] += rates.significant[at];
                if best[0] > best[1] {
                    (group.levels[at], draft.levels[at]) = (self.signed(position, size), best);
                    (group.significant, profit) = (group.significant | 1 << at, profit + (best[0] - best[1]));
                    history = NEXT_HISTORY[usize::from(size > 1)][usize::from(history) % 16];
                }
            }
            let [empty, not_empty] = self.coded_flag(beside);
            let overhead = match (index, count) {
                _ if group.significant == 0 => continue,
                (0, _) => 0.0,
                (_, 0) => rates.zeros[group.significant.ilog2() as usize],
                _ => rates.zeros[16] + not_empty - empty,
            };
            if profit > overhead {
                (draft.beside, coded, count, any_greater) = (beside, coded | 1 << place, count + 1, sizes > 1);
                to.push(group);
            }
        }
    }

    /// The group and the level that the block had best end with, and what it then yields, with its gain in bits.
    #[inline(always)]
    fn choose_last(
        &self,
        order: &ScanOrder,
        groups: &[Group],
        drafts: &[Draft; 64],
        least: f32,
    ) -> Option<(usize, u32, Yield)> {
        let (log2_size, last_rates) = (self.block.log2_size, &self.block_rates.last);
        let (mut best, mut most, mut sum, mut next) = (None, least, Yield::default(), 0);
        let (lone_gap, near_gap) = (self.coded_flag(0)[0], self.coded_flag(1)[0]);
        for (number, (group, draft)) in groups.iter().zip(drafts).enumerate().rev() {
            if next == 0 && group.index > 0 {
                (sum.bits, next) = (self.places(0, 0).zeros[16], 1);
            }
            if group.index > next {
                // About one of the empty sub-blocks lies beside this one.
                sum.bits += near_gap + lone_gap * f32::from(group.index - next - 1);
            }
            let corner = ScanOrder::corner(order.sub_blocks[usize::from(group.index) % 64].into(), log2_size);
            let (rates, mut rest) = (self.places(group.index, draft.beside), group.significant);
            while rest != 0 {
                let at = rest.trailing_zeros() as usize % 16;
                sum += Yield { gain: draft.levels[at][0], bits: draft.levels[at][1] };
                let position = usize::from(corner + u16::from(order.positions[at]));
                let place = last_rates[0][(position >> log2_size) % 32]
                    + last_rates[1][(position & ((1 << log2_size) - 1)) % 32];
                let bits = sum.bits + rates.zeros[at] - rates.significant[at] + place;
                if sum.gain - bits > most {
                    (best, most) = (Some((number, at as u32, Yield { bits, ..sum })), sum.gain - bits);
                }
                rest &= rest - 1;
            }
            sum.bits += rates.zeros[16] + if group.index > 0 { self.coded_flag(draft.beside)[1] } else { 0.0 };
            next = group.index + 1;
        }
        best
    }

    /// Makes the parity of the levels say the first one's sign, by the change that costs least.
    #[inline(always)]
    fn hide_sign(&self, order: &ScanOrder, group: &mut Group, draft: &Draft) -> Yield {
        // About what a level costs more than the next lower one, beyond its significance.
        const BITS: [f32; 4] = [0.0, 1.6, 2.4, 1.4];
        let (first, last) = (group.significant.trailing_zeros() as usize, group.significant.ilog2() as usize);
        let parity = group.levels[..=last].iter().fold(0, |parity, level| parity ^ level) & 1;
        if (parity != 0) == (group.levels[first % 16] < 0) {
            return Yield { bits: -1.0, gain: 0.0 };
        }
        let corner = ScanOrder::corner(order.sub_blocks[usize::from(group.index) % 64].into(), self.block.log2_size);
        let (rates, units) = (self.places(group.index, draft.beside), self.units());
        let (mut best, mut most) = ((first, 0, Yield::default()), f32::MIN);
        for at in (first..last + 1).map(|at| at % 16) {
            let (steps, worth) = self.in_steps::<false>(corner + u16::from(order.positions[at]), units);
            let size = group.levels[at].unsigned_abs();
            let above = steps - f32::from(size);
            let step_to =
                |size: u16| BITS[usize::from(size.min(3))] + if size == 1 { rates.significant[at] } else { 0.0 };
            let mut change = (size + 1, Yield { gain: worth * (2.0 * above - 1.0), bits: step_to(size + 1) });
            if size > u16::from(at == first || at == last) {
                let down = Yield { gain: worth * (-2.0 * above - 1.0), bits: -step_to(size) };
                if down.gain - down.bits > change.1.gain - change.1.bits {
                    change = (size - 1, down);
                }
            }
            if change.1.gain - change.1.bits > most {
                (best, most) = ((at, change.0, change.1), change.1.gain - change.1.bits);
            }
        }
        let (at, size, change) = best;
        group.levels[at] = self.signed(corner + u16::from(order.positions[at]), size.into());
        group.significant = group.significant & !(1 << at) | u16::from(size > 0) << at;
        Yield { bits: change.bits - 1.0, ..change }
    }
}

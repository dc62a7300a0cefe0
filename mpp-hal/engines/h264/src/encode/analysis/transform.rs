//! From a prediction to levels, and from levels to the reconstruction.
//!
//! The gain of a residual is known from its coefficients, so only the chosen coding is ever transformed back.

use std::array::from_fn;
use std::hint::select_unpredictable;

use mpp_simd::{BlockMut, outlined};

use super::{Errors, Site};
use crate::encode::kernels::{Kernels, Quarter, Spectrum, frequency, hadamard_4};
use crate::encode::macroblock::{Coding, Half, Kind, Tile};
use crate::encode::quantiser::{NO_LEVELS, Step, Steps, Weight, choose_levels, round_levels};
use crate::encode::residual::{Category, Coded, Places, Quadrant, Residual};
use crate::kernels::position;

/// The coefficients of a [`Half`]: two 8x8 blocks, or two rows of four 4x4 blocks.
#[repr(C, align(32))]
#[derive(Clone, Debug)]
pub struct Coefficients(pub Spectrum<8>);

impl Coefficients {
    pub const ZERO: Self = Self([[0; 16]; 8]);

    /// Where 4x4 block `block` of quadrant `index` of [`Coded`] starts.
    #[inline(always)]
    fn start(index: usize, block: usize) -> usize {
        let luma = position::of_4x4(block / 2 * 4 + index % 2 * 2 + block % 2);
        usize::from(if index < 4 { luma } else { position::of_chroma(index % 2, block) })
    }

    #[inline(always)]
    fn get(&self, at: usize) -> i32 {
        self.0.as_flattened()[at % 128].into()
    }

    #[inline(always)]
    fn set(&mut self, at: usize, value: i16) {
        self.0.as_flattened_mut()[at % 128] = value;
    }

    #[inline(always)]
    pub fn quarter(&mut self, index: usize) -> &mut Spectrum<4> {
        &mut self.0.as_chunks_mut().0[index]
    }

    /// Adds one row of 4x4 blocks to a prediction.
    #[inline(always)]
    pub fn add_4x4<const CHROMA: bool>(&mut self, kernels: impl Kernels, row: usize, samples: &mut Quarter) {
        let residual = kernels.inverse_4x4::<CHROMA>(&mut self.0.as_flattened_mut().as_chunks_mut().0[row]);
        kernels.add_rows(BlockMut::of(samples), &residual);
    }

    /// Puts a block's levels at `start`, scaled.
    #[inline(always)]
    pub fn dequantise(&mut self, start: usize, mask: u64, levels: &[i16], steps: &Steps) {
        for place in Places(mask) {
            let step = steps.places[place];
            self.set(start + usize::from(step.offset), step.dequantise(levels[place]));
        }
    }

    #[inline(always)]
    fn dequantise_4x4(&mut self, index: usize, quadrant: &Quadrant, steps: &Steps) {
        for at in Places(quadrant.mask) {
            let step = steps.places[at % 16];
            self.set(Self::start(index, at / 16) + usize::from(step.offset), step.dequantise(quadrant.values[at]));
        }
    }
}

/// What the levels of the luma or of the chroma come to.
#[derive(Clone, Copy, Default)]
pub struct Outcome {
    /// Their price less the error that they remove.
    pub cost: i64,
    /// Their part of `coded_block_pattern`.
    pub pattern: u8,
    pub coded: u64,
}

impl Outcome {
    pub fn plus(self, cost: i64) -> Self {
        Self { cost: self.cost + cost, ..self }
    }
}

#[inline(always)]
fn quarters(half: &Half) -> &[Quarter] {
    half.as_chunks().0
}

#[inline(always)]
fn hadamard_2x2([a, b, c, d]: [i32; 4]) -> [i32; 4] {
    [a + b + c + d, a - b + c - d, a + b - c - d, a - b - c + d]
}

/// Also transposes.
#[inline(always)]
fn hadamard_4x4(rows: [[i32; 4]; 4]) -> [[i32; 4]; 4] {
    let rows = rows.map(hadamard_4);
    from_fn(|column| hadamard_4(rows.map(|row| row[column])))
}

impl<K: Kernels> Site<'_, K> {
    /// Chooses the levels of the block at `start`. Returns their places, and their cost without `coded_block_flag`.
    #[inline(always)]
    pub(super) fn levels(
        &self,
        (category, weight): (Category, Weight),
        (coefficients, start): (&Coefficients, usize),
        steps: &Steps,
        candidates: u64,
        levels: &mut [i16],
    ) -> (u64, i64) {
        if candidates == 0 {
            return NO_LEVELS;
        }
        let rates = self.picture.rates.block(category);
        let coefficient = move |place: usize| {
            let step = steps.places[place];
            (coefficients.get(start + usize::from(step.offset)), step)
        };
        match self.picture.own_effort.rounding {
            None => outlined!(self.kernels, |candidates, rates, weight, levels| {
                choose_levels(candidates, coefficient, rates, weight, levels)
            }),
            Some(rounding) => round_levels(candidates, coefficient, rates, (weight, rounding), levels),
        }
    }

    /// Keeps a block's levels if they are worth their `coded_block_flag` at `bit`, which the cost then includes.
    #[inline(always)]
    pub(super) fn flagged(&self, category: Category, bit: u32, coded: Coded, (mask, cost): (u64, i64)) -> (u64, i64) {
        let [empty, full] = self.picture.rates.block(category).coded[coded.context(bit)].map(i64::from);
        (select_unpredictable(cost + full < empty, mask, 0), empty.min(cost + full))
    }

    /// Transforms a half as 4x4 blocks. Returns the candidates of each quadrant.
    #[inline(always)]
    fn spectrum_4x4<const CHROMA: bool>(&self, halves: [&Half; 2], steps: &Steps, out: &mut Coefficients) -> [u64; 2] {
        let (kernels, factor, [source, prediction]) = (self.kernels, self.picture.own_effort.candidate, halves);
        outlined!(kernels, |source, prediction, steps, out, factor| {
            let mut candidates = [0; 2];
            for row in 0..2 {
                kernels.forward_4x4::<CHROMA>(&quarters(source)[row], &quarters(prediction)[row], out.quarter(row));
                let [a, b, c, d] = kernels.survivors_4x4(out.quarter(row), &steps.sizes, factor);
                let (b, c) = if CHROMA { (c, b) } else { (b, c) };
                candidates[0] |= (u64::from(a) | u64::from(b) << 16) << (32 * row);
                candidates[1] |= (u64::from(c) | u64::from(d) << 16) << (32 * row);
            }
            candidates
        })
    }

    /// Transforms a half as 8x8 blocks. Returns the candidates of each.
    #[inline(always)]
    pub(super) fn spectrum_8x8(
        &self,
        halves: [&Half; 2],
        steps: &Steps,
        factor: u16,
        out: &mut Coefficients,
    ) -> [u64; 2] {
        let (kernels, [source, prediction]) = (self.kernels, halves);
        // A pair comes back in registers, where an array would go through memory.
        let pair: (u64, u64) = outlined!(kernels, |source, prediction, steps, out, factor| {
            kernels.forward_8x8(source, prediction, &mut out.0);
            kernels.survivors_8x8(&out.0, &steps.sizes, factor).into()
        });
        pair.into()
    }

    /// Chooses the levels of the four 4x4 blocks of quadrant `index` of [`Coded`], and marks them in `coded`.
    #[inline(always)]
    fn quadrant_4x4(
        &self,
        (category, index): (Category, usize),
        coefficients: &Coefficients,
        steps: &Steps,
        candidates: u64,
        coded: &mut Coded,
        out: &mut Quadrant,
    ) -> i64 {
        outlined!(self.kernels, |coefficients, steps, candidates, coded, out| {
            let (mut total, weight) = (0, self.tuning.weight_in(index));
            let mut chosen = [NO_LEVELS; 4];
            let occupied =
                (0..4).fold(0, |bits, block| bits | u64::from(candidates >> (16 * block) & 0xffff != 0) << block);
            for block in Places(occupied).map(|block| block % 4) {
                let (from, own) =
                    ((coefficients, Coefficients::start(index, block)), candidates >> (16 * block) & 0xffff);
                chosen[block] = self.levels((category, weight), from, steps, own, out.block_mut(block));
            }
            out.mask = 0;
            for (block, chosen) in chosen.into_iter().enumerate() {
                let bit = Coded::QUADRANT[index] + Coded::BLOCK[block];
                let (mask, cost) = self.flagged(category, bit, *coded, chosen);
                out.mask |= mask << (16 * block);
                coded.0 |= u64::from(mask != 0) << bit;
                total += cost;
            }
            total
        })
    }

    /// Whether an error is too small to pay for any level.
    #[inline(always)]
    pub(super) fn negligible(&self, error: u32) -> bool {
        self.tuning.weight.cost(error) < self.picture.effort.least_error
    }

    /// Chooses the luma levels of an inter macroblock whose prediction has these `errors`.
    #[inline(always)]
    pub(super) fn inter_luma(
        &self,
        large: bool,
        prediction: &Tile,
        errors: &Errors,
        (spectra, out): (&mut [Coefficients; 2], &mut [Quadrant; 4]),
    ) -> Outcome {
        outlined!(self.kernels, |large, prediction, errors, spectra, out| {
            let steps = self.picture.quantisers.steps(self.tuning.qp, false, large);
            let mut outcome = Outcome::default();
            let border = self.adjacent.border(false);
            let mut candidates = [0; 4];
            for (half, coefficients) in spectra.iter_mut().enumerate() {
                if !self.negligible(errors.worst_in_half(half)) {
                    let halves = [self.source.half(half), prediction.half(half)];
                    candidates.as_chunks_mut().0[half] = if large {
                        self.spectrum_8x8(halves, steps, self.picture.own_effort.candidate, coefficients)
                    } else {
                        self.spectrum_4x4::<false>(halves, steps, coefficients)
                    };
                }
            }
            // No branch depends on a quadrant's cost, so the processor can start on the next one meanwhile.
            let occupied = (0..4).fold(0, |bits, index| bits | u64::from(candidates[index] != 0) << index);
            for index in Places(occupied).map(|index| index % 4) {
                let (quadrant, coefficients, candidates) = (&mut out[index], &spectra[index / 2], candidates[index]);
                let mut coded = Coded(border.0 | outcome.coded);
                let cost = if large {
                    let (which, from) =
                        ((Category::Luma8x8, self.tuning.weight_in(index)), (coefficients, index % 2 * 8));
                    let (mask, cost) = self.levels(which, from, steps, candidates, &mut quadrant.values);
                    (quadrant.mask, coded.0) = (mask, coded.0 | Coded::WHOLE_QUADRANT << Coded::QUADRANT[index]);
                    cost
                } else {
                    self.quadrant_4x4((Category::Luma4x4, index), coefficients, steps, candidates, &mut coded, quadrant)
                };
                // The pattern decides here, but is paid for with the header.
                let marking = i64::from(self.picture.rates.quadrant(outcome.pattern, index, self.adjacent));
                let is_kept = (cost + marking < 0) & (quadrant.mask != 0);
                outcome.cost += select_unpredictable(is_kept, cost, 0);
                outcome.pattern |= u8::from(is_kept) << index;
                outcome.coded = select_unpredictable(is_kept, coded.0 & Coded::LUMA, outcome.coded);
            }
            outcome
        })
    }

    /// Chooses the levels of DC coefficients in scan order.
    #[inline(always)]
    fn dc_levels(&self, category: Category, values: &[i32], step: Step, levels: &mut [i16; 16]) -> (u64, i64) {
        let passes = |value: &i32| u64::from(step.passes(*value, self.picture.own_effort.candidate));
        let candidates = values.iter().rev().fold(0, |mask, value| mask << 1 | passes(value));
        let rates = self.picture.rates.block(category);
        let weight = if category == Category::ChromaDc { self.tuning.weight_in(4) } else { self.tuning.weight };
        choose_levels(candidates, |place| (values[place], step), rates, weight, levels)
    }

    /// What the errors in these DC coefficients of luma cost more without emphasis. Their levels span all quadrants, so
    /// have none, and would otherwise seem to remove more error than there is.
    #[inline(always)]
    fn levelling(&self, means: &[[i32; 4]; 4]) -> i64 {
        let in_quadrant = |index: usize| {
            let square = |block: usize| means[index / 2 * 2 + block / 2][index % 2 * 2 + block % 2].pow(2) as u32;
            let error = (0..4).map(square).sum::<u32>() / 16;
            self.tuning.weight.cost(error) - self.tuning.weight_in(index).cost(error)
        };
        if self.tuning.emphasis.is_some() { (0..4).map(in_quadrant).sum() } else { 0 }
    }

    /// Chooses the luma levels of an intra 16x16 macroblock.
    #[inline(always)]
    pub(super) fn whole_luma(&self, prediction: &Tile, out: &mut Residual) -> Outcome {
        outlined!(self.kernels, |prediction, out| {
            let (steps, border) =
                (self.picture.quantisers.steps(self.tuning.qp, true, false), self.adjacent.border(true));
            let mut spectra = [Coefficients::ZERO; 2];
            let candidates: [_; 2] = from_fn(|half| {
                self.spectrum_4x4::<false>([self.source.half(half), prediction.half(half)], steps, &mut spectra[half])
            });
            let means = from_fn(|y| from_fn(|x| spectra[y / 2].get(position::of_4x4(y % 2 * 4 + x).into())));
            let sums = hadamard_4x4(means);
            let values: [i32; 16] = from_fn(|place| sums[frequency(4, place).0][frequency(4, place).1]);
            let chosen =
                self.dc_levels(Category::LumaDc, &values, steps.places[0].gathered(2), out.luma_dc.block_mut(0));
            let (mask, cost) = self.flagged(Category::LumaDc, Coded::DC[0], border, chosen);
            out.luma_dc.mask = mask;
            let cost = cost + self.levelling(&means);
            let outcome = Outcome { cost, pattern: 0, coded: u64::from(mask != 0) << Coded::DC[0] };
            let candidates: [u64; 4] = from_fn(|index| candidates[index / 2][index % 2] & Quadrant::AC);
            if candidates == [0; 4] {
                return outcome;
            }
            let (mut coded, mut cost) = (border, 0);
            for (index, quadrant) in out.luma.iter_mut().enumerate() {
                cost += self.quadrant_4x4(
                    (Category::LumaAc, index),
                    &spectra[index / 2],
                    steps,
                    candidates[index],
                    &mut coded,
                    quadrant,
                );
            }
            if cost >= 0 {
                return outcome;
            }
            Outcome { cost: outcome.cost + cost, pattern: 15, coded: outcome.coded | coded.0 & Coded::LUMA }
        })
    }

    /// Chooses the chroma levels for a prediction with this `error`.
    #[inline(always)]
    pub(super) fn chroma(&self, intra: bool, prediction: &Half, error: u32, out: &mut Residual) -> Outcome {
        outlined!(self.kernels, |intra, prediction, error, out| {
            if self.negligible(error) {
                return Outcome::default();
            }
            let (qps, border) = (self.tuning.chroma_qps, self.adjacent.border(intra));
            let steps = |qp| self.picture.quantisers.steps(qp, intra, false);
            let mut coefficients = Coefficients::ZERO;
            let candidates = self
                .spectrum_4x4::<true>([&self.source.chroma, prediction], steps(qps[0].min(qps[1])), &mut coefficients)
                .map(|candidates| candidates & Quadrant::AC);
            let mut dc = Outcome { cost: 0, pattern: 16, coded: 0 };
            out.chroma_dc.mask = 0;
            for (plane, qp) in qps.into_iter().enumerate() {
                let values = hadamard_2x2(from_fn(|block| coefficients.get(Coefficients::start(4 + plane, block))));
                let step = steps(qp).places[0].gathered(1);
                let chosen = self.dc_levels(Category::ChromaDc, &values, step, out.chroma_dc.block_mut(plane));
                let (mask, cost) = self.flagged(Category::ChromaDc, Coded::DC[1 + plane], border, chosen);
                out.chroma_dc.mask |= mask << (16 * plane);
                (dc.cost, dc.coded) = (dc.cost + cost, dc.coded | u64::from(mask != 0) << Coded::DC[1 + plane]);
            }
            if dc.coded == 0 && candidates == [0; 2] {
                return Outcome::default();
            }
            let total = |outcome: Outcome| {
                outcome.cost + i64::from(self.picture.rates.chroma_pattern(outcome.pattern, self.adjacent))
            };
            let cheaper = |a: Outcome, b: Outcome| if b.coded != 0 && total(b) < total(a) { b } else { a };
            let best = cheaper(Outcome::default(), dc);
            if candidates == [0; 2] {
                return best;
            }
            let (mut coded, mut cost) = (border, dc.cost);
            for (plane, quadrant) in out.chroma.iter_mut().enumerate() {
                let which = (Category::ChromaAc, 4 + plane);
                cost +=
                    self.quadrant_4x4(which, &coefficients, steps(qps[plane]), candidates[plane], &mut coded, quadrant);
            }
            cheaper(best, Outcome { cost, pattern: 32, coded: dc.coded | coded.0 & Coded::CHROMA })
        })
    }

    /// Adds the residual to a prediction, and leaves the coefficients zero.
    #[inline(always)]
    fn add_4x4<const CHROMA: bool>(&self, coefficients: &mut Coefficients, samples: &mut Half) {
        let kernels = self.kernels;
        outlined!(kernels, |coefficients, samples| {
            for row in 0..2 {
                coefficients.add_4x4::<CHROMA>(kernels, row, &mut samples.as_chunks_mut().0[row]);
            }
        });
    }

    /// As [`add_4x4`](Self::add_4x4).
    #[inline(always)]
    pub(super) fn add_8x8(&self, coefficients: &mut Coefficients, samples: &mut Half) {
        let kernels = self.kernels;
        outlined!(kernels, |coefficients, samples| {
            let residual = kernels.inverse_8x8(&mut coefficients.0.as_flattened_mut().as_chunks_mut().0[0]);
            kernels.add_rows(BlockMut::of(samples), &residual);
        });
    }

    /// Adds the residual to the prediction. The luma of intra 4x4 and 8x8 already has it.
    #[inline(always)]
    pub(super) fn reconstruct(&self, coding: &mut Coding) {
        if coding.macroblock.kind != Kind::INxN {
            self.reconstruct_luma(coding);
        }
        if coding.macroblock.pattern >= 16 {
            self.reconstruct_chroma(coding);
        }
    }

    #[inline(always)]
    fn reconstruct_luma(&self, Coding { samples, macroblock, residual, .. }: &mut Coding) {
        let (whole, large) = (macroblock.kind == Kind::I16x16, macroblock.transform_8x8);
        let (quadrants, has_means) = (macroblock.pattern & 15, whole && residual.luma_dc.mask != 0);
        if quadrants == 0 && !has_means {
            return;
        }
        let (steps, mut spectra) =
            (self.picture.quantisers.steps(self.tuning.qp, whole, large), [Coefficients::ZERO; 2]);
        for index in Places(quadrants.into()).map(|index| index % 4) {
            let (coefficients, quadrant) = (&mut spectra[index / 2], &residual.luma[index]);
            if large {
                coefficients.dequantise(index % 2 * 8, quadrant.mask, &quadrant.values, steps);
            } else {
                coefficients.dequantise_4x4(index % 2, quadrant, steps);
            }
        }
        if has_means {
            let mut levels = [[0; 4]; 4];
            for place in Places(residual.luma_dc.mask) {
                let (u, v) = frequency(4, place);
                levels[u][v] = residual.luma_dc.values[place].into();
            }
            for (at, mean) in hadamard_4x4(levels).as_flattened().iter().enumerate() {
                // H.264 8.5.10.
                spectra[at / 8]
                    .set(position::of_4x4(at % 8).into(), ((mean * steps.places[0].scale + 128) >> 8) as i16);
            }
        }
        let halves = u64::from(has_means | (quadrants & 3 != 0)) | u64::from(has_means | (quadrants > 3)) << 1;
        for half in Places(halves).map(|half| half % 2) {
            if large {
                self.add_8x8(&mut spectra[half], samples.half_mut(half));
            } else {
                self.add_4x4::<false>(&mut spectra[half], samples.half_mut(half));
            }
        }
    }

    #[inline(always)]
    fn reconstruct_chroma(&self, Coding { samples, macroblock, residual, .. }: &mut Coding) {
        let mut coefficients = Coefficients::ZERO;
        for (plane, qp) in self.tuning.chroma_qps.into_iter().enumerate() {
            let steps = self.picture.quantisers.steps(qp, macroblock.kind.is_intra(), false);
            let (mask, levels) = residual.chroma_dc.block(plane);
            let means = hadamard_2x2(from_fn(|place| i32::from(levels[place]) * (mask >> place & 1) as i32));
            for (block, mean) in means.into_iter().enumerate() {
                // H.264 8.5.11.2.
                coefficients.set(Coefficients::start(4 + plane, block), ((mean * steps.places[0].scale) >> 7) as i16);
            }
            if macroblock.pattern >= 32 {
                coefficients.dequantise_4x4(4 + plane, &residual.chroma[plane], steps);
            }
        }
        self.add_4x4::<true>(&mut coefficients, &mut samples.chroma);
    }
}

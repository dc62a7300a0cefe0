//! Intra 4x4 and 8x8, where each block is reconstructed before the next is predicted.

use std::array::from_fn;

use mpp_simd::{Block, outlined};

use super::intra::Canvas;
use super::transform::{Coefficients, Outcome};
use super::{ModeDecision, Site};
use crate::encode::kernels::{Directions, Edge, Kernels, lane};
use crate::encode::macroblock::{Coding, DC_MODE, Half, Kind, Prediction};
use crate::encode::quantiser::NO_LEVELS;
use crate::encode::residual::{Category, Coded, Quadrant};
use crate::kernels::Available;

/// A block's chosen mode.
struct Choice {
    mode: u8,
    cost: i64,
    /// The squared error of its prediction.
    error: u32,
    mask: u64,
}

/// What is available to the block of size `n` at `(x, y)` of a macroblock that has `outer`.
#[inline(always)]
fn availability(outer: Available, n: usize, x: usize, y: usize) -> Available {
    let top_right = match y {
        0 => outer.contains(if x + n < 16 { Available::TOP } else { Available::TOP_RIGHT }),
        _ => x + n < 16 && x & y & 4 == 0,
    };
    let top_left = match (x, y) {
        (0, 0) => outer.contains(Available::TOP_LEFT),
        (0, _) => outer.contains(Available::LEFT),
        (_, 0) => outer.contains(Available::TOP),
        _ => true,
    };
    let mut available = Available::empty();
    available.set(Available::LEFT, x > 0 || outer.contains(Available::LEFT));
    available.set(Available::TOP, y > 0 || outer.contains(Available::TOP));
    available.set(Available::TOP_RIGHT, top_right);
    available.set(Available::TOP_LEFT, top_left);
    available
}

/// A bit for each mode whose samples are available.
#[inline(always)]
fn allowed_modes(available: Available) -> u32 {
    let given = |needs: Available, modes: u32| if available.contains(needs) { modes } else { 0 };
    1 << DC_MODE
        | given(Available::TOP, 0b0_1000_1001)
        | given(Available::LEFT, 0b1_0000_0010)
        | given(Available::TOP | Available::LEFT | Available::TOP_LEFT, 0b0_0111_0000)
}

/// A bit for each 4x4 mode that reads the samples above and to the right.
const READS_TOP_RIGHT: u32 = 0b0_1000_1000;

/// The edge of the block at `(x, y)`, filtered if the block is 8x8: H.264 8.3.2.2.1.
#[inline(always)]
fn edge<const N: usize>(canvas: &Canvas, x: usize, y: usize, available: Available) -> Edge {
    let corner = Edge::corner(N);
    let (rows, x) = (&canvas.luma[y..=y + N], Canvas::LEFT + x);
    let mut edge = Edge([0; 48]);
    for (y, row) in rows.iter().enumerate() {
        edge.0[corner - y] = row[x - 1];
    }
    edge.0[corner + 1..][..2 * N].copy_from_slice(&rows[0][x..][..2 * N]);
    if !available.contains(Available::TOP_RIGHT) {
        edge.0[corner + 1 + N..][..N].fill(rows[0][x + N - 1]);
    }
    let repeat_ends = |edge: &mut Edge| {
        (edge.0[Edge::FIRST - 1], edge.0[corner + 2 * N + 1]) = (edge.0[Edge::FIRST], edge.0[corner + 2 * N]);
    };
    repeat_ends(&mut edge);
    if N == 8 {
        let mut raw = edge;
        for at in 1..33 {
            edge.0[at] = raw.smoothed(at);
        }
        if !available.contains(Available::TOP_LEFT) {
            for at in [corner - 1, corner + 1] {
                raw.0[corner] = raw.0[at];
                edge.0[at] = raw.smoothed(at);
            }
        }
        repeat_ends(&mut edge);
    }
    let sum = |first: usize| edge.0[first..][..N].iter().map(|&sample| usize::from(sample)).sum::<usize>();
    let (left, top) = (sum(Edge::FIRST), sum(corner + 1));
    let both = match (available.contains(Available::LEFT), available.contains(Available::TOP)) {
        (true, true) => left + top,
        (true, false) => 2 * left,
        (false, true) => 2 * top,
        (false, false) => 256 * N,
    };
    edge.0[Edge::mean(N)] = ((both + N) / (2 * N)) as u8;
    edge
}

#[inline(always)]
fn mode_code(mode: u8, predicted: u8) -> u8 {
    if mode == predicted { Prediction::AS_PREDICTED } else { mode - u8::from(mode > predicted) }
}

impl<K: Kernels> Site<'_, K> {
    /// `predIntra4x4PredMode` of the 4x4 block at `(x, y)`: H.264 8.3.1.1.
    #[inline(always)]
    fn predicted_mode(&self, modes: &[u8; 16], x: usize, y: usize, available: Available) -> u8 {
        if !available.contains(Available::LEFT | Available::TOP) {
            return DC_MODE;
        }
        let left = if x == 0 { &self.near.left.modes } else { modes }[4 * y + (x + 3) % 4];
        left.min(if y == 0 { &self.near.top.modes } else { modes }[(y + 3) % 4 * 4 + x])
    }

    /// The modes that are worth coding on trial, the likeliest first, and how many there are.
    #[inline(always)]
    fn shortlist(&self, directions: &Directions, allowed: u32, predicted: u8, most: usize) -> ([u8; 4], usize) {
        let price = |code: u8| (self.picture.rates.mode_codes[usize::from(code)] as u32 * self.tuning.lambda) >> 16;
        let (usual, unusual) = (price(Prediction::AS_PREDICTED), (price(0) + price(7)) / 2);
        let keys: [u32; 9] = from_fn(|mode| {
            let cost = directions.costs[mode] + if mode == usize::from(predicted) { usual } else { unusual };
            if allowed >> mode & 1 == 0 { u32::MAX } else { cost << 4 | mode as u32 }
        });
        let mut key = keys.into_iter().fold(u32::MAX, u32::min);
        let (mut modes, mut count) = ([key as u8 & 15; 4], 1);
        let limit = (key >> 4) * self.picture.own_effort.mode_margin + 16 * self.search_cost(1);
        while count < most {
            // Keys up to the last one wrap round to the largest values.
            key = keys
                .into_iter()
                .map(|other| other.wrapping_sub(key + 1))
                .fold(u32::MAX, u32::min)
                .wrapping_add(key + 1);
            if key > limit || modes[0] == key as u8 & 15 {
                break;
            }
            (modes[count], count) = (key as u8 & 15, count + 1);
        }
        (modes, count)
    }

    /// Codes the block at `(x, y)` in each of `modes`, side by side, and reconstructs the best on the canvas.
    /// `settle` weighs a block's levels against saying that it has none.
    #[inline(always)]
    fn code_block<const N: usize>(
        &self,
        canvas: &mut Canvas,
        (x, y): (usize, usize),
        (directions, modes, predicted): (&Directions, &[u8], u8),
        settle: impl Fn((u64, i64)) -> (u64, i64),
        levels: &mut [i16],
    ) -> Choice {
        let (kernels, steps) = (self.kernels, self.picture.quantisers.steps(self.tuning.qp, true, N == 8));
        let block = Block::of(&self.source.luma).part::<N, N>(x, y);
        let (mut source, mut samples): (Half, Half) = Default::default();
        let mut packed = [0; 64];
        for row in 0..N {
            packed[row * N..][..N].copy_from_slice(block.row(row));
            for slot in 0..16 / N {
                let prediction = &directions.samples[usize::from(modes[slot.min(modes.len() - 1)])];
                source[row][slot * N..][..N].copy_from_slice(block.row(row));
                samples[row][slot * N..][..N].copy_from_slice(&prediction[row * N..][..N]);
            }
        }
        let (mut coefficients, factor) = (Coefficients::ZERO, self.picture.own_effort.candidate);
        let candidates = if N == 8 {
            let [left, right] = self.spectrum_8x8([&source, &samples], steps, factor, &mut coefficients);
            [left, right, 0, 0]
        } else {
            kernels.forward_4x4::<false>(&source.as_chunks().0[0], &samples.as_chunks().0[0], coefficients.quarter(0));
            kernels.survivors_4x4(coefficients.quarter(0), &steps.sizes, factor).map(u64::from)
        };
        let category = if N == 8 { Category::Luma8x8 } else { Category::Luma4x4 };
        let (mut best, mut best_slot) = (Choice { mode: 0, cost: i64::MAX, error: 0, mask: 0 }, 0);
        let (mut trial, weight) = ([0; 64], self.tuning.weight_in(y / 8 * 2 + x / 8));
        for (slot, &mode) in modes.iter().enumerate() {
            let pairs = packed[..N * N].iter().zip(&directions.samples[usize::from(mode)][..N * N]);
            let error = pairs.map(|(&a, &b)| (i32::from(a) - i32::from(b)).pow(2)).sum::<i32>() as u32;
            let into = if slot == 0 { &mut *levels } else { &mut trial };
            let (mask, cost) = settle(self.levels(
                (category, weight),
                (&coefficients, lane(N, slot, 0)),
                steps,
                candidates[slot],
                into,
            ));
            let price = self.picture.rates.mode_codes[usize::from(mode_code(mode, predicted))];
            let cost = cost + weight.cost(error) + i64::from(price);
            if cost < best.cost {
                (best, best_slot) = (Choice { mode, cost, error, mask }, slot);
                if slot > 0 {
                    levels[..N * N].copy_from_slice(&trial[..N * N]);
                }
            }
        }
        if best.mask != 0 {
            coefficients = Coefficients::ZERO;
            coefficients.dequantise(lane(N, best_slot, 0), best.mask, levels, steps);
            if N == 8 {
                self.add_8x8(&mut coefficients, &mut samples);
            } else {
                coefficients.add_4x4::<false>(kernels, 0, &mut samples.as_chunks_mut().0[0]);
            }
        }
        for (row, samples) in canvas.luma[1 + y..][..N].iter_mut().zip(&samples) {
            row[Canvas::LEFT + x..][..N].copy_from_slice(&samples[best_slot * N..][..N]);
        }
        best
    }

    /// Codes the trial's luma as intra `N` by `N`, unless its cost shows that it will end above the budget.
    #[inline(always)]
    pub(super) fn directional<const N: usize>(
        &self,
        canvas: &mut Canvas,
        decision: &mut ModeDecision<'_>,
    ) -> Option<Outcome> {
        let (site, budget, trial, directions) =
            (self, decision.luma_budget(), &mut *decision.trial, &mut decision.room.directions);
        outlined!(self.kernels, |site, canvas, budget, trial, directions| {
            site.directional_blocks::<N>(canvas, budget, trial, directions)
        })
    }

    #[inline(always)]
    fn directional_blocks<const N: usize>(
        &self,
        canvas: &mut Canvas,
        budget: i64,
        trial: &mut Coding,
        directions: &mut Directions,
    ) -> Option<Outcome> {
        let (rates, effort, border) = (self.picture.rates, self.picture.own_effort, self.adjacent.border(true));
        let (mut outcome, mut mode_prices) = (Outcome::default(), 0);
        trial.macroblock = self.record(Kind::INxN);
        trial.macroblock.transform_8x8 = N == 8;
        for index in 0..4 {
            let (quadrant, mut coded): (&mut Quadrant, _) =
                (&mut trial.residual.luma[index], Coded(border.0 | outcome.coded));
            let marking = i64::from(rates.quadrant(outcome.pattern, index, self.adjacent));
            let mut empty_flags = 0;
            quadrant.mask = 0;
            for block in 0..64 / (N * N) {
                let (x, y) = (index % 2 * 8 + block % 2 * 4, index / 2 * 8 + block / 2 * 4);
                let (bit, available) =
                    (Coded::QUADRANT[index] + Coded::BLOCK[block], availability(canvas.available, N, x, y));
                let source = Block::of(&self.source.luma).part::<N, N>(x, y);
                self.kernels.directions(&edge::<N>(canvas, x, y, available), source, directions);
                let predicted = self.predicted_mode(&trial.macroblock.modes, x / 4, y / 4, available);
                let most = if N == 8 { effort.modes_8x8.min(2) } else { effort.modes_4x4.min(4) };
                let barred = if canvas.shuns_top_right && (x, y) == (16 - N, 0) { READS_TOP_RIGHT } else { 0 };
                let (modes, count) = self.shortlist(directions, allowed_modes(available) & !barred, predicted, most);
                let settle = |(mask, cost): (u64, i64)| match N {
                    4 => self.flagged(Category::Luma4x4, bit, coded, (mask, cost)),
                    _ if cost + marking < 0 => (mask, cost),
                    _ => (0, 0),
                };
                let tried = (&*directions, &modes[..count], predicted);
                let choice = self.code_block::<N>(canvas, (x, y), tried, settle, &mut quadrant.values[16 * block..]);
                empty_flags += settle(NO_LEVELS).1;
                let code = mode_code(choice.mode, predicted);
                trial.prediction.mode_codes[index * 64 / (N * N) + block] = code;
                mode_prices += i64::from(rates.mode_codes[usize::from(code)]);
                for row in y / 4..(y + N) / 4 {
                    trial.macroblock.modes[4 * row + x / 4..][..N / 4].fill(choice.mode);
                }
                trial.macroblock.error += choice.error;
                quadrant.mask |= choice.mask << (16 * block);
                coded.0 |= (u64::from(choice.mask != 0) * if N == 8 { Coded::WHOLE_QUADRANT } else { 1 }) << bit;
                outcome.cost += choice.cost;
            }
            if quadrant.mask == 0 {
                outcome.cost -= empty_flags;
            } else {
                (outcome.pattern, outcome.coded) = (outcome.pattern | 1 << index, coded.0 & Coded::LUMA);
            }
            if outcome.cost > budget / 16 * effort.pace[index] {
                return None;
            }
        }
        for (row, painted) in trial.samples.luma.iter_mut().zip(&canvas.luma[1..]) {
            row.copy_from_slice(&painted[Canvas::LEFT..][..16]);
        }
        // The modes are paid for with the header.
        Some(outcome.plus(-mode_prices))
    }
}

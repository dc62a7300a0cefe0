//! The choice among the intra types, and the modes of intra 16x16 and of chroma.

use mpp_codec::encode::RefreshAxis;
use mpp_simd::{Block, outlined};

use super::transform::Outcome;
use super::{ModeDecision, Site};
use crate::encode::kernels::{Kernels, Pattern};
use crate::encode::macroblock::{Coding, Half, Kind, Luma, Macroblock};
use crate::kernels::{Available, WholeMode};

/// A macroblock's luma with the samples round it, from which intra prediction reads.
#[repr(C, align(32))]
pub struct Canvas {
    pub luma: [[u8; 32]; 17],
    pub available: Available,
    /// The macroblock above and to the right must not be read, as intra refresh has not reached it.
    pub shuns_top_right: bool,
}

impl Canvas {
    /// The macroblock's first column. Its first row is 1.
    pub const LEFT: usize = 8;
}

/// The cost of a mode that is not available.
const BARRED: u32 = u32::MAX / 256;

fn allows(available: Available, mode: WholeMode) -> bool {
    available.contains(match mode {
        WholeMode::Dc => Available::empty(),
        WholeMode::Horizontal => Available::LEFT,
        WholeMode::Vertical => Available::TOP,
        WholeMode::Plane => Available::LEFT | Available::TOP | Available::TOP_LEFT,
    })
}

/// Up to `most` modes whose costs are within `margin` sixteenths of the least, the cheapest first.
fn ranked(costs: [u32; 4], most: usize, margin: u32) -> impl Iterator<Item = usize> {
    let mut keys = [0, 1, 2, 3].map(|mode| costs[mode] << 2 | mode as u32);
    for (a, b) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
        (keys[a], keys[b]) = (keys[a].min(keys[b]), keys[a].max(keys[b]));
    }
    let limit = (keys[0] >> 2) * margin / 16;
    keys.into_iter().take(most).take_while(move |key| key >> 2 <= limit).map(|key| key as usize & 3)
}

/// The chroma that all intra types of a macroblock share. It is chosen when the first one needs it.
struct SharedChroma<'a> {
    coding: &'a mut Coding,
    outcome: Option<Outcome>,
}

impl<K: Kernels> Site<'_, K> {
    #[inline(always)]
    fn canvas(&self) -> Canvas {
        let (near, job) = (&self.near, self.picture.job);
        let usable = |other: &Macroblock| {
            if job.tools.constrained_intra { other.kind.is_intra() } else { other.kind != Kind::Absent }
        };
        let ends_band = job
            .refresh
            .as_ref()
            .is_some_and(|refresh| refresh.axis == RefreshAxis::Columns && refresh.band.end == self.at[0] / 16 + 1);
        let mut canvas = Canvas { luma: [[0; 32]; 17], available: Available::empty(), shuns_top_right: ends_band };
        canvas.available.set(Available::LEFT, usable(near.left));
        canvas.available.set(Available::TOP, usable(near.top));
        canvas.available.set(Available::TOP_LEFT, usable(near.top_left));
        canvas.available.set(Available::TOP_RIGHT, usable(near.top_right));
        canvas.luma[0][Canvas::LEFT - 1] = near.above[0].luma[15];
        canvas.luma[0][Canvas::LEFT..][..16].copy_from_slice(&near.above[1].luma);
        canvas.luma[0][Canvas::LEFT + 16..].copy_from_slice(&near.above[2].luma[..8]);
        for (row, beside) in canvas.luma[1..].iter_mut().zip(&near.beside.luma) {
            row[Canvas::LEFT - 1] = beside[15];
        }
        canvas
    }

    /// The cost of each 16x16 mode by SATD.
    fn whole_modes(&self, pattern: &Pattern, canvas: &Canvas, predictions: &mut [Luma; 4]) -> [u32; 4] {
        let kernels = self.kernels;
        outlined!(kernels, |pattern, canvas, predictions| {
            let mut costs = [BARRED; 4];
            for (index, mode) in WholeMode::LUMA.into_iter().enumerate() {
                if allows(canvas.available, mode) {
                    let around = Block::of(&canvas.luma).part(Canvas::LEFT - 1, 0);
                    kernels.predict_16x16(around, mode, canvas.available, &mut predictions[index]);
                    costs[index] = kernels.satd::<16, 16, 1>(pattern, [Block::of(&predictions[index])]);
                }
            }
            costs
        })
    }

    fn intra_chroma(&self, available: Available, best: &mut Coding, trial: &mut Coding) -> Outcome {
        let (kernels, near, source) = (self.kernels, &self.near, &self.source.chroma);
        let mut predictions = [Half::default(); 4];
        let out = &mut predictions;
        let errors = outlined!(kernels, |near, source, available, out| {
            let (mut around, mut errors) = ([[0; 18]; 9], [BARRED; 4]);
            around[0][..2].copy_from_slice(&near.above[0].chroma[14..]);
            around[0][2..].copy_from_slice(&near.above[1].chroma);
            for y in 0..8 {
                around[1 + y][..2].copy_from_slice(&near.beside.chroma[y][14..]);
            }
            for (index, mode) in WholeMode::CHROMA.into_iter().enumerate() {
                if allows(available, mode) {
                    kernels.predict_chroma::<8, 9>(Block::of(&around), mode, available, &mut out[index]);
                    errors[index] = kernels.error(source, &out[index]);
                }
            }
            errors
        });
        let price = |mode: usize| i64::from(self.picture.rates.chroma_mode(mode as u8, self.adjacent));
        let costs = [0, 1, 2, 3].map(|mode| match errors[mode] {
            BARRED => BARRED,
            error => (self.tuning.weight_in(4).cost(error) + price(mode)).min(i64::from(BARRED / 8)) as u32,
        });
        let (mut chosen, mut least) = (Outcome::default(), i64::MAX);
        for mode in ranked(costs, self.picture.own_effort.chroma_modes, 32) {
            let outcome = self
                .chroma(true, &predictions[mode], errors[mode], &mut trial.residual)
                .plus(self.tuning.weight_in(4).cost(errors[mode]));
            let cost = outcome.cost
                + price(mode)
                + i64::from(self.picture.rates.chroma_pattern(outcome.pattern, self.adjacent));
            if cost < least {
                (chosen, least, best.macroblock.chroma_mode, best.samples.chroma) =
                    (outcome, cost, mode as u8, predictions[mode]);
                best.residual.copy_chroma(&trial.residual, outcome.pattern);
            }
        }
        chosen
    }

    /// Gives the trial its chroma and enters it.
    fn enter_intra(
        &self,
        available: Available,
        luma: Outcome,
        shared: &mut SharedChroma<'_>,
        decision: &mut ModeDecision<'_>,
    ) {
        if luma.cost >= decision.luma_budget() {
            return;
        }
        let trial = &mut *decision.trial;
        let chroma = *shared.outcome.get_or_insert_with(|| self.intra_chroma(available, shared.coding, trial));
        trial.residual.copy_chroma(&shared.coding.residual, chroma.pattern);
        (trial.samples.chroma, trial.macroblock.chroma_mode) =
            (shared.coding.samples.chroma, shared.coding.macroblock.chroma_mode);
        self.enter(decision, luma, chroma);
    }

    /// Enters the promising intra codings. `rival` is the search cost of the best inter coding.
    #[inline(always)]
    pub(super) fn try_intra(
        &self,
        pattern: &Pattern,
        rival: Option<u32>,
        decision: &mut ModeDecision<'_>,
        spare: &mut Coding,
    ) {
        outlined!(self.kernels, |pattern, rival, decision, spare| {
            let (effort, mut canvas) = (self.picture.own_effort, self.canvas());
            let available = canvas.available;
            let costs = self.whole_modes(pattern, &canvas, &mut decision.room.predictions);
            let least = costs.into_iter().fold(BARRED, u32::min);
            let widest = if self.near.any(|other| other.kind.is_intra()) { u32::MAX } else { effort.lone_margin };
            let within = |margin: u32| rival.is_none_or(|rival| 16 * least < margin.min(widest) * rival);
            let mut shared = SharedChroma { coding: spare, outcome: None };
            for mode in
                ranked(costs, if within(effort.whole_margin) { effort.whole_modes } else { 0 }, effort.mode_margin)
            {
                let trial = &mut *decision.trial;
                trial.samples.luma = decision.room.predictions[mode];
                let error = self.errors(&trial.samples).luma();
                trial.macroblock = Macroblock { luma_mode: mode as u8, error, ..self.record(Kind::I16x16) };
                let luma = self.whole_luma(&trial.samples, &mut trial.residual).plus(self.tuning.weight.cost(error));
                self.enter_intra(available, luma, &mut shared, decision);
            }
            if !within(effort.directional_margin) || decision.luma_budget() < effort.least_8x8 {
                return;
            }
            let mut promising = true;
            // The filtered edge of an 8x8 block draws on the samples to its right in nearly all modes.
            if self.picture.job.tools.transform_8x8 && effort.modes_8x8 > 0 && !canvas.shuns_top_right {
                let luma = self.directional::<8>(&mut canvas, decision);
                promising = luma.is_some() || rival.is_none();
                luma.into_iter().for_each(|luma| self.enter_intra(available, luma, &mut shared, decision));
            }
            if promising && effort.modes_4x4 > 0 && decision.luma_budget() >= effort.least_4x4 {
                let luma = self.directional::<4>(&mut canvas, decision);
                luma.into_iter().for_each(|luma| self.enter_intra(available, luma, &mut shared, decision));
            }
        })
    }
}

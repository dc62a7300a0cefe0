//! Predicts a unit from the samples around it.

use mpp_codec::encode::RefreshAxis;
use mpp_video::Sample;

use super::residual::Predicted;
use super::{Analyser, Choice, Error, Site};
use crate::encode::quantiser::Yield;
use crate::encode::unit::{DERIVED_CHROMA, Unit, mode_code};
use crate::encode::zones::Seams;
use crate::kernels::copy;
use crate::kernels::intra::{DC, HORIZONTAL, PLANAR, VERTICAL};
use crate::motion::Motion;
use crate::prediction::frontier::{Block, Cell};
use crate::prediction::samples::IntraBlock;
use crate::prediction::{Neighbours, Partition, chroma_mode};
use crate::tables::contexts::INTRA_CHROMA_PRED_MODE;

/// The modes that read nothing beyond the length of a block's own sides.
const NEAR_MODES: &[u8] = &[DC, HORIZONTAL, VERTICAL];

/// Some modes that read only the column to the left, or only the row above, for blocks of up to 8, of 16 and of 32.
/// Smoothing (Table 8-4) and the filters at the edges (8.4.4.2.6) would mix in the corner.
const MODES_FROM_LEFT: [&[u8]; 3] = [&[9, 6, 3], &[9], &[HORIZONTAL]];
const MODES_FROM_ABOVE: [&[u8]; 3] = [&[27, 30, 33], &[27], &[VERTICAL]];

/// The best angle is refined only while its cost is under this share of the best mode's.
const ANGLE_SHARE: f32 = 1.15;

/// Stands for the mode that the gradients of the source suggest.
const GUESS: u8 = u8::MAX;

impl<T: Sample> Analyser<'_, T> {
    /// With constrained intra prediction, those of `neighbours` that are intra. A bit stands for `span` luma samples.
    fn intra_only(&self, Neighbours { above, left, corner }: Neighbours, block: Block, span: usize) -> Neighbours {
        let (frontier, diagonal) = (&self.near.frontier, self.near.frontier.diagonal(block.x, block.y));
        let is_intra = |diagonal: usize| !frontier.at(diagonal).motion().is_inter();
        let keep = |units: u16, place: &dyn Fn(usize) -> usize| {
            (0..16)
                .filter(|&unit| units >> unit & 1 != 0 && is_intra(place(1 + unit * span / 4)))
                .map(|unit| 1 << unit)
                .sum()
        };
        Neighbours {
            above: keep(above, &|at| diagonal + at),
            left: keep(left, &|at| diagonal - at),
            corner: corner && is_intra(diagonal),
        }
    }

    /// Those of a block's luma (0) or chroma (1).
    fn neighbours(&self, block: Block, plane: usize) -> Neighbours {
        let neighbours =
            self.near.reach(block.x, block.y, block.width).neighbours(block.width >> plane, [plane as u32; 2]);
        if self.picture.job.pps.constrained_intra_pred_flag {
            self.intra_only(neighbours, block, 4 << plane)
        } else {
            neighbours
        }
    }

    fn gather(&mut self, block: Block, plane: usize, neighbours: Neighbours) {
        let (canvas, (x, y)) = (self.samples.canvas[plane].as_plane(), self.samples.place(plane, block));
        let above = if y == 0 { &*self.samples.above[plane] } else { canvas.row(y - 1) };
        let (place, source) = (IntraBlock { x, y, neighbours, looks_below: true }, self.source(plane, block));
        self.picture.tools.gather(place, &source, (canvas, above), self.picture.depth, &mut self.scratch.intra);
    }

    /// Whether intra refresh has made a block clean, and some of its further neighbours not.
    fn is_fenced(&self, block: Block) -> bool {
        self.picture.job.refresh.as_ref().is_some_and(|refresh| {
            let (start, end) =
                (if refresh.axis == RefreshAxis::Rows { block.y } else { block.x }, 16 * refresh.band.end);
            start < end && start + 2 * block.width > end
        })
    }

    /// The few modes that a block may have, if some of its neighbours are unknown or not clean. There may be none.
    #[inline(always)]
    fn fenced_modes(&self, block: Block) -> Option<&'static [u8]> {
        let seams = self.samples.stretch.seams(block, 2 * block.width);
        if seams == Seams::default() {
            return self.is_fenced(block).then_some(NEAR_MODES);
        }
        // A side that is missing would be made of the samples across the seam: 8.4.4.2.2.
        let (Neighbours { above, left, .. }, size) = (self.neighbours(block, 0), block.width / 16);
        Some(match seams {
            Seams { above: true, .. } if left & 1 != 0 => MODES_FROM_LEFT[size],
            Seams { left: true, above_right: false, .. } if above & 1 != 0 => MODES_FROM_ABOVE[size],
            Seams { left: false, .. } if above & 1 != 0 => NEAR_MODES,
            _ => &[],
        })
    }

    /// Makes the prediction on trial of a block that has been gathered.
    fn predict_intra(&mut self, site: &Site, block: Block, plane: usize, mode: u8) {
        let (picture, (width, height)) = (self.picture, (block.width, block.height >> plane));
        picture.words.predict_intra((width, height), mode, picture.depth, &mut self.scratch.intra);
        let whole = self.trial.plane_mut(plane, site.block.width);
        let mut to = whole.part(block.x - site.block.x, (block.y - site.block.y) >> plane, width, height);
        picture.tools.put(&mut to, &self.scratch.intra.prediction, picture.depth);
    }

    /// The three modes of the least SATD cost, unless they do not come near `inter_cost`.
    fn rank_modes(&mut self, site: &Site, block: Block, likely: [u8; 3], inter_cost: f32) -> Option<[(f32, u8); 3]> {
        let (picture, effort, fenced) = (self.picture, &self.picture.effort, self.fenced_modes(block));
        let (mut best, mut best_angle, mut tried) = ([(f32::INFINITY, DC); 3], (f32::INFINITY, VERTICAL), 0_u64);
        let mut weigh = |best: &mut [(f32, u8); 3], mode: u8| {
            let mode = if mode == GUESS {
                picture.words.direction(block.width, picture.depth, &self.scratch.intra)
            } else {
                mode
            };
            if mode <= 34 && tried >> mode & 1 == 0 {
                tried |= 1 << mode;
                let satd = picture.words.intra_cost(block.width, mode, picture.depth, &mut self.scratch.intra);
                let code = likely.iter().position(|&other| other == mode).unwrap_or(3);
                let own = (satd as f32 + site.bit_price * picture.rates.modes[code], mode);
                if mode > DC && own.0 < best_angle.0 {
                    best_angle = own;
                }
                if let Some(place) = best.iter().position(|other| own.0 < other.0) {
                    best.copy_within(place..2, place + 1);
                    best[place] = own;
                }
            }
            best_angle
        };
        for &mode in fenced.unwrap_or(&[PLANAR, likely[0], likely[1]]) {
            weigh(&mut best, mode);
        }
        if fenced.is_none() && best[0].0 <= effort.intra_limits[0] * inter_cost {
            weigh(&mut best, DC);
            weigh(&mut best, likely[2]);
            let mut angle = weigh(&mut best, GUESS);
            for &step in effort.angle_steps {
                if angle.0 > ANGLE_SHARE * best[0].0 {
                    break;
                }
                let lower = weigh(&mut best, angle.1.saturating_sub(step).max(2));
                angle = if lower.1 == angle.1 { weigh(&mut best, angle.1 + step) } else { lower };
            }
        }
        (best[0].0 <= effort.intra_limits[1] * inter_cost).then_some(best)
    }

    /// Chooses the mode of one part, and codes its luma. Also gives its error before that.
    fn code_intra_luma(
        &mut self,
        site: &Site,
        unit: &mut Unit,
        (part, block): (usize, Block),
        inter_cost: f32,
    ) -> Option<(Yield, f32)> {
        let (picture, likely) = (self.picture, self.near.likely_modes(block.x, block.y));
        self.gather(block, 0, self.neighbours(block, 0));
        let ranked = self.rank_modes(site, block, likely, inter_cost)?;
        let promising = |&&(cost, _): &&(f32, u8)| cost <= picture.effort.intra_trial_share * ranked[0].0;
        let (first_group, mut trial, mut best) = (self.groups.len(), *unit, (f32::INFINITY, Default::default()));
        for &(_, mode) in ranked.iter().take(picture.effort.intra_trials).filter(promising) {
            (trial.modes[part], trial.mode_codes[part]) = (mode, mode_code(mode, likely));
            self.predict_intra(site, block, 0, mode);
            let boundary = self.groups.len();
            let (levels, error) = self.code_block(site, &mut trial, (part, 0), Predicted::OnTrial);
            let bits = levels.bits + picture.rates.modes[usize::from(trial.mode_codes[part].min(3))];
            let cost = bits + (error - levels.gain) * site.aim.weight;
            if cost < best.0 {
                (*unit, best) = (trial, (cost, (levels, error)));
                self.groups.drain(first_group..boundary);
            } else {
                self.groups.truncate(boundary);
            }
        }
        if trial.modes[part] != unit.modes[part] {
            self.predict_intra(site, block, 0, unit.modes[part]);
        }
        Some(best.1)
    }

    /// Chooses the chroma mode by SAD, and predicts with it.
    fn predict_intra_chroma(&mut self, site: &Site, unit: &mut Unit, neighbours: Neighbours) {
        let (picture, block, luma) = (self.picture, site.block, unit.modes[0]);
        self.gather(block, 1, neighbours);
        let (fenced, [derived, own]) = (self.fenced_modes(block), picture.rates.flag(INTRA_CHROMA_PRED_MODE));
        let mut best = (f32::INFINITY, DERIVED_CHROMA, luma);
        let first = if picture.effort.chroma_modes || fenced.is_some() { 0 } else { DERIVED_CHROMA };
        for code in first..=DERIVED_CHROMA {
            let (mode, bits) =
                if code == DERIVED_CHROMA { (luma, derived) } else { (chroma_mode(code, luma), own + 2.0) };
            if fenced.is_none_or(|modes| modes.contains(&mode)) {
                self.predict_intra(site, block, 1, mode);
                let sad = || picture.tools.sad(&self.source(1, block), &self.trial.plane(1, block.width));
                let cost = if first == DERIVED_CHROMA { 0.0 } else { sad() as f32 + site.bit_price * bits };
                if cost < best.0 {
                    best = (cost, code, mode);
                }
            }
        }
        (_, unit.chroma_code, unit.chroma_mode) = best;
        if unit.chroma_code != DERIVED_CHROMA {
            self.predict_intra(site, block, 1, unit.chroma_mode);
        }
    }

    /// Tries the block as an intra unit, unless its SATD cost does not come near `inter_cost`. Four parts change the
    /// block's cells and its canvas, so they come last.
    pub(super) fn try_intra(&mut self, site: &Site, partition: Partition, inter_cost: f32, best: &mut Choice) {
        if self.fenced_modes(site.block).is_some_and(<[u8]>::is_empty) {
            return;
        }
        self.await_above(site.block, 2 * site.block.width);
        let mut unit = Unit { is_intra: true, partition, ..site.unit };
        unit.tree.is_split = partition == Partition::Quartered;
        let (mut levels, mut plain, of_chroma) = (Yield::default(), 0.0, self.neighbours(site.block, 1));
        for (part, block) in unit.blocks().enumerate() {
            let first_group = self.groups.len();
            let Some((own, error)) = self.code_intra_luma(site, &mut unit, (part, block), inter_cost) else { return };
            levels += own;
            plain += error;
            if unit.tree.is_split && part < 3 {
                let predicted = self.trial.plane(0, 8).part(block.x % 8, block.y % 8, 4, 4);
                copy(predicted, self.samples.canvas(0, block));
                self.add_residual(&unit, (part, 0), first_group);
                self.near.frontier.record(block, Cell::new(block, Motion::NONE, unit.modes[part], 3, false));
            }
        }
        self.predict_intra_chroma(site, &mut unit, of_chroma);
        let last = unit.tree.quadrants() - 1;
        let (own, error) = self.code_block(site, &mut unit, (last, 1), Predicted::OnTrial);
        levels += own;
        plain += error;
        let trial = self.choice(site, unit, Error { plain, weighted: plain * site.aim.weight }, levels);
        self.keep_better_prediction(site, best, trial);
    }
}

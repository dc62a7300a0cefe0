//! Predicts a unit from other pictures: by merging with a neighbour, or by a vector of its own.

use mpp_buffer::PlaneMut;
use mpp_codec::encode::{PictureKind, RefreshAxis};
use mpp_video::Sample;

use super::residual::Predicted;
use super::{Analyser, Choice, Picture, Site, Vectors};
use crate::encode::quantiser::Yield;
use crate::encode::unit::{Part, Unit};
use crate::kernels::inter::{InterScratch, Prediction};
use crate::motion::{Motion, Mv};
use crate::prediction::frontier::Block;
use crate::prediction::{Partition, Spatial};

/// What sample adaptive offsets spread beyond deblocking, and what interpolation reads beyond a block.
const REFRESH_MARGIN: isize = 4 + 5;

/// A prediction unit with its SATD cost.
#[derive(Clone, Copy)]
pub struct Ranked {
    pub part: Part,
    pub cost: f32,
}

impl Ranked {
    pub const NONE: Self = Self { part: Part::NONE, cost: f32::INFINITY };

    #[inline(always)]
    pub fn or(self, other: Self) -> Self {
        if other.cost < self.cost { other } else { self }
    }
}

impl<T: Sample> Picture<'_, T> {
    /// `motion` is [canonical](Motion::canonical).
    #[inline(always)]
    fn predict(
        &self,
        plane: usize,
        block: Block,
        motion: Motion,
        to: &mut PlaneMut<'_, T>,
        scratch: &mut InterScratch,
    ) {
        let window =
            |list: usize| self.references[motion.entry(list).slot() % 4].window(plane, block, motion.vector(list));
        let second = if motion.entry(1).is_used() { Some(window(1)) } else { None };
        let prediction = Prediction { first: window(0), second, weighting: None, depth: self.depth };
        if plane == 0 {
            self.tools.predict_luma(&prediction, to, scratch)
        } else {
            self.tools.predict_chroma(&prediction, to, scratch)
        }
    }
}

impl<T: Sample> Analyser<'_, T> {
    /// The furthest right and down that a block's vectors may point.
    #[inline(always)]
    pub(super) fn furthest(&self, site: &Site) -> Mv {
        let Some(refresh) = self.picture.job.refresh.as_ref().filter(|_| site.aim.rule.is_clean) else {
            return Mv::new(i16::MAX, i16::MAX);
        };
        let room = |start: usize| {
            let samples =
                refresh.clean_samples.cast_signed() - REFRESH_MARGIN - (start + site.block.width).cast_signed();
            4 * samples.clamp(0, 8000) as i16
        };
        match refresh.axis {
            RefreshAxis::Rows => Mv::new(i16::MAX, room(site.block.y)),
            RefreshAxis::Columns => Mv::new(room(site.block.x), i16::MAX),
        }
    }

    #[inline(always)]
    pub(super) fn may_use(&self, site: &Site, motion: Motion) -> bool {
        let is_near = |vector: Mv, furthest: Mv| vector.x <= furthest.x && vector.y <= furthest.y;
        !site.aim.rule.is_clean || (0..2).all(|list| is_near(motion.vector(list), self.furthest(site)))
    }

    /// Starts on another prediction block.
    pub(super) fn forget_estimates(&mut self) {
        (self.memo.count, self.memo.held) = (0, None);
    }

    /// The SATD of a prediction's luma.
    pub(super) fn estimate(&mut self, block: Block, motion: Motion) -> f32 {
        let (picture, source, motion) = (self.picture, self.source(0, block), motion.canonical());
        if let Some(&(_, satd)) = self.memo.known[..self.memo.count.min(32)].iter().find(|known| known.0 == motion) {
            return satd as f32;
        }
        let satd = if !motion.entry(1).is_used() && (motion.vector(0).x | motion.vector(0).y) & 3 == 0 {
            picture
                .tools
                .satd(&source, &picture.references[motion.entry(0).slot() % 4].whole(0, block, motion.vector(0)))
        } else {
            let mut to = self.probe.plane_mut(0, block.width.max(block.height)).part(0, 0, block.width, block.height);
            picture.predict(0, block, motion, &mut to, &mut self.scratch.inter);
            let satd = picture.tools.satd(&source, &to.as_plane());
            if self.memo.held.is_none_or(|(_, least)| satd < least) {
                std::mem::swap(self.probe, self.trial);
                self.memo.held = Some((motion, satd));
            }
            satd
        };
        self.memo.known[self.memo.count % 32] = (motion, satd);
        self.memo.count += 1;
        satd as f32
    }

    #[inline(always)]
    pub(super) fn rank(&mut self, site: &Site, block: Block, part: Part) -> Ranked {
        let bits = self.picture.rates.of(|syntax, counter| syntax.part(counter, &part, site.unit.log2_size));
        Ranked { part, cost: self.estimate(block, part.motion) + site.bit_price * bits }
    }

    /// The best merge candidate, and the next best that predicts something else.
    pub(super) fn rank_merges(&mut self, site: &Site, block: Block, spatial: Spatial) -> [Ranked; 2] {
        let count = usize::from(self.picture.rates.syntax.merge_candidates);
        let (mut candidates, mut best) = (self.near.merge_candidates(spatial, block, count), [Ranked::NONE; 2]);
        for index in 0..count {
            let motion = candidates[index];
            candidates[index] = motion.canonical();
            if self.may_use(site, motion) && !candidates[..index].contains(&candidates[index]) {
                let ranked = self.rank(site, block, Part { motion, merge: Some(index as u8), ..Part::NONE });
                best = if ranked.cost < best[0].cost { [ranked, best[0]] } else { [best[0], best[1].or(ranked)] };
            }
        }
        best
    }

    /// Makes a unit's prediction the one on trial, and gives its cost with no residual.
    fn predict_unit(&mut self, site: &Site, unit: Unit) -> Choice {
        let (Block { x, y, width: size, .. }, is_whole) = (site.block, unit.partition == Partition::Whole);
        for (block, part) in unit.blocks().zip(&unit.parts) {
            let motion = part.motion.canonical();
            for plane in usize::from(is_whole && self.memo.held.is_some_and(|(held, _)| held == motion))..2 {
                let whole = self.trial.plane_mut(plane, size);
                let mut to = whole.part(block.x - x, (block.y - y) >> plane, block.width, block.height >> plane);
                self.picture.predict(plane, block, motion, &mut to, &mut self.scratch.inter);
            }
        }
        self.choice(site, unit, self.measure(site), Yield::default())
    }

    /// Tries a unit without a residual and with one.
    pub(super) fn try_prediction(&mut self, site: &Site, unit: Unit, best: &mut Choice) {
        let mut trial = self.predict_unit(site, unit);
        if let Some(coded) = self.with_residual(site, &trial, site.level == 3, Predicted::OnTrial) {
            match coded.cost < trial.cost {
                true => trial = coded,
                false => self.groups.truncate(self.groups.len() - coded.unit.tree.group_count()),
            }
        }
        self.keep_better_prediction(site, best, trial);
    }

    /// Tries the best prediction with its transform split, if it has enough bits.
    pub(super) fn try_split_transform(&mut self, site: &Site, best: &mut Choice) {
        if site.level < 3 && best.bits >= self.picture.effort.transform_split_from[site.level] {
            self.try_residual(site, true, best);
        }
    }

    /// Tries the best prediction with a new residual.
    fn try_residual(&mut self, site: &Site, is_split: bool, best: &mut Choice) {
        if let Some(coded) = self.with_residual(site, best, is_split, Predicted::Best) {
            self.keep_better(site, best, coded);
        }
    }

    /// Tries the block as one prediction unit, and gives the least SATD cost. `vectors` are those of the enclosing
    /// block, and become its own.
    pub(super) fn try_inter(&mut self, site: &Site, vectors: &mut Vectors, best: &mut Choice) -> f32 {
        let (effort, whole) = (&self.picture.effort, |part| Unit { parts: [part, Part::NONE], ..site.unit });
        self.forget_estimates();
        let merges = self.rank_merges(site, site.block, site.spatial);
        let mut is_pending = false;
        if merges[0].cost.is_finite() {
            let skipped = self.predict_unit(site, whole(merges[0].part));
            self.keep_better_prediction(site, best, skipped);
            is_pending = self.excess(site, best) >= effort.one_trial_from[site.level];
            if !is_pending {
                self.try_residual(site, site.level == 3, best);
            }
        }
        if merges[1].cost < effort.second_merge * merges[0].cost {
            self.try_prediction(site, whole(merges[1].part), best);
        }
        if best.unit.is_skipped() && self.excess(site, best) < effort.search_from[site.level] {
            return merges[0].cost;
        }
        let found = self.search(site, merges[0].part.motion, vectors);
        let is_new = found.part.motion.canonical() != merges[0].part.motion.canonical();
        if is_new && found.cost < effort.search_trial * merges[0].cost {
            self.try_prediction(site, whole(found.part), best);
        }
        if is_pending && best.unit.is_skipped() {
            self.try_residual(site, site.level == 3, best);
        }
        self.try_split_transform(site, best);
        found.cost.min(merges[0].cost)
    }

    /// Skips a block that stands still and looks as it did, or any block of a skipped picture, and gives its cost.
    pub(super) fn skip_if_unchanged(&mut self, site: &Site) -> Option<f32> {
        let (picture, block) = (self.picture, site.block);
        let is_forced = picture.job.kind == PictureKind::Skipped;
        if !is_forced && (site.level == 0 || !self.stood_still(block)) {
            return None;
        }
        let count = usize::from(picture.rates.syntax.merge_candidates);
        let candidates = self.near.merge_candidates(site.spatial, block, count);
        let is_still = |motion: &Motion| {
            motion.vectors == 0 && (motion.canonical().entry(0).slot() == 0 || picture.job.future.is_some())
        };
        let index = candidates[..count].iter().position(is_still)?;
        let part = Part { motion: candidates[index], merge: Some(index as u8), ..Part::NONE };
        for plane in 0..2 {
            let mut to = self.samples.canvas(plane, block);
            picture.predict(plane, block, part.motion.canonical(), &mut to, &mut self.scratch.inter);
        }
        let error = if is_forced { 0.0 } else { self.error_if_unchanged(block)? };
        let unit = Unit { parts: [part, Part::NONE], is_unchanged: !is_forced, ..site.unit };
        self.commit(&unit);
        Some(error + picture.rates.of(|syntax, counter| syntax.unit(counter, &unit, None, |_, _, _| ())))
    }
}

//! Inter coding without half-sample planes: one vector, one prediction and one transform.

use mpp_simd::outlined;
use mpp_video::each;

use super::flow::Flow;
use super::search::Search;
use super::vectors::predict_whole;
use super::{Errors, ModeDecision, Site};
use crate::encode::kernels::{Kernels, Pattern};
use crate::encode::macroblock::{Coding, Kind, Part, Vector};

/// About the SATD of a quadrant with this squared error.
#[inline(always)]
fn rough_satd(error: u32) -> f32 {
    9.0 * (error.cast_signed() as f32).sqrt()
}

impl Errors {
    /// About the SATD of the luma.
    #[inline(always)]
    fn rough_satd(&self) -> f32 {
        let [a, b, c, d] = each!(index in [0, 1, 2, 3] => rough_satd(self.quadrants[index]));
        (a + c) + (b + d)
    }
}

impl<K: Kernels> Site<'_, K> {
    /// The vector to which the gradients of a `skipped` macroblock point, unless it seems so poor that a search is
    /// needed. The macroblock has the vector `from`, and this luma `error`.
    #[inline(always)]
    fn follow_flow(
        &self,
        search: &Search<'_, K, 16, 16>,
        from: Vector,
        error: u32,
        skipped: &Coding,
    ) -> Option<Vector> {
        let (kernels, source, prediction) = (self.kernels, &self.source.luma, &skipped.samples.luma);
        let flow = Flow::of(outlined!(kernels, |source, prediction| kernels.gradients(source, prediction)))?;
        let (effort, rest) = (&self.picture.effort.flow, error.saturating_sub(flow.gain as u32).max(error / 8));
        let neighbours = self.near.left.error.midpoint(self.near.top.error);
        let within = |margin: u32, other: u32| 16 * u64::from(rest) < u64::from(margin) * u64::from(other);
        let is_good = (self.tuning.weight.cost(rest) < effort.small_error)
            | within(effort.neighbour_margin, neighbours)
            | within(effort.own_margin, error);
        if !is_good {
            return None;
        }
        let to = search.bounds.clamp(from + flow.step);
        let pays = rough_satd(rest) + (search.price(to) as f32) < rough_satd(error) + search.price(from) as f32;
        Some(if pays { to } else { from })
    }

    /// Enters one 16x16 coding: at the vector that the gradients or the search point to, or at that of the `skipped` macroblock in
    /// `decision`. Returns the vector and its search cost.
    #[inline(always)]
    pub(super) fn try_estimated(
        &self,
        pattern: &Pattern,
        skipped: Option<&Errors>,
        decision: &mut ModeDecision<'_>,
    ) -> (Vector, u32) {
        let search = self.search_in(
            &self.picture.references[0],
            pattern,
            Part::WHOLE,
            predict_whole(self.kernels, &self.near),
            self.bounds(),
        );
        let (trial, skip_vector) = (&mut *decision.trial, decision.best.trace.vector);
        let followed = match skipped {
            Some(errors) => self.follow_flow(&search, skip_vector, errors.luma(), decision.best),
            None => None,
        };
        decision.admits_intra = followed.is_none();
        let mut vector = match followed {
            Some(vector) => vector,
            None => self.search_first(&search).estimate,
        };
        let mut errors = match skipped {
            Some(&errors) if vector == skip_vector => errors,
            _ => {
                self.predict_whole(&self.picture.references[0], vector, &mut trial.samples);
                self.apply_fade(&mut trial.samples);
                self.errors(&trial.samples)
            }
        };
        let mut cost = errors.rough_satd() + search.price(vector) as f32;
        if let Some(kept) = skipped {
            let kept_cost = kept.rough_satd() + search.price(skip_vector) as f32;
            if kept_cost <= cost {
                (vector, errors, cost, trial.samples) = (skip_vector, *kept, kept_cost, decision.best.samples);
            }
        }
        let difference = vector - search.predicted;
        trial.prediction.differences[0][0] = difference;
        trial.macroblock = self.record_forward(Kind::Whole, [0; 4], [vector; 4]);
        trial.macroblock.difference_sizes[0] = [difference.sizes(); 4];
        self.enter_predicted(&errors, decision);
        (vector, cost as u32)
    }
}

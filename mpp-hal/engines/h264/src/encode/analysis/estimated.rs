//! Inter coding without half-sample planes: one vector, one prediction and one transform.

use super::vectors::Field;
use super::{Contest, Errors, Site};
use crate::encode::kernels::{Kernels, Pattern};
use crate::encode::macroblock::{Kind, Part, Vector};

impl Errors {
    /// About the SATD of the luma.
    #[inline(always)]
    fn rough_satd(&self) -> u32 {
        (self.quadrants.map(|error| (error as f32).sqrt()).iter().sum::<f32>() * 9.0) as u32
    }
}

impl<K: Kernels> Site<'_, K> {
    /// Enters one 16x16 coding: at the vector that the search points to, or at that of the `skipped` macroblock in
    /// the contest. Returns the vector and its search cost.
    #[inline(always)]
    pub(super) fn try_estimated(
        &self,
        pattern: &Pattern,
        skipped: Option<&Errors>,
        contest: &mut Contest<'_>,
    ) -> (Vector, u32) {
        let search = self.search::<16, 16>(pattern, (&Field::new(&self.near, 0), self.bounds()), Part::WHOLE, 0);
        let weigh = |vector, errors: Errors| (vector, errors, errors.rough_satd() + search.price(vector));
        let (trial, kept) = (&mut *contest.trial, skipped.map(|&errors| weigh(contest.best.trace.vector, errors)));
        let estimate = self.search_first(&search).estimate;
        let moved = match kept {
            Some(kept) if kept.0 == estimate => kept,
            _ => {
                self.predict_whole(&self.picture.references[0], estimate, &mut trial.samples);
                self.apply_fade(&mut trial.samples);
                weigh(estimate, self.errors(&trial.samples))
            }
        };
        let (vector, errors, cost) = match kept {
            Some(kept) if kept.2 <= moved.2 => {
                trial.samples = contest.best.samples;
                kept
            }
            _ => moved,
        };
        let difference = vector - search.predicted;
        trial.prediction.differences[0][0] = difference;
        trial.macroblock = self.record_forward(Kind::Whole, [0; 4], [vector; 4]);
        trial.macroblock.difference_sizes[0] = [difference.sizes(); 4];
        self.enter_predicted(&errors, contest);
        (vector, cost)
    }
}

//! The first question about a predicted macroblock: whether it can be skipped with no search.

use super::transform::Coefficients;
use super::vectors::skip_vector;
use super::{Errors, Site};
use crate::encode::kernels::Kernels;
use crate::encode::macroblock::{Coding, Kind, Macroblock, Trace, Vector};

/// What trying to skip came to.
pub enum Skip {
    /// Nothing else needs trying.
    Sure,
    /// It would leave these errors.
    Possible(Errors),
    /// Its vector is out of bounds.
    Barred,
}

impl<K: Kernels> Site<'_, K> {
    /// Makes `out` a skipped macroblock.
    #[inline(always)]
    pub(super) fn try_skip(&self, out: &mut Coding) -> Skip {
        let (reference, vector) = (&self.picture.references[0], skip_vector(&self.near));
        reference.look_ahead(self.at, vector, self.picture.effort.half_planes && !self.near.left.is_still());
        if vector == Vector::ZERO {
            reference.copy(self.at, &mut out.samples);
        } else if self.bounds().contains(vector) {
            self.predict_whole(vector, &mut out.samples);
        } else {
            return Skip::Barred;
        }
        self.apply_fade(&mut out.samples);
        let errors = self.errors(&out.samples);
        let error = errors.luma();
        out.macroblock = Macroblock { vectors: [vector; 4], references: [0; 4], error, ..self.record(Kind::Skip) };
        let (cost, effort) = (self.tuning.weight.cost(error + errors.chroma), self.picture.effort);
        let settled = if vector == Vector::ZERO && self.picture.fade.is_none() {
            reference.traces[self.index].settled
        } else {
            0
        };
        out.trace = Trace { vector, settled };
        if cost <= (i64::from(settled) + effort.skip.unchanged).max(effort.skip.small_error) || self.picture.all_skipped
        {
            return Skip::Sure;
        }
        if cost < effort.skip.probed_error && self.needs_no_levels(out, &errors) {
            out.trace.settled = if vector == Vector::ZERO { cost as u32 } else { 0 };
            return Skip::Sure;
        }
        Skip::Possible(errors)
    }

    /// Whether the residual of a skipped macroblock has no coefficient that stands out.
    #[inline(always)]
    fn needs_no_levels(&self, skipped: &mut Coding, errors: &Errors) -> bool {
        let (effort, mut coefficients) = (self.picture.effort, Coefficients::ZERO);
        let steps = self.picture.quantisers.steps(self.tuning.qp, false, true);
        let quiet = |half: usize| {
            let halves = [self.source.half(half), skipped.samples.half(half)];
            self.negligible(errors.worst_in_half(half))
                || self.spectrum_8x8(halves, steps, effort.skip.probe, &mut coefficients) == [0; 2]
        };
        (0..2).all(quiet)
            && self.chroma(false, &skipped.samples.chroma, errors.chroma, &mut skipped.residual).cost
                > -effort.skip.probe_chroma
    }
}

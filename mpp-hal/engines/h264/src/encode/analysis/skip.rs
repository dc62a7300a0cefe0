//! The first question about a predicted macroblock: whether it can be skipped with no search.

use super::transform::Coefficients;
use super::vectors::{Bounds, skip_vector};
use super::{Errors, Site};
use crate::encode::kernels::Kernels;
use crate::encode::macroblock::{Coding, Kind, Macroblock, Trace, Vector};
use crate::encode::picture::Reference;

impl<K: Kernels> Site<'_, K> {
    /// Makes `out` a skipped macroblock, unless its vector is out of bounds. Returns the trace in the reference.
    #[inline(always)]
    pub(super) fn predict_skipped(&self, out: &mut Coding) -> Option<&Trace> {
        match self.picture.future {
            None => self.skip_forward(out),
            Some(future) => self.skip_directly(future, out),
        }
    }

    /// Whether nothing needs trying against the skipped macroblock `out`, which leaves these `errors`.
    #[inline(always)]
    pub(super) fn is_sure_to_skip(&self, out: &mut Coding, trace: &Trace, errors: &Errors) -> bool {
        let (effort, weight) = (&self.picture.effort.skip, self.tuning.weight);
        let (error, is_still) = (errors.luma() + errors.chroma, out.macroblock.is_still);
        out.macroblock.error = errors.luma();
        out.trace = Trace::at(out.macroblock.vectors[0][0]);
        // What was good enough at a much higher QP deserves another look.
        if is_still && self.picture.fade.is_none() && trace.settled_qp <= u16::from(self.tuning.qp) + 1 {
            (out.trace.settled, out.trace.settled_qp) = (trace.settled, trace.settled_qp);
        }
        let cost = weight.cost(error);
        if cost <= (weight.cost(out.trace.settled) + effort.unchanged).max(effort.small_error)
            || self.picture.all_skipped
        {
            return true;
        }
        if cost < effort.probed_error && self.needs_no_levels(out, errors) {
            (out.trace.settled, out.trace.settled_qp) = (if is_still { error } else { 0 }, self.tuning.qp.into());
            return true;
        }
        false
    }

    /// Asks for the samples of `reference` that later macroblocks will need, if they are like this one.
    #[inline(always)]
    pub(super) fn fetch_ahead(&self, reference: &Reference<'_>, vector: Vector) {
        // In a pan, what lies below a still patch such as the sky is likely to move.
        if self.near.left.is_still && self.picture.pan == Vector::ZERO {
            reference.fetch_still(self.at);
        } else {
            reference.fetch_moving(self.at, vector, self.picture.effort.half_planes && !self.near.left.is_still);
        }
    }

    /// Gives `out` the motion and the prediction of `P_Skip`. Returns the trace in the reference.
    #[inline(always)]
    fn skip_forward(&self, out: &mut Coding) -> Option<&Trace> {
        let (reference, vector) = (&self.picture.references[0], skip_vector(self.kernels, &self.near));
        self.fetch_ahead(reference, vector);
        if vector == Vector::ZERO {
            reference.copy(self.at, &mut out.samples);
        } else if Bounds::always_contain(self.picture.job, vector) || self.bounds().contains(vector) {
            self.predict_whole(reference, vector, &mut out.samples);
        } else {
            return None;
        }
        self.apply_fade(&mut out.samples);
        out.macroblock =
            Macroblock { is_still: vector == Vector::ZERO, ..self.record_forward(Kind::Skip, [0; 4], [vector; 4]) };
        Some(&reference.traces[self.index])
    }

    /// Whether the residual of a skipped macroblock has no coefficient that stands out.
    #[inline(always)]
    fn needs_no_levels(&self, skipped: &mut Coding, errors: &Errors) -> bool {
        let (effort, mut coefficients) = (self.picture.effort, Coefficients::ZERO);
        let steps = self.picture.quantisers.steps(self.tuning.qp, false, true);
        let worse = usize::from(errors.worst_in_half(1) > errors.worst_in_half(0));
        for half in [worse, 1 - worse] {
            let halves = [self.source.half(half), skipped.samples.half(half)];
            if !self.negligible(errors.worst_in_half(half))
                && self.spectrum_8x8(halves, steps, effort.skip.probe, &mut coefficients) != [0; 2]
            {
                return false;
            }
        }
        self.chroma(false, &skipped.samples.chroma, errors.chroma, &mut skipped.residual).cost
            > -effort.skip.probe_chroma
    }
}

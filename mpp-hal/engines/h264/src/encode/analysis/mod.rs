//! The decisions for one macroblock.
//!
//! Searches shortlist by SAD or SATD. The codings on the list then compete on their real price and squared error.

mod bidirectional;
mod direct;
mod directional;
mod estimated;
mod flow;
mod inter;
mod intra;
mod search;
mod skip;
mod transform;
mod vectors;

use mpp_codec::h264::encode::EncodeJob;
use mpp_simd::{Block, outlined};
use mpp_video::encode::{Adaptation, Aim, Fade};
use mpp_video::look_ahead::Guide;

use self::transform::{Coefficients, Outcome};
use super::effort::{Effort, PictureEffort};
use super::entropy::{BIT, Rates, RowBins, SliceWriter};
use super::kernels::{Directions, Kernels, Pattern};
use super::macroblock::{Above, Adjacent, Coding, Kind, Luma, Macroblock, Tile, Trace, Vector};
use super::picture::Reference;
use super::quantiser::{Quantisers, Weight};
use super::residual::{Coded, Quadrant};
use crate::tables::quant::CHROMA_QP;

/// What all macroblocks of a picture share.
pub struct Picture<'a> {
    pub job: &'a EncodeJob,
    pub effort: &'a Effort,
    /// The part of the effort for this kind of picture.
    pub own_effort: &'a PictureEffort,
    pub rates: &'a Rates,
    pub quantisers: &'a Quantisers,
    /// Empty in an intra picture.
    pub references: &'a [Reference<'a>],
    /// List 1 of a B picture.
    pub future: Option<&'a Reference<'a>>,
    pub guide: Option<Guide<'a>>,
    /// A vector that much of the picture has in the first reference, and that a search might miss.
    pub scroll: Option<Vector>,
    /// [`Reference::pan`] of the first reference.
    pub pan: Vector,
    pub fade: Option<&'a Fade>,
    pub adaptation: Option<Adaptation<'a>>,
    pub all_skipped: bool,
}

/// The QPs of Cb and Cr that go with a luma QP: H.264 8.5.8.
pub fn chroma_qps(job: &EncodeJob, qp: u8) -> [u8; 2] {
    job.tools.chroma_qp_offsets.map(|offset| CHROMA_QP[usize::from(qp.saturating_add_signed(offset).min(51))])
}

/// What follows from a macroblock's QP.
#[derive(Clone, Copy)]
pub struct Tuning {
    pub qp: u8,
    chroma_qps: [u8; 2],
    weight: Weight,
    /// See [`Aim::emphasis`].
    emphasis: Option<[u32; 5]>,
    /// What one bit is worth in SAD or SATD, times 256.
    lambda: u32,
    /// About what `mb_qp_delta` costs more than if it were 0.
    change_price: i32,
}

impl Tuning {
    #[inline(always)]
    pub fn new(picture: &Picture<'_>, qp: u8, aim: Option<&Aim>) -> Self {
        const THIRDS: [f32; 3] = [1.0, 1.259_921, 1.587_401];
        let scale = THIRDS[usize::from(qp % 3)] * (1 << (qp / 3)) as f32 / 16.0;
        // Bits are priced as at the ideal QP. The ratio is near enough to two to the power of `lean / 48`.
        let lean = aim.map_or(0, |aim| aim.lean);
        let lambda = scale * picture.own_effort.lambda * ((139 + lean) as f32 / (139 - lean) as f32);
        let search = lambda.sqrt();
        Self {
            qp,
            chroma_qps: chroma_qps(picture.job, qp),
            weight: Weight::new(lambda),
            emphasis: aim.map(|aim| aim.emphasis),
            lambda: (256.0 * search) as u32,
            change_price: aim.map_or(0, |aim| if aim.change == 0 { 0 } else { BIT * (2 + i32::from(aim.change)) }),
        }
    }

    /// The weight of errors in a luma quadrant, or in chroma from 4 on.
    #[inline(always)]
    fn weight_in(&self, part: usize) -> Weight {
        self.emphasis.as_ref().map_or(self.weight, |emphasis| self.weight.times(emphasis[part.min(4)]))
    }
}

/// The macroblocks round one. Those in another slice are [`Macroblock::ABSENT`].
#[derive(Clone, Copy)]
pub struct Neighbours<'a> {
    pub left: &'a Macroblock,
    pub top: &'a Macroblock,
    pub top_left: &'a Macroblock,
    pub top_right: &'a Macroblock,
    /// The samples above, from left to right, before deblocking.
    pub above: &'a [Above; 3],
    /// The samples to the left, before deblocking.
    pub beside: &'a Tile,
}

impl Neighbours<'_> {
    /// Whether any of those to the left, above, and above and to the right passes `test`.
    #[inline(always)]
    fn any(&self, test: impl Fn(&Macroblock) -> bool) -> bool {
        test(self.left) | test(self.top) | test(self.top_right)
    }

    /// Their nearest vectors in a list: to the left, above, and above and to the right.
    #[inline(always)]
    fn vectors(&self, list: usize) -> [Vector; 3] {
        [self.left.vectors[list][1], self.top.vectors[list][2], self.top_right.vectors[list][2]]
    }
}

/// A macroblock that is to be decided.
pub struct Site<'a, K> {
    pub kernels: K,
    pub picture: &'a Picture<'a>,
    pub tuning: &'a Tuning,
    /// Its place in luma samples.
    pub at: [usize; 2],
    /// Its address.
    pub index: usize,
    pub source: &'a Tile,
    pub near: Neighbours<'a>,
    /// The two of `near` that give contexts.
    pub adjacent: Adjacent<'a>,
}

/// A thread's working memory.
#[derive(Debug)]
pub struct Scratch {
    codings: [Coding; 2],
    pattern: Pattern,
    room: Room,
    /// Measures macroblocks that may be too long.
    gauge: (SliceWriter, RowBins),
}

/// What a trial writes before it reads, and would otherwise have to clear.
#[derive(Debug)]
struct Room {
    part: Pattern,
    spectra: [Coefficients; 2],
    levels: [Quadrant; 4],
    predictions: [Luma; 4],
    directions: Directions,
}

impl Default for Scratch {
    fn default() -> Self {
        let (spectra, levels, predictions) = ([Coefficients::ZERO; 2], [Quadrant::EMPTY; 4], Default::default());
        let room = Room { part: Pattern::EMPTY, spectra, levels, predictions, directions: Directions::EMPTY };
        Self { codings: [Coding::EMPTY; 2], pattern: Pattern::EMPTY, room, gauge: Default::default() }
    }
}

/// The squared errors of a prediction, with any emphasis.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Errors {
    quadrants: [u32; 4],
    chroma: u32,
}

impl Errors {
    #[inline(always)]
    fn luma(&self) -> u32 {
        self.quadrants.iter().sum()
    }

    #[inline(always)]
    fn worst_in_half(&self, half: usize) -> u32 {
        self.quadrants[2 * half].max(self.quadrants[2 * half + 1])
    }
}

/// The best coding so far, and room for the next.
struct ModeDecision<'a> {
    best: &'a mut Coding,
    trial: &'a mut Coding,
    room: &'a mut Room,
    cost: i64,
    /// The chroma's share of `cost`.
    chroma_cost: i64,
    /// Whether the two have changed places.
    swapped: bool,
    /// Whether intra codings are still worth a thought.
    admits_intra: bool,
}

impl ModeDecision<'_> {
    /// The cost when nothing has been entered.
    const OPEN: i64 = i64::MAX / 256;

    /// What a rival's luma may cost, if its chroma costs a little less than that of the best.
    fn luma_budget(&self) -> i64 {
        self.cost - self.chroma_cost * 7 / 8
    }
}

/// A macroblock may have 3200 bits (H.264 A.3.1), and its samples have 3072. The difference is the margin for
/// measuring it apart from its neighbours.
const RAW_BITS: usize = 3072;

impl<K: Kernels> Site<'_, K> {
    #[inline(always)]
    fn record(&self, kind: Kind) -> Macroblock {
        let (has_left, has_top) = (self.near.left.kind != Kind::Absent, self.near.top.kind != Kind::Absent);
        Macroblock { qp: self.tuning.qp, has_left, has_top, ..Macroblock::new(kind) }
    }

    /// A macroblock that is predicted from list 0 alone.
    #[inline(always)]
    fn record_forward(&self, kind: Kind, references: [i8; 4], vectors: [Vector; 4]) -> Macroblock {
        let mut macroblock = self.record(kind);
        (macroblock.references[0], macroblock.vectors[0]) = (references, vectors);
        macroblock
    }

    #[inline(always)]
    fn errors(&self, samples: &Tile) -> Errors {
        let (kernels, source, emphasis) = (self.kernels, self.source, self.tuning.emphasis.as_ref());
        outlined!(kernels, |source, samples, emphasis| {
            let (quadrants, chroma) =
                (kernels.errors(&source.luma, &samples.luma), kernels.error(&source.chroma, &samples.chroma));
            let Some(emphasis) = emphasis else { return Errors { quadrants, chroma } };
            let stressed = |error: u32, part: usize| (error / 4 * emphasis[part]) / 4;
            Errors {
                quadrants: std::array::from_fn(|part| stressed(quadrants[part], part)),
                chroma: stressed(chroma, 4),
            }
        })
    }

    /// Whether the source varies so little that intra prediction may rival one with this luma error.
    #[inline(always)]
    fn is_smooth_beside(&self, error: u32) -> bool {
        let (kernels, source) = (self.kernels, self.source);
        let (effort, is_lone) = (self.picture.own_effort, !self.near.any(|other| other.kind.is_intra()));
        let Some(ratio) = (if is_lone { effort.lone_variance_ratio } else { effort.variance_ratio }) else {
            return true;
        };
        outlined!(kernels, |source| source.variance(kernels)) <= (error + 256).saturating_mul(ratio)
    }

    /// Completes the trial from its luma and chroma, and keeps it if it is the best.
    #[inline(always)]
    fn enter(&self, decision: &mut ModeDecision<'_>, luma: Outcome, chroma: Outcome) {
        let (luma, chroma) = (&luma, &chroma);
        outlined!(self.kernels, |decision, luma, chroma| {
            if luma.cost + chroma.cost >= decision.cost {
                return;
            }
            let macroblock = &mut decision.trial.macroblock;
            (macroblock.pattern, macroblock.coded) = (luma.pattern | chroma.pattern, Coded(luma.coded | chroma.coded));
            let change = if macroblock.has_residual() { self.tuning.change_price } else { 0 };
            let lead = decision.cost - luma.cost - chroma.cost;
            let price = if macroblock.kind == Kind::Whole && lead > self.picture.effort.clear_lead {
                self.picture.rates.rough_header(decision.trial.prediction.differences[0][0])
            } else {
                self.picture.rates.header(decision.trial, self.adjacent)
            };
            let cost = luma.cost + chroma.cost + i64::from(price + change);
            if cost < decision.cost {
                std::mem::swap(&mut decision.best, &mut decision.trial);
                (decision.cost, decision.chroma_cost, decision.swapped) = (cost, chroma.cost, !decision.swapped);
            }
        })
    }

    /// Chooses the macroblock's coding and reconstructs it.
    #[inline(always)]
    pub fn decide(&self, forced_intra: bool, scratch: &mut Scratch, out: &mut Coding) {
        let predicted = !self.picture.references.is_empty();
        let may_predict = predicted && (!forced_intra || self.picture.all_skipped);
        if may_predict
            && self.picture.job.may_skip(self.index)
            && let Some(trace) = self.predict_skipped(out)
        {
            let errors = self.errors(&out.samples);
            if !self.is_sure_to_skip(out, trace, &errors) {
                self.compare(true, Some(&errors), scratch, out);
            }
        } else {
            self.compare(may_predict, None, scratch, out);
        }
        if self.picture.job.wanted.motion && predicted {
            out.sad = self.sad_at(out.trace.vector);
        }
    }

    /// Tries what else there is against `out`, if that is a skipped macroblock with these errors.
    #[inline(always)]
    fn compare(&self, may_predict: bool, skipped: Option<&Errors>, scratch: &mut Scratch, out: &mut Coding) {
        outlined!(self.kernels, |may_predict, skipped, scratch, out| {
            let Scratch { codings: [trial, spare], pattern, room, gauge } = scratch;
            let mut decision = ModeDecision {
                best: out,
                trial,
                room,
                cost: ModeDecision::OPEN,
                chroma_cost: 0,
                swapped: false,
                admits_intra: true,
            };
            if let Some(errors) = skipped {
                let price = i64::from(self.picture.rates.skip(self.adjacent));
                decision.cost = self.tuning.weight.cost(errors.luma() + errors.chroma) + price;
                decision.chroma_cost = self.tuning.weight.cost(errors.chroma);
            }
            self.prepare(Block::of(&self.source.luma), pattern);
            let (mut trace, mut rival) = (Trace::default(), None);
            if may_predict {
                let (vector, cost) = match (self.picture.future, self.picture.fade) {
                    (Some(future), _) => self.try_both_ways(future, pattern, skipped, &mut decision),
                    (None, None) => self.try_motion((&self.source.luma, pattern), skipped, &mut decision),
                    (None, Some(fade)) => self.try_faded(fade, skipped, &mut decision),
                };
                (trace.vector, rival) = (vector, Some(cost));
            }
            let effort = self.picture.own_effort;
            let least = if decision.best.macroblock.pattern & 15 == 0 { effort.least_plain } else { effort.least };
            if decision.admits_intra
                && decision.cost > least
                && (rival.is_none() || self.is_smooth_beside(decision.best.macroblock.error))
            {
                self.try_intra(pattern, rival, &mut decision, spare);
            }
            let ModeDecision { best, cost, swapped, .. } = decision;
            if best.macroblock.kind == Kind::Skip {
                if let Some(errors) = skipped.filter(|_| best.macroblock.is_still && trace.vector == Vector::ZERO) {
                    (trace.settled, trace.settled_qp) = (errors.luma() + errors.chroma, self.tuning.qp.into());
                }
            } else if cost > i64::from(BIT) * RAW_BITS as i64 / 2 && self.is_too_long(best, cost, gauge) {
                best.macroblock = Macroblock { coded: Coded::ALL, pattern: 47, ..self.record(Kind::Pcm) };
                best.samples = *self.source;
            } else {
                self.reconstruct(best);
            }
            if best.macroblock.kind.is_intra() {
                best.macroblock.vectors[0] = [trace.vector; 4];
            }
            best.trace = trace;
            if swapped {
                out.adopt(trial);
            }
        })
    }

    /// Enters inter codings. Returns the 16x16 vector in the first reference, and the least search cost.
    #[inline(always)]
    fn try_motion(
        &self,
        (luma, pattern): (&Luma, &Pattern),
        skipped: Option<&Errors>,
        decision: &mut ModeDecision<'_>,
    ) -> (Vector, u32) {
        if self.picture.effort.half_planes {
            self.try_inter(luma, pattern, decision)
        } else {
            self.try_estimated(pattern, skipped, decision)
        }
    }

    /// [`try_motion`](Self::try_motion) in a fade.
    #[cold]
    fn try_faded(&self, fade: &Fade, skipped: Option<&Errors>, decision: &mut ModeDecision<'_>) -> (Vector, u32) {
        let (luma, mut pattern) =
            (self.source.luma.map(|row| row.map(|sample| fade.undo[usize::from(sample)])), Pattern::EMPTY);
        self.prepare(Block::of(&luma), &mut pattern);
        self.try_motion((&luma, &pattern), skipped, decision)
    }

    /// Whether sending the samples as they are is cheaper than a coding, or is needed to keep to the limit.
    #[cold]
    fn is_too_long(&self, coding: &Coding, cost: i64, (writer, row_bins): &mut (SliceWriter, RowBins)) -> bool {
        cost > i64::from(BIT) * 2 * RAW_BITS as i64
            || !writer.measure(self.picture.job, (coding, self.adjacent), row_bins).is_ok_and(|bits| bits <= RAW_BITS)
    }
}

//! The decisions for one macroblock.
//!
//! Searches shortlist by SAD or SATD. The codings on the list then compete on their real price and squared error.

mod directional;
mod inter;
mod intra;
mod search;
mod transform;
mod vectors;

use mpp_codec::h264::encode::EncodeJob;
use mpp_simd::{Block, outlined};

use self::inter::Skip;
use self::transform::Outcome;
use super::effort::{Effort, PictureEffort};
use super::entropy::{BIT, Finished, Rates, SliceWriter};
use super::kernels::{Kernels, Pattern};
use super::macroblock::{Above, Adjacent, Coding, Half, Kind, Macroblock, Tile, Trace};
use super::picture::Reference;
use super::quantiser::{Quantisers, Weight};
use super::residual::Coded;
use super::survey::{Adaptation, Fade};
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
    pub fade: Option<&'a Fade>,
    pub adaptation: Option<Adaptation>,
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
    /// What one bit is worth in SAD or SATD, times 256.
    lambda: u32,
}

impl Tuning {
    pub fn new(picture: &Picture<'_>, qp: u8) -> Self {
        const THIRDS: [f32; 3] = [1.0, 1.259_921, 1.587_401];
        let scale = THIRDS[usize::from(qp % 3)] * (1 << (qp / 3)) as f32 / 16.0;
        let lambda = scale * picture.own_effort.lambda;
        let search = lambda.sqrt();
        Self {
            qp,
            chroma_qps: chroma_qps(picture.job, qp),
            weight: Weight::new(lambda),
            lambda: (256.0 * search) as u32,
        }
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
    /// Measures macroblocks that may be too long.
    gauge: SliceWriter,
}

impl Default for Scratch {
    fn default() -> Self {
        Self { codings: [Coding::EMPTY; 2], pattern: Pattern::EMPTY, gauge: SliceWriter::default() }
    }
}

/// The best coding so far, and room for the next.
struct Contest<'a> {
    best: &'a mut Coding,
    trial: &'a mut Coding,
    cost: i64,
    /// The chroma's share of `cost`.
    chroma_cost: i64,
    /// Whether the two have changed places.
    swapped: bool,
}

impl Contest<'_> {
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

    /// The squared error of each quadrant.
    #[inline(always)]
    fn luma_errors(&self, samples: &Tile) -> [u32; 4] {
        let (kernels, source) = (self.kernels, self.source);
        outlined!(kernels, |source, samples| {
            let ([a, b], [c, d]) =
                (kernels.errors(source.half(0), samples.half(0)), kernels.errors(source.half(1), samples.half(1)));
            [a, b, c, d]
        })
    }

    #[inline(always)]
    fn chroma_error(&self, samples: &Half) -> u32 {
        let (kernels, source) = (self.kernels, &self.source.chroma);
        outlined!(kernels, |source, samples| kernels.errors(source, samples).iter().sum())
    }

    /// Completes the trial from its luma and chroma, and keeps it if it is the best.
    fn enter(&self, contest: &mut Contest<'_>, luma: Outcome, chroma: Outcome) {
        if luma.cost + chroma.cost >= contest.cost {
            return;
        }
        let macroblock = &mut contest.trial.macroblock;
        (macroblock.pattern, macroblock.coded) = (luma.pattern | chroma.pattern, Coded(luma.coded | chroma.coded));
        let cost = luma.cost + chroma.cost + i64::from(self.picture.rates.header(contest.trial, self.adjacent));
        if cost < contest.cost {
            std::mem::swap(&mut contest.best, &mut contest.trial);
            (contest.cost, contest.chroma_cost, contest.swapped) = (cost, chroma.cost, !contest.swapped);
        }
    }

    /// Chooses the macroblock's coding and reconstructs it.
    #[inline(always)]
    pub fn decide(&self, forced_intra: bool, scratch: &mut Scratch, out: &mut Coding) {
        let predicted = !self.picture.references.is_empty();
        let may_predict = predicted && (!forced_intra || self.picture.all_skipped);
        match if may_predict && self.picture.job.may_skip(self.index) { self.try_skip(out) } else { Skip::Barred } {
            Skip::Sure => {}
            Skip::Possible(cost, chroma_cost) => self.compare(may_predict, [cost, chroma_cost], scratch, out),
            Skip::Barred => self.compare(may_predict, [Contest::OPEN, 0], scratch, out),
        }
        if self.picture.job.wanted.motion && predicted {
            out.sad = self.sad_at(out.trace.vector);
        }
    }

    /// Tries what else there is against `out`, which has these costs.
    #[inline(never)]
    fn compare(&self, may_predict: bool, [cost, chroma_cost]: [i64; 2], scratch: &mut Scratch, out: &mut Coding) {
        let Scratch { codings: [trial, spare], pattern, gauge } = scratch;
        let mut contest = Contest { best: out, trial, cost, chroma_cost, swapped: false };
        self.prepare(Block::of(&self.source.luma), pattern);
        let (mut trace, mut rival) = (Trace::default(), None);
        if may_predict {
            let (vector, cost) = match self.picture.fade {
                None => self.try_inter(&self.source.luma, pattern, &mut contest),
                Some(fade) => self.try_faded(fade, &mut contest),
            };
            (trace.vector, rival) = (vector, Some(cost));
        }
        let effort = self.picture.own_effort;
        if contest.cost > if contest.best.macroblock.pattern & 15 == 0 { effort.least_plain } else { effort.least } {
            self.try_intra(pattern, rival, &mut contest, spare);
        }
        let Contest { best, cost, swapped, .. } = contest;
        if best.macroblock.kind == Kind::Skip {
            if best.trace.vector == trace.vector && trace.vector == Default::default() {
                trace.settled = (cost - i64::from(self.picture.rates.skip(self.adjacent))) as u32;
            }
        } else if cost > i64::from(BIT) * RAW_BITS as i64 / 2 && self.is_too_long(best, cost, gauge) {
            best.macroblock =
                Macroblock { coded: Coded::ALL, pattern: 47, error: best.macroblock.error, ..self.record(Kind::Pcm) };
            best.samples = *self.source;
        } else {
            self.reconstruct(best);
        }
        if best.macroblock.kind.is_intra() {
            best.macroblock.vectors = [trace.vector; 4];
        }
        best.trace = trace;
        if swapped {
            out.clone_from(trial);
        }
    }

    /// Whether sending the samples as they are is cheaper than a coding, or is needed to keep to the limit.
    #[cold]
    fn is_too_long(&self, coding: &Coding, cost: i64, gauge: &mut SliceWriter) -> bool {
        cost > i64::from(BIT) * 2 * RAW_BITS as i64
            || gauge.measure(self.picture.job, &Finished { column: 0, coding, adjacent: self.adjacent }) > RAW_BITS
    }
}
